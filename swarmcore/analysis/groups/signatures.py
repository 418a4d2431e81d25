"""What is compared when two motions are compared.

A *signature* gives every row a short vector, in units in which a distance of 1 is a plain difference: two or
three times the rate, or another direction. Its scales come from the footage, and are rounded so that an edit
seldom moves them.
"""

from functools import cached_property

import numpy as np

from swarmcore.analysis.dtw import Series
from swarmcore.analysis.measures import expand
from swarmcore.analysis.measures.rhythm import find_beats
from swarmcore.analysis.paths import Paths, frame_intervals, positions
from swarmcore.analysis.shapes import ShapeChanges, matrix_directions, shape_changes
from swarmcore.control import Control
from swarmcore.records import Array
from swarmcore.results import Results

_WINDOWS = np.array([16, 24, 32, 48, 64, 96, 128, 192])
_BEATS_PER_WINDOW = 3
_MOST_STEPS = 64  # of a span under DTW; a longer one is averaged down
# Slower than these, per frame, is what noise in the masks alone gives.
_LEAST_TURN = 0.02  # radians
_LEAST_CHANGE = 0.01
_LEAST_TRAVEL = 0.01  # body lengths
_FLICKER = 0.15  # pixels
_TRAVEL_SHARE = 0.5  # beside shape: opposite directions then differ about as much as flapping and gliding


class Signatures:
    """The signatures of one set of results, made on demand."""

    def __init__(self, results: Results, control: Control) -> None:
        self.paths = Paths(results.tracks)
        self._results, self._control = results, control

    @cached_property
    def natural_window(self) -> int:
        """In frames: three beats if many elements have a rhythm, or else about a second, within reason."""
        outline, turn = self._changes.outline, self._changes.turn
        starts, lengths = self.paths.stretches(np.isfinite(outline[:, 0]), self.paths.owner)
        longest = np.argsort(-lengths, kind="stable")[:64]
        frequencies = find_beats(
            outline, turn, starts[longest], np.minimum(lengths[longest], 512)
        ).frequencies
        second = 1 / np.median(frame_intervals(self._results))
        if np.isfinite(frequencies).sum() > len(frequencies) / 4:
            frames = min(_BEATS_PER_WINDOW / np.nanmedian(frequencies), max(2 * second, 48))
        else:
            frames = np.clip(second, 24, 48)
        return int(_WINDOWS[np.abs(np.log(_WINDOWS / frames)).argmin()])

    def of(self, motion: str) -> Array:
        """(rows, p) float32 in track order, for "shape", "travel" or "both"; NaN where nothing is known."""
        if motion == "travel":
            return self._travel().astype(np.float32)
        shape = self._matrices() if self._results.settings.comparison == "matrices" else self._rates()
        return np.hstack(
            [shape] if motion == "shape" else [shape, _TRAVEL_SHARE * self._travel()], dtype=np.float32
        )

    def series(self, signature: Array, spans: Array) -> tuple[Array, Series]:
        """Which spans are long enough to compare, and their signatures, averaged down to fewer steps."""
        known = np.flatnonzero(np.isfinite(signature).all(axis=1))
        starts, stops = np.searchsorted(known, self.paths.locate(spans))
        lengths = stops - starts
        usable = np.flatnonzero(lengths >= max(1, min(self._window // 4, lengths.max(initial=0) // 2)))
        starts, lengths = starts[usable], lengths[usable]
        # Rates are smooth, so that every second or third of them says it all.
        stride = 1 if self._results.settings.comparison == "matrices" else max(1, self._window // 12)
        steps = np.minimum(-(-lengths // stride), _MOST_STEPS)
        span, step = np.repeat(np.arange(len(steps)), steps), expand(np.zeros_like(steps), steps)
        firsts = (np.cumsum(lengths) - lengths)[span] + lengths[span] * step // steps[span]
        sums = np.add.reduceat(signature[known[expand(starts, lengths)]], firsts)
        means = sums / np.diff(firsts, append=lengths.sum()).astype(np.float32)[:, None]
        return usable, Series(means, np.cumsum(steps) - steps, steps)

    @cached_property
    def _window(self) -> int:
        return min(self.natural_window, self._results.settings.window or self.natural_window)

    @cached_property
    def _changes(self) -> ShapeChanges:
        return shape_changes(self._results, self.paths, self._control)

    def _smooth(self, values: Array) -> Array:
        return self.paths.smooth(values, max(1, self._window // 6))

    def _rates(self) -> Array:
        """Turning, growth, deformation and swing, compressed first so that one bad mask counts little."""
        turn, deformation, radius = (
            self._changes.turn,
            self._changes.deformation,
            self._changes.outline[:, 0].real,
        )
        growth, swing = self.paths.steps(np.log(np.maximum(radius, 1e-3))), self._swing()
        # Turning that is slight beside the deformation is no kind of motion, nor is the converse.
        turn_scale = _rounded(2 * _upper_quartile(deformation), _LEAST_TURN)
        change_scale = _rounded(_upper_quartile(np.hypot(self._smooth(turn), deformation)), _LEAST_CHANGE)
        # Small masks flicker more than large ones, which must not make two kinds of motion of them.
        flicker = _FLICKER * _upper_quartile(1 / self.paths.body_length[self.paths.owner])
        floor = _rounded(change_scale / 12, flicker)
        rates = (
            np.arcsinh(turn / turn_scale),
            np.tanh(growth / turn_scale),
            np.log(deformation + 2 * floor) / 2,
            np.log(swing + floor),
        )
        return np.column_stack([self._smooth(rate) for rate in rates])

    def _swing(self) -> Array:
        """How fast the outline moves to and fro, in radii a frame, without its turning, drift and flicker.

        The fitted deformation also holds the masks' noise, which on real footage is as large as a wingbeat.
        """
        outline, power = self._changes.outline, np.zeros(len(self.paths), np.float32)
        unturn = np.exp(1j * np.cumsum(np.nan_to_num(self._smooth(self._changes.turn)), dtype=float))
        for order, harmonic in enumerate(outline.T):
            steps = self.paths.steps((harmonic * unturn**order).astype(np.complex64))
            steps = self.paths.smooth(steps, self._window // 24)
            power += np.abs(steps - self._smooth(steps)) ** 2
        return np.sqrt(power) / np.maximum(self._smooth(outline[:, 0].real), 1e-3)

    def _matrices(self) -> Array:
        directions = matrix_directions(self._results, self.paths, self._control)
        known = directions[np.isfinite(directions[:, 0])]
        return directions / _rounded(np.sqrt(known.var(axis=0).sum()) if len(known) else 0, 1e-4)

    def _travel(self) -> Array:
        """Velocity in body lengths, compressed so that direction counts for more than speed."""
        size = self._smooth(np.sqrt(self.paths.ordered(self._results.tracks.area), dtype=np.float32))
        # A mask may be large because it is near or because its owner is, so its size counts by half.
        size = np.sqrt(size * _rounded(float(np.median(size)), 1))
        steps = self.paths.steps(positions(self._results, self.paths)) / size
        scale = _rounded(_upper_quartile(np.abs(self._smooth(steps))) / 3, _LEAST_TRAVEL)
        # A leap, as when two masks merge, counts for no more than a fast step.
        velocity = self._smooth(self._smooth(steps * (1 / np.maximum(np.abs(steps) / (24 * scale), 1))))
        speed = np.maximum(np.abs(velocity) / scale, 1e-6)
        return np.column_stack([velocity.real, velocity.imag]) * (np.log1p(speed) / speed / scale)[:, None]


def _upper_quartile(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.quantile(known, 0.75)) if len(known) else 0.0


def _rounded(scale: float, least: float) -> float:
    """To the nearest half power of two."""
    return float(2 ** (np.round(2 * np.log2(max(scale, least))) / 2))
