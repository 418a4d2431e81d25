"""Masks summed up as ellipses, and the few ways in which masks are regrouped.

*Sums* are (n, 6) sums over pixels of 1, x, y, x², xy and y²; they add when masks are joined.
*Ellipses* are (n, 6) area, x, y and the covariances xx, xy and yy.
"""

import numpy as np
from scipy.spatial import cKDTree

from swarmcore.masks import FrameMasks
from swarmcore.records import Array

Shape = tuple[int, int]  # of the picture: height, width
AREA = 0
CENTRE = slice(1, 3)
SPREAD = slice(3, 6)
_PIXEL_VARIANCE = 1 / 12  # a pixel is a square, not a point


def pixel_sums(masks: FrameMasks) -> Array:
    if not len(masks):
        return np.empty((0, 6))
    _, y, first, length = masks.runs.T.astype(np.float64)
    middle = first + (length - 1) / 2
    sum_x, sum_y = length * middle, length * y
    sum_xx = sum_x * middle + length * (length * length - 1) / 12
    terms = np.array([length, sum_x, sum_y, sum_xx, sum_x * y, sum_y * y])
    return np.add.reduceat(terms, masks.run_offsets[:-1], axis=1).T


def to_ellipses(sums: Array) -> Array:
    ellipses = sums / sums[..., :1]
    x, y = ellipses[..., 1], ellipses[..., 2]
    ellipses[..., AREA] = sums[..., 0]
    ellipses[..., 3] += _PIXEL_VARIANCE - x * x
    ellipses[..., 4] -= x * y
    ellipses[..., 5] += _PIXEL_VARIANCE - y * y
    return ellipses


def sum_by(values: Array, group: Array, groups: int) -> Array:
    """Add up the rows of ``values`` (n, k) that share a ``group``."""
    width = values.shape[1]
    places = (group[:, None] * width + np.arange(width)).ravel()
    return np.bincount(places, values.ravel(), groups * width).reshape(groups, width).astype(np.float64)


def axis_variances(ellipses: Array) -> tuple[Array, Array]:
    """The variances along the long and the short axis."""
    xx, xy, yy = ellipses[..., 3], ellipses[..., 4], ellipses[..., 5]
    middle, half = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return middle + half, np.maximum(middle - half, _PIXEL_VARIANCE)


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
    step = other[..., CENTRE] - one[..., CENTRE]
    distance = np.maximum(length_of(step), 1e-6)
    x, y = step[..., 0] / distance, step[..., 1] / distance
    terms = np.stack([x * x, 2 * x * y, y * y], axis=-1)
    radii = [2 * np.sqrt(np.maximum((terms * each[..., SPREAD]).sum(-1), 0)) for each in (one, other)]
    return distance - radii[0] - radii[1]


def rim_gap(one: Array, other: Array) -> Array:
    """Pixels between their rims on that line: more than ``gap_between`` for long shapes that lie askew."""
    step = other[..., CENTRE] - one[..., CENTRE]
    direction, gap = np.arctan2(step[..., 1], step[..., 0]), length_of(step)
    for each in (one, other):
        (long, short), askew = axis_variances(each), direction - heading(each)
        gap = gap - 2 / np.sqrt(np.cos(askew) ** 2 / long + np.sin(askew) ** 2 / short)
    return gap


def near_edge(ellipses: Array, shape: tuple[int, int], margin: Array | float = 0.0) -> Array:
    """Whether each ellipse comes within ``margin`` pixels of the edge of the picture."""
    reach = 2.2 * np.sqrt(ellipses[:, (3, 5)]) + 1 + np.reshape(margin, (-1, 1))
    centre = ellipses[:, CENTRE]
    return ((centre < reach) | (centre + reach > (shape[1] - 1, shape[0] - 1))).any(axis=1)


def nearest(points: Array, among: Array, most: int) -> tuple[Array, Array]:
    """Index pairs from each of ``points`` to its ``most`` nearest in ``among``, in no particular order."""
    most = min(most, len(among))
    if most == len(among) or not len(points):
        found = np.arange(len(points) * most) % max(most, 1)
    elif len(points) * len(among) <= 2500:  # too few to pay for a tree
        found = ((points[:, None] - among) ** 2).sum(-1).argpartition(most - 1, axis=1)[:, :most]
    else:
        found = cKDTree(among).query(points, most)[1]
    return np.repeat(np.arange(len(points)), most), found.ravel()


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
    order = np.argsort(start, kind="stable")
    runs, start = runs[order], start[order]
    begins = np.ones(len(runs), bool)
    begins[1:] = start[1:] != start[:-1] + runs[:-1, 3]
    joined = runs[begins].astype(np.int32)
    joined[:, 3] = np.add.reduceat(runs[:, 3], np.flatnonzero(begins))
    return FrameMasks(shape, np.asarray(ids, np.int32), joined)


def regroup(masks: FrameMasks, slots: Array, ids: Array) -> FrameMasks:
    """Move each mask to its entry of ``slots``, or drop it for -1. ``ids`` names the new slots."""
    if len(slots) == len(ids) and (slots == np.arange(len(ids))).all():
        return masks.with_ids(ids)
    runs = masks.runs.copy()
    runs[:, 0] = slots[runs[:, 0]]
    return from_runs(masks.shape, ids, runs[runs[:, 0] >= 0])
