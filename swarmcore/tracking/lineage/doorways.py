"""Places inside the picture where elements come and go, such as a nest hole."""

from itertools import pairwise

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.tracking.contacts.occlusion import Placements
from swarmcore.tracking.lineage.divisions import TrackRows
from swarmcore.tracking.shapes import Shape, length_of
from swarmcore.tracking.tuning import DoorwayTuning


def weight_near(xy: Array, places: Array, weights: Array, size: float, tuning: DoorwayTuning) -> Array:
    """For each of ``xy``, the sum of the weights of ``places`` under a Gaussian of height 1."""
    asked, cells = ((2 * each / (tuning.width * size)).astype(np.intp).clip(0) for each in (xy, places))
    grid = np.zeros(np.vstack([asked, cells]).max(axis=0, initial=0) + 1)
    np.add.at(grid, tuple(cells.T), weights)
    kernel = np.exp(-(np.arange(-6, 7) ** 2) / 8)
    return cv2.sepFilter2D(grid, -1, kernel, kernel, borderType=cv2.BORDER_CONSTANT)[tuple(asked.T)]


def doorway_area(size: float, tuning: DoorwayTuning) -> float:
    """Square pixels under that Gaussian."""
    return 2 * np.pi * (tuning.width * size) ** 2


def find_doorways(placed: Placements, ids: Array, shape: Shape, size: float, tuning: DoorwayTuning) -> Array:
    """(n, 2) starts and ends of tracks, where far more gather than would by chance.

    Only tracks that travel count, or a flickering lamp would be a doorway.
    """
    rows = np.flatnonzero(ids)
    _, first, track = np.unique(ids[rows], return_index=True, return_inverse=True)
    last, reach = np.zeros_like(first), np.zeros(len(first))
    last[track] = np.arange(len(rows))
    np.maximum.at(reach, track, length_of(placed.xy[rows] - placed.xy[rows[first]][track]))
    ends = rows[np.concatenate([each[reach > tuning.least_travel * size] for each in (first, last)])]
    xy = placed.xy[ends[(placed.frame[ends] > placed.frame[0]) & (placed.frame[ends] < placed.frame[-1])]]
    xy = xy[np.minimum(xy, np.array(shape[::-1]) - xy).min(axis=1) > tuning.width * size]
    by_chance = len(xy) * doorway_area(size, tuning) / np.prod(shape)
    crowd = weight_near(xy, xy, np.ones(len(xy)), size, tuning)
    xy = xy[crowd > max(tuning.fewest, tuning.over_chance * by_chance)]
    near = rows[in_doorway(placed.xy[rows], xy, size, tuning)] if len(xy) else rows[:0]
    # Tracks also break behind a pole, but there most get through.
    visitors = np.unique(np.column_stack([ids[near], placed.xy[near] // (size / 2)]), axis=0)
    _, one, cell = np.unique(xy // size, axis=0, return_index=True, return_inverse=True)
    visits = np.array(
        [len(set(visitors[_within(visitors[:, 1:] * size / 2, at, size, tuning), 0])) for at in xy[one]]
    )
    stops = np.array([len(set(ids[ends[_within(placed.xy[ends], at, size, tuning)]])) for at in xy[one]])
    return xy[(stops >= tuning.least_share * visits)[cell.ravel()]]


def _within(xy: Array, place: Array, size: float, tuning: DoorwayTuning) -> Array:
    return length_of(xy - place) < 2 * tuning.width * size


def in_doorway(xy: Array, doorways: Array, size: float, tuning: DoorwayTuning) -> Array:
    return weight_near(xy, doorways, np.ones(len(doorways)), size, tuning) > tuning.fewest / 2


def handovers(rows: TrackRows, doorways: Array, size: float, tuning: DoorwayTuning) -> Array:
    """The rows from which a track that visits a doorway follows another element: one that came out.

    That is so if it all but vanished there, or if it turned back while its body was large enough for two.
    """
    if not len(doorways):
        return np.empty(0, np.intp)
    inside = in_doorway(rows.xy, doorways, size, tuning)
    visit = np.flatnonzero(np.diff(rows.ids * inside, prepend=0, append=0))
    cuts = []
    for start, stop in pairwise(visit.tolist()):
        first, after = np.searchsorted(rows.ids, [rows.ids[start], rows.ids[start] + 1])
        if inside[start] and first < start and stop < after:
            share = rows.area[start:stop] / np.median(rows.area[max(start - 50, first) : start])
            share[np.diff(rows.frame[start - 1 : stop]) > 1] = 0
            deepest = start + length_of(rows.xy[start:stop] - rows.xy[[start - 1, stop]].mean(0)).argmax()
            turned = (rows.xy[deepest] - rows.xy[start - 1]) @ (rows.xy[stop] - rows.xy[deepest]) < 0
            if share.min() < tuning.vanished:
                cuts.append(start + share.argmin())
            elif turned and share.max() > tuning.doubled:
                cuts.append(deepest)
    return np.array(cuts, np.intp)


def stubs(rows: TrackRows, track: Array, doorways: Array, size: float, tuning: DoorwayTuning) -> Array:
    """Which rows are of a brief ``track`` that never leaves a doorway: a glimpse, or what a cut left over."""
    outside = np.bincount(track, ~in_doorway(rows.xy, doorways, size, tuning))
    return ((outside == 0) & (np.bincount(track) < tuning.shortest_stay))[track]
