"""How sampled pictures differ from their median, and what the things that cause it look like."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarmcore.layout.foreground.levels import find_levels, find_sizes
from swarmcore.layout.foreground.patches import Patches
from swarmcore.layout.foreground.pictures import difference, sorted_layers, within
from swarmcore.records import Array

_MOST_LOOKS = 200


class Changes:
    """The median of all the pictures, and the contrast and patches of some of them against it."""

    def __init__(self, pictures: Sequence[Array], allowed: Array | None) -> None:
        self.all_pictures, self.allowed = pictures, allowed
        layers, outer = sorted_layers(pictures), len(pictures) // 6
        self.median = layers[len(layers) // 2]
        self.extremes = layers[outer], layers[-1 - outer]  # dark and light, but each seen a few times
        self.pictures = pictures[:: 2 if len(pictures) > 14 else 1]
        self.contrasts = [within(difference(picture, self.median), allowed) for picture in self.pictures]
        self.levels = find_levels(self.contrasts, allowed)
        self.patches = [Patches.of(contrast, self.levels.threshold) for contrast in self.contrasts]
        areas = np.concatenate([patches.areas for patches in self.patches])
        sizes = find_sizes(areas, np.zeros(len(areas)))
        self.size = sizes.typical if sizes and self.levels.clear else min(self.median.shape[:2]) / 20
        self.least_area = 0.2 * self.size**2  # of a patch that may be an element

    def area(self, mask: Array | None = None) -> float:
        """How many pixels change in a picture, on average, in all or within a mask."""
        if not self.levels.clear:
            return 0.0
        counts = [len(p.places) if mask is None else mask.ravel()[p.places].sum() for p in self.patches]
        return float(np.mean(counts))


@dataclass(frozen=True, eq=False)
class Looks:
    """The sizes and colours of some elements, to hold other things against."""

    areas: Array  # (n,)
    tints: Array  # (n, channels) mean difference from the ground

    @classmethod
    def of(cls, areas: Array, tints: Array) -> "Looks":
        step = len(areas) // _MOST_LOOKS + 1
        return cls(areas[::step], tints[::step])

    def resemble(self, areas: Array, tints: Array) -> Array:
        """Which of these things differ from the ground as a fair share of ours do. Small parts may be paler."""
        ours, theirs = np.linalg.norm(self.tints, axis=1), np.linalg.norm(tints, axis=1)[:, None]
        same_hue = tints @ self.tints.T > 0.85 * ours * theirs
        return self._fair_share(same_hue & ((theirs > 0.55 * ours) | (areas[:, None] < 0.4 * self.areas)))

    def have_twins(self, areas: Array, tints: Array) -> Array:
        """Which of these things match a fair share of ours in both size and colour."""
        gaps = np.linalg.norm(tints[:, None] - self.tints, axis=2)
        same_size = np.abs(np.log(areas[:, None] / self.areas)) < np.log(1.8)
        return self._fair_share(same_size & (gaps < 0.3 * np.linalg.norm(self.tints, axis=1)))

    def _fair_share(self, matches: Array) -> Array:
        weights = self.areas * np.square(self.tints).sum(axis=1)
        return matches @ weights > 0.12 * weights.sum()
