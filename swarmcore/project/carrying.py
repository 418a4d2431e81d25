"""Following hand-corrected masks into the next frames."""

from collections.abc import Callable

import cv2
import numpy as np

from swarmcore.control import Control
from swarmcore.masks import FrameMasks
from swarmcore.media import Footage
from swarmcore.project.retouch import shifted, spread
from swarmcore.records import Array

LOST = 0.5  # correlation with the frame before, under which an element is out of sight
AGREED = 0.85  # intersection over union
AREA_SLACK = 0.15  # a found outline this close in area is trusted over a rigidly moved one
SHARED_AREA_SLACK = 0.4  # the same for elements that overlap, whose joint area changes fast


def carry(
    footage: Footage,
    found: Callable[[int], FrameMasks],
    start: int,
    stop: int,
    elements: list[int],
    control: Control,
) -> tuple[list[FrameMasks], dict[int, int]]:
    """The elements' masks for the frames after ``start``, and which found element each continues as.

    The second is empty if the elements were lost, or the footage ended, before they agreed.
    """
    current, carried = found(start).only(elements), list[FrameMasks]()
    before = _grey(footage.frame(start))
    for number in range(start + 1, stop):
        control.progress("Carrying forward", number - start, stop - start)
        image, present = _grey(footage.frame(number)), found(number)
        moved = np.zeros(footage.shape, np.int32)
        for slot, element in enumerate(current.ids.tolist()):
            step = _step(before, image, current.geometry[slot])
            if step is None:
                return carried, {}
            moved[shifted(current.only([element]), *step)] = element
        current = FrameMasks.from_labels(_snapped(moved, present, len(elements)))
        if len(current) < len(elements):
            break
        if successors := _agreement(current, present):
            return carried, successors
        carried.append(current)
        before = image
    return carried, {}


def _grey(image: Array) -> Array:
    values = image.astype(np.float32)
    return cv2.cvtColor(values, cv2.COLOR_RGB2GRAY) if values.ndim == 3 else values


def _step(before: Array, after: Array, place: Array) -> tuple[int, int] | None:
    """How far the element's box has moved, by template matching; None if it cannot be found."""
    left, top, right, bottom = (int(place[side]) for side in ("left", "top", "right", "bottom"))
    reach = max(right - left, bottom - top, 8)
    left, top = max(left - 2, 0), max(top - 2, 0)
    template = before[top : bottom + 2, left : right + 2]
    if template.min() == template.max():
        return None
    x0, y0 = max(left - reach, 0), max(top - reach, 0)
    area = after[y0 : bottom + 2 + reach, x0 : right + 2 + reach]
    scores = cv2.matchTemplate(area - template.mean(), template - template.mean(), cv2.TM_CCOEFF_NORMED)
    rows, columns = np.indices(scores.shape)
    # Neighbours look alike, so of two equal matches the nearer wins.
    best = np.argmax(scores - 0.2 * np.hypot(columns + x0 - left, rows + y0 - top) / reach)
    if scores.flat[best] < LOST:
        return None
    return int(columns.flat[best] + x0 - left), int(rows.flat[best] + y0 - top)


def _snapped(moved: Array, present: FrameMasks, count: int) -> Array:
    """The found pixels beneath the moved masks, shared among them, if those are about as large."""
    slots, places = present.pixels()
    beneath = np.bincount(slots, moved.ravel()[places] > 0, len(present)) >= 0.4 * present.geometry["area"]
    outline = np.zeros(moved.shape, bool)
    outline.ravel()[places[beneath[slots]]] = True
    slack = SHARED_AREA_SLACK if max(count, beneath.sum()) > 1 else AREA_SLACK
    area = np.count_nonzero(moved)
    return spread(outline, moved) if area and abs(outline.sum() / area - 1) <= slack else moved


def _agreement(current: FrameMasks, present: FrameMasks) -> dict[int, int]:
    pairs = current.counterparts(present, AGREED)
    return pairs if len(pairs) == len(current) else {}
