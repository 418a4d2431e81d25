"""The paper's three residuals, frame by frame."""

from collections.abc import Sequence

import numpy as np

from swarmcore.records import Array, FrameFit

RESIDUAL_NAMES = ("reconstruction", "spatial", "temporal")


def frame_residuals(fits: Sequence[FrameFit]) -> Array:
    """(frames, 3) the mean of each residual over the elements that have it; NaN where none does."""
    parts = [fit.residuals for fit in fits]
    rows = np.concatenate([np.empty((0, 3), np.float32), *parts])
    frame = np.repeat(np.arange(len(parts)), np.array([len(part) for part in parts], int))
    means = np.full((len(parts), 3), np.nan)
    for column, residual in zip(means.T, rows.T, strict=True):
        known = np.isfinite(residual)
        counts = np.bincount(frame[known], minlength=len(parts))
        np.divide(
            np.bincount(frame[known], residual[known], len(parts)), counts, out=column, where=counts > 0
        )
    return means
