"""Decoding frames, and working on them, in other threads ahead of whoever uses the results."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

import cv2

Image = TypeVar("Image")
Result = TypeVar("Result")
_MOST_WORKERS = 4
_FRAMES_AHEAD = 8
# In a smaller frame each library call is so short that handing the GIL over costs more than it frees.
_LEAST_SHARED_PIXELS = 500_000


def work_ahead(
    frames: Sequence[int],
    images: Iterator[Image],
    work: Callable[[int, Image], Result],
    shape: tuple[int, int],
) -> Generator[Result, None, None]:
    """``work(number, image)`` for each frame, in order. Close the generator to stop the threads early."""
    shared = shape[0] * shape[1] >= _LEAST_SHARED_PIXELS
    decoder = ThreadPoolExecutor(1, "decode")
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_WORKERS), "work")

    def finish(number: int, image: Future[Image]) -> Result:
        return work(number, image.result())

    def begin(number: int) -> Callable[[], Result]:
        image = decoder.submit(next, images)
        return pool.submit(finish, number, image).result if shared else lambda: finish(number, image)

    # Whole frames already keep the cores busy. OpenCV's own threads would spin, at much cost.
    opencv_threads = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        waiting = map(begin, frames)
        pending = deque(islice(waiting, _FRAMES_AHEAD))
        while pending:
            pending.extend(islice(waiting, 1))
            yield pending.popleft()()
    finally:
        pool.shutdown(cancel_futures=True)
        decoder.shutdown(cancel_futures=True)
        cv2.setNumThreads(opencv_threads)
