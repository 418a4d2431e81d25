"""Blocks whose every coordinate has evidence of its own: the circulant gains, and the travel."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from swarmcore.core.records import Array
from swarmcore.dynamics.coupling import Coupling, squared_norms
from swarmcore.dynamics.energy import Block, Floors, Parameters, Sums, best_parameters, prior_precision
from swarmcore.dynamics.evidence import Evidence
from swarmcore.dynamics.neighbourhoods import MAX_WEIGHT
from swarmcore.dynamics.stretch import Stretch
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings

_MAX_ITERATIONS = 2000
# What the prior on the AR coefficients and on the two coupling variances is worth, beside the data.
_PRIOR_SHARE = 1.0
# Neighbours may differ by this share of the spread, beyond their noise, and still move alike.
_ALIKE = 0.1
# The error that a solve may leave, as a share of the size of the values.
_ACCURACY = 3e-4
# As a multiple of MAX_WEIGHT. By then the two move as one, and more would only slow the solver.
_STRONGEST_BOND = 10.0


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


class GainBlock(Block):
    """``noise`` and ``spread`` are measured from the evidence before any fit, and stay as they are.

    The AR coefficients add up to 1, so that smoothing never slows a steady motion.
    """

    def __init__(
        self, stretch: Stretch, evidence: Evidence, noise: float, spread: float, settings: Settings
    ) -> None:
        self.evidence, self.settings = evidence, settings
        self._noise, self._spread = noise, spread
        # Each row's estimate without its neighbours or its past, and the variance of that estimate.
        self._variance = noise / (evidence.power + np.float32(noise / spread))
        self._alone = evidence.best * evidence.power * self._variance / noise
        self.values = np.zeros_like(self._alone)
        self._natural = np.minimum(stretch.weights, MAX_WEIGHT)
        weights = self._natural * self._agreement(stretch)
        self.coupling = Coupling(stretch, weights, settings.temporal_window, False, self._bonds(stretch))

    def departures(self, rows: slice) -> Array:
        return squared_norms(self.values[rows])

    def first_parameters(self, warm: bool) -> Parameters:
        return self.best_parameters(self.sums() if warm else self._prior)

    def best_parameters(self, sums: Sums) -> Parameters:
        return best_parameters(sums, Floors(self._noise / 2, self._spread * 1e-4), self._spread, steady=True)

    def sums(self) -> Sums:
        error = self.evidence.errors(self.values).sum(dtype=np.float64, keepdims=True)
        return self._sums(error, self._prior.error_count) + self._prior

    def sweep(self, parameters: Parameters, free: slice, control: Control) -> float:
        """The conditional mode of all the free rows at once."""
        step = self._solve(parameters, free, control)
        return float(np.linalg.norm(step)) / max(float(np.linalg.norm(self.values[free])), 1e-12)

    def settle(self, parameters: Parameters, free: slice, control: Control) -> None:
        self._solve(parameters, free, control)

    def _solve(self, parameters: Parameters, free: slice, control: Control) -> Array:
        precision = prior_precision(self.coupling, parameters, self.settings)
        power = self.evidence.power[free] / np.float32(parameters.noise.item())
        downhill = power * (self.evidence.best[free] - self.values[free]) - (precision @ self.values)[free]
        accuracy = min(_ACCURACY, self.settings.tolerance)
        size = float(np.linalg.norm(self.values[free]))
        step = LinearSystem(precision[free, free], power, 1 / parameters.spread).solve(
            downhill, size, accuracy, control
        )
        self.values[free] += step
        return step

    def _agreement(self, stretch: Stretch) -> Array:
        """(edges,) from 1 for neighbours that move alike, to 0 for those that plainly do not.

        It is read from the evidence and not from the fit, so the energy keeps a single minimum.
        """
        (a, b), (variance_a, variance_b) = (
            part.take(stretch.pairs.T, axis=0) for part in (self._alone, self._variance)
        )
        surprise = squared_norms(
            (a - b) / np.sqrt(variance_a + variance_b + np.float32(_ALIKE * self._spread))
        )
        return 1 / (1 + (surprise / (2 * a.shape[1])) ** 2)

    def _bonds(self, stretch: Stretch) -> Array:
        """(edges,) the precision that a weight set by hand adds, whatever the evidence says.

        At ``MAX_WEIGHT`` it pulls as hard as the rows' own evidence does.
        """
        bonds, edited = np.zeros_like(stretch.weights), stretch.edited
        variance = np.median(self._variance[stretch.pairs[edited]].mean(axis=1), axis=1)
        bonds[edited] = np.minimum(stretch.weights[edited] / MAX_WEIGHT, _STRONGEST_BOND) ** 2 / variance
        return bonds

    @cached_property
    def _prior(self) -> Sums:
        """Conjugate priors on the parameters, as the sums of the rows' estimates from their evidence alone.

        Smoothing cannot shrink these sums, so no variance can collapse.
        """
        stretch, width = self.coupling.stretch, self._alone.shape[1]
        count = np.array([width * np.count_nonzero(stretch.seen)], float)
        a, b = self._alone.take(stretch.pairs.T, axis=0)
        terms = np.flatnonzero(stretch.seen[self.coupling.history[0]].all(axis=1))
        # One more term, from a motion that mostly carries on, decides what a very short clip cannot.
        lags = np.arange(self.settings.temporal_window + 1)
        carrying_on = width * self._spread * 0.9 ** np.abs(lags[:, None] - lags)
        return Sums(
            error=count * self._noise,
            error_count=count,
            spatial=_PRIOR_SHARE * float(self._natural @ squared_norms(a - b)),
            spatial_count=_PRIOR_SHARE * width * np.count_nonzero(np.bincount(stretch.pairs.ravel())),
            gram=_PRIOR_SHARE * (self.coupling.gram(self._alone, terms) + carrying_on),
            temporal_count=_PRIOR_SHARE * width * (len(terms) + 1),
            size=0.0,
            bonded=0.0,
        )
