"""Making masks whole where an element's markings match the ground."""

from collections.abc import Sequence

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.segmentation.classical.components import Components
from swarmcore.segmentation.classical.images import above, square
from swarmcore.segmentation.classical.thresholds import find_size, weighted_median
from swarmcore.segmentation.classical.tuning import OUTLINES


def filled(mask: Array, size: float) -> Array:
    """A uint8 mask with holes filled and hairline cracks closed. It may be changed."""
    if size >= OUTLINES.least_closed:
        mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, square(1))
    contours, links = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    parents = links[0, :, 3] if contours else np.empty(0, int)
    largest = OUTLINES.largest_single * size**2
    for index in np.flatnonzero(parents >= 0).tolist():
        hole, area = contours[index], cv2.contourArea(contours[index])
        # A hole in a crowd may be a gap between its members, but those have hollow sides.
        inside_one = OUTLINES.least_shaped < area < largest and area > OUTLINES.convex * cv2.contourArea(
            cv2.convexHull(hole)
        )
        if (
            inside_one
            or area < OUTLINES.speck * size**2
            or cv2.contourArea(contours[parents[index]]) < largest
        ):
            cv2.fillPoly(mask, [hole], 1)
    return mask


def size_in(contrasts: Sequence[Array], threshold: float) -> float | None:
    """The square root of a whole element's area."""
    masks = [above(contrast, threshold) for contrast in contrasts]
    if (hollow := _measure(masks)) is None:
        return None
    whole = _measure([filled(mask, hollow) for mask in masks])
    return whole if whole and whole >= OUTLINES.hollow * hollow else hollow


def _measure(masks: Sequence[Array]) -> float | None:
    found = [Components.of(mask, 0) for mask in masks]
    areas = np.concatenate([p.areas for p in found])
    single = areas < OUTLINES.crowd * masks[0].size
    if single.any() and not single.all():
        # A crowd whose members touch is one blob too, but unlike a large element it is not much stouter.
        girths = np.concatenate([p.girths for p in found])
        single |= girths > OUTLINES.stouter * weighted_median(girths[single], areas[single])
        if not single.all():  # and beside a crowd lie lesser ones
            single &= areas < OUTLINES.largest_single * weighted_median(areas[single], np.sqrt(areas[single]))
    single |= not single.any()
    return find_size(areas[single])
