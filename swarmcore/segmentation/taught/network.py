"""A three-level U-Net with a heat map of centres, as in CenterNet.

It works on cells of 2 × 2 working pixels. For each it gives the log odds of a centre, the logarithms of a
box's width and height, and the log odds that each of the four pixels lies inside an element.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from swarmcore.core.records import Array

_POINTS = np.array([0, 1, -1, 2, -2])  # at which the polynomials are evaluated, beside infinity
_BAND = 100_000  # values that are worked on at a time, so as to stay in the processor's cache


def _powers(count: int) -> Array:
    return np.vstack([np.vander(_POINTS, count, increasing=True), np.eye(count)[-1]])


_MIX_ROWS = np.linalg.inv(_powers(6)).T.astype(np.float32, order="C")
_MIX_TAPS = _powers(3).astype(np.float32)
_UNMIX = _powers(4).T.astype(np.float32, order="C")


def convolve(picture: Array, kernel: Array) -> Array:
    """(h, w, out) from float32 (h, w, in) and (3, 3, in, out), with zeros beyond the edges.

    Down the picture it is Winograd's F(4, 3): six mixtures of six rows give four rows of the answer. Along a
    row, the neighbourhoods of every third pixel lie end to end in memory, so they are a matrix as they stand.
    """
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


Weights = dict[str, Any]
Answer = tuple[Array, Array, Array]
Predictor = Callable[[Weights, Array], Answer]
MULTIPLE = 8  # of which a picture's sides must be
MARGIN = 8  # pixels
_FINE, _MIDDLE, _COARSE = 16, 32, 48  # channels
_RARE = -4.0  # the log odds of a centre before any training


def initial_weights(channels: int) -> dict[str, Array]:
    random = np.random.default_rng(0)
    shapes = {
        "stem": (4 * channels, _FINE), "fine": (3, 3, _FINE, _FINE),
        "down1": (4 * _FINE, _MIDDLE), "middle": (3, 3, _MIDDLE, _MIDDLE),
        "down2": (4 * _MIDDLE, _COARSE),
        **{f"coarse{n}": (3, 3, _COARSE, _COARSE) for n in range(3)},
        "up2": (_COARSE, 4 * _MIDDLE), "middle_out": (3, 3, _MIDDLE, _MIDDLE),
        "up1": (_MIDDLE, 4 * _FINE), "fine_out": (3, 3, _FINE, _FINE),
        "head": (_FINE, 7),
    }  # fmt: skip
    weights = {}
    for name, shape in shapes.items():
        # Branches that are added to another start small, which stands in for normalisation.
        gain = 0.3 if name.startswith(("coarse", "up", "head")) else 1.0
        weights[name] = gain * np.sqrt(2 / np.prod(shape[:-1])) * random.standard_normal(shape)
        weights[f"{name}.bias"] = np.zeros(shape[-1])
    weights["head.bias"][0] = _RARE
    return {name: value.astype(np.float32) for name, value in weights.items()}


def forward(inputs: Any, layer: Callable[[str, Any], Any], relu: Callable[[Any], Any]) -> Any:
    """(n, h / 2, w / 2, 7) from (n, h, w, channels), in the arrays of NumPy or of jax.

    ``relu`` may overwrite what it is given.
    """
    fine = relu(layer("fine", relu(layer("stem", fold(inputs)))))
    middle = relu(layer("middle", relu(layer("down1", fold(fine)))))
    coarse = layer("down2", fold(middle))
    for n in range(3):
        coarse += layer(f"coarse{n}", relu(coarse.copy()))
    middle += unfold(layer("up2", relu(coarse)))
    fine += unfold(layer("up1", relu(layer("middle_out", relu(middle)))))
    return layer("head", relu(layer("fine_out", relu(fine))))


def fold(x: Any) -> Any:
    """Each 2 × 2 pixels as one, with four times the channels."""
    n, height, width, channels = x.shape
    cells = x.reshape(n, height // 2, 2, width // 2, 2, channels).swapaxes(2, 3)
    return cells.reshape(n, height // 2, width // 2, 4 * channels)


def unfold(x: Any) -> Any:
    n, height, width, channels = x.shape
    pixels = x.reshape(n, height, width, 2, 2, channels // 4).swapaxes(2, 3)
    return pixels.reshape(n, 2 * height, 2 * width, channels // 4)


def _layer(weights: Weights, name: str, x: Array) -> Array:
    kernel = weights[name]
    x = x @ kernel if kernel.ndim == 2 else convolve(x[0], kernel)[None]
    x += np.tile(weights[f"{name}.bias"], (x.shape[2], 1))  # NumPy is slow over short rows
    return x


def _relu(x: Array) -> Array:
    return np.maximum(x, np.zeros(x.shape[2:], np.float32), out=x)  # faster than against a scalar


def _sigmoid(log_odds: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(0.5 * log_odds)


def _answer(weights: Weights, inputs: Array) -> Answer:
    out = forward(inputs[None], partial(_layer, weights), _relu)[0]
    inside = np.empty(inputs.shape[:2], np.float32)
    for layer, (down, across) in enumerate(np.ndindex(2, 2), 3):  # many times faster than ``unfold``
        inside[down::2, across::2] = _sigmoid(out[..., layer])
    return _sigmoid(out[..., 0]), out[..., 1:3], inside


def predict(weights: Weights, inputs: Array, answer: Predictor = _answer) -> Answer:
    """Of one picture: the heat and log size of each cell, and each pixel's chance to be inside."""
    height, width = inputs.shape[:2]
    # A blank margin, since that is what training shows beyond the picture's edge.
    padded = np.pad(
        inputs, ((MARGIN, MARGIN + -height % MULTIPLE), (MARGIN, MARGIN + -width % MULTIPLE), (0, 0))
    )
    heat, size, inside = map(np.asarray, answer(weights, padded))
    cells = np.s_[MARGIN // 2 : (MARGIN + height + 1) // 2, MARGIN // 2 : (MARGIN + width + 1) // 2]
    return heat[cells], size[cells], inside[MARGIN : MARGIN + height, MARGIN : MARGIN + width]
