"""Decoding and segmenting in other threads, a few frames ahead of the linker."""

import os
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from swarmcore.media import Footage
from swarmcore.records import Array
from swarmcore.threads import one_opencv_thread

Result = TypeVar("Result")
_MOST_WORKERS = 4


def work_ahead(
    footage: Footage, frames: range, work: Callable[[int, Array], Result]
) -> Generator[Result, None, None]:
    """``work(number, image)`` for each frame, in order. Close the generator to stop the threads early."""
    workers = min(os.cpu_count() or 1, _MOST_WORKERS)
    images = footage.frames(frames.start, frames.stop)
    pending: deque[Future[Result]] = deque()
    decoder, pool = ThreadPoolExecutor(1, "decode"), ThreadPoolExecutor(workers, "segment")

    def finish(number: int, image: Future[Array]) -> Result:
        return work(number, image.result())

    with one_opencv_thread():
        try:
            for number in frames:
                pending.append(pool.submit(finish, number, decoder.submit(next, images)))
                if len(pending) > 2 * workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)
            decoder.shutdown(cancel_futures=True)
