"""Masks for the frames in which a detector missed an element that it saw just before and just after."""

from bisect import bisect_left
from collections.abc import Callable

import cv2
import numpy as np

from swarmcore.masks import FrameMasks
from swarmcore.records import Array
from swarmcore.tracking.tuning import SCORES

_SIDES = ("left", "top", "right", "bottom")


def fill_gaps(frame: int, masks: Callable[[int], FrameMasks], gaps: Array, clock: Array) -> FrameMasks:
    """A frame's masks, with those that are missing by ``Labelling.gaps``."""
    first, stop = (bisect_left(gaps[:, 1], number) for number in (frame - SCORES.longest_fill, frame))
    found, missing = masks(frame), gaps[first:stop][gaps[first:stop, 2] > frame]
    if not len(missing):
        return found
    labels = found.to_labels()
    for element, before, after in missing.tolist():
        ends = [masks(number).only([element]) for number in (before, after)]
        if not all(map(len, ends)):
            continue
        share = (clock[frame] - clock[before]) / (clock[after] - clock[before])
        boxes = [[end.geometry[side][0] for side in _SIDES] for end in ends]
        left, top, right, bottom = np.floor(np.array([1 - share, share]) @ boxes + 0.5).astype(int)
        window = labels[top:bottom, left:right]
        nearer = ends[round(share)].crop(0)[0].view(np.uint8)
        drawn = cv2.resize(nearer, window.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT) > 0
        free = drawn & (window == 0)
        if free.sum() > SCORES.least_visible * drawn.sum():
            window[free] = element
            found = found.plus(FrameMasks.from_labels(free * element, found.shape, (top, left)))
    return found
