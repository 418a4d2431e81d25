"""How each element's outline turns and changes, and its fitted transformations as vectors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarmcore.analysis.paths import Paths, cut_by_edge, in_batches
from swarmcore.core.records import Array, FrameFit, Model
from swarmcore.dynamics.features import BOUNDARY, INTENSITY
from swarmcore.dynamics.transforms import descriptors, spectra
from swarmcore.results import Results, features_in
from swarmcore.runtime.control import Control

_HARMONICS = 4
_SKETCH = 1024
_STEADY_REACH = 4  # frames either side over which a harmonic must keep its size to show a turn
_LEAST_HARMONIC = 0.08  # pixels: the pixel grid alone gives a disc this much


@dataclass(frozen=True, eq=False)
class ShapeChanges:
    """In track order; NaN where the picture's edge cuts a mask. Nothing here depends on the fit."""

    paths: Paths
    outline: Array  # (rows, harmonics + 1) complex64 angular spectrum of the boundary's distance, in pixels
    turn: Array  # radians to the next frame, clockwise on screen
    brightness: Array  # the mask's mean, with the footage's range as 0 to 1

    @cached_property
    def upright(self) -> Array:
        """``outline`` with the body's turning taken out."""
        turn = np.nan_to_num(self.turn)
        angle = ((np.cumsum(turn, dtype=float) - turn) % (2 * np.pi)).astype(np.float32)
        return self.outline * _phases(angle[:, None] * np.arange(_HARMONICS + 1, dtype=np.float32))

    @cached_property
    def deformation(self) -> Array:
        """The change to the next frame that turning does not explain, in radii. Flicker is part of it."""
        return np.sqrt(self.squared_change(1))

    def squared_change(self, lag: int) -> Array:
        """How far the upright outline moves in ``lag`` frames: its mean square, in radii."""
        radius = (
            np.maximum(self.outline[:, 0].real + self.paths.later(self.outline[:, 0].real, lag), 1e-3) / 2
        )
        return outline_power(self.paths.later(self.upright, lag) - self.upright) / radius**2


def outline_power(harmonics: Array) -> Array:
    """The mean square round an outline. Each harmonic but the first stands for its conjugate too."""
    squares = harmonics.real**2 + harmonics.imag**2
    return squares @ np.array([1] + [2] * _HARMONICS, np.float32)


def shape_changes(results: Results, paths: Paths, control: Control) -> ShapeChanges:
    """Read every frame once."""
    outline = np.zeros((len(paths), _HARMONICS + 1), np.complex64)
    shading, brightness = np.zeros((len(paths), 2), np.complex64), np.zeros(len(paths), np.float32)
    if not results.filmed:  # points are discs that neither turn nor change
        outline[:, 0] = np.sqrt(paths.ordered(results.floor_tracks.area) / np.pi)
        return ShapeChanges(
            paths, outline, np.where(paths.continues, brightness, np.nan), brightness + np.nan
        )
    offsets = results.tracks.offsets
    for batch in in_batches(results.tracks):
        control.check()
        features = features_in(results.observed, range(batch[0], batch[-1] + 1))
        features = features[:, [BOUNDARY, INTENSITY]].astype(np.float32)
        places = paths.places[offsets[batch[0]] : offsets[batch[-1] + 1]]
        found = spectra(features, _HARMONICS) / np.float32(np.sqrt(features.shape[2]))
        # In pixels too, at half weight: it is what shows the turn of a patterned disc.
        outline[places], shading[places] = found[:, 0], found[:, 1, 1:3] * found[:, 0, :1].real / 2
        areas = features[:, 0] ** 2 + 1e-6
        brightness[places] = (features[:, 1] * areas).sum(axis=1) / areas.sum(axis=1)
    outline[cut_by_edge(results, paths)] = np.nan
    turn = _turns(paths, [(1, shading[:, 0]), (2, shading[:, 1]), *enumerate(outline.T[1:], start=1)])
    known = np.isfinite(paths.steps(outline[:, 0].real))
    return ShapeChanges(paths, outline, np.where(known, turn, np.nan), brightness)


def _turns(paths: Paths, harmonics: list[tuple[int, Array]]) -> Array:
    """The rigid turn to the next frame, which shifts the phase of harmonic k by -k times itself.

    A harmonic counts only while its size is steady, which that of noise is not; so a plain disc shows no
    turn. They join from the lowest up, so that the low ones tell the high ones which lap they are on.
    """
    strengths = []
    for order, harmonic in harmonics:
        size = np.abs(harmonic)
        steady = paths.smooth(size * paths.later(size) - 3 * paths.steps(size) ** 2, _STEADY_REACH)
        strengths.append((np.fmax(steady - _LEAST_HARMONIC**2, 0) * order**2) ** 2)
    # A harmonic that the shape hardly has must not steer the others.
    doubt = 0.05 * sum(strengths) + 1e-20
    weight, turn = doubt, np.zeros(len(paths), np.float32)
    for (order, harmonic), strength in sorted(zip(harmonics, strengths, strict=True), key=lambda h: h[0][0]):
        weight = weight + strength
        left = np.angle(harmonic.conj() * paths.later(harmonic) * _phases(order * turn))
        turn = turn - np.nan_to_num(left) / order * strength / weight
    return turn * weight / np.maximum(weight - doubt, 1e-20)


def _phases(angles: Array) -> Array:
    """``exp(1j * angles)``, several times faster."""
    return np.cos(angles) + 1j * np.sin(angles)


def matrix_directions(results: Results, paths: Paths, control: Control) -> Array:
    """(rows, p) ``unit_matrices`` in track order; NaN where there is no fit."""
    model, parts = results.require_model(), []
    for frame in np.flatnonzero(results.tracks.counts).tolist():
        control.check()
        parts.append(unit_matrices(model, results.fits[frame]))
    return paths.ordered(np.concatenate(parts, dtype=np.float32))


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
