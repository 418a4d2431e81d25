"""The measures of each element in each frame."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.analysis.measures.base import Measure, degrees, in_units, table_rows
from swarmcore.analysis.measures.body import bodies, why_blank
from swarmcore.analysis.measures.kinematics import kinematics
from swarmcore.analysis.measures.posture import OF_MIDLINES, midline_values
from swarmcore.analysis.shapes import shape_changes
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.results import Results
from swarmcore.runtime.control import Control

OF_PATHS = {
    "speed": Measure(
        "Speed", "{length}/{time}", "How fast the smoothed centre moves; 0 if its step is only noise."
    ),
    "heading": Measure(
        "Heading", "°", "The direction of travel, clockwise on screen: 0 is right and 90 is down.", False
    ),
    "acceleration": Measure("Acceleration", "{length}/{time}²", "The size of the change of velocity."),
    "path_turning": Measure("Path turning", "°/{time}", "The change of heading; positive is clockwise."),
    "moving": Measure("Moving", "", "1 if the step is more than the mask's jitter would give, and else 0."),
}  # fmt: skip
OF_MASKS = {
    "axis": Measure(
        "Body axis", "°", "The direction of the mask's long axis, from 0 to 180; blank if it is round.", False
    ),
    "facing": Measure(
        "Facing", "°",
        "From tail to head, which is learned from motion and looks; blank if the head is unknown.", False,
    ),
    "body_length": Measure("Body length", "{length}", "The long axis of the ellipse that matches the mask."),
    "body_width": Measure("Body width", "{length}", "The short axis of the ellipse that matches the mask."),
    "elongation": Measure("Elongation", "", "The body's length over its width."),
    "brightness": Measure("Brightness", "", "The mean within the mask, with the footage's range as 0 to 1."),
}  # fmt: skip
MEASURES = OF_PATHS | OF_MASKS | OF_MIDLINES
NO_POSTURE = "Why no posture"


@dataclass(frozen=True, eq=False)
class FrameMeasures(Table):
    """One row for each of ``results.tracks``. A value is NaN where it is not defined."""

    results: Results
    values: dict[str, Array]  # by the keys of MEASURES
    measures: dict[str, Measure]  # in the project's units
    why_blank: Array | None  # in words, why a row lacks a midline or a head; None without the shapes

    @property
    def header(self) -> list[str]:
        titles = [measure.title for measure in self.measures.values()]
        return [
            "Frame",
            f"Time ({self.results.units.time})",
            "Id",
            *titles,
            *[NO_POSTURE] * (self.why_blank is not None),
        ]

    @property
    def rows(self) -> list[list[Any]]:
        tracks = self.results.tracks
        columns = [*self.values.values(), *[self.why_blank] * (self.why_blank is not None)]
        return table_rows([tracks.frame, self.results.times[tracks.frame], tracks.id, *columns])


def frame_measures(results: Results, control: Control | None = None, shapes: bool = True) -> FrameMeasures:
    """With ``shapes`` it reads every frame, for ``OF_MASKS`` and ``OF_MIDLINES``. Call it from a worker."""
    motion, control = kinematics(results), control or Control()
    speed = np.abs(motion.velocity)
    values = {
        "speed": speed,
        "heading": np.where(speed > 0, degrees(np.angle(motion.velocity)), np.nan),
        "acceleration": np.abs(motion.acceleration),
        "path_turning": motion.turning,
        "moving": np.where(np.isfinite(speed), motion.moving, np.nan),
    }
    reasons = None
    if shapes:
        body, scale = bodies(results, motion, control), results.units.per_pixel
        values |= {
            "axis": degrees(body.axis) % 180,
            "facing": degrees(body.facing),
            "body_length": body.length * scale,
            "body_width": body.width * scale,
            "elongation": body.length / body.width,
            "brightness": shape_changes(results, motion.paths, control).brightness,
        }
        values |= midline_values(results, control)
        if not results.outlined:  # a point has only the posture that its file gives
            blank = speed + np.nan
            values |= {"axis": values["facing"] % 180, "body_length": values["midline_length"]}
            values |= {"body_width": blank, "elongation": blank}
        reasons = why_blank(results, body, motion, control)[motion.paths.places]
    by_row = {
        key: np.where(motion.left_out, np.nan, column)[motion.paths.places] for key, column in values.items()
    }
    measures = in_units({key: MEASURES[key] for key in values}, results.units)
    return FrameMeasures(results, by_row, measures, reasons)
