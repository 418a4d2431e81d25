"""Thresholds and sizes, read from a sample of contrast pictures."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.segmentation.classical.images import lattice
from swarmcore.segmentation.tuning import ThresholdsTuning


@dataclass(frozen=True)
class ContrastLevels:
    noise: float  # what the ground's contrast seldom passes
    typical: float  # the contrast of elements; 0 if nothing passes the noise
    tuning: ThresholdsTuning

    @property
    def threshold(self) -> float:
        return max(self.noise, self.tuning.outline * self.typical)

    @property
    def clarity(self) -> float:
        return self.typical / self.noise

    @property
    def clear(self) -> bool:
        """Whether anything stands out of the noise."""
        return self.clarity > self.tuning.least_clarity and self.typical > self.tuning.least_contrast


def find_levels(
    contrasts: Sequence[Array],
    tuning: ThresholdsTuning,
    allowed: Array | None = None,
    least_noise: float | None = None,
) -> ContrastLevels:
    """The noise, from the lower half of the contrast, and the elements' contrast, from what passes it."""
    inside = slice(None) if allowed is None or not allowed.any() else lattice(allowed, 10_000) > 0
    values = np.concatenate([lattice(contrast, 10_000)[inside].ravel() for contrast in contrasts])
    if least_noise is None:
        least_noise = tuning.least_noise_8_bit if values.dtype == np.uint8 else tuning.least_noise
    noise = max(least_noise, noise_ceiling(values, tuning))
    counts = sum(cv2.calcHist([contrast], [0], allowed, [512], [0, 512]).ravel() for contrast in contrasts)
    levels = np.arange(512.0)
    if np.sum(counts * (levels > noise)) < 2 * len(contrasts):
        return ContrastLevels(noise, 0.0, tuning)
    # Weighting by the square lets a few strong elements outvote a wide, faint clutter.
    excess = np.maximum(levels - noise, 0)
    strong = excess > tuning.clutter * weighted_median(excess, counts * excess**2)
    # But a little that is far brighter than the rest, such as lettering or debris, must not outvote them.
    cap = tuning.outlier * np.quantile(excess, 0.75, weights=counts * strong, method="inverted_cdf")
    return ContrastLevels(noise, weighted_median(levels, counts * np.minimum(excess, cap) ** 2), tuning)


def noise_ceiling(values: Array, tuning: ThresholdsTuning) -> float:
    """The level that noise seldom passes, from absolute differences of which the lower ones are all noise."""
    if not values.size:
        return 0.0
    if values.dtype == np.uint8:  # spread over each level, or the quantiles would move in whole steps
        values = values.ravel() + (np.arange(values.size) % 16 - 7.5) / 16

    def from_lower_half(some: Array) -> float:
        low, middle = np.percentile(some, (16, 50))
        return float(max(middle + tuning.noise_spreads * (middle - low), 2.5 * middle))

    # In a dense crowd even the median is no noise, but a clear gap then parts the ground from the elements.
    ceiling, gap = from_lower_half(values), float(np.percentile(values, 85)) / 4
    ground = values[values < gap]
    if (
        gap > tuning.least_contrast
        and ground.size > 0.25 * values.size
        and from_lower_half(ground) < 1.2 * gap
    ):
        return min(ceiling, gap)
    return ceiling


def find_size(areas: Array) -> float | None:
    """The square root of one element's area, from those of blobs among specks and merged groups."""
    if not len(areas):
        return None
    sides = np.sqrt(areas)
    size = weighted_median(sides, sides**1.5)
    for _ in range(3):
        size = float(np.median(sides[sides > size / 2]))
    return size


def weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(total, total[-1] / 2)]])
