"""The midline of a slender body that lies against itself, whose mask has no tips to trace between.

A chain of the body's own length and widths is followed into the coil from the frames on both sides of it.
In each frame the mask's pixels are shared among its nodes in proportion to their widths (entropic optimal
transport, by Sinkhorn's iteration), and the chain moves to those shares without stretching.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from swarmcore.core.masked_pixels import MaskedPixels
from swarmcore.core.masks import MIDLINE_POINTS, FrameMasks
from swarmcore.core.records import Array
from swarmcore.posture.midlines import (
    NO_POINT,
    SECTIONS,
    as_lines,
    as_points,
    distances_both_ways,
    resampled,
    trace,
)
from swarmcore.posture.tuning import CoilTuning

_NODES = 25
_MOST_PIXELS = 250  # of a mask, which is sampled on a coarser grid if it has more
_BALANCING = 3  # of Sinkhorn's steps in each round

View = tuple[FrameMasks, MaskedPixels | None]  # one element in one frame, and what the picture shows there


@dataclass(frozen=True, eq=False)
class _Body:
    """As it was last seen uncoiled."""

    nodes: Array
    radii: Array  # pixels, at each node
    shades: tuple[float, float]  # the range of its flesh, which leaves out the background's


def solve_coil(
    count: int, view: Callable[[int], View], before: View | None, after: View | None, tuning: CoilTuning
) -> Array:
    """(count, MIDLINE_POINTS) lines for the frames of a coil, either end first; NaN where none fits.

    ``view(n)`` is its nth frame. ``before`` and ``after`` are the uncoiled frames next to it, if there are
    any. The chains from the two sides are joined where they fit the masks, and each other, best.
    """
    lines, misfits = np.full((2, count, MIDLINE_POINTS), NO_POINT), np.ones((2, count))
    for side, start in enumerate((before, after)):
        if start is None or (body := _body(*start)) is None:
            continue
        nodes, centre = body.nodes, None
        for place in range(count)[:: 1 - 2 * side]:
            points = _flesh(*view(place), body)
            nodes = nodes + points.mean() - (_weighted_centre(body) if centre is None else centre)
            nodes, centre = _settled(nodes, points, body, tuning), points.mean()
            lines[side, place], misfits[side, place] = resampled(nodes[None])[0], _misfit(nodes, points, body)
    costs = np.append(0, np.cumsum(misfits[0] - misfits[1]))
    if np.isfinite(lines[:, 0, 0]).all():
        apart = np.sqrt(np.minimum(*distances_both_ways(*lines))) / np.abs(np.diff(lines[0])).sum(axis=1)
        costs += count * np.append(apart, apart[-1]) / 4
    chosen, places = (np.arange(count) >= costs.argmin()).astype(int), np.arange(count)
    return np.where(misfits[chosen, places, None] <= tuning.worst_misfit, lines[chosen, places], NO_POINT)


def _body(masks: FrameMasks, pixels: MaskedPixels | None) -> _Body | None:
    traced = trace(masks)
    if np.isnan(traced.lines).any():
        return None
    radii = np.interp(np.linspace(0, SECTIONS, _NODES), np.arange(SECTIONS) + 0.5, traced.widths[0] / 2)
    low, high = -np.inf, np.inf
    if (shades := _shades(masks, pixels)) is not None:
        # Its rim shades into the background, and so shows on which side that lies.
        dark, middle, light = np.percentile(shades, (30, 50, 70))
        low, high = (low, light) if shades[_depths(masks) <= 1].mean() > middle else (dark, high)
    return _Body(resampled(traced.lines, _NODES)[0], np.maximum(radii, 0.5), (low, high))


def _weighted_centre(body: _Body) -> complex:
    return body.nodes @ body.radii / body.radii.sum()


def _shades(masks: FrameMasks, pixels: MaskedPixels | None) -> Array | None:
    """Of each of ``masks.pixels()``."""
    if pixels is None or not pixels.covers(masks):
        return None
    lengths = masks.runs[:, 3]
    starts = pixels.firsts(masks) - (np.cumsum(lengths) - lengths)
    return pixels.brightness[np.repeat(starts, lengths) + np.arange(lengths.sum())]


def _depths(masks: FrameMasks) -> Array:
    """How far each of ``masks.pixels()`` is from the outside."""
    import cv2

    mask = np.pad(masks.crop(0)[0], 1)
    return cv2.distanceTransform(mask.view(np.uint8), cv2.DIST_L2, 3)[mask]


def _flesh(masks: FrameMasks, pixels: MaskedPixels | None, body: _Body) -> Array:
    """The mask's pixels as x + iy, without the eye of a loop, which segmenting fills like any hole."""
    rows, columns = np.divmod(masks.pixels()[1], masks.shape[1])
    kept = np.ones(len(rows), bool)
    if (shades := _shades(masks, pixels)) is not None:
        fleshy = (body.shades[0] <= shades) & (shades <= body.shades[1])
        kept = fleshy | (_depths(masks) <= 1.5 * body.radii.max())
    stride = int(np.sqrt(kept.sum() / _MOST_PIXELS)) + 1
    sampled = kept & (rows % stride == 0) & (columns % stride == 0)
    return (columns + 1j * rows)[sampled if sampled.any() else kept].astype(np.complex64)


def _settled(nodes: Array, points: Array, body: _Body, tuning: CoilTuning) -> Array:
    link = np.abs(np.diff(body.nodes)).mean()
    solver, differences = _chain(tuning.stiffness, tuning.tautness)
    shares = body.radii * np.r_[0.5, np.ones(_NODES - 2), 0.5]
    shares, pull = (shares * len(points) / shares.sum()).astype(np.float32), np.ones(_NODES, np.float32)
    spread, places = (2 * body.radii**2 + link**2).astype(np.float32), as_points(points)
    for _ in range(tuning.rounds):
        across, down = (places[:, [axis]] - as_points(nodes)[:, axis] for axis in (0, 1))
        # A Student's kernel, so that pixels which no node is near still draw the nearest.
        near = np.square(np.square(spread / (spread + across * across + down * down)))
        for _ in range(_BALANCING):
            pull = np.minimum(np.maximum(shares / ((1 / (near @ pull)) @ near), 0.1), 10)
        owned = near / (near @ pull)[:, None]
        targets = as_lines(owned.T @ places) / owned.sum(axis=0)
        # An end node owns pixels on one side only, whose mean lies within the tip.
        targets[[0, -1]] += (nodes[[0, -1]] - nodes[[1, -2]]) * 0.5
        for _ in range(2):
            steps = np.diff(nodes)
            nodes = solver @ (
                targets + tuning.tautness * (link * steps / (np.abs(steps) + 1e-9)) @ differences
            )
    return nodes


@cache
def _chain(stiffness: float, tautness: float) -> tuple[Array, Array]:
    """The inverse of the chain's normal equations, and its matrix of differences."""
    first, third = (np.diff(np.eye(_NODES), order, axis=0) for order in (1, 3))
    return np.linalg.inv(np.eye(_NODES) + tautness * first.T @ first + stiffness * third.T @ third), first


def _misfit(nodes: Array, points: Array, body: _Body) -> float:
    """The share of the pixels that the body does not cover, plus that of its nodes that are off the mask."""
    reach = np.hypot(body.radii + 1, np.abs(np.diff(body.nodes)).mean() / 2)
    apart = np.abs(points[:, None] - nodes)
    return float((apart > reach).all(axis=1).mean() + (apart.min(axis=0) > body.radii / 2 + 1).mean())
