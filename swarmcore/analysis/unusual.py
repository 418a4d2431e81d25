"""Elements that move unlike their neighbours, or faster than others do in the same place."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from swarmcore.analysis.measures import mean_by, ratio, table_rows
from swarmcore.analysis.paths import Paths, in_batches, positions
from swarmcore.analysis.shapes import shape_changes
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.results import Results
from swarmcore.runtime.control import Control

DEFINITION = (
    "How far an element stands out, over its life and in its most unusual stretch: by travel or change of "
    "shape unlike its neighbours', or by going faster than others do in the same place. 1 is usual, and each "
    "further 1 is two standard deviations among the elements."
)


@dataclass(frozen=True)
class UnusualTuning:
    reach: int = 4  # frames either side over which motion is taken, so that jitter is no departure
    episode: int = 15  # frames either side over which a departure is averaged; a track may be usual otherwise
    peak_share: float = 0.25  # of the score, beside the mean over life: one odd stretch may be a swapped id
    doubt: int = 8  # frames of usual behaviour added to every element, so that a glimpse cannot top the list
    place: float = 1.5  # body lengths across a place; perspective changes little within it
    passers: int = 10  # visits by others that give the usual speed at a place
    brisk: float = 0.7  # their quantile that is taken, so that a few who stand there do not lower it
    least_speed: float = 0.01  # body lengths a frame; less is rest
    least_flicker: float = 0.02  # radians or radii a frame, which the pixel grid gives any outline
    least_spread: float = 0.075  # of usual speeds or flickers; among like elements, less is still nothing


_TUNING = UnusualTuning()


@dataclass(frozen=True, eq=False)
class UnusualMovers(Table):
    """Elements that can be compared with others, the most unusual first. A usual one scores about 1."""

    elements: Array  # ids
    names: list[str]
    scores: Array  # the largest of the next three
    travel: Array
    shape: Array  # turning and deformation
    speed: Array
    frames: Array  # where each departs most

    @property
    def header(self) -> list[str]:
        return ["Id", "Name", "Score", "Travel", "Shape change", "Most unusual frame", "Speed"]

    @property
    def rows(self) -> list[list[Any]]:
        return table_rows(
            [self.elements, self.names, self.scores, self.travel, self.shape, self.frames, self.speed]
        )


def unusual_movers(results: Results, control: Control | None = None) -> UnusualMovers:
    """Rank the elements as ``DEFINITION`` says. It reads every frame: call it from a worker."""
    tracks, paths = results.tracks, Paths(results.floor_tracks)
    departures, count = _departures(results, paths, control or Control()), len(tracks.elements)
    scores, starts = np.full((3, count), np.nan), tracks.track_offsets[:-1]
    for kind, departure in enumerate(departures):
        known = np.isfinite(departure)
        if not known.any():
            continue
        usual, seen = np.median(departure[known]), np.bincount(paths.owner, known, count)
        support = np.minimum(seen, 2 * _TUNING.episode + 1)[paths.owner]
        episodes = paths.smooth(np.where(known, departure - usual, 0), _TUNING.episode)
        episodes = np.where(known, episodes * support / (support + _TUNING.doubt), np.nan)
        peaks = np.fmax.reduceat(episodes, starts) * _TUNING.peak_share
        peaks += mean_by(paths.owner, episodes, count) * (1 - _TUNING.peak_share)
        middle = np.nanmedian(peaks)
        spread = max(1.4826 * np.nanmedian(np.abs(peaks - middle)), _TUNING.least_spread)
        scores[kind] = np.maximum(1 + (peaks - middle) / (2 * spread), 0)
        departure[:] = (episodes - middle) / spread
    overall, worst = np.fmax.reduce(scores), np.nan_to_num(np.fmax.reduce(departures), nan=-np.inf)
    ranked = np.argsort(-overall, kind="stable")[: np.isfinite(overall).sum()]
    ends = zip(starts[ranked], tracks.track_offsets[ranked + 1], strict=True)
    frames = paths.frame[np.array([start + worst[start:stop].argmax() for start, stop in ends], int)]
    elements, (travel, shape, speed) = tracks.elements[ranked], scores[:, ranked]
    names = [results.name(element) for element in elements.tolist()]
    return UnusualMovers(elements, names, overall[ranked], travel, shape, speed, frames)


def _departures(results: Results, paths: Paths, control: Control) -> Array:
    """(3, rows) in track order: from the neighbours' travel and shape change, and over the usual speed."""
    departures = np.full((3, len(paths)), np.nan, np.float32)
    if len(results.tracks.elements) < 2:
        return departures
    changes = shape_changes(results, paths, control)
    places = positions(results, paths) / np.float32(np.median(paths.body_length))
    # The centre of a mask that the picture's edge cuts does not move as the element does.
    steps = np.where(np.isnan(changes.turn), np.nan, paths.steps(places))
    travel = _steadied(paths, steps)
    usual = _usual_speeds(paths, places, np.abs(travel))
    motions = travel, _steadied(paths, change := changes.turn + 1j * changes.deformation)
    offsets = results.tracks.offsets
    for batch in in_batches(results.tracks):
        control.check()
        frames = batch.tolist()
        edges, start = [results.observed[frame].neighbours for frame in frames], offsets[frames[0]]
        pairs = np.vstack([e.pairs + (offsets[t] - start) for e, t in zip(edges, frames, strict=True)])
        weights = np.concatenate([e.weights for e in edges])
        rows = paths.places[start : offsets[frames[-1] + 1]]
        for departure, motion in zip(departures, motions, strict=False):
            departure[rows] = np.abs(motion[rows] - _neighbour_means(motion[rows], pairs, weights))
    departures[0] /= usual
    # A ragged mask seems to turn and deform, but never steadily.
    flicker = paths.smooth(np.abs(paths.steps(change)), _TUNING.episode)
    others = np.nanmedian(flicker) if np.isfinite(flicker).any() else 0.0
    departures[1] /= np.fmax(flicker, others) + others + _TUNING.least_flicker
    departures[2] = np.abs(travel) / usual
    return departures


def _steadied(paths: Paths, values: Array) -> Array:
    """A running median of complex values. Unlike a mean, it ignores the jump when masks merge or part."""
    lags, parts = range(-_TUNING.reach, _TUNING.reach + 1), []
    for part in (values.real, values.imag):
        near = np.column_stack([paths.later(part, lag) if lag else part for lag in lags])
        parts.append(_quantile(np.sort(near), 0.5))
    return np.where(np.isnan(values), np.nan, paths.smooth(parts[0] + 1j * parts[1], _TUNING.reach // 2))


def _usual_speeds(paths: Paths, places: Array, speeds: Array) -> Array:
    """For each row, how fast other elements go near there, at any time. It takes out perspective."""
    moving = speeds > _TUNING.least_speed
    cells = np.floor(np.column_stack([places.real, places.imag]) / _TUNING.place).astype(np.int64)
    cells -= cells.min(axis=0)
    keys = np.ravel_multi_index((paths.owner, *cells.T), (paths.owner.max() + 1, *(cells.max(axis=0) + 1)))
    _, firsts, visit = np.unique(keys, return_index=True, return_inverse=True)
    paces, centres = (
        mean_by(visit, np.where(moving, speeds, np.nan), len(firsts)),
        mean_by(visit, places, len(firsts)),
    )
    passed, points = np.flatnonzero(np.isfinite(paces)), np.column_stack([centres.real, centres.imag])
    if not len(passed):
        return np.full(len(paths), _TUNING.least_speed)
    nearest = list(range(1, min(4 * _TUNING.passers, len(passed)) + 1))
    near = passed[KDTree(points[passed]).query(points, nearest)[1]]
    others = paths.owner[firsts][near] != paths.owner[firsts, None]
    others &= np.cumsum(others, axis=1) <= _TUNING.passers
    usual = _quantile(np.sort(np.where(others, paces[near], np.nan)), _TUNING.brisk)
    # Where no other element has moved, those of the whole clip stand in.
    alone = len(np.unique(paths.owner[firsts[passed]])) == 1
    return np.nan_to_num(usual, nan=_TUNING.least_speed if alone else np.median(paces[passed]))[visit]


def _quantile(ordered: Array, share: float) -> Array:
    """Of each row of sorted values with any NaN last; many times faster than ``np.nanquantile``."""
    places = np.rint(share * np.maximum(np.isfinite(ordered).sum(axis=1) - 1, 0)).astype(int)
    return ordered[np.arange(len(ordered)), places]


def _neighbour_means(values: Array, pairs: Array, weights: Array) -> Array:
    """The weighted mean of the finite complex values of each row's neighbours."""
    own, other = pairs.T.ravel(), pairs.T[::-1].ravel()
    weights = np.tile(weights, 2) * np.isfinite(values[other])
    pulls, size = weights * np.nan_to_num(values[other]), len(values)
    total = np.bincount(own, weights, size)
    real, imaginary = (ratio(np.bincount(own, part, size), total) for part in (pulls.real, pulls.imag))
    return real + 1j * imaginary
