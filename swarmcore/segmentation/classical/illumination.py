"""Changes of light between a background and a frame: fades, flicker, and drift across the picture."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.segmentation.classical.images import (
    WHITE,
    edge_strength,
    lattice,
    like,
    points_in,
    stretch,
    strongest,
    weighted_blur,
)
from swarmcore.segmentation.tuning import IlluminationTuning


@dataclass(frozen=True, eq=False)
class IlluminationChange:
    """The model ``frame = gain * background + field``, with a field that is smooth on the elements' scale."""

    gain: float
    field: Array  # (rows, columns[, channels]) float32, on a coarse lattice

    def apply(self, background: Array) -> Array:
        """The background as it looks in this light."""
        field = stretch(self.field, background.shape)
        return cv2.addWeighted(background, self.gain, field, 1, 0, dtype=_depth(background))

    def undo(self, picture: Array) -> Array:
        """A picture taken in this light, as it would look in the background's."""
        return like((picture - stretch(self.field, picture.shape)) / np.float32(self.gain), picture)


@dataclass(frozen=True)
class Illumination:
    """What is needed to follow the light in some footage."""

    size: float  # of an element, roughly
    threshold: float  # roughly
    tolerance: float  # a smaller change does no harm
    darkness: float | None  # the value that the footage fades to, if it fades
    tuning: IlluminationTuning

    def change(self, picture: Array, background: Array) -> IlluminationChange | None:
        """How the light differs, or None if too little to matter."""
        (height, width), tuning = picture.shape[:2], self.tuning
        step = max(tuning.spacing * self.size, max(height, width) / 64)
        grid = max(3, round(height / step)), max(3, round(width / step))
        seen, known = (points_in(image, *grid).astype(np.float32) for image in (picture, background))
        # A crowd shifts the median too, but leaves unchanged ground between its members.
        changed = _share(strongest(cv2.absdiff(seen, known)) <= self.tolerance, tuning.window) <= tuning.gaps
        if changed.any():
            changed &= strongest(np.abs(cv2.medianBlur(seen - known, 5))) > self.tolerance
        if np.count_nonzero(changed) / changed.size < tuning.least_share:
            return None
        gain = max(_gain(seen, known, self.darkness), tuning.least_gain)
        rest = seen - np.float32(gain) * known
        field = _slope(rest)
        # The median follows what the slope cannot, such as a cloud's shadow; the mean then removes its noise.
        local, gap = rest - field, strongest(np.abs(rest - field))
        local[(gap > self.threshold) & (_share(gap <= self.tolerance, tuning.window) > tuning.gaps)] = 0
        local = cv2.medianBlur(np.clip(local + 128.5, 0, WHITE).astype(np.uint8), tuning.window)
        field += cv2.blur(local.astype(np.float32) - 128, (3, 3))
        gap = strongest(np.abs(rest - field))
        clear = gap <= 5 * np.percentile(gap, 30) + self.tolerance
        return IlluminationChange(gain, field + weighted_blur(rest - field, clear.astype(np.float32), 1.5))


def find_darkness(pictures: Sequence[Array], tuning: IlluminationTuning) -> float | None:
    """Black or white, if detail weakens as the pictures go that way; None if their level alone changes."""
    levels = np.array([np.median(lattice(picture, 2000)) for picture in pictures])
    usual = int(np.argsort(levels)[len(levels) // 2])
    odd = int(np.argmax(np.abs(levels - levels[usual])))
    before, after = (float(edge_strength(cv2.blur(pictures[n], (3, 3))).max()) for n in (usual, odd))
    if abs(levels[odd] - levels[usual]) < tuning.least_fade or 0.85 * before <= after <= before / 0.85:
        return None
    return 0.0 if (after < before) == (levels[odd] < levels[usual]) else WHITE


def _share(marked: Array, window: int) -> Array:
    """The share of marked points round each point of the lattice."""
    return cv2.blur(marked.astype(np.float32), (window, window))


def _gain(seen: Array, known: Array, darkness: float | None) -> float:
    """The change of contrast, by a robust regression on the background's texture.

    Plain ground has none, and its level then tells how far a fade has gone.
    """
    gain = fade = 1.0
    if darkness is not None:
        before, after = (abs(float(np.median(points)) - darkness) for points in (known, seen))
        gain = fade = (after + 1) / (before + 1)
    x, y = ((points[1:, 1:] - points[:-1, :-1]).ravel() for points in (known, seen))
    prior = 18.0 * len(x)  # as much as a texture of three levels would tell
    for _ in range(3):
        misfit = np.abs(y - gain * x)
        weights = 1 / (1 + (misfit / (4 * np.percentile(misfit, 35) + 0.5)) ** 4)
        gain = float((weights * x @ y + prior * fade) / (weights * x @ x + prior))
    return gain


def _slope(values: Array) -> Array:
    """A robust plane through each channel."""
    rows, columns = np.indices(values.shape[:2], np.float32).reshape(2, -1)
    terms = np.column_stack([np.ones_like(rows), rows, columns])
    flat = values.reshape(len(terms), -1)
    plane = np.median(flat, axis=0)
    for _ in range(3):
        misfit = np.abs(flat - plane).sum(axis=1)
        weighted = terms.T / (1 + (misfit / (2 * np.median(misfit) + 0.1)) ** 4)
        plane = terms @ np.linalg.solve(
            weighted @ terms + 1e-4 * np.eye(3, dtype=np.float32), weighted @ flat
        )
    return plane.reshape(values.shape).astype(np.float32)


def _depth(picture: Array) -> int:
    return cv2.CV_8U if picture.dtype == np.uint8 else cv2.CV_32F
