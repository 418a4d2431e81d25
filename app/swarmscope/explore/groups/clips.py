"""Short films that follow one element. No Qt."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from swarmcore.core import Array
from swarmcore.results import Results
from swarmcore.runtime import Control

Span = tuple[int, ...]  # id, first frame, one past the last frame; and a partner's id, if it has one
SIDE = 128  # pixels
_LONGEST = 48  # frames
_PAPER, _TRAIL, _OWN, _OTHER = (48, 48, 48), (150, 150, 150), (255, 255, 255), (120, 170, 220)
_MARGIN = 1.5  # the view's width over the element's


def film_spans(
    results: Results, spans: tuple[Span, ...], known: Mapping[bytes, Array], control: Control
) -> dict[Span, tuple[bytes, Array]]:
    """By span, a key and a (frames, SIDE, SIDE, 3) uint8 film. Call it from a worker.

    Decoding is slow, so a film in ``known`` is used again if its element still takes the same path.
    """
    tracks, films = results.tracks, {}
    shown = repr(results.levels() if results.levels else None).encode()
    for span in spans:
        element, start, stop, *partner = span
        rows = tracks.rows_of(element)
        first = max(start, (start + stop - _LONGEST) // 2)
        rows = rows[(tracks.frame[rows] >= first) & (tracks.frame[rows] < min(stop, first + _LONGEST))]
        if len(rows):
            key = tracks.frame[rows].tobytes() + tracks.geometry[rows].tobytes() + shown + bytes(len(partner))
            if key in known:
                films[span] = key, known[key]
            else:
                draw = _sketch if results.footage.blank else _film
                films[span] = key, draw(results, rows, _reach_of(results, rows, partner), control)
    return films


def _reach_of(results: Results, rows: Array, partner: list[int]) -> float:
    """How far from the element its partner usually is, in pixels; 0 without one."""
    tracks = results.tracks
    others = tracks.rows_of(partner[0]) if partner else rows
    _, own, theirs = np.intersect1d(tracks.frame[rows], tracks.frame[others], return_indices=True)
    apart = np.abs(tracks.xy[rows[own]] - tracks.xy[others[theirs]]).max(axis=1)
    return float(np.percentile(apart, 90)) if len(apart) else 0.0


def _sketch(results: Results, rows: Array, reach: float, control: Control) -> Array:
    """For tracks without footage: the path so far, and everyone's place and midline.

    Views share one scale where they can, or trembling at rest would look like a run.
    """
    import cv2

    tracks, path = results.tracks, results.tracks.xy[rows]
    some = np.arange(0, max(len(tracks) - _LONGEST, 0), max(len(tracks) // 500, 1))
    now, later = tracks.by_track[some], tracks.by_track[some + _LONGEST]
    travel = np.abs(tracks.xy[later] - tracks.xy[now]).max(axis=1)[tracks.id[now] == tracks.id[later]]
    lines = np.nan_to_num(results.masks[int(tracks.frame[rows[0]])].all_midlines)
    body = float(np.linalg.norm(lines[:, 0] - lines[:, -1], axis=1).max())
    side = _MARGIN * (
        max(np.ptp(path, axis=0).max() + 2 * reach, np.percentile(np.append(travel, 8), 90)) + body
    )
    corner, film = (path.min(axis=0) + path.max(axis=0) - side) / 2, []

    def draw(picture: Array, points: Array, colour: tuple[int, ...], width: int) -> None:
        if np.isfinite(points).all():
            fine = ((points[[0, *range(len(points))]] - corner) * (16 * SIDE / side)).astype(np.int32)
            cv2.polylines(picture, [fine], False, colour, width, cv2.LINE_AA, 4)

    for step, row in enumerate(rows.tolist()):
        control.check()
        frame, picture = int(tracks.frame[row]), np.full((SIDE, SIDE, 3), _PAPER, np.uint8)
        present, midlines = tracks.rows_in(frame), results.masks[frame].all_midlines
        draw(picture, path[: step + 1], _TRAIL, 1)
        for slot in np.flatnonzero(np.abs(tracks.xy[present] - path[step]).max(axis=1) < side).tolist():
            colour, line = _OWN if present.start + slot == row else _OTHER, midlines[slot]
            draw(picture, line, colour, 2)
            draw(picture, line[:1] if np.isfinite(line).all() else tracks.xy[present][slot, None], colour, 7)
        film.append(picture)
    return np.array(film)


def _film(results: Results, rows: Array, reach: float, control: Control) -> Array:
    import cv2

    footage, frames, boxes = results.footage, results.tracks.frame[rows], results.tracks.geometry[rows]
    extent = np.percentile(np.maximum(boxes["right"] - boxes["left"], boxes["bottom"] - boxes["top"]), 90)
    side = max(int(_MARGIN * extent + 2 * reach), 16)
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
