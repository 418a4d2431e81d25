"""New series that behave like a given one."""

import numpy as np

from swarmcore.dynamics.synthesis.tuning import TUNING
from swarmcore.records import Array


def burg(series: Array, order: int) -> tuple[Array, float]:
    """The taps (1, -α₁, ...) of a centred series' autoregression by Burg's method, and the noise's variance.

    Unlike least squares it is always stable, and unlike Yule-Walker it keeps a short series' beat sharp.
    """
    taps, variance = np.ones(1), float(np.mean(series**2))
    forward = backward = series
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        reflection = -2 * (forward @ backward) / (forward @ forward + backward @ backward + 1e-30)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        taps = np.append(taps, 0)
        taps = taps + reflection * taps[::-1]
        variance *= 1 - reflection**2
    return taps, variance


def imitate(series: Array, random: np.random.Generator) -> Array:
    """A new (n, k) series in which each column has the values and the autocorrelation of the given one.

    The autoregression runs on ranks, so that no outlier steers it and no value leaves the real range.
    All columns start from one real moment, which sets their phases to each other.
    """
    length, width = series.shape
    order = min(TUNING.order, length // 3)
    ranks = series.argsort(axis=0, kind="stable").argsort(axis=0) - (length - 1) / 2
    taps, variances = map(np.array, zip(*(burg(column, order) for column in ranks.T), strict=True))
    start = random.integers(length - order + 1)
    new = np.vstack([ranks[start : start + order], random.normal(size=(length, width)) * np.sqrt(variances)])
    for step in range(length):
        new[order + step] -= (taps.T[:0:-1] * new[step : order + step]).sum(axis=0)
    return np.take_along_axis(np.sort(series, axis=0), new[order:].argsort(axis=0).argsort(axis=0), axis=0)


def rephase(series: Array, random: np.random.Generator) -> Array:
    """A new (n, k) series with the mean, the spectra and the cross-spectra of the given one, less its trend.

    Each frequency gets one random phase for all columns. A real beat is a faint line among slow changes of
    pose and flicker, which an autoregression of low order would blur away.
    """
    mean, time = series.mean(axis=0), np.linspace(-1, 1, len(series))
    spectrum = np.fft.rfft(series - mean - np.outer(time, time @ series / (time @ time)), axis=0)
    phases = np.exp(2j * np.pi * random.random((len(spectrum), 1)))
    return mean + np.fft.irfft(spectrum * phases, len(series), axis=0)
