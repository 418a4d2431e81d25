"""Elements that rest, and so end up in the median picture, told from the scenery by their likeness to movers.

One that is sometimes away leaves a *ghost*: a patch whose outline is in the median and not in the picture.
One that never leaves lies apart on plain ground or, on cluttered ground, matches a mover's patch.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.segmentation.classical.components import Components
from swarmcore.segmentation.classical.images import (
    affordable,
    colours_at,
    difference,
    disc,
    edge_strength,
    like,
    ranked_layers,
    spatial_background,
    square,
    within,
)
from swarmcore.segmentation.classical.thresholds import find_levels, find_size, weighted_median
from swarmcore.segmentation.tuning import StillTuning, Tuning


@dataclass(frozen=True, eq=False)
class Appearances:
    areas: Array  # (n,)
    girths: Array  # (n,) area over length of outline
    tints: Array  # (n, channels) mean difference from the ground
    tuning: StillTuning

    @classmethod
    def joined(cls, parts: Sequence["Appearances"]) -> "Appearances":
        areas, girths, tints = map(
            np.concatenate, zip(*((p.areas, p.girths, p.tints) for p in parts), strict=True)
        )
        return cls(areas, girths, tints, parts[0].tuning)

    def __getitem__(self, chosen: Array | slice) -> "Appearances":
        return Appearances(self.areas[chosen], self.girths[chosen], self.tints[chosen], self.tuning)

    def resemble(self, examples: "Appearances", among: Array) -> Array:
        """``among``, narrowed to those that differ from the ground as a fair share of the examples do.

        Small parts may be paler.
        """
        these, examples = self[among], examples._some()
        own, theirs = np.linalg.norm(these.tints, axis=1)[:, None], np.linalg.norm(examples.tints, axis=1)
        same_hue = these.tints @ examples.tints.T > self.tuning.same_hue * own * theirs
        small = these.areas < 0.35 * (np.median(examples.areas) if len(examples.areas) else 0)
        strong = (own > 0.6 * theirs) | small[:, None]
        return examples._vote(same_hue & strong, among)

    def match(self, examples: "Appearances", among: Array, leeway: float = 1.0, share: float = 0) -> Array:
        """``among``, narrowed to those with the size, build and colour of a ``share`` of the examples."""
        these, examples = self[among], examples._some()
        gaps = np.linalg.norm(these.tints[:, None] - examples.tints, axis=2)
        alike = gaps < self.tuning.tint_gap * leeway * np.linalg.norm(examples.tints, axis=1)
        alike &= _near(these.areas, examples.areas, self.tuning.area_ratio**leeway)
        alike &= _near(these.girths, examples.girths, self.tuning.girth_ratio**leeway)
        return examples._vote(alike, among, share)

    def twin(self, examples: "Appearances", among: Array) -> Array:
        """``among``, narrowed to those that could hardly be told from most of the examples."""
        return self.match(examples, among, leeway=0.5, share=0.5)

    def _some(self) -> "Appearances":
        return self[:: len(self.areas) // self.tuning.most_examples + 1]

    def _vote(self, matches: Array, among: Array, share: float = 0) -> Array:
        weights, passed = self.areas * np.square(self.tints).sum(axis=1), among.copy()
        passed[among] = matches @ weights > (share or self.tuning.fair_share) * weights.sum()
        return passed


def _near(values: Array, others: Array, factor: float) -> Array:
    return np.abs(np.log(values[:, None] / others)) < np.log(factor)


class MedianDifferences:
    """The median of all the pictures, and the contrast and patches of some of them against it."""

    def __init__(self, pictures: Sequence[Array], allowed: Array | None, tuning: Tuning) -> None:
        self.all_pictures, self.allowed, self.tuning = pictures, allowed, tuning
        count, outer = len(pictures), len(pictures) // 6
        # The extremes are dark and light, but each seen a few times.
        self.median, *self.extremes = ranked_layers(pictures, [count // 2, outer, -1 - outer])
        some = pictures[:: 2 if count > 14 else 1]
        self.pictures = some[:: -(-len(some) // affordable(len(some), self.median, tuning))]
        self.contrasts = [within(difference(picture, self.median), allowed) for picture in self.pictures]
        self.levels = find_levels(self.contrasts, tuning.thresholds, allowed)
        self.patches = [Components.of(contrast, self.levels.threshold) for contrast in self.contrasts]
        areas = np.concatenate([patches.areas for patches in self.patches])
        size = find_size(areas)
        self.size = size if size and self.levels.clear else min(self.median.shape[:2]) / 20
        self.least_area = 0.2 * self.size**2  # of a patch that may be an element

    def looks(self, patches: Components, picture: Array, ground: Array) -> Appearances:
        return Appearances(patches.areas, patches.girths, patches.tints(picture, ground), self.tuning.still)

    def area(self, mask: Array | None = None) -> float:
        """How many pixels change in a picture, on average, in all or within a mask."""
        if not self.levels.clear:
            return 0.0
        counts = [len(p.places) if mask is None else mask.ravel()[p.places].sum() for p in self.patches]
        return float(np.mean(counts))


@dataclass(frozen=True, eq=False)
class EmptyScene:
    ground: Array
    unrest: Array  # (h, w) contrast to discount round scenery that is nudged about
    most_rest: tuple[float, float] | None = None  # if they do: their size, and their threshold on this ground


def empty_scene(changes: MedianDifferences, spatial: bool) -> EmptyScene:
    """The median without the elements that rest in it. ``spatial=False`` takes it that most travel."""
    steps, (cleared, movers) = changes.tuning.refinements, _without_ghosts(changes)
    ground, calm = cleared if steps.ghosts else changes.median, np.zeros(cleared.shape[:2], cleared.dtype)
    if not steps.resting:
        return EmptyScene(ground, calm)
    if spatial and (found := (things := _StillThings(changes.median, changes, movers)).ground_if_most_rest()):
        return EmptyScene(found[0], calm, (found[1], things.levels.threshold))
    return EmptyScene(*_StillThings(ground, changes, movers).ground_among_movers())


def _without_ghosts(changes: MedianDifferences) -> tuple[Array, Appearances]:
    """The median with the ground put back where a ghost shows it, and the looks of the elements that move."""
    median, edges, tuning = changes.median, edge_strength(changes.median), changes.tuning.still
    moving, ghosts = [], []
    for picture, contrast, patches in zip(changes.pictures, changes.contrasts, changes.patches, strict=True):
        large, ghostly = (
            patches.areas > changes.least_area,
            _ghostly(patches, contrast, edges, picture, tuning),
        )
        moving.append(changes.looks(patches, picture, median)[large & ~ghostly])
        ghosts.append(large & ghostly)
    movers, still = Appearances.joined(moving), median.copy()
    # On a busy path no one picture shows the ground, but each pixel's lightest or darkest values do.
    for extreme in changes.extremes:
        contrast = difference(extreme, median)
        patches = Components.of(contrast, changes.levels.threshold)
        ghostly = _ghostly(patches, contrast, edges, extreme, tuning)
        ghostly = changes.looks(patches, median, extreme).resemble(movers, among=ghostly)
        cv2.copyTo(extreme, patches.paint(ghostly, grow=2), still)
    for picture, patches, ghostly in zip(changes.pictures, changes.patches, ghosts, strict=True):
        if ghostly.any():
            # A stone that has been pushed aside leaves a ghost too, but looks like no element.
            alike = changes.looks(patches, median, picture).resemble(movers, among=ghostly)
            cv2.copyTo(picture, patches.paint(_seen_again(picture, patches, alike, changes), grow=2), still)
    return still, movers


def _ghostly(
    patches: Components, contrast: Array, median_edges: Array, picture: Array, tuning: StillTuning
) -> Array:
    in_median, in_picture = patches.rim_means(median_edges, edge_strength(picture))
    return in_median - in_picture > tuning.ghost_edge * patches.mean(contrast)


def _seen_again(picture: Array, patches: Components, chosen: Array, changes: MedianDifferences) -> Array:
    """Which chosen patches look the same in another picture, as ground does and a passer-by does not."""
    inside = chosen[patches.of_pixel]
    places, owners = patches.places[inside], patches.of_pixel[inside]
    views = np.array([colours_at(other, places) for other in changes.all_pictures])
    gaps = views - colours_at(picture, places)
    sightings = (np.abs(gaps).max(axis=2) < changes.levels.threshold / 2).sum(axis=0)
    return (
        np.bincount(owners, sightings >= 2, patches.count) > changes.tuning.still.seen_again * patches.areas
    )


class _StillThings:
    """They are elements if they lie apart on plain ground and either stir or look just like the movers."""

    def __init__(self, still: Array, changes: MedianDifferences, movers: Appearances) -> None:
        self._still, self._changes, self._movers, self._tuning = still, changes, movers, changes.tuning.still
        self._ground = spatial_background(
            still, max(min(still.shape[:2]) / 3, 5 * changes.size), changes.tuning
        )
        self._relief = relief = within(difference(still, self._ground), changes.allowed)
        self.levels = levels = find_levels([relief], changes.tuning.thresholds, changes.allowed)
        level = 0.6 * (changes.levels if changes.levels.clear else levels).threshold
        level = max(level, min(levels.noise, levels.threshold / 2), 0.1 * levels.typical)
        self._things = things = Components.of(relief, level)
        self._strength, self._looks = things.mean(relief), changes.looks(things, still, self._ground)
        ringed = things.ring_share(relief, 0.25 * self._strength, 3 + changes.size / 6) > self._tuning.ringed
        self._apart = ringed & (things.extents < self._tuning.widest) & (self._strength > 1.2 * levels.noise)
        # Passers-by alone make a little of a wide thing change.
        least = np.where(things.extents < self._tuning.widest, 0.12, 0.2)
        self._restless = self._changing(in_share_of_pictures=self._tuning.stirring) > least
        self._stirring = self._apart & self._restless
        self._bare = bool(things.areas[self._restless].sum() > self._tuning.bare * things.areas.sum())
        uncluttered = things.areas[self._apart].sum() > things.areas.sum() / 2
        self._plain = levels.noise < changes.levels.threshold / 2 or (uncluttered and levels.clarity > 3)

    def ground_if_most_rest(self) -> tuple[Array, float] | None:
        """Smooth ground with only the scenery on it, and the elements' size; None if most travel."""
        things, changes, levels = self._things, self._changes, self.levels
        lively, resting = self._lively()
        # Spotless ground gains nothing from the median, which would hide the dimmest elements at rest.
        spotless = max(levels.typical, changes.levels.typical) > self._tuning.spotless * levels.noise
        smooth = self._bare and levels.noise < 1.2 * changes.levels.noise
        enough = 0.02 if spotless else 0.2 if smooth else 0.5
        plain = self._plain or (self._bare and levels.clarity > 2)
        if not (plain and lively.any()) or resting < enough * changes.area():
            return None
        looks = self._looks[lively]
        weights = np.where(
            things.extents[lively] < self._tuning.widest, looks.areas, 1
        )  # a crowd has no one's size
        size = max(weighted_median(np.sqrt(looks.areas), weights), changes.size)
        dim = (self._strength < levels.threshold) & (self._bare | (things.areas < 3 * size**2))
        stirring = self._restless if spotless else self._stirring
        elements = lively | stirring | dim | self._looks.match(looks, among=self._apart)
        scenery = things.paint(~elements, grow=2)
        if not self._bare:
            seams = Components.of(self._relief, levels.noise)
            scenery |= seams.paint(seams.extents > self._tuning.widest, grow=2)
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
        resting = self._stirring & (things.areas < self._tuning.largest * changes.size**2)
        resting = self._looks.resemble(self._movers, among=resting)
        if self._plain:
            resting |= self._looks.match(self._movers, among=self._apart)
        holes = cv2.max(things.paint(resting, grow=2 + changes.size / 10), self._twins())
        ground = cv2.copyTo(self._ground, holes, self._still.copy())
        # A stone that is nudged about changes the picture, but by no more than its own contrast.
        nudged = self._apart & ~resting & (self._changing(in_share_of_pictures=self._tuning.nudged) > 0.05)
        nudged &= (things.areas > changes.least_area) & (self._strength < 0.6 * changes.levels.typical)
        discounts = nudged * np.minimum(1.5 * self._strength, 0.5 * changes.levels.typical)
        discount = things.spread(like(discounts, ground))
        return ground, cv2.dilate(discount, square(changes.size / 3))

    def _twins(self) -> Array:
        """A mask round the things that look just as the movers do in a single picture, on any ground."""
        changes, level = self._changes, self._tuning.core * self._changes.levels.typical
        if not changes.levels.clear or changes.levels.typical < 1.3 * self.levels.noise:
            return np.zeros(self._relief.shape, np.uint8)  # the ground's own grains would pass for twins
        movers = []
        for picture, changed in zip(changes.pictures[::3], changes.patches[::3], strict=True):
            cores = Components.of(difference(picture, self._ground), level)
            moving = (cores.mean(changed.mask) > 0.7) & (cores.areas > changes.least_area)
            movers.append(changes.looks(cores, picture, self._ground)[moving])
        cores = Components.of(self._relief, level)
        looks = changes.looks(cores, self._still, self._ground)
        twins = looks.twin(Appearances.joined(movers), among=cores.areas > changes.least_area)
        return cores.paint(twins, grow=2 + changes.size / 30)

    def _changing(self, in_share_of_pictures: float) -> Array:
        """(things,) the share of each that changes markedly in at least that share of the pictures."""
        things, contrasts = self._things, self._changes.contrasts
        limits = np.maximum(self._tuning.marked_change * self._strength, self._changes.levels.noise)[
            things.of_pixel
        ]
        often = np.mean([contrast.ravel()[things.places] > limits for contrast in contrasts], axis=0)
        return np.bincount(things.of_pixel, often >= in_share_of_pictures, things.count) / things.areas


def lookalikes(
    pictures: Sequence[Array], movers: Sequence[FrameMasks], ground: Array, size: float, tuning: StillTuning
) -> Array:
    """(h, w) float32: by how much elements at rest change the grey ``ground``.

    Each mover gives two templates: its patch of the picture, and the same patch of empty ground. A spot that
    is much nearer to one of the first kind than to any of the second is an element, even against a wall.
    """
    change, reach = np.zeros(ground.shape, np.float32), round(tuning.reach * size) + 1
    places = [
        (n, round(x), round(y))
        for n, masks in enumerate(movers)
        for x, y in masks.geometry[["x", "y"]].tolist()
    ]
    places = places[:: len(places) // tuning.most_templates + 1]
    if len(places) < tuning.least_templates or size > tuning.largest_template:
        return change
    padded = [np.pad(picture, reach + 1, mode="edge") for picture in (*pictures, ground)]

    def patch(n: int, x: int, y: int) -> Array:
        return padded[n][y + 1 : y + 2 * reach + 2, x + 1 : x + 2 * reach + 2].astype(np.float32)

    full, empty = (np.array([patch(-1 if bare else n, x, y) for n, x, y in places]) for bare in (False, True))
    contrast = float(np.median((full - empty)[:, reach, reach]))
    spots = _spots(ground, size, contrast, tuning)
    if not spots:
        return change
    full, empty = _all_turns(full), _all_turns(empty)
    origins = np.tile(np.array(places)[:, 1:], (8, 1))
    templates, grounds = _normalised(full), _normalised(empty)
    for x, y in spots:
        shifts = [(x + dx, y + dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1)]
        seen = np.array([patch(-1, *shift) for shift in shifts])
        elsewhere = (
            np.hypot(*(origins - (x, y)).T) > reach
        )  # one that trembles must not be matched with itself
        gaps, ground_gaps = (
            np.where(elsewhere, 1 - _normalised(seen) @ known.T, 2) for known in (templates, grounds)
        )
        shift, best = np.unravel_index(gaps.argmin(), gaps.shape)
        gain = seen[shift].std() / full[best].std()
        unlike_ground = gaps.min() < tuning.likeness * ground_gaps.min()
        if unlike_ground and gaps.min() < tuning.widest_gap and 1 / tuning.gain < gain < tuning.gain:
            left, top = np.array(shifts[shift]) - reach
            move = np.array([[1, 0, left], [0, 1, top]], float)
            own = cv2.warpAffine(gain * (full[best] - empty[best]), move, ground.shape[::-1])
            change = np.where(np.abs(own) > np.abs(change), own, change)
    return change


def _spots(ground: Array, size: float, contrast: float, tuning: StillTuning) -> list[tuple[int, int]]:
    """The strongest places where the ground is locally dark, or light, as the elements are."""
    how = cv2.MORPH_TOPHAT if contrast > 0 else cv2.MORPH_BLACKHAT
    relief = cv2.GaussianBlur(
        cv2.morphologyEx(ground, how, disc(size + 1)).astype(np.float32), (0, 0), size / 5
    )
    rows, columns = np.nonzero(
        (relief > tuning.least_relief * abs(contrast)) & (relief >= cv2.dilate(relief, disc(size)))
    )
    order = np.argsort(-relief[rows, columns], kind="stable")[: tuning.most_spots]
    return list(zip(columns[order].tolist(), rows[order].tolist(), strict=True))


def _all_turns(patches: Array) -> Array:
    return np.concatenate(
        [np.rot90(side, turns, (1, 2)) for side in (patches, patches[:, ::-1]) for turns in range(4)]
    )


def _normalised(patches: Array) -> Array:
    rows = patches.reshape(len(patches), -1)
    rows = rows - rows.mean(axis=1, keepdims=True)
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-3)
