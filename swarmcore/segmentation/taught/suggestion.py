"""Which frame is most worth marking next."""

from collections.abc import Collection

import cv2
import numpy as np

from swarmcore.core.detections import Detector
from swarmcore.core.records import Array
from swarmcore.media import Footage
from swarmcore.runtime.control import Control

_CANDIDATES = 12  # frames: a second or two of looking
_THUMBNAIL = 96  # pixels across
_BASE_DOUBT = 0.1  # of a sure detection, so that a full frame goes before an empty one


def frame_to_mark(
    footage: Footage, span: range, detector: Detector, marked: Collection[int], control: Control
) -> int | None:
    """Of frames spread over the clip, the one with most unsure detections that is least like those marked."""
    spread = np.linspace(span[0], span[-1], _CANDIDATES).round().astype(int).tolist()
    candidates = sorted(set(spread) - set(marked))
    seen, worth = [_thumbnail(footage.frame(number)) for number in sorted(marked)], {}
    for done, number in enumerate(candidates):
        control.progress("Choosing a frame", done, len(candidates))
        image = footage.frame(number)
        found, thumbnail = detector.detect(number, image), _thumbnail(image)
        doubt = _BASE_DOUBT * (len(found.blobs) + 1) + (1 - np.abs(2 * found.scores - 1)).sum()
        novelty = min((np.sqrt(np.mean((thumbnail - other) ** 2)) for other in seen), default=1.0)
        worth[number] = doubt * novelty
    return max(worth, key=worth.__getitem__, default=None)


def _thumbnail(image: Array) -> Array:
    return cv2.resize(image.astype(np.float32), (_THUMBNAIL, _THUMBNAIL), interpolation=cv2.INTER_AREA)
