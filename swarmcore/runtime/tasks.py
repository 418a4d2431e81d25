"""Running whole tasks, such as a clip's analysis, in other processes: here, or on a Dask cluster."""

import gc
import os
import pickle
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, TypeVar

from swarmcore.core.errors import InputError, SwarmError
from swarmcore.runtime.control import Control
from swarmcore.runtime.processes import Channel, Worker, WorkerDied
from swarmcore.runtime.workers import usable_cores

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
    """A place for one task at a time, whose worker is replaced when it dies or grows old."""

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._worker: Worker | None = None
        self._starting, self._abandoned, self._tasks = threading.Lock(), False, 0

    def run(self, work: Callable[..., Any], task: Any) -> Iterator[tuple[str, Any]]:
        """Any progress, and then one result."""
        try:
            worker = self._ready()
            worker.send(pickle.dumps((work, task)))  # pickled twice, so that the listener imports nothing
            while (message := worker.receive())[0] != "result":
                yield message
        except Exception as error:
            status = self.stop()
            cause = (
                f"its process ended with status {status}" if isinstance(error, WorkerDied) else repr(error)
            )
            message = "result", Failure(f"The analysis stopped unexpectedly, perhaps out of memory: {cause}.")
        yield message

    def abandon(self) -> None:
        """Projects resume from their last checkpoint, so a worker can be killed at any moment."""
        with self._starting:
            self._abandoned = True
            if worker := self._worker:
                worker.kill()

    def stop(self) -> int | None:
        worker, self._worker, self._tasks = self._worker, None, 0
        return worker.stop() if worker else None

    def _ready(self) -> Worker:
        with self._starting:
            if self._abandoned:
                raise WorkerDied
            if self._tasks == TASKS_PER_PROCESS:
                self.stop()
            # ``usable_cores`` reads this through joblib, so each worker keeps to its share.
            self._worker = self._worker or Worker.start(_serve, LOKY_MAX_CPU_COUNT=str(self._cores))
            self._tasks += 1
            return self._worker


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


def _serve(parent: Channel) -> None:
    gc.set_threshold(50_000)  # the libraries about to load make many objects, and none is garbage
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    sending, last = threading.Lock(), 0.0

    def listen() -> None:
        try:
            while True:
                tasks.put(parent.receive())
        finally:  # the parent has gone
            os._exit(1)

    def send(kind: str, content: Any) -> None:
        with sending:
            parent.send((kind, content))

    def on_progress(*progress: Any) -> None:
        nonlocal last
        if time.monotonic() - last > 2 * POLL_SECONDS:
            last = time.monotonic()
            send("progress", progress)

    threading.Thread(target=listen, name="listener", daemon=True).start()
    while True:
        work, task = pickle.loads(tasks.get())
        send("result", attempt(work, task, Control(on_progress)))
