"""Stretches of track to hide, and who stood next to each element when it was last seen."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from swarmcore.core.records import Array
from swarmcore.dynamics.crowd import MOST_NEIGHBOURS, Surroundings
from swarmcore.dynamics.prediction.excerpt import Excerpt, PredictionInput
from swarmcore.dynamics.rules import NeighbourRule

_BATCH = 8_192  # pairs whose agreement is found at a time


@dataclass(frozen=True, eq=False)
class Cases:
    """Each element is last seen in its ``frame``, and hidden for the next ``length``.

    With ``both_ends`` it is seen again after those, as across a gap; otherwise it is forecast.
    """

    excerpt: Excerpt
    track: Array
    frame: Array
    length: int
    both_ends: bool
    end_only: bool = False  # only the last hidden frame is predicted

    @classmethod
    def sample(
        cls, excerpt: Excerpt, length: int, both_ends: bool, track: int | None = None, most: int = 0
    ) -> "Cases":
        """Stretches whose truth is known, spread evenly over the excerpt: of every element, or of one."""
        rows, most = excerpt.rows_in(excerpt.frames), most or excerpt.tuning.most_cases
        if track is not None:
            rows = rows[excerpt.track[rows] == track]
        rows = rows[excerpt.unbroken(rows, length + both_ends)]
        starts = np.unique(excerpt.frame[rows])
        stride = max(len(rows) // most, len(starts) * excerpt.tuning.cases_per_frame // most, 1)
        rows = rows[np.isin(excerpt.frame[rows], starts[:: min(stride, len(starts) // 100 + 1)])]
        if len(rows) > most:
            rows = np.sort(np.random.default_rng(0).choice(rows, most, replace=False))
        return cls(excerpt, excerpt.track[rows], excerpt.frame[rows], length, both_ends)

    def __len__(self) -> int:
        return len(self.track)

    @property
    def steps(self) -> Array:
        return np.arange(self.length if self.end_only else 1, self.length + 1)

    @cached_property
    def rows(self) -> Array:
        return self.excerpt.row(self.track, self.frame)

    @cached_property
    def facing(self) -> Array:
        """(n, 1) the heading that turns an element's own frame into the floor's."""
        return self.excerpt.facing(self.rows)[:, None]

    @property
    def stretches(self) -> int:
        """How many of the cases do not overlap."""
        return len(np.unique(self.track * 2**32 + self.frame // self.length))

    @cached_property
    def truth(self) -> Array:
        """(n, steps) where each element really was."""
        return self.excerpt.place(self.track[:, None], self.frame[:, None] + self.steps)

    @cached_property
    def start(self) -> Array:
        return self.excerpt.place(self.track, self.frame)[:, None]

    @cached_property
    def baseline(self) -> Array:
        """(n, steps) the straight line between both ends, or else the place where it was last seen."""
        return self.start + self._chord * self.steps

    @cached_property
    def inputs(self) -> Array:
        """(n, k) how its velocity outside the hidden frames differs from the baseline's."""
        averages = list(self.excerpt.tuning.averages)
        while not self.both_ends and averages[-1] < self.length:
            averages.append(2 * averages[-1])
        sides = [self.excerpt.velocities(self.track, self.frame, averages)]
        if self.both_ends:
            sides.append(self.excerpt.velocities(self.track, self.frame + self.length + 1, averages, 1))
        return np.nan_to_num(np.hstack(sides) - self._chord)

    def company(self, clip: PredictionInput | None = None, rule: NeighbourRule | None = None) -> "Company":
        """The project's neighbours, in the last frame in which each is seen: later edges would give it away.

        Under a directed rule an element has only those that it attends to, and those that are set by hand.
        """
        excerpt, size = self.excerpt, len(self.excerpt.frame)
        rule = rule or NeighbourRule.of(clip or excerpt.clip)
        edges, case_of = excerpt.edges(np.unique(self.frame).tolist(), clip), np.full(size, -1)
        case_of[self.rows] = np.arange(len(self))
        case, other = case_of[edges.pairs[:, 0]], edges.pairs[:, 1]
        kept = (case >= 0) & (edges.edited | (rule.kind == "voronoi"))
        case, other, weights, edited = case[kept], other[kept], edges.weights[kept], edges.edited[kept]
        if rule.kind != "voronoi":
            seen = excerpt.around(self.rows, rule.candidates)
            by_hand = np.isin(np.arange(len(self))[:, None] * size + seen.row, case * size + other)
            more = np.nonzero(directed := rule.weights(seen) * ~by_hand)
            case, other = np.append(case, more[0]), np.append(other, seen.row[more])
            weights, edited = np.append(weights, directed[more]), np.pad(edited, (0, len(more[0])))
        return Company.of(self, case, other, weights, edited)

    def strangers(self) -> "Company":
        """The null: whom the project's rule would choose if all the others were as at another time."""
        rule = NeighbourRule.of(self.excerpt.clip)
        seen = self.excerpt.around(self.rows, rule.candidates, self.excerpt.at_another_time(self.frame))
        found = np.nonzero(weights := rule.weights(seen))
        return Company.of(self, found[0], seen.row[found], weights[found], np.zeros(len(found[0]), bool))

    @cached_property
    def _chord(self) -> Array:
        if not self.both_ends:
            return np.zeros((len(self), 1))
        end = self.excerpt.place(self.track, self.frame + self.length + 1)[:, None]
        return (end - self.start) / (self.length + 1)


@dataclass(frozen=True, eq=False)
class Company:
    """The neighbours of some cases. Arrays are (cases, others), and in no order."""

    cases: Cases
    seen: Surroundings
    weight: Array
    edited: Array  # cut edges too, which are not ``present``

    @classmethod
    def of(cls, cases: Cases, case: Array, other: Array, weight: Array, edited: Array) -> "Company":
        """From a list of edges. A case keeps its ``MOST_NEIGHBOURS`` heaviest."""
        order = np.lexsort((-weight, case))
        rank = np.arange(len(order)) - np.searchsorted(case[order], case[order])
        order, rank = order[rank < MOST_NEIGHBOURS], rank[rank < MOST_NEIGHBOURS]

        def dense(values: Array) -> Array:
            found = np.zeros((len(cases), rank.max(initial=0) + 1), values.dtype)
            found[case[order], rank] = values[order]
            return found

        weights = dense(weight.astype(np.float32))
        return cls(
            cases, cases.excerpt.seen_from(cases.rows, dense(other), weights > 0), weights, dense(edited)
        )

    @cached_property
    def others(self) -> Cases:
        """The same stretch of each neighbour that is ``present``, in the order of ``np.nonzero``."""
        rows, excerpt = self.seen.row[self.seen.present], self.cases.excerpt
        return replace(self.cases, track=excerpt.track[rows], frame=excerpt.frame[rows])

    @cached_property
    def agreement(self) -> tuple[Array, Array]:
        """For each of ``others``: how well the two's swerves have correlated, and at what best delay."""
        case = np.nonzero(self.seen.present)[0]
        starts = range(0, max(len(case), 1), _BATCH)
        best, delays = zip(*(self._agreement(case, slice(s, s + _BATCH)) for s in starts), strict=True)
        return np.concatenate(best), np.concatenate(delays)

    def _agreement(self, case: Array, some: slice) -> tuple[Array, Array]:
        cases, others, excerpt = self.cases, self.others, self.cases.excerpt
        memory, longest = excerpt.tuning.memory, excerpt.tuning.longest_delay
        own = excerpt.recent_swerves(cases.track[case[some]], cases.frame[case[some]], memory)
        theirs = excerpt.recent_swerves(others.track[some], others.frame[some], memory + longest)
        shared = np.count_nonzero((own != 0) & (theirs[:, :memory] != 0), axis=1)
        own = np.where(theirs[:, :memory] != 0, own, 0).view(np.float32)
        theirs = theirs.view(np.float32)
        correlations = np.empty((len(own), longest + 1))
        power, seen, squares = np.einsum("ew,ew->e", own, own), (own != 0).astype(np.float32), theirs**2
        for delay in range(longest + 1):
            earlier = slice(2 * delay, 2 * (delay + memory))
            size = np.sqrt(power * np.einsum("ew,ew->e", seen, squares[:, earlier]))
            correlations[:, delay] = np.einsum("ew,ew->e", own, theirs[:, earlier]) / (size + 1e-9)
        # A delay must beat moving together by more than chance would.
        correlations[:, 1:] -= 1 / np.sqrt(shared + 1)[:, None]
        best = np.maximum(correlations.max(axis=1), 0)
        return best * shared / (shared + excerpt.tuning.doubt), correlations.argmax(axis=1)
