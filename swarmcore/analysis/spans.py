"""Cutting tracks into the spans that are grouped."""

import numpy as np

from swarmcore.analysis.paths import Paths
from swarmcore.records import Array


def cut_spans(paths: Paths, window: int) -> Array:
    """(w, 3) id, first frame and one past the last frame of spans that tile every track, by id and frame.

    A window of 0 leaves tracks whole. Otherwise cuts fall on multiples of the window, so that an edit at one
    end of a track moves no other span, and never within half a window of a track's end or of a long gap.
    """
    begins = np.diff(paths.owner, prepend=-1) != 0
    if window:
        begins |= np.diff(paths.frame, prepend=0) > max(window // 2, 1)
        starts = np.flatnonzero(begins)
        lengths = np.diff(starts, append=len(paths))
        first, last = (np.repeat(paths.frame[end], lengths) for end in (starts, starts + lengths - 1))
        roomy = np.minimum(paths.frame - first, last + 1 - paths.frame) >= window / 2
        begins |= roomy & (np.diff(paths.frame // window, prepend=0) != 0)
    starts = np.flatnonzero(begins)
    ends = starts + np.diff(starts, append=len(paths)) - 1
    elements = paths.tracks.elements[paths.owner[starts]]
    return np.column_stack([elements, paths.frame[starts], paths.frame[ends] + 1]).astype(np.int32)
