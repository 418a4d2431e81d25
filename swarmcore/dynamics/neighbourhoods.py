"""Who is whose neighbour: the generalised Voronoi regions of the masks, and the weights between them."""

import math

import cv2
import numpy as np

from swarmcore.masks import FrameMasks
from swarmcore.records import Array, Neighbours

# The weight of touching elements would otherwise have no bound.
MAX_WEIGHT = 10.0

# Weights need only a coarse map: about this many cells for each element, and at least this many in all.
_CELLS_PER_ELEMENT = 200
_MIN_CELLS = 12_000


def voronoi_regions(masks: FrameMasks) -> Array:
    """(height, width) int32 id of the nearest mask at every pixel; 0 if there are no masks."""
    labels = masks.to_labels()
    return labels.ravel()[_nearest_cells(labels)] if len(masks) else labels


def voronoi_neighbours(masks: FrameMasks) -> Neighbours:
    """The pairs of elements whose regions meet. Any thread may call.

    A pair's weight is the length of the common boundary over its mean distance from the two masks,
    up to ``MAX_WEIGHT``.
    """
    if len(masks) < 2:
        return Neighbours(np.empty((0, 2), np.int32), np.empty(0, np.float32), np.empty(0, bool))
    grid = _coarse_slots(masks)
    nearest = _nearest_cells(grid)
    owner = grid.ravel()[nearest]
    width = grid.shape[1]

    # A boundary is made of cracks, each between a cell and the one to its right or below it.
    differs = np.zeros((2, *grid.shape), bool)
    differs[0, :, :-1] = owner[:, :-1] != owner[:, 1:]
    differs[1, :-1] = owner[:-1] != owner[1:]
    below, first = np.divmod(np.flatnonzero(differs), grid.size)
    second = first + np.where(below, width, 1)
    crack = (_positions(first, width) + _positions(second, width)) / 2
    site, other_site = (_positions(nearest.ravel()[cells], width) for cells in (first, second))

    # The boundary is square to the line between the two nearest points. Counting each crack by its
    # projection on the boundary measures the true length, not that of the staircase.
    normal = other_site - site
    length = np.abs(np.where(below, normal.imag, normal.real)) / np.abs(normal)
    distance = (np.abs(crack - site) + np.abs(crack - other_site)) / 2 - 0.5  # to the cells' edges

    a, b = owner.ravel()[first] - 1, owner.ravel()[second] - 1
    keys, edge = np.unique(
        np.minimum(a, b).astype(np.int64) * len(masks) + np.maximum(a, b), return_inverse=True
    )
    lengths = np.bincount(edge, length)
    weights = lengths**2 / np.maximum(np.bincount(edge, length * distance), 1e-9)
    kept = lengths > 0
    return Neighbours(
        np.column_stack(np.divmod(keys[kept], len(masks))).astype(np.int32),
        np.minimum(weights[kept], MAX_WEIGHT).astype(np.float32),
        np.zeros(kept.sum(), bool),
    )


def _positions(cells: Array, width: int) -> Array:
    """Flat indices as x + iy."""
    row, column = np.divmod(cells, width)
    return column + 1j * row


def _nearest_cells(labels: Array) -> Array:
    """For each cell, the flat index of the nearest labelled cell."""
    _, nearest = cv2.distanceTransformWithLabels(
        (labels == 0).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5, labelType=cv2.DIST_LABEL_PIXEL
    )
    # OpenCV numbers the labelled cells from 1, in reading order.
    return np.flatnonzero(labels).take(nearest - 1)


def _coarse_slots(masks: FrameMasks) -> Array:
    """A label image of slot + 1, as coarse as it can be with every element still in it."""
    cells = max(_MIN_CELLS, _CELLS_PER_ELEMENT * len(masks))
    step = max(1, int(math.sqrt(masks.shape[0] * masks.shape[1] / cells)))
    while True:
        grid = _sample_slots(masks, step)
        if step == 1 or np.bincount(grid[grid > 0], minlength=len(masks) + 1)[1:].all():
            return grid
        step = step * 2 // 3


def _sample_slots(masks: FrameMasks, step: int) -> Array:
    """The middle pixel of each cell of ``step`` pixels, and one cell for each element that those miss."""
    grid = np.zeros([-(-side // step) for side in masks.shape], np.int32)
    middle = step // 2
    slot, row, column, length = masks.runs[masks.runs[:, 1] % step == middle].T
    begin = (column - middle + step - 1) // step
    count = (column + length - middle + step - 1) // step - begin
    starts = row // step * grid.shape[1] + begin - (np.cumsum(count) - count)
    grid.ravel()[np.repeat(starts, count) + np.arange(count.sum())] = np.repeat(slot + 1, count)

    missed = np.flatnonzero(np.bincount(slot, count, len(masks)) == 0)
    _, row, column, length = masks.runs[(masks.run_offsets[missed] + masks.run_offsets[missed + 1]) // 2].T
    grid[row // step, (column + length // 2) // step] = missed + 1
    return grid
