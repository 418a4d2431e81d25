"""Neighbourhood rules, ranked by how well the neighbours that each chooses predict an element's next move.

Only the neighbours' past is used: what they do at the same time cannot be what the element reacts to.
"""

from collections.abc import Iterable
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from swarmcore.analysis.interactions.gain import shortfall
from swarmcore.analysis.interactions.horizons import Clock
from swarmcore.analysis.interactions.learning import learn_weights
from swarmcore.analysis.interactions.trial import Entry, Score, Trial
from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.dynamics.crowd import MOST_NEIGHBOURS
from swarmcore.dynamics.rules import (
    RULE_NAMES,
    NeighbourRule,
)
from swarmcore.results import Results
from swarmcore.runtime.control import Control
from swarmcore.runtime.workers import one_blas_thread

NONE = "No neighbours"
_COUNTS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24)
_BLIND_ANGLES = (60, 90, 120, 150, 180, 210, 240, 270, 300)  # with less, a view is all but a radius
_RANGES = 10  # tried at first; then finer ones round the best
_SURE = 0.995  # the level at which a rule must beat none, since the best of many is taken


@dataclass(frozen=True, eq=False)
class Scoreboard(Table):
    """``scores`` are in order of held-out error. While no rule is beyond chance, "No neighbours" is first."""

    scores: list[Score]
    frames: int  # the horizon
    clock: Clock
    unit: str
    shortfall: float  # how many more frames it would take to tell, if these do not

    @property
    def best(self) -> NeighbourRule | None:
        """The rule to prefer, or None if none is beyond chance."""
        return self.scores[0].rule

    def rule(self, kind: str = "best") -> NeighbourRule:
        """The rule of a ``kind``, such as "radius", at its best size."""
        wanted = (
            self.scores[:1] if kind == "best" else [s for s in self.scores if s.name == RULE_NAMES.get(kind)]
        )
        if not wanted or wanted[0].rule is None:
            raise SwarmError(self.verdict if wanted else f"There is no rule called {kind!r}.")
        return wanted[0].rule

    @property
    def header(self) -> list[str]:
        error = [f"Error{end} ({self.unit})" for end in ("", ", low", ", high")]
        gain = ["Gain", "Gain, low", "Gain, high", "Gain, shifted in time"]
        return [
            "Rank",
            "Rule",
            "Size",
            *error,
            *gain,
            "Told from the first",
            "Sizes alike",
            "Horizon (frames)",
        ]

    @property
    def rows(self) -> list[list[Any]]:
        return [
            [rank, s.name, s.size, *astuple(s.error), *(round(v, 5) for v in (*astuple(s.gain), s.shifted)),
             int(not s.ties), s.sizes_alike, self.frames]
            for rank, s in enumerate(self.scores, 1)
        ]  # fmt: skip

    @property
    def verdict(self) -> str:
        """A sentence for a paper."""
        first, ahead = self.scores[0], f"{self.clock.words(self.frames)} ahead"
        if first.rule is None:
            text = f"No neighbourhood rule predicted held-out movement {ahead} better than chance."
            more = f"it needs about {self.clock.roughly(self.shortfall)} more"
            return f"{text} The clip is too short to rule one out: {more}." if self.shortfall else text
        tied = [score.title for score in self.scores[1:] if score.ties]
        names = " or ".join(filter(None, (", ".join(tied[:-1]), *tied[-1:])))
        return (
            f"{first.title} predicted held-out movement {ahead} best, with a gain over no neighbours of "
            f"{first.gain.words(3)}, against {first.shifted:z.3f} for the same animals shifted in time. "
        ).replace(" -", " −") + (f"It cannot be told from {names}." if tied else "It beat every other rule.")


class Contest:
    """Every rule at its best size. ``scoreboard`` then ranks a project's own neighbourhood among them."""

    @one_blas_thread()
    def __init__(self, trial: Trial, control: Control) -> None:
        self.trial, self._control, self._done = trial, control, 0
        seen = trial.real.seen
        counts = [count for count in _COUNTS if count <= seen.present.shape[1]]
        # From where a fifth have a neighbour, to where a tenth have more than a rule can see.
        distances = seen.distance[seen.present[:, 0]]
        if not len(distances):
            raise SwarmError("Who reacts to whom cannot be told: no element has a neighbour.")
        farthest = np.where(np.isfinite(distances), distances, 0).max(axis=1)
        crowded = seen.present.shape[1] == MOST_NEIGHBOURS
        most = max(float(np.quantile(farthest, 0.25 if crowded else 0.95)), 1e-3)
        ranges = np.geomspace(max(np.quantile(distances[:, 0], 0.2), most / 100), most, _RANGES)
        self._step = float(ranges[1] / ranges[0])
        radii = self._refined([NeighbourRule("radius", reach=float(reach)) for reach in ranges])
        self._entries = [
            Entry(NONE, None, "", trial.unhelped, trial.unhelped),
            self._entry([NeighbourRule("voronoi")]),
            self._entry([NeighbourRule("nearest", count) for count in counts]),
            self._entry(radii),
            self._entry(self._views(ranges, self._best(radii).reach)),
        ]
        self._entries.append(self._learned(float(min(most, 3 * self._best(radii).reach))))
        del self._control

    def scoreboard(self, own: Entry) -> Scoreboard:
        trial, none, own = self.trial, self._entries[0], self._without_hindsight(own)
        ranked = sorted([*self._entries, own], key=lambda one: round(one.errors.sum() / none.errors.sum(), 5))
        sure = trial.jackknife.gain(ranked[0].errors, none.errors, ranked[0].shifted, _SURE)
        if sure.low <= 0:
            ranked = [none, *(entry for entry in ranked if entry is not none)]
        more = shortfall(sure, trial.cases.stretches, len(trial.excerpt.frames), trial.tuning)
        scores = [trial.score(entry, ranked[0]) for entry in ranked]
        return Scoreboard(scores, trial.cases.length, trial.clock, trial.units.length, more)

    def _without_hindsight(self, own: Entry) -> Entry:
        """A rule that was adopted from this contest was chosen on these cases, and loses what that gained."""
        for entry in self._entries:
            if own.rule and entry.rule and own.rule.as_settings() == self._as_adopted(entry.rule):
                return replace(own, errors=own.errors + entry.errors - self.trial.errors_of(own.rule))
        return own

    def _as_adopted(self, rule: NeighbourRule) -> dict[str, Any]:
        return replace(rule, file_step=self.trial.units.file_step).as_settings()

    def _best(self, rules: Iterable[NeighbourRule]) -> NeighbourRule:
        def total(rule: NeighbourRule) -> float:
            self._done += 1
            self._control.progress("Scoring the rules", min(self._done, 249), 250)
            return float(self.trial.errors_of(rule).sum())

        return min(rules, key=total)

    def _refined(self, rules: list[NeighbourRule]) -> list[NeighbourRule]:
        """With ever finer ranges either side of the best."""
        for power in (1 / 2, 1 / 4, 1 / 8):
            best = self._best(rules)
            rules = [*rules, *(replace(best, reach=best.reach * self._step ** (s * power)) for s in (-1, 1))]
        return rules

    def _views(self, ranges: Array, reach: float) -> list[NeighbourRule]:
        """Angle, hiding and range, each in turn."""
        start = NeighbourRule("view", reach=reach, hiding=False)
        rules = [replace(start, blind=blind) for blind in _BLIND_ANGLES]
        rules.append(replace(self._best(rules), hiding=True))
        best = self._best(rules)
        rules = self._refined([*rules, *(replace(best, reach=float(reach)) for reach in ranges[1:])])
        best = self._best(rules)
        angles = (best.blind + change for change in (-30, -15, 15, 30))
        rules += [replace(best, blind=blind) for blind in angles if _BLIND_ANGLES[0] <= blind <= 330]
        return [*rules, replace(best, hiding=not best.hiding)]

    def _entry(self, rules: list[NeighbourRule]) -> Entry:
        """Each fold is scored at the size that is best in the others, so that choosing earns nothing."""
        trial, best = self.trial, self._best(rules)
        errors, fold = np.array([trial.errors_of(r) for r in rules]), trial.alone.folds.of(trial.cases.frame)
        sums = np.array([np.bincount(fold, one) for one in errors])
        chosen = (sums.sum(axis=1, keepdims=True) - sums).argmin(axis=0)
        alike = [
            rule
            for rule, one in zip(rules, errors, strict=True)
            if trial.jackknife.ratio(one - trial.errors_of(best), trial.unhelped).low <= 0
        ]
        held_out = errors[chosen[fold], np.arange(len(fold))]
        return trial.entry(best, held_out, sizes_alike=self._span(alike))

    def _span(self, rules: list[NeighbourRule]) -> str:
        kind, units = rules[0].kind, self.trial.units

        def span(values: list[float], unit: str) -> str:
            ends = dict.fromkeys(f"{float(f'{value:.3g}'):g}" for value in (min(values), max(values)))
            return " to ".join(ends) + unit

        reach = span([rule.reach * units.per_pixel for rule in rules], f" {units.length}")
        return {
            "nearest": span([rule.count for rule in rules], ""),
            "radius": reach,
            "view": f"{reach}, {span([rule.blind for rule in rules], '° blind')}",
        }.get(kind, "")

    def _learned(self, reach: float) -> Entry:
        """Each half of the cases is scored with the weights that were learned from the other."""
        trial = self.trial
        early = trial.cases.frame < np.median(trial.cases.frame)
        halves = learn_weights(trial, reach, [~early, early], self._control)
        real, shifted = (
            trial.errors(some, np.where(early[:, None], *(rule.weights(some.seen) for rule in halves)))
            for some in (trial.real, trial.shifted)
        )
        both = np.sqrt(np.prod([rule.learned for rule in halves], axis=0))
        rule = NeighbourRule("learned", reach=reach, learned=tuple((both / both.max()).tolist()))
        return Entry(
            RULE_NAMES["learned"], rule, rule.size(trial.units.per_pixel, trial.units.length), real, shifted
        )


def scoreboard(results: Results, control: Control, horizon: int | str | None = None) -> Scoreboard:
    """Rank the rules and the project's own neighbourhood. The clip gives the default ``horizon``. Blocks."""
    trial = Trial(results, control, horizon)
    return Contest(trial, control).scoreboard(trial.own(results))
