"""One dense transformation with all the others held: the paper's closed form and its Algorithm 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swarmcore.records import Array

_MAX_STEPS = 100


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
