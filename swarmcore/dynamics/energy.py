"""The one energy of both models, its best parameters, and what ICM asks of a family of transformations."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
from scipy import sparse

from swarmcore.core.records import Array
from swarmcore.dynamics.coupling import Coupling, squared_norms, term_errors
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings


@dataclass(frozen=True, eq=False)
class Parameters:
    """What all the transformations of one block share."""

    noise: Array  # γ²: (1,), or (frames,) in the dense model
    spatial: float  # σ_S²
    temporal: float  # σ_T²
    spread: float  # σ_0², of the gentle pull towards zero; measured once, not updated
    alpha: Array  # (window,) the AR coefficients, latest frame first

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Array], block: str) -> "Parameters":
        noise, spatial, temporal, spread, alpha = (parameters[f"{block}_{f.name}"] for f in fields(cls))
        return cls(noise, spatial.item(), temporal.item(), spread.item(), alpha)

    def as_parameters(self, block: str) -> dict[str, Array]:
        return {f"{block}_{f.name}": np.atleast_1d(getattr(self, f.name)) for f in fields(self)}


@dataclass(frozen=True, eq=False)
class Sums:
    """What the energy needs of the transformations: squared errors, and how many numbers made each."""

    error: Array  # shaped as Parameters.noise
    error_count: Array
    spatial: float
    spatial_count: float
    gram: Array  # see Coupling.gram
    temporal_count: float
    size: float  # the sum of squares of the transformations themselves
    bonded: float  # the squared differences across hand-set edges, times their bonds

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def temporal(self, alpha: Array) -> float:
        taps = np.append(1, -alpha)
        return float(taps @ self.gram @ taps)


@dataclass(frozen=True)
class Floors:
    """The least that the variances may be."""

    noise: float
    coupling: float


def energy(sums: Sums, parameters: Parameters, settings: Settings) -> float:
    """The negative log posterior of one block, up to a constant."""

    def gaussian(error: Array | float, count: Array | float, variance: Array | float) -> float:
        return float(np.sum(error / variance + count * np.log(variance))) / 2

    return (
        gaussian(sums.error, sums.error_count, parameters.noise)
        + settings.spatial_strength * gaussian(sums.spatial, sums.spatial_count, parameters.spatial)
        + settings.temporal_strength
        * gaussian(sums.temporal(parameters.alpha), sums.temporal_count, parameters.temporal)
        + settings.spatial_strength * sums.bonded / 2
        + gaussian(sums.size, 0, parameters.spread)
    )


def best_parameters(sums: Sums, floors: Floors, spread: float, steady: bool = False) -> Parameters:
    """The AR coefficients and variances of least energy. A variance that nothing bears on is ``spread``.

    If ``steady``, the coefficients add up to 1, so that a motion which never changes costs nothing.
    """

    def variance(error: float, count: float) -> float:
        return max(error / count if count else spread, floors.coupling)

    system, target = sums.gram[1:, 1:], sums.gram[1:, 0]
    if steady:  # with a Lagrange multiplier, on the scale of the rest
        scale = system[0, 0]
        system, target = np.pad(system, (0, 1), constant_values=scale), np.append(target, scale)
        system[-1, -1] = 0
    alpha = np.linalg.lstsq(system, target, rcond=1e-9)[0][: len(sums.gram) - 1]
    return Parameters(
        noise=np.maximum(sums.error / np.maximum(sums.error_count, 1), floors.noise),
        spatial=variance(sums.spatial, sums.spatial_count),
        temporal=variance(sums.temporal(alpha), sums.temporal_count),
        spread=spread,
        alpha=alpha,
    )


def prior_precision(coupling: Coupling, parameters: Parameters, settings: Settings) -> sparse.csr_array:
    """(rows, rows) float32 K, such that all terms but the reconstruction add up to tr(XᵀKX) / 2."""
    innovations = coupling.innovations(parameters.alpha)
    precision = (
        coupling.laplacian * (settings.spatial_strength / parameters.spatial)
        + (innovations.T @ innovations) * (settings.temporal_strength / parameters.temporal)
        + sparse.eye_array(len(coupling.stretch), dtype=np.float32, format="csr") / parameters.spread
    )
    if (bonded := coupling.bonded_differences).nnz:
        precision += (bonded.T @ bonded) * settings.spatial_strength
    return precision.tocsr().astype(np.float32, copy=False)


class Block(ABC):
    """The unknowns of a stretch, with the data that they must reproduce. For one thread at a time."""

    values: Array  # (rows, p) float32, changed in place; zero in rows that are not valid
    coupling: Coupling
    settings: Settings

    @abstractmethod
    def departures(self, rows: slice) -> Array:
        """The squared distance of each row from no motion at all: ‖A - I‖², or the squared travel."""

    @abstractmethod
    def first_parameters(self, warm: bool) -> Parameters:
        """Where ICM starts. If ``warm``, the values come from an earlier fit."""

    @abstractmethod
    def best_parameters(self, sums: Sums) -> Parameters:
        """The parameters of least energy, given ``sums()``."""

    @abstractmethod
    def sums(self) -> Sums:
        """The sums of the current values, with those of any prior on the parameters."""

    @abstractmethod
    def sweep(self, parameters: Parameters, free: slice, control: Control) -> float:
        """Lower the energy over the ``free`` rows, and return their relative change."""

    @abstractmethod
    def settle(self, parameters: Parameters, free: slice, control: Control) -> None:
        """Bring the ``free`` rows all the way to their least energy."""

    def _sums(self, error: Array, error_count: Array) -> Sums:
        """The sums of the current values, given those of the reconstruction."""
        coupling, width = self.coupling, self.values.shape[1]
        return Sums(
            error=error,
            error_count=error_count,
            spatial=float(term_errors(coupling.differences, self.values).sum()),
            # However many edges there are, each row has only its own freedom to lose.
            spatial_count=width * np.count_nonzero(np.diff(coupling.laplacian.indptr)),
            gram=coupling.gram(self.values),
            temporal_count=width * len(coupling.history[0]),
            size=float(squared_norms(self.values).sum(dtype=np.float64)),
            bonded=float(term_errors(coupling.bonded_differences, self.values).sum()),
        )
