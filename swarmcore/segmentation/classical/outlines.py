"""From a contrast picture to blobs and their low-level segments."""

import numpy as np

from swarmcore.masks import FrameMasks
from swarmcore.records import Array
from swarmcore.segmentation.classical.backgrounds import Subtraction
from swarmcore.segmentation.classical.images import above
from swarmcore.segmentation.classical.morphology import filled
from swarmcore.segmentation.classical.outline_rules import OutlineRules
from swarmcore.segmentation.classical.packing import Packed
from swarmcore.segmentation.classical.tuning import OUTLINES
from swarmcore.segmentation.classical.watershed import Watershed, depths


def outline(view: Subtraction, rules: OutlineRules) -> tuple[FrameMasks, Array]:
    """The segments, and the blob of each. Blobs touch only where a deep neck parts two elements."""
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
    mask = filled(packed.mask, rules.size) if rules.holes else packed.mask
    places, shape = np.flatnonzero(mask.view(bool)), mask.shape
    hills, expected = Watershed.of(places, depths(places, shape), shape), rules.size**2
    segments = hills.joined(OUTLINES.segment_neck, margin=0.3, least_area=OUTLINES.least_segment * expected)
    blobs = hills.joined(
        OUTLINES.blob_neck, margin=0.5, least_area=OUTLINES.least_parted * expected, start=segments
    )
    seeded = np.bincount(hills.of_pixel, packed.alike(seeds).ravel()[places])
    large = np.bincount(blobs, hills.areas, len(blobs)) >= max(OUTLINES.speck * expected, 2)
    kept = large & (np.bincount(blobs, seeded, len(blobs)) > 0)
    hill = np.arange(len(blobs))
    blob = (np.cumsum(kept) - 1)[blobs[kept[blobs] & (segments == hill)]]
    return packed.unpacked(hills.masks(places, shape, np.where(kept[blobs], segments, -1))), blob
