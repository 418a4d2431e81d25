"""Voronoi neighbours of points, worked out from their positions alone."""

from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np

from swarmcore.core.records import Array, Neighbours
from swarmcore.dynamics.neighbourhoods import MAX_WEIGHT

_FEW = 12  # points, up to which trying every pair is quicker than triangulating


def point_neighbours(
    xy: Array, radii: Array, offsets: Array, homes: Array, shape: tuple[int, int]
) -> list[Neighbours]:
    """The edges of some frames, as ``voronoi_neighbours`` would give them for discs.

    ``xy``, ``radii`` and ``homes`` go by row, and ``offsets`` is (frames + 1,) where each frame's rows begin.
    Only points of one home, such as an arena, are neighbours. Boundaries end at the picture's edge.
    """
    frames = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    order = np.lexsort((homes, frames))
    starts = np.flatnonzero(
        (np.diff(frames[order], prepend=-1) != 0) | (np.diff(homes[order], prepend=-1) != 0)
    )
    sizes = np.diff(starts, append=len(order))
    # Points in one place would have no boundary between them.
    points = xy @ np.array([1, 1j]) + 1e-4 * np.exp(1j * (np.arange(len(xy)) - offsets[frames]))
    parts = [_all_pairs(order[starts[sizes == n, None] + np.arange(n)]) for n in range(2, _FEW + 1)]
    crowds = [order[start : start + size] for start, size in zip(starts, sizes, strict=True) if size > _FEW]
    parts += [np.concatenate([np.empty((0, 4), int), *(_triangulated(points, rows) for rows in crowds)])]
    pairs = np.concatenate([part[:, :2] for part in parts])
    weights = np.concatenate([_weights(points[part], radii[part[:, 0]], shape) for part in parts])
    pairs, weights = np.sort(pairs[weights > 0], axis=1), weights[weights > 0].astype(np.float32)
    order = np.lexsort(pairs.T[::-1])
    pairs, weights, unedited = pairs[order], weights[order], np.zeros(len(order), bool)
    slots = (pairs - offsets[frames[pairs[:, :1]]]).astype(np.int32)
    ends = np.searchsorted(pairs[:, 0], offsets).tolist()
    return [Neighbours(slots[a:b], weights[a:b], unedited[a:b]) for a, b in pairwise(ends)]


def _all_pairs(groups: Array) -> Array:
    """From (groups, n) rows: a line for each pair, followed by the others of its group."""
    everyone: Sequence[int] = range(groups.shape[1])
    lines = [
        [*pair, *(other for other in everyone if other not in pair)] for pair in combinations(everyone, 2)
    ]
    return groups[:, lines].reshape(-1, groups.shape[1])


def _triangulated(points: Array, rows: Array) -> Array:
    """A line for each Delaunay edge, followed by the corners that face it."""
    from scipy.spatial import Delaunay

    mesh = Delaunay(np.column_stack([points[rows].real, points[rows].imag]), qhull_options="QJ")
    triangle, corner = np.nonzero(mesh.neighbors < np.arange(len(mesh.simplices))[:, None])
    own, one, other = (mesh.simplices[triangle, (corner + turn) % 3] for turn in range(3))
    beyond = mesh.neighbors[triangle, corner]
    facing = np.where(beyond < 0, own, mesh.simplices[beyond].sum(axis=1) - one - other)
    return rows[np.column_stack([one, other, own, facing])]


def _weights(lines: Array, radii: Array, shape: tuple[int, int]) -> Array:
    """For each line of a pair and its rivals: the boundary's length over its mean distance from the pair."""
    middle, half = lines[:, :2].mean(axis=1, keepdims=True), (lines[:, 1:2] - lines[:, :1]) / 2
    gap = np.maximum(np.abs(half), 1e-9)
    along, rivals = 1j * half / gap, lines[:, 2:] - middle
    # Each rival and each side of the picture keeps the boundary to where slope × position ≤ limit.
    slopes = np.hstack([2 * (rivals * along.conj()).real, along.real, -along.real, along.imag, -along.imag])
    x, y = middle.real + 0.5, middle.imag + 0.5
    limits = np.hstack([np.abs(rivals) ** 2 - gap**2, shape[1] - x, x, shape[0] - y, y])
    reach = limits / np.where(np.abs(slopes) < 1e-12, 1e-12, slopes)
    rising = slopes > -1e-12
    low, high = np.where(rising, -np.inf, reach).max(axis=1), np.where(rising, reach, np.inf).min(axis=1)
    length, gap = np.maximum(high - low, 0), gap[:, 0]
    ends = np.where(length > 0, [low, high], 0)
    integral = np.diff(ends * np.hypot(gap, ends) + gap**2 * np.arcsinh(ends / gap), axis=0)[0] / 2
    return np.minimum(length**2 / np.maximum(integral - radii * length, 1e-9), MAX_WEIGHT) * (length > 1e-2)
