"""A watershed over a list of pixels, whose cost follows the foreground's area and not the picture's.

Pixels are given as *places*: ascending flat indices into a picture.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from swarmcore.masks import FrameMasks
from swarmcore.records import Array


@dataclass(frozen=True, eq=False)
class Watershed:
    """A relief cut into hills, one for each summit, numbered from the highest."""

    of_pixel: Array  # (pixels,) int32
    summits: Array  # (hills,) the highest pixel of each
    peaks: Array  # (hills,) float32
    areas: Array  # (hills,) float32
    passes: Array  # (p, 2) int32 hills that touch, from the highest pass down
    pass_heights: Array  # (p,) float32

    @classmethod
    def of(cls, places: Array, heights: Array, shape: tuple[int, int]) -> "Watershed":
        heights = heights.astype(np.float32)
        ranks = (heights * (-32000 / max(float(heights.max(initial=0)), 1e-6))).astype(np.int16)
        order = np.argsort(ranks, kind="stable")  # 16 bits get a radix sort
        of_pixel, summits, passes = _flood(*_framed(places, shape), order)
        areas = np.bincount(of_pixel).astype(np.float32)
        return cls(of_pixel, summits, heights[summits], areas, passes[:, :2].copy(), heights[passes[:, 2]])

    def joined(
        self, dip: float, margin: float = 0.0, least_area: Array | float = 0.0, start: Array | None = None
    ) -> Array:
        """(hills,) the highest hill of the range that each belongs to.

        Two ranges stay apart if the pass between them lies below ``dip`` times the lower peak, less
        ``margin``, and each covers ``least_area`` (one value, or one a hill). ``start`` is an earlier result
        to go on from.
        """
        leaders = np.arange(len(self.peaks), dtype=np.int32) if start is None else start.copy()
        areas = np.bincount(leaders, self.areas, len(leaders)).astype(np.float32)
        least = np.full(len(leaders), least_area, np.float32)
        _join(
            leaders,
            areas,
            least,
            self.peaks * np.float32(dip) - np.float32(margin),
            self.passes,
            self.pass_heights,
        )
        return leaders

    def runs(self, places: Array, width: int) -> tuple[Array, Array]:
        """(runs, 3) row, first column and length of each stretch of one hill, and (runs,) its hill."""
        begins = np.ones(len(places), bool)
        begins[1:] = (np.diff(places + places // width) != 1) | (self.of_pixel[1:] != self.of_pixel[:-1])
        starts = np.flatnonzero(begins)
        lengths = np.diff(starts, append=len(places))
        return np.column_stack([*np.divmod(places[starts], width), lengths]), self.of_pixel[starts]

    def footing(self, leaders: Array) -> Array:
        """(hills,) for the leader of each range, its highest pass to a higher range, or 0."""
        sides = leaders[self.passes]
        between = sides[:, 0] != sides[:, 1]
        heights = np.zeros(len(leaders), np.float32)
        np.maximum.at(heights, sides[between].max(axis=1), self.pass_heights[between])
        return heights


def depths(places: Array, shape: tuple[int, int]) -> Array:
    """(pixels,) float32 distance to the nearest pixel that is not listed, by the 5-7 chamfer."""
    return _chamfer(*_framed(places, shape)) * np.float32(0.2)


def masks_of(runs: Array, groups: Array, shape: tuple[int, int]) -> FrameMasks:
    """One mask for each distinct value of ``groups`` (runs,), with ids from 1 in the order of the values."""
    if not len(runs):
        return FrameMasks.empty(shape)
    row, column, length = runs.T
    begins = np.ones(len(runs), bool)
    begins[1:] = (groups[1:] != groups[:-1]) | (row[1:] != row[:-1]) | (column[1:] != (column + length)[:-1])
    starts = np.flatnonzero(begins)
    slots = (np.cumsum(np.bincount(groups) > 0) - 1)[groups[starts]]
    whole = np.column_stack([slots, row[starts], column[starts], np.add.reduceat(length, starts)]).astype(
        np.int32
    )
    return FrameMasks(
        shape, np.arange(1, slots.max() + 2, dtype=np.int32), whole[np.argsort(slots, kind="stable")]
    )


def _framed(places: Array, shape: tuple[int, int]) -> tuple[Array, Array, int]:
    """The places in a flat scratch picture with a border of one pixel, that picture, and its width."""
    row = shape[1] + 2
    return places + 2 * (places // shape[1]) + (row + 1), np.zeros((shape[0] + 2) * row, np.int32), row


@njit(cache=True, nogil=True)
def _chamfer(places: Array, scratch: Array, row: int) -> Array:
    count = len(places)
    found = np.empty(count, np.float32)
    for n in range(count):
        at = places[n]
        straight = min(scratch[at - 1], scratch[at - row])
        scratch[at] = min(straight + 5, min(scratch[at - row - 1], scratch[at - row + 1]) + 7)
    for n in range(count - 1, -1, -1):
        at = places[n]
        straight = min(scratch[at + 1], scratch[at + row])
        slanted = min(scratch[at + row - 1], scratch[at + row + 1])
        found[n] = scratch[at] = min(scratch[at], min(straight + 5, slanted + 7))
    return found


@njit(cache=True, nogil=True)
def _flood(places: Array, scratch: Array, row: int, order: Array) -> tuple[Array, Array, Array]:
    """From the top down, each pixel joins the hill of its highest neighbour, or else begins a hill."""
    count = len(places)
    around = (-1, 1, -row, row, -row - 1, -row + 1, row - 1, row + 1)
    hill_of = np.empty(count, np.int32)
    summits = np.empty(count, np.int32)
    passes = np.empty((4 * count, 3), np.int32)
    hills = found = 0
    for rank in range(count):
        pixel = order[rank]
        at = places[pixel]
        highest = count + 1
        for offset in around:
            if 0 < scratch[at + offset] < highest:
                highest = scratch[at + offset]
        if highest > count:
            hill_of[pixel], summits[hills] = hills, pixel
            hills += 1
        else:
            hill_of[pixel] = hill = last = hill_of[order[highest - 1]]
            for offset in around:
                if scratch[at + offset]:
                    other = hill_of[order[scratch[at + offset] - 1]]
                    if other != hill and other != last:
                        passes[found, 0], passes[found, 1], passes[found, 2] = hill, other, pixel
                        found += 1
                        last = other
        scratch[at] = rank + 1
    return hill_of, summits[:hills], passes[:found]


@njit(cache=True, nogil=True)
def _join(
    leaders: Array, areas: Array, least: Array, cut_below: Array, passes: Array, heights: Array
) -> None:
    for n in range(len(passes)):
        a, b = passes[n, 0], passes[n, 1]
        while leaders[a] != a:
            leaders[a] = leaders[leaders[a]]
            a = leaders[a]
        while leaders[b] != b:
            leaders[b] = leaders[leaders[b]]
            b = leaders[b]
        high, low = min(a, b), max(a, b)
        if a != b and (heights[n] >= cut_below[low] or min(areas[a], areas[b]) < least[low]):
            leaders[low] = high
            areas[high] += areas[low]
    for hill in range(len(leaders)):
        leaders[hill] = leaders[leaders[hill]]
