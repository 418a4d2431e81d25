"""A watershed over a list of pixels, whose cost follows the foreground's area and not the picture's.

Pixels are given as *places*: ascending flat indices into a picture.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array

_LEVELS = 32_000  # to which heights are rounded for their order
_unsigned = np.uint64  # an index for which no test of its sign is compiled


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
        heights = heights.astype(np.float32, copy=False)
        gain = np.float32(_LEVELS / max(float(heights.max(initial=0)), 1e-6))
        return cls(*_flood(places, heights, gain, *shape))

    def joined(
        self, dip: float, margin: float = 0.0, least_area: Array | float = 0.0, start: Array | None = None
    ) -> Array:
        """(hills,) the highest hill of the range that each belongs to.

        Two ranges stay apart if the pass between them lies below ``dip`` times the lower peak, less
        ``margin``, and each covers ``least_area`` (one value, or one a hill). ``start`` is an earlier result
        to go on from.
        """
        leaders = np.arange(len(self.peaks), dtype=np.int32) if start is None else start.copy()
        least = np.full(len(leaders), least_area, np.float32)
        cut_below = self.peaks * np.float32(dip) - np.float32(margin)
        _join(leaders, self.areas, least, cut_below, self.passes, self.pass_heights)
        return leaders

    def masks(self, places: Array, shape: tuple[int, int], groups: Array) -> FrameMasks:
        """One mask for each value in ``groups`` (hills,) but -1, with ids from 1 in the order of the values.

        The values are numbers of hills.
        """
        runs = _runs(places, groups.astype(np.int32, copy=False)[self.of_pixel], len(groups), shape[1])
        return FrameMasks(shape, np.arange(1, runs[-1, 0] + 2 if len(runs) else 1, dtype=np.int32), runs)

    def footing(self, leaders: Array) -> Array:
        """(hills,) for the leader of each range, its highest pass to a higher range, or 0."""
        sides = leaders[self.passes]
        between = sides[:, 0] != sides[:, 1]
        heights = np.zeros(len(leaders), np.float32)
        np.maximum.at(heights, sides[between].max(axis=1), self.pass_heights[between])
        return heights


def depths(places: Array, shape: tuple[int, int]) -> Array:
    """(pixels,) float32 distance to the nearest pixel that is not listed, by the 5-7 chamfer."""
    return _chamfer(places, *shape)


@njit(cache=True, nogil=True)
def _framed(places: Array, height: int, width: int) -> tuple[Array, Array, int]:
    """The places in a flat scratch picture with a border of one pixel, that picture, and its width."""
    framed, row = np.empty(len(places), np.int64), 0
    for n in range(len(places)):
        while places[n] >= (row + 1) * width:
            row += 1
        framed[n] = places[n] + 2 * row + width + 3
    return framed, np.zeros((height + 2) * (width + 2), np.int32), width + 2


@njit(cache=True, nogil=True)
def _chamfer(places: Array, height: int, width: int) -> Array:
    places, scratch, row = _framed(places, height, width)
    found = np.empty(len(places), np.float32)
    for step in (1, -1):
        for n in range(len(places)) if step > 0 else range(len(places) - 1, -1, -1):
            at, behind = places[n], places[n] - step * row
            straight = min(scratch[_unsigned(at - step)], scratch[_unsigned(behind)]) + 5
            nearest = min(straight, min(scratch[_unsigned(behind - 1)], scratch[_unsigned(behind + 1)]) + 7)
            scratch[at] = nearest if step > 0 else min(nearest, scratch[at])
            found[n] = np.float32(scratch[at]) * np.float32(0.2)
    return found


@njit(cache=True, nogil=True)
def _from_the_top(heights: Array, gain: np.float32) -> Array:
    """The pixels by descending level, and in reading order within one: a counting sort."""
    firsts, order = np.zeros(_LEVELS + 2, np.int32), np.empty(len(heights), np.int32)
    for height in heights:
        firsts[_LEVELS + 1 - min(max(int(height * gain), 0), _LEVELS)] += 1
    for level in range(_LEVELS):
        firsts[level + 1] += firsts[level]
    for pixel in range(len(heights)):
        level = _LEVELS - min(max(int(heights[pixel] * gain), 0), _LEVELS)
        order[firsts[level]] = pixel
        firsts[level] += 1
    return order


@njit(cache=True, nogil=True)
def _flood(places: Array, heights: Array, gain: np.float32, height: int, width: int) -> tuple[Array, ...]:
    """From the top down, each pixel joins the hill of its highest neighbour, or else begins a hill."""
    places, scratch, row = _framed(places, height, width)
    count = len(places)
    around = (-1, 1, -row, row, -row - 1, -row + 1, row - 1, row + 1)
    of_pixel, summits = np.empty(count, np.int32), np.empty(count, np.int32)
    peaks, areas = np.empty(count, np.float32), np.empty(count, np.float32)
    passes, pass_heights = np.empty((4 * count, 2), np.int32), np.empty(4 * count, np.float32)
    # The scratch holds each pixel's rank, counting down to 1, and 0 until the water has left it.
    of_rank, rank, hills, found = np.empty(count + 1, np.int32), count, 0, 0
    for pixel in _from_the_top(heights, gain):
        at, highest = places[pixel], 0
        for offset in around:
            highest = max(highest, scratch[_unsigned(at + offset)])
        if highest:
            of_rank[0] = hill = last = of_rank[highest]
            for offset in around:
                other = of_rank[_unsigned(scratch[_unsigned(at + offset)])]
                if other != hill and other != last:
                    passes[found, 0], passes[found, 1], pass_heights[found] = hill, other, heights[pixel]
                    found, last = found + 1, other
        else:
            hill, summits[hills], peaks[hills], areas[hills] = hills, pixel, heights[pixel], 0
            hills += 1
        of_pixel[pixel] = of_rank[rank] = hill
        areas[hill] += 1
        scratch[at], rank = rank, rank - 1
    return of_pixel, summits[:hills], peaks[:hills], areas[:hills], passes[:found], pass_heights[:found]


@njit(cache=True, nogil=True)
def _runs(places: Array, groups: Array, most: int, width: int) -> Array:
    """``FrameMasks.runs`` of the pixels' ``groups``, which are below ``most``."""
    starts, count, row_end = np.empty(len(places) + 1, np.int64), 0, 0
    firsts, slots = np.zeros(most + 1, np.int64), np.zeros(most + 1, np.int32)
    for n in range(len(places)):
        if places[n] >= row_end or places[n] != places[n - 1] + 1 or groups[n] != groups[n - 1]:
            starts[count], count, row_end = n, count + 1, (places[n] // width + 1) * width
            firsts[groups[n] + 1] += groups[n] >= 0
    starts[count] = len(places)
    for group in range(most):
        slots[group + 1] = slots[group] + (firsts[group + 1] > 0)
        firsts[group + 1] += firsts[group]
    runs = np.empty((firsts[most], 4), np.int32)
    for run in range(count):
        place, group = places[starts[run]], groups[starts[run]]
        if group >= 0:
            at = firsts[group]
            runs[at, 0], runs[at, 1], runs[at, 2] = slots[group], place // width, place % width
            runs[at, 3], firsts[group] = starts[run + 1] - starts[run], at + 1
    return runs


@njit(cache=True, nogil=True)
def _join(
    leaders: Array, own_areas: Array, least: Array, cut_below: Array, passes: Array, heights: Array
) -> None:
    areas = np.zeros(len(leaders), np.float32)
    for hill in range(len(leaders)):
        areas[leaders[hill]] += own_areas[hill]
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
