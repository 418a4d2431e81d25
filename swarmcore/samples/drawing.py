"""Smooth-edged shapes and noise, for the scenes."""

from dataclasses import dataclass

import cv2
import numpy as np

from swarmcore.core.records import Array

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
