"""Readable measures of how each element moves."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.analysis.measures import Measure, in_units, mean_by, ratio, table_rows
from swarmcore.analysis.measures.rhythm import beat_frequencies
from swarmcore.analysis.paths import Paths, frame_intervals, velocities
from swarmcore.analysis.shapes import shape_changes
from swarmcore.control import Control
from swarmcore.records import Array
from swarmcore.results import Results

MEASURES = {
    "speed": Measure("Speed", "{length}/{time}", "The mean speed of the centre against the background."),
    "heading": Measure(
        "Heading", "°",
        "The direction of the mean velocity, clockwise on screen: 0 is right and 90 is down. "
        "Blank if the straightness is under 0.1.",
    ),
    "straightness": Measure(
        "Straightness", "", "The size of the mean velocity over the mean speed: 1 on a straight path."
    ),
    "turning_rate": Measure(
        "Turning rate", "°/{time}",
        "The mean rate at which the body turns about its centre; positive is clockwise.",
    ),
    "deformation": Measure(
        "Deformation", "1/{time}", "The mean rate of the change of shape that turning does not explain."
    ),
    "beat_frequency": Measure(
        "Beat frequency", "{rate}",
        "The frequency at which the outline swings to and fro; blank if it has no clear rhythm.",
    ),
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class ElementMeasures:
    """One row per element, by ascending id. A value is NaN where it is not defined."""

    elements: Array  # ids
    names: list[str]
    first: Array  # frame
    last: Array  # frame
    frame_counts: Array  # the frames in which it is seen
    groups: Array  # the motion group in which it spends most frames, or 0
    group_names: list[str]
    values: dict[str, Array]  # by the keys of MEASURES
    measures: dict[str, Measure]  # in the project's units

    @property
    def header(self) -> list[str]:
        titles = [measure.title for measure in self.measures.values()]
        return ["Id", "Name", "First frame", "Last frame", "Frames", "Group", *titles]

    @property
    def rows(self) -> list[list[Any]]:
        lives = [self.elements, self.names, self.first, self.last, self.frame_counts, self.group_names]
        return table_rows([*lives, *(self.values[key] for key in self.measures)])


def element_measures(results: Results, control: Control | None = None) -> ElementMeasures:
    """Every measure of ``MEASURES`` over each element's life. It reads every frame: call it from a worker."""
    tracks, paths = results.tracks, Paths(results.tracks)
    count, size = len(tracks.elements), max(results.groups, default=0) + 1
    cells = paths.owner.astype(np.int64) * size + paths.ordered(results.row_groups)
    stays = np.bincount(cells, minlength=count * size).reshape(count, size)
    stays[:, 0] = 0
    groups = stays.argmax(axis=1)
    return ElementMeasures(
        elements=tracks.elements,
        names=[results.name(element) for element in tracks.elements.tolist()],
        first=paths.frame[tracks.track_offsets[:-1]],
        last=paths.frame[tracks.track_offsets[1:] - 1],
        frame_counts=np.diff(tracks.track_offsets),
        groups=groups,
        group_names=[results.group_name(group) for group in groups.tolist()],
        values=measure_motion(results, paths, paths.owner, count, control or Control()),
        measures=in_units(MEASURES, results.units),
    )


def measure_motion(
    results: Results, paths: Paths, owner: Array, count: int, control: Control
) -> dict[str, Array]:
    """(count,) values of each of ``MEASURES`` over the rows, in track order, that ``owner`` gives to each."""
    intervals = frame_intervals(results)[paths.frame]
    changes = shape_changes(results, paths, control)
    velocity = velocities(results, paths)

    def time_mean(rates: Array) -> Array:
        """Frames count for as long as they last, so that a variable frame rate biases nothing."""
        lasts = np.where(paths.continues & np.isfinite(rates), intervals, np.nan)
        return ratio(mean_by(owner, rates * lasts, count), mean_by(owner, lasts, count))

    speed, drift = time_mean(np.abs(velocity)), time_mean(velocity.real) + 1j * time_mean(velocity.imag)
    straightness = np.minimum(ratio(np.abs(drift), speed), 1)
    heading = np.round(np.angle(drift, deg=True), 6) % 360
    return {
        "speed": speed,
        "heading": np.where(straightness >= 0.1, heading, np.nan),
        "straightness": straightness,
        "turning_rate": np.degrees(time_mean(changes.turn / intervals)),
        "deformation": time_mean(changes.deformation / intervals),
        "beat_frequency": beat_frequencies(changes.outline, changes.turn, paths, results.times, owner, count),
    }
