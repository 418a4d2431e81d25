"""Polygons as pixels."""

from collections.abc import Sequence

import cv2
import numpy as np

from swarmcore.core.records import Array, Region


def reduced_pixels(points: Sequence[tuple[float, float]], step: float = 1) -> Array:
    """(n, 2) int32 pixels that hold these (x, y), in a picture reduced ``step`` times."""
    return np.rint((np.array(points, float).reshape(-1, 2) + 0.5) / step - 0.5).astype(np.int32)


def fill_polygon(picture: Array, points: Sequence[tuple[float, float]], value: int, step: float = 1) -> None:
    cv2.fillPoly(picture, [reduced_pixels(points, step)], (value,))


def allowed_pixels(regions: Sequence[Region], shape: tuple[int, int], step: float = 1) -> Array | None:
    """A uint8 mask of where elements are looked for, or None for everywhere. Ignoring wins."""
    if not regions:
        return None
    allowed = np.full(shape, not any(region.include for region in regions), np.uint8)
    for region in sorted(regions, key=lambda region: not region.include):
        fill_polygon(allowed, region.points, int(region.include), step)
    return allowed
