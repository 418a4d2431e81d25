"""Who is whose neighbour: the generalised Voronoi regions of the masks, and the weights between them."""

import math

import cv2
import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Neighbours

# The weight of touching elements would otherwise have no bound.
MAX_WEIGHT = 10.0

# Weights need only a coarse map: about this many cells for each element, and at least this many in all.
_CELLS_PER_ELEMENT = 200
_MIN_CELLS = 12_000


def voronoi_regions(masks: FrameMasks) -> Array:
    """(height, width) int32 id of the nearest mask at every pixel; 0 if there are no masks."""
    labels = masks.to_labels()
    return labels[labels != 0].take(_nearest_cells(labels) - 1) if len(masks) else labels


def voronoi_neighbours(masks: FrameMasks) -> Neighbours:
    """The pairs of elements whose regions meet. Any thread may call.

    A pair's weight is the length of the common boundary over its mean distance from the two masks,
    up to ``MAX_WEIGHT``.
    """
    if len(masks) < 2:
        return Neighbours(np.empty((0, 2), np.int32), np.empty(0, np.float32), np.empty(0, bool))
    from swarmcore.dynamics.boundaries import measure_boundaries  # numba is slow to import

    grid = _coarse_slots(masks)
    pairs, sums = measure_boundaries(grid, np.flatnonzero(grid != 0), _nearest_cells(grid), len(masks))
    order = np.lexsort(pairs.T[::-1])
    order = order[sums[order, 0] > 0]
    weights = sums[order, 0] ** 2 / np.maximum(sums[order, 1], 1e-9)
    return Neighbours(
        pairs[order], np.minimum(weights, MAX_WEIGHT).astype(np.float32), np.zeros(len(order), bool)
    )


def _nearest_cells(labels: Array) -> Array:
    """For each cell, the nearest labelled one. OpenCV numbers those from 1, in reading order."""
    return cv2.distanceTransformWithLabels(
        (labels == 0).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5, labelType=cv2.DIST_LABEL_PIXEL
    )[1]


def _coarse_slots(masks: FrameMasks) -> Array:
    """A label image of slot + 1, as coarse as it can be with every element still in it."""
    from swarmcore.dynamics.boundaries import sample_slots

    cells = max(_MIN_CELLS, _CELLS_PER_ELEMENT * len(masks))
    step = max(1, int(math.sqrt(masks.shape[0] * masks.shape[1] / cells)))
    runs = np.array(masks.runs, np.int32, order="C")  # a read-only array would be compiled for anew
    while True:
        grid = np.zeros([-(-side // step) for side in masks.shape], np.int32)
        if sample_slots(runs, masks.run_offsets, step, grid) or step == 1:
            return grid
        step = step * 2 // 3
