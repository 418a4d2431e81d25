"""The empty scene: a median over time, in even light and cleared of the elements that rest in it."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.segmentation.classical.illumination import Illumination, find_darkness
from swarmcore.segmentation.classical.images import (
    colours_at,
    like,
    strongest,
)
from swarmcore.segmentation.classical.resting import MedianDifferences, StillComponents, without_ghosts
from swarmcore.segmentation.classical.tuning import THRESHOLDS
from swarmcore.segmentation.segmenter import Refinements

BOOST_UNIT = 64


@dataclass(frozen=True, eq=False)
class MedianBackground:
    picture: Array
    unrest: Array  # (h, w) contrast to discount round scenery that is nudged or badly aligned
    boost: Array | None  # (h, w) the contrast's factor in BOOST_UNITs, for ground that is like the elements
    lighting: Illumination | None
    spatial: bool  # most elements stay in place, and were told from the ground by contrast within the frame


def learn_median_background(
    pictures: Sequence[Array], steps: Refinements, allowed: Array | None = None, *, spatial: bool = True
) -> MedianBackground:
    """The background of aligned pictures. ``spatial=False`` takes it that most elements travel."""
    changes, darkness = MedianDifferences(pictures, allowed), find_darkness(pictures)
    lighting = _lighting(changes, darkness) if steps.illumination else None
    lights = [lighting.change(picture, changes.median) if lighting else None for picture in pictures]
    if sum(light is not None for light in lights) > len(pictures) / 8:
        relit = [light.undo(p) if light else p for p, light in zip(pictures, lights, strict=True)]
        changes = MedianDifferences(relit, allowed)
    still, movers = without_ghosts(changes)
    ground, unrest = still if steps.ghosts else changes.median, np.zeros(still.shape[:2], still.dtype)
    if steps.resting:
        things = StillComponents(changes.median, changes, movers)
        if spatial and (found := things.ground_if_most_rest()):
            ground, size = found
            lighting = lighting and Illumination(
                size, things.levels.threshold, changes.levels.noise / 2, darkness
            )
            return MedianBackground(ground, unrest, None, lighting, spatial=True)
        ground, unrest = StillComponents(ground, changes, movers).ground_among_movers()
    boost = _boost(changes, ground) if steps.contrast_boost else None
    return MedianBackground(ground, unrest, boost, lighting and _lighting(changes, darkness), spatial=False)


def _boost(changes: MedianDifferences, ground: Array) -> Array | None:
    """Makes up, as far as noise allows, for contrast lost on ground near the elements' own colour."""
    most = min(THRESHOLDS.most_boost, changes.levels.threshold / (1.5 * changes.levels.noise))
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


def _lighting(changes: MedianDifferences, darkness: float | None) -> Illumination:
    # Not a share of the threshold, which rises with the very changes that are to be corrected.
    return Illumination(
        changes.size, changes.levels.threshold, max(changes.levels.typical / 14, 2.0), darkness
    )
