"""Any number of small swimmers, cheap to draw: for trying long videos and dense frames."""

import cv2
import numpy as np

from swarmcore.core.errors import SettingsError
from swarmcore.core.records import Array
from swarmcore.samples.sample import Sample, fractal_noise

_SUBPIXEL_BITS = 4
_SMALLEST_CELL = 12  # pixels
_ANGLES = np.linspace(0, 2 * np.pi, 14, endpoint=False)
# An egg shape one unit long, as complex numbers, with its centroid at the origin.
_OUTLINE = 0.5 * np.cos(_ANGLES) - 0.0375 + 0.19j * np.sin(_ANGLES) * (1 + 0.3 * np.cos(_ANGLES))


class Crowd(Sample):
    """Each swimmer circles in its own cell of a grid. The circles drift, so neighbours touch now and then."""

    name = "crowd"
    frame_rate = 30.0
    motion_names = ("clockwise", "anticlockwise")

    def __init__(
        self, seed: int, elements: int = 200, frames: int = 150, shape: tuple[int, int] = (720, 1280)
    ) -> None:
        random = np.random.default_rng(seed)
        self.shape = height, width = shape[0], shape[1]
        rows = int(np.clip(round(np.sqrt(elements * height / width)), 1, elements))
        columns = -(-elements // rows)
        pitch = width / (columns + 0.5), height / (rows + 0.5)
        self._cell = min(pitch)
        if self._cell < _SMALLEST_CELL:
            raise SettingsError(f"{elements} elements do not fit in {width} × {height} pixels.")
        row, column = np.divmod(np.arange(elements), columns)
        self._homes = (column + 0.75) * pitch[0] + 1j * (row + 0.75) * pitch[1]
        reverse = (column >= columns / 2).astype(np.int8)
        self.motion = np.broadcast_to(reverse, (frames, elements))
        self._rates = random.uniform(0.08, 0.12, elements) * (1 - 2 * reverse)  # radians a frame
        self._drift_rates = random.uniform(0.005, 0.02, elements)
        self._phases = random.uniform(0, 2 * np.pi, (3, elements))
        self._lengths = np.minimum(0.36 * self._cell, 48) * random.uniform(0.9, 1.1, elements)
        self._shades = random.integers(35, 85, elements).tolist()
        self._background = (200 + 4 * fractal_noise(random, self.shape, (3, 4), 3)).astype(np.uint8)

    def image(self, frame: int) -> Array:
        image = self._background.copy()
        for outline, shade in zip(self._outlines(frame), self._shades, strict=True):
            cv2.fillConvexPoly(image, outline, shade, cv2.LINE_AA, _SUBPIXEL_BITS)
        return image

    def labels(self, frame: int) -> Array:
        labels = np.zeros(self.shape, np.int32)
        for element, outline in enumerate(self._outlines(frame), 1):
            cv2.fillConvexPoly(labels, outline, element, cv2.LINE_8, _SUBPIXEL_BITS)
        return labels

    def centres(self, frame: int) -> tuple[Array, Array]:
        places = self._poses(frame)[0]
        return np.arange(1, len(places) + 1), np.column_stack([places.real, places.imag])

    def _poses(self, frame: int) -> tuple[Array, Array]:
        """Positions and unit headings, as complex numbers."""
        wobble = 0.15 * np.sin(0.13 * frame + self._phases[2])
        spoke = np.exp(1j * (self._rates * frame + self._phases[0] + wobble))
        drift = np.exp(1j * (self._drift_rates * frame + self._phases[1]))
        return self._homes + self._cell * (0.3 * spoke + 0.15 * drift), 1j * np.sign(self._rates) * spoke

    def _outlines(self, frame: int) -> Array:
        places, headings = self._poses(frame)
        points = places[:, None] + (headings * self._lengths)[:, None] * _OUTLINE
        return np.rint(np.stack([points.real, points.imag], axis=-1) * 2**_SUBPIXEL_BITS).astype(np.int32)
