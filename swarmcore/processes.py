"""Work on frames in forked processes, for steps whose many short calls would hold the GIL.

The parent decodes each frame once, into shared memory. The workers inherit all else, so nothing is pickled
but the results, and those come back in order: they are the same at any number of workers.
"""

import mmap
import multiprocessing
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from swarmcore.errors import SwarmError
from swarmcore.records import Array

_FRAMES_AHEAD = 4  # for each worker
Work = Callable[..., Any]  # of a frame's number, its picture, and whatever else its task holds


def can_fork() -> bool:
    """Only Linux forks safely, and only if no other thread may be holding a lock, as in a window."""
    idle = ("MainThread", "tqdm_monitor", "listener")  # the last only waits for a batch's next task
    busy = [thread for thread in threading.enumerate() if thread.name not in idle]
    main = multiprocessing.parent_process() is None  # a cluster's workers have the cores already
    return sys.platform == "linux" and main and not busy and "jax" not in sys.modules


def in_processes(
    frames: Sequence[int], tasks: Iterator[tuple[Any, ...]], work: Work, like: Array, workers: int
) -> Generator[Any, None, None]:
    """``work(number, *task)`` for each frame. A task begins with a picture ``like`` that one."""
    slots = workers * _FRAMES_AHEAD + 1
    ring = np.frombuffer(mmap.mmap(-1, slots * like.nbytes), like.dtype).reshape(slots, *like.shape)
    context, processes = multiprocessing.get_context("fork"), []
    pipes: list[Connection] = []
    feeder = ThreadPoolExecutor(1, "decode")

    def send(place: int) -> None:
        ring[place % slots], *rest = next(tasks)
        pipes[place % workers].send((frames[place], place % slots, rest))

    try:
        for _ in range(workers):
            ours, theirs = context.Pipe()
            pipes.append(ours)
            processes.append(context.Process(target=_serve, args=(theirs, pipes, ring, work), daemon=True))
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # see can_fork
                processes[-1].start()
            theirs.close()
        sending = (feeder.submit(send, place) for place in range(len(frames)))
        sent: deque[Future[None]] = deque(islice(sending, slots - 1))
        for place in range(len(frames)):
            sent.extend(islice(sending, 1))
            try:
                sent.popleft().result()
                result = pipes[place % workers].recv()
            except (EOFError, ConnectionError) as error:
                raise SwarmError("A worker process died, perhaps for lack of memory.") from error
            if isinstance(result, BaseException):
                raise result
            yield result
    finally:
        for process in processes:
            process.kill()
        feeder.shutdown(cancel_futures=True)
        for pipe, process in zip(pipes, processes, strict=False):
            pipe.close()
            process.join()


def _serve(pipe: Connection, others: list[Connection], ring: Array, work: Work) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the parent's to handle
    for other in others:  # so that the pipe closes, and this ends, when the parent dies
        other.close()
    try:
        while True:
            number, slot, rest = pipe.recv()
            try:
                result = work(number, ring[slot], *rest)
            except Exception as error:
                result = error
            pipe.send(result)
    except (EOFError, ConnectionError):
        return
