"""Reducing a picture by averaging areas, as OpenCV's ``INTER_AREA`` does, in a third of its time.

The sums are taken in OpenCV's order, so a network that was trained on its pictures is given the same ones.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import cv2
import numpy as np
from numba import njit

from swarmcore.records import Array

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
