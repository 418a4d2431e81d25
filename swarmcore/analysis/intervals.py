"""95% confidence intervals of the summaries that charts draw. Each treats its values as independent."""

import numpy as np

from swarmcore.analysis.measures.base import ratio
from swarmcore.core.records import Array

_TAIL = 0.025


def mean_margins(
    owner: Array, values: Array, count: int, weights: Array | None = None
) -> tuple[Array, Array, Array]:
    """For each of ``count`` owners: the mean of its finite ``values``, half the interval's width, and n.

    The interval is Student's. With ``weights`` the mean is weighted, and n is Kish's effective size.
    The half width is NaN for fewer than two values.
    """
    from scipy.special import stdtrit

    weights = np.ones(len(values)) if weights is None else weights.astype(float)
    known = np.isfinite(values) & (weights > 0)
    owner, values, weights = owner[known], values[known], weights[known]
    total = np.bincount(owner, weights, count)
    mean = ratio(np.bincount(owner, weights * values, count), total)
    size = ratio(total**2, np.bincount(owner, weights**2, count))
    variance = ratio(np.bincount(owner, weights * (values - mean[owner]) ** 2, count), total)
    freedom = np.where(size > 1 + 1e-9, size - 1, np.nan)
    return mean, stdtrit(freedom, 1 - _TAIL) * np.sqrt(variance / freedom), np.nan_to_num(size)


def median_interval(values: Array) -> tuple[float, float]:
    """The order statistics that hold the median at least 95% of the time; NaN for fewer than six values."""
    from scipy.special import bdtr

    count = len(values)
    outside = int((bdtr(np.arange(count // 2), count, 0.5) <= _TAIL).sum())
    ordered = np.sort(values)
    return (float(ordered[outside - 1]), float(ordered[-outside])) if outside else (np.nan, np.nan)


def survival_interval(lasting: Array, durations: Array) -> tuple[Array, Array]:
    """The limits of a Kaplan–Meier curve that starts at 1 and steps at each distinct of the ``durations``.

    They come from Greenwood's variance on the log(−log) scale, and are NaN where the curve is 0 or 1.
    """
    at_risk = np.unique(durations.round(9), return_counts=True)[1][::-1].cumsum()[::-1]
    kept = ratio(lasting[1:], lasting[:-1])
    error = np.sqrt(np.append(0, np.cumsum(ratio(1 - kept, at_risk * kept))))
    inside = np.where((lasting > 0) & (lasting < 1), lasting, np.nan)
    power = np.exp(1.96 * error / -np.log(inside))
    return inside**power, inside ** (1 / power)
