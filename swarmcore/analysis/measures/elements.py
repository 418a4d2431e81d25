"""Readable measures of how each element moves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swarmcore.analysis.measures.base import Measure, degrees, in_units, mean_by, ratio, table_rows
from swarmcore.analysis.measures.kinematics import kinematics
from swarmcore.analysis.measures.lags import lag_curves
from swarmcore.analysis.measures.posture import OF_MIDLINES, midline_values
from swarmcore.analysis.measures.rhythm import AMPLITUDE, FREQUENCY, NO_BEAT, beats, beats_by
from swarmcore.analysis.paths import Paths, bridged_gaps
from swarmcore.analysis.shapes import ShapeChanges, shape_changes
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.results import Results
from swarmcore.runtime.control import Control

MEASURES = {
    "speed": Measure(
        "Speed", "{length}/{time}", "The mean speed of the smoothed centre, with rest counted as 0."
    ),
    "heading": Measure(
        "Heading", "°",
        "The direction of the mean velocity, clockwise on screen: 0 is right and 90 is down. "
        "Blank if the straightness is under 0.1, or a group's members go different ways.", False,
    ),
    "straightness": Measure(
        "Straightness", "",
        "Net displacement over path length: 1 on a straight path. In a group, each bout is a path.",
    ),
    "turning_rate": Measure(
        "Turning rate", "°/{time}",
        "The mean spin of the body about its centre; positive is clockwise, so left and right cancel.",
    ),
    "deformation": Measure(
        "Deformation", "1/{time}",
        "How fast the outline changes, in radii, beyond its turning and its flicker (root mean square).",
    ),
    "beat_frequency": FREQUENCY,
    "path_turning": Measure(
        "Path turning", "°/{time}", "The mean change of heading while moving; positive is clockwise."
    ),
    "absolute_turning": Measure(
        "Absolute turning", "°/{time}", "The mean change of heading while moving, to left and right alike."
    ),
    "acceleration": Measure("Acceleration", "{length}/{time}²", "The mean size of the change of velocity."),
    "moving": Measure("Time moving", "", "The share of the time in which steps are more than jitter."),
    "brightness": Measure("Brightness", "", "The mean within the mask, with the footage's range as 0 to 1."),
}  # fmt: skip
# These need a whole track.
OF_TRACKS = {
    "path_length": Measure(
        "Path length", "{length}", "The distance moved, leaving out rest, and straight across short gaps."
    ),
    "net_displacement": Measure("Net displacement", "{length}", "From its first place to its last."),
    "msd_exponent": Measure(
        "MSD exponent", "",
        "How the mean squared displacement grows over up to 16 frames: 1 by diffusion, 2 in a straight line.",
    ),
    "persistence": Measure(
        "Persistence time", "{time}",
        "The time in which the correlation of its heading falls to 1/e; blank if over half its life.",
    ),
    "area": Measure("Area", "{length}²", "The mean area of the mask."),
    "noise": Measure("Jitter", "{length}", "The estimated standard deviation of the centre's error.", False),
    "smoothing": Measure(
        "Smoothing", "frames", "The standard deviation of the Gaussian by which its path was smoothed.", False
    ),
    "beat_amplitude": AMPLITUDE,
    "beating": Measure("Time beating", "", "The share of the frames with its shape seen in which it beats."),
    "midline_length": OF_MIDLINES["midline_length"],
    "curvature": OF_MIDLINES["curvature"],
    "bend": replace(OF_MIDLINES["bend"], definition="The mean size of its bend, to left and right alike."),
    "path_bridged": Measure(
        "Path bridged", "{length}", "The path length in gaps of up to 10 frames or a second.", False
    ),
    "time_bridged": Measure("Time bridged", "{time}", "How long those gaps last in all.", False),
}  # fmt: skip
_OF_OUTLINES = ("turning_rate", "deformation", "area")  # that a disc at a point says nothing of
_JITTERS = 4.0  # standard deviations
_LEAST_BEATING = 0.15  # of the frames of a group, for it to have a beat
_GRID_CHANGE = 0.1  # pixels a frame that the grid adds to a rigid outline, too smoothly to pass for flicker
_FLICKER_LAGS = range(2, 7)  # one of these is about a period of any beat that is too fast to extrapolate


@dataclass(frozen=True, eq=False)
class ElementMeasures(Table):
    """One row per element, by ascending id. A value is NaN where it is not defined."""

    elements: Array  # ids
    names: list[str]
    first: Array  # frame
    last: Array  # frame
    frame_counts: Array  # the frames in which it is seen
    groups: Array  # the motion group in which it spends most frames, or 0
    group_names: list[str]
    values: dict[str, Array]  # by the keys of MEASURES and OF_TRACKS
    measures: dict[str, Measure]  # in the project's units
    why_no_beat: list[str]  # empty where there is a frequency
    shares: dict[str, Array]  # of its frames, by the name of each behaviour while those are on show

    @property
    def header(self) -> list[str]:
        titles = [measure.title for measure in self.measures.values()]
        shares = [f"Share of time in {name}" for name in self.shares]
        return ["Id", "Name", "First frame", "Last frame", "Frames", "Group", *titles, NO_BEAT, *shares]

    @property
    def rows(self) -> list[list[Any]]:
        lives = [self.elements, self.names, self.first, self.last, self.frame_counts, self.group_names]
        values = (self.values[key] for key in self.measures)
        return table_rows([*lives, *values, self.why_no_beat, *self.shares.values()])


def element_measures(results: Results, control: Control | None = None) -> ElementMeasures:
    """Every measure over each element's life. It reads every frame: call it from a worker."""
    tracks, paths = results.tracks, kinematics(results).paths
    count, size = len(tracks.elements), max(results.groups, default=0) + 1
    cells = paths.owner.astype(np.int64) * size + paths.ordered(results.row_groups)
    stays = np.bincount(cells, minlength=count * size).reshape(count, size)
    shares = {}
    if results.set_aside:  # time without a behaviour is spent on something else
        shares = {results.group_name(n): stays[:, n] / stays.sum(axis=1) for n in results.groups}
    else:
        stays[:, 0] = 0
    groups, control = stays.argmax(axis=1), control or Control()
    values = measure_motion(results, paths, paths.owner, count, control) | _of_tracks(results)
    beat = beats_by(beats(results, control), paths.owner, count)
    values |= {"beat_frequency": beat.frequency, "beat_amplitude": beat.amplitude, "beating": beat.share}
    for key, column in midline_values(results, control).items():
        values[key] = mean_by(paths.owner, np.abs(column), count)
    return ElementMeasures(
        elements=tracks.elements,
        names=[results.name(element) for element in tracks.elements.tolist()],
        first=paths.frame[tracks.track_offsets[:-1]],
        last=paths.frame[tracks.track_offsets[1:] - 1],
        frame_counts=np.diff(tracks.track_offsets),
        groups=groups,
        group_names=[results.group_name(group) for group in groups.tolist()],
        values=values,
        measures=in_units(MEASURES | OF_TRACKS, results.units),
        why_no_beat=beat.why_blank,
        shares=shares,
    )


def measure_motion(
    results: Results, paths: Paths, owner: Array, count: int, control: Control
) -> dict[str, Array]:
    """(count,) values of each of ``MEASURES`` over the rows, in track order, that ``owner`` gives to each."""
    motion, changes = kinematics(results), shape_changes(results, paths, control)
    beat = beats_by(beats(results, control, changes), owner, count, _LEAST_BEATING)
    lasts = np.where(paths.continues & np.isfinite(motion.velocity), motion.interval, np.nan)
    changes.outline[motion.left_out] = changes.brightness[motion.left_out] = np.nan

    def time_mean(rates: Array) -> Array:
        """Frames count for as long as they last, so that a variable frame rate biases nothing."""
        known = np.where(np.isfinite(rates), lasts, np.nan)
        return ratio(mean_by(owner, rates * known, count), mean_by(owner, known, count))

    # An element's stay with one owner is one path, so that paths in opposite directions do not cancel.
    begins = (np.diff(owner, prepend=-1) != 0) | (np.diff(paths.owner, prepend=-1) != 0)
    step, starts = np.nan_to_num(motion.velocity * lasts), np.flatnonzero(begins)
    nets = np.add.reduceat(step, starts)
    net, drift = mean_by(owner[starts], np.abs(nets), count), mean_by(owner[starts], nets, count)
    straightness = np.minimum(
        ratio(net, mean_by(owner[starts], np.add.reduceat(np.abs(step), starts), count)), 1
    )
    directed = (straightness >= 0.1) & (np.abs(drift) >= net / 2)
    values = {
        "speed": time_mean(np.abs(motion.velocity)),
        "heading": np.where(directed, degrees(np.angle(drift)), np.nan),
        "straightness": straightness,
        "turning_rate": np.degrees(time_mean(changes.turn / motion.interval)),
        "deformation": _deformation(changes, owner, count) / mean_by(owner, lasts, count),
        "beat_frequency": beat.frequency,
        "path_turning": time_mean(motion.turning),
        "absolute_turning": time_mean(np.abs(motion.turning)),
        "acceleration": time_mean(np.abs(motion.acceleration)),
        "moving": time_mean(motion.moving),
        "brightness": mean_by(owner, changes.brightness, count),
    }
    return _blank_for_points(results, values)


def _deformation(changes: ShapeChanges, owner: Array, count: int) -> Array:
    """In radii a frame. Flicker adds as much to the change at every lag, so it can be told and taken off.

    It is no more than the change at any lag, nor than what smooth motion, whose square grows fourfold from
    one frame to two, would leave.
    """
    squares = np.array([changes.squared_change(lag) for lag in (1, *_FLICKER_LAGS)])
    squares[:, np.isnan(squares).any(axis=0)] = np.nan  # or a wrong mask would count at some lags only
    first, *later = (mean_by(owner, values, count) for values in squares)
    flicker = np.maximum(np.min([first, (4 * first - later[0]) / 3, *later], axis=0), 0)
    grid = np.minimum(
        ratio(np.array(_GRID_CHANGE), mean_by(owner, changes.outline[:, 0].real, count)) ** 2, flicker / 4
    )
    return np.sqrt(np.maximum(first - flicker - grid, 0))


def _of_tracks(results: Results) -> dict[str, Array]:
    motion, curves, scale = kinematics(results), lag_curves(results), results.units.per_pixel
    paths, offsets = motion.paths, results.tracks.track_offsets
    steps = np.nan_to_num(np.abs(motion.velocity)) * motion.interval * paths.continues
    areas = np.where(motion.left_out, np.nan, paths.ordered(results.floor_tracks.area))
    gaps = bridged_gaps(results, paths) * ~(motion.left_out | np.roll(motion.left_out, -1))
    across = np.abs(np.roll(motion.position, -1) - motion.position) * (gaps > 0)
    # One that rests on both sides of a gap has not crossed it by its jitter.
    moved = motion.moving | np.roll(motion.moving, -1) | (across > _JITTERS * motion.noise[paths.owner])
    bridges = across * moved * scale
    values = {
        "path_length": np.bincount(paths.owner, steps + bridges),
        "path_bridged": np.bincount(paths.owner, bridges),
        "time_bridged": np.bincount(paths.owner, np.where(gaps > 0, gaps - motion.interval, 0)),
        "net_displacement": np.abs(motion.position[offsets[1:] - 1] - motion.position[offsets[:-1]]) * scale,
        "msd_exponent": curves.exponent,
        "persistence": curves.persistence,
        "area": mean_by(paths.owner, areas, len(offsets) - 1) * scale**2,
        "noise": motion.noise * scale,
        "smoothing": motion.smoothing,
    }
    return _blank_for_points(results, values)


def _blank_for_points(results: Results, values: dict[str, Array]) -> dict[str, Array]:
    blank = () if results.outlined else _OF_OUTLINES
    return {key: column + np.nan if key in blank else column for key, column in values.items()}
