"""What the fitted transformations say of each element in each frame, in plain terms."""

import numpy as np

from swarmcore.analysis.paths import Paths
from swarmcore.control import Control
from swarmcore.dynamics.transforms import turn_and_deformation
from swarmcore.records import Array
from swarmcore.results import Results


def shape_changes(results: Results, paths: Paths, control: Control) -> tuple[Array, Array]:
    """The turn in radians and the deformation from each frame to the next, in track order; NaN if unknown."""
    changes = np.full((2, len(paths)), np.nan, np.float32)
    if results.model is not None:
        for frame in np.flatnonzero(results.tracks.counts).tolist():
            control.check()
            fit = results.fits[frame]
            change = turn_and_deformation(results.model, fit, results.observed[frame])
            changes[:, paths.places[results.tracks.rows_in(frame)]] = np.where(fit.valid, change, np.nan)
    return changes[0], changes[1]
