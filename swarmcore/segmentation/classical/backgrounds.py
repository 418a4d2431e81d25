"""What a frame would show without its elements: from a median over time, or from itself alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.segmentation.classical.illumination import Illumination, find_darkness
from swarmcore.segmentation.classical.images import (
    colours_at,
    difference,
    excess,
    like,
    spatial_background,
    strongest,
)
from swarmcore.segmentation.classical.still_elements import MedianDifferences, empty_scene
from swarmcore.segmentation.tuning import Tuning

BOOST_UNIT = 64


@dataclass(frozen=True, eq=False)
class MedianBackground:
    picture: Array
    unrest: Array  # (h, w) contrast to discount round scenery that is nudged or badly aligned
    boost: Array | None  # (h, w) the contrast's factor in BOOST_UNITs, for ground that is like the elements
    lighting: Illumination | None
    spatial: bool  # most elements stay in place, and were told from the ground by contrast within the frame


def learn_median_background(
    pictures: Sequence[Array], tuning: Tuning, allowed: Array | None = None, *, spatial: bool = True
) -> MedianBackground:
    """The background of aligned pictures. ``spatial=False`` takes it that most elements travel."""
    changes, darkness = (
        MedianDifferences(pictures, allowed, tuning),
        find_darkness(pictures, tuning.illumination),
    )
    lighting = _lighting(changes, darkness) if tuning.refinements.illumination else None
    lights = [lighting.change(picture, changes.median) if lighting else None for picture in pictures]
    if sum(light is not None for light in lights) > len(pictures) / 8:
        relit = [light.undo(p) if light else p for p, light in zip(pictures, lights, strict=True)]
        changes = MedianDifferences(relit, allowed, tuning)
    scene = empty_scene(changes, spatial)
    if scene.most_rest:
        size, threshold = scene.most_rest
        lighting = lighting and replace(
            lighting, size=size, threshold=threshold, tolerance=changes.levels.noise / 2
        )
        return MedianBackground(scene.ground, scene.unrest, None, lighting, spatial=True)
    boost = _boost(changes, scene.ground) if tuning.refinements.contrast_boost else None
    return MedianBackground(
        scene.ground, scene.unrest, boost, lighting and _lighting(changes, darkness), spatial=False
    )


def _boost(changes: MedianDifferences, ground: Array) -> Array | None:
    """Makes up, as far as noise allows, for contrast lost on ground near the elements' own colour."""
    most = min(changes.tuning.thresholds.most_boost, changes.levels.threshold / (1.5 * changes.levels.noise))
    if most < 1.1:
        return None
    places = [patches.places[::7] for patches in changes.patches]
    colour = np.median(np.concatenate([*map(colours_at, changes.pictures, places)]), axis=0)
    scalar = np.pad(colour.astype(float), (0, 4 - len(colour)))  # as OpenCV takes a colour
    expected = strongest(cv2.absdiff(cv2.blur(ground, (5, 5)), scalar)) + np.float32(1)
    usual = np.median(expected.ravel()[np.concatenate(places)])
    if usual < 0.6 * changes.levels.typical:  # the elements have no one colour
        return None
    boost = np.clip(0.9 * usual / expected, 1, most)
    return like(boost * BOOST_UNIT, ground) if np.mean(boost > 1.2) > 0.01 else None


def _lighting(changes: MedianDifferences, darkness: float | None) -> Illumination:
    # Not a share of the threshold, which rises with the very changes that are to be corrected.
    tolerance = max(changes.levels.typical / 14, 2.0)
    return Illumination(
        changes.size, changes.levels.threshold, tolerance, darkness, changes.tuning.illumination
    )


@dataclass(frozen=True, eq=False)
class Subtraction:
    """A working picture set against its background."""

    picture: Array
    ground: Array
    contrast: Array  # (h, w), in the picture's type


class BackgroundModel(Protocol):
    """Any thread may call any method."""

    @property
    def mode(self) -> str:
        """The value of the ``foreground`` setting that this stands for."""

    def view(self, number: int, picture: Array) -> Subtraction: ...

    def motions(self) -> Array | None:
        """As ``Segmenter.camera``."""


def compare(picture: Array, background: MedianBackground) -> Subtraction:
    """The contrast with a background, allowing for a change of light and for restless scenery."""
    light = background.lighting and background.lighting.change(picture, background.picture)
    ground = light.apply(background.picture) if light else background.picture
    contrast = difference(picture, ground)
    if light and background.lighting and abs(light.gain - 1) > 0.1:
        # A fade weakens the elements but not the noise, which must stay under the threshold.
        noise = 3 * float(np.median(contrast[::8, ::8])) + 1
        contrast = cv2.multiply(
            contrast, min(1 / light.gain, max(1.0, background.lighting.threshold / noise))
        )
    contrast = excess(contrast, background.unrest)
    if background.boost is not None:
        contrast = cv2.multiply(contrast, background.boost, scale=1 / BOOST_UNIT)
    return Subtraction(picture, ground, contrast)


@dataclass(frozen=True, eq=False)
class FixedBackground:
    background: MedianBackground

    @property
    def mode(self) -> str:
        return "space" if self.background.spatial else "time"

    def view(self, number: int, picture: Array) -> Subtraction:
        return compare(picture, self.background)

    def motions(self) -> None:
        return None


@dataclass(frozen=True)
class SpatialBackground:
    """Each frame against its own smooth backdrop, whatever the other frames show."""

    window: float
    tuning: Tuning
    mode = "space"

    def view(self, number: int, picture: Array) -> Subtraction:
        ground = spatial_background(picture, self.window, self.tuning)
        return Subtraction(picture, ground, difference(picture, ground))

    def motions(self) -> None:
        return None
