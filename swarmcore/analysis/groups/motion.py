"""What each element did on its way into each frame, in a form that can be pooled across clips."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from swarmcore.analysis.groups.spans import span_begins
from swarmcore.analysis.groups.tuning import TUNING, GroupTuning
from swarmcore.analysis.measures.smoothing import position_noise
from swarmcore.analysis.paths import Paths, positions, room_in
from swarmcore.analysis.shapes import ShapeChanges, outline_power, shape_changes
from swarmcore.core.errors import SettingsError
from swarmcore.core.records import Array
from swarmcore.results import Results
from swarmcore.runtime.control import Control

_RATES = ("swing", "deformation", "turn", "growth")
_DRIFT_REACH = 8  # frames either side: a change that keeps its direction for longer is no swing


@dataclass(frozen=True)
class Scale:
    """What one pixel and one frame stand for."""

    length: float = 1.0
    length_unit: str = "px"
    time: float = 1.0
    time_unit: str = "frame"


@dataclass(frozen=True, eq=False)
class MotionSample:
    """Rows in track order, in pixels and frames; NaN where a value is not known.

    Neither the frame rate nor the fitted model enters, so neither can change a group.
    """

    element: Array  # from 0
    frame: Array
    begins: Array  # where a piece begins: a track between long gaps, or a window if the user set one
    step: Array  # complex, of the centre against the background
    swing: Array  # the outline's to and fro, without flicker and drift, in radii
    deformation: Array  # all its change but turning, in radii
    turn: Array  # of the body, in radians
    growth: Array  # the log of the ratio of its radii
    noise: float  # of the centres
    small_size: float  # the body length that a quarter of the rows are under
    scale: Scale
    tuning: GroupTuning = TUNING  # by which it is divided

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def room(self) -> tuple[Array, Array]:
        return room_in(np.flatnonzero(self.begins), len(self))

    def within(self, rows: Array) -> "MotionSample":
        """Only the given rows, ascending, with a new piece wherever some are left out."""
        parts = {name: values[rows] for name, values in self._columns().items()}
        parts["begins"] = parts["begins"] | (np.diff(rows, prepend=-2) != 1)
        return replace(self, **parts)

    def in_scale(self, scale: Scale) -> "MotionSample":
        """As if filmed with another pixel size and frame rate."""
        if (own := self.scale) == scale:
            return self
        if (own.length_unit, own.time_unit) != (scale.length_unit, scale.time_unit):
            raise SettingsError(
                f"Motion in {own.length_unit}/{own.time_unit} cannot be grouped with motion in "
                f"{scale.length_unit}/{scale.time_unit}. Give every clip a scale and a frame rate, or none."
            )
        zoom, pace = own.length / scale.length, scale.time / own.time
        changes: dict[str, Any] = {name: getattr(self, name) * pace for name in _RATES}
        changes |= {"step": self.step * (zoom * pace), "noise": self.noise * zoom * pace}
        # The size only sets a floor of flicker in each frame, which changes with the pace as any rate does.
        return replace(self, scale=scale, small_size=self.small_size / pace, **changes)

    def as_arrays(self) -> dict[str, Any]:
        """For ``numpy.savez``."""
        scale = self.scale
        numbers = np.array([self.noise, self.small_size, scale.length, scale.time])
        return self._columns() | {"numbers": numbers, "units": np.array([scale.length_unit, scale.time_unit])}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "MotionSample":
        (noise, size, length, time), units = arrays["numbers"].tolist(), arrays["units"].tolist()
        columns: dict[str, Any] = {
            entry.name: arrays[entry.name] for entry in fields(cls) if entry.name in arrays
        }
        return cls(**columns, noise=noise, small_size=size, scale=Scale(length, units[0], time, units[1]))

    def _columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("element", "frame", "begins", "step", *_RATES)}


def motion_of(results: Results, paths: Paths, window: int | None, control: Control) -> MotionSample:
    """Every row of ``results``, of which there must be some. It reads their frames."""
    position = positions(results, paths)
    steps = {"step": paths.steps(position)} | _changes_of_shape(results, paths, control)
    later: dict[str, Any] = {name: paths.later(values, -1) for name, values in steps.items()}
    return MotionSample(
        element=paths.owner,
        frame=paths.frame,
        begins=span_begins(paths, window),
        **later,
        noise=float(np.median(position_noise(paths, position)[paths.owner])),
        small_size=float(np.quantile(paths.body_length[paths.owner], 0.25)),
        scale=scale_of(results),
    )


def _changes_of_shape(results: Results, paths: Paths, control: Control) -> dict[str, Array]:
    """``_RATES``, to the next frame. Discs at another tracker's points have none."""
    if not results.outlined:
        return {name: np.full(len(paths), np.nan, np.float32) for name in _RATES}
    changes = shape_changes(results, paths, control)
    radius = np.maximum(changes.outline[:, 0].real, 1e-3)
    return {
        "swing": _swing(paths, changes) / paths.smooth(radius, _DRIFT_REACH),
        "deformation": changes.deformation,
        "turn": changes.turn,
        "growth": paths.steps(np.log(radius)),
    }


def scale_of(results: Results) -> Scale:
    units, intervals = results.units, np.diff(results.times)
    interval = float(np.median(intervals)) if len(intervals) else 1.0
    return Scale(float(units.per_pixel), units.length, interval, units.time)


def pooled(samples: Sequence[MotionSample], one_clip: bool = False) -> MotionSample:
    """As one sample in the first one's scale. Different clips share no element and no frame."""
    samples = [sample.in_scale(samples[0].scale) for sample in samples]
    columns = {name: [getattr(sample, name) for sample in samples] for name in samples[0]._columns()}
    for name in () if one_clip else ("element", "frame"):
        starts = np.cumsum([0, *(int(part.max(initial=0)) + 1 for part in columns[name])])
        columns[name] = [part + start for part, start in zip(columns[name], starts, strict=False)]
    # The noisier clips set the floors, so that a difference in noise does not pass for one in behaviour.
    return replace(
        samples[0],
        **{name: np.concatenate(parts) for name, parts in columns.items()},  # type: ignore[arg-type]
        noise=float(np.quantile([sample.noise for sample in samples], 0.75)),
        small_size=float(np.quantile([sample.small_size for sample in samples], 0.25)),
    )


def _swing(paths: Paths, changes: ShapeChanges) -> Array:
    """In pixels. On real footage a mask's flicker is as large as a wingbeat, until it is averaged out."""
    steps = paths.steps(changes.upright)
    swings = [paths.smooth(harmonic, 1) - paths.smooth(harmonic, _DRIFT_REACH) for harmonic in steps.T]
    return np.where(np.isfinite(steps[:, 0]), np.sqrt(outline_power(np.column_stack(swings))), np.nan)
