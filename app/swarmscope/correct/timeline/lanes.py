"""What the timeline shows, as arrays. No Qt."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from swarmcore.core import SURE, Array
from swarmcore.runtime import Control

if TYPE_CHECKING:
    from swarmcore.results import Results

LIKELY = 0.5  # a confidence under this is drawn thinner still


@dataclass(frozen=True, eq=False)
class Lanes:
    """A lane per element, made of bars: stays in one motion group, equally sure, by lane and frame."""

    elements: Array  # (lanes,) ascending ids
    lives: Array  # (lanes, 2) the first frame and one past the last
    bars: Array  # (bars, 4) lane, first frame, one past the last frame, group
    confidence: Array  # (bars,) the lowest of its identity

    @cached_property
    def _keys(self) -> Array:
        return (self.bars[:, 0] << 32) + self.bars[:, 1]

    def bars_in(self, lanes: Array, starts: Array, stops: Array) -> Array:
        """The last bar of each lane that overlaps each range of frames, or -1. The arguments broadcast."""
        bar = np.searchsorted(self._keys, (lanes << 32) + stops) - 1
        return np.where((self.bars[bar, 0] == lanes) & (self.bars[bar, 2] > starts), bar, -1)


def find_lanes(results: Results, _control: Control) -> Lanes | None:
    """None if there are no tracks. Call it from a worker."""
    tracks = results.tracks
    if not len(tracks):
        return None
    frames, groups = tracks.frame[tracks.by_track], results.row_groups[tracks.by_track]
    confidence = results.certainty.confidence[tracks.by_track]
    begins = np.append(True, (np.diff(frames) != 1) | (np.diff(groups) != 0))
    begins[1:] |= np.diff(np.digitize(confidence, (LIKELY, SURE))) != 0
    begins[tracks.track_offsets[:-1]] = True
    first = np.flatnonzero(begins)
    last = np.append(first[1:], len(frames)) - 1
    lane = np.searchsorted(tracks.track_offsets, first, side="right") - 1
    lives = np.column_stack([frames[tracks.track_offsets[:-1]], frames[tracks.track_offsets[1:] - 1] + 1])
    bars = np.column_stack([lane, frames[first], frames[last] + 1, groups[first]]).astype(np.int64)
    return Lanes(tracks.elements, lives, bars, np.minimum.reduceat(confidence, first))


@dataclass(frozen=True, eq=False)
class Marks:
    """Places to point out, each on an element's lane or, for id 0, only on the ruler."""

    elements: Array
    frames: Array
    texts: list[str]

    @classmethod
    def of(cls, places: Iterable[tuple[Iterable[int], int, str]]) -> Marks:
        """From the ids, the frame and the explanation of each."""
        rows = [(element, frame, text) for ids, frame, text in places for element in tuple(ids) or (0,)]
        elements, frames, texts = zip(*rows, strict=True) if rows else ((), (), ())
        return cls(np.array(elements, int), np.array(frames, int), list(texts))

    def near(self, frame: float, reach: float, element: int | None) -> list[str]:
        """What the marks round a frame say, on one lane or on all."""
        close = np.abs(self.frames + 0.5 - frame) <= reach
        if element is not None:
            close &= self.elements == element
        return list(dict.fromkeys(self.texts[mark] for mark in np.flatnonzero(close)))
