"""Progress, warnings, pausing and cancellation of a long job, and the time that it has left."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from swarmcore.core.errors import Cancelled

# The stages in order, with their usual times over that of the first. The last includes the groups.
COSTS = {
    "Finding elements": 1.0,
    "Separating elements": 0.2,
    "Naming elements": 0.12,
    "Measuring shapes": 0.3,
    "Fitting motion": 0.1,
}
_SAME_STAGE = {"Reading masks": "Naming elements"}


_STAGES = list(COSTS)
_LAST = len(COSTS) - 1
_LEAST_SECONDS = 1.0  # by which to judge a pace


class TimeLeft:
    """Follows a job that goes through the stages once for each of ``passes``, given as numbers of frames.

    Stages to come are reckoned from the pace so far, or from what they took in an earlier pass. Time
    spent under another name counts towards the stage before it.
    """

    def __init__(self, passes: Sequence[int], now: float) -> None:
        self._passes = list(passes)
        self._first_pass = True
        self._measured: dict[int, float] = {}  # seconds for a frame, by stage
        self._preparing = 0.0  # seconds before a pass's first stage
        self._seconds = self._work = 0.0  # of the stages that are over
        self._begin(-1, 0, now)

    def next_pass(self, now: float) -> None:
        self._end_stage(now)
        del self._passes[0]
        if self._first_pass:  # much of its time went on loading and compiling
            self._measured, self._first_pass = {}, False
            self._seconds, self._work = self._seconds / 10, self._work / 10
        self._begin(-1, 0, now)

    def note(self, name: str, done: int, total: int, now: float) -> None:
        name = _SAME_STAGE.get(name, name).partition(" (")[0]
        if name not in COSTS or (stage := _STAGES.index(name)) < self._stage:
            return
        share = done / max(total, 1)
        if stage > self._stage:
            self._end_stage(now)
            self._begin(stage, share, now)
        self._share = share

    def seconds_left(self, now: float) -> float | None:
        """None until there is a pace to go by."""
        frames, stage, spent = self._passes[0], self._stage, now - self._began
        seconds, work = self._seconds + spent * (0 <= stage < _LAST), self._work + self._work_done()
        if not work or (self._first_pass and seconds < _LEAST_SECONDS):
            return None
        rates = [self._measured.get(n, cost * seconds / work) for n, cost in enumerate(COSTS.values())]
        if stage < 0:
            present = max(self._preparing - spent, 0)
        elif stage == _LAST:  # it counts sweeps, and seldom needs them all
            present = max(rates[stage] * frames - spent, spent / 4)
        else:
            if spent >= _LEAST_SECONDS and self._work_done():
                rates[stage] = spent / (frames * (self._share - self._first_share))
            present = rates[stage] * frames * (1 - self._share)
        later = sum(self._preparing + sum(rates) * more for more in self._passes[1:])
        return present + sum(rates[stage + 1 :]) * frames + later

    def _begin(self, stage: int, share: float, now: float) -> None:
        self._stage, self._began = stage, now
        self._first_share = self._share = share  # a resumed stage begins part of the way through

    def _work_done(self) -> float:
        if not 0 <= self._stage < _LAST:
            return 0.0
        return COSTS[_STAGES[self._stage]] * self._passes[0] * max(self._share - self._first_share, 0)

    def _end_stage(self, now: float) -> None:
        spent, work = now - self._began, self._work_done()
        if self._stage < 0:
            self._preparing = spent
        elif work:
            self._seconds, self._work = self._seconds + spent, self._work + work
            self._measured[self._stage] = spent * COSTS[_STAGES[self._stage]] / work
        elif self._stage == _LAST:
            self._measured[self._stage] = spent / self._passes[0]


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
        """Make the job raise ``Cancelled`` at its next check."""
        with self._changed:
            self._cancelled = True
            self._changed.notify_all()

    def pause(self) -> None:
        """Hold ICM at the end of its current sweep."""
        with self._changed:
            self._paused, self._steps = True, 0

    def resume(self) -> None:
        """Let a paused ICM go on."""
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


class Quiet(Control):
    """Follows another control's cancellation and passes nothing back to it."""

    def __init__(self, outer: Control) -> None:
        super().__init__()
        self._outer = outer

    def check(self) -> None:
        self._outer.check()
