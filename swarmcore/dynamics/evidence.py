"""What each row's own two frames say of its circulant gains and of its travel."""

from dataclasses import dataclass

import numpy as np

from swarmcore.dynamics.coupling import squared_norms
from swarmcore.dynamics.scaling import Scaling
from swarmcore.dynamics.stretch import Stretch
from swarmcore.dynamics.transforms import spectra, to_coordinates
from swarmcore.records import Array

# Below these, in scaled features and in body lengths, noise is rounding.
LEAST_SHAPE_NOISE, LEAST_TRAVEL_NOISE = 1e-6, 1e-8
# A frame that follows the last at once says next to nothing about speed.
_SHORTEST_INTERVAL = 0.01


@dataclass(frozen=True, eq=False)
class Evidence:
    """A row's squared error at the value x is ``misfit + sum(power * (x - best) ** 2)``."""

    power: Array  # (rows, p) float32; 0 in rows that were not seen
    best: Array  # (rows, p) float32
    misfit: Array  # (rows,)
    count: int  # how many measured numbers a row's error is made of

    def errors(self, values: Array) -> Array:
        return self.misfit + np.einsum("np,np->n", self.power, np.square(values - self.best))

    def weighted(self, weights: Array) -> "Evidence":
        weights = weights.astype(np.float32)
        return Evidence(self.power * weights[:, None], self.best, self.misfit * weights, self.count)


def shape_evidence(stretch: Stretch, features: Array, harmonics: int) -> Evidence:
    """For the coordinates of B, from scaled features. Harmonics that are not modelled are left out."""
    before = spectra(features, harmonics)
    change = before[stretch.following] - before
    power = np.einsum("nck,nck->nk", before.conj(), before).real * stretch.seen[:, None]
    gains = np.einsum("nck,nck->nk", before.conj(), change) / (power + np.float32(1e-12))
    left = change - gains[:, None] * before
    misfit = np.einsum("nck,nck->nk", left.conj(), left).real @ np.array([1] + [2] * harmonics, np.float32)
    count = features.shape[1] * (2 * harmonics + 1)
    return Evidence(np.hstack([power, power[:, 1:]]), to_coordinates(gains), misfit, count)


def travel_evidence(stretch: Stretch, scaling: Scaling) -> Evidence:
    """For the travel in body lengths per usual frame: a step is the travel times the frames that it took."""
    frames = stretch.interval / scaling.interval if scaling.interval > 0 else np.ones(len(stretch))
    frames = np.maximum(frames, _SHORTEST_INTERVAL)[:, None]
    power = np.repeat(frames**2 * stretch.seen[:, None], 2, axis=1).astype(np.float32)
    return Evidence(power, (stretch.step / frames).astype(np.float32), np.zeros(len(stretch), np.float32), 2)


def shape_noise(evidence: Evidence, stretch: Stretch) -> float:
    """γ² from what no gain can explain: the channels share each gain, so they cannot all be fitted."""
    freedom = evidence.count - evidence.best.shape[1]
    return max(_typical(evidence.misfit[stretch.seen]) / freedom, LEAST_SHAPE_NOISE)


def travel_noise(evidence: Evidence, stretch: Stretch) -> float:
    """γ² from the second differences of the steps, which steady acceleration does not reach."""
    last = stretch.previous
    first = last[last]
    usable = (first != last) & stretch.seen & stretch.seen[last] & stretch.seen[first]
    bends = (evidence.best - 2 * evidence.best[last] + evidence.best[first])[usable]
    return max(_typical(squared_norms(bends)) / (6 * evidence.count), LEAST_TRAVEL_NOISE)


def reliability(shape: Evidence, noise: float) -> Array:
    """(rows,) about 1 for an ordinary row, and far less where a mask was merged, cut or hidden in part."""
    usual = noise * (shape.count - shape.best.shape[1])
    return np.minimum(1, 3 * usual / (shape.misfit + usual))


def spread(evidence: Evidence, noise: float) -> float:
    """σ_0²: the mean square of the rows' own estimates, each counted by how well it is known."""
    total = evidence.power.sum(axis=0, dtype=np.float64)
    if not total.any():
        return 1.0
    squares = (evidence.power * evidence.best**2).sum(axis=0, dtype=np.float64)
    known = total > 0
    # Without the least that noise allows, a clip in which nothing moves would pin later edits to zero.
    return max(float(np.mean(squares[known] / total[known])), 100 * noise * len(evidence.best) / total.max())


def _typical(squares: Array) -> float:
    """A mean that a few wrong masks cannot carry away."""
    return float(np.minimum(squares, np.quantile(squares, 0.98)).mean()) if len(squares) else 0.0
