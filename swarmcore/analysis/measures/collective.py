"""Measures of the swarm as a whole, frame by frame."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from scipy.spatial import KDTree

from swarmcore.analysis.measures.base import Measure, direction, in_units, mean_by, table_rows
from swarmcore.analysis.measures.kinematics import kinematics
from swarmcore.control import Control
from swarmcore.records import Array
from swarmcore.results import Results

MEASURES = {
    "count": Measure("Count", "", "The number of elements in the frame."),
    "polarisation": Measure(
        "Polarisation", "",
        "The length of the mean unit velocity of the moving elements: 1 if all head the same way, "
        "near 0 if they have no common direction.",
    ),
    "milling": Measure(
        "Milling", "",
        "The size of the mean cross product of each moving element's unit velocity with the unit vector to "
        "it from the swarm's centre: 1 if all circle the centre the same way, near 0 if they do not.",
    ),
    "nearest_neighbour": Measure(
        "Nearest neighbour", "{length}",
        "The mean distance from an element's centre to the nearest other centre.",
    ),
    "density": Measure(
        "Density", "1/{length}²", "The number of elements over the area of the convex hull of their centres."
    ),
    "speed": Measure(
        "Mean speed", "{length}/{time}", "The mean speed of the elements, with rest counted as 0."
    ),
    "moving": Measure("Share moving", "", "The share of the elements whose step is more than jitter."),
}  # fmt: skip
_WALL = 1e7  # pixels between two arenas, along a third axis, so that no neighbour is sought across a wall


@dataclass(frozen=True, eq=False)
class CollectiveMeasures:
    """One row per analysed frame. A value is NaN where too few elements define it."""

    frames: Array
    times: Array
    time_unit: str
    values: dict[str, Array]  # by the keys of MEASURES
    measures: dict[str, Measure]  # in the project's units

    @property
    def header(self) -> list[str]:
        return ["Frame", f"Time ({self.time_unit})", *(measure.title for measure in self.measures.values())]

    @property
    def rows(self) -> list[list[Any]]:
        return table_rows([self.frames, self.times, *(self.values[key] for key in self.measures)])


def collective_measures(results: Results, control: Control | None = None) -> CollectiveMeasures:
    """Every measure of ``MEASURES`` over time. It needs only the tracks, and any thread may call it."""
    motion, total = kinematics(results), len(results.times)
    paths, place, velocity = motion.paths, motion.position, motion.velocity
    heading = direction(velocity)
    outward = direction(place - mean_by(paths.frame, place, total)[paths.frame])
    # One moving element is always aligned with itself, which says nothing of a swarm.
    several = np.where(np.bincount(paths.frame, np.isfinite(heading), total) > 1, 1.0, np.nan)
    nearest, density = _spacing(results, control or Control())
    values = {
        "count": results.tracks.counts,
        "polarisation": several * np.minimum(np.abs(mean_by(paths.frame, heading, total)), 1),
        "milling": several
        * np.minimum(np.abs(mean_by(paths.frame, (outward.conj() * heading).imag, total)), 1),
        "nearest_neighbour": nearest * results.units.per_pixel,
        "density": density / results.units.per_pixel**2,
        "speed": mean_by(paths.frame, np.abs(velocity), total),
        "moving": mean_by(paths.frame, np.where(np.isfinite(velocity), motion.moving, np.nan), total),
    }
    frames = np.arange(results.frames.start, results.frames.stop)
    return CollectiveMeasures(
        frames,
        results.times[frames],
        results.units.time,
        {key: column[frames] for key, column in values.items()},
        in_units(MEASURES, results.units),
    )


def _spacing(results: Results, control: Control) -> tuple[Array, Array]:
    """The nearest-neighbour distance and the density of every frame, in pixels."""
    tracks = results.tracks
    nearest, density = np.full((2, len(results.times)), np.nan)
    for frame in np.flatnonzero(tracks.counts > 1).tolist():
        control.check()
        rows = tracks.rows_in(frame)
        centres, arenas = tracks.xy[rows], results.row_arenas[rows]
        apart = np.column_stack([centres, arenas * _WALL])
        gaps = KDTree(apart).query(apart, k=[2])[0]
        if (gaps < _WALL).any():
            nearest[frame] = gaps[gaps < _WALL].mean()
        swarms = [centres[arenas == arena] for arena in np.flatnonzero(np.bincount(arenas) > 2)]
        if (area := sum(cv2.contourArea(cv2.convexHull(swarm)) for swarm in swarms)) >= 1:
            density[frame] = sum(map(len, swarms)) / area  # centres in a line enclose nothing
    return nearest, density
