"""Short films that follow one element. No Qt."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from swarmcore.core import Array
from swarmcore.results import Results
from swarmcore.runtime import Control

Span = tuple[int, int, int]  # id, first frame, one past the last frame
SIDE = 128  # pixels
_LONGEST = 48  # frames
_MARGIN = 1.5  # the view's width over the element's


def film_spans(
    results: Results, spans: tuple[Span, ...], known: Mapping[bytes, Array], control: Control
) -> dict[Span, tuple[bytes, Array]]:
    """By span, a key and a (frames, SIDE, SIDE, 3) uint8 film. Call it from a worker.

    Decoding is slow, so a film in ``known`` is used again if its element still takes the same path.
    """
    tracks, films = results.tracks, {}
    shown = repr(results.levels() if results.levels else None).encode()
    for element, start, stop in spans:
        rows = tracks.rows_of(element)
        first = max(start, (start + stop - _LONGEST) // 2)
        rows = rows[(tracks.frame[rows] >= first) & (tracks.frame[rows] < min(stop, first + _LONGEST))]
        if len(rows):
            key = tracks.frame[rows].tobytes() + tracks.geometry[rows].tobytes() + shown
            films[element, start, stop] = key, known[key] if key in known else _film(results, rows, control)
    return films


def _film(results: Results, rows: Array, control: Control) -> Array:
    import cv2

    footage, frames, boxes = results.footage, results.tracks.frame[rows], results.tracks.geometry[rows]
    extent = np.percentile(np.maximum(boxes["right"] - boxes["left"], boxes["bottom"] - boxes["top"]), 90)
    side = max(int(_MARGIN * extent), 16)
    centres = dict(zip(frames.tolist(), results.tracks.xy[rows].tolist(), strict=True))
    film = []
    for number, image in enumerate(footage.frames(int(frames[0]), int(frames[-1]) + 1), int(frames[0])):
        control.check()
        if number in centres:
            x, y = centres[number]
            view = cv2.getRectSubPix(np.ascontiguousarray(results.to_display(image)), (side, side), (x, y))
            view = cv2.resize(
                view, (SIDE, SIDE), interpolation=cv2.INTER_AREA if side > SIDE else cv2.INTER_CUBIC
            )
            film.append(view if view.ndim == 3 else np.dstack([view] * 3))
    return np.array(film)
