"""Measures of the swarm as a whole, frame by frame."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from scipy.spatial import KDTree

from swarmcore.analysis.measures.base import Measure, direction, in_units, mean_by, ratio, table_rows
from swarmcore.analysis.measures.kinematics import kinematics
from swarmcore.analysis.paths import in_batches
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.results import Results
from swarmcore.runtime.control import Control

COLLECTIVE_MEASURES = {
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
_WALL = 1e7  # pixels between two arenas or frames, along a third axis, so that each has its own neighbours


@dataclass(frozen=True, eq=False)
class CollectiveMeasures(Table):
    """One row per analysed frame. A value is NaN where too few elements define it."""

    frames: Array
    times: Array
    time_unit: str
    values: dict[str, Array]  # by the keys of COLLECTIVE_MEASURES
    measures: dict[str, Measure]  # in the project's units

    @property
    def header(self) -> list[str]:
        return ["Frame", f"Time ({self.time_unit})", *(measure.title for measure in self.measures.values())]

    @property
    def rows(self) -> list[list[Any]]:
        return table_rows([self.frames, self.times, *(self.values[key] for key in self.measures)])


def collective_measures(results: Results, control: Control | None = None) -> CollectiveMeasures:
    """Every collective measure over time. It needs only the tracks, and any thread may call it."""
    motion, total = kinematics(results), len(results.times)
    paths, place, velocity = motion.paths, motion.position, motion.velocity
    polarisation, milling = order_parameters(paths.frame, place, direction(velocity), total)
    nearest, density = _spacing(results, control or Control())
    values = {
        "count": results.tracks.counts,
        "polarisation": polarisation,
        "milling": milling,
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
        in_units(COLLECTIVE_MEASURES, results.units),
    )


def order_parameters(frame: Array, place: Array, heading: Array, total: int) -> tuple[Array, Array]:
    """(total,) each frame's polarisation and milling, from rows' complex places and unit headings."""
    outward = direction(place - mean_by(frame, place, total)[frame])
    # One moving element is always aligned with itself, which says nothing of a swarm.
    several = np.where(np.bincount(frame, np.isfinite(heading), total) > 1, 1.0, np.nan)
    polarisation, milling = (mean_by(frame, one, total) for one in (heading, (outward.conj() * heading).imag))
    return several * np.minimum(np.abs(polarisation), 1), several * np.minimum(np.abs(milling), 1)


def _spacing(results: Results, control: Control) -> tuple[Array, Array]:
    """The nearest-neighbour distance and the density of every frame, in pixels."""
    tracks, total = results.floor_tracks, len(results.times)
    nearest, enclosed, area = np.zeros(len(tracks)), np.zeros(total), np.zeros(total)
    for frames in in_batches(tracks):
        control.check()
        rows = np.arange(tracks.offsets[frames[0]], tracks.offsets[frames[-1] + 1])
        scene = (tracks.frame[rows] - frames[0]) * (len(results.arenas) + 1) + results.row_arenas[rows]
        apart = np.column_stack([tracks.xy[rows], scene * _WALL])
        nearest[rows] = KDTree(apart).query(apart, 2, distance_upper_bound=_WALL / 2)[0][:, 1]
        order = np.argsort(scene, kind="stable")
        rows, starts = rows[order], np.flatnonzero(np.diff(scene[order], prepend=-1))
        for frame, swarm in zip(
            tracks.frame[rows[starts]], np.split(tracks.xy[rows], starts[1:]), strict=True
        ):
            if len(swarm) > 2:
                enclosed[frame] += len(swarm)
                area[frame] += cv2.contourArea(cv2.convexHull(swarm))
    # Centres in a line enclose nothing.
    return mean_by(tracks.frame, nearest, total), ratio(enclosed, area * (area >= 1))
