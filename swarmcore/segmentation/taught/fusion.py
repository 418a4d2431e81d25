"""The network says which elements there are. Where classical masks agree, they may outline them better.

The network works on a reduced picture, so its outlines are blobby, and it can cut one body in two.
"""

from collections.abc import Iterable

import cv2
import numpy as np

from swarmcore.core.detections import Detections
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.segmentation.classical.images import edge_strength, grey
from swarmcore.segmentation.tuning import TeachingTuning


def agreeing(
    taught: Detections, blobs: FrameMasks, size: float, tuning: TeachingTuning
) -> dict[int, list[int]]:
    """By a blob's id, the slots of the taught masks that are the same element, the surest first.

    There are several where the network has cut up a blob that is too small to hold two.
    """
    masks, (slots, places) = taught.segments, taught.segments.pixels()
    count, under = len(masks), blobs.to_labels().ravel()[places].astype(np.int64)
    keys, shared = np.unique(under * count + slots, return_counts=True)
    areas, blob_areas = masks.visible_areas, dict(zip(blobs.ids.tolist(), blobs.visible_areas, strict=True))
    members: dict[int, dict[int, int]] = {}
    for key, pixels in zip(keys.tolist(), shared.tolist(), strict=True):
        blob, slot = divmod(key, count)
        if blob and pixels > tuning.within_blob * areas[slot]:
            members.setdefault(blob, {})[slot] = pixels
    pairs = {}
    for blob, inside in members.items():
        both, own = sum(inside.values()), sorted(inside, key=lambda slot: -taught.scores[slot])
        alike = both > tuning.same_element * (blob_areas[blob] + areas[own].sum() - both)
        if alike and (len(own) == 1 or blob_areas[blob] < tuning.one_element * size**2):
            pairs[blob] = own
    return pairs


def fused(taught: Detections, blobs: FrameMasks, size: float, tuning: TeachingTuning) -> Detections:
    """The taught detections, each with the outline of the blob that agrees with it, if there is one."""
    if not (pairs := agreeing(taught, blobs, size, tuning)):
        return taught
    masks = taught.segments.with_ids(np.arange(1, len(taught.segments) + 1))
    labels = masks.without([slot + 1 for own in pairs.values() for slot in own]).to_labels()
    chosen = blobs.only(pairs)
    slots, places = chosen.pixels()
    owners, free = np.array([pairs[blob][0] + 1 for blob in chosen.ids.tolist()]), labels.ravel()[places] == 0
    labels.ravel()[places[free]] = owners[slots[free]]
    masks = FrameMasks.from_labels(labels)
    return Detections.of(masks, taught.scores[masks.ids - 1])


def blobs_fit_better(
    frames: Iterable[tuple[Array, Detections, FrameMasks]], size: float, tuning: TeachingTuning
) -> bool:
    """Whether, in pictures with both, agreeing blobs are common and their outlines lie on stronger edges."""
    ratios, count = [], 0
    for image, taught, blobs in frames:
        edges = edge_strength(cv2.GaussianBlur(grey(np.nan_to_num(image.astype(np.float32))), (0, 0), 1))
        own, theirs = _rim_means(taught.segments, edges), _rim_means(blobs, edges)
        pairs = agreeing(taught, blobs, size, tuning)
        ratios += [theirs[blobs.slot(blob)] / (own[slots[0]] + 1e-9) for blob, slots in pairs.items()]
        count += int(np.sum(taught.scores >= 0.5))
    return len(ratios) > tuning.least_agreeing * count and bool(np.median(ratios) > tuning.sharper)


def _rim_means(masks: FrameMasks, edges: Array) -> Array:
    """(masks,) along the pixels on either side of each outline."""
    labels, cross = (
        masks.with_ids(np.arange(1, len(masks) + 1)).to_labels().astype(np.float32),
        np.ones((3, 3)),
    )
    owner = cv2.dilate(labels, cross)
    rim = owner != cv2.erode(labels, cross)
    sums, counts = (np.bincount(owner[rim].astype(int), w, len(masks) + 1) for w in (edges[rim], None))
    return (sums / np.maximum(counts, 1))[1:]
