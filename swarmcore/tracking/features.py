"""What linking needs to know of one frame. Nothing here has state, so frames can be done in parallel."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from swarmcore.detections import Detector
from swarmcore.masks import FrameMasks, within_limit
from swarmcore.records import Array
from swarmcore.tracking.shapes import CENTRE, pixel_sums, run_pixels, to_ellipses
from swarmcore.tracking.walls import confine

_CELLS_ACROSS = 9  # a typical element covers about this many cells each way
_OPPONENT = np.array([[1 / 3, 1, 0.5], [1 / 3, -1, 0.5], [1 / 3, 0, -1]], np.float32)


@dataclass(frozen=True)
class ElementScale:
    """How large and how bright things are in this footage."""

    size: float  # the square root of a typical element's area
    size_at: Callable[[Array], Array]  # the same by row, under perspective
    value_range: tuple[float, float]

    @property
    def stride(self) -> int:
        """Pixels to a cell of the coarse grid on which overlap, flow and colour are measured."""
        return max(1, round(self.size / _CELLS_ACROSS))


@dataclass(frozen=True, eq=False)
class Features:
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
    sample_colour: Array  # (s, 3)
    grid: Array  # the segment in each cell, or -1
    picture: Array  # uint8 brightness in each cell, and 0 off the foreground, so that scenery has no flow


def detect_features(
    detector: Detector, scale: ElementScale, arenas: Array | None, number: int, image: Array
) -> Features:
    found, arena = confine(detector.detect(number, image), arenas, cut=not detector.instances)
    features = extract_features(image, within_limit(found.segments, number), found.blob, scale)
    return replace(features, scores=found.scores, arena=arena)


def extract_features(image: Array, segments: FrameMasks, blob: Array, scale: ElementScale) -> Features:
    stride, count = scale.stride, len(segments)
    sums = pixel_sums(segments)
    segment, x, y = _sample(segments, stride)
    colour = _colours(image[y, x], scale.value_range)
    samples = np.bincount(segment, minlength=count)
    mean = np.add.reduceat(colour, np.cumsum(samples) - samples) / samples[:, None] if count else colour
    cells = (y + stride // 2) // stride, (x + stride // 2) // stride
    grid = np.full(
        [side // stride + 2 for side in segments.shape], -1, np.int16 if count < 2**15 else np.int32
    )
    grid[cells] = segment
    picture = np.zeros(grid.shape, np.uint8)
    picture[cells] = 100 + 155 * colour[:, 0]
    xy = np.column_stack([x, y]).astype(np.float32)
    about = segments, blob, np.ones(count), np.zeros(count, np.int32), sums, to_ellipses(sums)
    return Features(*about, mean, samples, segment, xy, colour, grid, picture)


def optical_flow(before: Features, after: Features, guess: Array, stride: int) -> Array:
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


def _sample(segments: FrameMasks, stride: int) -> tuple[Array, Array, Array]:
    """The segment, x and y of the masked pixels on the grid, and one pixel of each segment it misses."""
    runs = segments.runs[segments.runs[:, 1] % stride == 0]
    first = -(-runs[:, 2] // stride)
    runs[:, 3] = (runs[:, 2] + runs[:, 3] - 1) // stride + 1 - first
    runs[:, 2] = first
    run, x, y = run_pixels(runs)
    segment, x = runs[run, 0].astype(np.intp), x * stride
    missed = np.flatnonzero(np.bincount(segment, minlength=len(segments)) == 0)
    if len(missed):
        middle = segments.runs[(segments.run_offsets[missed] + segments.run_offsets[missed + 1]) // 2]
        at = np.searchsorted(segment, missed)
        x, y = np.insert(x, at, middle[:, 2] + middle[:, 3] // 2), np.insert(y, at, middle[:, 1])
        segment = np.insert(segment, at, missed)
    return segment, x, y


def _colours(values: Array, value_range: tuple[float, float]) -> Array:
    low, high = value_range
    scaled = (values.astype(np.float32) - np.float32(low)) / np.float32(high - low)
    scaled = np.fmin(np.fmax(scaled, 0), 1)  # unlike clip, these also replace NaN
    if scaled.ndim == 2:
        return scaled @ _OPPONENT
    return scaled[:, None] * np.array([1, 0, 0], np.float32)
