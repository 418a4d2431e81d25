"""Training the network on the user's examples, in jax."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from swarmcore.core.records import Array, Example, TaughtNetwork
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.segmentation.prompted.weights import find_weights
from swarmcore.segmentation.taught.crops import Crops, Place
from swarmcore.segmentation.taught.decoding import find_elements, seeing
from swarmcore.segmentation.taught.frames import WorkingFrames, parts_of
from swarmcore.segmentation.taught.labels import HEAT, KNOWN, LabelledFrame, label_frames
from swarmcore.segmentation.taught.network import Weights, fold, forward, initial_weights, predict, unfold
from swarmcore.segmentation.tuning import TeachingTuning

STAGE = "Learning from the examples"


def untrained(footage: Footage, examples: Sequence[Example], tuning: TeachingTuning) -> TaughtNetwork:
    """A network with no weights yet, at the scale that suits the marks."""
    elements = [example for example in examples if example.is_element]
    boxes = sum(example.kind == "box" for example in elements) > len(elements) / 2
    tall = np.mean([example.height > example.width for example in elements])
    # Boxes tell where an upright body is hidden. Animals that lie any way round are better learned by their
    # outlines, if those can be had.
    boxes = boxes and bool(abs(tall - 0.5) > 0.3 or len(elements) < 6 or not find_weights())
    width = float(np.median([np.sqrt(example.width * example.height) for example in elements]))
    working = tuning.box_width if boxes else np.interp(width, (30, 100), tuning.point_width)
    zoom = float(min(working / width, max(1, 10 / width), 2))
    image = footage.frame(elements[0].frame)
    colour = image.ndim == 3 and float(np.ptp(image[::4, ::4], axis=2).mean()) > 2
    return TaughtNetwork({}, zoom, zoom * width, width, boxes, colour, spread=1.0)


def train(
    network: TaughtNetwork,
    frames: WorkingFrames,
    examples: Sequence[Example],
    control: Control,
    on_preview: Callable[[TaughtNetwork], None] | None = None,
) -> TaughtNetwork:
    """Learn on from where the network is. The same input gives the same weights on the same machine."""
    labelled, tuning = label_frames(frames, examples, network, control), frames.tuning
    areas = np.concatenate([np.bincount(frame.labels.astype(int).ravel())[1:] for frame in labelled])
    network = replace(network, element_size=float(np.sqrt(np.median(areas[areas > 0])) / network.zoom))
    if not network.weights:
        weights = initial_weights(labelled[0].frame.shape[-1] // 2 + 3)
        network = replace(network, weights=weights, spread=_spread(labelled, frames.level))
    steps = max(tuning.steps - network.steps, tuning.further_steps)
    crops, weights = Crops(labelled, network, frames.level, tuning), network.weights
    crops.mistakes = rejected = [(frame, place) for frame in labelled for place in frame.rejects]
    state, peak_rate = (
        _optimiser(tuning.weight_decay).init(weights),
        tuning.learning_rate * np.sqrt(steps / tuning.steps),
    )
    for step in range(1, steps + 1):
        rate = peak_rate * min(step / 40, 1, 2 * (1 - step / steps) + 0.02)
        batch = crops.batch()  # while the last step is still running
        jax.block_until_ready(weights)
        weights, state = _step(weights, state, *batch, np.float32(rate), decay=tuning.weight_decay)
        control.progress(STAGE, step, steps)
        if step % tuning.preview_every == 0 and step < steps:
            so_far = _with(network, weights, step)
            crops.mistakes = rejected + [
                place for frame in labelled for place in _mistakes(so_far, frame, frames)
            ]
            if on_preview:
                on_preview(so_far)
    network = _with(network, weights, steps)
    return replace(network, examples=tuple(examples), strong_peak=_strong_peak(network, labelled, frames))


def _with(network: TaughtNetwork, weights: dict[str, Array], steps: int) -> TaughtNetwork:
    return replace(
        network,
        weights={k: np.asarray(v) for k, v in weights.items()},
        examples=(),
        classical=None,
        fused=False,
        steps=network.steps + steps,
    )


def _spread(labelled: Sequence[LabelledFrame], level: float) -> float:
    """How far the picture strays from its usual level in the elements."""
    values = np.concatenate([parts_of(frame.frame)[0][frame.labels > 0] for frame in labelled])
    return float(max(np.percentile(np.abs(values - level), 70), 2))


def _strong_peak(network: TaughtNetwork, labelled: Sequence[LabelledFrame], frames: WorkingFrames) -> float:
    peaks = [0.0]
    for frame in labelled:
        found = find_elements(
            network, seeing(network, frames.level, predict_in_training)(frame.frame), frames.tuning
        )
        x, y = np.rint(found.centres).astype(int).T
        peaks += found.peaks[frame.targets[y, x, HEAT] > 0.3].tolist()
    return float(np.clip(frames.tuning.strong_share * np.median(peaks), *frames.tuning.strong_peak))


def _mistakes(network: TaughtNetwork, frame: LabelledFrame, frames: WorkingFrames) -> list[Place]:
    """False peaks where all is marked, and marks with no strong peak."""
    found = find_elements(
        network, seeing(network, frames.level, predict_in_training)(frame.frame), frames.tuning
    )
    x, y = np.rint(found.centres).astype(int).T
    false = (frame.targets[y, x, KNOWN] > 0) & (frame.targets[y, x, HEAT] < 0.3)
    hit = frame.labels[y, x][found.peaks > network.strong_peak]
    missed = ~np.isin(np.arange(len(frame.centres)) + 1, hit)
    return [(frame, place) for place in (*found.centres[false], *frame.centres[missed])]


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


def _optimiser(decay: float) -> optax.GradientTransformation:
    return optax.chain(
        optax.clip_by_global_norm(2.0), optax.scale_by_adam(b2=0.98), optax.add_decayed_weights(decay)
    )


@partial(jax.jit, static_argnames="decay")
def _step(
    weights: Weights, state: Any, inputs: Any, targets: Any, rate: float, decay: float
) -> tuple[Weights, Any]:
    """One step of AdamW."""
    updates, state = _optimiser(decay).update(jax.grad(_loss)(weights, inputs, targets), state, weights)
    return jax.tree.map(lambda weight, update: weight - rate * update, weights, updates), state
