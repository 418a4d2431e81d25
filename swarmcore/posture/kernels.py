"""The compiled loops of posture: tracing a midline through a mask, and passing evidence along a track.

The midline is a principal curve (Hastie and Stuetzle, 1989): each pixel has a place along the body, the curve
is a smoothing spline through the pixels by those places, and the pixels are projected on it again. The first
places are distances within the mask, so that they follow a hairpin. Points are x + iy.

The loops are written out, since NumPy's functions take numba several times as long to compile.
"""

import math

from numba import njit

from swarmcore.core.records import Array
from swarmcore.posture.tuning import TracingTuning

_kernel = njit(cache=True, nogil=True, error_model="numpy")
_inner = njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)  # type: ignore[call-overload]
_DIAGONAL = 2**0.5
_FAR = 1e9


@_kernel
def measure_masks(runs: Array, offsets: Array, shapes: Array) -> None:
    """Fill (n, 5) ``shapes``: area, the axis's angle, elongation, share of its ellipse filled, perimeter."""
    for slot in range(len(shapes)):
        first = above = offsets[slot]
        area = x = y = xx = yy = xy = shared = 0.0
        for run in range(first, offsets[slot + 1]):
            row, length = float(runs[run, 1] - runs[first, 1]), float(runs[run, 3])
            middle = runs[run, 2] - runs[first, 2] + (length - 1) / 2
            area, x, y = area + length, x + length * middle, y + length * row
            xx, yy = (
                xx + length * (middle * middle + length * length / 12),
                yy + length * (row * row + 1 / 12),
            )
            xy += length * middle * row
            while runs[above, 1] < runs[run, 1] - 1:
                above += 1
            other = above
            while runs[other, 1] < runs[run, 1]:
                right = min(runs[other, 2] + runs[other, 3], runs[run, 2] + runs[run, 3])
                shared += max(0, right - max(runs[other, 2], runs[run, 2]))
                other += 1
        x, y = x / area, y / area
        xx, yy, xy = xx / area - x * x, yy / area - y * y, xy / area - x * y
        mean, lean = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
        long, short = math.sqrt(mean + lean), math.sqrt(max(mean - lean, 1e-9))
        shapes[slot, 0], shapes[slot, 1] = area, math.atan2(xy, (xx - yy) / 2) / 2
        shapes[slot, 2], shapes[slot, 3] = long / short, area / (4 * math.pi * long * short)
        shapes[slot, 4] = math.pi / 2 * (offsets[slot + 1] - first + area - shared)  # Crofton's formula


@_kernel
def trace_masks(
    runs: Array,
    offsets: Array,
    shades: Array,
    firsts: Array,
    grids: Array,
    axes: Array,
    lines: Array,
    sections: Array,
    work: Array,
    cells: Array,
    tuning: TracingTuning,
) -> None:
    """Fill the rows of ``lines`` that are NaN, and (n, 2, k) ``sections`` with widths and shades along each.

    ``shades[firsts[r]:]`` is the brightness along run r, unless that is negative. Each row of ``grids`` is a
    slot to trace, the side of its square cells, their columns and rows, and the mask's left and top. ``work``
    and ``cells`` are scratch space, with five and two rows as long as the largest grid.
    """
    cover, shade, places = work[0], work[1], work[2]
    for entry in range(len(grids)):
        slot, cell, columns = grids[entry, 0], grids[entry, 1], grids[entry, 2]
        size, left, top = columns * grids[entry, 3], grids[entry, 4], grids[entry, 5]
        for at in range(size):
            cover[at] = shade[at] = 0.0
        for run in range(offsets[slot], offsets[slot + 1]):
            at = ((runs[run, 1] - top) // cell + 1) * columns + (runs[run, 2] - left) // cell + 1
            within = (runs[run, 2] - left) % cell
            for step in range(runs[run, 3]):
                cover[at] += 1 / (cell * cell)
                shade[at] += shades[firsts[run] + step] / (cell * cell) if firsts[run] >= 0 else math.nan
                within += 1
                if within == cell:
                    at, within = at + 1, 0
        # From here on, lengths are in cells, from the centre of the grid's first.
        corner, line = complex(left - (cell + 1) / 2, top - (cell + 1) / 2), lines[slot]
        if math.isnan(line[0].real):
            count = _trunk(work, cells, size, columns, axes[slot], tuning)
            length = _fit(work, cells[0], count, columns, line, tuning)
            area = _sections(work, cells[0], count, length, cell, sections[slot])
            good = length * length * math.pi / 4 >= tuning.least_elongation * area
            good = good and length * cell >= tuning.least_length
            good = good and _reach_tips(line, cover, size, columns) >= tuning.least_inside
            for node in range(len(line)):
                line[node] = corner + cell * line[node] if good else complex(math.nan, math.nan)
        else:
            count = 0
            for at in range(size):
                if cover[at] > 0:
                    point = corner + cell * complex(at % columns, at // columns)
                    cells[0, count], places[count] = at, _nearest_place(point, line)
                    count += 1
            _sections(work, cells[0], count, _length(line) / cell, cell, sections[slot])


@_inner
def _chamfer(distances: Array, size: int, columns: int) -> None:
    """Lower each cell within the border to its least distance from the others' values."""
    for way in range(1, -2, -2):
        for step in range(columns + 1, size - columns - 1):
            at = step if way == 1 else size - 1 - step
            if distances[at] > 0:
                before = at - way * columns
                straight = min(distances[at - way], distances[before]) + 1
                slanted = min(distances[before - 1], distances[before + 1]) + _DIAGONAL
                distances[at] = min(distances[at], min(straight, slanted))


@_inner
def _spread(outside: Array, size: int, columns: int, start: int, distances: Array, cells: Array) -> int:
    """Fill ``distances`` from a cell by paths that stay inside, and give the farthest that they reach."""
    queue, waiting, taken, added = cells[0], cells[1], 0, 1
    for at in range(size):
        distances[at], waiting[at] = _FAR, 0
    queue[0], distances[start] = start, 0.0
    while taken != added:
        at = queue[taken]
        taken, waiting[at] = taken + 1 if taken + 1 < size else 0, 0
        for down in range(-1, 2):
            for across in range(-1, 2):
                other = at + down * columns + across
                distance = distances[at] + (_DIAGONAL if down * across else 1.0)
                if outside[other] <= 0 and distance < distances[other] - 1e-6:
                    distances[other] = distance
                    if not waiting[other]:
                        queue[added], waiting[other] = other, 1
                        added = added + 1 if added + 1 < size else 0
    farthest = start
    for at in range(size):
        if distances[farthest] < distances[at] < _FAR:
            farthest = at
    return farthest


@_inner
def _trunk(work: Array, cells: Array, size: int, columns: int, axis: float, tuning: TracingTuning) -> int:
    """List the cells of the body without its legs and specks, with a first place along it for each."""
    cover, places, depth, from_other = work[0], work[2], work[3], work[4]
    for at in range(size):
        depth[at] = _FAR if cover[at] >= 0.5 else 0.0
    _chamfer(depth, size, columns)
    deepest = 0
    for at in range(size):
        if depth[at] + cover[at] > depth[deepest] + cover[deepest]:
            deepest = at
    limb = tuning.limb_share * depth[deepest]
    for at in range(size):  # an opening by that radius
        depth[at] = _FAR if limb >= 1 and depth[at] <= limb else 0.0
    _chamfer(depth, size, columns)
    outside = depth
    for at in range(size):
        outside[at] = 0.0 if cover[at] > 0 and depth[at] <= limb + 1 else 1.0
    from_one, end = places, deepest
    for turn in range(3):  # to one end, from there to the other, and back
        end = _spread(outside, size, columns, end, from_other if turn == 2 else from_one, cells)
    joined = total = 0.0
    for at in range(size):
        joined, total = joined + cover[at] * (from_one[at] < _FAR), total + cover[at] * (1 - outside[at])
    in_pieces, count = joined < tuning.least_joined * total, 0
    across, down = math.cos(axis), math.sin(axis)
    for at in range(size):
        if outside[at] <= 0 and (in_pieces or from_one[at] < _FAR):
            along_axis = at % columns * across + at // columns * down
            cells[0, count], places[count] = (
                at,
                along_axis if in_pieces else (from_one[at] - from_other[at]) / 2,
            )
            count += 1
    return count


@_inner
def _fit(work: Array, cells: Array, count: int, columns: int, line: Array, tuning: TracingTuning) -> float:
    """Fit ``line`` to the first ``count`` cells, leave their places from 0 to 1, and give its length."""
    cover, places, bands, arcs, nodes = work[0], work[2], work[3], work[4], len(line)
    area = length = low = 0.0
    for n in range(count):
        area += cover[cells[n]]
    for turn in range(tuning.rounds + 1):
        low, high = _FAR, -_FAR
        for n in range(count):
            low, high = min(low, places[n] - 0.5), max(high, places[n] + 0.5)
        length = high - low
        for n in range(count):
            places[n] = (places[n] - low) / length
        if turn == tuning.rounds:
            break
        for node in range(nodes):
            line[node] = bands[3 * node] = bands[3 * node + 1] = bands[3 * node + 2] = 0.0
        for n in range(count):
            node = int(places[n] * (nodes - 1))
            late, point = places[n] * (nodes - 1) - node, complex(cells[n] % columns, cells[n] // columns)
            first, second = cover[cells[n]] * (1 - late), cover[cells[n]] * late
            bands[3 * node] += first * (1 - late)
            bands[3 * node + 1] += first * late
            bands[3 * node + 3] += second * late
            line[node] += first * point
            line[node + 1] += second * point
        # The spline follows no bend that is tighter than the body is wide.
        width = area / (length * length)
        reach = (tuning.stiffness + tuning.stubbiness * width) * width * (nodes - 1)
        penalties = arcs
        for node in range(nodes - 2):  # so it is stiffer where the body is wider
            share = (bands[3 * node + 1] + bands[3 * node + 3] + bands[3 * node + 4]) * (nodes - 1) / area
            local = reach * max(share, 0.8)
            penalties[node] = (local * local * local * local + 1e-3) * max(share, 0.8) * area / nodes
        _solve_spline(bands, penalties, line)
        arcs[0] = 0.0
        for node in range(nodes - 1):
            arcs[node + 1] = arcs[node] + abs(line[node + 1] - line[node]) + 1e-9
        for n in range(count):
            node = int(places[n] * (nodes - 1))
            offset = complex(cells[n] % columns, cells[n] // columns) - line[node]
            along = (offset * (line[node + 1] - line[node]).conjugate()).real
            places[n] = arcs[node] + along / (arcs[node + 1] - arcs[node])
    _resample(line, low, low + length, work[4])
    return length


@_inner
def _solve_spline(bands: Array, penalties: Array, line: Array) -> None:
    """Solve normal equations, three upper bands and ``line``, with penalties on second differences."""
    count = len(line)
    for node in range(count - 2):
        penalty = penalties[node]
        bands[3 * node] += penalty + 1e-9
        bands[3 * node + 1] -= 2 * penalty
        bands[3 * node + 2] += penalty
        bands[3 * node + 3] += 4 * penalty
        bands[3 * node + 4] -= 2 * penalty
        bands[3 * node + 6] += penalty
    for node in range(count):
        for below in range(1, min(3, count - node)):
            factor = bands[3 * node + below] / bands[3 * node]
            line[node + below] -= factor * line[node]
            for band in range(3 - below):
                bands[3 * (node + below) + band] -= factor * bands[3 * node + below + band]
    for node in range(count - 1, -1, -1):
        for below in range(1, min(3, count - node)):
            line[node] -= bands[3 * node + below] * line[node + below]
        line[node] *= 1 / bands[3 * node]


@_inner
def _length(line: Array) -> float:
    total = 0.0
    for node in range(len(line) - 1):
        total += abs(line[node + 1] - line[node])
    return total


@_inner
def _resample(line: Array, start: float, stop: float, spare: Array) -> None:
    """Space the points evenly from one distance along the line to another, which may lie past its ends."""
    node, passed = 0, 0.0
    for point in range(len(line)):
        wanted = start + (stop - start) * point / (len(line) - 1)
        while node < len(line) - 2 and passed + abs(line[node + 1] - line[node]) < wanted:
            passed, node = passed + abs(line[node + 1] - line[node]), node + 1
        step = line[node + 1] - line[node]
        place = line[node] + step * ((wanted - passed) / (abs(step) + 1e-9))
        spare[2 * point], spare[2 * point + 1] = place.real, place.imag
    for point in range(len(line)):
        line[point] = complex(spare[2 * point], spare[2 * point + 1])


@_inner
def _covered(point: complex, cover: Array, size: int, columns: int) -> float:
    """Interpolated between the four nearest cells, so that a tip does not move in whole steps."""
    if not (0 <= point.real < columns - 1 and 0 <= point.imag < size // columns - 1):
        return 0.0
    at, right, down = int(point.imag) * columns + int(point.real), point.real % 1, point.imag % 1
    upper = cover[at] * (1 - right) + cover[at + 1] * right
    return upper * (1 - down) + (cover[at + columns] * (1 - right) + cover[at + columns + 1] * right) * down


@_inner
def _reach_tips(line: Array, cover: Array, size: int, columns: int) -> float:
    """Carry both ends straight on to the mask's edge, since a thin tip goes with the legs.

    Gives the share of the line that lies on the mask, which is low across a ring or between scattered pieces.
    """
    start, stop, inside = 0.0, _length(line), 0
    for node in range(1, len(line) - 1):
        inside += _covered(line[node], cover, size, columns) > 0.05
    for end in range(2):
        tip, beyond = line[-end], 0.0
        way = tip - line[1 - 3 * end]
        way *= 1 / (abs(way) + 1e-9)
        while beyond < size and _covered(tip + way * (beyond + 0.25), cover, size, columns) >= 0.5:
            beyond += 0.25
        start, stop = start - beyond * (1 - end), stop + beyond * end
    _resample(line, start, stop, cover)
    return inside / (len(line) - 2)


@_inner
def _nearest_place(point: complex, line: Array) -> float:
    """From 0 to 1, where along an evenly spaced line a point lies."""
    least, place = math.inf, 0.0
    for node in range(len(line) - 1):
        step, offset = line[node + 1] - line[node], point - line[node]
        along = (offset * step.conjugate()).real / ((step * step.conjugate()).real + 1e-9)
        along = min(max(along, 0.0), 1.0)
        offset -= along * step
        if (offset * offset.conjugate()).real < least:
            least, place = (offset * offset.conjugate()).real, (node + along) / (len(line) - 1)
    return place


@_inner
def _sections(work: Array, cells: Array, count: int, length: float, cell: int, sections: Array) -> float:
    """Fill in the width in pixels and the mean shade of equal sections, and give the area in cells.

    A cell is shared by the two nearest sections, to steady them.
    """
    cover, shade, places, parts = work[0], work[1], work[2], sections.shape[1]
    area = total = 0.0
    for section in range(parts):
        sections[0, section] = sections[1, section] = 0.0
    for n in range(count):
        place, at = min(max(places[n] * parts - 0.5, 0.0), parts - 1.000001), cells[n]
        for section in range(int(place), int(place) + 2):
            share = 1 - abs(place - section)
            sections[0, section] += share * cover[at]
            sections[1, section] += share * shade[at]
        area, total = area + cover[at], total + shade[at]
    for section in range(parts):
        sections[1, section] = (sections[1, section] + 1e-3 * total / area) / (sections[0, section] + 1e-3)
        sections[0, section] *= cell * parts / (length + 1e-9)
    return area


@_kernel
def pass_along(evidence: Array, links: Array, odds: Array) -> None:
    """Fill in the log odds of each step of a two-state Markov chain, by the forward-backward algorithm.

    ``evidence`` is each step's own log odds, and ``links`` the log odds that it is as the step before.
    """
    for way in range(1, -2, -2):
        heard = 0.0
        for step in range(len(odds)):
            at = step if way == 1 else len(odds) - 1 - step
            odds[at] = heard + (evidence[at] if way == 1 else odds[at])
            said, link = heard + evidence[at], links[at] if way == -1 else links[(at + 1) % len(odds)]
            heard = (abs(said + link) - abs(said - link)) / 2
            heard += math.log1p(math.exp(-abs(said + link))) - math.log1p(math.exp(-abs(said - link)))
