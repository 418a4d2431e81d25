"""The rows of the tracks in track order, where an element's past and future lie next to it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Tracks
from swarmcore.results import Results
from swarmcore.runtime.control import Control

_BATCH_ROWS = 4096
_SHORT_GAP_FRAMES, _SHORT_GAP_SECONDS = 10, 1.0


@dataclass(frozen=True, eq=False)
class Paths:
    """Arrays "in track order" are sorted by id and then by frame. A *run* is a track between gaps."""

    tracks: Tracks

    def __len__(self) -> int:
        return len(self.tracks)

    def ordered(self, by_row: Array) -> Array:
        """Values that follow the rows of the tracks, in track order."""
        return by_row[self.tracks.by_track]

    @cached_property
    def places(self) -> Array:
        """For each row of the tracks, its place in track order."""
        places = np.empty(len(self), np.int32)
        places[self.tracks.by_track] = np.arange(len(self))
        return places

    @cached_property
    def frame(self) -> Array:
        return self.ordered(self.tracks.frame)

    @cached_property
    def owner(self) -> Array:
        """The place of each row's element in ``tracks.elements``."""
        lengths = np.diff(self.tracks.track_offsets)
        return np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)

    @cached_property
    def continues(self) -> Array:
        """Whether the element is in the next frame too."""
        return (np.diff(self.owner, append=-1) == 0) & (np.diff(self.frame, append=-1) == 1)

    @cached_property
    def run_offsets(self) -> Array:
        """(runs + 1,) where each run begins."""
        return np.append(0, np.flatnonzero(~self.continues) + 1)

    @cached_property
    def room(self) -> tuple[Array, Array]:
        """How many frames of its run lie before each row, and how many after."""
        return room_in(self.run_offsets[:-1], len(self))

    @cached_property
    def body_length(self) -> Array:
        """(elements,) the square root of each element's mean area, in pixels."""
        areas = np.bincount(self.owner, self.ordered(self.tracks.area))
        return np.sqrt(areas / np.diff(self.tracks.track_offsets))

    def locate(self, spans: Array) -> tuple[Array, Array]:
        """Where each of (n, 3) spans begins and ends in track order."""
        keys = (self.ordered(self.tracks.id).astype(np.int64) << 32) + self.frame
        element, start, stop = spans.T.astype(np.int64)
        return np.searchsorted(keys, (element << 32) + start), np.searchsorted(keys, (element << 32) + stop)

    def stretches(self, known: Array, owner: Array) -> tuple[Array, Array]:
        """The starts and lengths of the parts of runs that are all ``known`` and have one owner."""
        changes = np.diff(known, prepend=False) | (np.diff(owner, prepend=-1) != 0)
        starts = np.flatnonzero(changes | ~np.roll(self.continues, 1))
        return starts[known[starts]], np.diff(starts, append=len(self))[known[starts]]

    def later(self, values: Array, lag: int = 1) -> Array:
        """Each row's value ``lag`` frames on, or back if that is negative; NaN outside its run."""
        moved = np.roll(values, -lag, axis=0).astype(np.result_type(values, np.float32), copy=False)
        moved[self.room[lag > 0] < abs(lag)] = complex(np.nan, np.nan) if np.iscomplexobj(values) else np.nan
        return moved

    def steps(self, values: Array) -> Array:
        """The change to the next frame; NaN at the end of a run."""
        return self.later(values) - values

    def fill_ends(self, steps: Array) -> Array:
        """Steps in which the last frame of each run repeats the one before it."""
        return np.where(~self.continues & np.roll(self.continues, 1), np.roll(steps, 1), steps)

    def smooth(self, values: Array, reach: int) -> Array:
        """The mean of the finite values within ``reach`` frames in the same run; NaN if there are none."""
        return running_mean(values, reach, self.room)


def in_batches(tracks: Tracks) -> list[Array]:
    """The frames that have elements, a few thousand rows at a time."""
    occupied = np.flatnonzero(tracks.counts)
    cuts = np.flatnonzero(np.diff(tracks.offsets[occupied] // _BATCH_ROWS)) + 1
    return np.split(occupied, cuts) if len(occupied) else []


def masks_in_batches(results: Results, control: Control) -> Iterator[tuple[slice, list[FrameMasks]]]:
    """Some rows of the tracks, and the masks of their frames; nothing for bare points, or with no masks."""
    offsets = results.tracks.offsets
    for frames in in_batches(results.tracks) if len(results.masks) and results.posed else ():
        control.check()
        yield slice(offsets[frames[0]], offsets[frames[-1] + 1]), [results.masks[n] for n in frames.tolist()]


def cut_by_edge(results: Results, paths: Paths) -> Array:
    """Rows whose shape is only partly seen. Footage cropped so tightly that most are is taken as it is."""
    touches = paths.ordered(edge_distances(results.tracks.geometry, results.shape) <= 1)
    return touches & (results.filmed and 2 * touches.sum() < len(touches))


def room_in(starts: Array, rows: int) -> tuple[Array, Array]:
    """For rows cut into pieces at ``starts``: how many of its piece lie before each, and how many after."""
    lengths = np.diff(starts, append=rows).astype(np.int32)
    before = np.arange(rows, dtype=np.int32) - np.repeat(starts.astype(np.int32), lengths)
    return before, np.repeat(lengths, lengths) - before - 1


def running_mean(values: Array, reach: int, room: tuple[Array, Array], least_known: float = 0.0) -> Array:
    """The mean of the finite values within ``reach`` rows in the same piece.

    It is NaN unless over a share ``least_known`` of those are finite.
    """
    places, known = np.arange(len(values)), np.isfinite(values)
    low, high = places - np.minimum(room[0], reach), places + np.minimum(room[1], reach) + 1
    sums = np.zeros(len(values) + 1, np.result_type(values, float))
    counts = np.zeros(len(values) + 1, np.int32)
    np.cumsum(np.where(known, values, 0), dtype=sums.dtype, out=sums[1:])
    np.cumsum(known, dtype=np.int32, out=counts[1:])
    number = counts.take(high) - counts.take(low)
    shares = 1 / np.where(number > least_known * (high - low), number, np.nan)
    return ((sums.take(high) - sums.take(low)) * shares).astype(values.dtype)


def positions(results: Results, paths: Paths) -> Array:
    """Centres as x + iy in floor pixels, in track order."""
    xy = paths.ordered(results.floor_xy)
    return xy[:, 0] + 1j * xy[:, 1]


def edge_distances(boxes: Array, shape: tuple[int, int]) -> Array:
    """The distance in pixels from rows of GEOMETRY to the nearest edge of the picture."""
    across, down = np.minimum(boxes["left"], shape[1] - boxes["right"]), shape[0] - boxes["bottom"]
    return np.minimum(across, np.minimum(boxes["top"], down))


def frame_intervals(results: Results) -> Array:
    """(frames,) the time from each frame to the next; the last repeats the one before it."""
    steps = np.diff(results.times)
    return np.append(steps, steps[-1] if len(steps) else 1.0)


def bridged_gaps(results: Results, paths: Paths) -> Array:
    """In track order, the time from each row to its element's next sighting if a short gap lies between.

    It is 0 elsewhere. A gap is short if it lacks at most 10 frames, or at most a second.
    """
    missed = np.where(np.diff(paths.owner, append=-1) == 0, np.diff(paths.frame, append=0) - 1, 0)
    times = results.times[paths.frame]
    apart = np.diff(times, append=0)
    brief = results.units.timed and (apart * missed / (missed + 1) <= _SHORT_GAP_SECONDS * 1.001)
    return np.where((missed > 0) & ((missed <= _SHORT_GAP_FRAMES) | brief), apart, 0)
