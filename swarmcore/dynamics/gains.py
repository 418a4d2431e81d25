"""Blocks whose every coordinate has evidence of its own: the circulant gains, and the travel."""

from functools import cached_property

import numpy as np
from scipy import sparse

from swarmcore.control import Control
from swarmcore.dynamics.block import Block
from swarmcore.dynamics.coupling import Coupling, squared_norms
from swarmcore.dynamics.energy import Floors, Parameters, Sums, best_parameters, prior_precision
from swarmcore.dynamics.evidence import Evidence
from swarmcore.dynamics.neighbourhoods import MAX_WEIGHT
from swarmcore.dynamics.stretch import Stretch
from swarmcore.records import Array
from swarmcore.settings import Settings

# What the prior on the AR coefficients and on the two coupling variances is worth, beside the data.
_PRIOR_SHARE = 1.0
# Neighbours may differ by this share of the spread, beyond their noise, and still move alike.
_ALIKE = 0.1
# Conjugate gradients stop when the rows would move by this share of their size.
_SWEEP_ACCURACY, _FINAL_ACCURACY = 1e-4, 1e-5
_MAX_ITERATIONS = 2000


class GainBlock(Block):
    """``noise`` and ``spread`` are measured from the evidence before any fit, and stay as they are."""

    def __init__(
        self, stretch: Stretch, evidence: Evidence, noise: float, spread: float, settings: Settings
    ) -> None:
        self.evidence, self.settings = evidence, settings
        self._noise, self._spread = noise, spread
        # Each row's estimate without its neighbours or its past, and the variance of that estimate.
        self._variance = noise / (evidence.power + np.float32(noise / spread))
        self._alone = evidence.best * evidence.power * self._variance / noise
        self.values = np.zeros_like(self._alone)
        weights = stretch.weights * self._agreement(stretch)
        self.coupling = Coupling(stretch, weights, settings.temporal_window, truncate=False)

    def departures(self, rows: slice) -> Array:
        return squared_norms(self.values[rows])

    def first_parameters(self) -> Parameters:
        return self.best_parameters(self._prior)

    def best_parameters(self, sums: Sums) -> Parameters:
        return best_parameters(sums, Floors(self._noise / 2, self._spread * 1e-4), self._spread)

    def sums(self) -> Sums:
        error = self.evidence.errors(self.values).sum(dtype=np.float64, keepdims=True)
        return self._sums(error, self._prior.error_count) + self._prior

    def sweep(self, parameters: Parameters, free: slice, control: Control) -> float:
        """The conditional mode of all the free rows at once."""
        step = self._solve(parameters, free, _SWEEP_ACCURACY, control)
        return float(np.linalg.norm(step) / max(np.linalg.norm(self.values[free]), 1e-12))

    def settle(self, parameters: Parameters, free: slice, control: Control) -> None:
        self._solve(parameters, free, _FINAL_ACCURACY, control)

    def _solve(self, parameters: Parameters, free: slice, accuracy: float, control: Control) -> Array:
        precision = prior_precision(self.coupling, parameters, self.settings)
        power = self.evidence.power[free] / np.float32(parameters.noise.item())
        downhill = power * (self.evidence.best[free] - self.values[free]) - (precision @ self.values)[free]
        size = max(np.linalg.norm(self._alone[free]), np.linalg.norm(self.values[free]))
        step = _conjugate_gradients(precision[free, free], power, downhill, accuracy * float(size), control)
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
        agreement = 1 / (1 + (surprise / (2 * a.shape[1])) ** 2)
        # The higher a weight is set by hand, the more it overrules the evidence.
        overruled = stretch.edited * np.minimum(stretch.weights / MAX_WEIGHT, 1) ** 2
        return agreement + (1 - agreement) * overruled

    @cached_property
    def _prior(self) -> Sums:
        """Conjugate priors on the parameters, as the sums of the rows' estimates from their evidence alone.

        Smoothing cannot shrink these sums, so no variance can collapse.
        """
        stretch, width = self.coupling.stretch, self._alone.shape[1]
        count = np.array([width * np.count_nonzero(stretch.seen)], float)
        a, b = self._alone.take(stretch.pairs.T, axis=0)
        terms = stretch.seen[self.coupling.history[0]].all(axis=1)
        # One more term, from a motion that mostly carries on, decides what a very short clip cannot.
        lags = np.arange(self.settings.temporal_window + 1)
        carrying_on = width * self._spread * 0.9 ** np.abs(lags[:, None] - lags)
        return Sums(
            error=count * self._noise,
            error_count=count,
            spatial=_PRIOR_SHARE * float(stretch.weights @ squared_norms(a - b)),
            spatial_count=_PRIOR_SHARE * width * np.count_nonzero(np.bincount(stretch.pairs.ravel())),
            gram=_PRIOR_SHARE * (self.coupling.gram(self._alone, terms) + carrying_on),
            temporal_count=_PRIOR_SHARE * width * (np.count_nonzero(terms) + 1),
            size=0.0,
        )


def _conjugate_gradients(
    shared: sparse.csr_array, own: Array, target: Array, accuracy: float, control: Control
) -> Array:
    """Solve ``shared @ x + own * x = target`` for (rows, p) x, preconditioned by the diagonal."""
    inverse = 1 / (own + shared.diagonal()[:, None])
    solution, residual = np.zeros_like(target), target.copy()
    direction = inverse * residual
    progress = np.vdot(residual, direction)
    for _ in range(_MAX_ITERATIONS):
        if progress < 1e-30:
            break
        control.check()
        pushed = shared @ direction
        pushed += own * direction
        length = progress / np.vdot(direction, pushed)
        step = length * direction
        solution += step
        residual -= length * pushed
        eased = inverse * residual
        if max(np.vdot(step, step), np.vdot(eased, eased)) <= accuracy**2:
            break
        progress, before = np.vdot(residual, eased), progress
        direction *= progress / before
        direction += eased
    return solution
