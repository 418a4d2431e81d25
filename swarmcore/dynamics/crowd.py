"""The elements of some frames as points: where each is, where it heads, and whom it has round it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from swarmcore.core.records import Array, Tracks
from swarmcore.settings import Settings

MOST_NEIGHBOURS = 32  # no rule looks past so many of the nearest
HEADING_FRAMES = (1, 2, 4, 8, 16)  # over which a heading is sought, until the element has moved enough
_LEAST_MOVE = 0.1  # body lengths; the direction of less is jitter
_VORONOI_CANDIDATES = 20
_LONGEST_BOUNDARY = 6.0  # of an open Voronoi cell either way, in distances to the neighbour


class Placed(Protocol):
    """What a crowd reads of ``Results``."""

    @property
    def settings(self) -> Settings: ...

    @property
    def units(self) -> Any: ...

    @property
    def tracks(self) -> Tracks: ...

    @property
    def floor_tracks(self) -> Tracks: ...

    @property
    def row_arenas(self) -> Array: ...


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What some elements have round them. Arrays are (elements, others), the nearest other first."""

    row: Array  # of the crowd; any row where there is no other
    present: Array
    offset: Array  # in pixels: ahead + i × to the right
    radius: Array  # of a disc with the other's area
    headed: Array  # (elements,) False for one that has not moved, and so has no front

    @cached_property
    def distance(self) -> Array:
        return np.where(self.present, np.abs(self.offset), np.float32(np.inf))

    @cached_property
    def bearing(self) -> Array:
        """Degrees from straight ahead to either side. An element with no front has all others ahead."""
        return np.abs(np.angle(self.offset, deg=True)) * self.headed[:, None]

    @cached_property
    def visible(self) -> Array:
        """The share of three sight lines, across each other's width, that no nearer body blocks."""
        angle = np.angle(self.offset)
        half = np.arcsin(np.minimum(self.radius / np.maximum(self.distance, 1e-6), 1))
        lines = angle + half * np.array([-2 / 3, 0, 2 / 3], np.float32)[:, None, None]
        clear = np.ones(lines.shape, bool)
        for nearer in range(angle.shape[1] - 1):
            apart = np.abs(lines[..., nearer + 1 :] - angle[:, nearer, None])
            clear[..., nearer + 1 :] &= np.minimum(apart, 2 * np.pi - apart) > half[:, nearer, None]
        return clear.mean(axis=0, dtype=np.float32) * self.present

    @cached_property
    def voronoi(self) -> Array:
        """The length of the boundary between the two centres' Voronoi cells, over its mean distance."""
        some = slice(_VORONOI_CANDIDATES)
        present = self.present[:, some]
        offset = np.where(present & (self.offset[:, some] != 0), self.offset[:, some], np.complex64(1e-3))
        # A boundary is offset × (1 + i t) / 2, and each third element bounds t on one side.
        high = np.full(offset.shape, 2 * _LONGEST_BOUNDARY, np.float32)
        low = -high
        for third in range(offset.shape[1]):
            seen = offset * offset[:, third, None].conj()
            room = np.abs(offset[:, third, None]) ** 2 - seen.real
            limit = room / np.where(seen.imag == 0, np.float32(1e-12), -seen.imag)
            binds = present[:, third, None] & (np.arange(offset.shape[1]) != third)
            high = np.where(binds & (seen.imag <= 0), np.minimum(high, limit), high)
            low = np.where(binds & (seen.imag > 0), np.maximum(low, limit), low)
        low, high = (np.where(present & (high > low), end, 0) for end in (low, high))
        swept = np.subtract(*((t * np.hypot(1, t) + np.arcsinh(t)) / 2 for t in (high, low)))
        weights = np.zeros(self.present.shape, np.float32)
        weights[:, some] = (high - low) ** 2 / np.maximum(swept, 1e-6)
        return weights


class Crowd:
    """Places are x + iy in pixels on the floor, and NaN where an element is not seen.

    An element is given as a *track*, its place in ``elements``, or as a *row*, counted from the first frame.
    """

    def __init__(self, clip: Placed, frames: range) -> None:
        tracks = clip.floor_tracks
        start, stop = max(frames.start, 0), min(frames.stop, len(tracks.counts))
        self.rows = rows = slice(int(tracks.offsets[start]), int(tracks.offsets[stop]))  # of the clip
        self.frame = np.repeat(np.arange(start, stop), tracks.counts[start:stop])  # of each row
        self.elements, firsts, self.track = np.unique(tracks.id[rows], True, True)
        self.arena = clip.row_arenas[rows].astype(int)
        self._arenas = self.arena.max(initial=0)
        self.size = np.sqrt(tracks.area[rows], dtype=np.float32)  # the body length
        self.places = tracks.geometry["x"][rows] + 1j * tracks.geometry["y"][rows].astype(float)
        self._first, last = self.frame[firsts], np.zeros(len(firsts), int)
        np.maximum.at(last, self.track, self.frame)
        self._length = last - self._first + 1
        self._start = np.cumsum(self._length) - self._length
        self._places = self._laid_out(self.places, np.nan)

    def track_of(self, elements: Array) -> Array:
        return np.searchsorted(self.elements, elements)

    def place(self, track: Array, frame: Array) -> Array:
        return self._places[self._index(track, frame)]

    def row(self, track: Array, frame: Array) -> Array:
        """-1 where the element is not seen."""
        return self._rows[self._index(track, frame)]

    def rows_in(self, frames: range) -> Array:
        return np.arange(*np.searchsorted(self.frame, [frames.start, frames.stop]))

    @cached_property
    def heading(self) -> Array:
        """(rows,) unit vectors along each element's latest move, never its next; 0 if it has made none."""
        move, unsure = np.zeros(len(self.frame), complex), np.arange(len(self.frame))
        for lag in HEADING_FRAMES:
            longer = self.places[unsure] - self.place(self.track[unsure], self.frame[unsure] - lag)
            move[unsure] = np.where(np.isnan(longer), move[unsure], longer)
            unsure = unsure[np.abs(move[unsure]) < _LEAST_MOVE * self.size[unsure]]
        return move / np.maximum(np.abs(move), 1e-12)

    def facing(self, rows: Array) -> Array:
        """Headings to turn by: an element that has none keeps the floor's axes."""
        return np.where(self.heading[rows] == 0, 1, self.heading[rows])

    def around(self, rows: Array, count: int = MOST_NEIGHBOURS, frames: Array | None = None) -> Surroundings:
        """The ``count`` nearest others in each row's arena: in its own frame, or else as in ``frames``."""
        from scipy.spatial import KDTree

        frames = self.frame[rows] if frames is None else frames
        pool = np.flatnonzero(np.isin(self.frame, frames))
        if not len(pool):
            return self.seen_from(rows, rows[:, None], np.zeros((len(rows), 1), bool))
        count = min(count, max(np.bincount(self.frame[pool] - self.frame[0]).max() - 1, 1))
        tree = KDTree(self.apart(pool), balanced_tree=False)
        found = tree.query(self.apart(rows, frames), count + 1, distance_upper_bound=self.extent)[1]
        others = pool[np.minimum(found, len(pool) - 1)]
        present = (found < len(pool)) & (self.track[others] != self.track[rows, None])
        order = np.argsort(~present, axis=1, kind="stable")[:, :count]
        return self.seen_from(rows, *(np.take_along_axis(a, order, 1) for a in (others, present)))

    @cached_property
    def extent(self) -> float:
        """More than any distance between two places."""
        return float(np.ptp(self.places.real) + np.ptp(self.places.imag) + 1)

    def apart(self, rows: Array, frames: Array | None = None) -> Array:
        """(n, 3) points for one tree: a third axis keeps frames and arenas more than the ``extent`` apart."""
        scene = (self.frame[rows] if frames is None else frames) * (self._arenas + 1) + self.arena[rows]
        return np.column_stack([self.places[rows].real, self.places[rows].imag, scene * (2 * self.extent)])

    def seen_from(self, rows: Array, others: Array, present: Array) -> Surroundings:
        offset = (self.places[others] - self.places[rows, None]) * self.facing(rows).conj()[:, None]
        radius = self.size[others] / np.float32(np.sqrt(np.pi))
        headed = self.heading[rows] != 0
        return Surroundings(others, present, (offset * present).astype(np.complex64), radius, headed)

    @cached_property
    def _rows(self) -> Array:
        return self._laid_out(np.arange(len(self.frame)), -1)

    def _laid_out(self, by_row: Array, missing: float) -> Array:
        values = np.full(self._length.sum() + 1, missing, by_row.dtype)
        values[self._index(self.track, self.frame)] = by_row
        return values

    def _index(self, track: Array, frame: Array) -> Array:
        """The last entry stands for every frame outside a track's life."""
        age = frame - self._first[track]
        return np.where((age >= 0) & (age < self._length[track]), self._start[track] + age, -1)
