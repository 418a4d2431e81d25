"""What a tracklet's size, shape and scores say about how many elements it holds."""

import numpy as np

from swarmcore.core.records import Array
from swarmcore.tracking.appearance import LOG_AREA, LOG_LENGTH, LOG_SOLIDITY
from swarmcore.tracking.linking.tracklets import Tracklets
from swarmcore.tracking.shapes import AREA, Shape, near_edge
from swarmcore.tracking.tuning import ScoreTuning, TrackerTuning

_MOST_IN_A_BODY = 100


class SizeEvidence:
    """Measured against the usual tracklet, so that it does not rest on the estimated element size."""

    def __init__(
        self, tracklets: Tracklets, shape: Shape, counted: Array, known_rows: int, tuning: TrackerTuning
    ) -> None:
        """``counted`` (tracklets,) is whether the number of elements in its arena is known.

        ``known_rows`` is the sum of those numbers times the number of frames.
        """
        self._tuning = tuning
        self._tracklets, self._counted = tracklets, counted
        look, lengths = tracklets["look"].astype(np.float64), tracklets.lengths
        area = np.exp(look[:, LOG_AREA])
        weights = lengths * np.minimum(lengths, 10) * np.minimum(area, 0.5)
        usual = _quantile(area, weights)
        if known_rows:
            # If most bodies are groups, the count says so; but lone elements must have been seen that small.
            each = area[counted] @ lengths[counted] / known_rows
            usual = np.clip(1.2 * each, _quantile(area, weights, 0.1), usual)
        self._area = area / usual  # in lone elements
        self._spread = max(1.5 * _quantile(np.abs(np.log(self._area)), weights), 0.15)
        self._cropped = near_edge(tracklets["head"], shape) & near_edge(tracklets["tail"], shape)

        lone = lengths * np.exp(-8 * np.log(self._area) ** 2) + 1e-9
        slimmer = _departure(look[:, LOG_LENGTH] - look[:, LOG_AREA] / 2, lone, 0.03)
        denser = _departure(look[:, LOG_SOLIDITY], lone, 0.015)
        self._oddness = np.maximum(np.abs(slimmer), -denser)
        # Where a lone element is a filled ellipse, no group of them is.
        self._filled = _quantile(look[:, LOG_SOLIDITY], lone) > -0.05
        self._plainly_one = self._filled & (denser > -1.3)

    def gains(self) -> tuple[Array, Array, Array]:
        """For the first, second... element of each tracklet: the tracklet, its log odds, and a capacity."""
        tuning = self._tuning
        places = np.minimum(self._area / tuning.flow.overlap + 2.5, _MOST_IN_A_BODY).astype(np.intp)
        holder = np.repeat(np.arange(len(places)), places)
        others = np.arange(len(holder)) - (np.cumsum(places) - places)[holder]
        least = np.clip(-3 * self._spread, np.log(0.03), np.log(0.22))
        first = np.clip(1.5 * (np.log(self._area) - least), -1, 1.2)
        if not self._filled:
            # A body that clings to another may be its wing or its legs, the more so where sizes vary.
            as_limb = np.minimum(
                tuning.flow.as_a_limb - self._spread + np.minimum(self._area - 0.7, 0), first
            )
            first += (as_limb - first) * self._tracklets["clinging"] / self._tracklets.lengths
        first = first[holder]

        ceiling = np.minimum(0.1 * (self._oddness - tuning.flow.odd), tuning.flow.most_for_size)
        ceiling = np.where(self._cropped | ~self._tracklets.linked(), np.minimum(ceiling, -0.02), ceiling)
        ceiling = np.where(self._plainly_one, -0.4, ceiling)[holder]
        room = self._area[holder] / tuning.flow.overlap - others  # in elements, for one more
        further = np.clip(np.minimum(0.35 * (room - 0.55 - 0.7 * self._spread), ceiling), -0.7, first)

        # How large a body looks in one frame is much the same news as in the frame before.
        lengths = self._tracklets.lengths[holder]
        independent = np.minimum(
            lengths, tuning.flow.fresh_frames * (lengths / tuning.flow.fresh_frames) ** 0.6
        )
        gains = np.where(others == 0, first * lengths, further * independent)
        plausible = np.where(others == 0, 1, np.clip(4 * (room - 0.3), 0, 0.9))
        gains += tuning.flow.for_the_count * lengths * plausible * self._counted[holder]
        # The last place takes any more that the links bring in, but never attracts them.
        last = others == places[holder] - 1
        gains[last] = np.minimum(gains, -0.1 * independent)[last]
        return holder, gains, np.where(last, _MOST_IN_A_BODY - others, 1)

    def halves(self, parent: Array, child: Array, backwards: bool = False) -> Array:
        """Which links lead from one element into two like halves, as when a cell divides.

        Two that merely part are each as large as others are, and together did not look like one. Only
        filled ellipses are taken to divide, since other shapes in two parts are more likely cut by an
        occluder; unless halves that go on to grow are common here.
        """
        tuning = self._tuning
        born, grown = ("tail", "head") if backwards else ("head", "tail")
        area, later_area = self._tracklets[born][child, AREA], self._tracklets[grown][child, AREA]
        small = self._area[child] * np.minimum(area / later_area, 1) < 0.9
        family = np.bincount(parent, area)[parent]
        even = (np.abs(area / family - 0.5) < 0.17) & (family > 0.4 * self._tracklets[grown][parent, AREA])
        # Pieces that are soon one body again were never apart.
        brief = self._tracklets.lengths[child] < tuning.flow.fresh_frames
        even &= ~(brief & np.isin(child, parent[np.bincount(child)[child] > 1]))
        even &= np.bincount(parent, even)[parent] == 2
        half = small & even & self._filled & (self._plainly_one | (self._oddness < tuning.flow.odd))[parent]
        growing = np.count_nonzero(even & ~brief & (later_area > tuning.division.growth * area)) / 2
        fusions = np.count_nonzero(np.bincount(child) > 1)
        if not backwards and growing >= tuning.division.fewest + tuning.division.over_fusions * fusions:
            return even
        return half & (np.bincount(parent, half)[parent] == 2)


def _quantile(values: Array, weights: Array, share: float = 0.5) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))


def _departure(values: Array, weights: Array, least: float) -> Array:
    """From the weighted median, in robust standard deviations of ``least`` or more."""
    values = values - _quantile(values, weights)
    return values / max(1.5 * _quantile(np.abs(values), weights), least)


def log_odds_of(tracklets: Tracklets, tuning: ScoreTuning) -> Array:
    return tuning.odds_per_score * (tracklets["score"] - tuning.even * tracklets.lengths)


class ScoreEvidence:
    """The counterpart of ``SizeEvidence`` for bodies that hold one element or none."""

    def __init__(self, tracklets: Tracklets, counted: Array, tuning: TrackerTuning) -> None:
        """``counted`` (tracklets,) is whether the number of elements in its arena is known."""
        self._gains = (
            log_odds_of(tracklets, tuning.scores) + tuning.flow.for_the_count * tracklets.lengths * counted
        )

    def gains(self) -> tuple[Array, Array, Array]:
        return np.arange(len(self._gains)), self._gains, np.ones(len(self._gains))

    def halves(self, parent: Array, child: Array, backwards: bool = False) -> Array:
        """Links between single detections never fork."""
        return np.zeros(len(parent), bool)


def credible(tracklets: Tracklets, tracklet: Array, ids: Array, tuning: ScoreTuning) -> Array:
    """By id, whether enough of a track's detections are strong. ``tracklet`` and ``ids`` are by row."""
    strong = np.bincount(ids, (tracklets["strong"] / tracklets.lengths)[tracklet])
    return strong > tuning.least_strong * np.bincount(ids)
