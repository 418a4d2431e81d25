"""Who predicts whom: neighbours whose swerves match, and the delay at which they match best."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.dynamics.prediction.excerpt import Excerpt
from swarmcore.runtime.control import Control

_BLOCK = 4  # frames for which one frame's edges stand
_BATCH = 8_192  # edges at a time


@dataclass(frozen=True, eq=False)
class LeaderLinks(Table):
    """One entry for each pair of neighbours in some frames, the strongest first.

    With a delay of 0 the two move together, and neither leads.
    """

    span: range
    leaders: Array  # ids
    followers: Array
    delays: Array  # frames
    correlations: Array  # of their swerves, at that delay
    frames: Array  # for which they were neighbours
    certain: Array  # whether that is more than chance

    header = ("Leader", "Follower", "Delay (frames)", "Correlation", "Frames", "Beyond chance")

    @property
    def rows(self) -> list[tuple[Any, ...]]:
        columns = self.leaders, self.followers, self.delays, self.correlations, self.frames, self.certain + 0
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def among(self, pairs: Array) -> Array:
        """The places of the certain links that join any of (n, 2) ids, in either order."""
        certain = np.flatnonzero(self.certain)
        wanted = np.vstack([pairs, pairs[:, ::-1]]).astype(np.int64) @ np.array([2**32, 1])
        return certain[np.isin(self.leaders[certain] * 2**32 + self.followers[certain], wanted)]


def find_links(excerpt: Excerpt, control: Control) -> LeaderLinks:
    """Test each pair, over the frames in which an uncut edge joins them, at every delay either way."""
    longest, count = excerpt.tuning.longest_delay, len(excerpt.elements)
    joined = excerpt.edges(excerpt.frames[::_BLOCK])
    pairs = joined.pairs[joined.weights > 0]
    edges = np.column_stack([excerpt.track[pairs], excerpt.frame[pairs[:, 0]]])
    edges = edges[edges[:, 0] < edges[:, 1]]
    keys, pair = np.unique(edges[:, 0] * count + edges[:, 1], return_inverse=True)
    sums = np.zeros((len(keys), 5, 2 * longest + 1))
    for start in range(0, len(edges), _BATCH):
        control.check()
        np.add.at(sums, pair[start : start + _BATCH], _products(excerpt, *edges[start : start + _BATCH].T))
    product, square, power, other_power, frames = sums.transpose(1, 0, 2)

    one, other = np.divmod(keys, max(count, 1))
    redundancy = _redundancy(excerpt)
    scores = product / np.sqrt(square * np.sqrt(redundancy[one] * redundancy[other])[:, None] + 1e-12)
    correlations = product / np.sqrt(power * other_power + 1e-12)
    best = np.arange(len(keys)), (correlations * np.sqrt(frames)).argmax(axis=1)
    # A delay must beat moving together by more than chance would.
    ahead = (correlations[best] - correlations[:, longest]) * np.sqrt(frames[best]) > 1
    best = best[0], np.where(ahead, best[1], longest)
    delays = best[1] - longest  # by which ``other`` follows ``one``
    certain = _discoveries(ndtr(-scores[best]) * scores.shape[1], excerpt.tuning.false_links) & (
        correlations[best] >= excerpt.tuning.weakest_link
    )
    ids = excerpt.elements.astype(np.int64)
    leaders, followers = ids[np.where(delays < 0, other, one)], ids[np.where(delays < 0, one, other)]
    columns = leaders, followers, np.abs(delays), correlations[best], frames[best].astype(int), certain
    order = np.lexsort((-correlations[best], ~certain))
    return LeaderLinks(excerpt.frames, *(column[order] for column in columns))


def _products(excerpt: Excerpt, one: Array, other: Array, frame: Array) -> Array:
    """(edges, 5, delays) sums over a block: of products, their squares, both powers, and the frames."""
    longest = excerpt.tuning.longest_delay
    own = excerpt.swerves(one[:, None], frame[:, None] + np.arange(_BLOCK))[:, None]
    theirs = excerpt.swerves(other[:, None], frame[:, None] + np.arange(-longest, longest + _BLOCK))
    theirs = np.lib.stride_tricks.sliding_window_view(theirs, _BLOCK, axis=1)
    products, both = (own.conj() * theirs).real, (own != 0) & (theirs != 0)
    terms = products, products**2, np.abs(own) ** 2 * both, np.abs(theirs) ** 2 * both, both
    return np.stack([term.sum(axis=2) for term in terms], axis=1)


def _redundancy(excerpt: Excerpt) -> Array:
    """(elements,) Bartlett's factor: swerves that repeat, as strides do, match by chance more often."""
    track, frame = excerpt.track, excerpt.frame
    swerves = excerpt.swerves(track, frame)
    power, factor = np.bincount(track, np.abs(swerves) ** 2) + 1e-9, np.ones(len(excerpt.elements))
    for lag in range(1, excerpt.tuning.memory + 1):
        products = (swerves.conj() * excerpt.swerves(track, frame - lag)).real
        factor += 2 * (np.bincount(track, products) ** 2 - np.bincount(track, products**2)) / power**2
    return np.maximum(factor, 1)


def _discoveries(chances: Array, false_share: float) -> Array:
    """Which p-values pass Benjamini and Hochberg's test."""
    ordered = np.sort(chances)
    passed = ordered[ordered * len(ordered) <= false_share * np.arange(1, len(ordered) + 1)]
    return chances <= passed.max(initial=-1)
