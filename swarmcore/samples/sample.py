"""What every generated scene offers, and the smooth-edged shapes and noise that it is drawn with."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.media import Footage


class Sample(ABC):
    """A scene whose frames are drawn on demand, by any thread. Element ``id`` is column ``id - 1``."""

    name: str
    shape: tuple[int, int]  # height, width
    frame_rate: float
    motion: Array  # (frames, elements) the true class of motion, a place in ``motion_names``
    motion_names: tuple[str, ...]
    parents: Array | None = None  # (elements,) the id of the one that each divided from, or 0

    @abstractmethod
    def image(self, frame: int) -> Array:
        """(height, width) or (height, width, 3) uint8."""

    @abstractmethod
    def labels(self, frame: int) -> Array:
        """(height, width) int32 ids; 0 is background."""

    def centres(self, frame: int) -> tuple[Array, Array]:
        """The ids that can be seen in a frame, and their (n, 2) centroids."""
        masks = FrameMasks.from_labels(self.labels(frame))
        return masks.ids, np.column_stack([masks.geometry["x"], masks.geometry["y"]])

    @cached_property
    def footage(self) -> Footage:
        return _DrawnFootage(self)


class _DrawnFootage(Footage):
    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self.path, self.shape, self.warnings = Path(sample.name), sample.shape, []
        self.times, self.timed = np.arange(len(sample.motion)) / sample.frame_rate, True

    def frame(self, number: int) -> Array:
        return self._sample.image(self._checked(number))


_OVERSAMPLING = 6


@dataclass(frozen=True, eq=False)
class Patch:
    """How much of each pixel in a box a shape covers."""

    box: tuple[slice, slice]
    cover: Array  # float32 from 0 to 1

    @classmethod
    def of(cls, polygons: list[Array], shape: tuple[int, int]) -> "Patch":
        """The union of (n, 2) polygons that lie at least partly in a frame of ``shape``."""
        points = np.concatenate(polygons)
        left, top = np.maximum(np.floor(points.min(axis=0)), 0).astype(int).tolist()
        right, bottom = np.minimum(np.ceil(points.max(axis=0)) + 1, shape[::-1]).astype(int).tolist()
        fine = np.zeros(((bottom - top) * _OVERSAMPLING, (right - left) * _OVERSAMPLING), np.uint8)
        for polygon in polygons:
            corners = (polygon - (left, top) + 0.5) * _OVERSAMPLING - 0.5
            cv2.fillPoly(fine, [np.rint(corners).astype(np.int32)], 255)
        cover = cv2.resize(fine, (right - left, bottom - top), interpolation=cv2.INTER_AREA)
        return cls((slice(top, bottom), slice(left, right)), cover / np.float32(255))

    def paint(self, image: Array, colour: Array) -> None:
        """Blend in one colour, or one for each pixel of the box."""
        cover = self.cover if image.ndim == 2 else self.cover[..., None]
        under = image[self.box]
        image[self.box] = under + cover * (colour - under) + 0.5


def label_image(patches: list[Patch], shape: tuple[int, int]) -> Array:
    """Ids from 1 in the order given, later ones in front."""
    labels = np.zeros(shape, np.int32)
    for element, patch in enumerate(patches, 1):
        labels[patch.box][patch.cover >= 0.5] = element
    return labels


def turned(points: Array, angle: float) -> Array:
    """(..., 2) points turned about the origin; a positive angle is clockwise on screen."""
    cos, sin = np.cos(angle), np.sin(angle)
    return points @ np.array([[cos, sin], [-sin, cos]])


def fractal_noise(
    random: np.random.Generator, shape: tuple[int, int], cells: tuple[int, int], octaves: int
) -> Array:
    """Cloud-like noise with mean 0 and deviation 1. The coarsest grid has ``cells`` (rows, columns)."""
    total = np.zeros(shape, np.float32)
    for octave in range(octaves):
        grid = random.standard_normal((cells[0] << octave, cells[1] << octave), np.float32)
        total += 0.52**octave * cv2.resize(grid, shape[::-1], interpolation=cv2.INTER_CUBIC)
    return (total - total.mean()) / total.std()
