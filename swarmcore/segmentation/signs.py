"""How an analysis's final masks stand against the picture, for the verdict in ``quality``."""

from collections.abc import Callable

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.segmentation.classical.choice import survey_of
from swarmcore.segmentation.classical.plausibility import plausibility
from swarmcore.segmentation.segmenter import Hints, Segmenter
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
    if segmenter.camera() is not None:  # change in the picture then says nothing of the elements
        signs = {name: value for name, value in signs.items() if name not in _OF_MOTION}
    return signs and signs | {"plausibility": plausibility(signs)}
