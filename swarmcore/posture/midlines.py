"""Midlines: tracing them through masks, and their geometry.

A *line* is a row of points x + iy in pixels, evenly spaced from one tip of a body to the other.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import chain

import numpy as np

from swarmcore.core.masked_pixels import MaskedPixels
from swarmcore.core.masks import MIDLINE_POINTS, FrameMasks
from swarmcore.core.records import Array
from swarmcore.posture.tuning import USUAL, TracingTuning

SECTIONS = 8  # equal parts of a body's length
_LEAST_TAPER = 0.05
NO_POINT = complex(np.nan, np.nan)


def as_lines(midlines: Array) -> Array:
    """(..., 2) x, y as x + iy."""
    return midlines[..., 0] + 1j * midlines[..., 1]


def as_points(lines: Array) -> Array:
    """x + iy as (..., 2) float32 x, y."""
    return np.stack([lines.real, lines.imag], axis=-1).astype(np.float32)


def lengths_of(lines: Array) -> Array:
    return np.abs(np.diff(lines)).sum(axis=-1)


def turns_of(lines: Array) -> Array:
    """(..., points - 2) radians by which each line turns at its inner points.

    Positive is clockwise on screen, as seen on the way from the tail to the head, like the turning of a path.
    """
    steps = np.diff(lines)
    return np.angle(steps[..., :-1] * steps[..., 1:].conj())


def resampled(lines: Array, count: int = MIDLINE_POINTS) -> Array:
    """(n, count) points spaced evenly along each of (n, k) chains of points; NaN for one that has a NaN."""
    steps = np.diff(lines)
    arcs = np.cumsum(np.abs(steps), axis=1)
    wanted = arcs[:, -1:] * np.linspace(0, 1, count)
    step = (wanted[:, :, None] > arcs[:, None, :-1]).sum(axis=2)
    ends, steps, arcs = (np.take_along_axis(part, step, 1) for part in (lines[:, 1:], steps, arcs))
    return ends - steps * ((arcs - wanted) / np.maximum(np.abs(steps), 1e-9))


def straight_midlines(centres: Array, facing: Array, lengths: Array) -> Array:
    """(n, MIDLINE_POINTS, 2) from (n, 2) centres, degrees from tail to head, and lengths; NaN for any NaN."""
    ahead = lengths * np.exp(1j * np.radians(facing))
    return as_points(as_lines(centres)[:, None] + ahead[:, None] * np.linspace(0.5, -0.5, MIDLINE_POINTS))


def distances_both_ways(lines: Array, others: Array) -> tuple[Array, Array]:
    """The mean squared distance between matching points, once centred: as they are, and end for end."""
    lines, others = (part - part.mean(axis=-1, keepdims=True) for part in (lines, others))
    same, turned = (np.mean(np.abs(lines - part) ** 2, axis=-1) for part in (others, others[..., ::-1]))
    return same, turned


@dataclass(frozen=True, eq=False)
class Traced:
    """By slot; NaN for a mask that has no midline."""

    lines: Array  # (n, MIDLINE_POINTS), either end first
    widths: Array  # (n, SECTIONS) pixels
    shades: Array  # (n, SECTIONS) mean brightness, in the footage's own values; NaN if it was not given


def long_axes(masks: FrameMasks) -> Array:
    """(n,) x + iy from end to end of the ellipse that matches each whole body, either way."""
    area, angle, elongation, _, _ = _shapes(masks.whole).T
    return 2 * np.sqrt(area * elongation / np.pi) * np.exp(1j * angle)


def _shapes(masks: FrameMasks) -> Array:
    from swarmcore.posture.kernels import measure_masks

    shapes = np.empty((len(masks), 5))
    measure_masks(masks.runs.astype(np.int64), masks.run_offsets.astype(np.int64), shapes)
    return shapes


def trace(
    masks: FrameMasks, pixels: MaskedPixels | None = None, tuning: TracingTuning = USUAL.tracing
) -> Traced:
    """The midline of each whole body that is not round, with its width and brightness along that line.

    A midline that ``masks`` already has is kept. ``kernels`` describes the method.
    """
    from swarmcore.posture.kernels import trace_masks

    whole, lines = masks.whole, as_lines(masks.all_midlines).astype(complex)
    runs, offsets = whole.runs.astype(np.int64), whole.run_offsets.astype(np.int64)
    sections = np.full((len(masks), 2, SECTIONS), np.nan)
    area, axes, elongation, fill, perimeter = _shapes(whole).T
    worth = (elongation >= tuning.least_elongation) | (fill <= tuning.least_fill) | np.isfinite(lines[:, 0])
    if len(slots := np.flatnonzero(worth)):
        box = whole.geometry[slots]
        cell = np.maximum(2 * area[slots] / perimeter[slots] // tuning.cells_across, 1).astype(np.int64)
        columns = (box["right"] - 1 - box["left"]) // cell + 3
        rows = (box["bottom"] - 1 - box["top"]) // cell + 3
        grids = np.column_stack([slots, cell, columns, rows, box["left"], box["top"]])
        room = max(int((columns * rows).max()), 3 * MIDLINE_POINTS)
        shades, firsts = np.empty(0, np.float32), np.full(len(runs), -1)
        if pixels is not None:
            shades, firsts = pixels.brightness, pixels.firsts_if_covered(whole).astype(np.int64)
        spare = np.empty((5, room)), np.empty((2, room), np.int64)
        trace_masks(runs, offsets, shades, firsts, grids, axes.copy(), lines, sections, *spare, tuning)
        sections[np.isnan(lines[:, 0])] = np.nan
    return Traced(lines, sections[:, 0], sections[:, 1])


def trace_midlines(masks: FrameMasks, tuning: TracingTuning = USUAL.tracing) -> Array:
    """(n, MIDLINE_POINTS, 2) x, y from tip to tip of each whole body, either end first; NaN if round."""
    return as_points(trace(masks, None, tuning).lines)


def retraced(masks: FrameMasks, old: FrameMasks, near: Iterable[FrameMasks]) -> FrameMasks:
    """Drawn masks with midlines, if they lack them and are not round.

    Each is turned like the midline that its id had in the ``old`` masks of the frame, or else has in the
    first of the frames ``near`` it. A new element gets one if most of the ``old`` have, and tapers as they
    do.
    """
    lines, unknown = as_lines(masks.all_midlines), ~masks.headed
    waiting, found = set(np.flatnonzero(np.isnan(lines[:, 0])).tolist()), cache(lambda: trace(masks))
    for guide in chain([old], near) if waiting else ():
        for slot in list(waiting) if guide.midlines is not None else ():
            place = guide.slot(int(masks.ids[slot]))
            if place is not None and np.isfinite(like := as_lines(guide.all_midlines[place])).all():
                same, turned = distances_both_ways(line := found().lines[slot], like)
                lines[slot], unknown[slot] = line[:: -1 if turned < same else 1], not guide.headed[place]
                waiting.remove(slot)
        if not waiting:
            break
    new = [slot for slot in waiting if masks.ids[slot] not in old.ids]
    if new and 2 * np.isfinite(old.all_midlines[:, 0, 0]).sum() > len(old):
        own, others = _tapers(found().widths[new]), _tapers(trace(old).widths[old.headed])
        usual = others.mean() if len(others) and abs(others.mean()) > max(others.std(), _LEAST_TAPER) else 0
        lines[new] = np.where((own * usual < 0)[:, None], found().lines[new, ::-1], found().lines[new])
        unknown[new] = ~(np.abs(own * usual) > usual**2 / 3)
    return masks.with_midlines(as_points(lines), unknown)


def _tapers(widths: Array) -> Array:
    """From -1 to 1: how much wider the first half of each body is than the second."""
    return widths @ np.repeat([1, -1], SECTIONS // 2) / widths.sum(axis=1)
