"""How much the centres of the masks jitter."""

import numpy as np

from swarmcore.analysis.measures.base import mean_by
from swarmcore.analysis.paths import Paths
from swarmcore.records import Array

_LAGS = (2, 4, 8, 16)
_PRIOR_FRAMES = 20  # of the usual noise, added to every element, since a glimpse says little of its own
_MOSTLY_DIFFUSION = 0.7  # of the roughness; what is left over is then within the error of the estimate
_DIRECTED = 9  # squared distance in four times as long: 4 times as much by diffusion, 16 on a straight path


def position_noise(paths: Paths, position: Array) -> Array:
    """(elements,) the standard deviation of the jitter along one axis, in the units of ``position``.

    Smooth motion leaves almost nothing in a path's third differences. Jitter does, and so does diffusion,
    which is real motion: it is told from jitter because it goes on adding up over longer lags, and from
    directed motion because it adds up slowly.
    """
    third = paths.steps(paths.steps(paths.steps(position)))
    roughness, first = _mean_square(paths, third), _bends(paths, position, 1)
    growth = [(_bends(paths, position, lag) - first) / (2 * (lag - 1)) for lag in _LAGS]
    near, far = (_mean_square(paths, paths.later(position, lag) - position) for lag in (3, 12))
    diffusion = np.where(far < _DIRECTED * near, 6 * np.fmax(np.fmin.reduce(growth), 0), 0)
    variance = np.where(diffusion > _MOSTLY_DIFFUSION * roughness, 0, roughness - diffusion) / 20
    frames = np.bincount(paths.owner, np.isfinite(third), len(variance))
    if not frames.any():
        return np.zeros(len(variance))
    usual = np.quantile(np.nan_to_num(variance), 0.5, weights=frames, method="inverted_cdf")
    return np.sqrt((np.nan_to_num(variance) * frames + usual * _PRIOR_FRAMES) / (frames + _PRIOR_FRAMES))


def _bends(paths: Paths, position: Array, lag: int) -> Array:
    """The mean square of the second differences: 6 times the jitter's, plus 2 * lag times a random step's."""
    return _mean_square(paths, paths.later(position, lag) - 2 * position + paths.later(position, -lag))


def _mean_square(paths: Paths, values: Array) -> Array:
    """(elements,) along one axis, winsorised so that the leap of a wrong mask counts little."""
    squares, count = (values.real**2 + values.imag**2) / 2, len(paths.tracks.elements)
    known = np.isfinite(squares)
    squares, owner = squares[known], paths.owner[known]
    mean = mean_by(owner, squares, count)
    for _ in range(3):
        mean = mean_by(owner, np.minimum(squares, 3 * mean[owner]), count) / 0.95  # as for normal noise
    return mean
