"""What each row's own two frames say of its circulant gains and of its travel."""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array
from swarmcore.dynamics.scaling import Scaling
from swarmcore.dynamics.stretch import Stretch
from swarmcore.dynamics.transforms import spectra, to_coordinates

# Below these, in scaled features and in body lengths, noise is rounding.
LEAST_SHAPE_NOISE, LEAST_TRAVEL_NOISE = 1e-6, 1e-8
# A frame that follows the last at once says next to nothing about speed.
_SHORTEST_INTERVAL = 0.01
# Rows count in full up to this multiple of the usual misfit.
_ORDINARY_MISFIT = 4.0
_LEAST_RELIABILITY = 0.01


@dataclass(frozen=True, eq=False)
class Evidence:
    """A row's squared error at the value x is ``sum(power * (x - best) ** 2)`` above its least."""

    power: Array  # (rows, p) float32; 0 in rows that were not seen
    best: Array  # (rows, p) float32

    def errors(self, values: Array) -> Array:
        return np.einsum("np,np->n", self.power, np.square(values - self.best))

    def weighted(self, weights: Array) -> "Evidence":
        return Evidence(self.power * weights.astype(np.float32)[:, None], self.best)


def shape_evidence(stretch: Stretch, features: Array, harmonics: int) -> tuple[Evidence, Array]:
    """The evidence on the coordinates of B from scaled features, and each row's (rows,) misfit.

    The channels share each gain, so they cannot all be fitted. The misfit is the squared error that is left
    in the modelled harmonics, per degree of freedom.
    """
    before = spectra(features, harmonics)
    change = before[stretch.following] - before
    power = np.einsum("nck,nck->nk", before.conj(), before).real * stretch.seen[:, None]
    gains = np.einsum("nck,nck->nk", before.conj(), change) / (power + np.float32(1e-12))
    left = change - gains[:, None] * before
    misfit = np.einsum("nck,nck->nk", left.conj(), left).real @ np.array([1] + [2] * harmonics, np.float32)
    freedom = (features.shape[1] - 1) * (2 * harmonics + 1)
    return Evidence(np.hstack([power, power[:, 1:]]), to_coordinates(gains)), misfit / freedom


def travel_evidence(stretch: Stretch, scaling: Scaling) -> Evidence:
    """For the travel in body lengths per usual frame: a step is the travel times the frames that it took."""
    frames = stretch.interval / scaling.interval if scaling.interval > 0 else np.ones(len(stretch))
    frames = np.maximum(frames, _SHORTEST_INTERVAL)[:, None]
    power = np.repeat(frames**2 * stretch.seen[:, None], 2, axis=1).astype(np.float32)
    return Evidence(power, (stretch.step / frames).astype(np.float32))


def roughness(evidence: Evidence, stretch: Stretch) -> float | None:
    """γ² from second differences along the tracks, which smooth motion does not reach.

    The median keeps out jumps and wrong masks. None if no element was seen for long enough.
    """
    last = stretch.previous
    first = last[last]
    rows = np.flatnonzero((first != last) & stretch.seen & stretch.seen[last] & stretch.seen[first])
    if not len(rows):
        return None
    best, variance = evidence.best, 1 / (evidence.power + np.float32(1e-12))
    bends = best[rows] - 2 * best[last[rows]] + best[first[rows]]
    squares = bends**2 / (variance[rows] + 4 * variance[last[rows]] + variance[first[rows]])
    median_of_chi_squared = (1 - 2 / (9 * best.shape[1])) ** 3
    return float(np.median(squares.mean(axis=1))) / median_of_chi_squared


def usual_misfit(misfit: Array) -> float:
    """A mean that a few wrong masks cannot carry away."""
    mean = float(np.minimum(misfit, np.quantile(misfit, 0.98)).mean()) if len(misfit) else 0.0
    return max(mean, LEAST_SHAPE_NOISE)


def reliability(misfit: Array, usual: float) -> Array:
    """(rows,) 1 for an ordinary row, and less where a mask was merged, cut or partly hidden."""
    return np.clip(_ORDINARY_MISFIT * usual / np.maximum(misfit, usual), _LEAST_RELIABILITY, 1)


def spread(evidence: Evidence, noise: float) -> float:
    """σ_0²: the mean square of the rows' own estimates, each counted by how well it is known."""
    total = evidence.power.sum(axis=0, dtype=np.float64)
    if not total.any():
        return 1.0
    squares = (evidence.power * evidence.best**2).sum(axis=0, dtype=np.float64)
    known = total > 0
    # Without the least that noise allows, a clip in which nothing moves would pin later edits to zero.
    return max(float(np.mean(squares[known] / total[known])), 100 * noise * len(evidence.best) / total.max())
