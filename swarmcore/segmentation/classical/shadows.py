"""Cast shadows: ground that is dimmed by one factor in every channel, to one side of each element."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.segmentation.classical.backgrounds import Subtraction
from swarmcore.segmentation.classical.components import Components
from swarmcore.segmentation.classical.images import WHITE, colours_at, grey, square
from swarmcore.segmentation.tuning import ShadowsTuning

_FACTORS = np.arange(0.3, 0.9, 0.025)


@dataclass(frozen=True)
class Shadow:
    darkness: float  # the value of no light: 0, or 255 in a negative
    factor: float  # the share of the light that is left
    spread: float  # of that share

    def erased_from(self, view: Subtraction, level: float) -> Subtraction:
        """The view with no contrast in shadow or its soft edge. Only pixels above ``level`` are looked at."""
        contrast, places = view.contrast.copy(), np.flatnonzero(view.contrast > level)
        contrast.ravel()[
            places[_factors(view, places, self.darkness, self.spread) > self.factor - self.spread]
        ] = 0
        return replace(view, contrast=contrast)


def learn_shadow(
    views: Sequence[Subtraction], threshold: float, size: float, tuning: ShadowsTuning
) -> Shadow | None:
    """The shadow that elements cast, if the evidence is plain; a dull part of a body must not be cut off."""
    found = [(view, Components.of(view.contrast, threshold)) for view in views[::2]]
    cores = [cv2.erode(patches.mask, square(1)).ravel()[patches.places] > 0 for _, patches in found]
    for darkness in (0.0, WHITE):
        factors = [_factors(view, patches.places, darkness, tuning.spread) for view, patches in found]
        inner = np.concatenate([factor[core] for factor, core in zip(factors, cores, strict=True)])
        counts = [np.sum(np.abs(inner - factor) < tuning.spread / 2) for factor in _FACTORS]
        if not tuning.least_area * len(inner) < max(counts) < tuning.most_area * len(inner):
            continue
        peak = float(np.median(inner[np.abs(inner - _FACTORS[np.argmax(counts)]) < tuning.spread]))
        sides: list[complex] = []
        texture = []
        for (view, patches), factor, core in zip(found, factors, cores, strict=True):
            shaded, body = (
                core & (np.abs(factor - peak) < tuning.spread),
                core & ~(factor > peak - tuning.spread),
            )
            sides.extend(_sides(patches, shaded, body, size))
            texture.append(_texture_kept(view, patches.places[shaded]))
        to_one_side = len(sides) >= 3 and abs(np.mean(sides)) > tuning.one_side
        bodies_differ_in_hue = np.isnan(inner).mean() > tuning.other_hue * np.mean(
            ~(inner > peak - tuning.spread)
        )
        if to_one_side and (np.median(texture) > tuning.texture_kept or bodies_differ_in_hue):
            return Shadow(darkness, peak, tuning.spread)
    return None


def _factors(view: Subtraction, places: Array, darkness: float, spread: float) -> Array:
    """(pixels,) the share of the ground's light that is seen; NaN where the hue differs or it is brighter."""
    seen, ground = (np.abs(colours_at(image, places) - darkness) + 2 for image in (view.picture, view.ground))
    ratios = np.ascontiguousarray((seen / ground).T)
    factors = ratios.mean(axis=0)
    return np.where((np.ptp(ratios, axis=0) < 1.5 * spread) & (factors < 1 + spread), factors, np.nan)


def _sides(patches: Components, shaded: Array, body: Array, size: float) -> Array:
    """For each large patch, the direction from its body to its dull part as a unit complex number, or 0."""
    rows, columns = np.divmod(patches.places, patches.mask.shape[1])
    centres, enough = [], np.ones(patches.count, bool)
    for part in (shaded, body):
        area, x, y = (np.bincount(patches.of_pixel, part * v, patches.count) for v in (1, columns, rows))
        centres.append((x + 1j * y) / np.maximum(area, 1))
        enough &= area > 0.05 * patches.areas
    offsets = (centres[0] - centres[1]) * enough
    return (offsets / np.maximum(np.abs(offsets), 0.1 * size))[patches.areas > 0.3 * size**2]


def _texture_kept(view: Subtraction, places: Array) -> float:
    """Of these pixels where the ground slopes, the share where the picture slopes the same way."""
    images = (grey(image).astype(np.float32) for image in (view.picture, view.ground))
    seen, ground = (cv2.Sobel(image, -1, 1, 0, scale=0.125).ravel()[places] for image in images)
    sloping = np.abs(ground) > 1
    return float(np.sum(sloping & (seen * ground > 0)) / (sloping.sum() + 0.05 * len(places) + 1))
