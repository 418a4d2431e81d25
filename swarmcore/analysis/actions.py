"""How whole actions are described and compared, for recognition."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarmcore.analysis.dtw import Series, dtw_distances
from swarmcore.analysis.shapes import unit_matrices
from swarmcore.control import Control
from swarmcore.dynamics.features import BOUNDARY
from swarmcore.dynamics.hiding import unseen_frame
from swarmcore.dynamics.scaling import as_vectors
from swarmcore.dynamics.transforms import to_coordinates
from swarmcore.records import Array, FrameFit, Model, Observed
from swarmcore.settings import Settings

DESCRIPTORS = {
    "model": "posture, its range, the fitted change of shape and travel, with mirror images",
    "posture": "the same without the fitted change of shape",
    "transformations": "the fitted transformations alone, under the paper's distance",
    "features": "the raw features",
}
# Posture, range, change of shape and travel: each is brought to unit spread and then weighted.
_WEIGHTS = {"model": (1.0, 0.7, 0.5, 1.0), "posture": (1.0, 0.7, 0.0, 1.0)}
# A part that varies less than this is noise, and is not blown up.
_LEAST_SPREADS = 0.1, 0.2, 0.02, 0.02
_BLUR = 0.25  # radians; a limb that falls in the next sector is nearly the same posture
_MOST_STEPS = 300  # a longer action is thinned out
_STAGE = "Comparing examples"


@dataclass(frozen=True, eq=False)
class ActionDistances:
    direct: Array  # (n, n)
    mirrored: Array | None = None  # (n, n) with one of the two flipped left to right


def action_distances(
    sequences: Sequence[Sequence[Observed]], settings: Settings, descriptor: str, control: Control
) -> ActionDistances:
    """DTW distances between the frames of single elements, under one of ``DESCRIPTORS``."""
    if descriptor == "features":
        series = _series([as_vectors(_features(frames)) for frames in sequences])
        return ActionDistances(dtw_distances(series, series, control, _STAGE))
    model, fits = _fit_together(sequences, settings, control)
    if descriptor == "transformations":
        series = _series([np.vstack([unit_matrices(model, fit)[fit.valid] for fit in own]) for own in fits])
        return ActionDistances(dtw_distances(series, series, control, _STAGE))
    sides = [
        [_parts(*pair, mirror) for pair in zip(sequences, fits, strict=True)] for mirror in (False, True)
    ]
    spreads = [np.sqrt(np.vstack(part).var(axis=0).sum()) for part in zip(*sides[0], *sides[1], strict=True)]
    scales = np.divide(_WEIGHTS[descriptor], np.maximum(spreads, _LEAST_SPREADS))
    plain, flipped = (
        _series(
            [np.hstack([part * scale for part, scale in zip(parts, scales, strict=True)]) for parts in side]
        )
        for side in sides
    )
    return ActionDistances(*(dtw_distances(plain, other, control, _STAGE) for other in (plain, flipped)))


def _fit_together(
    sequences: Sequence[Sequence[Observed]], settings: Settings, control: Control
) -> tuple[Model, list[list[FrameFit]]]:
    """One model for all, so that their transformations compare. An empty frame keeps each from the next."""
    from swarmcore.dynamics.fit import fit_model  # scipy.sparse is slow to import

    between = unseen_frame(np.empty(0, np.int32), settings)
    model, fits = fit_model(
        [frame for frames in sequences for frame in (*frames, between)], settings, control
    )
    ends = np.cumsum([len(frames) + 1 for frames in sequences]) - 1
    return model, [fits[end - len(frames) : end] for frames, end in zip(sequences, ends, strict=True)]


def _parts(frames: Sequence[Observed], fits: list[FrameFit], mirror: bool) -> list[Array]:
    """Posture, its range over the action, change of shape and travel, for each frame that has a next one."""
    valid = np.concatenate([fit.valid for fit in fits])
    size = np.sqrt(np.concatenate([frame.geometry["area"] for frame in frames]).mean())
    boundary = _features(frames)[valid, BOUNDARY] / size
    gains = np.concatenate([fit.shape for fit in fits])[valid]
    travel = np.concatenate([fit.travel for fit in fits])[valid]
    angles = np.linspace(0, 2 * np.pi, boundary.shape[1], endpoint=False)
    sources = np.pi - angles if mirror else angles

    def resampled(width: float) -> Array:
        kernel = np.exp((np.cos(sources[:, None] - angles) - 1) / width**2)
        return boundary @ (kernel / kernel.sum(axis=0))

    posture = resampled(_BLUR)
    reach = np.broadcast_to(np.sqrt(resampled(_BLUR / 2).std(axis=0)), posture.shape)
    return [
        posture,
        reach,
        to_coordinates(gains.conj() if mirror else gains),
        travel * (-1 if mirror else 1, 1),
    ]


def _features(frames: Sequence[Observed]) -> Array:
    return np.concatenate([frame.features for frame in frames], dtype=np.float32)


def _series(sequences: list[Array]) -> Series:
    return Series.of([steps[:: -(-len(steps) // _MOST_STEPS)] for steps in sequences])
