"""Matrices as coloured pixels, in scales that colour-blind readers can follow."""

import numpy as np

from swarmcore.core import Array, to_rgb

DIVERGING = ("#2166AC", "#92C5DE", "#F7F7F7", "#F4A582", "#B2182B")
SEQUENTIAL = ("#440154", "#3B528B", "#21918C", "#5EC962", "#FDE725")


def colour_in(values: Array, low: float, high: float, scale: tuple[str, ...]) -> Array:
    """(..., 3) uint8 RGB, with ``low`` and ``high`` at the ends of the scale."""
    stops, shares = np.linspace(0, 1, len(scale)), (np.nan_to_num(values) - low) / max(high - low, 1e-30)
    channels = [np.interp(shares, stops, levels) for levels in zip(*map(to_rgb, scale), strict=True)]
    return np.stack(channels, axis=-1).astype(np.uint8)
