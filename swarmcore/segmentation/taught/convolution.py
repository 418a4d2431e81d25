"""A 3 × 3 convolution as matrix products, with half the multiplications of the plain one.

Down the picture it is Winograd's F(4, 3): six mixtures of six rows give four rows of the answer. Along a
row, the neighbourhoods of every third pixel lie end to end in memory, so they are a matrix as they stand.
"""

import numpy as np

from swarmcore.records import Array

_POINTS = np.array([0, 1, -1, 2, -2])  # at which the polynomials are evaluated, beside infinity
_BAND = 100_000  # values that are worked on at a time, so as to stay in the processor's cache


def _powers(count: int) -> Array:
    return np.vstack([np.vander(_POINTS, count, increasing=True), np.eye(count)[-1]])


_MIX_ROWS = np.linalg.inv(_powers(6)).T.astype(np.float32, order="C")
_MIX_TAPS = _powers(3).astype(np.float32)
_UNMIX = _powers(4).T.astype(np.float32, order="C")


def convolve(picture: Array, kernel: Array) -> Array:
    """(h, w, out) from float32 (h, w, in) and (3, 3, in, out), with zeros beyond the edges."""
    (height, width, channels), outputs = picture.shape, kernel.shape[-1]
    tiles, thirds = -(-height // 4), -(-width // 3)
    taps = (_MIX_TAPS @ kernel.reshape(3, -1)).reshape(6, 3 * channels, outputs)
    band = min(tiles, max(1, _BAND // (4 * width * channels)))
    rows = np.zeros((4 * band + 2, 3 * thirds + 2, channels), np.float32)
    # Each six overlaps the next by two rows.
    sixes = np.ndarray((band, 6, rows[0].size), np.float32, rows, 0, (4 * rows[0].nbytes, rows[0].nbytes, 4))
    mixed, sums = np.empty(sixes.shape, np.float32), np.empty((band, 6, thirds, 3, outputs), np.float32)
    phases = [
        mixed[..., first : first + 3 * thirds * channels].reshape(band, 6, thirds, -1)
        for first in range(0, 3 * channels, channels)
    ]
    answer = np.empty((-(-tiles // band), band, 4, 3 * thirds * outputs), np.float32)
    for part, top in zip(answer, range(0, height, 4 * band), strict=True):
        held = picture[max(top - 1, 0) : top + 4 * band + 1]
        stop = len(held) + (top == 0)
        rows[stop - len(held) : stop, 1 : width + 1], rows[stop:] = held, 0
        np.matmul(_MIX_ROWS, sixes, out=mixed)
        for phase, neighbourhoods in enumerate(phases):
            np.matmul(neighbourhoods, taps, out=sums[:, :, :, phase])
        np.matmul(_UNMIX, sums.reshape(band, 6, -1), out=part)
    return answer.reshape(-1, 3 * thirds, outputs)[:height, :width]
