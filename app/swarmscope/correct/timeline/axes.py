"""Where frames and lanes fall on the timeline. No Qt."""

import itertools
from typing import Any

import numpy as np

from swarmcore.core import Array
from swarmscope.correct.timeline.lanes import Lanes

GUTTER = 92  # pixels for names, on the left
RULER = 26
MARGIN = 6  # on the right
USUAL_LANE = 13.0
_TALLEST_LANE, _THINNEST_FITTED_LANE = 20.0, 6.0
_FEWEST_FRAMES = 10
_LEAST_IN_VIEW = 0.7  # of as many present tracks as could be; scrolling at every change would be restless


class Axes:
    """Frame n covers n to n + 1. Only tracks that reach into the frames in view get a row."""

    def __init__(self) -> None:
        self.width, self.height = 1, 1  # of the lanes' area
        self.frame_count = 1
        self.start, self.length = 0.0, 1.0  # the frames in view
        self.scroll = 0  # pixels
        self.squeezed = False  # every row is in view, however thin
        self.lanes: Lanes | None = None
        self.rows: Array = np.empty(0, np.int64)  # the lane in each row

    @property
    def row_height(self) -> float:
        fitted = min(self.height / max(len(self.rows), 1), _TALLEST_LANE)
        return fitted if self.squeezed or fitted >= _THINNEST_FITTED_LANE else USUAL_LANE

    @property
    def scroll_limit(self) -> int:
        return max(0, round(len(self.rows) * self.row_height) - self.height)

    @property
    def frames_per_pixel(self) -> float:
        return self.length / self.width

    def x(self, frame: Any) -> Any:
        return GUTTER + (frame - self.start) / self.frames_per_pixel

    def frame_at(self, x: Any) -> Any:
        return self.start + (x - GUTTER) * self.frames_per_pixel

    def whole_frame_at(self, x: float) -> int:
        return int(min(max(self.frame_at(x), 0), self.frame_count - 1))

    def y(self, row: Any) -> Any:
        """The top of a row."""
        return RULER + row * self.row_height - self.scroll

    def row_at(self, y: float) -> int | None:
        row = int((y - RULER + self.scroll) // self.row_height)
        return row if y >= RULER and row < len(self.rows) else None

    def element_in(self, row: int) -> int:
        assert self.lanes is not None
        return int(self.lanes.elements[self.rows[row]])

    def rows_of(self, elements: Any) -> Array:
        """The row of each id, or -1."""
        if self.lanes is None or not len(self.rows):
            return np.full(len(elements), -1)
        shown = self.lanes.elements[self.rows]
        rows = np.minimum(np.searchsorted(shown, elements), len(shown) - 1)
        return np.where(shown[rows] == elements, rows, -1)

    def set_lanes(self, lanes: Lanes | None) -> None:
        top = self._top_element()
        self.lanes = lanes
        self._choose_rows(top)

    def show_frames(self, start: float, length: float) -> None:
        self.length = min(max(length, _FEWEST_FRAMES), self.frame_count)
        self.start = min(max(start, 0.0), self.frame_count - self.length)
        self._choose_rows(self._top_element())

    def zoom(self, factor: float, about: float) -> None:
        """Magnify, keeping the frame ``about`` where it is."""
        length = min(max(self.length / factor, _FEWEST_FRAMES), self.frame_count)
        self.show_frames(about - (about - self.start) * length / self.length, length)

    def reveal_frame(self, frame: int) -> bool:
        """Turn the page if a frame is out of view. Returns whether it was."""
        hidden = not self.start <= frame + 0.5 <= self.start + self.length
        if hidden:
            following = 0 < frame + 0.5 - self.start - self.length < 0.1 * self.length + 1
            self.show_frames(frame - self.length * (0.1 if following else 0.5), self.length)
        return hidden

    def reveal_element(self, element: int) -> None:
        row = int(self.rows_of([element])[0])
        if row >= 0 and not RULER - 1 <= self.y(row) <= RULER + self.height - self.row_height + 1:
            middle = round((row + 0.5) * self.row_height - self.height / 2)
            self.scroll = min(max(middle, 0), self.scroll_limit)

    def reveal_present(self, frame: int, selected: int | None) -> bool:
        """Scroll to the tracks that are in a frame, if few of them are in view. Returns whether it did.

        While the selected one is among them, it stays in view.
        """
        if self.lanes is None or not self.scroll_limit:
            return False
        first, stop = self.lanes.lives[self.rows].T
        present, before = np.flatnonzero((first <= frame) & (frame < stop)), self.scroll
        if selected is not None and self.rows_of([selected])[0] in present:
            self.reveal_element(selected)
        elif len(present):
            page = max(int(self.height / self.row_height), 1)
            held = np.searchsorted(present, present + page) - np.arange(len(present))  # by a page from each
            top = round(self.scroll / self.row_height)
            if np.count_nonzero((present >= top) & (present < top + page)) < _LEAST_IN_VIEW * held.max():
                self.scroll = min(round(present[held.argmax()] * self.row_height), self.scroll_limit)
        return self.scroll != before

    def ticks(self, spacing: float) -> range:
        """Round frame numbers in view, at least ``spacing`` pixels apart."""
        steps = (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
        step = next(step for step in steps if step >= spacing * self.frames_per_pixel)
        return range(-int(-self.start // step) * step, int(np.ceil(self.start + self.length)), step)

    def _top_element(self) -> int:
        row = self.row_at(RULER)
        return self.element_in(row) if row else 0

    def _choose_rows(self, top: int) -> None:
        """List the tracks in view, and keep the one that was at the top there."""
        if self.lanes is None:
            self.rows, self.scroll = np.empty(0, np.int64), 0
            return
        first, stop = self.lanes.lives.T
        self.rows = np.flatnonzero((first < self.start + self.length) & (stop > self.start))
        row = int(np.searchsorted(self.lanes.elements[self.rows], top))
        self.scroll = min(round(row * self.row_height + self.scroll % self.row_height), self.scroll_limit)
