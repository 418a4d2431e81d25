"""The compiled inner loops of the Voronoi neighbourhoods."""

import math

import numba
import numpy as np

from swarmcore.core.records import Array


@numba.njit(cache=True, nogil=True)
def sample_slots(runs: Array, run_offsets: Array, step: int, grid: Array) -> bool:
    """Fill ``grid`` with slot + 1 from the middle pixel of each cell, and one cell for each slot that misses.

    Returns whether every slot still has a cell.
    """
    middle, count = step // 2, len(run_offsets) - 1
    cells = np.zeros(count + 1, np.int64)
    for run in range(len(runs)):
        slot, row, column, length = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
        if row % step == middle:
            first = column - middle + step - 1
            for cell in range(first // step, (first + length) // step):
                grid[row // step, cell] = slot + 1
                cells[slot + 1] += 1
    missed, whole = cells == 0, True
    for slot in range(count):
        if missed[slot + 1]:
            run = (run_offsets[slot] + run_offsets[slot + 1]) // 2
            y, x = runs[run, 1] // step, (runs[run, 2] + runs[run, 3] // 2) // step
            cells[grid[y, x]] -= 1
            whole = whole and (grid[y, x] == 0 or cells[grid[y, x]] > 0)
            grid[y, x], cells[slot + 1] = slot + 1, 1
    return whole


@numba.njit(cache=True, nogil=True, error_model="numpy")
def measure_boundaries(grid: Array, sites: Array, nearest: Array, count: int) -> tuple[Array, Array]:
    """(edges, 2) slots whose regions meet, and (edges, 2) the boundary's length and its length × distance.

    ``sites`` are the flat indices of the labelled cells, and ``nearest`` numbers them from 1 at every cell.
    """
    height, width = grid.shape
    owners = np.empty(len(sites), np.int32)
    for site in range(len(sites)):
        owners[site] = grid[sites[site] // width, sites[site] % width] - 1
    pairs, sums = np.empty((2 * grid.size, 2), np.int32), np.empty((2 * grid.size, 2))
    # Each slot's edges to higher slots form a linked list.
    latest, earlier, edges = np.full(count, -1, np.int32), np.empty(2 * grid.size, np.int32), 0
    for y in range(height):
        for x in range(width):
            # A boundary is made of cracks, each between a cell and the one to its right or below it.
            for down in range(2):
                if y + down == height or x + 1 - down == width:
                    continue
                one, other = nearest[y, x] - 1, nearest[y + down, x + 1 - down] - 1
                if owners[one] == owners[other]:
                    continue
                low, high = min(owners[one], owners[other]), max(owners[one], owners[other])
                edge = latest[low]
                while edge >= 0 and pairs[edge, 1] != high:
                    edge = earlier[edge]
                if edge < 0:
                    edge, edges = edges, edges + 1
                    pairs[edge, 0], pairs[edge, 1], sums[edge, 0], sums[edge, 1] = low, high, 0.0, 0.0
                    earlier[edge], latest[low] = latest[low], edge
                ax, ay = sites[one] % width - x - (1 - down) / 2, sites[one] // width - y - down / 2
                bx, by = sites[other] % width - x - (1 - down) / 2, sites[other] // width - y - down / 2
                # The boundary is square to the line between the two nearest points. Counting each crack by
                # its projection on the boundary measures the true length, not that of the staircase.
                length = abs(by - ay if down else bx - ax) / math.hypot(bx - ax, by - ay)
                distance = (math.hypot(ax, ay) + math.hypot(bx, by)) / 2 - 0.5  # to the cells' edges
                sums[edge, 0] += length
                sums[edge, 1] += length * distance
    return pairs[:edges].copy(), sums[:edges].copy()
