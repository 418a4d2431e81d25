"""How far each element gets, and how long it keeps its direction, as time passes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.analysis.measures.base import direction, mean_by, once_per_results, ratio, table_rows
from swarmcore.analysis.measures.kinematics import kinematics
from swarmcore.analysis.paths import positions
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.results import Results

_LAGS = np.unique(np.rint(2 ** np.arange(0, 14.5, 0.5))).astype(int)
_FORGOTTEN = np.exp(-1)
_FITTED_LAGS = 8  # the first so many, up to 16 frames: longer ones have few independent pairs


@dataclass(frozen=True, eq=False)
class LagCurves(Table):
    """(elements, lags) arrays, for lags up to half of each element's life; NaN beyond it."""

    elements: Array
    names: list[str]
    lags: Array  # in frames
    times: Array
    msd: Array  # the mean squared displacement of the centres as they were found, jitter included
    correlation: Array  # the mean cosine between two headings
    pairs: Array  # of frames
    jitter: Array  # (elements,) its part of the MSD at every lag
    length_unit: str
    time_unit: str

    @property
    def header(self) -> list[str]:
        titles = [f"Lag ({self.time_unit})", f"MSD ({self.length_unit}²)", "Direction correlation", "Pairs"]
        return ["Id", "Name", "Frames apart", *titles]

    @property
    def rows(self) -> list[list[Any]]:
        known = owner, lag = np.nonzero(self.pairs)
        values = [column[known] for column in (self.times, self.msd, self.correlation, self.pairs)]
        return table_rows([self.elements[owner], [self.names[n] for n in owner], self.lags[lag], *values])

    @property
    def exponent(self) -> Array:
        """(elements,) the slope of log MSD, less the jitter, on log lag; it needs three lags."""
        msd = self.msd[:, :_FITTED_LAGS] - self.jitter[:, None]
        used = msd > self.jitter[:, None] + 1e-12
        x, y = (np.log(np.where(used, values, 1)) for values in (self.times[:, :_FITTED_LAGS], msd))
        x = (x - ratio(x.sum(axis=1), used.sum(axis=1))[:, None]) * used
        return np.where(used.sum(axis=1) >= 3, ratio((x * y).sum(axis=1), (x * x).sum(axis=1)), np.nan)

    @property
    def persistence(self) -> Array:
        """(elements,) the time at which the correlation first falls to 1/e; NaN if it never does."""
        correlation = np.pad(self.correlation, ((0, 0), (1, 0)), constant_values=1)
        times, each = np.pad(self.times, ((0, 0), (1, 0))), np.arange(len(self.elements))
        after = (correlation <= _FORGOTTEN).argmax(axis=1)
        high, low = correlation[each, after - 1], correlation[each, after]
        start, stop = times[each, after - 1], times[each, after]
        return np.where(after > 0, start + (stop - start) * ratio(high - _FORGOTTEN, high - low), np.nan)


@once_per_results
def lag_curves(results: Results) -> LagCurves:
    """Pairs of frames count across gaps too. Any thread may call it."""
    motion, tracks, units = kinematics(results), results.tracks, results.units
    paths, count = motion.paths, len(tracks.elements)
    place, heading = positions(results, paths) * units.per_pixel, direction(motion.velocity)
    heading[~paths.continues] = np.nan
    lives = paths.frame[tracks.track_offsets[1:] - 1] - paths.frame[tracks.track_offsets[:-1]] + 1
    lags = _LAGS[max(lives.max(initial=0) // 2, 1) >= _LAGS]
    keys, clock = (paths.owner.astype(np.int64) << 32) + paths.frame, results.times[paths.frame]
    times, msd, correlation = np.full((3, count, len(lags)), np.nan)
    pairs, kept = np.zeros((count, len(lags)), int), ~motion.left_out
    for column, lag in enumerate(lags.tolist()):
        later = np.minimum(keys.searchsorted(keys + lag), len(keys) - 1)
        first = np.flatnonzero(
            (keys[later] == keys + lag) & kept & kept[later] & (lives >= 2 * lag)[paths.owner]
        )
        later, owner = later[first], paths.owner[first]
        pairs[:, column] = np.bincount(owner, minlength=count)
        times[:, column] = mean_by(owner, clock[later] - clock[first], count)
        msd[:, column] = mean_by(owner, np.abs(place[later] - place[first]) ** 2, count)
        correlation[:, column] = mean_by(owner, (heading[later] * heading[first].conj()).real, count)
    names = [results.name(element) for element in tracks.elements.tolist()]
    jitter = 4 * (motion.noise * units.per_pixel) ** 2 * (results.settings.smoothing != 0)
    return LagCurves(
        tracks.elements, names, lags, times, msd, correlation, pairs, jitter, units.length, units.time
    )
