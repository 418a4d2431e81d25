"""Cutting tracks into spans."""

import numpy as np

from swarmcore.analysis.paths import Paths, room_in
from swarmcore.core.records import Array

AUTO_WINDOW = 24  # frames


def span_begins(paths: Paths, window: int | None) -> Array:
    """The rows, in track order, at which a span begins.

    A window of 0 leaves tracks whole. Otherwise they are cut at long gaps and, unless the window is left
    to the data, into windows.
    """
    begins = np.diff(paths.owner, prepend=-1) != 0
    if window != 0:
        begins |= np.diff(paths.frame, prepend=0) > longest_gap(window)
    return in_windows(paths, begins, window) if window else begins


def longest_gap(window: int | None) -> int:
    """The longest step in frames that a span bridges."""
    return max(((window or AUTO_WINDOW) + 1) // 2, 2)


def in_windows(paths: Paths, begins: Array, window: int) -> Array:
    """Further cuts on multiples of the window, but never within half a window of the given ones.

    So an edit at one end of a track moves no other span.
    """
    before, after = room_in(np.flatnonzero(begins), len(paths))
    roomy = np.minimum(before, after + 1) >= (window + 1) // 2
    return begins | (roomy & (np.diff(paths.frame // window, prepend=0) != 0))


def span_order(spans: Array) -> Array:
    """The places of (w, 3) spans by id and frame."""
    return np.lexsort((spans[:, 1], spans[:, 0]))


def spans_at(paths: Paths, begins: Array) -> Array:
    """(w, 3) id, first frame and one past the last frame, by id and frame."""
    starts = np.flatnonzero(begins)
    ends = starts + np.diff(starts, append=len(paths)) - 1
    elements = paths.tracks.elements[paths.owner[starts]]
    return np.column_stack([elements, paths.frame[starts], paths.frame[ends] + 1]).astype(np.int32)
