"""A mask without its empty rows and columns, so that work on it costs what its foreground does."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit

from swarmcore.masks import FrameMasks
from swarmcore.records import Array

_MARGIN = 2  # empty lines that stay on either side, so that closing a crack joins nothing that lay apart


@dataclass(frozen=True, eq=False)
class Packed:
    """Every connected piece keeps its shape, and the pieces keep their reading order."""

    whole: Array  # (h, w) uint8
    rows: Array  # those that are kept
    columns: Array

    @classmethod
    def of(cls, mask: Array) -> "Packed":
        return cls(mask, *_lines(mask))

    @cached_property
    def mask(self) -> Array:
        return self.alike(self.whole)

    def alike(self, other: Array) -> Array:
        """Another uint8 mask with the same lines left out."""
        sparse = len(self.rows) * len(self.columns) < other.size
        return _picked(other, self.rows, self.columns) if sparse else other

    def unpacked(self, masks: FrameMasks) -> FrameMasks:
        runs = masks.runs.copy()
        runs[:, 1], runs[:, 2] = self.rows[runs[:, 1]], self.columns[runs[:, 2]]
        return FrameMasks(self.whole.shape, masks.ids, runs)


@njit(cache=True, nogil=True)
def _lines(mask: Array) -> tuple[Array, Array]:
    rows, columns = np.zeros(mask.shape[0], np.uint8), np.zeros(mask.shape[1], np.uint8)
    for y in range(len(rows)):
        line, held = mask[y], np.uint8(0)
        for x in range(len(columns)):
            held = np.uint8(held | line[x])
            columns[x] |= line[x]
        rows[y] = held
    return _near(rows), _near(columns)


@njit(cache=True, nogil=True)
def _near(occupied: Array) -> Array:
    kept, count, first = np.empty(len(occupied), np.uint32), 0, 0
    for line in range(len(occupied)):
        if occupied[line]:
            stop = min(line + _MARGIN + 1, len(occupied))
            for near in range(max(first, line - _MARGIN), stop):
                kept[count], count = near, count + 1
            first = stop
    return kept[:count]


@njit(cache=True, nogil=True)
def _picked(mask: Array, rows: Array, columns: Array) -> Array:
    bounds = [n for n in range(len(columns) + 1) if n in (0, len(columns)) or columns[n] > columns[n - 1] + 1]
    picked = np.empty((len(rows), len(columns)), np.uint8)
    for y in range(len(rows)):
        for stretch in range(len(bounds) - 1):  # of neighbouring columns, which are copied many at a time
            first, stop = bounds[stretch], bounds[stretch + 1]
            source, target = mask[rows[y], columns[first] :], picked[y, first:stop]
            for x in range(len(target)):
                target[x] = source[x]
    return picked
