"""Smoothing each track just enough for its noise, and telling rest from motion."""

from dataclasses import dataclass

import numpy as np

from swarmcore.analysis.measures.base import mean_by
from swarmcore.analysis.paths import Paths
from swarmcore.core.records import Array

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


@dataclass(frozen=True)
class SmoothingTuning:
    # The Gaussians' standard deviations in frames. The least that leaves no more noise than below is taken.
    widths: tuple[float, ...] = (0, 0.5, 0.7, 1, 1.4, 2, 2.8, 4, 5.6, 8)
    velocity_noise: float = 0.05  # of the speed: real jitter is not white, so it falls slower than reckoned
    acceleration_noise: float = 0.4  # of the acceleration, to which it then adds 8%
    turning_noise: float = 0.01  # radians a frame, which is enough on a straight path
    moving: float = 3.5  # times the velocity's noise: jitter alone passes it in 1 frame of 450
    least_speed: float = 1e-4  # pixels a frame; less is rounding


TUNING = SmoothingTuning()
_MEAN_LENGTH = np.sqrt(np.pi / 2)  # of a normal vector whose parts have a deviation of 1


@dataclass(frozen=True, eq=False)
class SmoothPaths:
    position: Array  # x + iy in track order
    moving: Array  # whether the step to the next frame is more than noise; at a run's end, the last step
    noise: Array  # (elements,) see ``position_noise``
    width: Array  # (elements,) in frames


def smooth_paths(paths: Paths, position: Array, clock: Array, width: float | None) -> SmoothPaths:
    """Fit a line round each frame under a Gaussian of ``width`` frames, or of one that suits each element.

    ``clock`` is each row's time in usual frame intervals. A line, unlike a mean, leaves steady motion as it
    is at the ends of a run and where frames are unevenly spaced.
    """
    pace, count = 1 / paths.steps(clock), len(paths.tracks.elements)
    # As if the frames were evenly spaced, or a dropped one would pass for jitter.
    noise = position_noise(paths, np.cumsum(np.nan_to_num(np.roll(paths.steps(position) * pace, 1))))
    smooth, widths = position.astype(complex), np.zeros(count)
    step_noise, waiting = np.zeros(len(paths), np.float32), np.ones(count, bool)
    for trial in TUNING.widths if width is None else (width,):
        if not len(rows := np.flatnonzero(waiting[paths.owner])):
            break
        first, second = _gains(trial)
        smooth[rows], edges = _local_lines(position[rows], clock[rows], paths.room[0][rows] == 0, trial)
        step_noise[rows], widths[waiting] = noise[paths.owner[rows]] * first * edges, trial
        step = paths.steps(smooth) * pace
        speed, bend = (mean_by(paths.owner, np.abs(change), count) for change in (step, paths.steps(step)))
        allowed = np.fmax(TUNING.acceleration_noise * bend / _MEAN_LENGTH, TUNING.turning_noise * speed)
        waiting &= (noise * first > TUNING.velocity_noise * speed) | (noise * second > allowed)
    speed = np.abs(paths.fill_ends(paths.steps(smooth) * pace))
    if width == 0:
        return SmoothPaths(smooth, speed > 0, noise, widths)
    moving = speed > np.maximum(TUNING.moving * step_noise, TUNING.least_speed)
    # A step or two that is barely more than noise, in the midst of rest, is noise.
    lone = (paths.smooth(moving.astype(np.float32), 2) < 0.5) & (speed < 2 * TUNING.moving * step_noise)
    return SmoothPaths(smooth, moving & ~lone, noise, widths)


def _kernel(width: float) -> Array:
    reach = int(np.ceil(3.5 * width))
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(width, 1e-3)) ** 2)
    return weights / weights.sum()


def _gains(width: float) -> tuple[float, float]:
    """How much of white noise is left in the first and in the second differences."""
    first, second = (float(np.linalg.norm(np.diff(np.pad(_kernel(width), 2), order))) for order in (1, 2))
    return first, second


def _local_lines(values: Array, clock: Array, begins: Array, width: float) -> tuple[Array, Array]:
    """The fitted values of runs laid end to end, and how much noisier their slopes are near a run's ends."""
    kernel = _kernel(width)
    if np.sort(kernel)[:-1].sum() < 1e-6:
        return values, np.ones(len(values))
    reach, run = len(kernel) // 2, np.cumsum(begins) - 1
    places = np.arange(len(values)) + reach * (run + 1)  # with room between the runs
    clock = clock - clock[begins][run]

    def sums(terms: Array | float) -> Array:
        spaced = np.zeros(places[-1] + reach + 1)
        spaced[places] = terms
        return np.convolve(spaced, kernel, "valid")[places - reach]

    total = sums(1.0)
    middle = sums(clock) / total
    spread = np.maximum(sums(clock**2) / total - middle**2, 1e-9)
    fitted = []
    for axis in (values.real.astype(float), values.imag.astype(float)):
        mean = sums(axis) / total
        fitted.append(mean + (sums(axis * clock) / total - mean * middle) / spread * (clock - middle))
    full = (kernel * np.arange(-reach, reach + 1) ** 2).sum()
    return fitted[0] + 1j * fitted[1], np.sqrt(np.maximum(full / (spread * total**2), 1))
