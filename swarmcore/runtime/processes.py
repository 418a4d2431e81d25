"""Worker processes, and work on frames in them, for steps whose many short calls would hold the GIL.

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
from dataclasses import dataclass
from functools import partial
from itertools import count, islice
from pathlib import Path
from typing import IO, Any

import numpy as np

from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array

Task = tuple[Any, ...]
_BATCHES_AHEAD = 3  # for each worker
_FEW_WORKERS = 2  # with no core to spare, a thread for decoding would only trade the GIL with the caller
_NICENESS = 4  # of a forked worker, since all wait when the parent does
_PIPE_BYTES = 2**20  # so that a worker can leave its results there and go on
# Not multiprocessing's "spawn", which would run a user's unguarded script again in every worker. The pipes
# move aside at once, so that nothing a library prints or reads can disturb them.
_START = """
import os, pickle, sys
pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
for stream in (0, 1):
    os.dup2(os.open(os.devnull, os.O_RDWR), stream)
sys.path[:] = pickle.load(pipes[0])
from swarmcore.runtime.processes import Channel, answer
answer(Channel(*pipes))
"""


class WorkerDied(SwarmError):
    """The other end of a pipe is gone."""

    def __init__(self) -> None:
        super().__init__("A worker process died, perhaps for lack of memory.")


@dataclass
class Channel:
    """The two pipes to another process of our own."""

    incoming: IO[bytes]
    outgoing: IO[bytes]

    def send(self, message: Any) -> None:
        try:
            pickle.dump(message, self.outgoing, pickle.HIGHEST_PROTOCOL)
            self.outgoing.flush()
        except OSError as error:
            raise WorkerDied from error

    def receive(self) -> Any:
        try:
            return pickle.load(self.incoming)
        except (EOFError, OSError, pickle.UnpicklingError) as error:
            raise WorkerDied from error

    def close(self) -> None:
        for pipe in (self.outgoing, self.incoming):
            with suppress(OSError):  # it may still hold what a dead worker did not take
                pipe.close()


@dataclass
class Worker(Channel):
    """A process that learns of its parent's death, on every system, from the end of its input."""

    kill: Callable[[], None]
    wait: Callable[[], int | None]

    @classmethod
    def start(cls, serve: Callable[[Channel], None], **environment: str) -> "Worker":
        """A fresh interpreter that runs ``serve``, which is a module's function."""
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", **environment},
            start_new_session=True,  # Ctrl+C is the parent's to handle, also while the worker starts
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        assert process.stdin and process.stdout
        worker = cls(_widened(process.stdout), _widened(process.stdin), process.kill, process.wait)
        with suppress(WorkerDied):  # the first message that matters reports it
            worker.send(sys.path)
            worker.send(serve)
        return worker

    @classmethod
    def fork(cls, serve: Callable[[Channel], None], others: "list[Worker]") -> "Worker":
        (their_tasks, tasks), (results, their_results) = _pipe(), _pipe()

        def run() -> None:
            # With no other copy of its pipes left open, a worker ends when the parent dies.
            for channel in (Channel(results, tasks), *others):
                channel.close()
            with suppress(OSError):
                os.nice(_NICENESS)
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            with suppress(WorkerDied):
                serve(Channel(their_tasks, their_results))

        process = multiprocessing.get_context("fork").Process(target=run, daemon=True)
        with (
            their_tasks,
            their_results,
            warnings.catch_warnings(action="ignore", category=DeprecationWarning),
        ):
            process.start()  # see can_fork
        return cls(results, tasks, process.kill, process.join)

    def stop(self) -> int | None:
        """Ends it at once, and gives its exit status."""
        self.kill()
        status = self.wait()
        self.close()
        return status


def answer(parent: Channel) -> None:
    """What a fresh interpreter runs."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(WorkerDied):
        parent.receive()(parent)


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
    np.empty(31 * 2**20, np.uint8)  # its limit is 32 MB, and a 4K frame has 24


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
        team: list[Worker] = []
        for _ in range(workers):
            team.append(
                Worker.fork(partial(_serve, work, ring), team) if fork else Worker.start(_serve_afresh)
            )
            stack.callback(team[-1].stop)
        # Tasks in the ring are too small to fill a pipe, so sending them never waits for a worker.
        feeder = (
            _AtOnce() if ring is not None and workers <= _FEW_WORKERS else ThreadPoolExecutor(1, "decode")
        )
        stack.callback(feeder.shutdown, cancel_futures=True)
        for worker in team:  # first of all, in case the feeder is waiting for one
            stack.callback(worker.kill)

        def send(worker: Worker) -> Worker | None:
            if some := list(islice(tasks, batch)):
                worker.send(some)
            return worker if some else None

        def results() -> Iterator[Any]:
            while busy := sent.popleft().result():
                sent.append(next(sending))
                done = busy.receive()
                if isinstance(done, Exception):
                    raise done
                yield from done

        for worker in () if fork else team:
            worker.send(work)
        sending = (feeder.submit(send, team[place % workers]) for place in count())
        sent = deque(islice(sending, ahead))
        yield results()


def _through(ring: Array, tasks: Iterator[Task]) -> Iterator[Task]:
    """The tasks with their pictures put in the ring, and named by their places there."""
    for place, (*rest, picture) in enumerate(tasks):
        ring[place % len(ring)] = picture
        yield *rest, place % len(ring)


def _pipe() -> tuple[IO[bytes], IO[bytes]]:
    reading, writing = os.pipe()
    return _widened(os.fdopen(reading, "rb")), os.fdopen(writing, "wb")


def _widened(pipe: IO[bytes]) -> IO[bytes]:
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # past the user's quota it stays narrow, and is only slower
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    return pipe


def _serve_afresh(parent: Channel) -> None:
    import cv2

    cv2.setNumThreads(1)
    keep_freed_memory()
    _serve(parent.receive(), None, parent)


def _serve(work: Callable[..., Any], ring: Array | None, parent: Channel) -> None:
    while True:
        batch = parent.receive()
        try:
            done: Any = [work(*task) if ring is None else work(*task[:-1], ring[task[-1]]) for task in batch]
        except Exception as error:
            done = error
        parent.send(done)
