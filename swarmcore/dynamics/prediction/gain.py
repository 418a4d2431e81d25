"""The neighbour gain: how much better a hidden element is predicted with its neighbours than without."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.dynamics.prediction.cases import Cases
from swarmcore.dynamics.prediction.excerpt import Excerpt, PredictionInput, divide
from swarmcore.dynamics.prediction.predictor import Predictor
from swarmcore.dynamics.prediction.tuning import TUNING, PredictionTuning
from swarmcore.runtime.control import Control

METHODS = ("with_neighbours", "alone", "no_motion", "repeating", "interpolating")
_MOST_EXCERPTS, _FOLDS, _MOST_BLOCKS = 8, 4, 20
_NO_ERROR = 0.01  # pixels: less is rounding, and no neighbour can improve on it


@dataclass(frozen=True, eq=False)
class NeighbourGain(Table):
    """One minus the error with neighbours over the error alone, with its 95% interval. NaN if unknown."""

    value: float
    low: float
    high: float
    forecast: Array  # by METHODS, the mean distance from the truth in the last hidden frame
    gap: Array  # the same over all the hidden frames, when the element is seen again after them
    counts: tuple[int, int]  # the hidden stretches of each
    unit: str = "px"
    obstacle: str = ""  # why there is no gain
    edited: bool = False  # whether hand-set weights had a part in it
    frames: int = PredictionTuning.horizon
    slight: float = PredictionTuning.slight_gain

    @property
    def header(self) -> list[str]:
        return ["task", *(f"{method} ({self.unit})" for method in METHODS), "cases", "gain", "low", "high"]

    @property
    def rows(self) -> list[list[Any]]:
        return [
            [
                "forecast",
                *map(_number, self.forecast),
                self.counts[0],
                *map(_number, (self.value, self.low, self.high)),
            ],
            ["gap", *map(_number, self.gap), self.counts[1], None, None, None],
        ]

    @property
    def verdict(self) -> str:
        """Whether neighbours matter in this clip, in words."""
        if self.obstacle:
            return f"Whether neighbours matter cannot be told: {self.obstacle}."
        if self.low > 0 and self.value >= self.slight:
            finding = "Neighbours matter in this clip"
        elif self.low > 0:
            finding = "Neighbours matter only slightly in this clip"
        elif self.high < self.slight:
            finding = "Neighbours do not help to predict an element in this clip"
        else:
            finding = "This clip is too short or too varied to tell whether neighbours matter"
        figures = f"{self.value:z.2f} (95% interval {self.low:z.2f} to {self.high:z.2f})".replace("-", "−")
        if self.edited:
            finding += ", with the weights as edited"
        return f"{finding}: the neighbour gain at {self.frames} frames is {figures}."

    def as_json(self) -> dict[str, Any]:
        errors = {row[0]: dict(zip((*METHODS, "cases"), row[1:-3], strict=True)) for row in self.rows}
        interval = {name: _number(getattr(self, name)) for name in ("value", "low", "high")}
        return interval | {"frames": self.frames, "verdict": self.verdict, "unit": self.unit} | errors


def neighbour_gain(
    clip: PredictionInput,
    control: Control,
    per_pixel: float = 1.0,
    unit: str = "px",
    tuning: PredictionTuning = TUNING,
) -> NeighbourGain:
    """Hide each element in turn, and predict it by coefficients learned in other frames. Blocks."""
    parts = divide(clip.tracks, tuning)
    parts = parts[:: -(-len(parts) // _MOST_EXCERPTS) or 1]
    nothing = np.empty((len(METHODS) + 1, 0))
    forecasts, gaps, frames, elements, accompanied = [nothing], [nothing], [], [], False
    edited = False
    for done, part in enumerate(parts):
        control.progress("Hiding elements", done, len(parts))
        excerpt = Excerpt(clip, part, tuning=tuning)
        cases = Cases.sample(excerpt, tuning.horizon, both_ends=False)
        forecasts.append(_errors(cases, control)[..., -1])
        gaps.append(_errors(Cases.sample(excerpt, tuning.horizon, both_ends=True), control).mean(axis=2))
        frames.append(cases.frame)
        elements.append(excerpt.elements[cases.track])
        edited = edited or any(clip.observed[t].neighbours.edited.any() for t in set(cases.frame.tolist()))
        accompanied |= bool(len(cases.company.case))
    forecast, gap = np.hstack(forecasts), np.hstack(gaps)
    interval, obstacle = (math.nan,) * 3, ""
    if not frames or len(np.unique(np.concatenate(frames))) < _FOLDS:
        obstacle = f"no element is followed for {tuning.horizon + _FOLDS + 1} frames in a row"
    elif not accompanied:
        obstacle = "no element has a neighbour"
    else:
        interval = _interval(forecast, np.concatenate(frames), np.concatenate(elements), tuning.horizon)
    means = (
        e[:-1].mean(axis=1) * per_pixel if e.size else np.full(len(METHODS), np.nan) for e in (forecast, gap)
    )
    return NeighbourGain(
        *interval,
        next(means),
        next(means),
        (forecast.shape[1], gap.shape[1]),
        unit,
        obstacle,
        edited,
        tuning.horizon,
        tuning.slight_gain,
    )


def _errors(cases: Cases, control: Control) -> Array:
    """(methods + 1, n, length) distances from the truth. The last is with neighbours, but not held out."""
    paths = np.full((len(METHODS) + 1, len(cases), cases.length), np.nan, complex)
    for starts in filter(len, np.array_split(np.unique(cases.frame), _FOLDS)):
        control.check()
        tested = (cases.frame >= starts[0]) & (cases.frame <= starts[-1])
        apart = (cases.frame < starts[0] - cases.length) | (cases.frame > starts[-1] + cases.length)
        # In a very short clip every stretch overlaps the tested ones.
        predictor = Predictor.fit(cases, apart if 4 * apart.sum() >= len(cases) else ~tested)
        paths[0, tested] = predictor.with_neighbours(cases)[tested]
        paths[1, tested] = predictor.alone(cases)[tested]
    paths[2] = cases.start
    paths[3] = cases.start + cases.excerpt.velocities(cases.track, cases.frame)[:, :1] * cases.steps
    if cases.both_ends:
        paths[4] = cases.baseline
    everything = Predictor.fit(cases)
    errors = np.abs(paths - cases.truth)
    helped, alone = (
        np.abs(p - cases.truth) for p in (everything.with_neighbours(cases), everything.alone(cases))
    )
    errors[-1] = errors[1] + helped - alone
    return errors


def _interval(errors: Array, frames: Array, elements: Array, horizon: int) -> tuple[float, float, float]:
    """The gain and its interval. Cases that share an element or a time are not independent.

    So the variance is that of a jackknife over blocks of time, plus that of one over elements.
    """
    helped, alone, hopeful = errors[[0, 1, -1]] + _NO_ERROR
    value = 1 - helped.sum() / alone.sum()
    starts, order = np.unique(frames, return_inverse=True)
    blocks = np.clip((starts[-1] - starts[0]) // (2 * horizon), 3, _MOST_BLOCKS)
    variances, freedoms = [], []
    for cluster in (order * blocks // len(starts), np.unique(elements, return_inverse=True)[1]):
        if count := cluster.max():  # one less than the number of clusters
            without = [part.sum() - np.bincount(cluster, part) for part in (helped, alone)]
            variances.append(count * np.var(without[0] / without[1]) + 1e-18)
            freedoms.append(count)
    freedom = sum(variances) ** 2 / np.sum(np.square(variances) / freedoms)  # Welch and Satterthwaite
    margin = float(stdtrit(freedom, 0.975)) * math.sqrt(sum(variances))
    # Learning from a part of the clip costs a little, so the upper end starts from the gain without that.
    best = max(value, 1 - hopeful.sum() / alone.sum())
    return float(value), float(value - margin), min(float(best + margin), 1.0)


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
