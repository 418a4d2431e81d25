"""Measures of each body's midline, and the table of its points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.analysis.measures.base import Measure, once_per_results, table_rows
from swarmcore.analysis.measures.kinematics import kinematics
from swarmcore.analysis.paths import cut_by_edge, masks_in_batches
from swarmcore.core.masks import MIDLINE_POINTS, FrameMasks
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.posture.keypoints import keypoints_of
from swarmcore.posture.midlines import as_lines, lengths_of, turns_of
from swarmcore.results import Results
from swarmcore.runtime.control import Control

OF_MIDLINES = {
    "midline_length": Measure("Length along the body", "{length}", "The midline's, from tip to tip."),
    "curvature": Measure(
        "Curvature", "1/{length}",
        "The midline's mean curvature, to left and right alike: 1/r for a body curved round a radius of r.",
    ),
    "bend": Measure(
        "Bend", "°",
        "How far the body's front quarter is turned from its rear quarter; positive is clockwise on screen.",
    ),
}  # fmt: skip
_ROUNDING = 8.0  # pixels: turn times length, up to which a line is straight but for rounding
_QUARTER = (MIDLINE_POINTS - 1) // 4


@dataclass(frozen=True, eq=False)
class Postures:
    """In track order and in floor pixels; NaN where there is no midline."""

    length: Array
    curvature: Array
    bend: Array  # radians; NaN too where the head is not known
    facing: Array  # radians from tail to head; likewise


@once_per_results
def postures(results: Results, control: Control) -> Postures:
    """It reads every frame's masks."""
    values = np.full((4, len(results.tracks)), np.nan, np.float32)
    for rows, frames in masks_in_batches(results, control):
        if all(masks.midlines is None for masks in frames):
            continue
        lines, headed = lines_of(results, rows, frames), np.concatenate([masks.headed for masks in frames])
        length, turns = lengths_of(lines), turns_of(lines[:, ::2])
        ahead = np.cumsum(
            np.pad(turns_of(lines), ((0, 0), (0, 1)))[:, ::-1], axis=1
        )  # each step's, from the tail
        # Every other point, since pixel noise in the steps between neighbours would count as curvature.
        values[:2, rows] = length, np.abs(turns).mean(axis=1) * (turns.shape[1] + 1) / length
        bend = ahead[:, -_QUARTER:].mean(axis=1) - ahead[:, :_QUARTER].mean(axis=1)
        values[2:, rows] = np.where(
            headed, [bend, np.angle(lines[:, 0] - lines[:, -1]) % (2 * np.pi)], np.nan
        )
    paths = kinematics(results).paths
    found = Postures(*paths.ordered(values.T).T)
    if not results.outlined:  # a line through two imported points is straight, whatever the body does
        bends = np.bincount(paths.owner, found.curvature * found.length**2 > _ROUNDING)[paths.owner] > 0
        found.curvature[~bends] = found.bend[~bends] = np.nan
    return found


def lines_of(results: Results, rows: slice | Array, frames: list[FrameMasks]) -> Array:
    """The midlines of these masks, which are those ``rows`` of the tracks, as x + iy on the floor."""
    points = np.concatenate([masks.all_midlines for masks in frames])
    if not results.floor.is_picture:
        traced = np.isfinite(points[:, 0, 0])
        numbers = results.tracks.frame[rows][traced].repeat(MIDLINE_POINTS)
        if len(numbers):
            laid = results.floor.points(points[traced].reshape(-1, 2), numbers)
            points[traced] = laid.reshape(-1, MIDLINE_POINTS, 2)
    return as_lines(points)


def _unmeasured(results: Results) -> Array:
    """In track order: left out, or cut by the picture's edge, so that the midline is not the whole body's."""
    motion = kinematics(results)
    return motion.left_out | cut_by_edge(results, motion.paths)


def midline_values(results: Results, control: Control) -> dict[str, Array]:
    """``OF_MIDLINES`` in track order, in the project's units."""
    found, scale, blank = postures(results, control), results.units.per_pixel, _unmeasured(results)
    values = found.length * scale, found.curvature / scale, np.degrees(found.bend)
    return {key: np.where(blank, np.nan, column) for key, column in zip(OF_MIDLINES, values, strict=True)}


def curvatures_along(results: Results, element: int, frames: Array, control: Control) -> Array:
    """(frames, MIDLINE_POINTS - 2) an element's signed curvature from head to tail, in the project's units.

    It is positive where the body, followed towards the head, turns clockwise on screen, and NaN in frames
    that lack the element or its midline, are left out, or in which the picture's edge cuts it.
    """
    curvatures, motion = np.full((len(frames), MIDLINE_POINTS - 2), np.nan, np.float32), kinematics(results)
    rows = results.tracks.rows_of(element)
    rows = rows[np.isfinite(postures(results, control).curvature[motion.paths.places[rows]])]
    rows = rows[
        np.isin(results.tracks.frame[rows], frames) & ~_unmeasured(results)[motion.paths.places[rows]]
    ]
    for some in np.split(rows, range(256, len(rows), 256)) if len(rows) else ():
        control.check()
        numbers = results.tracks.frame[some]
        lines = lines_of(
            results, some, [results.masks[number].only([element]) for number in numbers.tolist()]
        )
        step = lengths_of(lines)[:, None] * (results.units.per_pixel / (MIDLINE_POINTS - 1))
        curvatures[frames.searchsorted(numbers)] = turns_of(lines) / step
    return curvatures


@dataclass(frozen=True, eq=False)
class PostureTable(Table):
    """A row for each point of each midline, from the head, in pixels of the picture.

    Where a pose tracker's keypoints were imported they take the midline's place, each with its part's name.
    """

    results: Results

    @property
    def header(self) -> list[str]:
        return ["Frame", "Id", "Point", "X (px)", "Y (px)", *["Part"] * bool(_keypoint_parts(self.results))]

    @property
    def rows(self) -> list[list[Any]]:
        return list(self.each_row())

    def each_row(self) -> Iterator[list[Any]]:
        """A frame at a time, since a long clip has many millions."""
        results, columns = self.results, len(self.header)
        motion = kinematics(results)
        for frame in np.flatnonzero(results.tracks.counts).tolist():
            masks = results.masks[frame]
            parts, points = body_points(masks)
            kept = ~motion.left_out[motion.paths.places[results.tracks.rows_in(frame)]]
            slots = np.argsort(masks.ids)
            slots = slots[(np.isfinite(points).any(axis=(1, 2)) & kept)[slots]]
            x, y = points[slots].reshape(-1, 2).astype(float).round(3).T
            places = np.tile(np.arange(len(parts)), len(slots))
            cells = [
                [frame] * len(x),
                masks.ids[slots].repeat(len(parts)),
                places,
                x,
                y,
                list(parts) * len(slots),
            ]
            yield from table_rows(cells[:columns])


MIDLINE_PARTS = ("head", *(f"midline_{point}" for point in range(1, MIDLINE_POINTS - 1)), "tail")


def body_parts(results: Results, control: Control) -> tuple[str, ...]:
    """The names of ``body_points`` in this clip; none if no element has any."""
    return _keypoint_parts(results) or MIDLINE_PARTS * bool(
        np.isfinite(postures(results, control).length).any()
    )


def _keypoint_parts(results: Results) -> tuple[str, ...]:
    """They come with imported points, in nearly every frame, so a few frames are enough to look at."""
    occupied = np.flatnonzero(results.tracks.counts).tolist() if len(results.masks) else []
    return max((keypoints_of(results.masks[n])[0] for n in occupied[:: len(occupied) // 20 + 1]), default=())


def body_points(masks: FrameMasks) -> tuple[tuple[str, ...], Array]:
    """The names and the (n, points, 2) x, y of the keypoints, or else of the midlines' points."""
    if masks.keypoints is None:
        return MIDLINE_PARTS, masks.all_midlines
    return keypoints_of(masks)
