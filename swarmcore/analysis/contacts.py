"""Finding one contact between two elements, to show it."""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.errors import SwarmError
from swarmcore.core.masks import touching_pairs
from swarmcore.core.records import Array
from swarmcore.results import Results

_NEAREST = 4  # neighbours that are tried as the one touched
_APART = 1e7  # pixels between frames, so that one tree serves them all


@dataclass(frozen=True, eq=False)
class Contact:
    pair: tuple[int, int]
    shared: Array  # the frames that have both
    touching: Array  # for each of those, whether the two touch
    span: range  # the contact's frames; or, if they never touch, the one frame to centre on


def find_contact(
    results: Results, element: int | None = None, partner: int | None = None, frame: int | None = None
) -> Contact:
    """The contact nearest to ``frame``, or else a long one, of whichever of the two elements are given.

    Two that never touch give their closest approach. It reads every mask: call it from a worker.
    """
    tracks = results.tracks
    if element is None:
        element, partner = partner, None
    if element is None or partner is None:
        element, partner, frame = _pair(results, element, frame)
    if element == partner:
        raise SwarmError("A contact needs two different elements.")
    rows = [tracks.rows_of(each) for each in (element, partner)]
    shared, one, other = np.intersect1d(tracks.frame[rows[0]], tracks.frame[rows[1]], return_indices=True)
    if not len(shared):
        raise SwarmError(f"There is no frame with both elements {element} and {partner}.")
    one, other = rows[0][one], rows[1][other]
    touching = results.row_touching[one] & results.row_touching[other]
    touching[touching] = [_touch(results, element, partner, each) for each in shared[touching].tolist()]
    if touching.any():
        first, last = shared[list(_run(touching, np.diff(shared) == 1, shared, frame))]
    elif frame is None:
        first = last = shared[np.hypot(*(tracks.xy[one] - tracks.xy[other]).T).argmin()]
    else:
        first = last = shared[np.abs(shared - frame).argmin()]
    return Contact((element, partner), shared, touching, range(first, last + 1))


def _pair(results: Results, element: int | None, frame: int | None) -> tuple[int, int, int]:
    """Two elements, and a frame in which they touch or are near."""
    from scipy.spatial import KDTree

    tracks = results.tracks
    rows = tracks.by_track if element is None else tracks.rows_of(element)
    rows = rows[tracks.counts[tracks.frame[rows]] > 1]
    if not len(rows):
        raise SwarmError("No two elements are in sight together, so there is no contact.")
    frames, touching = tracks.frame[rows], results.row_touching[rows]
    if touching.any():
        first, last = _run(touching, (np.diff(frames) == 1) & (np.diff(tracks.id[rows]) == 0), frames, frame)
        row = rows[
            (first + last) // 2 if frame is None else np.clip(first + frame - frames[first], first, last)
        ]
    else:
        rows = rows if frame is None else rows[np.abs(frames - frame) == np.abs(frames - frame).min()]
        points = np.column_stack([tracks.xy, _APART * tracks.frame])
        row = rows[KDTree(points).query(points[rows], [2])[0].argmin()]
    element, frame = int(tracks.id[row]), int(tracks.frame[row])
    here = tracks.rows_in(frame)
    by_distance = tracks.id[here][np.argsort(np.hypot(*(tracks.xy[here] - tracks.xy[row]).T))]
    near = by_distance[by_distance != element][:_NEAREST].tolist()
    return element, next((other for other in near if _touch(results, element, other, frame)), near[0]), frame


def _touch(results: Results, one: int, other: int, frame: int) -> bool:
    return bool(touching_pairs([results.masks[frame].only([one, other])]).size)


def _run(on: Array, joined: Array, frames: Array, near: int | None) -> tuple[int, int]:
    """The first and last place of a run of ``on``: the nearest to a frame, or the longest seen whole."""
    goes_on = on[1:] & on[:-1] & joined
    firsts, lasts = (
        np.flatnonzero(on & ~np.append(False, goes_on)),
        np.flatnonzero(on & ~np.append(goes_on, False)),
    )
    if near is None:
        whole = np.append(False, joined)[firsts] & np.append(joined, False)[lasts]
        best = np.lexsort((lasts - firsts, whole))[-1]
    else:
        best = np.maximum(frames[firsts] - near, near - frames[lasts]).argmin()
    return int(firsts[best]), int(lasts[best])
