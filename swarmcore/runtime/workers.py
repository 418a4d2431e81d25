"""Decoding frames, and working on them, ahead of whoever uses the results."""

import math
import multiprocessing
import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import chain, islice, starmap
from typing import TypeVar

import cv2
import numpy as np
from threadpoolctl import ThreadpoolController

from swarmcore.runtime.processes import Task, can_fork, can_start, in_processes

Result = TypeVar("Result")
_MOST_THREADS = 4  # more only wait for the GIL
_MOST_PROCESSES = 8  # more only wait for the tracker
_FRAMES_AHEAD = 8
# In a smaller frame each library call is so short that handing the GIL over costs more than it frees.
_LEAST_SHARED_PIXELS = 500_000
# In a larger one they are so long that threads do as well as processes, and spare copying the frame.
_MOST_COPIED_PIXELS = 4_000_000
_OVERHEAD_PIXELS = 150_000  # cost as much as the calls that any frame takes, however small
_BATCH_PIXELS = 5_000_000  # go to a process at a time, so that it is seldom woken
# In all frames. Less is done before processes would pay: a fresh one takes seconds to load its libraries.
_LEAST_FORKED_PIXELS, _LEAST_STARTED_PIXELS = 30_000_000, 1_000_000_000


@cache  # looking for the libraries takes milliseconds, which an incremental refit cannot spare every time
def _controller(with_scipy: bool) -> ThreadpoolController:
    """SciPy brings a BLAS of its own, so they are looked for again once that is loaded."""
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The engine makes many small BLAS calls, and handing each to a pool of threads is ten times slower."""
    with _controller("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas"):
        yield


def usable_cores() -> int:
    """Within this process's affinity, its container's quota and its SLURM allocation."""
    import joblib

    allotted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    cores = int(joblib.cpu_count())
    return min(cores, int(allotted)) if allotted.isdecimal() and int(allotted) else cores


def usable_processes() -> int:
    """None on a single core, or in a cluster's worker, whose fellows have the cores already."""
    cores = usable_cores() if multiprocessing.parent_process() is None else 1
    return min(cores, _MOST_PROCESSES) if cores > 1 else 0


def work_ahead(
    work: Callable[..., Result], tasks: Iterator[Task], count: int, pixels: int, stateless: bool
) -> Generator[Result, None, None]:
    """``work(*task)`` for each of ``count`` tasks, in order. Close the generator to stop early.

    A task costs about as much as a picture of so many ``pixels``. If one ends in an array, all must end in
    a picture like it. Work that is ``stateless`` reads no file, remembers nothing and can be pickled, so
    it may run in other processes.
    """
    if count <= 2:  # as after an edit, where even a thread would take longer to start
        yield from starmap(work, tasks)
        return
    cost, fork = pixels + _OVERHEAD_PIXELS, can_fork()
    worthwhile = stateless and count * cost >= (_LEAST_FORKED_PIXELS if fork else _LEAST_STARTED_PIXELS)
    first = next(tasks)
    like = first[-1] if isinstance(first[-1], np.ndarray) else None
    large = like is not None and math.prod(like.shape[:2]) > _MOST_COPIED_PIXELS
    workers = usable_processes() if worthwhile and not large and (fork or can_start()) else 0
    with _single_threaded_libraries():
        if workers:
            yield work(*first)  # here, so that the workers find its kernels loaded, or at least compiled
            batch = max(1, _BATCH_PIXELS // cost)
            with in_processes(work, tasks, workers, batch, fork, like) as results:
                yield from results
        else:
            threads = min(usable_cores(), _MOST_THREADS) if pixels >= _LEAST_SHARED_PIXELS else 0
            ahead = threads + 1 if large else _FRAMES_AHEAD
            yield from _in_threads(work, chain([first], tasks), count, threads, ahead)


@contextmanager
def _single_threaded_libraries() -> Iterator[None]:
    """Whole frames already keep the cores busy. The threads of OpenCV and BLAS would spin, at much cost."""
    opencv_threads = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        with one_blas_thread():
            yield
    finally:
        cv2.setNumThreads(opencv_threads)


def _in_threads(
    work: Callable[..., Result], tasks: Iterator[Task], count: int, workers: int, ahead: int
) -> Generator[Result, None, None]:
    """With no ``workers`` the caller's thread does the work, and only decoding runs ahead."""
    decoder, pool = ThreadPoolExecutor(1, "decode"), ThreadPoolExecutor(max(workers, 1), "work")

    def finish(task: Future[Task]) -> Result:
        return work(*task.result())

    def begin() -> Callable[[], Result]:
        task = decoder.submit(next, tasks)
        return pool.submit(finish, task).result if workers else lambda: finish(task)

    try:
        waiting = (begin() for _ in range(count))
        pending = deque(islice(waiting, ahead))
        while pending:
            pending.extend(islice(waiting, 1))
            yield pending.popleft()()
    finally:
        pool.shutdown(cancel_futures=True)
        decoder.shutdown(cancel_futures=True)
