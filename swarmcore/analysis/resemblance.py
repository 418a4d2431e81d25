"""What synthesis learns from a clip, and how closely a synthetic clip resembles it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from swarmcore.analysis.measures import in_units
from swarmcore.analysis.measures.collective import collective_measures
from swarmcore.analysis.measures.elements import MEASURES, measure_motion
from swarmcore.analysis.measures.kinematics import kinematics
from swarmcore.analysis.paths import Paths, frame_intervals
from swarmcore.analysis.shapes import shape_changes
from swarmcore.core.records import Array
from swarmcore.dynamics.synthesis.bouts import Motion
from swarmcore.dynamics.synthesis.steering import measure_alignment
from swarmcore.results import Results
from swarmcore.runtime.control import Control

_ALIGNMENT = "Alignment with neighbours"  # a mean cosine, so a ratio would mean nothing


def motion_of(results: Results, control: Control) -> Motion:
    tracks, paths = results.floor_tracks, Paths(results.floor_tracks)
    changes = shape_changes(results, paths, control)
    interval = np.median(frame_intervals(results))
    return Motion(
        element=paths.ordered(tracks.id),
        frame=paths.frame,
        position=paths.ordered(tracks.xy) @ np.array([1, 1j]),
        step=kinematics(results).velocity.astype(complex) * interval / results.units.per_pixel,
        turn=changes.turn,
        outline=changes.outline,
        area=paths.ordered(tracks.area),
        group=paths.ordered(results.row_groups),
        arena=paths.ordered(results.row_arenas),
    )


def in_picture(motion: Motion, results: Results) -> Motion:
    """With its places, steps and areas as the picture shows them, from which the elements are cut."""
    if results.floor.is_picture:
        return motion
    tracks, paths = results.tracks, Paths(results.floor_tracks)
    xy, steps = paths.ordered(tracks.xy), np.column_stack([motion.step.real, motion.step.imag])
    steps = np.linalg.solve(results.floor.stretches(xy, paths.frame), steps[..., None])[..., 0]
    return replace(motion, position=xy @ (1, 1j), step=steps @ (1, 1j), area=paths.ordered(tracks.area))


def compare(real: Results, group: int | None, synthetic: Results, control: Control) -> list[list[Any]]:
    """Rows of a measure, its value in the real clip or its group, its synthetic value and their ratio."""
    if not real.units.timed:  # its video has had to be given some frame rate
        times, units = np.arange(len(synthetic.times), dtype=float), replace(synthetic.units, timed=False)
        synthetic = replace(synthetic, times=times, units=units)
    one, other = _statistics(real, group, control), _statistics(synthetic, None, control)
    rows = []
    for name in (name for name in one if name in other):  # lengths in unlike units cannot be compared
        ratio = other[name] / one[name] if one[name] > 0 and name != _ALIGNMENT else math.nan
        rows.append(
            [name, *(cell if math.isfinite(cell) else "" for cell in (one[name], other[name], ratio))]
        )
    return rows


def _statistics(results: Results, group: int | None, control: Control) -> dict[str, float]:
    """Each element counts for as long as it is seen."""
    motion, paths, count = (
        motion_of(results, control),
        Paths(results.floor_tracks),
        len(results.tracks.elements),
    )
    chosen = np.isfinite(motion.step) & (group is None or motion.group == group)
    values = measure_motion(results, paths, np.where(chosen, paths.owner, count), count + 1, control)
    titles = {key: measure.title for key, measure in in_units(MEASURES, results.units).items()}
    speeds, beats, changes = (
        values[key][paths.owner[chosen]] for key in ("speed", "beat_frequency", "deformation")
    )
    swarm, body = collective_measures(results, control).values, motion.body_length * results.units.per_pixel
    return {
        titles["speed"]: _mean(speeds),
        f"Speed (body lengths/{results.units.time})": _mean(speeds) / body,
        titles["beat_frequency"]: float(np.nanmedian(beats)) if np.isfinite(beats).any() else math.nan,
        "Share with a beat": _mean(np.isfinite(beats)),
        titles["deformation"]: _mean(changes),
        _ALIGNMENT: measure_alignment(motion, np.flatnonzero(chosen)),
        "Nearest neighbour (body lengths)": _mean(swarm["nearest_neighbour"]) / body,
        "Elements in view": _mean(swarm["count"]),
    }


def _mean(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else math.nan
