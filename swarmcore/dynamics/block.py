"""What ICM asks of a family of transformations."""

from abc import ABC, abstractmethod

import numpy as np

from swarmcore.control import Control
from swarmcore.dynamics.coupling import Coupling, squared_norms, term_errors
from swarmcore.dynamics.energy import Parameters, Sums
from swarmcore.records import Array
from swarmcore.settings import Settings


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
