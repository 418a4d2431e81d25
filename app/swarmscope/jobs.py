"""Work on background threads, with one route back to the GUI thread."""

import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from swarmcore.core import Cancelled, SwarmError
from swarmcore.runtime import Control

MOST_THREADS = 64  # more than are ever wanted at once, so that no job waits behind another
PROGRESS_INTERVAL = 0.1  # seconds between reports to the GUI


def _give_way() -> None:
    """Rank this thread, and those it starts, below the GUI thread.

    Windows and macOS favour a window's thread by themselves, and there the call would rank the whole process.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(5)


class Job:
    """One piece of background work. The GUI thread reads it; ``control`` pauses or cancels it."""

    future: Future[None]

    def __init__(self, title: str, quiet: bool) -> None:
        self.title = title
        self.quiet = quiet  # no progress is shown
        self.control = Control()
        self.cancelled = False
        self.stage, self.done, self.total = "", 0, 0
        self.sweeps = 0  # of ICM
        self.began = time.monotonic()
        self._stage_began = (self.began, 0)
        self._end: float | None = None  # when it should be over
        self._share: float | None = None

    def cancel(self) -> None:
        self.cancelled = True
        self.control.cancel()

    def advance(self, stage: str, done: int, total: int, now: float) -> None:
        if stage != self.stage:
            self.sweeps = 0
        if stage != self.stage or done < self.done:
            self._stage_began = (now, done)
        self.stage, self.done, self.total = stage, done, total
        if self.control.time_left:
            left = self.control.seconds_left
            self._end = None if left is None else now + left
        else:  # the stage is the job, as in an export
            began, done_then = self._stage_began
            known = now - began >= 1 and done > done_then
            self._end = now + (now - began) * (total - done) / (done - done_then) if known else None

    def seconds_left(self, now: float) -> float | None:
        """Time to the end of the job, once there has been a second to judge the pace by."""
        return None if self._end is None or self._end <= now or self.control.paused else self._end - now

    def share_done(self, now: float) -> float | None:
        """From 0 to 1; None if there is no telling."""
        if not self.control.time_left:
            return self.done / self.total if self.total else None
        if (left := self.seconds_left(now)) is not None:  # a bar that went back would only confuse
            self._share = max(self._share or 0, 1 - left / (now - self.began + left))
        return self._share


class Jobs(QObject):
    """Starts jobs and delivers what they return. Only ``post`` may be called off the GUI thread."""

    changed = Signal()  # a job began, advanced or ended
    failed = Signal(str, object)  # title, exception
    warned = Signal(str)
    swept = Signal(int, float)
    _posted = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.running: list[Job] = []
        self._make_pools()
        self._posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    @property
    def shown(self) -> Job | None:
        """The job whose progress is worth showing: the newest that is not quiet."""
        return next((job for job in reversed(self.running) if not job.quiet), None)

    def post(self, call: Callable[[], object]) -> None:
        """Have the GUI thread make a call."""
        self._posted.emit(call)

    def start(
        self,
        title: str,
        work: Callable[[Control], Any],
        on_done: Callable[[Any], object] | None = None,
        *,
        quiet: bool = False,
        on_stopped: Callable[[BaseException], object] | None = None,
        on_error: Callable[[BaseException], object] | None = None,
        paused: bool = False,
        urgent: bool = False,
    ) -> Job:
        """Run ``work(control)`` in the background.

        ``on_done`` gets the result. If the job is cancelled or fails, ``on_stopped`` gets the exception
        instead, and a failure then goes to ``on_error`` or else to the ``failed`` signal. ``on_error``
        never hears of a cancelled job, since its owner may have started another by then.
        Only ``urgent`` work, which the user is waiting to see, is ranked as high as the GUI thread.
        """
        job = Job(title, quiet)
        last_report = 0.0

        def on_progress(stage: str, done: int, total: int) -> None:
            nonlocal last_report
            now, new_stage = time.monotonic(), stage != job.stage
            job.advance(stage, done, total, now)
            if not quiet and (new_stage or now - last_report > PROGRESS_INTERVAL):
                last_report = now
                self.post(self.changed.emit)

        def on_sweep(number: int, energy: float) -> None:
            job.sweeps = number
            if not quiet:
                self.post(partial(self.swept.emit, number, energy))
                self.post(self.changed.emit)

        def finish(result: Any, error: BaseException | None) -> None:
            if job not in self.running:  # abandoned by ``stop_all``
                return
            self.running.remove(job)
            if error is None and not job.cancelled:
                if on_done:
                    on_done(result)
            elif on_stopped:
                on_stopped(error or Cancelled("Cancelled."))
            if error is not None and not isinstance(error, Cancelled):
                if on_error and not job.cancelled:
                    on_error(error)
                elif not (on_error and isinstance(error, SwarmError)):
                    self.failed.emit(title, error)
            if not quiet:
                self.changed.emit()

        def run() -> None:
            try:
                self.post(partial(finish, work(job.control), None))
            except Exception as error:
                self.post(partial(finish, None, error))

        job.control = Control(on_progress, lambda text: self.post(partial(self.warned.emit, text)), on_sweep)
        if paused:
            job.control.pause()
        self.running.append(job)
        job.future = (self._urgent_pool if urgent else self._heavy_pool).submit(run)
        if not quiet:
            self.changed.emit()
        return job

    def cancel_all(self) -> None:
        for job in self.running:
            job.cancel()

    def stop_all(self) -> None:
        """Cancel every job, wait for its thread, and drop what it returns."""
        self.cancel_all()
        self.running = []
        self._urgent_pool.shutdown()
        self._heavy_pool.shutdown()
        self._make_pools()
        self.changed.emit()

    def _make_pools(self) -> None:
        self._urgent_pool = ThreadPoolExecutor(MOST_THREADS, "swarmscope")
        self._heavy_pool = ThreadPoolExecutor(MOST_THREADS, "swarmscope heavy", initializer=_give_way)

    def _call(self, call: Callable[[], object]) -> None:
        call()


class LatestJob:
    """Quiet work of which only the newest request matters: one runs, and at most one waits."""

    def __init__(
        self, jobs: Jobs, title: str, on_error: Callable[[BaseException], object] | None = None
    ) -> None:
        self._jobs, self._title, self._on_error = jobs, title, on_error
        self._job: Job | None = None
        self._waiting: tuple[Callable[[], Any], Callable[[Any], object]] | None = None

    @property
    def busy(self) -> bool:
        return self._job in self._jobs.running

    def request(self, work: Callable[[], Any], on_done: Callable[[Any], object]) -> None:
        self._waiting = (work, on_done)
        self._start_waiting()

    def _start_waiting(self) -> None:
        if self._waiting is None or self.busy:
            return
        (work, on_done), self._waiting = self._waiting, None

        def done(result: Any) -> None:
            on_done(result)
            self._start_waiting()

        self._job = self._jobs.start(
            self._title,
            lambda _: work(),
            done,
            quiet=True,
            urgent=True,
            on_stopped=lambda _: self._start_waiting(),
            on_error=self._on_error,
        )
