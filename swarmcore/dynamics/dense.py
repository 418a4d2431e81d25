"""The paper's own transformations: a full d × d matrix for every row, updated one at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg.blas import saxpy

from swarmcore.core.records import Array
from swarmcore.dynamics.coupling import Coupling, squared_norms
from swarmcore.dynamics.energy import Block, Floors, Parameters, Sums, best_parameters, prior_precision
from swarmcore.dynamics.stretch import Stretch
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings

_MAX_STEPS = 100
# A matrix can fit its one pair of vectors exactly, so an unconstrained γ² always ends on this floor.
_NOISE_FLOOR = 1e-8
# The floor of the coupling variances, as a share of σ_0². Any stiffer, and single updates would barely move.
_COUPLING_FLOOR = 0.1
_MAX_SETTLING_SWEEPS = 500


def _nearest_symmetric(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2


def _nearest_orthogonal(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def _nearest_rotation(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    left[:, -1] *= np.linalg.slogdet(left @ right).sign
    return left @ right


PROJECTIONS: dict[str, Callable[[Array], Array]] = {
    "symmetric": _nearest_symmetric,
    "orthogonal": _nearest_orthogonal,
    "rotation": _nearest_rotation,
}
NORM_KEEPING = ("orthogonal", "rotation")


@dataclass(frozen=True, eq=False)
class Conditional:
    """g(X) = ‖X - mean‖² + weight · ‖after - X before‖², which is the energy in X up to scale."""

    mean: Array  # (d, d) where the neighbours, the past and the future would put X
    before: Array  # (d,)
    after: Array  # (d,)
    weight: float

    def cost(self, matrix: Array) -> float:
        away, missed = matrix - self.mean, self.after - matrix @ self.before
        return float(np.vdot(away, away) + self.weight * (missed @ missed))

    def unconstrained(self) -> Array:
        """The minimum over all matrices, by the matrix inversion lemma."""
        gain = self.weight / (1 + self.weight * (self.before @ self.before))
        matrix = np.outer(gain * (self.after - self.mean @ self.before), self.before)
        matrix += self.mean
        return matrix

    def symmetric(self) -> Array:
        """The minimum over symmetric matrices, which lies a symmetric step of rank two from the mean."""
        mean, before = _nearest_symmetric(self.mean), self.before.astype(float)
        missed, power = self.after - mean @ before, self.weight * (before @ before)
        along = self.weight * (before @ missed) / (1 + power)
        return mean + _nearest_symmetric(
            np.outer(self.weight * (2 * missed - along * before) / (2 + power), before)
        )

    def minimum(self, current: Array, feasible: str, tolerance: float) -> Array:
        """The best matrix of a feasible set, and never a worse one than ``current``, which is in the set.

        A small γ² makes g so ill-conditioned that Algorithm 1 would stall from the paper's starts.
        It starts instead from each set's minimum in closed form.
        """
        if feasible == "unconstrained":
            return self.unconstrained()
        if feasible in NORM_KEEPING:
            # ‖X‖ and ‖X before‖ are constant on these sets, so g is linear there.
            start = PROJECTIONS[feasible](
                self.mean + self.weight * np.outer(self.after, self.before).astype(float)
            )
        else:
            start = self.symmetric()
        return self.descend(min(start, current.astype(float), key=self.cost), feasible, tolerance)

    def descend(self, matrix: Array, feasible: str, tolerance: float) -> Array:
        """Algorithm 1: gradient steps of the exact best length, each projected back onto the set.

        A step that the projection turns uphill is halved, so g never rises.
        """
        project, share = PROJECTIONS[feasible], 1.0
        for _ in range(_MAX_STEPS):
            overshoot = matrix @ self.before - self.after
            slope = matrix - self.mean + self.weight * np.outer(overshoot, self.before)
            steepness, moved = np.vdot(slope, slope), slope @ self.before
            if not steepness:
                break
            trial = project(
                matrix - slope * (share * steepness / (steepness + self.weight * (moved @ moved)))
            )
            change = np.linalg.norm(trial - matrix)
            if self.cost(trial) < self.cost(matrix):
                matrix, share = trial, 1.0
            else:
                share /= 2
            if change <= tolerance * np.linalg.norm(matrix):
                break
        return matrix


class DenseBlock(Block):
    """The values are the matrices A, flattened. They start at zero, or at I in a set that lacks zero."""

    def __init__(self, stretch: Stretch, vectors: Array, settings: Settings) -> None:
        self.settings = settings
        self.coupling = Coupling(stretch, stretch.weights, settings.temporal_window, truncate=True)
        self._vectors, self._dimension = vectors, vectors.shape[1]
        self._spread = 1 / self._dimension**2  # the least matrix that maps f to f' has a norm of about 1
        self.values = np.zeros((len(stretch), self._dimension**2), np.float32)
        if settings.transformations in NORM_KEEPING:
            self.values[stretch.valid, :: self._dimension + 1] = 1

    @property
    def matrices(self) -> Array:
        """(rows, d, d), a view of the values."""
        return self.values.reshape(len(self.values), self._dimension, self._dimension)

    def departures(self, rows: slice) -> Array:
        trace = np.einsum("nii->n", self.matrices[rows])
        return np.maximum(squared_norms(self.values[rows]) - 2 * trace + self._dimension, 0)

    def first_parameters(self, warm: bool) -> Parameters:
        # With a larger γ², a frame that was just edited would be explained away as noise, and stay so.
        noise = np.full(len(self.coupling.stretch.offsets) - 1, _NOISE_FLOOR)
        if warm:
            return replace(self.best_parameters(self.sums()), noise=noise)
        window = self.settings.temporal_window
        return Parameters(noise, self._spread, self._spread, self._spread, np.full(window, 1 / window))

    def best_parameters(self, sums: Sums) -> Parameters:
        return best_parameters(sums, Floors(_NOISE_FLOOR, _COUPLING_FLOOR * self._spread), self._spread)

    def errors(self, values: Array) -> Array:
        """(rows,) the squared reconstruction error of some values; 0 unless seen."""
        stretch = self.coupling.stretch
        rebuilt = (values.reshape(self.matrices.shape) @ self._vectors[:, :, None])[:, :, 0]
        return squared_norms(self._vectors[stretch.following] - rebuilt) * stretch.seen

    def sums(self) -> Sums:
        stretch = self.coupling.stretch
        frames = len(stretch.offsets) - 1
        counts = self._dimension * np.bincount(stretch.frame, stretch.seen, frames)
        return self._sums(np.bincount(stretch.frame, self.errors(self.values), frames), counts)

    def sweep(self, parameters: Parameters, free: slice, control: Control) -> float:
        """Update each free row in turn, frame by frame. The change is the largest of any row."""
        return self._sweep(
            prior_precision(self.coupling, parameters, self.settings), parameters, free, control
        )

    def settle(self, parameters: Parameters, free: slice, control: Control) -> None:
        precision = prior_precision(self.coupling, parameters, self.settings)
        for _ in range(_MAX_SETTLING_SWEEPS):
            if self._sweep(precision, parameters, free, control) < self.settings.tolerance / 2:
                break

    def _sweep(
        self, precision: sparse.csr_array, parameters: Parameters, free: slice, control: Control
    ) -> float:
        stretch, settings, matrices = self.coupling.stretch, self.settings, self.matrices
        stiffness = precision.diagonal()
        weights = stretch.seen / (parameters.noise[stretch.first_frame + stretch.frame] * stiffness)
        largest = 0.0
        for row in np.arange(len(stretch))[free][stretch.valid[free]].tolist():
            control.check()
            entries = slice(precision.indptr[row], precision.indptr[row + 1])
            shares = -precision.data[entries] / stiffness[row]
            mean = np.zeros_like(self.values[row])
            for other, share in zip(precision.indices[entries].tolist(), shares.tolist(), strict=True):
                if other != row:
                    saxpy(self.values[other], mean, a=share)  # in place, where numpy would make a copy
            current = matrices[row]
            before, after = self._vectors[row], self._vectors[stretch.following[row]]
            conditional = Conditional(mean.reshape(current.shape), before, after, float(weights[row]))
            best = conditional.minimum(current, settings.transformations, settings.tolerance)
            size = max(float(np.linalg.norm(current)), float(np.linalg.norm(best)), 1e-12)
            largest = max(largest, float(np.linalg.norm(best - current) / size))
            matrices[row] = best
        return largest
