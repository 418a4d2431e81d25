"""The sparse positive-definite system whose solution is the conditional mode of many rows at once."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from swarmcore.control import Control
from swarmcore.records import Array

_MAX_ITERATIONS = 2000


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """``shared @ x + own * x``, for (rows, p) float32 x."""

    shared: sparse.csr_array  # (rows, rows), the same for every column
    own: Array  # (rows, p), not negative
    ridge: float  # no eigenvalue of ``shared`` is below this

    def solve(self, target: Array, size: float, accuracy: float, control: Control) -> Array:
        """Conjugate gradients, preconditioned by the diagonal.

        The solution is a step for values of norm ``size``. It may be off by the share ``accuracy`` of that,
        judged cautiously, since under strong coupling the steps are small long before the end.
        """
        inverse = 1 / (self.own + self.shared.diagonal()[:, None])
        softest = 1 / (self.own + np.float32(self.ridge))
        solution, residual = np.zeros_like(target), target.copy()
        direction = inverse * residual
        progress = np.vdot(residual, direction)
        for _ in range(_MAX_ITERATIONS):
            error = np.linalg.norm(softest * residual)
            if progress < 1e-30 or error <= accuracy * max(size, float(np.linalg.norm(solution))):
                break
            control.check()
            pushed = self.shared @ direction
            pushed += self.own * direction
            length = progress / np.vdot(direction, pushed)
            solution += length * direction
            residual -= length * pushed
            eased = inverse * residual
            progress, before = np.vdot(residual, eased), progress
            direction *= progress / before
            direction += eased
        return solution
