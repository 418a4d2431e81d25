"""The geometry of examples. Light to load, since the window draws with it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Example

Box = tuple[float, float, float, float]  # left, top, right, bottom


def boxed(frame: int, kind: str, box: Box) -> Example:
    left, top, right, bottom = map(float, box)
    return Example(frame, kind, (left + right) / 2, (top + bottom) / 2, right - left, bottom - top)


def box_of(example: Example) -> Box:
    x, y = example.width / 2, example.height / 2
    return example.x - x, example.y - y, example.x + x, example.y + y


def covers(example: Example, x: float, y: float) -> bool:
    left, top, right, bottom = box_of(example)
    return left <= x <= right and top <= y <= bottom


def implied_areas(examples: Sequence[Example]) -> list[Example]:
    """For each frame with elements marked and no area: the box round its marks, with half a mark to spare."""
    areas = []
    for frame in sorted(
        {e.frame for e in examples if e.is_element} - {e.frame for e in examples if e.kind == "area"}
    ):
        boxes = np.array(
            [(e.x, e.y, e.width, e.height) for e in examples if e.frame == frame and e.is_element]
        )
        low, high = (boxes[:, :2] - boxes[:, 2:]).min(axis=0), (boxes[:, :2] + boxes[:, 2:]).max(axis=0)
        areas.append(boxed(frame, "area", (*low, *high)))
    return areas


def own_area(mark: Example) -> Example:
    """An area no larger than the mark. With it no other is implied, so the mark teaches only itself."""
    return replace(mark, kind="area", outline=())


def example_of(frame: int, masks: FrameMasks, slot: int, kind: str = "mask") -> Example:
    """A mask as a ``mask`` or a ``box``. One that is too thin for an outline becomes a point."""
    import cv2

    x, y, _, left, top, right, bottom = masks.geometry[slot].item()
    if kind == "box":
        return boxed(frame, kind, (left - 0.5, top - 0.5, right - 0.5, bottom - 0.5))
    pixels = masks.crop(slot)[0].view(np.uint8)
    pieces, _ = cv2.findContours(pixels, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE, offset=(left, top))
    corners = max(pieces, key=cv2.contourArea)[:, 0].astype(float).tolist()
    outline = tuple((across, down) for across, down in corners) if len(corners) >= 3 else ()
    return Example(frame, "mask" if outline else "point", x, y, right - left, bottom - top, outline)


def usual_kind(examples: Sequence[Example]) -> str:
    """As what a found mask is best added to these: boxes and masks teach different networks."""
    kinds = [example.kind for example in examples if example.is_element]
    return "box" if 2 * kinds.count("box") > len(kinds) else "mask"
