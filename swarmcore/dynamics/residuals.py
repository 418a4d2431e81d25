"""The paper's three residuals, frame by frame."""

from collections.abc import Sequence

import numpy as np

from swarmcore.records import Array, FrameFit

RESIDUAL_NAMES = ("reconstruction", "spatial", "temporal")


def frame_residuals(fits: Sequence[FrameFit]) -> Array:
    """(frames, 3) the mean of each residual over the elements that have it; NaN where none does."""
    parts = [fit.residuals for fit in fits]
    return frame_means(np.concatenate([np.empty((0, 3), np.float32), *parts]), [len(part) for part in parts])


def frame_means(rows: Array, counts: Sequence[int] | Array) -> Array:
    """The same from (rows, 3) residuals, and the number of rows in each frame."""
    frame = np.repeat(np.arange(len(counts)), np.asarray(counts, int))
    means = np.full((len(counts), 3), np.nan)
    for column, residual in zip(means.T, rows.T, strict=True):
        known = np.isfinite(residual)
        sums, seen = (np.bincount(frame[known], each, len(counts)) for each in (residual[known], None))
        np.divide(sums, seen, out=column, where=seen > 0)
    return means
