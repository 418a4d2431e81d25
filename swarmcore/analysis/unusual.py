"""Elements that move unlike their neighbours."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.analysis.measures import mean_by, ratio, table_rows
from swarmcore.analysis.paths import Paths, positions
from swarmcore.analysis.shapes import shape_changes
from swarmcore.control import Control
from swarmcore.records import Array, Neighbours
from swarmcore.results import Results

DEFINITION = (
    "How far an element's travel, and its turning and deformation, lie from the weighted mean of its "
    "neighbours', as a multiple of what is usual in this footage. The score is the larger of the two."
)
_REACH = 4  # frames either side over which motion is averaged, so that jitter is not taken for a departure
_DOUBT = 5  # frames of usual behaviour added to every element, so that a glimpse cannot top the list
_LEAST_USUAL = 0.005  # body lengths or radians per frame: in a perfectly even swarm, less is still nothing


@dataclass(frozen=True, eq=False)
class UnusualMovers:
    """Elements that have had a neighbour, the most unusual first. A usual one scores about 1, or less."""

    elements: Array  # ids
    names: list[str]
    scores: Array
    travel: Array  # the score for travel alone
    shape: Array  # the score for turning and deformation alone
    frames: Array  # where each departs most

    @property
    def header(self) -> list[str]:
        return ["Id", "Name", "Score", "Travel", "Shape change", "Most unusual frame"]

    @property
    def rows(self) -> list[list[Any]]:
        return table_rows([self.elements, self.names, self.scores, self.travel, self.shape, self.frames])


def unusual_movers(results: Results, control: Control | None = None) -> UnusualMovers:
    """Rank the elements as ``DEFINITION`` says. It reads every frame: call it from a worker."""
    tracks, paths = results.tracks, Paths(results.tracks)
    departures, count = _departures(results, paths, control or Control()), len(tracks.elements)
    scores = np.empty((2, count))
    for kind, departure in enumerate(departures):
        known = np.isfinite(departure)
        means, seen = mean_by(paths.owner, departure, count), np.bincount(paths.owner, known, count)
        usual = float(np.median(means[paths.owner[known]])) if known.any() else 0.0
        unit = max(usual, _LEAST_USUAL)
        scores[kind] = (means * seen + usual * _DOUBT) / (seen + _DOUBT) / unit
        departure /= unit
    overall, worst = np.fmax(*scores), np.nan_to_num(np.fmax(*departures))
    ranked = np.argsort(-overall, kind="stable")[: np.isfinite(overall).sum()]
    starts, stops = tracks.track_offsets[ranked], tracks.track_offsets[ranked + 1]
    peaks = [start + worst[start:stop].argmax() for start, stop in zip(starts, stops, strict=True)]
    elements = tracks.elements[ranked]
    names = [results.name(element) for element in elements.tolist()]
    travel, shape = scores[:, ranked]
    return UnusualMovers(elements, names, overall[ranked], travel, shape, paths.frame[np.array(peaks, int)])


def _departures(results: Results, paths: Paths, control: Control) -> Array:
    """(2, rows) in track order: the distances from the neighbours' mean travel and shape change."""
    departures = np.full((2, len(paths)), np.nan, np.float32)
    if not len(paths):
        return departures
    changes = shape_changes(results, paths, control)
    travel = paths.steps(positions(results, paths)) / np.float32(np.median(paths.body_length))
    motions = [paths.smooth(motion, _REACH) for motion in (travel, changes.turn + 1j * changes.deformation)]
    for frame in np.flatnonzero(results.tracks.counts > 1).tolist():
        control.check()
        places, neighbours = paths.places[results.tracks.rows_in(frame)], results.observed[frame].neighbours
        for departure, motion in zip(departures, motions, strict=True):
            departure[places] = np.abs(motion[places] - _neighbour_means(motion[places], neighbours))
    return departures


def _neighbour_means(values: Array, neighbours: Neighbours) -> Array:
    """The weighted mean of the finite complex values of each slot's neighbours."""
    own, other = neighbours.pairs.T.ravel(), neighbours.pairs.T[::-1].ravel()
    weights = np.tile(neighbours.weights, 2) * np.isfinite(values[other])
    pulls, size = weights * np.nan_to_num(values[other]), len(values)
    total = np.bincount(own, weights, size)
    real, imaginary = (ratio(np.bincount(own, part, size), total) for part in (pulls.real, pulls.imag))
    return real + 1j * imaginary
