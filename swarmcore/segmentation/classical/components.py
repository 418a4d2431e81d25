"""Connected patches of a contrast picture: measuring them, filling their holes, and their usual size."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.segmentation.classical.images import above, colours_at, square
from swarmcore.segmentation.classical.thresholds import find_size, weighted_median
from swarmcore.segmentation.tuning import OutlinesTuning, Tuning


@dataclass(frozen=True, eq=False)
class Components:
    mask: Array  # (h, w) uint8
    places: Array  # its pixels, as flat indices
    of_pixel: Array  # the patch, from 0, of each of those
    count: int

    @classmethod
    def of(cls, contrast: Array, threshold: float) -> "Components":
        mask = above(contrast, threshold)
        (count, labels), places = cv2.connectedComponents(mask), np.flatnonzero(mask.view(bool))
        return cls(mask, places, labels.ravel()[places] - 1, count - 1)

    @cached_property
    def areas(self) -> Array:
        return np.bincount(self.of_pixel, minlength=self.count)

    @cached_property
    def extents(self) -> Array:
        """The share of the picture's height or width that each spans, whichever is more."""
        spans = []
        for along, side in zip(np.divmod(self.places, self.mask.shape[1]), self.mask.shape, strict=True):
            low, high = np.full(self.count, side), np.zeros(self.count, int)
            np.minimum.at(low, self.of_pixel, along)
            np.maximum.at(high, self.of_pixel, along)
            spans.append((high - low + 1) / side)
        return np.maximum(*spans)

    @cached_property
    def girths(self) -> Array:
        """Each one's area over the number of pixels on its outline."""
        return 1 / self._mean(self._rim).clip(1e-6)

    @cached_property
    def _rim(self) -> Array:
        return cv2.erode(self.mask, square(1)).ravel()[self.places] == 0

    def mean(self, image: Array) -> Array:
        """(patches,) the mean of an (h, w) image in each."""
        return self._mean(image.ravel()[self.places])

    def tints(self, picture: Array, ground: Array) -> Array:
        """(patches, channels) the mean of ``picture - ground`` in each."""
        signed = colours_at(picture, self.places) - colours_at(ground, self.places)
        return np.column_stack([self._mean(channel) for channel in signed.T])

    def rim_means(self, *images: Array) -> list[Array]:
        """The mean of each (h, w) image along the outline of each patch."""
        return [self._mean(image.ravel()[self.places] * self._rim) * self.girths for image in images]

    def ring_share(self, image: Array, limits: Array, width: float) -> Array:
        """(patches,) the share of a ring round each in which ``image`` stays under that patch's limit."""
        numbers = np.arange(1, self.count + 1, dtype=np.uint16 if self.count < 2**16 else np.float32)
        near = cv2.dilate(self.spread(numbers), square(width)).ravel()
        ring = np.flatnonzero((near > 0) & (cv2.dilate(self.mask, square(1)).ravel() == 0))
        owner = near[ring].astype(int) - 1
        under = np.bincount(owner, image.ravel()[ring] < limits[owner], self.count)
        return under / np.maximum(np.bincount(owner, minlength=self.count), 1)

    def paint(self, chosen: Array, grow: float = 0) -> Array:
        """A uint8 mask of the chosen patches, grown by some pixels."""
        return cv2.dilate(self.spread(chosen.astype(np.uint8)), square(grow))

    def spread(self, values: Array) -> Array:
        """(h, w) with each patch's value in it, and 0 round them."""
        picture = np.zeros(self.mask.shape, values.dtype)
        picture.ravel()[self.places] = values[self.of_pixel]
        return picture

    def _mean(self, values: Array) -> Array:
        return np.bincount(self.of_pixel, values, self.count) / self.areas


def filled(mask: Array, size: float, tuning: OutlinesTuning) -> Array:
    """A uint8 mask with holes filled and hairline cracks closed. It may be changed."""
    if size >= tuning.least_closed:
        mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, square(1))
    contours, links = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    parents = links[0, :, 3] if contours else np.empty(0, int)
    largest = tuning.largest_single * size**2
    for index in np.flatnonzero(parents >= 0).tolist():
        hole, area = contours[index], cv2.contourArea(contours[index])
        # A hole in a crowd may be a gap between its members, but those have hollow sides.
        inside_one = tuning.least_shaped < area < largest and area > tuning.convex * cv2.contourArea(
            cv2.convexHull(hole)
        )
        if inside_one or area < tuning.speck * size**2 or cv2.contourArea(contours[parents[index]]) < largest:
            cv2.fillPoly(mask, [hole], 1)
    return mask


def size_in(contrasts: Sequence[Array], threshold: float, tuning: Tuning) -> float | None:
    """The square root of a whole element's area."""
    masks = [above(contrast, threshold) for contrast in contrasts]
    if (hollow := _measure(masks, tuning.outlines)) is None:
        return None
    whole = _measure([filled(mask, hollow, tuning.outlines) for mask in masks], tuning.outlines)
    return whole if whole and whole >= tuning.outlines.hollow * hollow else hollow


def _measure(masks: Sequence[Array], tuning: OutlinesTuning) -> float | None:
    found = [Components.of(mask, 0) for mask in masks]
    areas = np.concatenate([p.areas for p in found])
    single = areas < tuning.crowd * masks[0].size
    if single.any() and not single.all():
        # A crowd whose members touch is one blob too, but unlike a large element it is not much stouter.
        girths = np.concatenate([p.girths for p in found])
        single |= girths > tuning.stouter * weighted_median(girths[single], areas[single])
        if not single.all():  # and beside a crowd lie lesser ones
            single &= areas < tuning.largest_single * weighted_median(areas[single], np.sqrt(areas[single]))
    single |= not single.any()
    return find_size(areas[single])
