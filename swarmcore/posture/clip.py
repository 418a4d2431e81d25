"""The stage that gives a whole clip's masks their midlines, head first.

Masks and lines wait in temporary files meanwhile, so that only a few numbers for each row are in memory.
"""

import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import IO

import numpy as np

from swarmcore.core.masked_pixels import MaskedPixels
from swarmcore.core.masks import MIDLINE_POINTS, FrameMasks, touching_in
from swarmcore.core.records import Array
from swarmcore.posture.axes import Axes
from swarmcore.posture.coils import View, solve_coil
from swarmcore.posture.heads import CLUES, asymmetries, compare_with_last, find_heads, tapers_of
from swarmcore.posture.midlines import (
    NO_POINT,
    Traced,
    as_lines,
    as_points,
    lengths_of,
    long_axes,
    trace,
    turns_of,
)
from swarmcore.posture.tuning import USUAL, PostureTuning
from swarmcore.runtime.control import Control

BY_SHAPE_ALONE = (
    "Nothing moves enough to show which end is the head, so the wider end was taken. If that is the tail, "
    "turn all heads round."
)
_IN_MEMORY = 8 * 2**20  # bytes of each temporary file
_BATCH_ROWS, _BATCH_FRAMES = 2048, 64
_LINE = np.dtype((np.complex64, MIDLINE_POINTS))
_ROW = np.dtype([("id", "<i4"), ("area", "<f4"), ("length", "<f4"), ("touching", "?"), ("clues", CLUES)])


@contextmanager
def find_postures(
    frames: range,
    masks_of: Callable[[int], FrameMasks],
    pixels_of: Callable[[int, FrameMasks], MaskedPixels | None],
    camera: Array | None,
    control: Control,
    tuning: PostureTuning = USUAL,
) -> Iterator[Callable[[int], FrameMasks]]:
    """Yields a function from a frame's number to its masks with midlines, head first.

    ``masks_of`` is called once for each frame, in order. A midline that it gives is kept, and may be turned
    round. ``pixels_of`` gives what the picture shows under the masks. ``camera`` is (frames of the footage,
    2), to add to a position to get it against the background. Tracks that are round, or whose long axis is a
    height or a wingspan, get no midlines.
    """
    with (
        tempfile.SpooledTemporaryFile(_IN_MEMORY) as masks,
        tempfile.SpooledTemporaryFile(_IN_MEMORY) as lines,
    ):
        clip = _Clip(frames, masks, lines, pixels_of, control, tuning)
        clip.read(masks_of, camera)
        clip.trace()
        clip.leave_out_round_tracks()
        clip.leave_out_wings()
        clip.solve_coils()
        clip.follow(camera)
        clip.find_heads()
        yield clip.posed


class _Clip:
    """Rows are ordered by frame and then by slot, and a frame's *place* counts from the first analysed."""

    def __init__(
        self,
        frames: range,
        masks: IO[bytes],
        lines: IO[bytes],
        pixels_of: Callable[[int, FrameMasks], MaskedPixels | None],
        control: Control,
        tuning: PostureTuning,
    ) -> None:
        self._frames, self._masks_file, self._lines_file = frames, masks, lines
        self._pixels_of, self._control, self._tuning = pixels_of, control, tuning
        self._stored_at = np.zeros(len(frames), np.int64)
        self._offsets = np.zeros(len(frames) + 1, np.int64)  # the first row of each frame

    def read(self, masks_of: Callable[[int], FrameMasks], camera: Array | None) -> None:
        """Keep the masks, and leave out upright walkers."""
        ids, places = bytearray(), bytearray()
        for place, number in enumerate(self._frames):
            masks = masks_of(number)
            self._stored_at[place] = self._masks_file.tell()
            self._offsets[place + 1] = self._offsets[place] + len(masks)
            pickle.dump(replace(masks), self._masks_file)  # a copy has none of the cached properties
            centres = masks.geometry["x"] + 1j * masks.geometry["y"]
            centres += 0 if camera is None else complex(*camera[number])
            ids += masks.ids.astype(np.int32).tobytes()
            places += np.array([centres, long_axes(masks), masks.geometry["area"]], np.complex64).T.tobytes()
            self._control.progress("Finding bodies", place + 1, len(self._frames))
        self._owner = np.unique(np.frombuffer(ids, np.int32), return_inverse=True)[1].astype(np.int32)
        self._rows = np.zeros(len(self._owner), _ROW)
        centres, axes, areas = np.frombuffer(places, np.complex64).reshape(-1, 3)[self._by_track].T
        self._axes = Axes.of(self._owner[self._by_track], centres, axes, areas.real, self._tuning.bodies)
        self._kept = ~self._axes.upright  # by track: whether it has midlines

    def trace(self) -> None:
        batch = []
        for place, number in enumerate(self._frames if self._kept.any() else ()):
            masks = self._masks(place)
            batch.append((masks, trace(masks, self._pixels_of(number, masks), self._tuning.tracing)))
            start, stop = self._offsets[[place + 1 - len(batch), place + 1]]
            if len(batch) == _BATCH_FRAMES or stop - start >= _BATCH_ROWS or number == self._frames[-1]:
                self._rows[start:stop], batch = self._described(batch), []
            self._control.progress("Tracing bodies", place + 1, len(self._frames))

    def _described(self, batch: list[tuple[FrameMasks, Traced]]) -> Array:
        frames = [masks for masks, _ in batch]
        traced = Traced(*map(np.concatenate, zip(*(vars(each).values() for _, each in batch), strict=True)))
        self._lines_file.write(traced.lines.astype(np.complex64).tobytes())
        rows = np.zeros(len(traced.lines), _ROW)
        rows["id"] = np.concatenate([masks.ids for masks in frames])
        rows["area"] = np.concatenate([masks.geometry["area"] for masks in frames])
        rows["length"], rows["clues"]["asymmetry"] = lengths_of(traced.lines), asymmetries(traced)
        if np.isfinite(rows["length"]).any():
            rows["touching"] = touching_in(frames)
        return rows

    def leave_out_round_tracks(self) -> None:
        tuning, elongation = self._tuning.bodies, self._elongation
        mostly_round = 2 * (elongation >= tuning.elongated).sum() < len(elongation)
        elongated = elongation >= (tuning.elongated_among_round if mostly_round else tuning.elongated)
        self._kept &= 2 * np.bincount(self._owner, elongated) >= np.bincount(self._owner)

    def leave_out_wings(self) -> None:
        """The two halves of a wingspan are alike, where a fish's are always different."""
        tapers = np.abs(tapers_of(self._rows["clues"][np.isfinite(self._rows["length"])]))
        if self._axes.winglike and len(tapers) and np.percentile(tapers, 25) < self._tuning.bodies.tapered:
            self._kept[:] = False

    @property
    def _elongation(self) -> Array:
        return np.nan_to_num(
            self._rows["length"] ** 2 * (np.pi / 4) / np.maximum(self._rows["area"], 1), nan=1
        )

    def solve_coils(self) -> None:
        tuning, elongation = self._tuning.coils, self._elongation
        slender = np.bincount(self._owner, elongation >= tuning.slender) >= np.bincount(self._owner) / 4
        starts = np.append(0, np.cumsum(np.bincount(self._owner)))
        for track in np.flatnonzero(slender & self._kept):
            own = self._by_track[starts[track] : starts[track + 1]]
            rows, places = self._rows[own], self._offsets.searchsorted(own, "right") - 1
            stretched = elongation[own] >= np.percentile(elongation[own], 75)
            length, area = (rows[name] / np.median(rows[name][stretched]) for name in ("length", "area"))
            alone = (tuning.same_area[0] <= area) & (area <= tuning.same_area[1]) & ~rows["touching"]
            # A body that has only shrunk, or lost its tail to the threshold, is no fatter than before.
            coiled = alone & ~(length >= tuning.shortened) & ~(area < length * tuning.fattened)
            joined = np.append(np.diff(places) == 1, False)
            firsts = np.flatnonzero(coiled & ~np.roll(coiled & joined, 1))
            lasts = np.flatnonzero(coiled & ~(np.roll(coiled, -1) & joined))
            for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
                before = own[first - 1] if joined[first - 1] and alone[first - 1] else None
                after = own[last + 1] if joined[last] and alone[last + 1] else None
                sides = [row if row is not None and self._is_curled(row) else None for row in (before, after)]
                if sides != [None, None]:
                    self._solve_coil(own[first : last + 1], *sides)

    def _is_curled(self, row: int) -> bool:
        return bool(np.ptp(np.cumsum(turns_of(self._lines(row, row + 1)))) >= self._tuning.coils.curled)

    def _solve_coil(self, rows: Array, before: int | None, after: int | None) -> None:
        def view(row: int) -> View:
            self._control.check()
            place = int(self._offsets.searchsorted(row, "right")) - 1
            masks = self._masks(place)
            return masks.only([self._rows["id"][row]]), self._pixels_of(self._frames[place], masks)

        one, other = (None if row is None else view(row) for row in (before, after))
        lines = solve_coil(len(rows), lambda n: view(rows[n]), one, other, self._tuning.coils)
        self._rows["length"][rows], self._rows["clues"]["asymmetry"][rows] = lengths_of(lines), 0
        for row, line in zip(rows.tolist(), lines, strict=True):
            self._lines_file.seek(row * _LINE.itemsize)
            self._lines_file.write(line.astype(np.complex64).tobytes())

    def follow(self, camera: Array | None) -> None:
        """Compare each line with the last that its track had."""
        last_lines = np.full((len(self._kept), MIDLINE_POINTS), NO_POINT, np.complex64)
        last_places = np.full(len(self._kept), -1)
        for start in range(0, len(self._rows) if self._kept.any() else 0, _BATCH_ROWS):
            self._control.check()
            lines = self._lines(start, min(start + _BATCH_ROWS, len(self._rows)))
            rows = start + np.flatnonzero(np.isfinite(lines[:, 0]))
            rows = rows[np.argsort(self._owner[rows], kind="stable")]
            lines, owner = lines[rows - start], self._owner[rows]
            places = self._offsets.searchsorted(rows, "right") - 1
            if camera is not None:
                lines += as_lines(camera[self._frames.start + places])[:, None]
            first, final = np.diff(owner, prepend=-1) != 0, np.diff(owner, append=-1) != 0
            before, then = np.roll(lines, 1, axis=0), np.roll(places, 1)
            before[first], then[first] = last_lines[owner[first]], last_places[owner[first]]
            last_lines[owner[final]], last_places[owner[final]] = lines[final], places[final]
            clues = self._rows["clues"][rows]
            compare_with_last(clues, lines, before, places - then, self._tuning.heads)
            self._rows["clues"][rows] = clues

    def find_heads(self) -> None:
        self._turned, self._known = np.zeros((2, len(self._rows)), bool)
        rows = self._by_track
        rows = rows[self._kept[self._owner[rows]] & np.isfinite(self._rows["length"][rows])]
        if len(rows):
            heads = find_heads(self._rows["clues"][rows], self._rows["touching"][rows], self._tuning.heads)
            self._turned[rows], self._known[rows] = heads.turned, heads.known
            if heads.by_shape_alone and 2 * len(rows) > len(self._rows):
                self._control.warn(BY_SHAPE_ALONE)

    def posed(self, number: int) -> FrameMasks:
        place = number - self._frames.start
        rows, masks = slice(*self._offsets[place : place + 2]), self._masks(place)
        if not (kept := self._kept[self._owner[rows]]).any():
            return replace(masks, midlines=None, head_unknown=None)
        lines = np.where(kept[:, None], self._lines(rows.start, rows.stop), NO_POINT)
        lines = np.where(self._turned[rows, None], lines[:, ::-1], lines)
        return masks.with_midlines(as_points(lines), ~self._known[rows])

    @cached_property
    def _by_track(self) -> Array:
        return np.argsort(self._owner, kind="stable")

    def _masks(self, place: int) -> FrameMasks:
        self._masks_file.seek(self._stored_at[place])
        return pickle.load(self._masks_file)

    def _lines(self, start: int, stop: int) -> Array:
        self._lines_file.seek(start * _LINE.itemsize)
        return np.frombuffer(self._lines_file.read((stop - start) * _LINE.itemsize), _LINE)
