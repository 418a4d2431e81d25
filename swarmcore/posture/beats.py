"""Bouts of beating in a signal of shape: wings, tails, legs.

A midline's swings are counted from turning point to turning point, as one would by eye, so that a short burst
or a reversal is no obstacle. An outline's have no such simple course. It beats where it comes back to what it
was a period ago, having been otherwise in between: the YIN estimator (de Cheveigné and Kawahara, 2002), here
on several channels and in a window that grows with the period. That is not misled by a wing that spreads
twice in a beat.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from swarmcore.core.records import Array
from swarmcore.posture.tuning import USUAL, BeatTuning

_ROWS_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False)
class Rhythm:
    """By row of the signal."""

    period: Array  # frames; NaN outside the bouts
    amplitude: Array  # half the swing from peak to peak of the channel that swings most; likewise
    begins: Array  # bool: the first row of a bout
    swings: Array  # bool: the shape changes enough to be a beat, whether or not it repeats


def count_swings(
    trace: Array, starts: Array, lengths: Array, least_swing: Array, tuning: BeatTuning = USUAL.beats
) -> Rhythm:
    """The bouts in unbroken stretches of a (rows,) ``trace``: runs of swings that take about equally long.

    A swing goes from one turning point to the next, by at least that row's ``least_swing``, and is half a
    beat.
    """
    period, amplitude = np.full((2, len(trace)), np.nan, np.float32)
    begins, swings = np.zeros((2, len(trace)), bool)
    for start, stop in zip(starts.tolist(), (starts + lengths).tolist(), strict=True):
        turns = start + _turning_points(trace[start:stop], least_swing[start:stop])
        if len(turns) < 2:
            continue
        spans = np.diff(turns)  # one far longer than the rest is a glide
        swings[turns[0] : turns[-1]] = (spans <= tuning.uneven * np.median(spans)).repeat(spans)
        before, top, after = (trace[turns + step] for step in (-1, 0, 1))
        shift = (after - before) / (2 * (2 * top - before - after))  # to the top of the parabola
        halves, sizes = np.diff(turns + shift), np.abs(np.diff(top + (after - before) * shift / 4)) / 2
        uneven = np.abs(np.diff(np.log(np.maximum(halves, 1)))) > np.log(tuning.uneven)
        cuts = np.flatnonzero(np.r_[True, uneven, True])
        for first, last in pairwise(cuts.tolist()):
            own = 2 * halves[first:last]
            if len(own) >= 2 * tuning.least_beats and own.mean() >= tuning.fastest_swing:
                rows, frames = slice(turns[first], turns[last]), np.diff(turns[first : last + 1])
                inner = own[1:-1] if len(own) > 4 else own  # the first and last may start or end at rest
                # Each swing's own frames, stretched alike so that the whole bout has its exact frequency.
                period[rows] = (frames * (inner.mean() / frames.mean())).repeat(frames)
                amplitude[rows], begins[rows.start] = sizes[first:last].repeat(frames), True
    return Rhythm(period, amplitude, begins, swings)


def _turning_points(trace: Array, least_swing: Array) -> Array:
    """The alternating peaks and troughs from which the trace then moves back by the least swing."""
    steps = np.sign(np.diff(trace))
    places = np.r_[0, 1 + np.flatnonzero(steps[1:] != steps[:-1]), len(trace) - 1]
    turns, way = [], 0
    low = high = (float(trace[0]), 0)
    for place, value, least in zip(
        *(a.tolist() for a in (places, trace[places], least_swing[places])), strict=True
    ):
        low, high = (value, place) if value < low[0] else low, (value, place) if value > high[0] else high
        if way >= 0 and high[0] - value >= least:
            turns.append(high[1])
            way, low = -1, (value, place)
        elif way <= 0 and value - low[0] >= least:
            turns.append(low[1])
            way, high = 1, (value, place)
    turns.append((high if way > 0 else low)[1])
    return np.array([place for place in turns if 0 < place < len(trace) - 1], int)


def find_rhythm(
    signal: Array, starts: Array, lengths: Array, least_swing: Array, tuning: BeatTuning = USUAL.beats
) -> Rhythm:
    """The bouts in unbroken stretches of a (rows, channels) ``signal``, by ``starts`` and ``lengths``.

    ``least_swing`` is for each row the root mean square over the channels below which nothing is a beat.
    """
    values, flags = np.full((2, len(signal)), np.nan, np.float32), np.zeros((2, len(signal)), bool)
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
    return Rhythm(values[0], values[1], flags[0], flags[1])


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
    values, bout = np.full((2, len(signal)), np.nan), np.cumsum(begins)[inside] - 1
    if len(inside):
        window = _window(np.rint(np.nan_to_num(period, nan=1)).astype(int), bounds)
        centred = (signal - _means(signal, window))[inside]
        powers = np.add.reduceat(centred**2, np.flatnonzero(begins[inside])) / np.bincount(bout)[:, None]
        values[:, inside] = period[inside], np.sqrt(2 * powers.max(axis=1))[bout]
    return values, np.array([begins, swings])


def _periods(signal: Array, bounds: Bounds, tuning: BeatTuning) -> tuple[Array, Array]:
    """Each row's likeliest period, and one less YIN's normalised difference there."""
    lags = np.unique(np.rint(np.geomspace(1, tuning.longest_period, tuning.lags)).astype(int))
    lags, count = lags[2 * lags <= (bounds[1] - bounds[0]).max() + 2], len(signal)
    period, clarity = np.full(count, np.nan, np.float32), np.zeros(count, np.float32)
    earlier, flicker, scores = np.zeros(count), np.zeros(count + 1), list[Array]()
    for place, lag in enumerate(lags.tolist()):
        change, apart = signal[lag:] - signal[:-lag], np.zeros(count)
        apart[lag // 2 : lag // 2 + len(change)] = np.einsum("nk,nk->n", change, change)
        earlier += apart * (lag - lags[place - 1] * (place > 0))
        flicker = np.append(0, np.cumsum(apart)) if lag == 1 else flicker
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
        if lags[place - 1] > 4:  # and must not be a multiple of one that is too short to have been tried
            needed[lag * (flicker[high] - flicker[low]) > tuning.most_flicker * usual] = np.inf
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
