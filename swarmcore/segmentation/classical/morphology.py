"""Making masks whole where an element's markings match the ground."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from swarmcore.records import Array
from swarmcore.segmentation.classical.components import Components
from swarmcore.segmentation.classical.images import above, disc, square
from swarmcore.segmentation.classical.thresholds import SizeModel, find_sizes, weighted_median

SPECK = 0.04  # of an element's area
_LARGEST_SINGLE = 2.5  # likewise
_CROWD = 0.1  # of the picture
_STOUTER = 4.0  # than the smaller blobs, in area over length of outline
_CONVEX = 0.9  # of the area of its hull
_LEAST_SHAPED = 25  # pixels: any smaller hole looks convex
_CRACKLESS_SIZE = 25  # in smaller elements, closing cracks would blur the shape
_WIDE_CRACKS = (0.15, 0.3)  # radii to try, in sizes of the pieces
_MOST_GROWTH = 2.2  # of the size: more means that elements were joined, not pieces
_MOST_LEFT = 0.75  # of the blobs: more means that only a few neighbours were joined
_HOLLOW = 1.05  # growth in size, by filling, that shows the holes to be the elements' own
_EVEN = 0.65  # with this share of the foreground in blobs of the usual size, elements are whole already
_CLEAR_GAIN = 0.2  # in that share


def filled(mask: Array, size: float, crack: int = 0) -> Array:
    """A uint8 mask with holes filled and cracks closed, up to a radius of ``crack``. It may be changed."""
    if crack or size >= _CRACKLESS_SIZE:
        mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, disc(crack) if crack > 1 else square(1))
    contours, links = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    parents = links[0, :, 3] if contours else np.empty(0, int)
    largest = _LARGEST_SINGLE * size**2
    for index in np.flatnonzero(parents >= 0).tolist():
        hole, area = contours[index], cv2.contourArea(contours[index])
        # A hole in a crowd may be a gap between its members, but those have hollow sides.
        inside_one = _LEAST_SHAPED < area < largest and area > _CONVEX * cv2.contourArea(cv2.convexHull(hole))
        if inside_one or area < SPECK * size**2 or cv2.contourArea(contours[parents[index]]) < largest:
            cv2.fillPoly(mask, [hole], 1)
    return mask


def sizes_in(contrasts: Sequence[Array], threshold: float) -> SizeModel | None:
    """The size of a whole element, and how wide the cracks are that cut elements into pieces."""
    masks = [above(contrast, threshold) for contrast in contrasts]
    pieces, *_ = _measure(masks)
    if pieces is None:
        return None
    best, evenness, count = _measure([filled(mask.copy(), pieces.typical) for mask in masks])
    if best and best.typical < _HOLLOW * pieces.typical:
        best = pieces
    to_beat = evenness + _CLEAR_GAIN
    cracks = {round(share * pieces.typical) for share in _WIDE_CRACKS} - {0} if evenness < _EVEN else set()
    for crack in sorted(cracks):
        sizes, evenness, fewer = _measure([filled(mask, pieces.typical, crack) for mask in masks])
        mended = evenness > to_beat and fewer < _MOST_LEFT * count
        if mended and sizes and sizes.typical < _MOST_GROWTH * pieces.typical:
            best, to_beat = replace(sizes, crack=crack), evenness + _CLEAR_GAIN / 4
    return best


def _measure(masks: Sequence[Array]) -> tuple[SizeModel | None, float, int]:
    """The blobs' sizes, the share of their area in those of about the usual size, and their number."""
    found = [Components.of(mask, 0) for mask in masks]
    areas, rows = np.concatenate([p.areas for p in found]), np.concatenate([p.rows for p in found])
    single = areas < _CROWD * masks[0].size
    if single.any() and not single.all():
        # A crowd whose members touch is one blob too, but unlike a large element it is not much stouter.
        girths = np.concatenate([p.girths for p in found])
        single |= girths > _STOUTER * weighted_median(girths[single], areas[single])
        if not single.all():  # and beside a crowd lie lesser ones
            single &= areas < _LARGEST_SINGLE * weighted_median(areas[single], np.sqrt(areas[single]))
    single |= not single.any()
    if (sizes := find_sizes(areas[single], rows[single])) is None:
        return None, 0.0, 0
    usual = np.abs(np.log(areas / sizes.at(rows) ** 2)) < np.log(1.5)
    return sizes, float(areas[usual].sum() / areas.sum()), len(areas)
