"""A stretch of frames with its two blocks, shape and travel: the way in from records, and back out."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from swarmcore.core.records import Array, FrameFit
from swarmcore.dynamics import evidence
from swarmcore.dynamics.coupling import Coupling, squared_norms, term_errors
from swarmcore.dynamics.dense import DenseBlock
from swarmcore.dynamics.energy import Block
from swarmcore.dynamics.gains import GainBlock
from swarmcore.dynamics.scaling import Scaling, as_vectors
from swarmcore.dynamics.stretch import Stretch
from swarmcore.dynamics.transforms import harmonic_count, to_coordinates, to_gains
from swarmcore.settings import Settings


def measure(stretch: Stretch, settings: Settings) -> dict[str, Array]:
    """The parameters that are read from the observations before any fit, and that ICM leaves alone."""
    features, seen = stretch.features, stretch.seen
    # A dense matrix starts from zero, and would spend itself on reproducing the mean size.
    centred = settings.model == "dense"
    scaling = Scaling.measure(
        features[seen], features[stretch.following[seen]], stretch.interval[seen], centred
    )
    shape, misfit = evidence.shape_evidence(stretch, scaling.apply(features), harmonic_count(settings))
    travel = evidence.travel_evidence(stretch, scaling)
    usual = evidence.usual_misfit(misfit[seen])
    reliability = evidence.reliability(misfit, usual)
    # Both overstate it: the misfit holds change that no gain describes, and the roughness real jitter.
    shape_noise = max(min(evidence.roughness(shape, stretch) or usual, usual), evidence.LEAST_SHAPE_NOISE)
    travel_noise = max(evidence.roughness(travel, stretch) or 0.0, evidence.LEAST_TRAVEL_NOISE)
    measured = {
        "bins": settings.bins,
        "usual_misfit": usual,
        "shape_measured_noise": shape_noise,
        "travel_measured_noise": travel_noise,
        "shape_spread": evidence.spread(shape.weighted(reliability), shape_noise),
        "travel_spread": evidence.spread(travel.weighted(reliability), travel_noise),
    }
    return scaling.as_parameters() | {name: np.array([value]) for name, value in measured.items()}


class Problem:
    """``measured`` is the result of ``measure``, or the parameters of a model. For one thread at a time."""

    def __init__(self, stretch: Stretch, measured: Mapping[str, Array], settings: Settings) -> None:
        self.stretch, self.settings = stretch, settings
        scaling = Scaling.from_parameters(measured)
        self._features = scaling.apply(stretch.features)
        self._shape_evidence, misfit = evidence.shape_evidence(
            stretch, self._features, harmonic_count(settings)
        )
        reliability = evidence.reliability(misfit, measured["usual_misfit"].item())

        def gain_block(name: str, found: evidence.Evidence) -> GainBlock:
            noise, spread = measured[f"{name}_measured_noise"].item(), measured[f"{name}_spread"].item()
            return GainBlock(stretch, found.weighted(reliability), noise, spread, settings)

        self.travel = gain_block("travel", evidence.travel_evidence(stretch, scaling))
        self.shape: Block
        if settings.model == "dense":
            self.shape = DenseBlock(stretch, as_vectors(self._features), settings)
        else:
            self.shape = gain_block("shape", self._shape_evidence)
        self.blocks = {"shape": self.shape, "travel": self.travel}

    @property
    def feature_vectors(self) -> Array:
        """(rows, d) the scaled features f that the transformations act on."""
        if isinstance(self.shape, DenseBlock):
            return as_vectors(self._features)
        return self._features.reshape(len(self.stretch), np.prod(self._features.shape[1:]))

    def load(self, fits: Sequence[FrameFit | None]) -> None:
        """Start from the fits of the stretch's frames, where there are any and they are valid."""
        given = [fit for fit in fits if fit is not None and len(fit.valid)]
        if not given:
            return
        rows = np.flatnonzero(np.array([fit is not None for fit in fits])[self.stretch.frame])
        kept = np.concatenate([fit.valid for fit in given]) & self.stretch.valid[rows]
        self.travel.values[rows[kept]] = np.concatenate([fit.travel for fit in given])[kept]
        # Dense matrices go a frame at a time, since a copy of them all may not fit in memory.
        parts = [fit.shape for fit in given]
        done = 0
        for shape in parts if isinstance(self.shape, DenseBlock) else [np.concatenate(parts)]:
            some, done = slice(done, done + len(shape)), done + len(shape)
            self.shape.values[rows[some][kept[some]]] = self.as_values(shape[kept[some]])

    def as_values(self, shape: Array) -> Array:
        """``FrameFit.shape`` in the form of the shape block's values."""
        if isinstance(self.shape, DenseBlock):
            return shape.reshape(len(shape), self.shape.values.shape[1])
        return to_coordinates(shape)

    def fits(self, frames: range, alpha: Array) -> list[FrameFit]:
        """The current values of some frames, with their residuals under the shape block's ``alpha``."""
        shape = self.shape.matrices if isinstance(self.shape, DenseBlock) else to_gains(self.shape.values)
        parts = self.stretch.valid, shape, self.travel.values, self.residuals(alpha)
        first = frames.start - self.stretch.first_frame
        ends = self.stretch.offsets[first : first + len(frames) + 1].tolist()
        return [FrameFit(*(part[start:stop] for part in parts)) for start, stop in pairwise(ends)]

    def residuals(self, alpha: Array, trial: tuple[slice, Array] | None = None) -> Array:
        """(rows, 3) float32, the paper's ζ_R, ζ_S and ζ_T of each row; NaN where there is none.

        ``trial`` gives other values for some rows. Each is then judged with all other rows as they are.
        """
        stretch, values = self.stretch, self.shape.values
        coupling = Coupling(stretch, stretch.weights, len(alpha), self.shape.coupling.truncate)
        operators = coupling.differences, coupling.innovations(alpha)
        errors = [(operator != 0).T @ term_errors(operator, values) for operator in operators]
        if trial is not None:
            rows, other = trial
            step = other - values[rows]
            for error, operator in zip(errors, operators, strict=True):
                form = (operator.T @ operator).tocsr()
                slope = np.einsum("np,np->n", step, form[rows] @ values)
                error[rows] += 2 * slope + form.diagonal()[rows] * squared_norms(step)
            values = values.copy()
            values[rows] = other

        neighbours = np.bincount(stretch.pairs.ravel(), minlength=len(stretch))
        history, past = coupling.history[0], np.zeros(len(stretch))
        past[history[:, 0]] = np.count_nonzero(np.diff(history), axis=1)
        missed, feature_size, size = self._reconstruction(values)
        divisors = np.column_stack([stretch.seen * feature_size, neighbours * size, past * size])
        roots = np.sqrt(np.maximum(np.column_stack([missed, *errors]), 0))
        return (roots / np.where(divisors > 0, divisors, np.nan)).astype(np.float32)

    def _reconstruction(self, values: Array) -> tuple[Array, Array, Array]:
        """For each row, ‖f' - A f‖², ‖f‖ and ‖A‖."""
        following, vectors = self.stretch.following, self.feature_vectors
        if isinstance(self.shape, DenseBlock):
            missed = self.shape.errors(values)
            return missed, np.sqrt(squared_norms(vectors)), np.sqrt(squared_norms(values))
        found = self._shape_evidence
        # A is the identity on the higher harmonics, so there the error is all of the change.
        missed = squared_norms(vectors[following] - vectors) + found.errors(values) - found.errors(0 * values)
        identity = to_coordinates(np.ones((1, harmonic_count(self.settings) + 1), np.complex64))
        size = squared_norms(values + identity) + self.settings.bins - values.shape[1]
        return missed, np.sqrt(squared_norms(vectors)), np.sqrt(size)
