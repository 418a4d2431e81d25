"""The empty scene: a median over time, in even light and cleared of the elements that rest in it."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from swarmcore.records import Array
from swarmcore.segmentation.classical.changes import Changes
from swarmcore.segmentation.classical.ghosts import without_ghosts
from swarmcore.segmentation.classical.light import Lighting, find_darkness
from swarmcore.segmentation.classical.pictures import (
    above,
    colours_at,
    difference,
    like,
    median_of,
    square,
    strongest,
)
from swarmcore.segmentation.classical.resting import StillThings

BOOST_UNIT = 64
_MOST_BOOST = 2.0


@dataclass(frozen=True, eq=False)
class Plate:
    picture: Array
    unrest: Array  # (h, w) contrast to discount where the scenery itself stirs, as leaves and water do
    boost: Array | None  # (h, w) the contrast's factor in BOOST_UNITs, for ground that is like the elements
    lighting: Lighting
    spatial: bool  # most elements stay in place, and were told from the ground by contrast within the frame


def learn_plate(pictures: Sequence[Array], allowed: Array | None = None, *, spatial: bool = True) -> Plate:
    """The background of aligned pictures. ``spatial=False`` takes it that most elements travel."""
    changes, darkness = Changes(pictures, allowed), find_darkness(pictures)
    lights = [_lighting(changes, darkness).change(picture, changes.median) for picture in pictures]
    if sum(light is not None for light in lights) > len(pictures) / 8:
        relit = [light.undo(p) if light else p for p, light in zip(pictures, lights, strict=True)]
        changes = Changes(relit, allowed)
    still, movers = without_ghosts(changes)
    things = StillThings(changes.median, changes, movers)
    if spatial and (found := things.ground_if_most_rest()):
        ground, size = found
        lighting = Lighting(size, things.levels.threshold, changes.levels.noise / 2, darkness)
        return Plate(ground, np.zeros(ground.shape[:2], ground.dtype), None, lighting, spatial=True)
    ground, nudged = StillThings(still, changes, movers).ground_among_movers()
    unrest = cv2.max(_unrest(changes, ground), nudged)
    return Plate(ground, unrest, _boost(changes, ground), _lighting(changes, darkness), spatial=False)


def _boost(changes: Changes, ground: Array) -> Array | None:
    """Makes up, as far as noise allows, for contrast lost on ground near the elements' own colour."""
    most = min(_MOST_BOOST, changes.levels.threshold / (1.5 * changes.levels.noise))
    if most < 1.1:
        return None
    places = [patches.places[::7] for patches in changes.patches]
    colour = np.median(np.concatenate([*map(colours_at, changes.pictures, places)]), axis=0)
    expected = strongest(np.abs(cv2.blur(ground, (5, 5)) - colour)) + 1
    usual = np.median(expected.ravel()[np.concatenate(places)])
    if usual < 0.6 * changes.levels.typical:  # the elements have no one colour
        return None
    boost = np.clip(0.9 * usual / expected, 1, most)
    return like(boost * BOOST_UNIT, ground) if np.mean(boost > 1.2) > 0.01 else None


def _lighting(changes: Changes, darkness: float | None) -> Lighting:
    # Not a share of the threshold, which rises with the very changes that are to be corrected.
    return Lighting(changes.size, changes.levels.threshold, max(changes.levels.typical / 14, 2.0), darkness)


def _unrest(changes: Changes, ground: Array) -> Array:
    """By how much each pixel's usual contrast, elements aside, passes the noise."""
    clutter = [
        contrast * (1 - patches.paint(patches.areas > changes.least_area, grow=2))
        for contrast, patches in zip(changes.contrasts, changes.patches, strict=True)
    ]
    unrest = np.maximum(2.5 * median_of(clutter).astype(np.float32) - changes.levels.noise, 0)
    mended = above(difference(ground, changes.median), changes.levels.noise)
    return like(unrest * (1 - cv2.dilate(mended, square(changes.size / 3))), ground)
