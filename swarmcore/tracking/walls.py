"""Keeping detections and identities within their arenas. Arenas are a label image with 0 outside them all."""

from collections.abc import Callable

import numpy as np

from swarmcore.core.detections import Detections
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.runtime.control import Control
from swarmcore.tracking.shapes import from_runs, run_pixels
from swarmcore.world.walls import Walls, arenas_at, walls_in


def confine(found: Detections, arenas: Array | None, cut: bool) -> tuple[Detections, Array]:
    """The detections inside arenas, with no blob in two, and the arena of each segment.

    With ``cut``, a segment that reaches into two arenas is cut at the wall.
    """
    if arenas is None or not len(found.segments):
        return found, np.zeros(len(found.segments), np.int32)
    found = _cut_at_walls(found, arenas) if cut else found
    home = arenas_at(arenas, found.segments.geometry)
    inside = home > 0
    blob = np.unique((found.blob.astype(np.int64) << 32 | home)[inside], return_inverse=True)[1]
    return Detections(found.segments.only(found.segments.ids[inside]), blob, found.scores[inside]), home[
        inside
    ]


def _cut_at_walls(found: Detections, arenas: Array) -> Detections:
    run, x, y = run_pixels(found.segments.runs)
    slot, label = found.segments.runs[run, 0].astype(np.int64), arenas[y, x]
    homes = np.unique((slot << 32 | label)[label > 0]) >> 32
    astride = np.bincount(homes, minlength=len(found.segments)) > 1
    if not astride.any():
        return found
    parts, part = np.unique(slot << 32 | label * astride[slot], return_inverse=True)
    runs = np.column_stack([part, y, x, np.ones_like(x)])
    segments = from_runs(found.segments.shape, np.arange(1, len(parts) + 1), runs)
    return Detections(segments, found.blob[parts >> 32], found.scores[parts >> 32])


def ids_by_arena(
    masks: Callable[[int], FrameMasks], frames: range, arenas: Walls, control: Control
) -> Callable[[int], FrameMasks]:
    """The same masks less those outside. A track gets a new id in each arena after its first."""
    visits: dict[tuple[int, int], None] = {}
    for number in frames:
        control.check()
        found = masks(number)
        visits |= dict.fromkeys(
            zip(found.ids.tolist(), arenas_at(walls_in(arenas, number), found.geometry).tolist(), strict=True)
        )
    names, used, highest = {}, set(), max(visits, default=(0, 0))[0]
    for element, home in visits:
        if home:
            highest += element in used
            names[element, home] = highest if element in used else element
            used.add(element)

    def renamed(number: int) -> FrameMasks:
        found = masks(number)
        home = arenas_at(walls_in(arenas, number), found.geometry)
        inside = zip(found.ids[home > 0].tolist(), home[home > 0].tolist(), strict=True)
        return found.only(found.ids[home > 0]).with_ids(np.array([names[visit] for visit in inside]))

    return renamed
