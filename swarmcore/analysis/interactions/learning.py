"""Weights by distance and bearing, learned from the clip."""

import numpy as np
from scipy.optimize import minimize

from swarmcore.analysis.interactions.trial import Trial
from swarmcore.core.records import Array
from swarmcore.dynamics.prediction.regression import robust_weights
from swarmcore.dynamics.rules import (
    LEARNED_BEARINGS,
    LEARNED_DISTANCES,
    NeighbourRule,
    interpolation,
)
from swarmcore.runtime.control import Control

_LEARNING_ROUNDS, _LEARNING_STEPS = 2, 12
_ROUGHNESS = 2.0  # cases' worth of pull between neighbouring learned weights


def learn_weights(trial: Trial, reach: float, parts: list[Array], control: Control) -> list[NeighbourRule]:
    """For each part of the cases, the weights by distance and bearing under which its misses are least.

    The reactions and the logs of the weights are fitted in turn, the latter by L-BFGS.
    """
    reactions, shape = trial.real, (len(LEARNED_DISTANCES), len(LEARNED_BEARINGS))
    spread, rules = interpolation(reactions.seen, reach), []
    gather, misses = spread.T.tocsr(), trial.misses[:, 0].astype(np.complex64)

    def weights_of(logs: Array) -> Array:
        return (spread @ np.exp(logs, dtype=np.float32)).reshape(reactions.seen.present.shape)

    def loss(logs: Array, single: Array, trust: Array) -> tuple[float, Array]:
        weights = weights_of(logs)
        total = weights.sum(axis=1) + np.float32(trial.tuning.half_weight)
        mean = np.einsum("nk,nk->n", weights, single) / total
        slopes = ((single - mean[:, None]) * (2 * trust * (mean - misses).conj() / total)[:, None]).real
        value, slope = float(trust @ np.abs(mean - misses) ** 2), (gather @ slopes.ravel()) * np.exp(logs)
        for axis in (0, 1):
            steps = np.diff(logs.reshape(shape), axis=axis)
            value += _ROUGHNESS / 2 * float((steps**2).sum())
            slope -= _ROUGHNESS * np.diff(steps, axis=axis, prepend=0, append=0).ravel()
        return value, slope

    for part in parts:
        logs, trust = np.repeat(-2 * LEARNED_DISTANCES, shape[1]), robust_weights(trial.misses) * part
        trust = (trust * part.sum() / (trust @ np.abs(misses) ** 2 + 1e-12)).astype(np.float32)
        for _ in range(_LEARNING_ROUNDS):
            control.check()
            features = reactions.past(weights_of(logs))[part]
            found = [
                _least_squares(f, m[part], trust[part])
                for f, m in ((features.real, misses.real), (features.imag, misses.imag))
            ]
            single = reactions.single(found[0] + 1j * found[1])
            options = {"maxiter": _LEARNING_STEPS}
            logs = minimize(
                loss, logs, (single, trust), "L-BFGS-B", True, bounds=[(-6, 0)] * len(logs), options=options
            ).x
            logs -= logs.max()
        rules.append(NeighbourRule("learned", reach=reach, learned=tuple(np.exp(logs).tolist())))
    return rules


def _least_squares(inputs: Array, targets: Array, weights: Array) -> Array:
    gram = ((inputs.T * weights) @ inputs).astype(float)
    return np.linalg.solve(gram + np.diag(0.01 * gram.diagonal() + 1e-9), (inputs.T * weights) @ targets)
