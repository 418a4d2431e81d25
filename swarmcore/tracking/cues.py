"""What linking needs to know of one frame. Nothing here has state, so frames can be done in parallel."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from swarmcore.core.detections import Detector
from swarmcore.core.masked_pixels import MaskedPixels
from swarmcore.core.masks import FrameMasks, within_limit
from swarmcore.core.records import Array
from swarmcore.runtime.compiling import compiled
from swarmcore.tracking.shapes import CENTRE, pixel_sums, to_ellipses
from swarmcore.tracking.walls import confine
from swarmcore.world.walls import Walls, walls_in

_CELLS_ACROSS = 9  # a typical element covers about this many cells each way
_OPPONENT = np.array([[1 / 3, 1, 0.5], [1 / 3, -1, 0.5], [1 / 3, 0, -1]], np.float32)


@dataclass(frozen=True)
class ElementScale:
    """How large and how bright things are in this footage."""

    size: float  # the square root of a typical element's area
    value_range: tuple[float, float]

    @property
    def stride(self) -> int:
        """Pixels to a cell of the coarse grid on which overlap, flow and colour are measured."""
        return max(1, round(self.size / _CELLS_ACROSS))


@dataclass(frozen=True, eq=False)
class Cues:
    """A frame's low-level segments, with samples of each on a coarse grid."""

    segments: FrameMasks
    blob: Array  # (m,) the connected piece of foreground that each segment is part of
    scores: Array  # (m,)
    arena: Array  # (m,) 0 if there are none
    sums: Array  # (m, 6) see ``shapes``
    ellipses: Array  # (m, 6)
    colour: Array  # (m, 3) mean brightness, red less green, and yellow less blue, from 0 to 1
    samples: Array  # (m,) how many samples each segment has: at least one
    sample_segment: Array  # (s,) ascending
    sample_xy: Array  # (s, 2) pixels
    sample_cell: Array  # (s,) flat indices into the grid
    sample_colour: Array  # (s, 3)
    stride: int

    # These two are mostly empty, so they are made where they are used and not sent between processes.
    @cached_property
    def grid(self) -> Array:
        """The segment in each cell, or -1."""
        return self._on_grid(self.sample_segment, -1, np.int16 if len(self.blob) < 2**15 else np.int32)

    @cached_property
    def picture(self) -> Array:
        """uint8 brightness in each cell, and 0 off the foreground, so that scenery has no flow."""
        return self._on_grid(100 + 155 * self.sample_colour[:, 0], 0, np.uint8)

    def _on_grid(self, values: Array, empty: int, dtype: type) -> Array:
        grid: Array = np.full([side // self.stride + 2 for side in self.segments.shape], empty, dtype)
        grid.ravel()[self.sample_cell] = values
        return grid


def detect_cues(
    detector: Detector, scale: ElementScale, arenas: Walls | None, number: int, image: Array
) -> tuple[Cues, MaskedPixels]:
    found, arena = confine(
        detector.detect(number, image), walls_in(arenas, number), cut=not detector.instances
    )
    segments = within_limit(found.segments, number)
    cues = extract_cues(image, segments, found.blob, scale, found.scores, arena)
    return cues, MaskedPixels.of(segments, image)


def extract_cues(
    image: Array,
    segments: FrameMasks,
    blob: Array,
    scale: ElementScale,
    scores: Array | None = None,
    arena: Array | None = None,
) -> Cues:
    stride, count, width = scale.stride, len(segments), segments.shape[1]
    sums = pixel_sums(segments)
    segment, x, y = _sample(segments.runs, stride)
    colour = _colours(image.reshape(-1, *image.shape[2:]).take(y * width + x, axis=0), scale.value_range)
    samples = np.bincount(segment, minlength=count)
    mean = np.add.reduceat(colour, np.cumsum(samples) - samples) / samples[:, None] if count else colour
    cells = (y + stride // 2) // stride * (width // stride + 2) + (x + stride // 2) // stride
    xy = np.empty((len(x), 2), np.float32)
    xy[:, 0], xy[:, 1] = x, y
    scores, arena = (
        np.ones(count) if scores is None else scores,
        np.zeros(count, np.int32) if arena is None else arena,
    )
    about = segments, blob, scores, arena, sums, to_ellipses(sums)
    return Cues(*about, mean, samples, segment, xy, cells, colour, stride)


def optical_flow(before: Cues, after: Cues, guess: Array, stride: int) -> Array:
    """(m, 2) pixels that each segment of ``before`` moves, by Lucas-Kanade from a ``guess``."""
    start = (before.ellipses[:, CENTRE] / stride).astype(np.float32)
    end, found, _ = cv2.calcOpticalFlowPyrLK(
        before.picture,
        after.picture,
        start,
        (start + guess / stride).astype(np.float32),
        winSize=(11, 11),
        maxLevel=1,
        criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 6, 0.1),
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    return np.where(found.reshape(-1, 1), (end.reshape(-1, 2) - start) * stride, guess)


@compiled
def _sample(runs: Array, stride: int) -> Array:
    """(3, s) the segment, x and y of the masked pixels on the grid, and one pixel of each that it misses."""
    most = len(runs)
    for run in range(len(runs)):
        most += runs[run, 3] // stride if runs[run, 1] % stride == 0 else 0
    found, count, first_run = np.empty((3, most), np.int64), 0, 0
    for run in range(len(runs)):
        slot, y, left, length = runs[run]
        for x in range(-(-left // stride) * stride, left + length if y % stride == 0 else 0, stride):
            found[0, count], found[1, count], found[2, count], count = slot, x, y, count + 1
        if run + 1 == len(runs) or runs[run + 1, 0] != slot:
            if not count or found[0, count - 1] != slot:
                _, y, left, length = runs[(first_run + run + 1) // 2]
                found[0, count], found[1, count], found[2, count], count = (
                    slot,
                    left + length // 2,
                    y,
                    count + 1,
                )
            first_run = run + 1
    return found[:, :count]


def _colours(values: Array, value_range: tuple[float, float]) -> Array:
    low, high = value_range
    scaled = (values.astype(np.float32) - np.float32(low)) / np.float32(high - low)
    scaled = np.fmin(np.fmax(scaled, 0), 1)  # unlike clip, these also replace NaN
    if scaled.ndim == 2:
        return scaled @ _OPPONENT
    return scaled[:, None] * np.array([1, 0, 0], np.float32)
