"""Reading fitted transformations: as matrices, as turning and deformation, and by their residuals.

The circulant model keeps one complex gain of B = A - I for each angular harmonic, from 0 (growth) upwards.
Its *coordinates* are those gains as real numbers, whose norm is the Frobenius norm of B on one channel.
"""

from collections.abc import Sequence

import numpy as np

from swarmcore.core.records import Array, FrameFit, Model, Observed
from swarmcore.dynamics.features import POLAR_CHANNELS, channel_count
from swarmcore.dynamics.scaling import Scaling, as_vectors
from swarmcore.settings import Settings

RESIDUAL_NAMES = ("reconstruction", "spatial", "temporal")


_ROOT_TWO = np.float32(np.sqrt(2))
# The harmonics from which the turn of a dense matrix is read.
_TURN_HARMONICS = 4


def harmonic_count(settings: Settings) -> int:
    """The highest harmonic that is modelled. The bins must be able to tell its phase."""
    return min(settings.harmonics, (settings.bins - 1) // 2)


def dimension(settings: Settings) -> int:
    """d, the length of a feature vector."""
    return POLAR_CHANNELS * settings.bins + channel_count(settings) - POLAR_CHANNELS


def blank_fit(count: int, settings: Settings) -> FrameFit:
    """The fit of a frame of ``count`` elements, none of which has a transformation."""
    if settings.model == "dense":
        shape: Array = np.zeros((count, dimension(settings), dimension(settings)), np.float32)
    else:
        shape = np.zeros((count, harmonic_count(settings) + 1), np.complex64)
    travel = np.zeros((count, 2), np.float32)
    return FrameFit(np.zeros(count, bool), shape, travel, np.full((count, 3), np.nan, np.float32))


def identity_shape(count: int, settings: Settings) -> Array:
    """``FrameFit.shape`` for elements that do not change."""
    shape = blank_fit(count, settings).shape
    return shape + np.eye(shape.shape[1], dtype=np.float32) if settings.model == "dense" else shape


def to_coordinates(gains: Array) -> Array:
    """(n, H + 1) gains as (n, 2H + 1): growth, the real parts, then the imaginary parts."""
    return np.hstack([gains[:, :1].real, _ROOT_TWO * gains[:, 1:].real, _ROOT_TWO * gains[:, 1:].imag])


def to_gains(coordinates: Array) -> Array:
    real, imaginary = np.hsplit(coordinates[:, 1:] / _ROOT_TWO, 2)
    return np.hstack([coordinates[:, :1], real + 1j * imaginary]).astype(np.complex64)


def spectra(features: Array, harmonics: int) -> Array:
    """(n, channels, harmonics + 1) complex64: the orthonormal Fourier coefficients over the bins."""
    count, channels, bins = features.shape
    basis = np.exp(-2j * np.pi * np.outer(np.arange(bins), np.arange(harmonics + 1)) / bins) / np.sqrt(bins)
    flat = features.reshape(-1, bins).astype(np.float32, copy=False) @ basis.astype(np.complex64).view(
        np.float32
    )
    return flat.view(np.complex64).reshape(count, channels, harmonics + 1)


def as_matrix(model: Model, fit: FrameFit, slot: int, settings: Settings) -> Array:
    """An element's A: (d, d) if dense, or else the (bins, bins) circulant that acts on each channel."""
    if model.kind == "dense":
        return fit.shape[slot]
    bins = np.arange(settings.bins)
    kernel = np.fft.irfft(fit.shape[slot], settings.bins)
    return np.eye(settings.bins) + kernel[bins[:, None] - bins]


def descriptors(model: Model, fit: FrameFit) -> Array:
    """(n, p) float32 vectors whose inner products are those of the matrices A.

    One minus their cosine is therefore the paper's distance between transformations.
    """
    if model.kind == "dense":
        return fit.shape.reshape(len(fit.shape), fit.shape.shape[1] ** 2)
    modelled = to_coordinates(fit.shape + 1)
    # A is the identity on all higher harmonics, for which one number can stand.
    rest = np.sqrt(max(int(model.parameters["bins"].item()) - modelled.shape[1], 0))
    return np.hstack([modelled, np.full((len(modelled), 1), rest, np.float32)])


def turn_and_deformation(model: Model, fit: FrameFit, observed: Observed) -> tuple[Array, Array]:
    """(n,) turn in radians per frame, clockwise on screen, and (n,) deformation; 0 where not ``valid``.

    The turn is the rigid rotation nearest to what A does to this element. The deformation is the
    change that remains, as a share of the element's features.
    """
    features = Scaling.from_parameters(model.parameters).apply(observed.features)
    polar = features[:, :POLAR_CHANNELS]
    if model.kind == "dense":
        harmonics = min(_TURN_HARMONICS, (features.shape[2] - 1) // 2)
        moved = np.einsum("nij,nj->ni", fit.shape, as_vectors(features))
        before = spectra(polar, harmonics)
        after = spectra(moved[:, : polar.shape[1] * polar.shape[2]].reshape(polar.shape), harmonics)
    else:
        before = spectra(polar, fit.shape.shape[1] - 1)
        after = before * (1 + fit.shape[:, None])
    order = np.arange(before.shape[2])
    turn = _rigid_turn((before.conj() * after).sum(axis=1))
    left = after - before * np.exp(-1j * order * turn[:, None, None])
    twice = np.where(order, 2, 1)  # each harmonic but 0 stands for its conjugate too
    change, size = ((np.abs(part) ** 2).sum(axis=1) @ twice for part in (left, before))
    deformation = np.sqrt(change / np.maximum(size, 1e-12))
    return np.where(fit.valid, turn, 0), np.where(fit.valid, deformation, 0)


def _rigid_turn(cross: Array) -> Array:
    """The turn that best explains (n, H + 1) cross spectra, in which it shifts harmonic k by -k times itself.

    Harmonics join from the lowest up, so that the low ones tell the high ones which lap they are on.
    """
    # Squaring the power favours the strong harmonics, whose gains the prior has hardly shrunk.
    strength = (np.abs(cross[:, 1:]).astype(float) * np.arange(1, cross.shape[1])) ** 2
    # A harmonic that the shape hardly has must not steer the others.
    weight = 0.05 * strength.sum(axis=1) + 1e-30
    doubt, turn = weight.copy(), np.zeros(len(cross))
    for k in range(1, cross.shape[1]):
        weight = weight + strength[:, k - 1]
        turn -= np.angle(cross[:, k] * np.exp(1j * k * turn)) / k * strength[:, k - 1] / weight
    return turn * weight / np.maximum(weight - doubt, 1e-30)


def frame_residuals(fits: Sequence[FrameFit]) -> Array:
    """(frames, 3) the mean of each residual over the elements that have it; NaN where none does."""
    parts = [fit.residuals for fit in fits]
    return frame_means(np.concatenate([np.empty((0, 3), np.float32), *parts]), [len(part) for part in parts])


def frame_means(rows: Array, counts: Sequence[int] | Array) -> Array:
    """The same from (rows, 3) residuals, and the number of rows in each frame."""
    frame = np.repeat(np.arange(len(counts)), np.asarray(counts, int))
    means = np.full((len(counts), 3), np.nan)
    for column, residual in zip(means.T, rows.T, strict=True):
        known = np.isfinite(residual)
        sums, seen = (np.bincount(frame[known], each, len(counts)) for each in (residual[known], None))
        np.divide(sums, seen, out=column, where=seen > 0)
    return means
