"""Thresholds and sizes, read from a sample of contrast pictures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from swarmcore.records import Array
from swarmcore.segmentation.classical.images import lattice

# Rounding and compression reach this even where they leave most pixels untouched.
_LEAST_NOISE_8_BIT, _LEAST_NOISE = 3.0, 1.0
_LEAST_ELEMENT = 7.0
_CLUTTER = 0.15  # of the strongest things' contrast
_OUTLIER = 1.6  # times the upper quartile of the rest
_OUTLINE = 0.35  # of the elements' contrast: where their outline is drawn


@dataclass(frozen=True)
class ContrastLevels:
    noise: float  # what the ground's contrast seldom passes
    typical: float  # the contrast of elements; 0 if nothing passes the noise

    @property
    def threshold(self) -> float:
        return max(self.noise, _OUTLINE * self.typical)

    @property
    def clarity(self) -> float:
        return self.typical / self.noise

    @property
    def clear(self) -> bool:
        """Whether anything stands out of the noise."""
        return self.clarity > 1.6 and self.typical > _LEAST_ELEMENT


@dataclass(frozen=True)
class SizeModel:
    """The square root of one element's area, which perspective makes a linear function of the row."""

    typical: float
    slope: float = 0.0  # per row
    row: float = 0.0  # where the size is the typical one
    crack: int = 0  # the radius that closes the gaps between the pieces of one element

    def at(self, rows: Array) -> Array:
        return np.clip(self.typical + self.slope * (rows - self.row), 0.4 * self.typical, 2.5 * self.typical)

    def resized(self, typical: float) -> "SizeModel":
        return replace(self, typical=typical, slope=self.slope * typical / self.typical)


def find_levels(
    contrasts: Sequence[Array], allowed: Array | None = None, least_noise: float | None = None
) -> ContrastLevels:
    """The noise, from the lower half of the contrast, and the elements' contrast, from what passes it."""
    inside = slice(None) if allowed is None or not allowed.any() else lattice(allowed, 10_000) > 0
    values = np.concatenate([lattice(contrast, 10_000)[inside].ravel() for contrast in contrasts])
    if least_noise is None:
        least_noise = _LEAST_NOISE_8_BIT if values.dtype == np.uint8 else _LEAST_NOISE
    noise = max(least_noise, noise_ceiling(values))
    counts = sum(cv2.calcHist([contrast], [0], allowed, [512], [0, 512]).ravel() for contrast in contrasts)
    levels = np.arange(512.0)
    if np.sum(counts * (levels > noise)) < 2 * len(contrasts):
        return ContrastLevels(noise, 0.0)
    # Weighting by the square lets a few strong elements outvote a wide, faint clutter.
    excess = np.maximum(levels - noise, 0)
    strong = excess > _CLUTTER * weighted_median(excess, counts * excess**2)
    # But a little that is far brighter than the rest, such as lettering or debris, must not outvote them.
    cap = _OUTLIER * np.quantile(excess, 0.75, weights=counts * strong, method="inverted_cdf")
    return ContrastLevels(noise, weighted_median(levels, counts * np.minimum(excess, cap) ** 2))


def noise_ceiling(values: Array) -> float:
    """The level that noise seldom passes, from absolute differences of which the lower ones are all noise."""
    if not values.size:
        return 0.0
    if values.dtype == np.uint8:  # spread over each level, or the quantiles would move in whole steps
        values = values.ravel() + (np.arange(values.size) % 16 - 7.5) / 16

    def from_lower_half(some: Array) -> float:
        low, middle = np.percentile(some, (16, 50))
        return float(max(middle + 7 * (middle - low), 2.5 * middle))

    # In a dense crowd even the median is no noise, but a clear gap then parts the ground from the elements.
    ceiling, gap = from_lower_half(values), float(np.percentile(values, 85)) / 4
    ground = values[values < gap]
    if gap > _LEAST_ELEMENT and ground.size > 0.25 * values.size and from_lower_half(ground) < 1.2 * gap:
        return min(ceiling, gap)
    return ceiling


def find_sizes(areas: Array, rows: Array) -> SizeModel | None:
    """The size of one element from the areas and centre rows of blobs, among specks and merged groups."""
    if not len(areas):
        return None
    sides = np.sqrt(areas)
    sizes = SizeModel(weighted_median(sides, sides**1.5))
    for _ in range(3):
        single = sides > 0.5 * sizes.typical
        sizes = SizeModel(float(np.median(sides[single])))
    if single.sum() < 30 or np.ptp(rows[single]) < 4 * sizes.typical:
        return sizes
    sloped = sizes
    for _ in range(2):
        single = np.abs(np.log(sides / sloped.at(rows))) < np.log(2)
        sloped = _sloped(sides[single], rows[single])
    before, after = (np.median(np.abs(np.log(sides / fit.at(rows)))[single]) for fit in (sizes, sloped))
    return sloped if after < 0.85 * before else sizes


def _sloped(sides: Array, rows: Array) -> SizeModel:
    """Tukey's resistant line, through the medians of the upper and the lower third."""
    upper, _, lower = np.array_split(np.argsort(rows), 3)
    rise = np.median(rows[lower]) - np.median(rows[upper])
    slope = float((np.median(sides[lower]) - np.median(sides[upper])) / max(rise, 1))
    row = float(np.median(rows))
    return SizeModel(float(np.median(sides - slope * (rows - row))), slope, row)


def weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(total, total[-1] / 2)]])
