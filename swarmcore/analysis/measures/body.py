"""The long axis of each body, and which way it faces."""

from dataclasses import dataclass

import numpy as np

from swarmcore.analysis.measures.base import direction, mean_by
from swarmcore.analysis.measures.kinematics import Kinematics
from swarmcore.analysis.measures.posture import postures
from swarmcore.analysis.paths import cut_by_edge, masks_in_batches
from swarmcore.core.records import Array
from swarmcore.posture.tuning import USUAL
from swarmcore.results import Results
from swarmcore.runtime.control import Control

_LEAST_ELONGATION = 1.2  # a rounder mask has no axis that noise would not turn
_LEAST_AGREEMENT = 0.5  # the cosine between an axis and the last, for its ends to be followed
_LEAST_FORWARD = 0.6  # the share of travel that is towards one end, less that towards the other


@dataclass(frozen=True, eq=False)
class BodyEllipses:
    """In track order. The sizes, in floor pixels, are those of the ellipse with the mask's second moments."""

    length: Array
    width: Array
    axis: Array  # radians from 0 to π, clockwise on screen; NaN for a round mask
    facing: Array  # radians from tail to head; NaN where they cannot be told


def bodies(results: Results, motion: Kinematics, control: Control) -> BodyEllipses:
    """It reads every frame's masks."""
    paths, moments = motion.paths, np.full((3, len(motion.paths)), np.nan)
    for rows, frames in masks_in_batches(results, control):
        runs = np.concatenate([masks.whole.runs for masks in frames])
        firsts = np.cumsum([0, *map(len, frames[:-1])])
        runs[:, 0] += np.repeat(firsts, [len(masks.whole.runs) for masks in frames])
        moments[:, rows] = _on_floor(_moments(runs), results, rows)
    across, down, both = paths.ordered(moments.T).T
    mean, lean = (across + down) / 2, (across - down) / 2 + 1j * both
    length, width = 4 * np.sqrt(mean + np.abs(lean)), 4 * np.sqrt(mean - np.abs(lean))
    axis = np.where(length >= _LEAST_ELONGATION * width, np.angle(lean) / 2 % np.pi, np.nan)
    facing = postures(results, control).facing
    headed = np.bincount(paths.owner, np.isfinite(facing))[paths.owner] > 0
    return BodyEllipses(length, width, axis, np.where(headed, facing, _leading_end(axis, length, motion)))


def why_blank(results: Results, body: BodyEllipses, motion: Kinematics, control: Control) -> Array:
    """In track order, why a row has no midline or no head; "" if it has both."""
    found, owner, count = postures(results, control), motion.paths.owner, len(results.tracks.elements)
    traced = np.isfinite(found.length)
    along = mean_by(owner, (direction(motion.velocity) ** 2 * np.exp(-2j * body.axis)).real, count)
    elongation = mean_by(owner, body.length / body.width, count)
    reasons = {
        "left out": motion.left_out,
        "it is cut by the picture's edge": traced & cut_by_edge(results, motion.paths),
        "only its two ends were imported, which show no bend": traced & np.isnan(found.curvature),
        "": np.isfinite(found.facing),
        "head and tail cannot be told apart": traced,
        "no midline fits in this frame": np.bincount(owner, traced)[owner] > 0,
        "only a point was imported": np.full(len(owner), not results.outlined),
        "too round for a midline": elongation[owner] < USUAL.bodies.elongated_among_round,
        "its long axis is a height or a wingspan": along[owner] < 0,
    }
    last = "no midline: taken for a walker or for wings, or analysed by an earlier release"
    return np.array([*reasons, last], object)[np.select(list(reasons.values()), range(len(reasons)), -1)]


def _moments(runs: Array) -> Array:
    """(3, masks) the variance across and down, and the covariance, with each pixel as a filled square."""
    slot, (y, column, length) = runs[:, 0], runs[:, 1:].T.astype(float)
    area = np.bincount(slot, length)

    def mean(values: Array) -> Array:
        return np.bincount(slot, values * length) / area

    x, y = (place - mean(place)[slot] for place in (column + length / 2, y))
    return np.array([mean(x**2 + length**2 / 12), mean(y**2 + 1 / 12), mean(x * y)])


def _on_floor(moments: Array, results: Results, rows: slice) -> Array:
    """Through the local linear map from the picture to the floor."""
    if results.floor.is_picture:
        return moments
    xy, frames = results.tracks.xy[rows], results.tracks.frame[rows]
    steps = [results.floor.vectors(xy, frames, np.broadcast_to(step, xy.shape)) for step in np.eye(2)]
    mapped = np.einsum("anx,abn,bny->xyn", steps, moments[[[0, 2], [2, 1]], :], steps)
    return mapped[[0, 1, 0], [0, 1, 1]]


def _leading_end(axis: Array, length: Array, motion: Kinematics) -> Array:
    """For a track with no head on a midline: the end that leads, for as long as the axis turns smoothly.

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
