"""How sampled pictures differ from their median."""

from collections.abc import Sequence

import numpy as np

from swarmcore.records import Array
from swarmcore.segmentation.classical.components import Components
from swarmcore.segmentation.classical.images import difference, sorted_layers, within
from swarmcore.segmentation.classical.thresholds import find_levels, find_size


class MedianDifferences:
    """The median of all the pictures, and the contrast and patches of some of them against it."""

    def __init__(self, pictures: Sequence[Array], allowed: Array | None) -> None:
        self.all_pictures, self.allowed = pictures, allowed
        layers, outer = sorted_layers(pictures), len(pictures) // 6
        self.median = layers[len(layers) // 2]
        self.extremes = layers[outer], layers[-1 - outer]  # dark and light, but each seen a few times
        self.pictures = pictures[:: 2 if len(pictures) > 14 else 1]
        self.contrasts = [within(difference(picture, self.median), allowed) for picture in self.pictures]
        self.levels = find_levels(self.contrasts, allowed)
        self.patches = [Components.of(contrast, self.levels.threshold) for contrast in self.contrasts]
        areas = np.concatenate([patches.areas for patches in self.patches])
        size = find_size(areas)
        self.size = size if size and self.levels.clear else min(self.median.shape[:2]) / 20
        self.least_area = 0.2 * self.size**2  # of a patch that may be an element

    def area(self, mask: Array | None = None) -> float:
        """How many pixels change in a picture, on average, in all or within a mask."""
        if not self.levels.clear:
            return 0.0
        counts = [len(p.places) if mask is None else mask.ravel()[p.places].sum() for p in self.patches]
        return float(np.mean(counts))
