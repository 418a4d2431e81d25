"""Features in a byte each, which is most of what keeps a project small."""

import numpy as np

from swarmcore.core.records import Array

_TOP = 255
_ENDS = 4  # bytes: the lowest and the highest value, as float16


def rounded(features: Array) -> Array:
    """(n, channels, 4 + bins) bytes: the range of each element's channel, and each bin's place within it.

    The error is at most 1/510 of that range, far below what one pixel more or less in a mask makes.
    """
    if not np.abs(features).max(initial=0) < np.finfo(np.float16).max:  # also NaN
        return features
    least, most = features.min(axis=2, keepdims=True), features.max(axis=2, keepdims=True)
    low, high = least.astype("<f2"), most.astype("<f2")
    with np.errstate(under="ignore"):
        low = np.where(low > least, np.nextafter(low, np.float16(-np.inf)), low)
        high = np.where(high < most, np.nextafter(high, np.float16(np.inf)), high)
    span = high.astype(np.float32) - low
    levels = np.rint((features - low) * (_TOP / np.where(span > 0, span, 1))).astype(np.uint8)
    return np.concatenate([low.view(np.uint8), high.view(np.uint8), levels], axis=2)


def restored(stored: Array) -> Array:
    """(n, channels, bins) float32. Features that were not rounded, as in format 1, are left as they are."""
    if stored.dtype != np.uint8:
        return stored
    ends = np.ascontiguousarray(stored[..., :_ENDS]).view("<f2").astype(np.float32)
    low, high = ends[..., :1], ends[..., 1:]
    return low + stored[..., _ENDS:] * ((high - low) / _TOP)
