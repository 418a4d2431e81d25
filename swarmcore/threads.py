"""Decoding frames, and working on them, ahead of whoever uses the results."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import Any, TypeVar

import cv2

from swarmcore.processes import can_fork, in_processes

Result = TypeVar("Result")
_MOST_THREADS = 4  # more only wait for the GIL
_MOST_PROCESSES = 8  # more only wait for the tracker
_FRAMES_AHEAD = 8
# In a smaller frame each library call is so short that handing the GIL over costs more than it frees.
_LEAST_SHARED_PIXELS = 500_000
_LEAST_FORKED_PIXELS = 20_000_000  # in all frames: less is done before processes would pay


def usable_cores() -> int:
    """Within this process's affinity, its container's quota and its SLURM allocation."""
    import joblib

    allotted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    cores = int(joblib.cpu_count())
    return min(cores, int(allotted)) if allotted.isdecimal() and int(allotted) else cores


def work_ahead(
    frames: Sequence[int],
    images: Iterator[Any],
    work: Callable[..., Result],
    shape: tuple[int, int],
    stateless: bool = False,
    extra: Callable[[int], Any] | None = None,
) -> Generator[Result, None, None]:
    """``work(number, image)`` for each frame, in order. Close the generator to stop early.

    ``extra(number)`` is passed as a third argument. Work that is ``stateless`` reads no file, remembers
    nothing and always gets an image, so it may run in other processes.
    """
    tasks = ((image, extra(n)) if extra else (image,) for n, image in zip(frames, images, strict=False))
    pixels = shape[0] * shape[1]
    cores = usable_cores() if len(frames) > 2 else 1
    # Whole frames already keep the cores busy. OpenCV's own threads would spin, at much cost.
    opencv_threads = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        if stateless and cores > 1 and len(frames) * pixels >= _LEAST_FORKED_PIXELS and can_fork():
            first = next(tasks)
            yield work(frames[0], *first)  # here, so that the workers inherit the kernels that it loads
            yield from in_processes(frames[1:], tasks, work, first[0], min(cores, _MOST_PROCESSES))
        else:
            yield from _in_threads(
                frames, tasks, work, min(cores, _MOST_THREADS) * (pixels >= _LEAST_SHARED_PIXELS)
            )
    finally:
        cv2.setNumThreads(opencv_threads)


def _in_threads(
    frames: Sequence[int], tasks: Iterator[tuple[Any, ...]], work: Callable[..., Result], workers: int
) -> Generator[Result, None, None]:
    """With no ``workers`` the caller's thread does the work, and only decoding runs ahead."""
    decoder, pool = ThreadPoolExecutor(1, "decode"), ThreadPoolExecutor(max(workers, 1), "work")

    def finish(number: int, task: Future[tuple[Any, ...]]) -> Result:
        return work(number, *task.result())

    def begin(number: int) -> Callable[[], Result]:
        task = decoder.submit(next, tasks)
        return pool.submit(finish, number, task).result if workers else lambda: finish(number, task)

    try:
        waiting = map(begin, frames)
        pending = deque(islice(waiting, _FRAMES_AHEAD))
        while pending:
            pending.extend(islice(waiting, 1))
            yield pending.popleft()()
    finally:
        pool.shutdown(cancel_futures=True)
        decoder.shutdown(cancel_futures=True)
