"""Work on frames in other processes, for steps whose many short calls would hold the GIL.

Forked workers inherit the work and read their pictures from shared memory. Where forking is unsafe, fresh
interpreters get both through a pipe. Results come back in order, the same at any number of workers.
"""

import mmap
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import count, islice
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from swarmcore.errors import SwarmError
from swarmcore.records import Array

Task = tuple[Any, ...]
_BATCHES_AHEAD = 3  # for each worker
_FEW_WORKERS = 2  # with no core to spare, a thread for decoding would only trade the GIL with the caller
_NICENESS = 4  # of a forked worker, since all wait when the parent does
_PIPE_BYTES = 2**20  # so that a worker can leave its results there and go on
# Not multiprocessing's "spawn", which would run a user's unguarded script again in every worker.
_START = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from swarmcore.processes import main
main()
"""


class _Worker(NamedTuple):
    tasks: IO[bytes]
    results: IO[bytes]
    kill: Callable[[], None]


class _Died(SwarmError):
    """The other end of a pipe is gone."""

    def __init__(self) -> None:
        super().__init__("A worker process died, perhaps for lack of memory.")


class _AtOnce(Executor):
    """Does the work in the caller's thread. An error still comes out only in its turn."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future = Future[Any]()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


def can_fork() -> bool:
    """Only Linux forks safely, and only if no other thread may be holding a lock, as in a window."""
    idle = ("MainThread", "tqdm_monitor", "listener")  # the last only waits for a batch's next task
    busy = [thread for thread in threading.enumerate() if thread.name not in idle]
    return sys.platform == "linux" and not busy and "jax" not in sys.modules


def can_start() -> bool:
    """Not if Python is frozen or embedded in another program, since ``sys.executable`` would start that."""
    return Path(sys.executable or "").name.lower().startswith("python") and not getattr(sys, "frozen", False)


def keep_freed_memory() -> None:
    """Once a block this large has been freed, glibc reuses smaller ones instead of mapping each afresh.

    Otherwise the pages of every frame's arrays are faulted in anew, which can double a network's time.
    """
    np.empty(16 * 2**20, np.uint8)


@contextmanager
def in_processes(
    work: Callable[..., Any],
    tasks: Iterator[Task],
    workers: int,
    batch: int,
    fork: bool,
    like: Array | None = None,
) -> Iterator[Iterator[Any]]:
    """Starts on ``work(*task)`` for each task, ``batch`` to a message, and gives the results to come.

    Unless ``fork``, ``work`` is pickled. With ``like``, each task ends in a picture of that shape and type.
    """
    ahead, ring = workers * _BATCHES_AHEAD, None
    if fork and like is not None:
        slots = (ahead + 1) * batch
        ring = np.frombuffer(mmap.mmap(-1, slots * like.nbytes), like.dtype).reshape(slots, *like.shape)
        tasks = _through(ring, tasks)
    with ExitStack() as stack:
        team: list[_Worker] = []
        for _ in range(workers):
            team.append(_forked(work, ring, team, stack) if fork else _started(stack))
        # Tasks in the ring are too small to fill a pipe, so sending them never waits for a worker.
        feeder = (
            _AtOnce() if ring is not None and workers <= _FEW_WORKERS else ThreadPoolExecutor(1, "decode")
        )
        stack.callback(feeder.shutdown, cancel_futures=True)
        for worker in team:  # first of all, in case the feeder is waiting for one
            stack.callback(worker.kill)

        def send(worker: _Worker) -> _Worker | None:
            if some := list(islice(tasks, batch)):
                _send(some, worker.tasks)
            return worker if some else None

        def results() -> Iterator[Any]:
            while busy := sent.popleft().result():
                sent.append(next(sending))
                done = _receive(busy.results)
                if isinstance(done, Exception):
                    raise done
                yield from done

        for worker in () if fork else team:
            _send(work, worker.tasks)
        sending = (feeder.submit(send, team[place % workers]) for place in count())
        sent = deque(islice(sending, ahead))
        yield results()


def _send(message: Any, pipe: IO[bytes]) -> None:
    try:
        pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
        pipe.flush()
    except OSError as error:
        raise _Died from error


def _receive(pipe: IO[bytes]) -> Any:
    try:
        return pickle.load(pipe)  # only ever from a process of our own
    except (EOFError, OSError, pickle.UnpicklingError) as error:
        raise _Died from error


def _through(ring: Array, tasks: Iterator[Task]) -> Iterator[Task]:
    """The tasks with their pictures put in the ring, and named by their places there."""
    for place, (*rest, picture) in enumerate(tasks):
        ring[place % len(ring)] = picture
        yield *rest, place % len(ring)


def _forked(work: Callable[..., Any], ring: Array | None, others: list[_Worker], stack: ExitStack) -> _Worker:
    (their_tasks, tasks), (results, their_results) = _pipe(), _pipe()

    def serve() -> None:
        # With no other copy of its pipes left open, a worker ends when the parent dies.
        for pipe in (tasks, results, *(pipe for other in others for pipe in other[:2])):
            pipe.close()
        with suppress(OSError):
            os.nice(_NICENESS)
        _serve(work, their_tasks, their_results, ring)

    process = multiprocessing.get_context("fork").Process(target=serve, daemon=True)
    with their_tasks, their_results:
        stack.callback(_close, tasks, results)
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # see can_fork
            process.start()
    stack.callback(process.join)
    stack.callback(process.kill)
    return _Worker(tasks, results, process.kill)


def _pipe() -> tuple[IO[bytes], IO[bytes]]:
    reading, writing = os.pipe()
    return _widened(os.fdopen(reading, "rb")), os.fdopen(writing, "wb")


def _widened(pipe: IO[bytes]) -> IO[bytes]:
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # past the user's quota it stays narrow, and is only slower
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    return pipe


def _started(stack: ExitStack) -> _Worker:
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", _START],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,  # Ctrl+C is the parent's to handle, also while the worker starts
    )
    assert process.stdin and process.stdout
    stack.callback(_close, process.stdin, process.stdout)
    stack.callback(process.wait)
    stack.callback(process.kill)
    _send(sys.path, process.stdin)
    return _Worker(_widened(process.stdin), _widened(process.stdout), process.kill)


def _close(*pipes: IO[bytes]) -> None:
    for pipe in pipes:
        with suppress(OSError):  # it may still hold what a dead worker did not take
            pipe.close()


def main() -> None:
    """What a fresh interpreter runs."""
    import cv2

    cv2.setNumThreads(1)
    keep_freed_memory()
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # nothing that is printed may get among the results
    with suppress(_Died):
        _serve(_receive(sys.stdin.buffer), sys.stdin.buffer, results, None)


def _serve(work: Callable[..., Any], tasks: IO[bytes], results: IO[bytes], ring: Array | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(_Died):
        while True:
            batch = _receive(tasks)
            try:
                done: Any = [
                    work(*task) if ring is None else work(*task[:-1], ring[task[-1]]) for task in batch
                ]
            except Exception as error:
                done = error
            _send(done, results)
