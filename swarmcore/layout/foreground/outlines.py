"""From a contrast picture to blobs and their low-level segments."""

import cv2
import numpy as np

from swarmcore.layout.foreground.backgrounds import View
from swarmcore.layout.foreground.pictures import above, shading, square
from swarmcore.layout.foreground.rules import Rules
from swarmcore.layout.foreground.watershed import Hills, depths, masks_of
from swarmcore.masks import FrameMasks
from swarmcore.records import Array

_SPECK = 0.04  # of an element's area
_SEG_DIP, _SEG_AREA, _BLOB_DIP, _BLOB_AREA, _SHADE = 0.85, 0.08, 0.8, 0.55, 1.0
_CLOSE = 25


def outline(view: View, rules: Rules) -> tuple[FrameMasks, FrameMasks]:
    """Blobs, and the segments that tile them. Blobs touch only where a deep neck parts two elements."""
    if rules.shadow:
        view = rules.shadow.erased_from(view, rules.least)
    contrast, shape = view.contrast, view.contrast.shape
    mask, seeds = above(contrast, rules.threshold), above(contrast, rules.seed)
    if rules.faint:
        faint, _ = rules.faint.find(view, rules.threshold, rules.sizes)
        mask.ravel()[faint] = seeds.ravel()[faint] = 1
    places = np.flatnonzero(_solid(mask, rules.sizes.typical).view(bool))
    if not len(places):
        return FrameMasks.empty(shape), FrameMasks.empty(shape)
    relief = depths(places, shape)
    if rules.shaded:
        relief *= shading(contrast, rules.sizes.typical).ravel()[places]
    hills = Hills.of(places, relief, shape)
    rows = np.bincount(hills.of_pixel, places // shape[1]) / hills.areas
    expected = rules.sizes.at(rows) ** 2
    segments = hills.joined(_SEG_DIP, margin=0.3, least_area=_SEG_AREA * expected)
    blobs = hills.joined(_BLOB_DIP, margin=0.5, least_area=(0.3 if rules.shaded else _BLOB_AREA) * expected, start=segments)
    blob_of = blobs[hills.of_pixel]
    large = np.bincount(blobs, hills.areas, len(blobs)) >= np.maximum(_SPECK * expected, 2)
    kept = (large & (np.bincount(blob_of[seeds.ravel()[places] > 0], minlength=len(blobs)) > 0))[blob_of]
    places = places[kept]
    return masks_of(places, blob_of[kept], shape), masks_of(places, segments[hills.of_pixel[kept]], shape)


def _solid(mask: Array, size: float) -> Array:
    """The mask with cracks closed and holes filled, where an element's markings happen to match the ground."""
    if size >= _CLOSE:
        mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, square(1))
    contours, links = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    if contours:
        inner = (contours[n] for n in np.flatnonzero(links[0, :, 3] >= 0))
        for hole in inner:
            if cv2.contourArea(hole) < 0.8 * size**2:
                cv2.fillPoly(mask, [hole], 1)
    return mask
