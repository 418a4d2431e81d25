"""How an analysis's final masks stand against the picture, for the verdict in ``quality``."""

import math
from collections.abc import Callable, Sequence

import cv2
import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Region
from swarmcore.core.regions import allowed_pixels
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.segmentation.classical.choice import survey_of
from swarmcore.segmentation.classical.components import Components
from swarmcore.segmentation.classical.images import disc, grey, shrink
from swarmcore.segmentation.classical.plausibility import plausibility
from swarmcore.segmentation.segmenter import Hints, Segmenter
from swarmcore.segmentation.tuning import SignsTuning
from swarmcore.settings import Settings

_OF_MOTION = ("coverage", "faint_coverage", "liveliness", "area")
_UNSURE = (0.3, 0.7)  # scores


def picture_signs(
    footage: Footage,
    settings: Settings,
    hints: Hints,
    segmenter: Segmenter,
    masks_of: Callable[[int], FrameMasks],
    control: Control,
) -> dict[str, float]:
    if min(footage.shape) < 8:
        return {}
    excerpts = survey_of(footage, settings, hints, control).excerpts
    if segmenter.estimates.get("foreground") == "taught":
        # The user has said what an element looks like, so only whether that was learned is left to ask.
        scores = np.concatenate([segmenter.detect(n, excerpts.images[n]).scores for n in excerpts.middles])
        scores = scores[scores > _UNSURE[0]]
        return {"hesitation": float(np.sum(scores < _UNSURE[1]) / (len(scores) + 3))}
    signs = excerpts.signs(masks_of)
    if segmenter.camera() is None and signs:
        frames = [(excerpts.images[number], masks_of(number)) for number in excerpts.middles]
        signs["unmasked"] = unmasked_share(frames, hints.regions, hints.tuning.signs)
    elif signs:  # change in the picture then says nothing of the elements
        signs = {name: value for name, value in signs.items() if name not in _OF_MOTION}
    return signs and signs | {"plausibility": plausibility(signs)}


def unmasked_share(
    frames: Sequence[tuple[Array, FrameMasks]], regions: Sequence[Region], tuning: SignsTuning
) -> float:
    """Of the things that look like elements in some frames from all over a clip, the share with no mask.

    Such a thing has the masks' brightness, size and build, and stirs between the frames, as a resting animal
    does and a stone does not. It is 0 where brightness does not set the elements apart.
    """
    areas = np.concatenate([masks.geometry["area"] for _, masks in frames])
    if not len(areas) or (size := float(np.sqrt(np.median(areas)))) < tuning.least_size:
        return 0.0
    affordable = max(math.sqrt(tuning.most_pixels / math.prod(frames[0][1].shape)), tuning.least_size / size)
    zoom = min(1, tuning.working_size / size, affordable)
    size, shape = size * zoom, [max(1, round(side * zoom)) for side in frames[0][1].shape]

    def reduced(picture: Array) -> Array:
        values = np.nan_to_num(picture) if picture.dtype.kind == "f" else picture
        halved = shrink(values, 2) if zoom <= 0.5 and values.dtype == np.uint8 else values  # far quicker
        return cv2.resize(halved.astype(np.float32), shape[::-1], interpolation=cv2.INTER_AREA)

    light = np.array([cv2.GaussianBlur(grey(reduced(image)), (0, 0), 0.8) for image, _ in frames])
    inside = np.array([reduced((masks.to_labels() > 0) * np.uint8(200)) > 100 for _, masks in frames])
    near, far = (
        np.array([cv2.dilate(each.view(np.uint8), disc(size / n)) > 0 for each in inside]) for n in (8, 3)
    )
    if not (ring := far & ~near).any() or not (step := np.median(light[inside]) - np.median(light[ring])):
        return 0.0
    light = (light - np.median(light[ring])) / step  # 1 in an element, and 0 beside it
    if np.mean(light[inside] > 0.5) - np.mean(light[ring] > 0.5) < tuning.least_separation:
        return 0.0
    allowed = allowed_pixels(regions, frames[0][1].shape)
    free = ~near & (allowed is None or reduced(allowed > 0) > 0.5)
    brightest, count = max(np.percentile(light[inside], 90), 1.2), 0
    most, least = (
        light.max(axis=0, where=free, initial=-np.inf),
        light.min(axis=0, where=free, initial=np.inf),
    )
    for own, open_ground in zip(light, free, strict=True):
        alike = ((own > 0.45) & (own < brightest) & open_ground).view(np.uint8)
        things = Components.of(cv2.morphologyEx(alike, cv2.MORPH_OPEN, disc(size / 6)), 0)
        stirring = things.mean(np.maximum(most - own, own - least) > tuning.stir) > tuning.stirring
        sized = (things.areas > tuning.areas[0] * size**2) & (things.areas < tuning.areas[1] * size**2)
        count += int(np.sum(stirring & sized & (things.girths > tuning.least_girth * np.sqrt(things.areas))))
    return count / (count + len(areas) + 5)
