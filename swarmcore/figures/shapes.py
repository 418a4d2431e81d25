"""Masks and tracks as lines to draw, in pixels of the picture."""

import cv2
import numpy as np
from contourpy import contour_generator

from swarmcore.core.errors import ExportError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.results import Results


def outlines(masks: FrameMasks, slot: int, tolerance: float = 0.0) -> list[Array]:
    """Closed (n, 2) rings that run between a mask's pixels and the others; holes turn the other way.

    A ``tolerance`` in pixels straightens the stairs of long borders.
    """
    mask, (top, left) = masks.crop(slot)
    rings = []
    for ring in contour_generator(z=np.pad(mask, 1), line_type="Separate").lines(0.5):
        corners = cv2.approxPolyDP(np.asarray(ring, np.float32)[:-1], tolerance or 1e-3, closed=True)[:, 0]
        rings.append(np.vstack([corners, corners[:1]]) + np.array([left - 1, top - 1]))
    return rings


def frames_between(results: Results, first: int | None, last: int | None) -> range:
    """The analysed frames from ``first`` to ``last``, both included."""
    analysed = results.frames
    if first is not None and last is not None and last < first:
        raise ExportError(f"The last frame ({last}) is before the first ({first}).")
    span = range(
        max(first or 0, analysed.start), analysed.stop if last is None else min(last + 1, analysed.stop)
    )
    if not span:
        raise ExportError(
            f"None of those frames is analysed: choose from {analysed.start} to {analysed.stop - 1}."
        )
    return span


def rows_between(results: Results, span: range) -> Array:
    """The rows of ``tracks`` within a span of frames, ordered by id and then by frame."""
    start, stop = results.tracks.offsets[[span.start, span.stop]]
    return start + np.argsort(results.tracks.id[start:stop], kind="stable")


def positions(results: Results, rows: Array, seen_from: int | None = None) -> Array:
    """(n, 2) places in floor pixels; or, with ``seen_from``, where those lie in that frame's picture."""
    if seen_from is None:
        return results.floor_xy[rows]
    floor, tracks = results.floor, results.tracks
    return floor.unsteadied(floor.steadied(tracks.xy[rows], tracks.frame[rows]), seen_from)


def strokes(results: Results, rows: Array, xy: Array, step: int = 1) -> tuple[list[Array], Array]:
    """Paths cut at gaps and where the group changes, and the first row of each piece.

    ``rows`` is ordered as by ``rows_between``, and ``xy`` follows it. A piece keeps every ``step``-th point.
    """
    if not len(rows):
        return [], rows
    joined = (np.diff(results.tracks.id[rows]) == 0) & (np.diff(results.tracks.frame[rows]) == 1)
    starts = np.flatnonzero(np.append(True, ~joined | (np.diff(results.row_groups[rows]) != 0)))
    lasts = np.append(starts[1:], len(rows)) - 1
    lasts += np.append(joined, False)[lasts]  # reach the next piece of the same path
    pieces = [xy[[*range(a, b, step), b]] for a, b in zip(starts.tolist(), lasts.tolist(), strict=True)]
    return pieces, rows[starts]
