"""A clip's dynamics: how each element travelled and changed shape, bout by bout."""

from dataclasses import dataclass
from functools import cached_property
from itertools import cycle, islice, pairwise

import numpy as np

from swarmcore.core.records import Array
from swarmcore.dynamics.synthesis.tuning import TUNING, SynthesisTuning

WARP_ANGLES = 72  # at which a warp is given, clockwise from the body's front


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


def imitate(series: Array, random: np.random.Generator, order: int = SynthesisTuning.order) -> Array:
    """A new (n, k) series in which each column has the values and the autocorrelation of the given one.

    The autoregression runs on ranks, so that no outlier steers it and no value leaves the real range.
    All columns start from one real moment, which sets their phases to each other.
    """
    length, width = series.shape
    order = min(order, length // 3)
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


@dataclass(frozen=True, eq=False)
class Motion:
    """What was measured of a clip, ordered by element and then by frame. Vectors are x + iy."""

    element: Array  # ids
    frame: Array
    position: Array  # pixels
    step: Array  # pixels a frame against the background; NaN if unknown
    turn: Array  # of the body, radians a frame
    outline: Array  # (rows, harmonics + 1) angular spectrum of the boundary; NaN where the edge cuts it
    area: Array
    group: Array
    arena: Array
    tuning: SynthesisTuning = TUNING

    @cached_property
    def body_length(self) -> float:
        return float(np.sqrt(np.median(self.area)))

    @cached_property
    def heading(self) -> Array:
        """Radians; held while an element rests."""
        moving = np.abs(np.nan_to_num(self.step)) > self.tuning.resting * self.body_length
        held = np.where(moving | (np.diff(self.element, prepend=-1) != 0), np.arange(len(moving)), 0)
        return np.angle(np.nan_to_num(self.step)[np.maximum.accumulate(held)])

    @cached_property
    def faces_its_way(self) -> bool:
        """Whether bodies turn with their paths, as seen from above, or stay as they are, as from the side."""
        known = np.isfinite(self.outline[:, 0])
        shapes = self.outline[known] / np.maximum(self.outline[known, :1].real, 1e-6)
        return bool(known.any()) and _scatter(_upright(shapes, self.heading[known])) < _scatter(shapes)

    @property
    def facing(self) -> Array:
        return self.heading * self.faces_its_way

    def rows_of(self, element: int) -> Array:
        return np.arange(*np.searchsorted(self.element, [element, element + 1]))

    def bouts(self, group: int | None) -> dict[int, list[slice]]:
        """By element, the unbroken pieces of track to learn from: all, or those in one motion group."""
        usable = np.isfinite(self.step) & np.isfinite(self.outline[:, 0])
        if group is not None:
            usable &= self.group == group
        broken = (np.diff(self.element) != 0) | (np.diff(self.frame) != 1) | (usable[1:] != usable[:-1])
        found: dict[int, list[slice]] = {}
        for start, stop in pairwise([0, *(np.flatnonzero(broken) + 1).tolist(), len(usable)]):
            if stop - start >= self.tuning.shortest_bout and usable[start]:
                found.setdefault(int(self.element[start]), []).extend(self._pieces(start, stop))
        return found

    def _pieces(self, start: int, stop: int) -> list[slice]:
        """Cut where the motion group changes, unless that would leave a scrap."""
        cuts, least = [start], 2 * self.tuning.shortest_bout
        for change in (start + 1 + np.flatnonzero(np.diff(self.group[start:stop]))).tolist():
            if change - cuts[-1] >= least and stop - change >= least:
                cuts.append(change)
        return [
            slice(*ends)
            for low, high in pairwise([*cuts, stop])
            for ends in pairwise(
                np.linspace(low, high, -((low - high) // self.tuning.longest_bout) + 1, dtype=int)
            )
        ]


@dataclass(frozen=True, eq=False)
class Script:
    """What one synthetic element does in each frame, before it meets walls and neighbours."""

    speed: Array  # body lengths
    veer: Array  # radians by which its path turns
    spin: Array  # radians by which its body turns beside that; NaN while it only faces its way
    warp: Array  # (frames, WARP_ANGLES) factors on its radius


def write_script(motion: Motion, bouts: list[slice], frames: int, random: np.random.Generator) -> Script:
    """New motion in the manner of one real element, whose bouts are gone through in turn."""
    parts, length = [], 0
    for rows in islice(cycle(bouts), int(random.integers(len(bouts))), None):
        parts.append(_imitate_bout(motion, rows, random))
        if (length := length + rows.stop - rows.start) >= frames:
            break
    return Script(*(np.concatenate(series)[:frames] for series in zip(*parts, strict=True)))


def _imitate_bout(motion: Motion, rows: slice, random: np.random.Generator) -> tuple[Array, ...]:
    step, facing, turn = motion.step[rows], motion.facing[rows], np.nan_to_num(motion.turn[rows])
    veer = np.angle(step * np.append(step[0], step[:-1]).conj())
    # A body that spins is steady only in a frame that turns with it.
    plain, spun = (_upright(motion.outline[rows], angle) for angle in (facing, np.cumsum(turn) - turn))
    spins = _scatter(spun) < motion.tuning.clearly_steadier * _scatter(plain)
    spin = turn - np.angle(np.exp(1j * np.diff(facing, append=facing[-1])))
    outline = spun if spins else plain
    size = np.maximum(outline[:, :1].real, 1e-6) / max(np.median(outline[:, 0].real), 1e-6)
    outline = outline * np.clip(size, 1 / motion.tuning.swelling, motion.tuning.swelling) / size
    order = np.arange(outline.shape[1])
    waves = np.exp(2j * np.pi * np.outer(order, np.arange(WARP_ANGLES)) / WARP_ANGLES)
    radii = ((outline * np.where(order, 2, 1)) @ waves).real
    mean = radii.mean(axis=0)
    swings = rephase(np.column_stack([spin, radii - mean]), random)
    # A thin part of the outline may swing by more than its own radius.
    warp = np.clip(1 + swings[:, 1:] / np.maximum(mean, 0.6 * mean.mean() + 1e-6), *motion.tuning.stretch)
    # The sideways change of velocity, not the angle: a path turns sharply only where it is slow.
    speed, sideways = imitate(
        np.column_stack([np.abs(step), veer * _pace(np.abs(step))]), random, motion.tuning.order
    ).T
    veer = np.clip(sideways / (_pace(speed) + 1e-9), -np.pi, np.pi)
    spin = swings[:, 0] if spins else np.full(len(step), np.nan)
    return speed / motion.body_length, veer, spin, warp.astype(np.float32)


def _pace(speed: Array) -> Array:
    """The speed between each step and the one before."""
    return np.sqrt(speed * np.append(speed[0], speed[:-1]))


def _upright(outline: Array, angle: Array) -> Array:
    return outline * np.exp(1j * np.outer(angle, np.arange(outline.shape[1])))


def _scatter(outline: Array) -> float:
    return float(outline[:, 1:].var(axis=0).sum())


def representatives(motion: Motion, bouts: dict[int, list[slice]], count: int) -> list[int]:
    """Ids, slowest first, that stand for the clip: each as often as its share of the frames earns."""
    speeds = {e: np.concatenate([np.abs(motion.step[rows]) for rows in own]) for e, own in bouts.items()}
    ordered = sorted(speeds, key=lambda element: speeds[element].mean())
    ends = np.cumsum([len(speeds[element]) for element in ordered])
    return [ordered[place] for place in np.searchsorted(ends, (np.arange(count) + 0.5) * ends[-1] / count)]
