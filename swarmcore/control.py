"""Progress, warnings, pausing and cancellation of a long job."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from swarmcore.errors import Cancelled
from swarmcore.time_left import TimeLeft


class Control:
    """The line between a running job and whoever started it. Any thread may call any method.

    The callbacks run on the job's thread: ``on_progress(stage, done, total)``,
    ``on_warning(message)`` and ``on_sweep(number, energy)``.
    """

    def __init__(
        self,
        on_progress: Callable[[str, int, int], None] | None = None,
        on_warning: Callable[[str], None] | None = None,
        on_sweep: Callable[[int, float], None] | None = None,
    ) -> None:
        self._on_progress = on_progress
        self._on_warning = on_warning
        self._on_sweep = on_sweep
        self._changed = threading.Condition()
        self._cancelled = False
        self._paused = False
        self._steps = 0
        self.time_left: TimeLeft | None = None  # set by a job that knows what is to come
        self.meanwhile: Callable[[], None] | None = None  # set by a job that has small work to fit in

    @property
    def seconds_left(self) -> float | None:
        """In the whole job, if that is known. Read it within ``on_progress``."""
        return self.time_left.seconds_left(time.monotonic()) if self.time_left else None

    @property
    def paused(self) -> bool:
        return self._paused

    def cancel(self) -> None:
        with self._changed:
            self._cancelled = True
            self._changed.notify_all()

    def pause(self) -> None:
        """Hold ICM at the end of its current sweep."""
        with self._changed:
            self._paused, self._steps = True, 0

    def resume(self) -> None:
        with self._changed:
            self._paused = False
            self._changed.notify_all()

    def step(self) -> None:
        """Let a paused ICM make one more sweep."""
        with self._changed:
            self._steps += 1
            self._changed.notify_all()

    def check(self) -> None:
        """Called by the job: raises ``Cancelled`` once ``cancel`` has been called."""
        if self._cancelled:
            raise Cancelled("Cancelled.")

    @contextmanager
    def holding(self, lock: "threading.Lock") -> Iterator[None]:
        """Called by the job: takes a lock, and can be cancelled while it waits."""
        while not lock.acquire(timeout=0.05):
            self.check()
        try:
            yield
        finally:
            lock.release()

    def progress(self, stage: str, done: int, total: int) -> None:
        """Called by the job; also checks for cancellation."""
        if self.time_left:
            self.time_left.note(stage, done, total, time.monotonic())
        if self._on_progress:
            self._on_progress(stage, done, total)
        self.check()
        if self.meanwhile:
            self.meanwhile()

    def warn(self, message: str) -> None:
        if self._on_warning:
            self._on_warning(message)

    def sweep(self, number: int, energy: float) -> None:
        """Called by ICM after each sweep; waits here while paused."""
        if self._on_sweep:
            self._on_sweep(number, energy)
        with self._changed:
            self._changed.wait_for(lambda: self._cancelled or not self._paused or self._steps > 0)
            self._steps = max(0, self._steps - 1)
        self.check()
