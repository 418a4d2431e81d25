"""Fitting whole bodies to the silhouette that they share.

A body is the area swept by a disc of varying radius along a midline. Its *pose* is a vector of x, y, heading,
log length, log width and the amount of each learned bend. Points are complex numbers, x + iy.
"""

from typing import NamedTuple

import cv2
import numpy as np
from numba import njit

from swarmcore.core.records import Array

X, Y, HEADING, LENGTH, WIDTH, BENDS = range(6)  # the columns of a pose
TAIL_WEIGHT = 3.0  # degrees of freedom of a forecast's error: animals dart and turn
MOST_STRETCH = 8.0  # usual errors of a forecast size
_FAR = 1e9
kernel = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")


class Shape(NamedTuple):
    """What all bodies of a clip have in common."""

    radii: Array  # (nodes,) pixels at a log width of 0, from the wider end
    weights: Array  # (nodes,) each node's share of the area
    bends: Array  # (bends, nodes - 1) radians by which one unit of each turns each link
    length: float  # pixels at a log length of 0
    slack: float  # pixels by which a right outline misses the silhouette's
    evidence: float  # nats for a body whose whole outline misses by about twice that


class Silhouette(NamedTuple):
    distances: Array  # pixels outside it (negative inside), on a grid
    corner: complex  # the centre of the grid's first cell
    cell: float  # pixels
    points: Array  # on its rim, and then inside it
    on_rim: int  # how many of those
    share: float  # of one body's outline that each point stands for
    limit: complex  # the picture's last pixel, past which a body may lie freely


def silhouette_of(runs: Array, picture: tuple[int, int], length: float, width: float) -> Silhouette:
    """All the pixels of ``runs``, which are of bodies of about this length and width."""
    cell, margin = max(1, int(width / 8)), int(length / 4) + 2
    left, top = int(runs[:, 2].min()) - margin, int(runs[:, 1].min()) - margin
    size = int(runs[:, 1].max()) + margin - top, int((runs[:, 2] + runs[:, 3]).max()) + margin - left
    cover = np.zeros((size[0] // cell + 1, size[1] // cell + 1), np.int32)
    _cover(np.asarray(runs, np.int64), left, top, cell, cover)
    inside = (2 * cover >= min(cell * cell, cover.max())).view(np.uint8)
    within, without = (cv2.distanceTransform(side, cv2.DIST_L2, 5) for side in (inside, 1 - inside))
    distances = (without - within + inside - np.float32(0.5)) * np.float32(cell)
    corner, step = complex(left, top) + (cell - 1) * (0.5 + 0.5j), max(1, round(length / cell / 18))
    rims = cv2.findContours(inside, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    rim = corner + cell * (np.concatenate([each[::step, 0] for each in rims]) @ np.array([1, 1j]))
    limit = complex(picture[1] - 1, picture[0] - 1)
    cut = (np.minimum(rim.real, rim.imag) < cell) | (
        np.minimum((limit - rim).real, (limit - rim).imag) < cell
    )
    rows, columns = np.nonzero(within[:: 2 * step, :: 2 * step] > step)
    points = np.concatenate([rim[~cut], rim[cut], corner + 2 * step * cell * (columns + 1j * rows)])
    share = step * cell / (2 * length)
    return Silhouette(distances, corner, float(cell), points, int((~cut).sum()), share, limit)


@kernel
def _cover(runs: Array, left: int, top: int, cell: int, cover: Array) -> None:
    for run in range(len(runs)):
        for x in range(runs[run, 2] - left, runs[run, 2] - left + runs[run, 3]):
            cover[(runs[run, 1] - top) // cell, x // cell] += 1


@kernel
def _lay(shape: Shape, pose: Array, nodes: Array, radii: Array, slopes: Array) -> None:
    """A pose's midline and radii, and the (nodes, pose) derivatives of the midline."""
    count, size = len(nodes), len(pose)
    link, width = shape.length * np.exp(pose[LENGTH]) / (count - 1), np.exp(pose[WIDTH])
    nodes[0] = 0
    for column in range(size):
        slopes[0, column] = 0
    for node in range(count - 1):
        angle = pose[HEADING]
        for column in range(BENDS, size):
            angle += pose[column] * shape.bends[column - BENDS, node]
        step = -link * complex(np.cos(angle), np.sin(angle))
        nodes[node + 1] = nodes[node] + step
        for column in range(BENDS, size):
            slopes[node + 1, column] = slopes[node, column] + 1j * step * shape.bends[column - BENDS, node]
    for column in range(BENDS, size):
        mean = 0j
        for node in range(count):
            mean += shape.weights[node] * slopes[node, column]
        for node in range(count):
            slopes[node, column] -= mean
    centre = 0j
    for node in range(count):
        centre += shape.weights[node] * nodes[node]
    for node in range(count):
        arm = nodes[node] - centre
        nodes[node], radii[node] = arm + complex(pose[X], pose[Y]), shape.radii[node] * width
        slopes[node, X], slopes[node, Y], slopes[node, HEADING] = 1, 1j, 1j * arm
        slopes[node, LENGTH], slopes[node, WIDTH] = arm, 0


@kernel
def _nearest(point: complex, nodes: Array, radii: Array, body: int) -> tuple[float, int, float]:
    """How far a point is outside a body, by which link, and how far along that."""
    least, best, place = _FAR, 0, 0.0
    first = nodes[body, 1] - nodes[body, 0]
    scale = 1 / (first.real**2 + first.imag**2)
    for node in range(nodes.shape[1] - 1):
        step, offset = nodes[body, node + 1] - nodes[body, node], point - nodes[body, node]
        along = min(max((offset.real * step.real + offset.imag * step.imag) * scale, 0.0), 1.0)
        away = np.sqrt((offset.real - along * step.real) ** 2 + (offset.imag - along * step.imag) ** 2)
        away -= radii[body, node] + along * (radii[body, node + 1] - radii[body, node])
        if away < least:
            least, best, place = away, node, along
    return least, best, place


@kernel
def _outside(seen: Silhouette, point: complex) -> tuple[float, complex]:
    """How far a point is outside the silhouette, and the way in which that grows."""
    if min(point.real, point.imag, seen.limit.real - point.real, seen.limit.imag - point.imag) < 0:
        return 0.0, 0j
    grid, at = seen.distances, (point - seen.corner) * (1 / seen.cell)
    x, y = min(max(at.real, 0.0), grid.shape[1] - 1.001), min(max(at.imag, 0.0), grid.shape[0] - 1.001)
    column, row = int(x), int(y)
    upper, lower = (
        grid[row, column + 1] - grid[row, column],
        grid[row + 1, column + 1] - grid[row + 1, column],
    )
    above, below = grid[row, column] + (x - column) * upper, grid[row + 1, column] + (x - column) * lower
    beyond = (abs(at.real - x) + abs(at.imag - y)) * seen.cell
    slope = complex(upper + (y - row) * (lower - upper), below - above) * (1 / seen.cell)
    return above + (y - row) * (below - above) + beyond, slope


@kernel
def _add(miss: float, weight: float, slack: float, slope: Array, system: Array, body: int) -> float:
    """Add one residual to a body's normal equations, and give its pseudo-Huber cost."""
    root, size = np.sqrt(1 + (miss / slack) ** 2), len(slope)
    firmness = weight / (root * slack * slack)
    for row in range(size):
        pull = firmness * slope[row]
        for column in range(row, size):
            system[body, row, column] += pull * slope[column]
        system[body, row, size] -= pull * miss
    return weight * (root - 1)


@kernel
def _step(system: Array, pose: Array) -> float:
    """Solve a body's normal equations and move it. Gives the fall in cost that they promise."""
    size, gain = len(pose), 0.0
    for row in range(size):
        gain += system[row, size] ** 2 / system[row, row] / 2
        for below in range(row + 1, size):
            factor = system[row, below] / system[row, row]
            for column in range(below, size + 1):
                system[below, column] -= factor * system[row, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            system[row, size] -= system[row, column] * system[column, size]
        system[row, size] /= system[row, row]
    # Reweighting takes short steps, so they are lengthened; but no further than the derivatives hold.
    reach = min(1.4, 0.4 / max(abs(system[HEADING, size]), 3 * abs(system[LENGTH, size]), 1e-9))
    for row in range(size):
        pose[row] += reach * system[row, size]
    return gain


@kernel
def fit_poses(
    shape: Shape, seen: Silhouette, poses: Array, expected: Array, spread: Array, pins: Array, rounds: int
) -> Array:
    """Move each trial of ``poses`` (trials, bodies, pose) to explain a silhouette, by Gauss-Newton.

    The silhouette's rim should lie on the bodies' union, and their outlines inside it. Each pose is drawn to
    its ``expected`` one, from which it usually differs by ``spread`` (pose,). A row of ``pins`` (body, node,
    x, y) holds a node at a point. Gives (trials, bodies) the misfit in nats that each body is to blame for.
    """
    trials, bodies, size = poses.shape
    count = len(shape.radii)
    nodes, radii = np.empty((bodies, count), np.complex128), np.empty((bodies, count))
    slopes, slope = np.empty((bodies, count, size), np.complex128), np.empty(size)
    system, misfits = np.empty((bodies, size, size + 1)), np.empty((trials, bodies))
    reach, away = np.empty(bodies), np.empty(bodies)
    for trial in range(trials):
        pose, misfit, settled = poses[trial], misfits[trial], False
        for done in range(rounds + 1):
            for body in range(bodies):
                _lay(shape, pose[body], nodes[body], radii[body], slopes[body])
                misfit[body], reach[body] = 0.0, 0.0
                for node in range(count):
                    arm = slopes[body, node, LENGTH]
                    reach[body] = max(reach[body], np.sqrt(arm.real**2 + arm.imag**2) + radii[body, node])
                for row in range(size):
                    for column in range(size + 1):
                        system[body, row, column] = 0.0
            for at in range(len(seen.points)):
                point, first = seen.points[at], 0
                for body in range(bodies):
                    x, y = point.real - pose[body, X], point.imag - pose[body, Y]
                    away[body] = np.sqrt(x * x + y * y) - reach[body]
                    first = body if away[body] < away[first] else first
                miss, owner, link, along = _FAR, 0, 0, 0.0
                for turn in range(bodies):
                    body = (first + turn) % bodies
                    if away[body] < miss:
                        distance, node, place = _nearest(point, nodes, radii, body)
                        if distance < miss:
                            miss, owner, link, along = distance, body, node, place
                miss += seen.cell / 2  # a rim pixel's centre is inside the outline
                if miss > 0 or at < seen.on_rim:
                    normal = point - nodes[owner, link] * (1 - along) - nodes[owner, link + 1] * along
                    normal *= 1 / np.sqrt(normal.real**2 + normal.imag**2 + 1e-9)
                    for column in range(size):
                        moved = (
                            slopes[owner, link, column] * (1 - along)
                            + slopes[owner, link + 1, column] * along
                        )
                        slope[column] = -normal.real * moved.real - normal.imag * moved.imag
                    slope[WIDTH] = -radii[owner, link] * (1 - along) - radii[owner, link + 1] * along
                    misfit[owner] += _add(
                        miss, shape.evidence * seen.share, shape.slack, slope, system, owner
                    )
            for body in range(bodies):
                for spot in range(2 * count):
                    node = spot // 2
                    across = 1j * (nodes[body, min(node + 1, count - 1)] - nodes[body, max(node - 1, 0)])
                    across *= (
                        (spot % 2 * 2 - 1) * radii[body, node] / np.sqrt(across.real**2 + across.imag**2)
                    )
                    miss, normal = _outside(seen, nodes[body, node] + across)
                    if miss > 0:
                        for column in range(size):
                            moved = slopes[body, node, column] + (across if column == WIDTH else 0j)
                            slope[column] = normal.real * moved.real + normal.imag * moved.imag
                        misfit[body] += _add(
                            miss, shape.evidence / (2 * count), shape.slack, slope, system, body
                        )
            for pin in range(2 * len(pins)):
                body, node, axis = int(pins[pin // 2, 0]), int(pins[pin // 2, 1]), pin % 2
                way = 1 + 0j if axis == 0 else -1j
                for column in range(size):
                    slope[column] = (way * slopes[body, node, column]).real
                miss = (way * nodes[body, node]).real - pins[pin // 2, 2 + axis]
                misfit[body] += _add(miss, 2 * shape.evidence, 3 * shape.slack, slope, system, body)
            if settled or done == rounds:
                break
            gain = 0.0
            for body in range(bodies):
                for row in range(size):
                    off = _difference(pose[body, row], expected[trial, body, row], row)
                    firmness = (TAIL_WEIGHT + 1) / (TAIL_WEIGHT * spread[row] ** 2 + off * off)
                    system[body, row, row] += firmness
                    system[body, row, size] -= firmness * off
                gain += _step(system[body], pose[body])
                for row in (LENGTH, WIDTH):  # or one body would stretch over two
                    usual, most = expected[trial, body, row], MOST_STRETCH * spread[row]
                    pose[body, row] = min(max(pose[body, row], usual - most), usual + most)
            settled = gain < 0.1
    return misfits


@kernel
def _difference(one: float, other: float, column: int) -> float:
    return (one - other + np.pi) % (2 * np.pi) - np.pi if column == HEADING else one - other


@kernel
def surprises(expected: Array, found: Array, spread: Array) -> Array:
    """(m, n) nats for each of the poses ``expected`` turning out as each ``found``, by Student's t."""
    costs = np.empty((len(expected), len(found)))
    for one in range(len(expected)):
        for other in range(len(found)):
            x, y = found[other, X] - expected[one, X], found[other, Y] - expected[one, Y]
            product = (1 + (x * x + y * y) / (TAIL_WEIGHT * spread[X] ** 2)) ** 1.5
            for column in range(HEADING, len(spread)):
                off = _difference(found[other, column], expected[one, column], column)
                product *= 1 + off * off / (TAIL_WEIGHT * spread[column] ** 2)
            costs[one, other] = (TAIL_WEIGHT + 1) / 2 * np.log(product)
    return costs


@kernel
def lay_bodies(shape: Shape, poses: Array) -> tuple[Array, Array]:
    """The (bodies, nodes) midlines and radii of ``poses``."""
    count = len(shape.radii)
    nodes, radii = np.empty((len(poses), count), np.complex128), np.empty((len(poses), count))
    slopes = np.empty((count, poses.shape[1]), np.complex128)
    for body in range(len(poses)):
        _lay(shape, poses[body], nodes[body], radii[body], slopes)
    return nodes, radii


@kernel
def distances_outside(points: Array, nodes: Array, radii: Array) -> Array:
    """(points, bodies) pixels by which each point is outside each body; negative inside."""
    distances = np.empty((len(points), len(nodes)))
    for at in range(len(points)):
        for body in range(len(nodes)):
            distances[at, body] = _nearest(points[at], nodes, radii, body)[0]
    return distances
