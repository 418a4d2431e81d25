"""Running tasks in other processes: here, or on a Dask cluster."""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import IO, Any, Self, TypeVar

from swarmcore.control import Control
from swarmcore.errors import InputError, SwarmError
from swarmcore.threads import usable_cores

T = TypeVar("T")
R = TypeVar("R")
Work = Callable[[T, Control], R]  # a module's function, so that it can be sent to another process
OnProgress = Callable[[T, str, int, int], None]

CORES_PER_TASK = 2
TASKS_PER_PROCESS = 25  # then a new one takes over, so that nothing a library leaks can pile up
CONNECT_SECONDS = 15
PATIENCE_SECONDS = 3  # with no Dask worker, before the user is told
POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Failure:
    """Stands for the result of a task that raised, or whose process died."""

    message: str


def attempt(work: Work[T, R], task: T, control: Control) -> R | Failure:
    try:
        return work(task, control)
    except (SwarmError, OSError) as error:
        return Failure(str(error))
    except MemoryError:
        return Failure("Out of memory. Run fewer at once with --jobs.")
    except Exception as error:
        return Failure(f"The analysis stopped unexpectedly: {error!r}")


class Workers:
    """Processes start when first needed, and end with the ``with`` block or with this process."""

    def __init__(self, control: Control, jobs: int | None = None, scheduler: str | None = None) -> None:
        self._control, self._scheduler = control, scheduler
        jobs = jobs or max(1, usable_cores() // CORES_PER_TASK)
        self._processes = [_Process(max(1, usable_cores() // jobs)) for _ in range(jobs)]
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes:
            process.abandon()
        for thread in self._threads:
            thread.join()
        for process in self._processes:
            process.stop()

    def each(
        self, work: Work[T, R], tasks: Sequence[T], on_progress: OnProgress[T] | None = None
    ) -> Iterator[tuple[T, R | Failure]]:
        """Each task with its result, as they finish. One that fails or crashes takes no other with it."""
        if tasks and self._scheduler:
            yield from _on_cluster(work, tasks, self._scheduler, self._control)
            return
        waiting, events = queue.SimpleQueue[T](), queue.SimpleQueue[tuple[T, str, Any]]()
        for task in tasks:
            waiting.put(task)

        def serve(process: _Process) -> None:
            with suppress(queue.Empty):
                while True:
                    task = waiting.get_nowait()
                    for kind, content in process.run(work, task):
                        events.put((task, kind, content))

        for process in self._processes[: len(tasks)]:
            self._threads.append(threading.Thread(target=serve, args=(process,), daemon=True))
            self._threads[-1].start()
        left = len(tasks)
        while left:
            self._control.check()
            try:
                task, kind, content = events.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if kind == "result":
                left -= 1
                yield task, content
            elif on_progress:
                on_progress(task, *content)


class _Process:
    """A worker, spoken to through its standard input and output.

    Unlike multiprocessing this never imports the caller's script, and the worker learns of its parent's
    death, on every system, from the end of its input.
    """

    def __init__(self, cores: int) -> None:
        # ``usable_cores`` reads the first through joblib, so each worker keeps to its share.
        self._settings = {"LOKY_MAX_CPU_COUNT": str(cores), "PYTHONPATH": os.pathsep.join(sys.path)}
        self._child: subprocess.Popen[bytes] | None = None
        self._starting, self._abandoned, self._tasks = threading.Lock(), False, 0

    def run(self, work: Callable[..., Any], task: Any) -> Iterator[tuple[str, Any]]:
        """Any progress, and then one result."""
        try:
            to_child, from_child = self._pipes()
            pickle.dump(pickle.dumps((work, task)), to_child)  # twice, so that the listener imports nothing
            to_child.flush()
            while (message := pickle.load(from_child))[0] != "result":
                yield message
        except Exception as error:
            status = self.stop()
            cause = f"its process ended with status {status}" if isinstance(error, EOFError) else repr(error)
            message = "result", Failure(f"The analysis stopped unexpectedly, perhaps out of memory: {cause}.")
        yield message

    def abandon(self) -> None:
        """Projects resume from their last checkpoint, so a worker can be killed at any moment."""
        with self._starting:
            self._abandoned = True
            if child := self._child:
                child.kill()

    def stop(self) -> int | None:
        child, self._child, self._tasks = self._child, None, 0
        if child is None:
            return None
        child.kill()
        with suppress(OSError), child:  # closes the pipes, and waits
            pass
        return child.wait()

    def _pipes(self) -> tuple[IO[bytes], IO[bytes]]:
        with self._starting:
            if self._abandoned:
                raise EOFError
            if self._tasks == TASKS_PER_PROCESS:
                self.stop()
            self._child = self._child or subprocess.Popen(
                [sys.executable, "-P", "-m", "swarmcore.study.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ, **self._settings},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            self._tasks += 1
            assert self._child.stdin and self._child.stdout
            return self._child.stdin, self._child.stdout


def _attempt_on_cluster(work: Work[T, R], task: T) -> R | Failure:
    return attempt(work, task, Control())


def _on_cluster(
    work: Work[T, R], tasks: Sequence[T], scheduler: str, control: Control
) -> Iterator[tuple[T, R | Failure]]:
    """Dask gives a dead worker's task to another, which resumes it from the project file."""
    try:
        import distributed
    except ImportError as error:
        raise SwarmError('--scheduler needs Dask. In the checkout, run: pip install ".[cluster]"') from error
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from error
    with client:
        # Wrapped, or Dask would take a task's fields apart.
        futures = {
            client.submit(partial(_attempt_on_cluster, work, task), pure=False): task for task in tasks
        }
        next_look = time.monotonic() + PATIENCE_SECONDS
        while futures:
            control.check()
            if time.monotonic() > next_look:
                next_look = time.monotonic() + PATIENCE_SECONDS
                if not client.nthreads():
                    control.warn(
                        f"The scheduler at {scheduler} has no workers, so nothing is being analysed. "
                        f"Waiting for one: start it with `dask worker {scheduler}`."
                    )
            for future in [future for future in futures if future.done()]:
                try:
                    result = future.result()
                except Exception as error:
                    result = Failure(f"The analysis stopped unexpectedly: {error!r}")
                yield futures.pop(future), result
            time.sleep(POLL_SECONDS)
