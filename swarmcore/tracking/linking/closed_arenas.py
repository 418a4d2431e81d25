"""Noticing that the number of elements never really changes, so that every break in a track is a mistake."""

import numpy as np

from swarmcore.core.records import Array
from swarmcore.tracking.linking.flow import ElementFlow
from swarmcore.tracking.linking.tracklets import Tracklets
from swarmcore.tracking.shapes import CENTRE, Shape, length_of, near_edge, nearest
from swarmcore.tracking.tuning import ClosedArenaTuning


def steady_counts(
    tracklets: Tracklets,
    flow: ElementFlow,
    frames: range,
    shape: Shape,
    size: float,
    tuning: ClosedArenaTuning,
) -> dict[int, int]:
    """By arena, the count of those that are closed and yet have tracks that begin or end in mid-clip."""
    first, last = tracklets["first"] - frames.start, tracklets["last"] - frames.start
    births = flow.counts - np.bincount(flow.later, flow.units, len(first))
    deaths = flow.counts - np.bincount(flow.earlier, flow.units, len(first))
    counts = {}
    for arena in np.unique(tracklets["arena"]).tolist():
        own = tracklets["arena"] == arena
        changes = np.bincount(first[own], births[own], len(frames) + 1)
        present = np.cumsum(changes - np.bincount(last[own] + 1, deaths[own], len(frames) + 1))[:-1]
        born = np.flatnonzero(own & (births > 0) & (first > 0))
        lost = np.flatnonzero(own & (deaths > 0) & (last < len(frames) - 1))
        if not len(born) or not len(lost) or np.isin(born, flow.divided).mean() > tuning.most_divisions:
            continue
        count = _steady_count(present.astype(np.intp), arena > 0, tuning)
        if count and (arena > 0 or not _traffic(tracklets, born, lost, shape, size, tuning)):
            counts[arena] = count
    return counts


def _steady_count(present: Array, walled: bool, tuning: ClosedArenaTuning) -> int:
    """The usual number in sight, if it holds and is only ever briefly exceeded; otherwise 0."""
    count = int(np.bincount(present, present > 0).argmax())
    edges = np.flatnonzero(np.diff(present > count, prepend=False, append=False))
    longest_excess = (edges[1::2] - edges[::2]).max(initial=0)
    holds = (present == count).mean() >= (tuning.holds_within_walls if walled else tuning.holds)
    rare = (present > count).mean() <= tuning.most_excess
    brief = longest_excess <= max(tuning.longest_excess, tuning.longest_excess_share * len(present))
    return count if holds and rare and brief and len(present) >= tuning.fewest_frames else 0


def _traffic(
    tracklets: Tracklets, born: Array, lost: Array, shape: Shape, size: float, tuning: ClosedArenaTuning
) -> bool:
    """Whether many come in at the picture's edge, far from where any was lost: a steady stream."""
    heads, tails = tracklets["head"][born], tracklets["tail"][lost]
    newcomer, latest = nearest(tracklets["first"][born, None], tracklets["last"][lost, None], 3)
    apart = length_of(heads[newcomer, CENTRE] - tails[latest, CENTRE]).reshape(len(born), -1).min(axis=1)
    entering = near_edge(heads, shape, length_of(tracklets["steps"][born, 0])) & (apart > tuning.near * size)
    return bool(entering.mean() > tuning.most_entering)
