"""Masks summed up as ellipses, and the few ways in which masks are regrouped.

*Sums* are (n, 6) sums over pixels of 1, x, y, x², xy and y²; they add when masks are joined.
*Ellipses* are (n, 6) area, x, y and the covariances xx, xy and yy.
"""

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.runtime.compiling import compiled, inner

Shape = tuple[int, int]  # of the picture: height, width
AREA = 0
CENTRE = slice(1, 3)
SPREAD = slice(3, 6)
PIXEL_VARIANCE = 1 / 12  # a pixel is a square, not a point
_MOST_WITHOUT_TREE = 40_000  # pairs of points


def pixel_sums(masks: FrameMasks) -> Array:
    return _run_sums(masks.runs, len(masks))


@compiled
def _run_sums(runs: Array, count: int) -> Array:
    sums = np.zeros((count, 6))
    for run in range(len(runs)):
        y, length = float(runs[run, 1]), float(runs[run, 3])
        x = runs[run, 2] + (length - 1) / 2
        for column, term in enumerate((1.0, x, y, x * x + (length * length - 1) / 12, x * y, y * y)):
            sums[runs[run, 0], column] += length * term
    return sums


def to_ellipses(sums: Array) -> Array:
    return _centred(sums.reshape(-1, 6)).reshape(sums.shape)


@compiled
def _centred(sums: Array) -> Array:
    ellipses = np.empty(sums.shape)
    for row in range(len(sums)):
        area = sums[row, AREA]
        x, y = sums[row, 1] / area, sums[row, 2] / area
        ellipses[row, AREA], ellipses[row, 1], ellipses[row, 2] = area, x, y
        ellipses[row, 3] = sums[row, 3] / area + (PIXEL_VARIANCE - x * x)
        ellipses[row, 4] = sums[row, 4] / area - x * y
        ellipses[row, 5] = sums[row, 5] / area + (PIXEL_VARIANCE - y * y)
    return ellipses


@compiled
def sum_by(values: Array, group: Array, groups: int) -> Array:
    """Add up the rows of ``values`` (n, k) that share a ``group``."""
    sums = np.zeros((groups, values.shape[1]))
    for row in range(len(values)):
        for column in range(values.shape[1]):
            sums[group[row], column] += values[row, column]
    return sums


def axis_variances(ellipses: Array) -> tuple[Array, Array]:
    """The variances along the long and the short axis."""
    xx, xy, yy = ellipses[..., 3], ellipses[..., 4], ellipses[..., 5]
    middle, half = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return middle + half, np.maximum(middle - half, PIXEL_VARIANCE)


def heading(ellipses: Array) -> Array:
    """The direction of the long axis, in radians between -π/2 and π/2."""
    return np.arctan2(2 * ellipses[..., 4], ellipses[..., 3] - ellipses[..., 5]) / 2


def spread_of(long: Array, short: Array, angle: Array) -> Array:
    """(..., 3) covariances from the variances along the axes and the direction of the long one."""
    middle, half = (long + short) / 2, (long - short) / 2
    along, across = half * np.cos(2 * angle), half * np.sin(2 * angle)
    return np.stack([middle + along, across, middle - along], axis=-1)


def solidity(ellipses: Array) -> Array:
    """1 for a filled ellipse, and less for anything bent, branched or hollow."""
    long, short = axis_variances(ellipses)
    return ellipses[..., AREA] / (4 * np.pi * np.sqrt(long * short))


def length_of(vectors: Array) -> Array:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def gap_between(one: Array, other: Array) -> Array:
    """Pixels between the shadows that paired ellipses cast on the line through their centres."""
    return _gaps(one.reshape(-1, 6), other.reshape(-1, 6), False)


def rim_gap(one: Array, other: Array) -> Array:
    """Pixels between their rims on that line: more than ``gap_between`` for long shapes that lie askew."""
    return _gaps(one.reshape(-1, 6), other.reshape(-1, 6), True)


@compiled
def _gaps(ones: Array, others: Array, rims: bool) -> Array:
    """``others`` may be a single ellipse."""
    gaps = np.empty(len(ones))
    for pair in range(len(ones)):
        one, other = ones[pair], others[pair % len(others)]
        x, y = other[1] - one[1], other[2] - one[2]
        distance = np.hypot(x, y)
        x, y = (x / distance, y / distance) if distance else (1.0, 0.0)
        gaps[pair] = distance - _radius(one, x, y, rims) - _radius(other, x, y, rims)
    return gaps


@inner
def _radius(ellipse: Array, x: float, y: float, rim: bool) -> float:
    xx, xy, yy = ellipse[3], ellipse[4], ellipse[5]
    if rim:
        return 2 * np.sqrt(max(xx * yy - xy * xy, 0.0) / (yy * x * x - 2 * xy * x * y + xx * y * y))
    return 2 * np.sqrt(max(xx * x * x + 2 * xy * x * y + yy * y * y, 0.0))


def near_edge(ellipses: Array, shape: tuple[int, int], margin: Array | float = 0.0) -> Array:
    """Whether each ellipse comes within ``margin`` pixels of the edge of the picture."""
    reach = 2.2 * np.sqrt(ellipses[:, (3, 5)]) + 1 + np.reshape(margin, (-1, 1))
    centre = ellipses[:, CENTRE]
    return ((centre < reach) | (centre + reach > (shape[1] - 1, shape[0] - 1))).any(axis=1)


def nearest(points: Array, among: Array, most: int) -> tuple[Array, Array]:
    """Index pairs from each of ``points`` to its ``most`` nearest in ``among``, the nearest first."""
    most = min(most, len(among))
    if len(points) * len(among) <= _MOST_WITHOUT_TREE:
        return _nearest(np.asarray(points, float), np.asarray(among, float), most)
    from scipy.spatial import cKDTree

    return np.repeat(np.arange(len(points)), most), cKDTree(among).query(points, most)[1].ravel()


@compiled
def _nearest(points: Array, among: Array, most: int) -> tuple[Array, Array]:
    asking, found = np.empty(len(points) * most, np.int64), np.empty(len(points) * most, np.int64)
    distances = np.empty(most)
    for point in range(len(points)):
        first = point * most
        asking[first : first + most] = point
        for other in range(len(among)):
            squared = 0.0
            for axis in range(points.shape[1]):
                squared += (points[point, axis] - among[other, axis]) ** 2
            place = min(other, most)
            while place and squared < distances[place - 1]:
                place -= 1
                if place + 1 < most:
                    distances[place + 1], found[first + place + 1] = distances[place], found[first + place]
            if place < most:
                distances[place], found[first + place] = squared, other
    return asking, found


def run_pixels(runs: Array) -> tuple[Array, Array, Array]:
    """The run number, x and y of every pixel of ``runs``."""
    length = runs[:, 3]
    run = np.repeat(np.arange(len(runs)), length)
    return run, np.arange(len(run)) + (runs[:, 2] - np.cumsum(length) + length)[run], runs[run, 1]


def from_runs(shape: tuple[int, int], ids: Array, runs: Array) -> FrameMasks:
    """Masks from runs in any order, with runs that meet end to end made one."""
    if not len(runs):
        return FrameMasks.empty(shape)
    start = (runs[:, 0].astype(np.int64) * shape[0] + runs[:, 1]) * (shape[1] + 1) + runs[:, 2]
    return FrameMasks(
        shape, np.asarray(ids, np.int32), _joined(runs, start, np.argsort(start, kind="stable"))
    )


@compiled
def _joined(runs: Array, start: Array, order: Array) -> Array:
    joined, count, end = np.empty(runs.shape, np.int32), 0, -1
    for run in order:
        if start[run] == end:
            joined[count - 1, 3] += runs[run, 3]
        else:
            for column in range(4):
                joined[count, column] = runs[run, column]
            count += 1
        end = start[run] + runs[run, 3]
    return joined[:count].copy()


def regroup(masks: FrameMasks, slots: Array, ids: Array) -> FrameMasks:
    """Move each mask to its entry of ``slots``, or drop it for -1. ``ids`` names the new slots."""
    if len(slots) == len(ids) and (slots == np.arange(len(ids))).all():
        return masks.with_ids(ids)
    runs = masks.runs.copy()
    runs[:, 0] = slots[runs[:, 0]]
    return from_runs(masks.shape, ids, runs[runs[:, 0] >= 0])
