"""The network's loss and a step down its gradient. Nothing else needs jax."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import optax

from swarmcore.segmentation.taught.network import Weights, fold, forward, predict, unfold
from swarmcore.segmentation.taught.tuning import TEACHING


def _layer(weights: Weights, name: str, x: Any) -> Any:
    kernel, bias = weights[name], weights[f"{name}.bias"]
    if kernel.ndim == 2:
        return x @ kernel + bias
    order = ("NHWC", "HWIO", "NHWC")
    return jax.lax.conv_general_dilated(x, kernel, (1, 1), "SAME", dimension_numbers=order) + bias


def _outputs(weights: Weights, inputs: Any) -> Any:
    return forward(inputs, partial(_layer, weights), jax.nn.relu)


@jax.jit
def _answer(weights: Weights, inputs: Any) -> tuple[Any, Any, Any]:
    out = _outputs(weights, inputs[None])
    return jax.nn.sigmoid(out[0, ..., 0]), out[0, ..., 1:3], jax.nn.sigmoid(unfold(out[..., 3:])[0, ..., 0])


# Training magnifies the least difference in rounding, so it depends on one library's arithmetic alone.
predict_in_training = partial(predict, answer=_answer)


def _loss(weights: Weights, inputs: Any, targets: Any) -> Any:
    """``targets`` hold, by pixel: heat, inside, known, and a box's two log sides."""
    out = _outputs(weights, inputs)
    heat, inside, known, *sizes = (fold(targets[..., n : n + 1]) for n in range(5))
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
