"""Foreground as the distance from the median over time, or from a coarse median of the frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from swarmcore.control import Control
from swarmcore.masks import FrameMasks
from swarmcore.media.footage import Footage
from swarmcore.records import Array, Region, Scribble
from swarmcore.settings import Settings


@dataclass(frozen=True, eq=False)
class Segmented:
    contrast: Array
    blobs: FrameMasks
    segments: FrameMasks


def _gap(a: Array, b: Array) -> Array:
    gap = cv2.absdiff(a, b)
    if gap.ndim == 3:
        red, green, blue = cv2.split(gap)
        gap = cv2.max(cv2.max(red, green), blue)
    return cv2.GaussianBlur(gap, (3, 3), 0)


class Foreground:
    def __init__(self, footage: Footage, settings: Settings) -> None:
        span = settings.frame_range(len(footage))
        self._display = footage.to_display
        frames = [footage.to_display(footage.frame(n)) for n in span[:: max(1, len(span) // 15)]]
        still = np.median(frames, axis=0).astype(np.uint8)
        small = cv2.resize(still, None, fx=0.125, fy=0.125, interpolation=cv2.INTER_AREA)
        smooth = cv2.resize(cv2.medianBlur(small, 15), still.shape[1::-1])
        plain = np.percentile(_gap(still, smooth), 80) < 5 and footage.frame(0).dtype != np.uint8
        self._background = smooth if plain else still
        gaps = [_gap(frame, self._background) for frame in frames[::2]]
        self._level = max(4, 0.7 * cv2.threshold(np.vstack(gaps), 0, 1, cv2.THRESH_OTSU)[0])
        stats = cv2.connectedComponentsWithStats((np.vstack(gaps) > self._level).view(np.uint8))[2]
        areas = np.sort(stats[1:, 4])
        typical = areas[np.searchsorted(areas.cumsum(), areas.sum() / 2)] if len(areas) else 100
        self.element_size = settings.element_size or float(typical**0.5)
        self.advice = ""
        self.estimates = {
            "foreground": "space" if plain else "time",
            "threshold": self._level / 255,
            "element_size": self.element_size,
        }

    def segment(self, number: int, image: Array) -> Segmented:
        contrast = _gap(self._display(image), self._background)
        blobs = FrameMasks.from_labels(cv2.connectedComponents((contrast > self._level).view(np.uint8))[1])
        blobs = blobs.only(blobs.ids[blobs.geometry["area"] > 0.05 * self.element_size**2])
        return Segmented(contrast, blobs, blobs)

    def camera(self) -> Array | None:
        return None


def learn_foreground(
    footage: Footage,
    settings: Settings,
    regions: Sequence[Region] = (),
    scribbles: Sequence[Scribble] = (),
    control: Control | None = None,
) -> Foreground:
    return Foreground(footage, settings)


def preview(
    footage: Footage,
    settings: Settings,
    number: int,
    regions: Sequence[Region] = (),
    scribbles: Sequence[Scribble] = (),
) -> tuple[FrameMasks, dict[str, Any]]:
    foreground = learn_foreground(footage, settings, regions, scribbles)
    return foreground.segment(number, footage.frame(number)).blobs, foreground.estimates


def segment_at(image: Array, x: int, y: int, element_size: float) -> Array:
    mask = np.zeros(image.shape[:2], np.uint8)
    cv2.circle(mask, (x, y), int(element_size / 4), 1, -1)
    return mask > 0
