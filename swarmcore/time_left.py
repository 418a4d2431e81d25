"""The time left in a whole analysis, and not only in its present stage."""

from collections.abc import Sequence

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
