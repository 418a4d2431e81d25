"""How whole actions are described and compared, for recognition."""

from collections.abc import Sequence

import numpy as np

from swarmcore.analysis.dtw import Series, dtw_distances
from swarmcore.control import Control
from swarmcore.records import Array, Observed
from swarmcore.settings import Settings

DESCRIPTORS = {
    "model": "posture, fitted change of shape and travel, with mirror images",
    "transformations": "the fitted transformations alone, under the paper's distance",
    "features": "the raw features, with no model",
}


def action_distances(
    sequences: Sequence[Sequence[Observed]], settings: Settings, descriptor: str, control: Control
) -> Array:
    series = Series.of(
        [
            np.concatenate([f.features for f in s]).reshape(
                -1, s[0].features.shape[1] * s[0].features.shape[2]
            )
            for s in sequences
        ]
    )
    return dtw_distances(series, series, control)
