"""Gap closing: joining a track that ends to a later one, when they are one element that was out of sight.

Where elements overlap, a detector gives parts, doubles and misses, and a track that follows those frame by
frame strays. So the long, clean stretches are matched anew across the scraps that lie between them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import expit

from swarmcore.core.records import Array
from swarmcore.tracking.assignment import best_matching
from swarmcore.tracking.contacts.occlusion import Placements
from swarmcore.tracking.identity.fragments import Fragments, IdentityEvidence, Sightings
from swarmcore.tracking.lineage.doorways import doorway_area, in_doorway, weight_near
from swarmcore.tracking.linking.flow import ElementFlow
from swarmcore.tracking.shapes import Shape, nearest
from swarmcore.tracking.tuning import RelinkingTuning, TrackerTuning

_CANDIDATES = 8
_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Bridges:
    earlier: Array  # (b,) fragments
    later: Array
    log_odds: Array

    def __getitem__(self, kept: Array) -> "Bridges":
        return Bridges(self.earlier[kept], self.later[kept], self.log_odds[kept])


class GapCloser:
    """Matches the ends of chains of fragments to the starts of others. ``arenas`` are by tracklet."""

    def __init__(
        self,
        fragments: Fragments,
        evidence: IdentityEvidence,
        arenas: Array,
        shape: Shape,
        size: float,
        tuning: TrackerTuning,
        among: Array | None = None,
    ) -> None:
        """With ``among``, those fragments are matched as if they were in no chain."""
        self._tuning = tuning
        self._evidence, self._shape, self._size = evidence, shape, size
        self._ends = np.flatnonzero((fragments.following < 0) & ~fragments.dropped)
        self._starts = np.flatnonzero((fragments.preceding() < 0) & ~fragments.dropped)
        if among is not None:
            self._ends = self._starts = among
        self._chain = fragments.chains()
        rows = fragments.last[self._ends], fragments.first[self._starts]
        self._lost, self._found = (fragments.frame[row] for row in rows)
        self._tracklets = [fragments.tracklet[row] for row in rows]
        self._arenas = [arenas[tracklet] for tracklet in self._tracklets]
        self._before = _at_rows(fragments.sightings(self._ends, False, among is None)[0], fragments, rows[0])
        self._after = _at_rows(fragments.sightings(self._starts, True, among is None)[0], fragments, rows[1])
        limit = np.array(shape[::-1]) - 1
        # A clean stretch ends some frames before its element is out of the picture.
        ahead, margin = (1, 0.7 * size) if among is None else (tuning.relinking.least_frames, size)
        beyond = (
            self._before.xy + ahead * self._before.velocity,
            self._after.xy - ahead * self._after.velocity,
        )
        self._exit, self._entry = (np.minimum(xy, limit - xy).min(axis=1) < margin for xy in beyond)
        far = (
            self._before.xy + tuning.identity.flight * self._before.velocity,
            self._after.xy - tuning.identity.flight * self._after.velocity,
        )
        self._flew_out, self._flew_in = (np.minimum(xy, limit - xy).min(axis=1) < -size for xy in far)
        self._early, self._late = self._lost < self._lost.max(), self._found > self._found.min()
        self._duration = self._before.time.max() - self._after.time.min() + 1

    def close(self, longest_gap: int, divided: Array, known: Mapping[int, int], doorways: Array) -> Bridges:
        """The best bridges, but none at ``divided`` tracklets. ``known`` gives some arenas' counts."""
        found = [self._likely(longest_gap, divided, list(known), doorways)]
        found += [self._forced(arena, count) for arena, count in known.items()]
        end, start, odds = np.concatenate(found, axis=1)
        return Bridges(self._ends[end.astype(int)], self._starts[start.astype(int)], odds)

    def rematch(self, longest_gap: int, onward: Array) -> Bridges:
        """The best bridges, given the fragment that each end has so far led to, or -1."""
        linked = np.flatnonzero(onward >= 0)
        usual = linked * len(onward) + np.searchsorted(self._starts, onward[linked])
        end, start = self._candidates(longest_gap + 1)
        keys = np.union1d((end * len(onward) + start)[self._arenas[0][end] == self._arenas[1][start]], usual)
        end, start = np.divmod(keys, len(onward))
        returns = self._returns(end, start)
        room = np.prod(self._shape) * self._duration / (1 + len(onward) - len(linked))
        odds = self._fit(end, start) + np.log(returns * room)
        odds = np.where(np.isin(keys, usual), np.maximum(odds + self._tuning.relinking.trust, 0.1), odds)
        chosen = best_matching(end, start, odds)
        return Bridges(self._ends[end[chosen]], self._starts[start[chosen]], odds[chosen])

    def _likely(self, longest_gap: int, divided: Array, counted: list[int], doorways: Array) -> Array:
        """The rival of a bridge is that one element left and another came, most of all where others do.

        Such doorways and the bridges are found in turn: what no bridge explains came or went there.
        """
        tuning = self._tuning
        end, start = self._candidates(longest_gap + 1)
        free = ~np.isin(self._tracklets[0][end], divided) & ~np.isin(self._tracklets[1][start], divided)
        free &= (self._arenas[0][end] == self._arenas[1][start]) & ~np.isin(self._arenas[0][end], counted)
        end, start = end[free], start[free]
        fit = self._fit(end, start)
        usual = self._returns(end, start)
        usual[in_doorway(self._before.xy, doorways, self._size, tuning.doorway)[end]] = tuning.doorway.returns
        left, came, doubt = self._early * 1.0, self._late * 1.0, tuning.doorway.doubt
        anywhere = (1 + self._late.sum()) / np.prod(self._shape)
        for _ in range(_ROUNDS):
            gone, ended = (self._around(self._before.xy, each)[end] for each in (left, self._early))
            returns = np.minimum((ended - gone + doubt * usual) / (ended + doubt), usual)
            here = self._around(self._after.xy, came)[start] / doorway_area(self._size, tuning.doorway)
            odds = fit + np.log(returns * self._duration / np.maximum(here, anywhere))
            chosen = best_matching(end, start, odds)
            left, came = self._early * 1.0, self._late * 1.0
            left[end[chosen]] = came[start[chosen]] = expit(-odds[chosen])
        return np.array([end[chosen], start[chosen], odds[chosen]])

    def _returns(self, end: Array, start: Array) -> Array:
        """The chance that an element comes back at all, from where and how it was lost and found."""
        tuning = self._tuning
        usual = np.where(
            self._exit[end] | self._entry[start], tuning.identity.returns_from_edge, tuning.identity.returns
        )
        return np.where(
            self._flew_out[end] & self._flew_in[start], tuning.identity.returns_from_flight, usual
        )

    def _around(self, xy: Array, weights: Array) -> Array:
        """For each place, the weights of the others near it."""
        return np.maximum(weight_near(xy, xy, weights, self._size, self._tuning.doorway) - weights, 0)

    def _forced(self, arena: int, count: int) -> Array:
        """Bridges that leave ``count`` chains at most, or as many as are ever in sight at once."""
        end_of = np.zeros(len(self._chain), np.intp)
        end_of[self._chain[self._ends]] = np.arange(len(self._ends))
        latest = np.empty(0, np.intp)  # the end so far of each identity
        found = [np.empty((3, 0))]
        order = np.argsort(self._found, kind="stable")
        order = order[self._arenas[1][order] == arena]
        room = np.log(np.prod(self._shape) * self._duration / (1 + self._late.sum()))
        for starts in np.split(order, np.flatnonzero(np.diff(self._found[order])) + 1) if len(order) else []:
            free = np.flatnonzero(self._lost[latest] < self._found[starts[0]])
            pairs = np.tile(latest[free], len(starts)), starts.repeat(len(free))
            odds = (self._fit(*pairs) + room).reshape(len(starts), len(free))
            unused = np.zeros((len(starts), min(max(count - len(latest), 0), len(starts))))
            rows, columns = linear_sum_assignment(np.hstack([odds, unused]), maximize=True)
            rows, columns = rows[columns < len(free)], columns[columns < len(free)]
            found.append(np.array([latest[free[columns]], starts[rows], odds[rows, columns]]))
            latest[free[columns]] = end_of[self._starts[starts[rows]]]
            latest = np.append(latest, end_of[self._starts[np.delete(starts, rows)]])
        return np.concatenate(found, axis=1)

    def _candidates(self, longest: int) -> tuple[Array, Array]:
        """For lags of 1, 3, 9... frames, the starts nearest in place and time to where each end would be."""
        before, after, keys = self._before, self._after, []
        for lag in 3 ** np.arange(int(np.log(longest) / np.log(3)) + 2):
            carry, noise, _ = self._evidence.persistence.at(np.array(lag))
            pace = 4 * noise / lag
            expected = np.column_stack([before.xy + carry * before.velocity, (before.time + lag) * pace])
            end, start = nearest(expected, np.column_stack([after.xy, after.time * pace]), _CANDIDATES)
            keys.append(end * len(self._starts) + start)
        end, start = np.divmod(np.unique(np.concatenate(keys)), len(self._starts))
        lags = self._found[start] - self._lost[end]
        usable = (lags > 0) & (lags <= longest)
        return end[usable], start[usable]

    def _fit(self, end: Array, start: Array) -> Array:
        """The log density, by pixel and frame, of an element that is seen again being seen so."""
        prior = np.log(0.5 / (self._found[start] - self._lost[end] + 1) ** 1.5)
        return prior + self._evidence.log_odds(self._before[end], self._after[start], 1)


def _at_rows(sightings: Sightings, fragments: Fragments, rows: Array) -> Sightings:
    """The same looks and velocities, at the very ends of the chains, where elements may not be alone."""
    time, xy = fragments.clock[fragments.frame[rows]], fragments.xy[rows]
    return replace(sightings, time=time, xy=xy, frames=sightings.frames + 1e-3)


def doubtful_steps(placed: Placements, flow: ElementFlow) -> Array:
    """The rows after which a track takes a link that the linker was not sure of."""
    steps = np.flatnonzero(np.diff(placed.tracklet[placed.by_track]))
    row, following = placed.by_track[steps], placed.by_track[steps + 1]
    taken = placed.tracklet[row].astype(np.int64) << 32 | placed.tracklet[following]
    return row[np.isin(taken, (flow.earlier << 32 | flow.later)[flow.cost > 0])]


def relink(
    fragments: Fragments,
    closer_among: Callable[[Array], GapCloser],
    longest_gap: int,
    tuning: RelinkingTuning,
) -> Bridges:
    """Chain the clean ``fragments`` anew, and drop the scraps in their way. Returns the new bridges."""
    clean = fragments.last + 1 - fragments.first >= tuning.least_frames
    stretches, onward = np.flatnonzero(clean), fragments.following.copy()
    if not len(stretches):
        return Bridges(stretches, stretches, np.empty(0))
    while len(skipping := np.flatnonzero((onward >= 0) & ~clean[onward])):
        onward[skipping] = onward[onward[skipping]]
    bridges = closer_among(stretches).rematch(longest_gap, onward[stretches])
    chosen = np.full(len(fragments), -1)
    chosen[bridges.earlier] = bridges.later
    changed = stretches[chosen[stretches] != onward[stretches]]
    new = bridges[np.isin(bridges.earlier, changed)]
    for beside, step in ((changed, fragments.following), (new.later, fragments.preceding())):
        while len(beside := step[beside][(step[beside] >= 0) & ~clean[step[beside]]]):
            fragments.dropped[beside] = True
    fragments.following[fragments.dropped] = -1
    fragments.following[changed] = chosen[changed]
    return new
