"""What DTW compares: a short vector for each frame, in which a distance of 1 is a plain difference."""

import numpy as np

from swarmcore.analysis.dtw import Series
from swarmcore.analysis.groups.descriptors import DESCRIPTORS, describe
from swarmcore.analysis.groups.model import GroupModel, descriptors_for
from swarmcore.analysis.groups.motion import MotionSample
from swarmcore.analysis.measures import expand
from swarmcore.analysis.paths import Paths, running_mean
from swarmcore.analysis.shapes import matrix_directions
from swarmcore.core.records import Array
from swarmcore.results import Results
from swarmcore.runtime.control import Control

_REACH = 4
_STRIDE = 3  # frames in a step of DTW: the descriptors are smooth, so this says it all
_MOST_STEPS = 64  # of a span under DTW; a longer one is averaged down
_BYSTANDER = 0.3  # the weight of what tells no groups apart
_TRAVEL_SHARE = 0.5  # beside the matrices


def rate_signature(motion: MotionSample, model: GroupModel) -> Array:
    """(rows, p) the descriptors of adopted motion. Those that tell the model's groups apart count most."""
    used = {split.descriptor for split in model.splits.values()}
    columns = []
    for name in descriptors_for(model.motion):
        if name in used or not DESCRIPTORS[name].signed or (name == "heading" and model.motion != "auto"):
            columns += [
                (1 if name in used or not used else _BYSTANDER) * part for part in _columns(name, motion)
            ]
    return np.column_stack(columns).astype(np.float32)


def matrix_signature(results: Results, paths: Paths, motion: MotionSample, control: Control) -> Array:
    """(rows, p) the fitted matrices under the paper's distance, and travel if asked for; NaN with no fit."""
    directions = matrix_directions(results, paths, control)
    known = directions[np.isfinite(directions[:, 0])]
    parts = [directions / max(np.sqrt(known.var(axis=0).sum()) if len(known) else 0, 1e-4)]
    if results.settings.motion == "both":
        parts += [_TRAVEL_SHARE * part for name in ("speed", "heading") for part in _columns(name, motion)]
    return np.column_stack(parts).astype(np.float32)


def span_series(signature: Array, starts: Array, stops: Array, stride: int = _STRIDE) -> Series:
    """The rows from each start to its stop, averaged ``stride`` at a time, or more in a long span."""
    lengths = stops - starts
    steps = np.minimum(-(-lengths // stride), _MOST_STEPS)
    span, step = np.repeat(np.arange(len(steps)), steps), expand(np.zeros_like(steps), steps)
    firsts = (np.cumsum(lengths) - lengths)[span] + lengths[span] * step // steps[span]
    sums = np.add.reduceat(signature[expand(starts, lengths)], firsts)
    means = sums / np.diff(firsts, append=lengths.sum()).astype(np.float32)[:, None]
    return Series.end_to_end(means, steps)


def _columns(name: str, motion: MotionSample) -> list[Array]:
    """With no gaps: what is not known is as it is nearby, or else nothing."""
    descriptor = DESCRIPTORS[name]
    if name == "heading":
        angle = descriptor.values(motion, _REACH)
        return [np.nan_to_num(np.cos(angle)), np.nan_to_num(np.sin(angle))]
    values = describe(name, motion, _REACH)
    if not descriptor.signed:
        values -= np.log(descriptor.floor(motion, _REACH))
    return [np.where(np.isnan(values), np.nan_to_num(running_mean(values, 8 * _REACH, motion.room)), values)]
