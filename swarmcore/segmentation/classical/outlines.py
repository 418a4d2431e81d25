"""From a contrast picture to blobs and their low-level segments."""

import numpy as np

from swarmcore.masks import FrameMasks
from swarmcore.records import Array
from swarmcore.segmentation.classical.backgrounds import Subtraction
from swarmcore.segmentation.classical.images import above
from swarmcore.segmentation.classical.morphology import filled
from swarmcore.segmentation.classical.outline_rules import OutlineRules
from swarmcore.segmentation.classical.tuning import OUTLINES
from swarmcore.segmentation.classical.watershed import Watershed, depths, masks_of


def outline(view: Subtraction, rules: OutlineRules) -> tuple[FrameMasks, Array]:
    """The segments, and the blob of each. Blobs touch only where a deep neck parts two elements."""
    if rules.shadow:
        view = rules.shadow.erased_from(view, rules.least)
    contrast, shape = view.contrast, view.contrast.shape
    mask, seeds = above(contrast, rules.threshold), above(contrast, rules.seed)
    if rules.faint:
        faint, _ = rules.faint.find(view, rules.threshold, rules.size)
        mask.ravel()[faint] = seeds.ravel()[faint] = 1
    if rules.holes:
        mask = filled(mask, rules.size)
    places = np.flatnonzero(mask.view(bool))
    if not len(places):
        return FrameMasks.empty(shape), np.empty(0, np.intp)
    hills, expected = Watershed.of(places, depths(places, shape), shape), rules.size**2
    segments = hills.joined(OUTLINES.segment_neck, margin=0.3, least_area=OUTLINES.least_segment * expected)
    blobs = hills.joined(
        OUTLINES.blob_neck, margin=0.5, least_area=OUTLINES.least_parted * expected, start=segments
    )
    seeded = np.bincount(hills.of_pixel, seeds.ravel()[places])
    large = np.bincount(blobs, hills.areas, len(blobs)) >= max(OUTLINES.speck * expected, 2)
    kept = large & (np.bincount(blobs, seeded, len(blobs)) > 0)
    runs, hill_of_run = hills.runs(places, shape[1])
    runs, hill_of_run = runs[kept[blobs[hill_of_run]]], hill_of_run[kept[blobs[hill_of_run]]]
    blob = np.unique(blobs[np.unique(segments[hill_of_run])], return_inverse=True)[1]
    return masks_of(runs, segments[hill_of_run], shape), blob
