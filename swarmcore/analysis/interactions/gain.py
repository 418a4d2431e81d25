"""The neighbour gain: how much better a hidden element is predicted with its neighbours than without."""

import math
from dataclasses import asdict, astuple, dataclass, field, replace
from typing import Any

import numpy as np

from swarmcore.analysis.interactions.horizons import Clock
from swarmcore.analysis.measures.base import once_per_results
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.dynamics.prediction.cases import Cases
from swarmcore.dynamics.prediction.excerpt import Excerpt, divide
from swarmcore.dynamics.prediction.predictor import Alone, Response, WithNeighbours
from swarmcore.dynamics.prediction.regression import Estimate, Jackknife
from swarmcore.dynamics.prediction.tuning import TUNING, PredictionTuning
from swarmcore.results import Results
from swarmcore.runtime.control import Control, Quiet
from swarmcore.runtime.workers import one_blas_thread

METHODS = ("with_neighbours", "alone", "no_motion", "repeating", "interpolating")
NO_ERROR = 0.01  # pixels: less is rounding, and no neighbour can improve on it
FEWEST_STARTS = 4  # frames in which a case begins
_MOST_EXCERPTS = 4
_LEAST_HORIZONS = 2  # over which the cases must begin
_FOR_ALL_HORIZONS = 1.35  # takes a 95% interval to one that holds for six at once


@dataclass(frozen=True, eq=False)
class NeighbourGain(Table):
    """One minus the error with neighbours over the error alone, with its 95% interval. NaN if unknown.

    The interval lies above 0 only if the neighbours also do better than the same ones at another time.
    """

    value: float
    low: float
    high: float
    forecast: Array  # by METHODS, the mean distance from the truth in the last hidden frame
    gap: Array  # the same over all the hidden frames, when the element is seen again after them
    counts: tuple[int, int]  # the hidden stretches of each
    unit: str
    frames: int  # the horizon
    clock: Clock
    past: Estimate = field(default_factory=Estimate)  # from what neighbours did before it was hidden
    shifted: Estimate = field(default_factory=Estimate)  # the null: from the same animals at another time
    obstacle: str = ""  # why there is no gain
    edited: bool = False  # whether hand-set weights had a part in it
    shortfall: float = 0.0  # how many more frames it would take to tell, if these do not
    slight: float = TUNING.slight_gain

    @property
    def header(self) -> list[str]:
        errors = [f"{method} ({self.unit})" for method in METHODS]
        return ["task", *errors, "cases", "gain", "low", "high", "past", "past_low", "past_high", "shifted"]

    @property
    def rows(self) -> list[list[Any]]:
        gains = self.value, self.low, self.high, *astuple(self.past), self.shifted.value
        return [
            ["forecast", *map(_number, self.forecast), self.counts[0], *map(_number, gains)],
            ["gap", *map(_number, self.gap), self.counts[1], *[None] * len(gains)],
        ]

    @property
    def verdict(self) -> str:
        """Whether neighbours matter in this clip, in words."""
        if self.obstacle:
            return f"Whether neighbours matter cannot be told: {self.obstacle}."
        if self.low > 0 and not self.shortfall:
            finding = f"Neighbours matter{' only slightly' * (self.value < self.slight)} in this clip"
        elif self.shortfall:
            finding = "This clip is too short or too varied to tell whether neighbours matter"
        else:
            finding = "Neighbours do not help to predict an element in this clip"
        text = (
            f"{finding}{', with the weights as edited' * self.edited}: the neighbour gain at "
            f"{self.clock.words(self.frames)} is {Estimate(self.value, self.low, self.high).words()}, "
            f"and {self.shifted.value:z.2f} with the same animals shifted in time."
        ).replace(" -", " −")
        if self.shortfall:
            return f"{text} It needs about {self.clock.roughly(self.shortfall)} more."
        if self.low > 0 and self.past.low > 0:
            return f"{text} Their past alone gives {self.past.words()}."
        if self.low > 0:
            return f"{text} Their past alone shows no gain, so they may only be moving together."
        return text

    def as_json(self) -> dict[str, Any]:
        errors = {row[0]: dict(zip((*METHODS, "cases"), row[1:], strict=False)) for row in self.rows}
        whole, past, shifted = (
            {name: _number(value) for name, value in asdict(one).items()}
            for one in (Estimate(self.value, self.low, self.high), self.past, self.shifted)
        )
        named = {"frames": self.frames, "seconds": self.clock.seconds(self.frames), "unit": self.unit}
        return whole | named | {"verdict": self.verdict, "past": past, "shifted": shifted} | errors


@one_blas_thread()
def neighbour_gain(
    results: Results,
    control: Control,
    horizon: int | str | None = None,
    tuning: PredictionTuning = TUNING,
    gaps: bool = True,
) -> NeighbourGain:
    """Hide each element for a ``horizon``, and predict it by coefficients from other times. Blocks."""
    clock = Clock.of(results)
    length = tuning.horizon if horizon is None else clock.frames(horizon)
    parts = divide(results.tracks, tuning, tuning.judged_rows)
    parts = parts[:: -(-len(parts) // _MOST_EXCERPTS) or 1]
    forecasts, bridged = [np.empty((len(METHODS) + 3, 0))], [np.empty((len(METHODS), 0))]
    frames, elements, stretches, accompanied, edited = [np.empty(0, int)], [], 0, False, False
    for done, part in enumerate(parts):
        control.progress("Hiding elements", done, len(parts))
        excerpt = Excerpt(results, part, length, tuning)
        cases = Cases.sample(excerpt, length, False, most=max(tuning.judged_cases // len(parts), 1))
        if len(np.unique(cases.frame)) < (FEWEST_STARTS if len(parts) > 1 else 1):
            continue
        errors, by_hand, has_company = _forecast_errors(replace(cases, end_only=True), control)
        forecasts.append(errors)
        frames.append(cases.frame)
        elements.append(excerpt.elements[cases.track])
        stretches, accompanied, edited = (
            stretches + cases.stretches,
            accompanied | has_company,
            edited | by_hand,
        )
        if gaps and len(across := Cases.sample(excerpt, length, both_ends=True)):
            alone = Alone(across)
            bridged.append(_errors(alone, WithNeighbours(alone, across.company()).fitted).mean(axis=2))
    forecast, gap, units = np.hstack(forecasts), np.hstack(bridged), results.units
    ahead, between = (
        e[: len(METHODS)].mean(axis=1) * units.per_pixel if e.size else np.full(len(METHODS), np.nan)
        for e in (forecast, gap)
    )
    counts = forecast.shape[1], gap.shape[1]
    found = NeighbourGain(math.nan, math.nan, math.nan, ahead, between, counts, units.length, length, clock)
    if len(np.unique(np.concatenate(frames))) < FEWEST_STARTS:
        needed = length + FEWEST_STARTS + 1
        short = f"{'the clip is' if len(results.frames) < needed else 'the tracks are'} too short"
        return replace(found, obstacle=f"{short}, as no element is followed for {needed} frames in a row")
    if not accompanied:
        return replace(found, obstacle="no element has a neighbour")
    jackknife = Jackknife(np.concatenate(frames), np.concatenate(elements), length)
    helped, unhelped, *_, shifted, past, shifted_past = forecast + NO_ERROR
    whole = jackknife.gain(helped, unhelped, shifted)
    # The interval needs blocks of time that share little, or it is too narrow.
    lacking = max(_LEAST_HORIZONS * length - int(np.ptp(np.concatenate(frames))) - 1, 0)
    return replace(
        found,
        **asdict(whole),
        past=jackknife.gain(past, unhelped, shifted_past),
        shifted=jackknife.gain(shifted, unhelped),
        edited=edited,
        shortfall=max(shortfall(whole, stretches, sum(map(len, parts)), tuning), lacking),
        slight=tuning.slight_gain,
    )


def shortfall(gain: Estimate, stretches: int, frames: int, tuning: PredictionTuning) -> float:
    """The further frames that would show a gain, or that there is none of any use; 0 if these do.

    An interval narrows with the root of the length.
    """
    if gain.low > 0:
        return 0.0
    factor = tuning.enough_stretches / stretches
    if gain.high >= tuning.slight_gain:
        margin, seen = gain.high - max(gain.value, 0), max(gain.value, 0)
        factor = max(factor, (margin / max(seen, tuning.slight_gain - seen)) ** 2, 1.5)
    return frames * max(factor - 1, 0)


def _forecast_errors(cases: Cases, control: Control) -> tuple[Array, bool, bool]:
    """(methods + 3, n) errors, and whether any edge is set by hand, and whether there is any edge.

    After METHODS come those with shifted neighbours, with the neighbours' past, and with the shifted past.
    """
    alone, company, found = Alone(cases), cases.company(), []
    for others in (company, cases.strangers()):
        control.check()
        model = WithNeighbours(alone, others)
        features, left = model.reactions.past(others.weight), alone.misses
        if alone.bends:
            left = left - Response(alone, features, left).predict(features, cases.frame)
        found.append((model.fitted, np.abs(left)))
    (helped, past), (shifted, shifted_past) = found
    errors = np.vstack([_errors(alone, helped), [np.abs(shifted - cases.truth), past, shifted_past]])
    return errors[..., -1], bool(company.edited.any()), bool(company.seen.present.any())


def _errors(alone: Alone, helped: Array) -> Array:
    """(methods, n, steps) distances from the truth."""
    cases = alone.cases
    repeating = cases.start + cases.excerpt.velocities(cases.track, cases.frame, [1]) * cases.steps
    straight = cases.baseline if cases.both_ends else np.nan
    # With one fold there is no other time to learn from, and a fit would be scored on its own cases.
    learned = (helped, alone.fitted) if len(alone.folds) > 1 else (cases.baseline,) * 2
    return np.abs(np.array(np.broadcast_arrays(*learned, cases.start, repeating, straight)) - cases.truth)


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


@dataclass(frozen=True, eq=False)
class GainCurve(Table):
    """The neighbour gain at each of several horizons."""

    gains: list[NeighbourGain]
    clock: Clock

    @property
    def header(self) -> list[str]:
        kinds = "Gain", "From their past", "Shifted in time"
        ends = [f"{kind}{end}" for kind in kinds for end in ("", ", low", ", high")]
        return [f"Horizon ({self.clock.unit})", "Frames", *ends]

    @property
    def rows(self) -> list[list[Any]]:
        return [
            [
                g.frames * self.clock.step,
                g.frames,
                g.value,
                g.low,
                g.high,
                *astuple(g.past),
                *astuple(g.shifted),
            ]
            for g in self.gains
            if not g.obstacle
        ]

    @property
    def verdict(self) -> str:
        """That of the horizon with the surest gain; where none has any, that of the lowest upper limit."""
        known = [gain for gain in self.gains if not gain.obstacle] or self.gains
        best = max(known, key=lambda gain: (max(gain.low, 0) * (not gain.shortfall), -gain.high))
        if len(known) == 1 or not best.low > 0 or best.shortfall:
            return best.verdict
        if best.value > _FOR_ALL_HORIZONS * (best.value - best.low):
            return (
                f"{best.verdict} That is the surest of {len(known)} horizons, and holds despite the choice."
            )
        gain = Estimate(best.value, best.low, best.high).words()
        return (
            f"Whether neighbours matter is not certain. The gain at {self.clock.words(best.frames)} is "
            f"{gain}, but the best of {len(known)} horizons can do as well by chance."
        )


@once_per_results
def gain_curve(results: Results, control: Control | None = None) -> GainCurve:
    """At horizons that double up to about 2 s, or as far as the tracks reach. Blocks."""
    control, clock, gains = control or Control(), Clock.of(results), list[NeighbourGain]()
    horizons, quick = clock.horizons(), replace(TUNING, judged_cases=TUNING.judged_cases // 2)
    for done, horizon in enumerate(horizons):
        control.progress("Trying horizons", done, len(horizons))
        gains.append(neighbour_gain(results, Quiet(control), horizon, quick, gaps=False))
        if gains[-1].obstacle:
            break
    return GainCurve(gains, clock)
