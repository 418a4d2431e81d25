"""The camera's motion between two pictures, from the texture of the ground.

A *motion* is a 3 × 3 matrix that takes (x, y, 1) in one working picture to the same ground in another.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.segmentation.classical.components import Components
from swarmcore.segmentation.classical.images import (
    difference,
    grey,
    shrink,
    spatial_background,
    square,
    step_for,
)
from swarmcore.segmentation.classical.thresholds import find_levels
from swarmcore.segmentation.tuning import RegistrationTuning, Tuning
from swarmcore.world.knocks import enlarging


@dataclass(frozen=True, eq=False)
class Texture:
    """A small picture in which faint and strong detail count alike, so that area decides and not contrast."""

    detail: Array  # uint8
    points: Array  # (n, 2) float32 on the ground, clear of anything that may be an element
    step: int
    tuning: RegistrationTuning

    @classmethod
    def of(cls, picture: Array, tuning: Tuning, *, points: bool = True) -> "Texture":
        """Only the first picture of a pair needs ``points``."""
        own = tuning.registration
        step = step_for(picture.shape, own.pixels)
        small = shrink(grey(picture).astype(np.float32), step)
        band = cv2.GaussianBlur(small, (5, 5), 1) - cv2.blur(small, (11, 11))
        strength = cv2.blur(np.abs(band), (own.window, own.window))
        detail = np.clip(128 + 45 * band / (strength + 1), 0, 255).astype(np.uint8)
        if not points or min(small.shape) < 2 * own.window:
            return cls(detail, np.empty((0, 2), np.float32), step, own)
        # A straight edge, such as a letterbox's, cannot show motion along it; compression noise stays put.
        edge = own.window // 2
        corners = (cv2.cornerMinEigenVal(band, own.window - 4) * (1 - _things(small, tuning)))[
            edge:-edge, edge:-edge
        ]
        usable = corners > np.clip(0.3 * np.percentile(corners[::3, ::3], 99.5), *own.least_corner)
        spacing = max(4, round(np.sqrt(usable.sum() / 250)))
        rows, columns = np.nonzero(usable[::spacing, ::spacing])
        return cls(detail, (np.column_stack([columns, rows]) * spacing + edge).astype(np.float32), step, own)


def _things(small: Array, tuning: Tuning) -> Array:
    """A mask round compact things that stand far out of plain ground, lest a flock pass for ground."""
    ground = spatial_background(small, min(small.shape) / 3, tuning)
    relief = difference(small, ground)
    levels = find_levels([relief], tuning.thresholds)
    if levels.typical < tuning.registration.plain_ground * levels.noise:
        return np.zeros(small.shape, np.uint8)
    things = Components.of(relief, max(levels.noise, levels.typical / 30))
    # Where two kinds of ground meet, the smooth backdrop fits neither, and that is no element.
    slope = cv2.morphologyEx(ground, cv2.MORPH_GRADIENT, square(min(small.shape) / 16))
    on_plain = things.mean(slope) < 0.5 * things.mean(relief)
    return things.paint(on_plain & (things.extents < 0.4), grow=tuning.registration.window // 2 + 4)


def register(
    first: Texture, second: Texture, guess: Array | None = None, quorum: float = 0.2
) -> Array | None:
    """The motion from one picture to another, or None unless the share ``quorum`` of the ground agrees."""
    if len(first.points) < first.tuning.least_votes:
        return None
    enlarge = enlarging(first.step)
    reduce = np.linalg.inv(enlarge)
    motion, votes = _consensus(first, second, np.eye(3) if guess is None else reduce @ guess @ enlarge)
    if votes < len(first.points) / 3:
        fits = [_consensus(first, second, far) for far in _far_guesses(first, second)]
        motion, votes = max((motion, votes), *fits, key=lambda fit: fit[1])
    return (
        enlarge @ motion @ reduce
        if votes >= max(first.tuning.least_votes, quorum * len(first.points))
        else None
    )


def _far_guesses(first: Texture, second: Texture) -> list[Array]:
    """Shifts beyond Lucas-Kanade's reach: one for fine texture, and one for a few long edges."""
    one, other = (texture.detail.astype(np.float32) - 128 for texture in (first, second))
    fine, _ = cv2.phaseCorrelate(one, other)
    one, other = (shrink(cv2.blur(detail, (5, 5)), 2) for detail in (one, other))
    reach = min(one.shape) // 5
    scores = cv2.matchTemplate(np.pad(other, reach), one, cv2.TM_CCORR)
    return [translation(fine), translation(2.0 * (np.array(cv2.minMaxLoc(scores)[3]) - reach))]


def stays_put(first: Texture, second: Texture) -> bool:
    """Whether a fair part of the ground is in the same place in both, whatever the rest does."""
    if len(first.points) < first.tuning.least_votes:
        return False
    starts, ends = _follow(first, second, np.eye(3))
    return bool(np.sum(np.linalg.norm(ends - starts, axis=1) < 0.4) > len(first.points) / 4)


def _follow(first: Texture, second: Texture, guess: Array) -> tuple[Array, Array]:
    """The points that Lucas-Kanade finds again, and where."""
    starts = first.points
    ends, found, errors = cv2.calcOpticalFlowPyrLK(
        first.detail, second.detail, starts, moved(starts, guess).astype(np.float32),
        winSize=(first.tuning.window, first.tuning.window), maxLevel=1, flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.02),
    )  # fmt: skip
    matched = (found.ravel() > 0) & (errors.ravel() < first.tuning.most_error)
    return starts[matched], ends[matched]


def _consensus(first: Texture, second: Texture, guess: Array) -> tuple[Array, int]:
    """The motion that most points agree on, and their number."""
    starts, ends = _follow(first, second, guess)
    if len(starts) < first.tuning.least_votes:
        return guess, 0
    similarity, agreeing = cv2.estimateAffinePartial2D(
        starts, ends, ransacReprojThreshold=first.tuning.agreement
    )
    if similarity is None:
        return guess, 0
    starts, ends = starts[agreeing.ravel() > 0], ends[agreeing.ravel() > 0]
    motion, shift = np.vstack([similarity, (0, 0, 1)]), translation(np.median(ends - starts, axis=0))
    # Turning and zoom are believed only where they clearly fit better, since errors in them add up fast.
    misfits = [np.linalg.norm(moved(starts, fit) - ends, axis=1).mean() for fit in (motion, shift)]
    return motion if misfits[0] < first.tuning.turn_gain * misfits[1] else shift, len(starts)


def translation(shift: Array | Sequence[float]) -> Array:
    return np.array([[1, 0, shift[0]], [0, 1, shift[1]], [0, 0, 1]], float)


def moved(points: Array, motion: Array) -> Array:
    return points @ motion[:2, :2].T + motion[:2, 2]


def travel(motion: Array, shape: tuple[int, ...]) -> float:
    """The furthest that a corner of the picture moves, in pixels."""
    corners = np.array([(0, 0), (shape[1], 0), (0, shape[0]), (shape[1], shape[0])])
    return float(np.linalg.norm(moved(corners, motion) - corners, axis=1).max())


def warp(picture: Array, motion: Array, shape: tuple[int, ...]) -> Array:
    """The picture as seen after a motion; its border pixels stand in for what it does not show."""
    return cv2.warpAffine(picture, motion[:2], (shape[1], shape[0]), borderMode=cv2.BORDER_REPLICATE)


def coverage(source_shape: tuple[int, ...], motion: Array, shape: tuple[int, ...]) -> Array:
    """A uint8 mask of what ``warp`` really shows."""
    whole = np.ones(source_shape[:2], np.uint8)
    return cv2.warpAffine(whole, motion[:2], (shape[1], shape[0]), flags=cv2.INTER_NEAREST)
