"""Frames as the network sees them: scaled to suit the elements, and beside the clip's median.

The sums are taken in OpenCV's order, so a network that was trained on its pictures is given the same ones.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import cv2
import numpy as np
from numba import njit

from swarmcore.core.records import Array
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.segmentation.classical.calibration import camera_background
from swarmcore.segmentation.classical.images import grey, median_of, stretch
from swarmcore.segmentation.classical.sampling import sample_of
from swarmcore.segmentation.segmenter import Hints

_LEAST_OVERLAP = 1e-3  # of a pixel


def averaged(picture: Array, shape: Sequence[int]) -> Array:
    """At a smaller (height, width). Floats and whole factors are left to OpenCV."""
    if picture.dtype != np.uint8 or not (picture.shape[0] % shape[0] or picture.shape[1] % shape[1]):
        return cv2.resize(picture, shape[::-1], interpolation=cv2.INTER_AREA)
    if picture.ndim == 3:
        return cv2.merge([averaged(plane, shape) for plane in cv2.split(picture)])
    for axis in (1, 0):  # whole rows are mixed far faster than the pixels within one
        picture = _mix_rows(cv2.transpose(picture), *_taps(picture.shape[1], shape[axis]))
    return cv2.convertScaleAbs(picture)


@lru_cache(maxsize=8)
def _taps(length: int, reduced: int) -> tuple[Array, Array]:
    """(reduced, taps) the rows that make up each new one, and their weights."""
    step = 1 / (reduced / length)
    starts = np.arange(reduced)[:, None] * step
    rows = starts.astype(int) + np.arange(math.ceil(step) + 1)
    overlaps = np.minimum(np.minimum(rows + 1, length), starts + step) - np.maximum(rows, starts)
    weights = np.where(overlaps > _LEAST_OVERLAP, overlaps, 0) / np.minimum(step, length - starts)
    return rows, weights.astype(np.float32)


@njit(cache=True, nogil=True)
def _mix_rows(picture: Array, rows: Array, weights: Array) -> Array:
    mixed = np.zeros((len(rows), picture.shape[1]), np.float32)
    for y in range(len(rows)):
        for tap in np.flatnonzero(weights[y]):  # a row beyond the picture has no weight
            line, source, weight = mixed[y], picture[rows[y, tap]], weights[y, tap]
            for x in range(len(line)):
                line[x] += np.float32(source[x]) * weight
    return mixed


class WorkingFrames:
    """A working frame is (h, w, channels) float32 from about 0 to 255: the picture, the roughness that was
    lost in reducing it, and the ground. Any thread may call.
    """

    def __init__(
        self, footage: Footage, span: range, zoom: float, colour: bool, hints: Hints, control: Control
    ) -> None:
        self._footage, self._colour, self.tuning = footage, colour, hints.tuning.teaching
        self.prompts = hints.tuning.prompts
        self.shape = max(2, round(footage.shape[0] * zoom)), max(2, round(footage.shape[1] * zoom))
        self.zoom_xy = np.array(self.shape[::-1]) / footage.shape[::-1]
        sample = sample_of(footage, span, hints, control)
        self._scale, self._camera = sample.scale, camera_background(footage, sample, hints)
        self._median = median_of([self._reduced(self._levelled(image)) for image in sample.images])
        self.level = float(np.median(self._median))

    def __getstate__(self) -> dict[str, Any]:
        """For a worker process, which is given its pictures."""
        return {name: value for name, value in vars(self).items() if name != "_footage"}

    @property
    def stateless(self) -> bool:
        return self._camera is None

    def image(self, number: int) -> Array:
        return self._footage.frame(number)

    def frame(self, number: int, image: Array | None = None) -> Array:
        image = self._footage.frame(number) if image is None else image
        full = self._levelled(image)
        picture, light = self._reduced(full), grey(full)
        roughness = self._reduced(cv2.absdiff(light, cv2.blur(light, (5, 5))))
        ground = self._median
        if self._camera:
            ground = self._reduced(
                self._as_taught(self._camera.view(number, self._scale.picture(image)).ground)
            )
        return cv2.merge([picture, roughness, ground]).astype(np.float32)

    def camera(self) -> Array | None:
        return self._camera.motions() if self._camera else None

    def to_working(self, xy: Array) -> Array:
        return (np.asarray(xy) + 0.5) * self.zoom_xy - 0.5

    def _levelled(self, image: Array) -> Array:
        return self._as_taught(self._scale.levelled(image))

    def _as_taught(self, picture: Array) -> Array:
        if not self._colour:
            return grey(picture)
        return picture if picture.ndim == 3 else cv2.cvtColor(picture, cv2.COLOR_GRAY2RGB)

    def _reduced(self, picture: Array) -> Array:
        while picture.shape[0] >= 2 * self.shape[0] and not (picture.shape[0] % 2 or picture.shape[1] % 2):
            picture = cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)  # a fast path
        return (averaged if picture.shape[0] > 1.5 * self.shape[0] else stretch)(picture, self.shape)


def parts_of(frame: Array) -> tuple[Array, Array, Array]:
    """Views of a working frame's picture, roughness and ground."""
    channels = frame.shape[-1] // 2
    return frame[..., :channels], frame[..., channels : channels + 1], frame[..., channels + 1 :]


@njit(cache=True, nogil=True)
def change_in(frame: Array) -> Array:
    """(h, w) how far a working frame's picture is from its ground, in the channel where that is most."""
    change, channels = np.zeros(frame.shape[:2], np.float32), np.uint64(frame.shape[-1] // 2)
    for y in range(len(change)):
        for x in range(len(change[y])):
            for channel in range(channels):
                gap = frame[y, x, channel] - frame[y, x, channel + channels + np.uint64(1)]
                change[y, x] = max(change[y, x], abs(gap))
    return change


def network_inputs(frame: Array, level: float, spread: float) -> Array:
    """The picture, its roughness, and its signed and greatest difference from the ground, all compressed."""
    flat = np.ascontiguousarray(frame).reshape(-1, frame.shape[-1])
    return _inputs(flat, np.float32(level), np.float32(1 / spread)).reshape(*frame.shape[:-1], -1)


@njit(cache=True, nogil=True, fastmath=True)
def _inputs(pixels: Array, level: np.float32, gain: np.float32) -> Array:
    channels = pixels.shape[1] // 2
    inputs = np.empty((len(pixels), channels + 3), np.float32)
    for n in range(len(pixels)):
        signed = greatest = np.float32(0)
        for channel in range(channels):
            change = pixels[n, channel] - pixels[n, channels + 1 + channel]
            signed, greatest = signed + change, max(greatest, abs(change))
            inputs[n, channel] = pixels[n, channel] - level
        inputs[n, channels] = 3 * pixels[n, channels]
        inputs[n, channels + 1], inputs[n, channels + 2] = signed / np.float32(channels), 2 * greatest
    values = inputs.ravel()
    for n in range(len(values)):
        value = gain * values[n]
        values[n] = value / np.sqrt(abs(value) + np.float32(0.3))
    return inputs
