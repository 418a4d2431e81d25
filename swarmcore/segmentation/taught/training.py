"""Training the network on the user's examples."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import jax
import numpy as np

from swarmcore.core.records import Array, Example, TaughtNetwork
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.segmentation.taught.crops import Crops, Place
from swarmcore.segmentation.taught.decoding import find_elements, seeing
from swarmcore.segmentation.taught.descent import new_optimiser_state, predict_in_training, train_step
from swarmcore.segmentation.taught.frames import WorkingFrames, parts_of
from swarmcore.segmentation.taught.labels import HEAT, KNOWN, LabelledFrame, label_frames
from swarmcore.segmentation.taught.network import initial_weights
from swarmcore.segmentation.taught.tuning import TEACHING

STAGE = "Learning from the examples"


def untrained(footage: Footage, examples: Sequence[Example]) -> TaughtNetwork:
    """A network with no weights yet, at the scale that suits the marks."""
    elements = [example for example in examples if example.is_element]
    boxes = sum(example.kind == "box" for example in elements) > len(elements) / 2
    width = float(np.median([np.sqrt(example.width * example.height) for example in elements]))
    working = TEACHING.box_width if boxes else np.interp(width, (30, 100), TEACHING.point_width)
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
    labelled = label_frames(frames, examples, network.width)
    areas = np.concatenate([np.bincount(frame.labels.astype(int).ravel())[1:] for frame in labelled])
    network = replace(network, element_size=float(np.sqrt(np.median(areas[areas > 0])) / network.zoom))
    if not network.weights:
        weights = initial_weights(labelled[0].frame.shape[-1] // 2 + 3)
        network = replace(network, weights=weights, spread=_spread(labelled, frames.level))
    steps = max(TEACHING.steps - network.steps, TEACHING.further_steps)
    crops, weights = Crops(labelled, network, frames.level), network.weights
    crops.mistakes = rejected = [(frame, place) for frame in labelled for place in frame.rejects]
    state, peak_rate = new_optimiser_state(weights), TEACHING.learning_rate * np.sqrt(steps / TEACHING.steps)
    for step in range(1, steps + 1):
        rate = peak_rate * min(step / 40, 1, 2 * (1 - step / steps) + 0.02)
        batch = crops.batch()  # while the last step is still running
        jax.block_until_ready(weights)
        weights, state = train_step(weights, state, *batch, np.float32(rate))
        control.progress(STAGE, step, steps)
        if step % TEACHING.preview_every == 0 and step < steps:
            so_far = _with(network, weights, step)
            crops.mistakes = rejected + [
                place for frame in labelled for place in _mistakes(so_far, frame, frames.level)
            ]
            if on_preview:
                on_preview(so_far)
    network = _with(network, weights, steps)
    return replace(
        network, examples=tuple(examples), strong_peak=_strong_peak(network, labelled, frames.level)
    )


def _with(network: TaughtNetwork, weights: dict[str, Array], steps: int) -> TaughtNetwork:
    return replace(
        network,
        weights={k: np.asarray(v) for k, v in weights.items()},
        examples=(),
        classical=None,
        steps=network.steps + steps,
    )


def _spread(labelled: Sequence[LabelledFrame], level: float) -> float:
    """How far the picture strays from its usual level in the elements."""
    values = np.concatenate([parts_of(frame.frame)[0][frame.labels > 0] for frame in labelled])
    return float(max(np.percentile(np.abs(values - level), 70), 2))


def _strong_peak(network: TaughtNetwork, labelled: Sequence[LabelledFrame], level: float) -> float:
    peaks = [0.0]
    for frame in labelled:
        found = find_elements(network, seeing(network, level, predict_in_training)(frame.frame))
        x, y = np.rint(found.centres).astype(int).T
        peaks += found.peaks[frame.targets[y, x, HEAT] > 0.3].tolist()
    return float(np.clip(TEACHING.strong_share * np.median(peaks), *TEACHING.strong_peak))


def _mistakes(network: TaughtNetwork, frame: LabelledFrame, level: float) -> list[Place]:
    """False peaks where all is marked, and marks with no strong peak."""
    found = find_elements(network, seeing(network, level, predict_in_training)(frame.frame))
    x, y = np.rint(found.centres).astype(int).T
    false = (frame.targets[y, x, KNOWN] > 0) & (frame.targets[y, x, HEAT] < 0.3)
    hit = frame.labels[y, x][found.peaks > network.strong_peak]
    missed = ~np.isin(np.arange(len(frame.centres)) + 1, hit)
    return [(frame, place) for place in (*found.centres[false], *frame.centres[missed])]
