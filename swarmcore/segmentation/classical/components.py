"""Connected patches of a contrast picture, and whether some are things of the same kind as others."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.segmentation.classical.images import above, colours_at, square
from swarmcore.segmentation.classical.tuning import RESTING


@dataclass(frozen=True, eq=False)
class Components:
    mask: Array  # (h, w) uint8
    labels: Array  # (h, w) int32, from 1
    count: int

    @classmethod
    def of(cls, contrast: Array, threshold: float) -> "Components":
        mask = above(contrast, threshold)
        count, labels = cv2.connectedComponents(mask)
        return cls(mask, labels, count - 1)

    @cached_property
    def places(self) -> Array:
        return np.flatnonzero(self.mask.view(bool))

    @cached_property
    def of_pixel(self) -> Array:
        """The patch, from 0, of each of ``places``."""
        return self.labels.ravel()[self.places] - 1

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
        near = cv2.dilate(self.labels.astype(np.float32), square(width)).ravel()
        ring = np.flatnonzero((near > 0) & (cv2.dilate(self.mask, square(1)).ravel() == 0))
        owner = near[ring].astype(int) - 1
        under = np.bincount(owner, image.ravel()[ring] < limits[owner], self.count)
        return under / np.maximum(np.bincount(owner, minlength=self.count), 1)

    def paint(self, chosen: Array, grow: float = 0) -> Array:
        """A uint8 mask of the chosen patches, grown by some pixels."""
        mask = np.zeros_like(self.mask)
        mask.ravel()[self.places] = chosen[self.of_pixel]
        return cv2.dilate(mask, square(grow))

    def _mean(self, values: Array) -> Array:
        return np.bincount(self.of_pixel, values, self.count) / self.areas


@dataclass(frozen=True, eq=False)
class Appearances:
    areas: Array  # (n,)
    girths: Array  # (n,) area over length of outline
    tints: Array  # (n, channels) mean difference from the ground

    @classmethod
    def of(cls, patches: Components, picture: Array, ground: Array) -> "Appearances":
        return cls(patches.areas, patches.girths, patches.tints(picture, ground))

    @classmethod
    def joined(cls, parts: Sequence["Appearances"]) -> "Appearances":
        columns = zip(*((part.areas, part.girths, part.tints) for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def __getitem__(self, chosen: Array | slice) -> "Appearances":
        return Appearances(self.areas[chosen], self.girths[chosen], self.tints[chosen])

    def resemble(self, examples: "Appearances", among: Array) -> Array:
        """``among``, narrowed to those that differ from the ground as a fair share of the examples do.

        Small parts may be paler.
        """
        these, examples = self[among], examples._some()
        own, theirs = np.linalg.norm(these.tints, axis=1)[:, None], np.linalg.norm(examples.tints, axis=1)
        same_hue = these.tints @ examples.tints.T > RESTING.same_hue * own * theirs
        small = these.areas < 0.35 * (np.median(examples.areas) if len(examples.areas) else 0)
        strong = (own > 0.6 * theirs) | small[:, None]
        return examples._vote(same_hue & strong, among)

    def match(
        self, examples: "Appearances", among: Array, leeway: float = 1.0, share: float = RESTING.fair_share
    ) -> Array:
        """``among``, narrowed to those with the size, build and colour of a ``share`` of the examples."""
        these, examples = self[among], examples._some()
        gaps = np.linalg.norm(these.tints[:, None] - examples.tints, axis=2)
        alike = gaps < RESTING.tint_gap * leeway * np.linalg.norm(examples.tints, axis=1)
        alike &= _near(these.areas, examples.areas, RESTING.area_ratio**leeway)
        alike &= _near(these.girths, examples.girths, RESTING.girth_ratio**leeway)
        return examples._vote(alike, among, share)

    def twin(self, examples: "Appearances", among: Array) -> Array:
        """``among``, narrowed to those that could hardly be told from most of the examples."""
        return self.match(examples, among, leeway=0.5, share=0.5)

    def _some(self) -> "Appearances":
        return self[:: len(self.areas) // RESTING.most_examples + 1]

    def _vote(self, matches: Array, among: Array, share: float = RESTING.fair_share) -> Array:
        weights, passed = self.areas * np.square(self.tints).sum(axis=1), among.copy()
        passed[among] = matches @ weights > share * weights.sum()
        return passed


def _near(values: Array, others: Array, factor: float) -> Array:
    return np.abs(np.log(values[:, None] / others)) < np.log(factor)
