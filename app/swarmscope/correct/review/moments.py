"""A question's pictures: a short film of the moment, and a gallery of each element on either side. No Qt."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import cv2
import numpy as np

from swarmcore.core import SURE, Array, FrameMasks
from swarmcore.runtime import Control
from swarmscope.canvas.shapes import outlines_of

if TYPE_CHECKING:
    from swarmcore.correction import Glimpse, Question
    from swarmcore.results import Results

Box = tuple[float, float, float, float]  # left, top, right, bottom
FILM_SIZE = (480, 360)  # width, height
PORTRAIT = (88, 128)
GALLERY = 3  # portraits of an element on each side
_LONGEST = 48  # frames; the middle of a longer moment is left out
_COLOURS = ((255, 176, 0), (0, 225, 255))  # for the first and the second element, on any footage
_DIMMED = 0.45  # the brightness of what surrounds the element in a portrait
_MOST_GAIN = 3.0  # by which dim footage is brightened
_CONTEXT = 1.5  # the film's height over that of what happens in it


@dataclass(frozen=True, eq=False)
class Moment:
    question: Question
    film: list[tuple[int, Array]]  # frame numbers, and RGB pictures
    before: list[list[Array]]  # a gallery for each of the question's glimpses
    after: list[list[Array]]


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
            film.append((number, _picture(results, image, view, FILM_SIZE)))
    levels = _bright_levels([picture for _, picture in film])
    film = [(n, _outlined(cv2.LUT(picture, levels), results.masks[n], question, view)) for n, picture in film]
    galleries = []
    for glimpses, direction in ((question.before, -1), (question.after, 1)):
        control.check()
        sides = (_gallery(results, glimpse, direction) for glimpse in glimpses[:2])
        galleries.append([[cv2.LUT(_upright(results, row), levels) for row in rows] for rows in sides])
    return Moment(question, film, *galleries)


def _bright_levels(pictures: list[Array]) -> Array:
    """A table that spreads what these pictures hold over the range from black to white."""
    low, high = np.percentile(np.array(pictures)[:, ::4, ::4], (0.1, 99.9))
    gain = min(245 / max(high - low, 1), _MOST_GAIN)
    return np.clip(max(245 - gain * high, -gain * low) + gain * np.arange(256), 0, 255).astype(np.uint8)


def _gallery(results: Results, glimpse: Glimpse, direction: int) -> list[int]:
    """Rows on one side that show the glimpse's individual: from all over, if its identity is sure."""
    tracks = results.tracks
    rows = tracks.rows_of(glimpse.element)
    rows = rows[direction * (tracks.frame[rows] - glimpse.frame) >= 0][::direction]
    sure = results.certainty.confidence[rows]
    undoubted = np.cumsum(sure != sure[:1]) == 0  # as far as the next crossing
    rows = rows[sure >= SURE if (sure[:1] >= SURE).all() else undoubted]

    def hidden(row: int) -> bool:
        frame = int(tracks.frame[row])
        return bool(results.masks[frame].touching[row - tracks.offsets[frame]] or results.row_at_edge[row])

    parts = [part for part in np.array_split(rows, GALLERY) if len(part)]
    return [min(part[:: len(part) // 5 + 1].tolist(), key=hidden) for part in parts][::direction]


def _upright(results: Results, row: int) -> Array:
    """A portrait with the head at the top, if that is known, and all at one scale so that sizes compare."""
    frame, (width, height) = int(results.tracks.frame[row]), PORTRAIT
    line = results.masks[frame].all_midlines[row - results.tracks.offsets[frame]]
    x, y, _, left, top, right, bottom = results.tracks.geometry[row].item()
    usual, turn = 1.35 * _usual_extent(results), 0.0
    if np.isfinite(line).all():
        (x, y), (across, down) = (line[0] + line[-1] + 2 * line[len(line) // 2]) / 4, line[0] - line[-1]
        zoom, turn = height / max(usual, 1.1 * np.hypot(across, down)), np.degrees(np.arctan2(across, -down))
    else:
        zoom = min(height / max(usual, bottom - top), width / (right - left))
    view = cv2.getRotationMatrix2D((float(x), float(y)), float(turn), float(zoom))
    view[:, 2] += width / 2 - x, height / 2 - y
    return _picture(results, results.footage.frame(frame), view, PORTRAIT)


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
    picture = cv2.warpAffine(
        np.ascontiguousarray(results.to_display(image)), view, size, flags=cv2.INTER_CUBIC
    )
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
