"""A question's pictures: a short film of the moment, and each element before and after. No Qt."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import cv2
import numpy as np

from swarmcore.core import Array, FrameMasks
from swarmcore.runtime import Control
from swarmscope.canvas.shapes import outlines_of

if TYPE_CHECKING:
    from swarmcore.correction import Glimpse, Question
    from swarmcore.results import Results

Box = tuple[float, float, float, float]  # left, top, right, bottom
FILM_SIZE = (480, 288)  # width, height
PORTRAIT = 112  # pixels
_LONGEST = 48  # frames; the middle of a longer moment is left out
_COLOURS = ((255, 176, 0), (0, 225, 255))  # for the first and the second element, on any footage
_DIMMED = 0.45  # the brightness of what surrounds the element in a portrait
_CONTEXT = 2.0  # the film's height over that of what happens in it


@dataclass(frozen=True, eq=False)
class Moment:
    question: Question
    film: list[tuple[int, Array]]  # frame numbers, and RGB pictures
    before: list[Array]
    after: list[Array]


def stage_of(results: Results, question: Question) -> Box:
    """The box in which it all happens: never smaller than a usual element, whatever scrap is in doubt."""
    boxes = np.array([glimpse.box for glimpse in question.before + question.after], float).reshape(-1, 4)
    if not len(boxes):
        return 0, 0, results.shape[1], results.shape[0]
    low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    half = np.maximum(high - low, _usual_extent(results)) / 2
    (left, top), (right, bottom) = ((low + high) / 2 - half).tolist(), ((low + high) / 2 + half).tolist()
    return left, top, right, bottom


def film_moment(results: Results, question: Question, control: Control) -> Moment:
    """Call it from a worker."""
    frames, film = question.frames, []
    view = _view(results, stage_of(results, question), FILM_SIZE, _CONTEXT)
    for run in [frames] if len(frames) <= _LONGEST else [frames[: _LONGEST // 2], frames[-_LONGEST // 2 :]]:
        for number, image in zip(run, results.footage.frames(run.start, run.stop), strict=True):
            control.check()
            picture = _picture(results, image, view, FILM_SIZE)
            film.append((number, _outlined(picture, results.masks[number], question, view)))
    before, after = (
        [portrait(results, glimpse, PORTRAIT) for glimpse in side]
        for side in (question.before, question.after)
    )
    return Moment(question, film, before, after)


def portrait(results: Results, glimpse: Glimpse, side: int) -> Array:
    """(side, side, 3) an element, lit against its surroundings, at a scale that shows a scrap to be small."""
    left, top, right, bottom = glimpse.box
    x, y = (left + right) / 2, (top + bottom) / 2
    half = max(right - left, bottom - top, _usual_extent(results)) / 2
    view = _view(results, (x - half, y - half, x + half, y + half), (side, side), 1.2)
    picture = _picture(results, results.footage.frame(glimpse.frame), view, (side, side))
    mask = (results.masks[glimpse.frame].only([glimpse.element]).to_labels() > 0).view(np.uint8)
    near = cv2.dilate(cv2.warpAffine(mask, view, (side, side)), np.ones((5, 5), np.uint8))
    return np.where(near[..., None], picture, picture * _DIMMED).astype(np.uint8)


def _usual_extent(results: Results) -> float:
    boxes = results.tracks.geometry[:: len(results.tracks) // 1000 + 1]
    return float(np.median(np.maximum(boxes["right"] - boxes["left"], boxes["bottom"] - boxes["top"])))


def _view(results: Results, box: Box, size: tuple[int, int], context: float) -> Array:
    """The (2, 3) transform from the frame to a picture of ``size`` round a box."""
    low, high, wanted, whole = map(np.array, (box[:2], box[2:], size, results.shape[::-1]))
    zoom = max((wanted / (context * (high - low))).min(), (wanted / whole).min())
    margin = np.minimum(wanted / zoom, whole) / 2
    x, y = wanted / 2 - 0.5 - zoom * (np.clip((low + high) / 2, margin, whole - margin) - 0.5)
    return np.array([[zoom, 0, x], [0, zoom, y]])


def _picture(results: Results, image: Array, view: Array, size: tuple[int, int]) -> Array:
    picture = cv2.warpAffine(np.ascontiguousarray(results.to_display(image)), view, size)
    return np.dstack([picture] * 3) if picture.ndim == 2 else picture


def _outlined(picture: Array, masks: FrameMasks, question: Question, view: Array) -> Array:
    """With the elements in question outlined and numbered; for a wrong count, all of them."""
    for place, element in enumerate(sorted(question.elements) or masks.ids.tolist()):
        if (slot := masks.slot(element)) is None:
            continue
        colour = _COLOURS[place % 2 if question.elements else 0]
        lines = [
            np.rint(np.array(line) * view[0, 0] + view[:, 2]).astype(np.int32)
            for line in outlines_of(masks, slot)
        ]
        cv2.polylines(picture, lines, True, colour, 2 if question.elements else 1, cv2.LINE_AA)
        x, y = np.vstack(lines).min(axis=0).tolist()
        corner, font = (x, max(y - 5, 18)), cv2.FONT_HERSHEY_SIMPLEX
        for ink, width in (((0, 0, 0), 5), (colour, 2)) if question.elements else ():
            cv2.putText(picture, str(element), corner, font, 0.7, ink, width, cv2.LINE_AA)
    return picture
