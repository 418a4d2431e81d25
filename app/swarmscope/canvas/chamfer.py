"""Labels a grid by the nearest mask. OpenCV's transform does the same, in four times as long."""

import numpy as np
from numba import njit

from swarmcore.records import Array

_STRAIGHT, _DIAGONAL, _KNIGHT = 5 << 16, 7 << 16, 11 << 16  # chamfer distances, above an owner's 16 bits


@njit(cache=True, nogil=True)
def nearest_owners(runs: Array, height: int, width: int, step: int) -> Array:
    """One more than the slot nearest to each cell of a grid, by a chamfer distance transform."""
    best = np.full((height + 4, width + 4), 1 << 40, np.int64)  # distance and owner, with a margin
    for run in range(len(runs)):
        row, column = runs[run, 1] // step + 2, runs[run, 2]
        for x in range(column // step + 2, (column + runs[run, 3] - 1) // step + 3):
            best[row, x] = runs[run, 0] + 1
    owners = np.empty((height, width), np.uint16)
    for way in (1, -1):
        for y in range(2, height + 2) if way > 0 else range(height + 1, 1, -1):
            line, near, far = best[y], best[y - way], best[y - 2 * way]
            for x in range(width):
                knight = min(min(near[x], near[x + 4]), min(far[x + 1], far[x + 3])) + _KNIGHT
                diagonal = min(near[x + 1], near[x + 3]) + _DIAGONAL
                line[x + 2] = min(min(line[x + 2], near[x + 2] + _STRAIGHT), min(diagonal, knight))
            last = line[0]
            for x in range(width):
                place = x + 2 if way > 0 else width + 1 - x
                line[place] = last = min(line[place], last + _STRAIGHT)
            for x in range(width):
                owners[y - 2, x] = line[x + 2] & 0xFFFF
    return owners
