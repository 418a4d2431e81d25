"""What a body looks like, and how much a likeness says about identity in this footage."""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array
from swarmcore.runtime.compiling import compiled
from swarmcore.tracking import shapes
from swarmcore.tracking.assignment import surprise
from swarmcore.tracking.cues import Cues
from swarmcore.tracking.tuning import IdentityTuning

_BANDS = 3
FEATURES = 3 * _BANDS + 4
_CONTRAST, LOG_LENGTH, LOG_SOLIDITY, LOG_AREA = range(3 * _BANDS, FEATURES)
# No feature is trusted to be steadier than this, however clean the footage.
_LEAST_NOISE = np.array([0.004] * (3 * _BANDS + 1) + [0.04, 0.04, 0.04])
_FLOOR = np.diag(_LEAST_NOISE**2)


def looks_of(view: Cues, body: Array, ellipses: Array, size: float) -> Array:
    """(n, FEATURES) colour from top to bottom, contrast within, and shape and area in ``size``."""
    looks = _colours(body[view.sample_segment], view.sample_xy[:, 1], view.sample_colour, ellipses)
    (long, short), area = shapes.axis_variances(ellipses), ellipses[:, shapes.AREA]
    looks[:, LOG_LENGTH] = np.log(long / size**2) / 2
    looks[:, LOG_SOLIDITY] = np.log(area / (4 * np.pi * np.sqrt(long * short)))
    looks[:, LOG_AREA] = np.log(area / size**2)
    return looks


@compiled
def _colours(owner: Array, y: Array, colour: Array, ellipses: Array) -> Array:
    sums = np.zeros((len(ellipses), _BANDS + 1, 5))  # by band and in all: count, colours, brightness²
    for sample in range(len(owner)):
        body, light = owner[sample], colour[sample, 0]
        height = (y[sample] - ellipses[body, 2]) / np.sqrt(ellipses[body, 5])
        for band in (int(height > -0.5) + int(height > 0.5), _BANDS):
            for column, term in enumerate((1.0, light, colour[sample, 1], colour[sample, 2], light**2)):
                sums[body, band, column] += term
    looks = np.empty((len(ellipses), FEATURES))
    for body in range(len(ellipses)):
        whole = sums[body, _BANDS]
        for feature in range(3 * _BANDS):
            column, band = 1 + feature // _BANDS, sums[body, feature % _BANDS]
            # An empty band takes the body's mean.
            looks[body, feature] = (band[column] + whole[column] / whole[0]) / (band[0] + 1)
        looks[body, _CONTRAST] = np.sqrt(max(whole[4] / whole[0] - (whole[1] / whole[0]) ** 2, 0.0))
    return looks


def within_covariance(scatter: Array, samples: float) -> Array:
    """(FEATURES, FEATURES) the covariance of a look about its own track's mean, from their ``scatter``."""
    return (scatter + 100 * _FLOOR) / (samples + 1) + _FLOOR


@dataclass(frozen=True, eq=False)
class AppearanceModel:
    """Linear discriminants: directions in which elements differ more than one element varies."""

    axes: Array  # (FEATURES, k) to units of one element's own variation
    variety: Array  # (k,) the variance between elements in those units
    tuning: IdentityTuning

    @classmethod
    def learn(cls, within: Array, looks: Array, weights: Array, tuning: IdentityTuning) -> "AppearanceModel":
        """From the covariance ``within`` tracks, and the mean ``looks`` of stretches of track."""
        if len(looks) < 2:
            return cls(np.zeros((FEATURES, 0)), np.zeros(0), tuning)
        whiten = np.linalg.inv(np.linalg.cholesky(within)).T
        variety, axes = np.linalg.eigh(np.cov((looks @ whiten).T, aweights=weights, ddof=0))
        return cls(whiten @ axes, np.maximum(variety, 0), tuning)

    def log_odds(self, one: Array, other: Array, frames: Array, other_frames: Array) -> Array:
        """That paired mean looks, each seen for so many frames, are of one element and not of two."""
        same = (self.tuning.drift + 2 / (frames + 1) + 2 / (other_frames + 1))[..., None]
        different = same + 2 * self.variety
        squared = ((one - other) @ self.axes) ** 2
        odds = surprise(squared / different) - surprise(squared / same) + np.log(different / same) / 2
        return np.where((frames > 0) & (other_frames > 0), odds.sum(axis=-1), 0.0)
