"""From a contrast picture to blobs and their segments, by rules that footage and settings give."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.segmentation.classical.backgrounds import Subtraction
from swarmcore.segmentation.classical.calibration import Calibration
from swarmcore.segmentation.classical.components import filled, size_in
from swarmcore.segmentation.classical.faint import Faint, learn_faint
from swarmcore.segmentation.classical.images import WHITE, above
from swarmcore.segmentation.classical.shadows import Shadow, learn_shadow
from swarmcore.segmentation.classical.watershed import Watershed, depths
from swarmcore.segmentation.tuning import Tuning
from swarmcore.settings import Settings

_MARGIN = 2  # empty lines that stay on either side, so that closing a crack joins nothing that lay apart


@dataclass(frozen=True)
class OutlineRules:
    """In working pixels and levels."""

    threshold: float
    size: float
    tuning: Tuning
    faint: Faint | None = None
    shadow: Shadow | None = None
    literal: bool = False  # the threshold is the user's, so it alone decides

    @property
    def least(self) -> float:
        """The contrast below which nothing is foreground."""
        return self.faint.floor if self.faint else self.threshold

    @property
    def seed(self) -> float:
        """The contrast that a blob must pass somewhere."""
        raised = min(self.tuning.outlines.seed * self.threshold, (self.threshold + WHITE) / 2)
        return self.threshold if self.literal else raised


def choose_rules(scene: Calibration, settings: Settings) -> OutlineRules:
    levels, views, tuning = scene.levels, scene.views, scene.tuning
    threshold = levels.threshold if settings.threshold is None else settings.threshold * WHITE
    size = scene.size if levels.clear else size_in([view.contrast for view in views], threshold, tuning)
    size = size or max(1.0, min(scene.scale.working_shape) * tuning.outlines.default_size)
    faint = shadow = None
    literal = settings.threshold is not None
    in_space = scene.background.mode == "space"
    if levels.clear and scene.background.mode != "scribbles":
        shadow = (
            learn_shadow(views, levels.threshold, size, tuning.shadows)
            if settings.remove_shadows and tuning.refinements.shadows
            else None
        )
        if shadow:
            views = [shadow.erased_from(view, levels.noise) for view in views]
            size = size_in([view.contrast for view in views], levels.threshold, tuning) or size
        if settings.faint_elements and tuning.refinements.faint and not literal:
            faint = learn_faint(views, levels, size, tuning.faint, smooth_ground=in_space)
    if settings.element_size:
        size = settings.element_size / scene.scale.step
    return OutlineRules(threshold, size, tuning, faint, shadow, literal)


@dataclass(frozen=True, eq=False)
class Packed:
    """Every connected piece keeps its shape, and the pieces keep their reading order."""

    whole: Array  # (h, w) uint8
    rows: Array  # those that are kept
    columns: Array

    @classmethod
    def of(cls, mask: Array) -> "Packed":
        return cls(mask, *_lines(mask))

    @cached_property
    def mask(self) -> Array:
        return self.alike(self.whole)

    def alike(self, other: Array) -> Array:
        """Another uint8 mask with the same lines left out."""
        sparse = len(self.rows) * len(self.columns) < other.size
        return _picked(other, self.rows, self.columns) if sparse else other

    def unpacked(self, masks: FrameMasks) -> FrameMasks:
        runs = masks.runs.copy()
        runs[:, 1], runs[:, 2] = self.rows[runs[:, 1]], self.columns[runs[:, 2]]
        return FrameMasks(self.whole.shape, masks.ids, runs)


@njit(cache=True, nogil=True)
def _lines(mask: Array) -> tuple[Array, Array]:
    rows, columns = np.zeros(mask.shape[0], np.uint8), np.zeros(mask.shape[1], np.uint8)
    for y in range(len(rows)):
        line, held = mask[y], np.uint8(0)
        for x in range(len(columns)):
            held = np.uint8(held | line[x])
            columns[x] |= line[x]
        rows[y] = held
    return _near(rows), _near(columns)


@njit(cache=True, nogil=True)
def _near(occupied: Array) -> Array:
    kept, count, first = np.empty(len(occupied), np.uint32), 0, 0
    for line in range(len(occupied)):
        if occupied[line]:
            stop = min(line + _MARGIN + 1, len(occupied))
            for near in range(max(first, line - _MARGIN), stop):
                kept[count], count = near, count + 1
            first = stop
    return kept[:count]


@njit(cache=True, nogil=True)
def _picked(mask: Array, rows: Array, columns: Array) -> Array:
    bounds = [n for n in range(len(columns) + 1) if n in (0, len(columns)) or columns[n] > columns[n - 1] + 1]
    picked = np.empty((len(rows), len(columns)), np.uint8)
    for y in range(len(rows)):
        for band in range(len(bounds) - 1):  # of neighbouring columns, which are copied many at a time
            first, stop = bounds[band], bounds[band + 1]
            source, target = mask[rows[y], columns[first] :], picked[y, first:stop]
            for x in range(len(target)):
                target[x] = source[x]
    return picked


def outline(view: Subtraction, rules: OutlineRules) -> tuple[FrameMasks, Array]:
    """The segments, and the blob of each. Blobs touch only where a deep neck parts two elements."""
    tuning = rules.tuning.outlines
    if rules.shadow:
        view = rules.shadow.erased_from(view, rules.least)
    mask, faint = above(view.contrast, rules.threshold), None
    if rules.faint:
        faint, _ = rules.faint.find(view, rules.threshold, rules.size)
        mask.ravel()[faint] = 1
    packed = Packed.of(mask)
    if not packed.mask.size:
        return FrameMasks.empty(mask.shape), np.empty(0, np.intp)
    seeds = above(view.contrast, rules.seed)
    if faint is not None:
        seeds.ravel()[faint] = 1
    mask = filled(packed.mask, rules.size, tuning) if rules.tuning.refinements.holes else packed.mask
    places, shape = np.flatnonzero(mask.view(bool)), mask.shape
    hills, expected = Watershed.of(places, depths(places, shape), shape), rules.size**2
    segments = hills.joined(tuning.segment_neck, margin=0.3, least_area=tuning.least_segment * expected)
    blobs = hills.joined(
        tuning.blob_neck, margin=0.5, least_area=tuning.least_parted * expected, start=segments
    )
    seeded = np.bincount(hills.of_pixel, packed.alike(seeds).ravel()[places])
    large = np.bincount(blobs, hills.areas, len(blobs)) >= max(tuning.speck * expected, 2)
    kept = large & (np.bincount(blobs, seeded, len(blobs)) > 0)
    hill = np.arange(len(blobs))
    blob = (np.cumsum(kept) - 1)[blobs[kept[blobs] & (segments == hill)]]
    return packed.unpacked(hills.masks(places, shape, np.where(kept[blobs], segments, -1))), blob
