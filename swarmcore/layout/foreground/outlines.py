"""From a contrast picture to blobs and their low-level segments."""

import cv2
import numpy as np

from swarmcore.layout.foreground.backgrounds import View
from swarmcore.layout.foreground.pictures import above, square
from swarmcore.layout.foreground.rules import Rules
from swarmcore.layout.foreground.watershed import Hills, depths, masks_of
from swarmcore.masks import FrameMasks
from swarmcore.records import Array

_SPECK = 0.04  # of an element's area
_SEG_DIP, _SEG_AREA, _BLOB_DIP, _BLOB_AREA, _SHADE = 0.85, 0.08, 0.6, 0.35, 1.0
_CLOSE = 25


def outline(view: View, rules: Rules) -> tuple[FrameMasks, FrameMasks]:
    """Blobs, and the segments that tile them. Blobs touch only where a deep neck parts two elements."""
    if rules.shadow:
        view = rules.shadow.erased_from(view, rules.least)
    contrast, shape = view.contrast, view.contrast.shape
    mask = above(contrast, rules.threshold)
    if rules.faint:
        mask.ravel()[rules.faint.places(view, rules.threshold, rules.sizes)] = 1
    places = np.flatnonzero(_solid(mask, rules.sizes.typical).view(bool))
    if not len(places):
        return FrameMasks.empty(shape), FrameMasks.empty(shape)
    values, relief = contrast.ravel()[places], depths(places, shape)
    if rules.shaded:
        relief *= _shading(contrast, places, rules.sizes.typical)
    hills = Hills.of(places, relief, shape)
    rows = np.bincount(hills.of_pixel, places // shape[1]) / hills.areas
    expected = rules.sizes.at(rows) ** 2
    segments = hills.joined(_SEG_DIP, margin=0.3, least_area=_SEG_AREA * expected)
    blobs = hills.joined(_BLOB_DIP, margin=0.5, least_area=_BLOB_AREA * expected, start=segments)
    blob_of = blobs[hills.of_pixel]
    large = np.bincount(blobs, hills.areas, len(blobs)) >= np.maximum(_SPECK * expected, 2)
    kept = (large & (np.bincount(blob_of[values > rules.seed], minlength=len(blobs)) > 0))[blob_of]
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


def _shading(contrast: Array, places: Array, size: float) -> Array:
    """(pixels,) from 0 to 1: low in a valley of the contrast that is narrower than an element."""
    bridged = cv2.morphologyEx(contrast, cv2.MORPH_CLOSE, square(max(1, size / 6))).ravel()[places]
    return ((contrast.ravel()[places] + np.float32(1)) / (bridged + np.float32(1))).clip(0, 1) ** _SHADE
