"""The paths in a run of frames, laid out so that any element can be looked up in any frame."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from swarmcore.core.records import Array, Neighbours, Observed, Tracks
from swarmcore.dynamics.crowd import Crowd, Placed
from swarmcore.dynamics.prediction.regression import fit_paths
from swarmcore.dynamics.prediction.tuning import TUNING, PredictionTuning

_WALL_NORMALS = np.exp(2j * np.pi * np.arange(32) / 32)
SHIFT = 0.382  # of an excerpt: the golden section, with which no repeated trial or lap keeps step
_STRAYS = 0.001  # the share of places that may lie beyond a wall
_MOST_OUTLINED = 20_000  # places from which an arena's walls are found


class PredictionInput(Placed, Protocol):
    """What prediction reads of ``Results``."""

    @property
    def observed(self) -> Sequence[Observed]: ...

    @property
    def floor(self) -> Any: ...


def divide(tracks: Tracks, tuning: PredictionTuning = TUNING, rows: int = 0) -> list[range]:
    """The frames from the first element to the last, in even parts that each suit one predictor."""
    occupied = np.flatnonzero(tracks.counts)
    if not len(occupied):
        return []
    first, length = int(occupied[0]), int(occupied[-1] - occupied[0]) + 1
    count = max(1, min(-(-len(tracks) // (rows or tuning.excerpt_rows)), length // tuning.excerpt_frames))
    return [range(*ends) for ends in pairwise(first + length * part // count for part in range(count + 1))]


def part_with(tracks: Tracks, frame: int) -> range:
    """The part of ``divide`` that holds a frame, or else the nearest."""
    parts = divide(tracks) or [range(frame, frame + 1)]
    return next((part for part in parts if frame < part.stop), parts[-1])


class Excerpt(Crowd):
    """Frames a little outside ``frames`` are known too, as far as a prediction ``ahead`` needs them."""

    def __init__(
        self, clip: PredictionInput, frames: range, ahead: int = 0, tuning: PredictionTuning = TUNING
    ) -> None:
        self.clip, self.frames, self.tuning, ahead = clip, frames, tuning, ahead or tuning.horizon
        longest = max(*tuning.averages, 2 * ahead)
        before = tuning.memory + tuning.longest_delay + longest
        super().__init__(clip, range(frames.start - before, frames.stop + ahead + longest + 1))

    def in_picture(self, places: Array, frames: Array) -> Array:
        """(n, 2) where places on the floor lie in their frames."""
        xy, frames = np.column_stack([places.real, places.imag]), np.broadcast_to(frames, len(places))
        return self.clip.floor.to_picture(xy, frames)

    def velocities(self, track: Array, frame: Array, averages: Sequence[int] = (), sense: int = -1) -> Array:
        """(n, averages) mean velocities up to a frame, or with ``sense`` 1 from it on.

        Where a track is too short for an average, the next shorter stands in; NaN if there is none.
        """
        reach = sense * np.array(averages or self.tuning.averages)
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

    def recent_swerves(self, track: Array, frame: Array, count: int) -> Array:
        """(n, count) the swerves into frames in which the elements are seen, and then ever earlier ones."""
        back = np.arange(count)
        found = self._swerves.take(self._index(track, frame)[:, None] - back, mode="clip")
        return found * (back <= (frame - self._first[track])[:, None])

    def edges(self, frames: Sequence[int], clip: PredictionInput | None = None) -> Neighbours:
        """Those frames' edges between rows, once each way. Another ``clip`` must have the same tracks."""
        found = [(clip or self.clip).observed[frame].neighbours for frame in frames]
        firsts = np.repeat(np.searchsorted(self.frame, frames), [len(edges.pairs) for edges in found])
        pairs = np.concatenate([np.empty((0, 2), int), *(edges.pairs for edges in found)]) + firsts[:, None]
        weights = np.concatenate([np.empty(0), *(edges.weights for edges in found)])
        edited = np.concatenate([np.empty(0, bool), *(edges.edited for edges in found)])
        return Neighbours(np.vstack([pairs, pairs[:, ::-1]]), np.tile(weights, 2), np.tile(edited, 2))

    def unbroken(self, rows: Array, ahead: int) -> Array:
        """Whether each row's element is seen in every frame, from the one before until so far ahead."""
        first, last = (self._index(self.track[rows], self.frame[rows] + step) for step in (-1, ahead))
        missed = np.append(0, np.cumsum(np.isnan(self._places)))
        return (first >= 0) & (last >= 0) & (missed[last + 1] == missed[first])

    def at_another_time(self, frames: Array) -> Array:
        """The frames over a third of the excerpt away, round its end."""
        occupied = np.unique(self.frame[self.rows_in(self.frames)])
        return occupied[
            (np.searchsorted(occupied, frames) + round(SHIFT * len(occupied))) % max(len(occupied), 1)
        ]

    def room(self, rows: Array) -> tuple[Array, Array, Array]:
        """The walls' (w,) outward normals, each row's (n, w) distances to them, and its (n,) place.

        The walls enclose where an arena's elements have been. A place is from their middle, in their size.
        """
        limits = self._limits[self.arena[rows]]
        gaps = limits - (self.places[rows, None] * _WALL_NORMALS.conj()).real
        outward = -2 * (gaps * _WALL_NORMALS).mean(axis=1)
        return _WALL_NORMALS, np.maximum(gaps, 0), outward / (gaps.mean(axis=1) + 1e-6)

    @cached_property
    def spacing(self) -> float:
        """The median distance to the nearest other; a body length where nobody has company."""
        nearest = self.around(np.arange(0, len(self.frame), len(self.frame) // 2000 + 1), 1).distance
        nearest = nearest[np.isfinite(nearest) & (nearest > 0)]
        return float(np.median(nearest if len(nearest) else np.maximum(self.size, 1)))

    @cached_property
    def _limits(self) -> Array:
        limits = np.zeros((self.arena.max() + 1, len(_WALL_NORMALS)))
        for arena in np.unique(self.arena):
            places = self.places[self.arena == arena]
            along = (places[:: len(places) // _MOST_OUTLINED + 1] * _WALL_NORMALS.conj()[:, None]).real
            limits[arena] = np.quantile(along, 1 - _STRAYS, axis=1)
        return limits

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
