"""The empty scene: a median over time, cleared of the elements that rest in it."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from swarmcore.layout.foreground.backdrop import backdrop
from swarmcore.layout.foreground.levels import Levels, find_levels, find_sizes, weighted_median
from swarmcore.layout.foreground.light import light_change
from swarmcore.layout.foreground.patches import Patches
from swarmcore.layout.foreground.pictures import above, difference, edge_strength, like, median_of, square
from swarmcore.records import Array


@dataclass(frozen=True, eq=False)
class Plate:
    picture: Array
    unrest: Array  # (h, w) contrast to discount where the scenery itself stirs, as leaves and water do
    size: float  # a rough size of elements
    tolerance: float  # a change of light smaller than this does no harm
    spatial: bool  # most elements stay in place, and were told from the ground by contrast within the frame


@dataclass(frozen=True, eq=False)
class _Looks:
    """What a number of things look like."""

    areas: Array  # (n,)
    tints: Array  # (n, channels) mean difference from the ground

    def resemble(self, areas: Array, tints: Array) -> Array:
        """Which of these things differ from the ground as a fair share of ours do. Small parts may be paler."""
        ours, theirs = np.linalg.norm(self.tints, axis=1), np.linalg.norm(tints, axis=1)[:, None]
        same_hue = tints @ self.tints.T > 0.85 * ours * theirs
        strong = (theirs > 0.55 * ours) | (areas[:, None] < 0.4 * self.areas)
        return self._fair_share(same_hue & strong)

    def have_twins(self, areas: Array, tints: Array) -> Array:
        """Which of these things match a fair share of ours in both size and colour."""
        gaps = np.linalg.norm(tints[:, None] - self.tints, axis=2)
        alike = (gaps < 0.3 * np.linalg.norm(self.tints, axis=1)) & (
            np.abs(np.log(areas[:, None] / self.areas)) < np.log(1.8)
        )
        return self._fair_share(alike)

    def _fair_share(self, matches: Array) -> Array:
        weights = self.areas * np.square(self.tints).sum(axis=1)
        return matches @ weights > 0.12 * weights.sum()

    def some(self, most: int = 200) -> "_Looks":
        step = len(self.areas) // most + 1
        return _Looks(self.areas[::step], self.tints[::step])


class _Changes:
    """How some of the pictures differ from their median."""

    def __init__(self, pictures: Sequence[Array], allowed: Array | None) -> None:
        self.median = median_of(pictures)
        self.pictures = pictures[:: 2 if len(pictures) > 14 else 1]
        self.contrasts = [_within(difference(picture, self.median), allowed) for picture in self.pictures]
        self.levels = find_levels(self.contrasts, allowed)
        self.patches = [Patches.of(contrast, self.levels.threshold) for contrast in self.contrasts]
        areas = np.concatenate([patches.areas for patches in self.patches])
        sizes = find_sizes(areas, np.zeros(len(areas)))
        self.size = sizes.typical if sizes and self.levels.clear else min(self.median.shape[:2]) / 20


def learn_plate(pictures: Sequence[Array], allowed: Array | None = None, *, spatial: bool = True) -> Plate:
    """The background of aligned pictures. ``spatial=False`` takes it that most elements travel."""
    changes = _Changes(pictures, allowed)
    lights = [light_change(p, changes.median, changes.size, _tolerance(changes.levels)) for p in pictures]
    if sum(light is not None for light in lights) > len(pictures) / 8:
        pictures = [light.undo(p) if light else p for p, light in zip(pictures, lights, strict=True)]
        changes = _Changes(pictures, allowed)
    still, movers = _without_ghosts(changes, pictures)
    plate = _without_resting(still, changes, movers, allowed, spatial)
    return plate


def _unrest(changes: _Changes, still: Array) -> Array:
    """By how much each pixel's usual contrast, elements aside, passes the noise."""
    clutter = [
        contrast * (1 - patches.paint(patches.areas > 0.2 * changes.size**2, grow=2))
        for contrast, patches in zip(changes.contrasts, changes.patches, strict=True)
    ]
    unrest = np.maximum(2.5 * median_of(clutter).astype(np.float32) - changes.levels.noise, 0)
    mended = above(difference(still, changes.median), changes.levels.noise)
    return like(unrest * (1 - cv2.dilate(mended, square(changes.size / 3))), still)


def _tolerance(levels: Levels) -> float:
    return max(levels.threshold / 5, 2.0)


def _within(contrast: Array, allowed: Array | None) -> Array:
    return contrast if allowed is None else contrast * allowed


def _without_ghosts(changes: _Changes, pictures: Sequence[Array]) -> tuple[Array, _Looks]:
    """The median with the ground put back where an element lay for most of the time, and the movers' looks.

    When such an element is away it leaves a *ghost*: a patch whose outline is in the median and not in the
    picture. This works on any ground, however cluttered.
    """
    median, edges = changes.median, edge_strength(changes.median)
    areas, tints, ghosts = [], [], []
    for picture, contrast, patches in zip(changes.pictures, changes.contrasts, changes.patches, strict=True):
        large = patches.areas > 0.2 * changes.size**2
        in_median, in_picture = patches.rim_means(edges, edge_strength(picture))
        ghostly = in_median - in_picture > 0.25 * patches.mean(contrast)
        tint = patches.tints(picture, median)
        areas.append(patches.areas[large & ~ghostly])
        tints.append(tint[large & ~ghostly])
        ghosts.append((large & ghostly, -tint))
    movers = _Looks(np.concatenate(areas), np.concatenate(tints)).some()
    still = median.copy()
    for picture, patches, (ghostly, tint) in zip(changes.pictures, changes.patches, ghosts, strict=True):
        ghostly[ghostly] = movers.resemble(patches.areas[ghostly], tint[ghostly])
        if not ghostly.any():
            continue
        # Ground looks the same whenever it is seen, which an element that passes does not.
        places = np.flatnonzero(patches.paint(ghostly))
        views = np.array([_flat(other)[places] for other in pictures], np.float32)
        agreeing = (np.abs(views - _flat(picture)[places]).max(axis=2) < changes.levels.threshold / 2).sum(axis=0)
        confirmed = np.zeros(patches.mask.shape, np.float32)
        confirmed.ravel()[places] = agreeing >= 2
        cv2.copyTo(picture, patches.paint(patches.mean(confirmed) > 0.7, grow=2), still)
    return still, movers


def _flat(picture: Array) -> Array:
    return picture.reshape(picture.shape[0] * picture.shape[1], -1)


def _without_resting(
    still: Array, changes: _Changes, movers: _Looks, allowed: Array | None, spatial: bool
) -> Plate:
    """The picture without elements that never leave their place, whether most are such, and their size.

    They are the compact things on plain ground that stir, or that are just like the elements that do.
    """
    ground = backdrop(still, max(min(still.shape[:2]) / 3, 5 * changes.size))
    relief = _within(difference(still, ground), allowed)
    levels, moving = find_levels([relief], allowed), changes.levels
    level = 0.6 * (moving.threshold if moving.clear else levels.threshold)
    things = Patches.of(relief, max(level, min(levels.noise, levels.threshold / 2), 0.1 * levels.typical))
    if not things.count:
        return Plate(still, _unrest(changes, still), changes.size, _tolerance(moving), False)
    strength, tints = things.mean(relief), things.tints(still, ground)
    apart = (things.extents < 0.6) & (things.ring_share(relief, 0.25 * strength, 3 + changes.size / 6) > 0.6)
    stirring = apart & (_stir(things, strength, changes.contrasts) > 0.12)
    plain = levels.noise < max(levels.threshold if things.areas[apart].sum() > things.areas.sum() / 2 else 0, moving.threshold) / 2

    changed = np.mean([patches.areas.sum() for patches in changes.patches]) if moving.clear else 0
    near_things = things.paint(apart, grow=2)
    changed_there = np.mean([near_things.ravel()[patches.places].sum() for patches in changes.patches])
    # Things too even for their turning to show, or wholly still, count if nothing happens elsewhere.
    lively = apart if changed - changed_there <= 0.1 * changed else stirring
    if changed_there < 0.7 * changed:
        lively = lively & movers.resemble(things.areas, tints)
    if __import__("os").environ.get("FGDEBUG"): print("   plate", plain, levels, moving, changed, changed_there, things.areas[lively][:9], len(movers.areas))
    if spatial and plain and things.areas[lively].sum() > 0.5 * changed and changed_there >= 0.25 * changed and lively.any():
        looks = _Looks(things.areas[lively], tints[lively]).some()
        size = weighted_median(np.sqrt(looks.areas), looks.areas)
        elements = lively | stirring | (apart & looks.have_twins(things.areas, tints))
        scenery = things.paint(~elements, grow=2) & (1 - things.paint(elements, grow=1))
        return Plate(cv2.copyTo(still, scenery, ground), np.zeros_like(relief), size, moving.noise / 2, True)

    resting = stirring & (things.areas < 10 * changes.size**2) & movers.resemble(things.areas, tints)
    if plain:
        resting |= apart & movers.have_twins(things.areas, tints)
    still = cv2.copyTo(ground, things.paint(resting, grow=2 + changes.size / 10), still)
    # A stone that is nudged about changes the picture, but by no more than its own contrast.
    nudged = apart & ~resting & (_stir(things, strength, changes.contrasts, 0.15) > 0.05) & (things.areas > 0.2 * changes.size**2)
    nudged &= strength < 0.6 * moving.typical
    own = np.zeros(relief.shape, np.float32)
    own.ravel()[things.places] = (strength * nudged)[things.of_pixel]
    unrest = cv2.max(_unrest(changes, still), like(cv2.dilate(own, square(changes.size / 3)), still))
    return Plate(still, unrest, changes.size, _tolerance(moving), False)


def _stir(things: Patches, strength: Array, contrasts: Sequence[Array], share: float = 0.25) -> Array:
    """(things,) the share of each that changes markedly in a quarter of the pictures or more."""
    limits = 0.3 * strength[things.of_pixel]
    often = sum(contrast.ravel()[things.places] > limits for contrast in contrasts) >= share * len(contrasts)
    return np.bincount(things.of_pixel, often, things.count) / things.areas
