"""Cutting tracks into the spans that are grouped."""

import cv2
import numpy as np

from swarmcore.analysis.paths import Paths
from swarmcore.records import Array

_LEAST_CHANGE = 0.5  # in the units of a signature


def cut_spans(paths: Paths, window: int, signature: Array | None = None) -> Array:
    """(w, 3) id, first frame and one past the last frame of spans that tile every track, by id and frame.

    A window of 0 leaves tracks whole. Otherwise tracks are cut at long gaps, and where ``signature``, if it
    is given, changes plainly. Further cuts fall on multiples of the window, so that an edit at one end of
    a track moves no other span, but never within half a window of an end or of those first cuts.
    """
    begins = np.diff(paths.owner, prepend=-1) != 0
    if window:
        half = (window + 1) // 2
        begins |= np.diff(paths.frame, prepend=0) > max(half, 2)
        if signature is not None:
            begins |= _changes(signature, half, _room(paths, begins) >= half)
        begins |= (_room(paths, begins) >= half) & (np.diff(paths.frame // window, prepend=0) != 0)
    starts = np.flatnonzero(begins)
    ends = starts + np.diff(starts, append=len(paths)) - 1
    elements = paths.tracks.elements[paths.owner[starts]]
    return np.column_stack([elements, paths.frame[starts], paths.frame[ends] + 1]).astype(np.int32)


def _room(paths: Paths, begins: Array) -> Array:
    """For a cut before each row, the number of rows in the shorter of the two pieces."""
    starts = np.flatnonzero(begins).astype(np.int32)
    lengths = np.diff(starts, append=np.int32(len(paths)))
    before = np.arange(len(paths), dtype=np.int32) - np.repeat(starts, lengths)
    return np.minimum(before, np.repeat(lengths, lengths) - before)


def _changes(signature: Array, reach: int, allowed: Array) -> Array:
    """The rows at which the ``reach`` rows before differ from those after, plainly and more than nearby."""
    contrast = np.zeros(len(signature))
    for column in signature.T:
        sums = np.pad(np.cumsum(np.nan_to_num(column), dtype=float), (reach + 1, reach))
        contrast += (
            (sums[2 * reach : -1] - 2 * sums[reach : -reach - 1] + sums[: -2 * reach - 1]) / reach
        ) ** 2
    near = np.ones((1, 2 * reach + 1), np.uint8)
    unknown = np.asarray(np.isnan(signature).any(axis=1), np.uint8)
    contrast[~allowed | (cv2.dilate(unknown[None], near)[0] > 0)] = 0
    strongest = cv2.dilate(contrast[None], near)[0]
    return (contrast > _LEAST_CHANGE**2) & (contrast == strongest) & (contrast > np.roll(contrast, 1))
