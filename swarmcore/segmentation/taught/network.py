"""A three-level U-Net with a heat map of centres, as in CenterNet.

It works on cells of 2 × 2 working pixels. For each it gives the log odds of a centre, the logarithms of a
box's width and height, and the log odds that each of the four pixels lies inside an element.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from swarmcore.records import Array
from swarmcore.segmentation.taught.tuning import TEACHING

Weights = dict[str, Any]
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


def _forward(weights: Weights, inputs: Any) -> Any:
    def layer(name: str, x: Any) -> Any:
        kernel = weights[name]
        if kernel.ndim == 2:
            return x @ kernel + weights[f"{name}.bias"]
        order = ("NHWC", "HWIO", "NHWC")
        x = jax.lax.conv_general_dilated(x, kernel, (1, 1), "SAME", dimension_numbers=order)
        return x + weights[f"{name}.bias"]

    relu = jax.nn.relu
    fine = relu(layer("fine", relu(layer("stem", _fold(inputs)))))
    middle = relu(layer("middle", relu(layer("down1", _fold(fine)))))
    coarse = layer("down2", _fold(middle))
    for n in range(3):
        coarse += layer(f"coarse{n}", relu(coarse))
    middle = relu(layer("middle_out", relu(middle + _unfold(layer("up2", relu(coarse))))))
    fine = relu(layer("fine_out", relu(fine + _unfold(layer("up1", middle)))))
    return layer("head", fine)


def _fold(x: Any) -> Any:
    """Each 2 × 2 pixels as one, with four times the channels."""
    n, height, width, channels = x.shape
    cells = x.reshape(n, height // 2, 2, width // 2, 2, channels).swapaxes(2, 3)
    return cells.reshape(n, height // 2, width // 2, 4 * channels)


def _unfold(x: Any) -> Any:
    n, height, width, channels = x.shape
    pixels = x.reshape(n, height, width, 2, 2, channels // 4).swapaxes(2, 3)
    return pixels.reshape(n, 2 * height, 2 * width, channels // 4)


@jax.jit
def _predict(weights: Weights, inputs: Any) -> tuple[Any, Any, Any]:
    out = _forward(weights, inputs[None])
    return jax.nn.sigmoid(out[0, ..., 0]), out[0, ..., 1:3], jax.nn.sigmoid(_unfold(out[..., 3:])[0, ..., 0])


def predict(weights: Weights, inputs: Array) -> tuple[Array, Array, Array]:
    """Of one picture: the heat and log size of each cell, and each pixel's chance to be inside."""
    height, width = inputs.shape[:2]
    # A blank margin, since that is what training shows beyond the picture's edge.
    padded = np.pad(
        inputs, ((MARGIN, MARGIN + -height % MULTIPLE), (MARGIN, MARGIN + -width % MULTIPLE), (0, 0))
    )
    heat, size, inside = map(np.asarray, _predict(weights, padded))
    cells = np.s_[MARGIN // 2 : (MARGIN + height + 1) // 2, MARGIN // 2 : (MARGIN + width + 1) // 2]
    return heat[cells], size[cells], inside[MARGIN : MARGIN + height, MARGIN : MARGIN + width]


def _loss(weights: Weights, inputs: Any, targets: Any) -> Any:
    """``targets`` are as ``labels.Targets`` orders them."""
    out = _forward(weights, inputs)
    heat, inside, known, *sizes = (_fold(targets[..., n : n + 1]) for n in range(5))
    heat, known_cell = heat.mean(-1), known.mean(-1)
    size = jnp.stack([side.mean(-1) for side in sizes], -1)
    # The quality focal loss, or the empty ground would drown the few centres.
    focus = jnp.abs(jax.nn.sigmoid(out[..., 0]) - heat) ** 2
    centres = focus * optax.sigmoid_binary_cross_entropy(out[..., 0], heat) * known_cell
    near = jnp.where(heat > 0.4, heat, 0) * known_cell
    boxes = jnp.abs(out[..., 1:3] - size).mean(-1) * near
    masks = optax.sigmoid_binary_cross_entropy(out[..., 3:], inside) * known
    return (
        3 * centres.sum() / (heat.sum() + 20)
        + 0.5 * boxes.sum() / (near.sum() + 5)
        + 0.4 * masks.sum() / (inside.sum() + 0.02 * inside.size)
    )


_OPTIMISER = optax.chain(
    optax.clip_by_global_norm(2.0),
    optax.scale_by_adam(b2=0.98),
    optax.add_decayed_weights(TEACHING.weight_decay),
)
new_optimiser_state = _OPTIMISER.init


@jax.jit
def train_step(weights: Weights, state: Any, inputs: Any, targets: Any, rate: float) -> tuple[Weights, Any]:
    """One AdamW step."""
    updates, state = _OPTIMISER.update(jax.grad(_loss)(weights, inputs, targets), state, weights)
    return jax.tree.map(lambda weight, update: weight - rate * update, weights, updates), state
