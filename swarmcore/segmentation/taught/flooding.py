"""A seeded watershed by least-cost paths."""

import heapq

import numpy as np
from numba import njit

from swarmcore.records import Array


def flood(inside: Array, seeds: Array, reach: float) -> Array:
    """(h, w) int32: from 1, the (n, 2) seed that each pixel is reached from first, within ``reach`` pixels.

    ``inside`` runs from 0 to 1. Paths keep to where it passes a third, and cost more the lower it is, so
    that two elements meet in the valley between them.
    """
    corner = np.array(inside.shape[::-1]) - 1
    pixels = np.clip(np.rint(seeds), 0, corner).astype(np.int64).reshape(-1, 2)
    return _flood(np.ascontiguousarray(inside, np.float32), pixels, float(reach))


@njit(cache=True, nogil=True)
def _flood(inside: Array, seeds: Array, reach: float) -> Array:
    height, width = inside.shape
    labels, costs = np.zeros((height, width), np.int32), np.full((height, width), np.inf)
    queue = [(0.0, 0, 0, 0)][:0]
    for n in range(len(seeds)):
        heapq.heappush(queue, (0.0, seeds[n, 1], seeds[n, 0], n))
    while queue:
        cost, y, x, n = heapq.heappop(queue)
        if labels[y, x]:
            continue
        labels[y, x] = n + 1
        for row in range(max(y - 1, 0), min(y + 2, height)):
            for column in range(max(x - 1, 0), min(x + 2, width)):
                if labels[row, column] or inside[row, column] < 1 / 3:
                    continue
                step = 1.0 if row == y or column == x else 1.414
                further = cost + step * (1 + 40 * (1 - inside[row, column]) ** 2)
                near = (row - seeds[n, 1]) ** 2 + (column - seeds[n, 0]) ** 2 <= reach**2
                if near and further < costs[row, column]:
                    costs[row, column] = further
                    heapq.heappush(queue, (further, row, column, n))
    return labels
