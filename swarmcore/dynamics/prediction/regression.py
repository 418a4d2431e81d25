"""Linear fits between vectors in the plane, which are given as complex numbers."""

import numpy as np

from swarmcore.dynamics.prediction.tuning import TUNING
from swarmcore.records import Array

_ROUNDS = 4


def fit_paths(inputs: Array, targets: Array) -> Array:
    """Real (k, m) coefficients that take (n, k) inputs to (n, m) targets, alike in every direction.

    They minimise the mean distance and not its square, by iteratively reweighted least squares, so that a
    swapped identity counts little.
    """
    weights, count = np.ones(len(inputs)), inputs.shape[1]
    coefficients = np.zeros((count, targets.shape[1]))
    for _ in range(_ROUNDS if len(inputs) else 0):
        weighted = inputs.conj().T * weights
        gram = (weighted @ inputs).real
        # In units of what is left unexplained, so that exact motion is fitted exactly.
        left = np.abs(targets - inputs @ coefficients).mean(axis=1)
        ridge = (
            TUNING.ridge * np.mean(weights * left**2) / targets.shape[1] ** 2 + 1e-9 * gram.trace() + 1e-12
        )
        coefficients = np.linalg.solve(gram + ridge * np.eye(count), (weighted @ targets).real)
        errors = np.abs(targets - inputs @ coefficients).mean(axis=1)
        weights = 1 / (errors + 0.3 * np.median(errors) + 1e-6)
    return coefficients
