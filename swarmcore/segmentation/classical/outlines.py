"""From a contrast picture to blobs and their low-level segments."""

import numpy as np

from swarmcore.masks import FrameMasks
from swarmcore.records import Array
from swarmcore.segmentation.classical.backgrounds import Subtraction
from swarmcore.segmentation.classical.images import above, shading
from swarmcore.segmentation.classical.morphology import SPECK, filled
from swarmcore.segmentation.classical.outline_rules import OutlineRules
from swarmcore.segmentation.classical.watershed import Watershed, depths, masks_of

# Areas, as a share of an element's.
_LEAST_SEGMENT = 0.08
_LEAST_PARTED = 0.55  # over a half, so that one element with a waist stays whole
_LEAST_PARTED_IF_EVEN = 0.3  # cells have no waist, and are small when they have just divided
_SEGMENT_NECK, _BLOB_NECK = 0.85, 0.8  # widths, as a share of the thinner side's


def outline(view: Subtraction, rules: OutlineRules) -> tuple[FrameMasks, Array]:
    """The segments, and the blob of each. Blobs touch only where a deep neck parts two elements."""
    if rules.shadow:
        view = rules.shadow.erased_from(view, rules.least)
    contrast, shape = view.contrast, view.contrast.shape
    mask, seeds = above(contrast, rules.threshold), above(contrast, rules.seed)
    if rules.faint:
        faint, _ = rules.faint.find(view, rules.threshold, rules.sizes)
        mask.ravel()[faint] = seeds.ravel()[faint] = 1
    if rules.holes:
        mask = filled(mask, rules.sizes.typical, rules.sizes.crack)
    places = np.flatnonzero(mask.view(bool))
    if not len(places):
        return FrameMasks.empty(shape), np.empty(0, np.intp)
    relief = depths(places, shape)
    if rules.shaded:
        relief *= shading(contrast, rules.sizes.typical).ravel()[places]
    hills = Watershed.of(places, relief, shape)
    expected = rules.sizes.at(places[hills.summits] // shape[1]) ** 2
    segments = hills.joined(_SEGMENT_NECK, margin=0.3, least_area=_LEAST_SEGMENT * expected)
    parted = _LEAST_PARTED_IF_EVEN if rules.shaded else _LEAST_PARTED
    blobs = hills.joined(_BLOB_NECK, margin=0.5, least_area=parted * expected, start=segments)
    seeded = np.bincount(hills.of_pixel, seeds.ravel()[places])
    large = np.bincount(blobs, hills.areas, len(blobs)) >= np.maximum(SPECK * expected, 2)
    kept = large & (np.bincount(blobs, seeded, len(blobs)) > 0)
    runs, hill_of_run = hills.runs(places, shape[1])
    runs, hill_of_run = runs[kept[blobs[hill_of_run]]], hill_of_run[kept[blobs[hill_of_run]]]
    blob = np.unique(blobs[np.unique(segments[hill_of_run])], return_inverse=True)[1]
    return masks_of(runs, segments[hill_of_run], shape), blob
