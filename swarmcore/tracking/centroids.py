"""Positions to a fraction of a pixel, weighted by each element's contrast with the ground round it."""

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.tracking.shapes import CENTRE, SPREAD, pixel_sums, to_ellipses

_MARGIN = 2  # pixels round a mask that still hold some of its light
_RING = 2  # pixels beyond those, which give the ground's level
_ROUNDS = 8
_WINDOW = 1.5  # the Gaussian window's variance over the mask's: wide enough to weigh all of the element


def brightness_centres(masks: FrameMasks, image: Array) -> Array:
    """(n, 2) x and y, by a centroid within a Gaussian window that follows it. NaN without any contrast."""
    from scipy.ndimage import distance_transform_edt

    count = len(masks)
    if not count:
        return np.empty((0, 2))
    slots = masks.with_ids(np.arange(1, count + 1)).to_labels()
    distance, (rows, columns) = distance_transform_edt(slots == 0, return_indices=True)
    y, x = np.nonzero(distance <= _MARGIN + _RING)
    owner, away = slots[rows[y, x], columns[y, x]] - 1, distance[y, x]
    values = np.nan_to_num(image[y, x].reshape(len(y), -1).mean(axis=1, dtype=np.float64))
    ring, near = away > _MARGIN, away <= _MARGIN
    contrast = values - _medians(values[ring], owner[ring], count)[owner]
    contrast *= np.sign(np.bincount(owner, contrast * (away == 0), count))[owner]  # dark elements too
    x, y, owner, contrast = x[near], y[near], owner[near], contrast[near]

    ellipses = to_ellipses(pixel_sums(masks))
    centres = ellipses[:, CENTRE].copy()
    xx, xy, yy = (_WINDOW * ellipses[:, SPREAD] + (0.5, 0, 0.5))[owner].T
    for _ in range(_ROUNDS):
        dx, dy = x - centres[owner, 0], y - centres[owner, 1]
        weights = contrast * np.exp(-(yy * dx**2 - 2 * xy * dx * dy + xx * dy**2) / (2 * (xx * yy - xy**2)))
        total, *moments = (np.bincount(owner, weights * each, count) for each in (1, dx, dy))
        centres += np.column_stack(moments) / np.where(total > 0, total, np.nan)[:, None]
    strayed = ~(np.hypot(*(centres - ellipses[:, CENTRE]).T) <= np.sqrt(ellipses[:, 0]) / 2 + 1)
    centres[strayed] = np.nan
    return centres


def _medians(values: Array, group: Array, groups: int) -> Array:
    """By group. One with no values, which others hem in, takes the median of all."""
    if not len(values):
        return np.zeros(groups)
    counts = np.bincount(group, minlength=groups)
    middle = np.minimum(np.cumsum(counts) - (counts + 1) // 2, len(values) - 1)
    return np.where(counts > 0, values[np.lexsort((values, group))][middle], np.median(values))
