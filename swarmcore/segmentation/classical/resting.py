"""Elements that rest, and so end up in the median picture, told from the scenery there.

When such an element is away it leaves a *ghost*: a patch whose outline is in the median and not in the
picture. That test works on any ground, however cluttered.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.segmentation.classical.components import Appearances, Components
from swarmcore.segmentation.classical.images import (
    colours_at,
    difference,
    edge_strength,
    like,
    sorted_layers,
    square,
    within,
)
from swarmcore.segmentation.classical.spatial_background import spatial_background
from swarmcore.segmentation.classical.thresholds import find_levels, find_size, weighted_median
from swarmcore.segmentation.classical.tuning import RESTING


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


def without_ghosts(changes: MedianDifferences) -> tuple[Array, Appearances]:
    """The median with the ground put back where a ghost shows it, and the looks of the elements that move."""
    median, edges = changes.median, edge_strength(changes.median)
    moving, ghosts = [], []
    for picture, contrast, patches in zip(changes.pictures, changes.contrasts, changes.patches, strict=True):
        large, ghostly = patches.areas > changes.least_area, _ghostly(patches, contrast, edges, picture)
        moving.append(Appearances.of(patches, picture, median)[large & ~ghostly])
        ghosts.append(large & ghostly)
    movers, still = Appearances.joined(moving), median.copy()
    # On a busy path no one picture shows the ground, but each pixel's lightest or darkest values do.
    for extreme in changes.extremes:
        contrast = difference(extreme, median)
        patches = Components.of(contrast, changes.levels.threshold)
        ghostly = _ghostly(patches, contrast, edges, extreme)
        ghostly = Appearances.of(patches, median, extreme).resemble(movers, among=ghostly)
        cv2.copyTo(extreme, patches.paint(ghostly, grow=2), still)
    for picture, patches, ghostly in zip(changes.pictures, changes.patches, ghosts, strict=True):
        if ghostly.any():
            # A stone that has been pushed aside leaves a ghost too, but looks like no element.
            alike = Appearances.of(patches, median, picture).resemble(movers, among=ghostly)
            cv2.copyTo(picture, patches.paint(_seen_again(picture, patches, alike, changes), grow=2), still)
    return still, movers


def _ghostly(patches: Components, contrast: Array, median_edges: Array, picture: Array) -> Array:
    in_median, in_picture = patches.rim_means(median_edges, edge_strength(picture))
    return in_median - in_picture > RESTING.ghost_edge * patches.mean(contrast)


def _seen_again(picture: Array, patches: Components, chosen: Array, changes: MedianDifferences) -> Array:
    """Which chosen patches look the same in another picture, as ground does and a passer-by does not."""
    inside = chosen[patches.of_pixel]
    places, owners = patches.places[inside], patches.of_pixel[inside]
    views = np.array([colours_at(other, places) for other in changes.all_pictures])
    gaps = views - colours_at(picture, places)
    sightings = (np.abs(gaps).max(axis=2) < changes.levels.threshold / 2).sum(axis=0)
    return np.bincount(owners, sightings >= 2, patches.count) > RESTING.seen_again * patches.areas


class StillComponents:
    """They are elements if they lie apart on plain ground and either stir or look just like the movers."""

    def __init__(self, still: Array, changes: MedianDifferences, movers: Appearances) -> None:
        self._still, self._changes, self._movers = still, changes, movers
        self._ground = spatial_background(still, max(min(still.shape[:2]) / 3, 5 * changes.size))
        self._relief = relief = within(difference(still, self._ground), changes.allowed)
        self.levels = levels = find_levels([relief], changes.allowed)
        level = 0.6 * (changes.levels if changes.levels.clear else levels).threshold
        level = max(level, min(levels.noise, levels.threshold / 2), 0.1 * levels.typical)
        self._things = things = Components.of(relief, level)
        self._strength, self._looks = things.mean(relief), Appearances.of(things, still, self._ground)
        ringed = things.ring_share(relief, 0.25 * self._strength, 3 + changes.size / 6) > RESTING.ringed
        self._apart = ringed & (things.extents < RESTING.widest) & (self._strength > 1.2 * levels.noise)
        # Passers-by alone make a little of a wide thing change.
        least = np.where(things.extents < RESTING.widest, 0.12, 0.2)
        self._restless = self._changing(in_share_of_pictures=RESTING.stirring) > least
        self._stirring = self._apart & self._restless
        self._bare = bool(things.areas[self._restless].sum() > RESTING.bare * things.areas.sum())
        uncluttered = things.areas[self._apart].sum() > things.areas.sum() / 2
        self._plain = levels.noise < changes.levels.threshold / 2 or (uncluttered and levels.clarity > 3)

    def ground_if_most_rest(self) -> tuple[Array, float] | None:
        """Smooth ground with only the scenery on it, and the elements' size; None if most travel."""
        things, changes, levels = self._things, self._changes, self.levels
        lively, resting = self._lively()
        # Spotless ground gains nothing from the median, which would hide the dimmest elements at rest.
        spotless = max(levels.typical, changes.levels.typical) > RESTING.spotless * levels.noise
        smooth = self._bare and levels.noise < 1.2 * changes.levels.noise
        enough = 0.02 if spotless else 0.2 if smooth else 0.5
        plain = self._plain or (self._bare and levels.clarity > 2)
        if not (plain and lively.any()) or resting < enough * changes.area():
            return None
        looks = self._looks[lively]
        weights = np.where(
            things.extents[lively] < RESTING.widest, looks.areas, 1
        )  # a crowd has no one's size
        size = max(weighted_median(np.sqrt(looks.areas), weights), changes.size)
        dim = (self._strength < levels.threshold) & (self._bare | (things.areas < 3 * size**2))
        stirring = self._restless if spotless else self._stirring
        elements = lively | stirring | dim | self._looks.match(looks, among=self._apart)
        scenery = things.paint(~elements, grow=2)
        if not self._bare:
            seams = Components.of(self._relief, levels.noise)
            scenery |= seams.paint(seams.extents > RESTING.widest, grow=2)
        scenery = cv2.subtract(scenery, cv2.max(things.paint(elements, grow=2), self._twins()))
        return cv2.copyTo(self._still, scenery, self._ground.copy()), size

    def _lively(self) -> tuple[Array, float]:
        """Which things seem to be elements that stay in place, and how many changing pixels they explain."""
        things, changes = self._things, self._changes
        # Without scenery, the median holds only the smears of slow elements, which need not look like them.
        lively = self._restless if self._bare else self._stirring
        changed, changed_here = changes.area(), changes.area(things.paint(self._apart | lively, grow=2))
        few = things.areas[lively].sum() < things.areas[self._apart].sum() / 2
        if changed_here < 0.7 * changed and not self._bare:
            lively = self._looks.resemble(self._movers, among=lively)
        elif changed_here >= 0.9 * changed and few:
            # Things that are still, or too even for their turning to show, count if nothing else happens.
            lively = self._apart
        return lively, min(2 * changed_here, things.areas[lively].sum())

    def ground_among_movers(self) -> tuple[Array, Array]:
        """The picture without its resting elements, and (h, w) contrast to discount round nudged scenery."""
        things, changes = self._things, self._changes
        resting = self._stirring & (things.areas < RESTING.largest * changes.size**2)
        resting = self._looks.resemble(self._movers, among=resting)
        if self._plain:
            resting |= self._looks.match(self._movers, among=self._apart)
        holes = cv2.max(things.paint(resting, grow=2 + changes.size / 10), self._twins())
        ground = cv2.copyTo(self._ground, holes, self._still.copy())
        # A stone that is nudged about changes the picture, but by no more than its own contrast.
        nudged = self._apart & ~resting & (self._changing(in_share_of_pictures=RESTING.nudged) > 0.05)
        nudged &= (things.areas > changes.least_area) & (self._strength < 0.6 * changes.levels.typical)
        discounts = nudged * np.minimum(1.5 * self._strength, 0.5 * changes.levels.typical)
        discount = np.append(0, discounts).astype(np.float32)[things.labels]
        return ground, like(cv2.dilate(discount, square(changes.size / 3)), ground)

    def _twins(self) -> Array:
        """A mask round the things that look just as the movers do in a single picture, on any ground."""
        changes, level = self._changes, RESTING.core * self._changes.levels.typical
        if not changes.levels.clear or changes.levels.typical < 1.3 * self.levels.noise:
            return np.zeros(self._relief.shape, np.uint8)  # the ground's own grains would pass for twins
        movers = []
        for picture, changed in zip(changes.pictures[::3], changes.patches[::3], strict=True):
            cores = Components.of(difference(picture, self._ground), level)
            moving = (cores.mean(changed.mask) > 0.7) & (cores.areas > changes.least_area)
            movers.append(Appearances.of(cores, picture, self._ground)[moving])
        cores = Components.of(self._relief, level)
        looks = Appearances.of(cores, self._still, self._ground)
        twins = looks.twin(Appearances.joined(movers), among=cores.areas > changes.least_area)
        return cores.paint(twins, grow=2 + changes.size / 30)

    def _changing(self, in_share_of_pictures: float) -> Array:
        """(things,) the share of each that changes markedly in at least that share of the pictures."""
        things, contrasts = self._things, self._changes.contrasts
        limits = np.maximum(RESTING.marked_change * self._strength, self._changes.levels.noise)[
            things.of_pixel
        ]
        often = np.mean([contrast.ravel()[things.places] > limits for contrast in contrasts], axis=0)
        return np.bincount(things.of_pixel, often >= in_share_of_pictures, things.count) / things.areas
