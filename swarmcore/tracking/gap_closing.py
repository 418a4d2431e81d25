"""Gap closing: joining a track that ends to a later one, when they are one element that was out of sight."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from swarmcore.records import Array
from swarmcore.tracking.assignment import best_matching
from swarmcore.tracking.fragments import Fragments, IdentityEvidence, Sightings
from swarmcore.tracking.shapes import Shape, nearest
from swarmcore.tracking.tuning import IDENTITY

_CANDIDATES = 8


@dataclass(frozen=True, eq=False)
class Bridges:
    earlier: Array  # (b,) fragments
    later: Array
    log_odds: Array


class GapCloser:
    """Matches the ends of chains of fragments to the starts of others."""

    def __init__(
        self, fragments: Fragments, evidence: IdentityEvidence, frames: range, shape: Shape, size: float
    ):
        self._evidence = evidence
        self.ends = np.flatnonzero(fragments.following < 0)
        self.starts = np.flatnonzero(fragments.preceding() < 0)
        self._chain = fragments.chains()
        self._lost, self._found = fragments.last[self.ends], fragments.first[self.starts]
        self._before = _at_rows(fragments.sightings(self.ends, False)[0], fragments, self._lost)
        self._after = _at_rows(fragments.sightings(self.starts, True)[0], fragments, self._found)
        limit = np.array(shape[::-1]) - 1
        self._exit, self._entry = (
            np.minimum(xy, limit - xy).min(axis=1) < 0.7 * size
            for xy in (self._before.xy + self._before.velocity, self._after.xy - self._after.velocity)
        )
        # The rival account of a start is a new element: the rarer those are, the more a bridge is believed.
        self._room = shape[0] * shape[1] * len(frames) / (1 + (self._after.frame > frames[0]).sum())
        self._size = size

    def likely(self, longest_gap: int, closed: Array, tracklet: Array) -> Bridges:
        """The best bridges over ``longest_gap`` frames at most, but none at the ``closed`` tracklets."""
        end, start = self._candidates(longest_gap + 1)
        free = ~np.isin(tracklet[self._lost[end]], closed) & ~np.isin(tracklet[self._found[start]], closed)
        end, start = end[free], start[free]
        odds = self._log_odds(end, start)
        chosen = best_matching(end, start, odds)
        return Bridges(self.ends[end[chosen]], self.starts[start[chosen]], odds[chosen])

    def forced(self, count: int) -> Bridges:
        """Bridges that leave ``count`` chains at most, or as many as are ever in sight at once."""
        end_of = np.zeros(len(self._chain), np.intp)
        end_of[self._chain[self.ends]] = np.arange(len(self.ends))
        latest = np.empty(0, np.intp)  # the end so far of each identity
        found = [np.empty((3, 0))]
        order = np.argsort(self._after.frame, kind="stable")
        for starts in np.split(order, np.flatnonzero(np.diff(self._after.frame[order])) + 1):
            free = np.flatnonzero(self._before.frame[latest] < self._after.frame[starts[0]])
            pairs = np.tile(latest[free], len(starts)), starts.repeat(len(free))
            odds = self._log_odds(*pairs).reshape(len(starts), len(free))
            unused = np.zeros((len(starts), min(max(count - len(latest), 0), len(starts))))
            rows, columns = linear_sum_assignment(np.hstack([odds, unused]), maximize=True)
            rows, columns = rows[columns < len(free)], columns[columns < len(free)]
            found.append(np.array([latest[free[columns]], starts[rows], odds[rows, columns]]))
            latest[free[columns]] = end_of[self.starts[starts[rows]]]
            latest = np.append(latest, end_of[self.starts[np.delete(starts, rows)]])
        end, start, odds = np.concatenate(found, axis=1)
        return Bridges(self.ends[end.astype(int)], self.starts[start.astype(int)], odds)

    def _candidates(self, longest: int) -> tuple[Array, Array]:
        """For lags of 1, 3, 9... frames, the starts nearest in place and time to where each end would be."""
        before, after, keys = self._before, self._after, []
        for lag in 3 ** np.arange(int(np.log(longest) / np.log(3)) + 2):
            carry, noise, _ = self._evidence.persistence.at(np.array(lag))
            pace = 4 * noise / lag
            expected = np.column_stack([before.xy + carry * before.velocity, (before.frame + lag) * pace])
            end, start = nearest(expected, np.column_stack([after.xy, after.frame * pace]), _CANDIDATES)
            keys.append(end * len(self.starts) + start)
        end, start = np.divmod(np.unique(np.concatenate(keys)), len(self.starts))
        lags = after.frame[start] - before.frame[end]
        usable = (lags > 0) & (lags <= longest)
        return end[usable], start[usable]

    def _log_odds(self, end: Array, start: Array) -> Array:
        lag = self._after.frame[start] - self._before.frame[end]
        chance = np.where(self._exit[end] | self._entry[start], IDENTITY.returns_from_edge, IDENTITY.returns)
        prior = np.log(chance * 0.5 / (lag + 1) ** 1.5)
        return prior + self._evidence.log_odds(self._before[end], self._after[start], self._room)


def _at_rows(sightings: Sightings, fragments: Fragments, rows: Array) -> Sightings:
    """The same looks and velocities, at the very ends of the chains, where elements may not be alone."""
    frame, xy = fragments.frame[rows], fragments.xy[rows]
    return replace(sightings, frame=frame, xy=xy, frames=sightings.frames + 1e-3)
