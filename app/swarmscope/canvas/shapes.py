"""The pixels that strokes and polygons cover. No Qt."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from swarmcore.core import Array, FrameMasks

Window = tuple[slice, slice]


def dab(
    shape: tuple[int, int], start: tuple[int, int], end: tuple[int, int], size: int
) -> tuple[Window, Array]:
    """The pixels whose centres a round brush ``size`` across meets between two (x, y) pixels.

    Returns a window of the picture, which is empty if the brush is outside it, and a mask within that.
    """
    reach = math.ceil(size / 2)
    columns, rows = (
        slice(*np.clip((min(a, b) - reach, max(a, b) + reach + 1), 0, limit).tolist())
        for a, b, limit in zip(start, end, shape[::-1], strict=True)
    )
    x = np.arange(columns.start, columns.stop, dtype=np.float32) - start[0]
    y = np.arange(rows.start, rows.stop, dtype=np.float32)[:, None] - start[1]
    dx, dy = end[0] - start[0], end[1] - start[1]
    along = np.clip((x * dx + y * dy) / max(dx * dx + dy * dy, 1), 0, 1)
    return (rows, columns), (x - along * dx) ** 2 + (y - along * dy) ** 2 <= (size / 2) ** 2


def hull_mask(mask: Array) -> Array:
    """The convex hull of a mask that is not empty."""
    hull = np.zeros(mask.shape, np.uint8)
    cv2.fillConvexPoly(hull, cv2.convexHull(cv2.findNonZero(mask.view(np.uint8))), 1)
    return hull.view(bool)


def polygon_mask(shape: tuple[int, int], corners: Sequence[tuple[float, float]]) -> Array:
    mask = np.zeros(shape, np.uint8)
    cv2.fillPoly(mask, [np.floor(np.array(corners) + 0.5).astype(np.int32)], 1)
    return mask.view(bool)


def outlines_of(masks: FrameMasks, slot: int) -> list[list[tuple[float, float]]]:
    """The outer contours of a mask, through the centres of its edge pixels."""
    mask, (top, left) = masks.crop(slot)
    contours = cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    return [[(x + left, y + top) for x, y in contour.reshape(-1, 2).tolist()] for contour in contours]
