"""The long axis of each mask, and which end of it is the head."""

from dataclasses import dataclass

import numpy as np

from swarmcore.analysis.measures.kinematics import Kinematics
from swarmcore.analysis.paths import in_batches
from swarmcore.core.records import Array
from swarmcore.results import Results
from swarmcore.runtime.control import Control

_LEAST_ELONGATION = 1.2  # a rounder mask has no axis that noise would not turn
_LEAST_AGREEMENT = 0.5  # the cosine between an axis and the last, for its ends to be followed
_LEAST_FORWARD = 0.6  # the share of travel that is towards one end, less that towards the other


@dataclass(frozen=True, eq=False)
class BodyEllipses:
    """In track order. The sizes, in pixels, are those of the ellipse with the mask's second moments."""

    length: Array
    width: Array
    axis: Array  # radians from 0 to π, clockwise on screen; NaN for a round mask
    facing: Array  # radians from tail to head; NaN where they cannot be told


def bodies(results: Results, motion: Kinematics, control: Control) -> BodyEllipses:
    """It reads every frame's masks."""
    paths, moments = motion.paths, [np.empty((3, 0))]
    for frames in in_batches(results.tracks):
        control.check()
        runs, firsts = (
            [results.masks[frame].runs for frame in frames.tolist()],
            results.tracks.offsets[frames],
        )
        joined = np.concatenate(runs)
        joined[:, 0] += np.repeat(firsts - firsts[0], [len(own) for own in runs])
        moments.append(_moments(joined))
    across, down, both = paths.ordered(np.hstack(moments).T).T
    mean, lean = (across + down) / 2, (across - down) / 2 + 1j * both
    length, width = 4 * np.sqrt(mean + np.abs(lean)), 4 * np.sqrt(mean - np.abs(lean))
    axis = np.where(length >= _LEAST_ELONGATION * width, np.angle(lean) / 2 % np.pi, np.nan)
    return BodyEllipses(length, width, axis, _facing(axis, length, motion))


def _moments(runs: Array) -> Array:
    """(3, masks) the variance across and down, and the covariance, with each pixel as a filled square."""
    slot, (y, column, length) = runs[:, 0], runs[:, 1:].T.astype(float)
    area = np.bincount(slot, length)

    def mean(values: Array) -> Array:
        return np.bincount(slot, values * length) / area

    x, y = (place - mean(place)[slot] for place in (column + length / 2, y))
    return np.array([mean(x**2 + length**2 / 12), mean(y**2 + 1 / 12), mean(x * y)])


def _facing(axis: Array, length: Array, motion: Kinematics) -> Array:
    """The ends are followed for as long as the axis turns smoothly, and the head is the one that leads.

    So it stays the head through a rest or a step back. A body that moves sideways has none.
    """
    paths = motion.paths
    agreement = np.cos(axis - paths.later(axis, -1))
    stretch = np.cumsum(~(np.abs(agreement) >= _LEAST_AGREEMENT))
    followed = axis + np.pi * (np.cumsum(agreement < 0) % 2)
    step = np.nan_to_num(paths.steps(motion.position)) * motion.moving
    forward = np.bincount(stretch, np.nan_to_num((step * np.exp(-1j * followed)).real))[stretch]
    travelled = np.bincount(stretch, np.abs(step))[stretch]
    told = np.abs(forward) >= np.maximum(_LEAST_FORWARD * travelled, length / 2)
    return np.where(told, (followed + np.pi * (forward < 0)) % (2 * np.pi), np.nan)
