"""The paths in a run of frames, laid out so that any element can be looked up in any frame."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np

from swarmcore.core.records import Array, Observed, Tracks
from swarmcore.dynamics.prediction.tuning import TUNING, PredictionTuning

_ROUNDS = 4


def fit_paths(inputs: Array, targets: Array, pull: float) -> Array:
    """Real (k, m) coefficients that take (n, k) inputs to (n, m) targets, alike in every direction.

    They minimise the mean distance and not its square, by iteratively reweighted least squares, so that a
    swapped identity counts little.
    """
    weights, count = np.ones(len(inputs)), inputs.shape[1]
    coefficients = np.zeros((count, targets.shape[1]))
    for _ in range(_ROUNDS if len(inputs) else 0):
        weighted = inputs.conj().T * weights
        gram = (weighted @ inputs).real
        # In units of what is left unexplained, so that exact motion is fitted exactly.
        left = np.abs(targets - inputs @ coefficients).mean(axis=1)
        ridge = pull * np.mean(weights * left**2) / targets.shape[1] ** 2 + 1e-9 * gram.trace() + 1e-12
        coefficients = np.linalg.solve(gram + ridge * np.eye(count), (weighted @ targets).real)
        errors = np.abs(targets - inputs @ coefficients).mean(axis=1)
        weights = 1 / (errors + 0.3 * np.median(errors) + 1e-6)
    return coefficients


class PredictionInput(Protocol):
    """What prediction reads of ``Results``."""

    @property
    def tracks(self) -> Tracks: ...

    @property
    def observed(self) -> Sequence[Observed]: ...

    @property
    def camera(self) -> Array | None: ...


def divide(tracks: Tracks, tuning: PredictionTuning = TUNING) -> list[range]:
    """The frames from the first element to the last, in even parts that each suit one predictor."""
    occupied = np.flatnonzero(tracks.counts)
    if not len(occupied):
        return []
    first, length = int(occupied[0]), int(occupied[-1] - occupied[0]) + 1
    count = max(1, min(-(-len(tracks) // tuning.excerpt_rows), length // tuning.excerpt_frames))
    return [range(*ends) for ends in pairwise(first + length * part // count for part in range(count + 1))]


def part_with(tracks: Tracks, frame: int) -> range:
    """The part of ``divide`` that holds a frame, or else the nearest."""
    parts = divide(tracks) or [range(frame, frame + 1)]
    return next((part for part in parts if frame < part.stop), parts[-1])


class Excerpt:
    """Positions are x + iy in pixels against the background, and NaN where an element is not seen.

    Elements are given as *tracks*: places in ``elements``. Frames a little outside ``frames`` are known too.
    """

    def __init__(
        self,
        clip: PredictionInput,
        frames: range,
        ahead: int = 0,
        tuning: PredictionTuning = TUNING,
    ) -> None:
        self.clip, self.frames, self.tuning, ahead = clip, frames, tuning, ahead or tuning.horizon
        tracks, longest = clip.tracks, max(tuning.averages)
        start = max(frames.start - tuning.memory - tuning.longest_delay - longest, 0)
        stop = min(frames.stop + ahead + longest + 1, len(tracks.counts))
        rows = slice(tracks.offsets[start], tracks.offsets[stop])
        self.frame = np.repeat(np.arange(start, stop), tracks.counts[start:stop])  # of each row
        self.elements, firsts, self.track = np.unique(tracks.id[rows], True, True)
        self._first, last = self.frame[firsts], np.zeros(len(firsts), int)
        np.maximum.at(last, self.track, self.frame)
        self._length = last - self._first + 1
        self._start = np.cumsum(self._length) - self._length
        places = tracks.geometry["x"][rows] + 1j * tracks.geometry["y"][rows].astype(float)
        if clip.camera is not None:
            places += clip.camera[self.frame] @ np.array([1, 1j])
        self._places = self._laid_out(places, np.nan)

    def track_of(self, elements: Array) -> Array:
        return np.searchsorted(self.elements, elements)

    def place(self, track: Array, frame: Array) -> Array:
        return self._places[self._index(track, frame)]

    def in_picture(self, places: Array, frames: Array) -> Array:
        """(n, 2) where places against the background lie in their frames."""
        xy = np.column_stack([places.real, places.imag])
        return xy if self.clip.camera is None else xy - self.clip.camera[frames]

    def velocities(self, track: Array, frame: Array, direction: int = -1) -> Array:
        """(n, averages) mean velocities up to a frame, or with ``direction`` 1 from it on.

        Where a track is too short for an average, the next shorter stands in; NaN if there is none.
        """
        reach = direction * np.array(self.tuning.averages)
        found = (
            self.place(track[:, None], frame[:, None] + reach) - self.place(track, frame)[:, None]
        ) / reach
        for shorter, longer in pairwise(found.T):
            np.copyto(longer, shorter, where=np.isnan(longer))
        return found

    def swerves(self, track: Array, frame: Array) -> Array:
        """The part of the step into a frame that the element's past did not foretell; 0 where unknown.

        Its length is squashed to under 1, so that one wrong mask cannot make two elements agree.
        """
        return self._swerves[self._index(track, frame)]

    def edges(self, frame: int) -> tuple[Array, Array, Array]:
        """A frame's uncut edges, once each way: (e, 2) tracks, weights, and which are set by hand."""
        observed = self.clip.observed[frame]
        edges = observed.neighbours
        kept = edges.weights > 0
        pairs = self.track_of(observed.ids[edges.pairs[kept]])
        return (
            np.vstack([pairs, pairs[:, ::-1]]),
            np.tile(edges.weights[kept], 2),
            np.tile(edges.edited[kept], 2),
        )

    @cached_property
    def _swerves(self) -> Array:
        step = self.place(self.track, self.frame) - self.place(self.track, self.frame - 1)
        past = self.velocities(self.track, self.frame - 1)
        known = np.isfinite(step) & np.isfinite(past[:, 0])
        swerves = np.zeros(len(step), np.complex64)
        if known.any():
            step, past = step[known, None], past[known]
            some = slice(None, None, -(-len(step) // self.tuning.most_cases))
            left = (step - past @ fit_paths(past[some], step[some], self.tuning.ridge))[:, 0]
            swerves[known] = left / np.hypot(np.abs(left), np.median(np.abs(left)) + 1e-3)
        return self._laid_out(swerves, 0)

    def _laid_out(self, by_row: Array, missing: float) -> Array:
        values = np.full(self._length.sum() + 1, missing, by_row.dtype)
        values[self._index(self.track, self.frame)] = by_row
        return values

    def _index(self, track: Array, frame: Array) -> Array:
        """The last entry stands for every frame outside a track's life."""
        age = frame - self._first[track]
        return np.where((age >= 0) & (age < self._length[track]), self._start[track] + age, -1)
