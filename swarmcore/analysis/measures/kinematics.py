"""Velocity, acceleration and turning along each path. They come from the tracks alone, never from the fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarmcore.analysis.measures.base import once_per_results
from swarmcore.analysis.measures.smoothing import smooth_paths
from swarmcore.analysis.paths import Paths, frame_intervals, positions
from swarmcore.core.records import Array
from swarmcore.results import Results


@dataclass(frozen=True, eq=False)
class Kinematics:
    """In track order, against the background, with vectors as x + iy; NaN where a run is too short."""

    paths: Paths
    position: Array  # smoothed, in pixels
    velocity: Array  # to the next frame, in real units; 0 at rest. A run's last frame repeats the one before
    moving: Array
    interval: Array  # the time to the next frame
    noise: Array  # (elements,) the jitter of the centre along one axis, in pixels
    smoothing: Array  # (elements,) the standard deviation of the Gaussian that was used, in frames
    left_out: Array  # rows that the setting ``leave_out`` names. No step to or from one has a velocity

    @cached_property
    def acceleration(self) -> Array:
        return (self.velocity - self._arrival) * (1 / self._between)

    @cached_property
    def turning(self) -> Array:
        """Of the path, in degrees per unit of time, clockwise on screen; NaN at rest."""
        turn = self.velocity * self._arrival.conj()
        return np.where(turn != 0, np.angle(turn, deg=True), np.nan) / self._between

    @property
    def _arrival(self) -> Array:
        return self.paths.later(self.velocity, -1)

    @property
    def _between(self) -> Array:
        """The time from the middle of the last step to that of the next."""
        return np.where(
            self.paths.continues, (self.interval + self.paths.later(self.interval, -1)) / 2, np.nan
        )


@once_per_results
def kinematics(results: Results) -> Kinematics:
    """Smoothed as the setting ``smoothing`` says. Any thread may call it."""
    paths, intervals = Paths(results.floor_tracks), frame_intervals(results)
    clock = (results.times / np.median(intervals))[paths.frame]
    smooth = smooth_paths(paths, positions(results, paths), clock, results.settings.smoothing)
    interval = intervals[paths.frame]
    velocity = paths.fill_ends(paths.steps(smooth.position) * (results.units.per_pixel / interval))
    velocity[~smooth.moving & np.isfinite(velocity)] = 0
    left_out = paths.ordered(_left_out(results))
    velocity[left_out | (np.roll(left_out, -1) & paths.continues)] = complex(np.nan, np.nan)
    return Kinematics(
        paths, smooth.position, velocity, smooth.moving, interval, smooth.noise, smooth.width, left_out
    )


def _left_out(results: Results) -> Array:
    choice, rows = results.settings.leave_out, np.zeros(len(results.tracks), bool)
    for flag in ("touching", "at_edge", "edited"):
        if choice == "all" or flag in choice:
            rows |= getattr(results, f"row_{flag}")
    return rows
