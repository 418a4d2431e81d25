"""What a detector's scores say about whether a tracklet of single detections is an element."""

import numpy as np

from swarmcore.records import Array
from swarmcore.tracking.tracklets import Tracklets
from swarmcore.tracking.tuning import FLOW, SCORES


def log_odds_of(tracklets: Tracklets) -> Array:
    return SCORES.odds_per_score * (tracklets["score"] - SCORES.even * tracklets.lengths)


class ScoreEvidence:
    """The counterpart of ``SizeEvidence`` for bodies that hold one element or none."""

    def __init__(self, tracklets: Tracklets, counted: Array) -> None:
        """``counted`` (tracklets,) is whether the number of elements in its arena is known."""
        self._gains = log_odds_of(tracklets) + FLOW.for_the_count * tracklets.lengths * counted

    def gains(self) -> tuple[Array, Array, Array]:
        return np.arange(len(self._gains)), self._gains, np.ones(len(self._gains))

    def halves(self, parent: Array, child: Array, backwards: bool = False) -> Array:
        """Links between single detections never fork."""
        return np.zeros(len(parent), bool)


def credible(tracklets: Tracklets, tracklet: Array, ids: Array) -> Array:
    """By id, whether enough of a track's detections are strong. ``tracklet`` and ``ids`` are by row."""
    strong = np.bincount(ids, (tracklets["strong"] / tracklets.lengths)[tracklet])
    return strong > SCORES.least_strong * np.bincount(ids)
