"""Bouts of beating in a signal of shape: wings, tails, legs.

A shape beats where it comes back to what it was a period ago, having been otherwise in between. That is the
YIN estimator (de Cheveigné and Kawahara, 2002), here on several channels and in a window that grows with the
period. Unlike a spectrum's peak, it is not misled by a wing that spreads twice in each beat.
"""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array
from swarmcore.posture.tuning import USUAL, BeatTuning

_ROWS_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False)
class Rhythm:
    """By row of the signal."""

    period: Array  # frames; NaN outside the bouts
    amplitude: Array  # half the swing from peak to peak of the channel that swings most; likewise
    clarity: Array  # from 0 outside the bouts, to 1 where the shape repeats exactly
    begins: Array  # bool: the first row of a bout
    swings: Array  # bool: the shape changes enough to be a beat, whether or not it repeats


def find_rhythm(
    signal: Array, starts: Array, lengths: Array, least_swing: Array, tuning: BeatTuning = USUAL.beats
) -> Rhythm:
    """The bouts in unbroken stretches of a (rows, channels) ``signal``, by ``starts`` and ``lengths``.

    ``least_swing`` is for each row the root mean square over the channels below which nothing is a beat.
    """
    values, flags = np.full((3, len(signal)), np.nan, np.float32), np.zeros((2, len(signal)), bool)
    long = lengths >= tuning.shortest_bout
    starts, lengths = starts[long], lengths[long]
    cuts = np.flatnonzero(np.diff(np.cumsum(lengths) // _ROWS_AT_ONCE)) + 1
    for firsts, counts in (
        zip(np.split(starts, cuts), np.split(lengths, cuts), strict=True) if long.any() else ()
    ):
        stops = np.cumsum(counts)
        rows = np.repeat(firsts - (stops - counts), counts) + np.arange(stops[-1])
        bounds = np.repeat(stops - counts, counts), np.repeat(stops, counts)
        values[:, rows], flags[:, rows] = _bouts(
            signal[rows].astype(np.float32), bounds, least_swing[rows], tuning
        )
    return Rhythm(values[0], values[1], np.nan_to_num(values[2]), flags[0], flags[1])


Bounds = tuple[Array, Array]  # for each row, the first of its stretch and one past the last


def _bouts(signal: Array, bounds: Bounds, least_swing: Array, tuning: BeatTuning) -> tuple[Array, Array]:
    period, clarity = _periods(signal, bounds, tuning)
    span = np.rint(np.where(np.isfinite(period), period, tuning.shortest_bout)).astype(int)
    window = _window(span, bounds)
    centred = signal - _means(signal, window)
    powers = _means(centred**2, window)
    swings = powers.mean(axis=1) >= least_swing**2
    clear = swings & (clarity >= tuning.least_clarity)
    period, begins = _joined(np.where(clear, period, np.nan), clarity, bounds, tuning)
    inside = np.flatnonzero(np.isfinite(period))
    values, bout = np.full((3, len(signal)), np.nan), np.cumsum(begins)[inside] - 1
    if len(inside):
        window = _window(np.rint(np.nan_to_num(period, nan=1)).astype(int), bounds)
        centred = (signal - _means(signal, window))[inside]
        powers = np.add.reduceat(centred**2, np.flatnonzero(begins[inside])) / np.bincount(bout)[:, None]
        values[:, inside] = period[inside], np.sqrt(2 * powers.max(axis=1))[bout], clarity[inside]
    return values, np.array([begins, swings])


def _periods(signal: Array, bounds: Bounds, tuning: BeatTuning) -> tuple[Array, Array]:
    """Each row's likeliest period, and one less YIN's normalised difference there."""
    lags = np.unique(np.rint(np.geomspace(1, tuning.longest_period, tuning.lags)).astype(int))
    lags, count = lags[2 * lags <= (bounds[1] - bounds[0]).max() + 2], len(signal)
    period, clarity = np.full(count, np.nan, np.float32), np.zeros(count, np.float32)
    earlier, scores = np.zeros(count), list[Array]()
    for place, lag in enumerate(lags.tolist()):
        change, apart = signal[lag:] - signal[:-lag], np.zeros(count)
        apart[lag // 2 : lag // 2 + len(change)] = np.einsum("nk,nk->n", change, change)
        earlier += apart * (lag - lags[place - 1] * (place > 0))
        pairs = max(round(tuning.window * lag), tuning.least_pairs)
        low, high = _window(pairs, (bounds[0] + lag // 2, bounds[1] - (lag + 1) // 2))
        now, usual = (
            np.diff(np.append(0, np.cumsum(part))[[low, high]], axis=0)[0] for part in (apart, earlier)
        )
        scores = [*scores[-2:], np.where(high - low >= lag - 2, 1 - lag * now / (usual + 1e-12), np.nan)]
        if place < 2 or lags[place - 1] < tuning.shortest_period:
            continue
        # A multiple of the period does as well as the period, so a longer lag must do clearly better.
        needed = np.where(np.isfinite(period), clarity + tuning.octave_margin, 0)
        peaks = np.flatnonzero((scores[1] > scores[0]) & (scores[1] >= scores[2]) & (scores[1] > needed))
        before, top, after = (score[peaks] for score in scores)
        back, on = lags[place - 1] - lags[place - 2], lag - lags[place - 1]
        rise, fall = (top - before) / back, (top - after) / on
        shift = (rise * on - fall * back) / (
            2 * (rise + fall)
        )  # to the top of the parabola through the three
        period[peaks] = lags[place - 1] + shift
        clarity[peaks] = np.minimum(top + (rise + fall) / (back + on) * shift**2, 1)
    return period, clarity


def _joined(period: Array, clarity: Array, bounds: Bounds, tuning: BeatTuning) -> tuple[Array, Array]:
    """The periods of the rows that make up bouts, with brief lapses filled in; and where each bout begins."""
    rows, kept = np.flatnonzero(np.isfinite(period)), np.full(len(period), np.nan)
    begins = np.zeros(len(period), bool)
    if not len(rows):
        return kept, begins
    own = period[rows]
    parted = (np.diff(bounds[0][rows]) != 0) | (np.diff(rows) > np.minimum(own[1:], own[:-1]))
    firsts = np.flatnonzero(np.append(True, parted))
    counts = np.diff(firsts, append=len(rows))
    enough = counts >= tuning.shortest_bout / 2
    for first, count in zip(firsts[enough].tolist(), counts[enough].tolist(), strict=True):
        members = rows[first : first + count]
        # Now and then a half or a double wins by chance.
        usual = _running_median(period[members], int(3 * np.median(period[members])))
        members = members[np.abs(np.log(period[members] / usual)) <= tuning.steady]
        if not len(members):
            continue
        covered = np.arange(members[0], members[-1] + 1)
        periods = np.interp(covered, members, period[members])
        beats, by_chance = (1 / periods).sum(), tuning.chance / np.sqrt(len(covered))
        if beats >= tuning.least_beats and clarity[members].sum() / len(covered) >= max(
            by_chance, tuning.bout_clarity
        ):
            kept[covered], begins[covered[0]] = periods, True
    return kept, begins


def _running_median(values: Array, reach: int) -> Array:
    if len(values) <= 2 * reach:
        return np.full(len(values), np.median(values))
    from scipy.ndimage import median_filter

    return median_filter(values, 2 * reach + 1, mode="reflect")


def _window(span: Array | int, bounds: Bounds) -> Bounds:
    """``span`` rows round each row, moved or cut short to lie within its bounds."""
    first, stop = bounds
    low = np.maximum(np.minimum(np.arange(len(first)) - span // 2, stop - span), first).clip(0, len(first))
    return low, np.maximum(np.minimum(low + span, stop), low)


def _means(values: Array, window: Bounds) -> Array:
    sums = np.cumsum(np.pad(values, ((1, 0), (0, 0))), axis=0, dtype=float)
    return (sums[window[1]] - sums[window[0]]) / (window[1] - window[0])[:, None]
