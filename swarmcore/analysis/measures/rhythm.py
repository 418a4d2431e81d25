"""How fast an outline beats: wings, tails, legs."""

from dataclasses import dataclass

import numpy as np

from swarmcore.analysis.measures.base import expand, mean_by
from swarmcore.analysis.paths import Paths
from swarmcore.core.records import Array

_LONGEST = 256  # frames in one spectrum
_SHORTEST = 10
_LEAST_CYCLES = 2.0
_SHORTEST_PERIOD = 2.8  # frames; anything faster is flicker
_LEAST_SWING = 0.025  # the root mean square of a beat, as a share of the outline's radius
_LEAST_CONTRAST = 0.5  # correlation a period later, less that half a period later: 2 for a pure tone
_BATCH = 256
_FREQUENCIES = np.fft.rfftfreq(2 * _LONGEST)
# Slow changes of pose and perspective are often larger than the beat: below 1/16 cycle a frame, rates count.
_EMPHASIS = _FREQUENCIES**2 / (_FREQUENCIES**2 + 16**-2)


@dataclass(frozen=True, eq=False)
class Beats:
    """The rhythm in pieces of track."""

    starts: Array  # places in track order
    lengths: Array
    frequencies: Array  # cycles per frame; NaN where there is no clear rhythm


def find_beats(outline: Array, turn: Array, starts: Array, lengths: Array) -> Beats:
    """The rhythm of unbroken stretches of track, which are cut into pieces of at most 256 frames.

    ``outline`` is (rows, harmonics) and ``turn`` is (rows,) radians per frame, both in track order.
    A swing to and fro has equal power at +f and -f, and a steady turn has only one, so the lesser counts.
    """
    parts = np.where(lengths >= _SHORTEST, -(-lengths // _LONGEST), 0)
    stretch, part = np.repeat(np.arange(len(parts)), parts), expand(np.zeros_like(parts), parts)
    low, high = (lengths[stretch] * (part + end) // parts[stretch] for end in (0, 1))
    starts, lengths = starts[stretch] + low, high - low
    frequencies = np.empty(len(starts))
    for first in range(0, len(starts), _BATCH):
        batch = slice(first, first + _BATCH)
        frequencies[batch] = _peaks(_power(outline, turn, starts[batch], lengths[batch]), lengths[batch])
    return Beats(starts, lengths, frequencies)


def beat_frequencies(
    outline: Array, turn: Array, paths: Paths, times: Array, owner: Array, count: int
) -> Array:
    """(count,) each owner's median beats per unit of time; NaN if under a third of its rows have one."""
    beats = find_beats(outline, turn, *paths.stretches(np.isfinite(outline[:, 0]), owner))
    duration = times[paths.frame[beats.starts + beats.lengths - 1]] - times[paths.frame[beats.starts]]
    rates, owners = beats.frequencies * (beats.lengths - 1) / duration, owner[beats.starts]
    clear = np.isfinite(rates)
    share = mean_by(owners, clear * beats.lengths, count) / mean_by(owners, beats.lengths, count)
    order = np.flatnonzero(clear)[np.lexsort((rates[clear], owners[clear]))]
    frames = np.bincount(owners[order], beats.lengths[order], count)
    middles = np.searchsorted(np.cumsum(beats.lengths[order]), np.cumsum(frames) - frames / 2)
    return np.where(share >= 1 / 3, np.append(rates[order], np.nan)[middles], np.nan)


def _power(outline: Array, turn: Array, starts: Array, lengths: Array) -> Array:
    """(pieces, frequencies) the power of the to-and-fro motion, which sums to its mean square in radii."""
    step, length = np.arange(lengths.max()), lengths[:, None]
    inside, rows = step < length, starts[:, None] + np.minimum(step, length - 1)
    spin = (np.nan_to_num(turn[rows]) * inside).sum(axis=1, keepdims=True) / length * step
    taper = np.sin(np.pi * (step + 0.5) / length) * inside
    slope = (step - (length - 1) / 2) * inside
    signal = outline[rows].transpose(2, 0, 1) * inside
    radius = np.maximum(signal[0].real.sum(axis=1, keepdims=True) / length, 1e-9)
    signal = signal * np.exp(1j * np.arange(len(signal))[:, None, None] * spin)
    for trend in (inside, slope):
        signal -= trend * (signal * trend).sum(axis=2, keepdims=True) / (trend**2).sum(axis=1, keepdims=True)
    size = 2 * _LONGEST
    power = np.abs(np.fft.fft((signal * (taper / radius)).astype(np.complex64), size)) ** 2
    index = np.arange(len(_FREQUENCIES))
    return 2 * np.minimum(power[..., index], power[..., -index]).sum(axis=0) / (size * length / 2)


def _peaks(power: Array, lengths: Array) -> Array:
    """The strongest frequency of each spectrum at which the motion truly repeats, refined by a parabola."""
    plain, power = power, power * _EMPHASIS
    total = power.sum(axis=1, keepdims=True)
    phase = 2 * np.pi * _FREQUENCIES[:, None] / _FREQUENCIES[1:-1]
    contrast = power @ (np.cos(phase) - np.cos(phase / 2)) / np.maximum(total, 1e-20)
    before, middle, after = power[:, :-2], power[:, 1:-1], power[:, 2:]
    clear = (
        (middle > before)
        & (middle >= after)
        & (middle > 0.25 * power.max(axis=1, keepdims=True))
        & (_FREQUENCIES[1:-1] * lengths[:, None] >= _LEAST_CYCLES)
        & (_FREQUENCIES[1:-1] * _SHORTEST_PERIOD <= 1)
        & (contrast > np.maximum(_LEAST_CONTRAST, 4 / np.sqrt(lengths[:, None])))
        & (total * contrast / 2 / _EMPHASIS[1:-1] > _LEAST_SWING**2)
    )
    frequencies = np.full(len(power), np.nan)
    for piece in np.flatnonzero(clear.any(axis=1)):
        peak = _fundamental(power[piece], int((middle[piece] * clear[piece]).argmax()) + 1, lengths[piece])
        # The emphasis would pull a slow beat upwards, so the top is sought without it.
        near = np.arange(max(peak - 3, 1), min(peak + 2, len(_FREQUENCIES) - 1))
        peak = int(near[plain[piece, near].argmax()])
        low, top, high = plain[piece, peak - 1 : peak + 2]
        shift = np.clip(0.5 * (high - low) / max(2 * top - low - high, 1e-20), -0.5, 0.5)
        frequencies[piece] = (peak + shift) * _FREQUENCIES[1]
    return frequencies


def _fundamental(power: Array, peak: int, length: int) -> int:
    """The peak an octave below, if there is one: a wing is spread twice in a beat, once on each stroke."""
    low, high = int(0.45 * peak), int(np.ceil(0.55 * peak))
    below = low + int(power[low : high + 1].argmax())
    valley = power[[round(0.3 * peak), round(0.72 * peak)]].mean()
    stands_out = low < below < high and power[below] > max(0.2 * power[peak], 4 * valley)
    return below if stands_out and _FREQUENCIES[below] * length >= _LEAST_CYCLES else peak
