"""What the fitted transformations and the outlines say of each element in each frame."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from swarmcore.analysis.paths import Paths, edge_distances
from swarmcore.control import Control
from swarmcore.dynamics.features import BOUNDARY
from swarmcore.dynamics.transforms import descriptors, spectra, turn_and_deformation
from swarmcore.records import Array, FrameFit, Model, Observed
from swarmcore.results import Results

_HARMONICS = 4
_BATCH_BYTES = 100_000  # of transformations: some thousands of rows, or one frame of dense matrices
_SKETCH = 1024


@dataclass(frozen=True, eq=False)
class ShapeChanges:
    """In track order; NaN where the picture's edge cuts a mask, and for a change that has no fit."""

    turn: Array  # radians to the next frame, clockwise on screen
    deformation: Array
    outline: Array  # (rows, harmonics + 1) complex64 angular spectrum of the boundary's distance


def shape_changes(results: Results, paths: Paths, control: Control) -> ShapeChanges:
    """Read every frame once."""
    changes = np.full((2, len(paths)), np.nan, np.float32)
    outline = np.zeros((len(paths), _HARMONICS + 1), np.complex64)
    for places, fit, observed in _batches(results, paths, control):
        outline[places] = spectra(observed.features[:, BOUNDARY, None], _HARMONICS)[:, 0]
        if results.model is not None:
            changes[:, places] = np.where(
                fit.valid, turn_and_deformation(results.model, fit, observed), np.nan
            )
    cut = _cut_by_edge(results, paths)
    outline[cut], changes[:, cut | np.roll(cut, -1)] = np.nan, np.nan
    return ShapeChanges(changes[0], changes[1], outline)


def matrix_directions(results: Results, paths: Paths, control: Control) -> Array:
    """(rows, p) ``unit_matrices`` in track order; NaN where there is no fit."""
    model = results.require_model()
    parts = [(places, unit_matrices(model, fit)) for places, fit, _ in _batches(results, paths, control)]
    directions = np.empty((len(paths), parts[0][1].shape[1]), np.float32)
    for places, vectors in parts:
        directions[places] = vectors
    return directions


def unit_matrices(model: Model, fit: FrameFit) -> Array:
    """(n, p) vectors between which half the squared distance is the paper's distance; NaN where not valid.

    A dense matrix is folded into 1,024 numbers with random signs (a count sketch), which keeps
    each distance to about 5%, without bias, for a small part of the work.
    """
    vectors = descriptors(model, fit)
    norms = np.maximum(np.linalg.norm(vectors, axis=1), 1e-12)
    if (size := vectors.shape[1]) > _SKETCH:
        signs = np.random.default_rng(0).integers(0, 2, size, np.int8) * 2 - 1
        padded = np.pad(vectors * signs, ((0, 0), (0, -size % _SKETCH)))
        vectors = padded.reshape(len(padded), padded.shape[1] // _SKETCH, _SKETCH).sum(axis=1)
    return vectors / np.where(fit.valid, norms, np.nan)[:, None]


def _cut_by_edge(results: Results, paths: Paths) -> Array:
    """Rows whose shape is only partly seen. Footage cropped so tightly that most are is taken as it is."""
    touches = paths.ordered(edge_distances(results.tracks.geometry, results.shape) <= 1)
    return touches & (2 * touches.sum() < len(touches))


def _batches(results: Results, paths: Paths, control: Control) -> Iterator[tuple[Array, FrameFit, Observed]]:
    """Frames joined into one, with their places in track order, since a frame is often only a few rows."""
    occupied, offsets = np.flatnonzero(results.tracks.counts), results.tracks.offsets
    if not len(occupied):
        return
    row_bytes = results.fits[int(occupied[0])].shape[0].nbytes
    for batch in np.split(
        occupied, np.flatnonzero(np.diff(offsets[occupied] * row_bytes // _BATCH_BYTES)) + 1
    ):
        control.check()
        fits = [results.fits[frame] for frame in batch.tolist()]
        seen = [results.observed[frame] for frame in batch.tolist()]
        valid, shape = (
            np.concatenate([fit.valid for fit in fits]),
            np.concatenate([fit.shape for fit in fits]),
        )
        yield (
            paths.places[offsets[batch[0]] : offsets[batch[-1] + 1]],
            replace(fits[0], valid=valid, shape=shape),
            replace(seen[0], features=np.concatenate([frame.features for frame in seen])),
        )
