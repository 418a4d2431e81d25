"""What a body looks like, and how much a likeness says about identity in this footage."""

from dataclasses import dataclass

import numpy as np

from swarmcore.records import Array
from swarmcore.tracking import shapes
from swarmcore.tracking.assignment import surprise
from swarmcore.tracking.features import Features
from swarmcore.tracking.tuning import IDENTITY

_BANDS = 3
FEATURES = 3 * _BANDS + 4
_CONTRAST, LOG_LENGTH, LOG_SOLIDITY, LOG_AREA = range(3 * _BANDS, FEATURES)
# No feature is trusted to be steadier than this, however clean the footage.
_LEAST_NOISE = np.array([0.004] * (3 * _BANDS + 1) + [0.04, 0.04, 0.04])


def looks_of(view: Features, body: Array, ellipses: Array, size: Array) -> Array:
    """(n, FEATURES) colour from top to bottom, contrast within, and shape and area in ``size``."""
    count, owner = len(ellipses), body[view.sample_segment]
    height = (view.sample_xy[:, 1] - ellipses[owner, 2]) / np.sqrt(ellipses[:, 5])[owner]
    band = owner * _BANDS + (height > -0.5) + (height > 0.5)
    colour = view.sample_colour
    columns = (None, colour[:, 0], colour[:, 1], colour[:, 2], colour[:, 0] ** 2)
    sums = np.array([np.bincount(band, each, count * _BANDS) for each in columns]).reshape(5, count, _BANDS)
    total = sums.sum(axis=2)
    mean = total[1:] / total[0]
    looks = np.empty((count, FEATURES))
    bands = (sums[1:4] + mean[:3, :, None]) / (sums[0] + 1)  # an empty band takes the body's mean
    looks[:, : 3 * _BANDS] = bands.transpose(1, 0, 2).reshape(count, 3 * _BANDS)
    looks[:, _CONTRAST] = np.sqrt(np.maximum(mean[3] - mean[0] ** 2, 0))
    looks[:, LOG_LENGTH] = np.log(shapes.axis_variances(ellipses)[0] / size**2) / 2
    looks[:, LOG_SOLIDITY] = np.log(shapes.solidity(ellipses))
    looks[:, LOG_AREA] = np.log(ellipses[:, shapes.AREA] / size**2)
    return looks


def within_covariance(scatter: Array, samples: float) -> Array:
    """(FEATURES, FEATURES) the covariance of a look about its own track's mean, from their ``scatter``."""
    return (scatter + np.diag((10 * _LEAST_NOISE) ** 2)) / (samples + 1) + np.diag(_LEAST_NOISE**2)


@dataclass(frozen=True, eq=False)
class AppearanceModel:
    """Linear discriminants: directions in which elements differ more than one element varies."""

    axes: Array  # (FEATURES, k) to units of one element's own variation
    variety: Array  # (k,) the variance between elements in those units

    @classmethod
    def learn(cls, within: Array, looks: Array, weights: Array) -> "AppearanceModel":
        """From the covariance ``within`` tracks, and the mean ``looks`` of stretches of track."""
        if len(looks) < 2:
            return cls(np.zeros((FEATURES, 0)), np.zeros(0))
        whiten = np.linalg.inv(np.linalg.cholesky(within)).T
        variety, axes = np.linalg.eigh(np.cov((looks @ whiten).T, aweights=weights, ddof=0))
        return cls(whiten @ axes, np.maximum(variety, 0))

    def log_odds(self, one: Array, other: Array, frames: Array, other_frames: Array) -> Array:
        """That paired mean looks, each seen for so many frames, are of one element and not of two."""
        same = (IDENTITY.drift + 2 / (frames + 1) + 2 / (other_frames + 1))[..., None]
        different = same + 2 * self.variety
        squared = ((one - other) @ self.axes) ** 2
        odds = surprise(squared / different) - surprise(squared / same) + np.log(different / same) / 2
        return np.where((frames > 0) & (other_frames > 0), odds.sum(axis=-1), 0.0)
