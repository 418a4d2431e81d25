"""The canvas's loops over pixels. Unlike Qt's drawing and NumPy's many passes, they leave the GIL alone.

``tops`` and ``lefts`` give the first screen row or column at or after each one of the picture, or of a grid.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from swarmcore.core import Array

_kernel = njit(cache=True, nogil=True)
_index = np.uintp  # numba need not ask whether such an index counts from the end
_signed: Any = np.int64  # numba mixes unsigned numbers with signed ones as floats
_LANES, _HALVES = 0x00FF_00FF_00FF_00FF, 0x0080_0080_0080_0080
_FINE = 2.0**32  # steps to a pixel, along a line
_STRAIGHT, _DIAGONAL, _KNIGHT = 5 << 16, 7 << 16, 11 << 16  # chamfer distances, above an owner's 16 bits


@_kernel
def _spread(colour: int) -> int:
    """Each byte in a lane of 16 bits, so that one multiplication serves all four."""
    return (colour | colour << 24) & _LANES


@_kernel
def _gathered(lanes: int) -> int:
    """The colour whose bytes are the lanes' high ones."""
    lanes = lanes >> 8 & _LANES
    return (lanes | lanes >> 24) & 0xFFFFFFFF


@_kernel
def _over(colour: int, under: int) -> int:
    """Both are premultiplied ARGB. It rounds as Qt does."""
    lanes = _spread(under) * (255 - (colour >> 24))
    return colour + _gathered(lanes + (lanes >> 8 & _LANES) + _HALVES)


@_kernel
def scale_picture(target: Array, picture: Array, rows: Array, columns: Array, left: int, top: int) -> None:
    """Interpolate (h, w, 1 or 3) bytes at ``rows`` and ``columns``, which are in 256ths of a pixel.

    Each step is a plain loop over a line, which the compiler can vectorise.
    """
    height, width, planes = picture.shape
    lines, mixed = picture.reshape(height, -1), np.empty(width * planes, np.uint8)
    colours, places = np.empty(width + 1, np.uint32), (columns >> 8).astype(np.uint32)
    befores, afters = np.empty_like(places), np.empty_like(places)
    before, after = befores.view(np.uint8), afters.view(np.uint8)
    shares = np.repeat(columns & 255, 4).astype(np.uint16)
    for y in range(len(rows)):
        row, share = rows[y] >> 8, np.uint16(rows[y] & 255)
        above, below = lines[row], lines[min(row + 1, height - 1)]
        for x in range(len(mixed)):
            mixed[x] = np.uint16(above[x] * (256 - share) + below[x] * share + 128) >> 8
        if planes == 1:
            for x in range(width):
                colours[x] = 0xFF000000 | mixed[x] * 0x010101
        else:
            for x in range(width):
                colours[x] = 0xFF000000 | mixed[3 * x] << 16 | mixed[3 * x + 1] << 8 | mixed[3 * x + 2]
        colours[width] = colours[width - 1]
        for x in range(len(places)):
            befores[x], afters[x] = colours[_index(places[x])], colours[_index(places[x]) + _index(1)]
        line = target[top + y, left : left + len(columns)].view(np.uint8)
        for x in range(len(line)):
            line[x] = np.uint16(before[x] * (256 - shares[x]) + after[x] * shares[x] + 128) >> 8


@_kernel
def draw_paths(target: Array, corners: Array, pens: Array) -> None:
    """Smooth lines through (n, corners, 2) places, broken at NaN. A pen is RGB, opacity and width."""
    flat, (height, width) = target.reshape(-1), target.shape
    for path in range(len(corners)):
        colour, opacity, breadth = _spread(pens[path, 0] | 0xFF000000), pens[path, 1], pens[path, 2]
        for corner in range(1, corners.shape[1]):
            # The line runs mostly along u, and v is across it.
            u1, v1 = corners[path, corner - 1, 0], corners[path, corner - 1, 1]
            u2, v2 = corners[path, corner, 0], corners[path, corner, 1]
            if not math.isfinite(u1 + v1 + u2 + v2) or (u1 == u2 and v1 == v2):
                continue
            u_limit, v_limit, u_stride, v_stride = width, height, 1, width
            if abs(v2 - v1) > abs(u2 - u1):
                u1, v1, u2, v2 = v1, u1, v2, u2
                u_limit, v_limit, u_stride, v_stride = height, width, width, 1
            slope = (v2 - v1) / (u2 - u1)
            start, end = min(u1, u2) - 0.5, max(u1, u2) + 0.5
            first, stop = max(math.floor(start), 0), min(math.ceil(end), u_limit)
            side = int(_FINE * (v1 + (first + 0.5 - u1) * slope - breadth / 2))
            rise, full = int(_FINE * slope), opacity * 256 // 255
            for u in range(first, stop):
                strength = full if first < u < stop - 1 else int(full * (min(end, u + 1) - max(start, u)))
                low, beyond = side >> 32, side >> 24 & 255  # a pixel, and 256ths of one
                side += rise
                for v in range(max(low, 0), min(low + breadth + 1, v_limit)):
                    covered = 256 - beyond if v == low else beyond if v == low + breadth else 256
                    share, place = covered * strength >> 8, _index(u * u_stride + v * v_stride)
                    flat[place] = _gathered(_spread(_signed(flat[place])) * (256 - share) + colour * share)


@_kernel
def lay_plates(target: Array, columns: Array, places: Array) -> None:
    """Small pictures of one height, whose ``columns`` follow one another. A place is left, top and width."""
    first = 0
    for plate in range(len(places)):
        left, top, width = places[plate]
        for y in range(min(columns.shape[1], len(target) - top)):
            for x in range(max(-left, 0), min(width, target.shape[1] - left)):
                place = _index(top + y), _index(left + x)
                target[place] = _over(_signed(columns[_index(first + x), y]), _signed(target[place]))
        first += width


@_kernel
def stamp_masks(
    pixels: Array, runs: Array, codes: Array, tops: Array, lefts: Array, rims: Array, reach: int
) -> None:
    """Raise ``pixels`` to the low byte of each slot's code, and to that byte's ``rims`` near an outline."""
    height, width = tops[-1], lefts[-1]
    coded = np.zeros((height, width), np.uint16)

    def outline(top: int, bottom: int, left: int, right: int) -> None:
        for j in range(_index(max(top - reach, 0)), _index(min(bottom + reach + 1, height))):
            for i in range(_index(max(left - reach, 0)), _index(min(right + reach + 1, width))):
                pixels[j, i] = max(pixels[j, i], rims[np.uint8(coded[j, i])])

    for run in range(len(runs)):
        code, row, column = codes[runs[run, 0]], runs[run, 1], runs[run, 2]
        for y in range(_index(tops[row]), _index(tops[row + 1])):
            for x in range(_index(lefts[column]), _index(lefts[column + runs[run, 3]])):
                coded[y, x], pixels[y, x] = code, max(pixels[y, x], np.uint8(code))
    for run in range(len(runs)):
        code, row, column = codes[runs[run, 0]], runs[run, 1], runs[run, 2]
        top, bottom = tops[row], tops[row + 1] - 1
        left, right = lefts[column], lefts[column + runs[run, 3]] - 1
        if bottom < top or right < left:  # it falls between the screen's pixels, or beyond them
            continue
        for inner, outer in ((left, left - 1), (right, right + 1)):
            if 0 <= outer < width and coded[top, outer] != code:
                outline(top, bottom, min(inner, outer), max(inner, outer))
        for inner, outer in ((top, top - 1), (bottom, bottom + 1)):
            if 0 <= outer < height:
                for u in range(left, right + 1):
                    if coded[_index(outer), _index(u)] != code:
                        outline(min(inner, outer), max(inner, outer), u, u)


@_kernel
def stamp_borders(pixels: Array, owners: Array, tops: Array, lefts: Array) -> None:
    """Set bit 2 above or to the left of each border between the cells' owners, and bit 1 opposite."""
    rows, columns = np.flatnonzero(tops[1:] > tops[:-1]), np.flatnonzero(lefts[1:] > lefts[:-1])
    for j in range(len(rows)):
        row, above = _index(rows[j]), _index(rows[max(j - 1, 0)])
        before = owners[row, columns[0]]
        for i in range(len(columns)):
            column = _index(columns[i])
            owner = owners[row, column]
            if owner != before:
                for y in range(tops[row], tops[rows[j] + 1]):
                    pixels[y, lefts[column] - 1] |= 2
                    pixels[y, lefts[column]] |= 1
            if owner != owners[above, column]:
                for x in range(lefts[column], lefts[columns[i] + 1]):
                    pixels[tops[row] - 1, x] |= 2
                    pixels[tops[row], x] |= 1
            before = owner


@_kernel
def blend(target: Array, pixels: Array, table: Array, left: int, top: int) -> None:
    """Lay the colour of each pixel's number over ``target``. Rows of ``pixels`` are a multiple of 8 long."""
    eights, marked = pixels.view(np.uint64), np.empty(pixels.shape[1], np.uint32)
    for y in range(len(pixels)):
        count = _index(0)
        for eight in range(eights.shape[1]):
            if eights[y, eight]:  # most are clear
                for x in range(8 * eight, 8 * eight + 8):
                    marked[count] = x
                    count += _index(pixels[y, _index(x)] != 0)  # a branch would often be mispredicted
        line = target[top + y, left:]
        for x in marked[:count]:
            if x < len(line):
                line[x] = _over(_signed(table[pixels[y, x]]), _signed(line[x]))


@_kernel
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
