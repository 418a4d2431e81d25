"""The pictures of a synthetic clip: real elements cut out and warped, over their scene without them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array


@dataclass(frozen=True, eq=False)
class Sprite:
    pixels: Array  # (height, width, 4) float32 colour and coverage
    centre: complex  # its centroid in ``pixels``
    facing: float  # radians: where its front points in ``pixels``

    @classmethod
    def cut(cls, image: Array, masks: FrameMasks, element: int, facing: float) -> "Sprite":
        """From an RGB frame."""
        mask, (top, left) = masks.only([element]).crop(0)
        colours = image[top : top + mask.shape[0], left : left + mask.shape[1]]
        pixels = np.pad(np.dstack([colours, np.ones(mask.shape)]) * mask[..., None], ((1, 1), (1, 1), (0, 0)))
        return cls(pixels.astype(np.float32), _centroid(pixels[..., 3]), facing)

    @cached_property
    def reach(self) -> float:
        rows, columns = np.nonzero(self.pixels[..., 3])
        return float(np.abs(columns + 1j * rows - self.centre).max()) + 1

    def paint(
        self, image: Array, labels: Array, label: int, place: complex, facing: float, warp: Array
    ) -> None:
        """Draw it centred on ``place``, with its radius times ``warp`` at each angle from its front."""
        half = math.ceil(1.2 * self.reach * warp.max()) + 1
        left, top = max(round(place.real) - half, 0), max(round(place.imag) - half, 0)
        box = np.s_[top : round(place.imag) + half + 1, left : round(place.real) + half + 1]
        rows, columns = np.indices(labels[box].shape, np.float32)
        grid, wanted = np.asarray(columns + 1j * rows), place - complex(left, top)
        drawn = self._warped(grid - wanted, facing, warp)
        if drawn[..., 3].any():  # a lopsided warp moves the centroid, which would add to the speed
            drawn = self._warped(grid - 2 * wanted + _centroid(drawn[..., 3]), facing, warp)
        cover = drawn[..., 3:]
        image[box] = np.rint(image[box] * (1 - cover) + drawn[..., :3])
        labels[box][cover[..., 0] >= min(0.5, max(cover.max(), 1e-3))] = label

    def _warped(self, offsets: Array, facing: float, warp: Array) -> Array:
        body = offsets * np.complex64(np.exp(-1j * facing))
        factor = np.interp(
            np.angle(body) * len(warp) / (2 * np.pi), np.arange(len(warp)), warp, period=len(warp)
        )
        source = (body / factor * np.exp(1j * self.facing) + self.centre).astype(np.complex64)
        return cv2.remap(self.pixels, source.real.copy(), source.imag.copy(), cv2.INTER_LINEAR)


def backdrop(frames: Iterable[tuple[Array, FrameMasks]]) -> Array:
    """The median of RGB frames, each with its elements and their rims painted out."""
    cleared = []
    for image, masks in frames:
        rim = 2 * max(2, round(0.15 * math.sqrt(np.median(masks.geometry["area"]) if len(masks) else 0))) + 1
        covered = cv2.dilate((masks.to_labels() > 0).view(np.uint8), np.ones((rim, rim), np.uint8))
        cleared.append(cv2.inpaint(image, covered, 3, cv2.INPAINT_TELEA))
    return np.sort(cleared, axis=0)[len(cleared) // 2]


def _centroid(cover: Array) -> complex:
    x, y = (cover.sum(axis=axis) @ np.arange(cover.shape[1 - axis]) for axis in (0, 1))
    return complex(x, y) / float(cover.sum())
