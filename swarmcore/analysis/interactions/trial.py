"""The test of a neighbourhood: how well the past of its members predicts an element's next move."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from swarmcore.analysis.interactions.gain import FEWEST_STARTS, NO_ERROR
from swarmcore.analysis.interactions.horizons import Clock
from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array
from swarmcore.dynamics.crowd import Surroundings
from swarmcore.dynamics.prediction.bases import Reactions
from swarmcore.dynamics.prediction.cases import Cases
from swarmcore.dynamics.prediction.excerpt import Excerpt, divide
from swarmcore.dynamics.prediction.predictor import Alone, Response
from swarmcore.dynamics.prediction.regression import Estimate, Jackknife, robust_weights
from swarmcore.dynamics.prediction.tuning import TUNING, PredictionTuning
from swarmcore.dynamics.rules import (
    RULE_NAMES,
    NeighbourRule,
)
from swarmcore.results import Results
from swarmcore.runtime.control import Control
from swarmcore.runtime.workers import one_blas_thread

OWN = "Yours"
_NEGLIGIBLE = 5e-4  # of the error: two fits that both found nothing differ by less, however surely
_CLEAR = 1.4  # a gain over its margin, beyond which it is no chance at any of the horizons that are tried


@dataclass(frozen=True, eq=False)
class Entry:
    """A neighbourhood's (n,) held-out errors in pixels: with the real others, and with the shifted."""

    name: str
    rule: NeighbourRule | None
    size: str
    errors: Array
    shifted: Array
    sizes_alike: str = ""


@dataclass(frozen=True)
class Score:
    name: str
    rule: NeighbourRule | None
    size: str  # in words
    error: Estimate  # in the project's unit of length
    gain: Estimate
    shifted: float  # the gain from the same animals at another time
    behind: Estimate  # its error less the first's, over the error alone
    sizes_alike: str = ""  # the sizes that cannot be told from its own

    @property
    def title(self) -> str:
        return self.name + (f" ({self.size})" if self.size else "")

    @property
    def ties(self) -> bool:
        """Whether it cannot be told from the first."""
        return self.behind.low <= _NEGLIGIBLE


class Trial:
    """The hidden stretches of a clip, and what each element's own past and place leave unexplained in them.

    It holds while the tracks are the same, and then scores a rule in a few hundredths of a second.
    """

    @one_blas_thread()
    def __init__(
        self,
        results: Results,
        control: Control,
        horizon: int | str | None = None,
        tuning: PredictionTuning = TUNING,
    ) -> None:
        self.clock, self.units, self.tuning = Clock.of(results), results.units, tuning
        if results.tracks.counts.max(initial=0) < 2:
            raise SwarmError("Who reacts to whom cannot be told: no element has a neighbour.")
        parts = divide(results.tracks, tuning, tuning.judged_rows)
        length = 0 if horizon is None else self.clock.frames(horizon)
        self.excerpt = Excerpt(results, parts[len(parts) // 2], length or self.clock.longest, tuning)
        self.cases = cases = self._cases(length or self._reaction_time(control), tuning.judged_cases)
        if len(np.unique(cases.frame)) < FEWEST_STARTS or cases.stretches < tuning.least_stretches:
            more = len(self.excerpt.frames) * max(tuning.enough_stretches / max(cases.stretches, 1) - 1, 1)
            raise SwarmError(
                f"The tracks are too short to tell who reacts to whom {self.clock.words(cases.length)} "
                f"ahead. The clip needs about {self.clock.roughly(more)} more."
            )
        control.check()
        self.alone = Alone(cases)
        self.misses, self._weights = self.alone.misses, robust_weights(self.alone.misses)
        self.unhelped = np.abs(self.misses[:, 0]) + NO_ERROR
        self.jackknife = Jackknife(cases.frame, self.excerpt.elements[cases.track], cases.length)
        self._errors: dict[NeighbourRule, Array] = {}

    @cached_property
    def real(self) -> Reactions:
        return self.reactions(self.excerpt.around(self.cases.rows))

    @cached_property
    def shifted(self) -> Reactions:
        frames = self.excerpt.at_another_time(self.cases.frame)
        return self.reactions(self.excerpt.around(self.cases.rows, frames=frames))

    def reactions(self, seen: Surroundings) -> Reactions:
        return Reactions(self.cases, seen, self.alone.travel)

    def response(self, features: Array) -> Response:
        return Response(self.alone, features, self.misses, self._weights)

    def errors(self, reactions: Reactions, weights: Array) -> Array:
        """(n,) held out, in pixels."""
        features = reactions.past(weights)
        left = self.misses - self.response(features).predict(features, self.cases.frame)
        return np.abs(left[:, 0]) + NO_ERROR

    def errors_of(self, rule: NeighbourRule) -> Array:
        if rule not in self._errors:
            self._errors[rule] = self.errors(self.real, rule.weights(self.real.seen))
        return self._errors[rule]

    @one_blas_thread()
    def own(self, results: Results, rule: NeighbourRule | None = None) -> Entry:
        """The edits of ``results``, which has this trial's tracks, on top of its own rule or another."""
        rule = rule or NeighbourRule.of(results)
        company = self.cases.company(results, rule)
        size = RULE_NAMES[rule.kind], rule.size(self.units.per_pixel, self.units.length)
        words = ", ".join(filter(None, (*size, "edited" * bool(company.edited.any()))))
        return self.entry(
            rule, self.errors(self.reactions(company.seen), company.weight), name=OWN, size=words
        )

    def comparison(self, results: Results, rule: NeighbourRule, before: NeighbourRule) -> str:
        """How ``rule`` does under the edits of ``results``, beside the rule ``before`` it, in words."""
        now, was = self.own(results, rule), self.own(results, before)
        score = self.score(now, was)
        change = (
            "better than"
            if score.behind.high < -_NEGLIGIBLE
            else "not told from"
            if score.ties
            else "worse than"
        )
        names = [one.describe(self.units.per_pixel, self.units.length) for one in (rule, before)]
        return (
            f"{names[0]}: the gain {self.clock.words(self.cases.length)} ahead is {score.gain.words(3)}, "
            f"{change} {names[1]}."
        )

    def entry(self, rule: NeighbourRule, errors: Array, **changes: Any) -> Entry:
        shifted = self.errors(self.shifted, rule.weights(self.shifted.seen))
        size = rule.size(self.units.per_pixel, self.units.length)
        return replace(Entry(RULE_NAMES[rule.kind], rule, size, errors, shifted), **changes)

    def score(self, entry: Entry, first: Entry) -> Score:
        error = self.jackknife.ratio(entry.errors * self.units.per_pixel, np.ones(len(entry.errors)))
        gain = self.jackknife.gain(entry.errors, self.unhelped, entry.shifted)
        gain = gain if entry.rule else Estimate(0.0, 0.0, 0.0)
        rule = entry.rule and replace(entry.rule, file_step=self.units.file_step)
        behind = self.jackknife.ratio(entry.errors - first.errors, self.unhelped)
        shifted = float(1 - entry.shifted.sum() / self.unhelped.sum())
        return Score(entry.name, rule, entry.size, error, gain, shifted, behind, entry.sizes_alike)

    def _cases(self, length: int, most: int) -> Cases:
        return replace(Cases.sample(self.excerpt, length, False, most=most), end_only=True)

    def _reaction_time(self, control: Control) -> int:
        """The shortest horizon with a nearly surest gain. Later, the neighbours' neighbours count too."""
        gains: dict[int, float] = {}
        horizons = sorted({1, *self.clock.horizons()[:-1]})
        for done, length in enumerate(horizons):
            control.progress("Finding the time to react", done, len(horizons))
            cases = self._cases(length, self.tuning.judged_cases // 3)
            if len(np.unique(cases.frame)) < FEWEST_STARTS or cases.stretches < self.tuning.enough_stretches:
                break
            alone, seen = Alone(cases, hinges=(24, 48)), self.excerpt.around(cases.rows, 6)
            features = Reactions(cases, seen, alone.travel).past(seen.voronoi)
            left = alone.misses - Response(alone, features, alone.misses).predict(features, cases.frame)
            jackknife = Jackknife(cases.frame, cases.track, length)
            unhelped = np.abs(alone.misses[:, 0]) + NO_ERROR
            gain = jackknife.ratio(unhelped - np.abs(left[:, 0]) - NO_ERROR, unhelped)
            gains[length] = gain.value / (gain.high - gain.value)
        if max(gains.values(), default=0) <= _CLEAR:
            return min(self.tuning.horizon, max(gains, default=1))
        return next(
            length for length, sureness in gains.items() if sureness >= max(0.6 * max(gains.values()), _CLEAR)
        )
