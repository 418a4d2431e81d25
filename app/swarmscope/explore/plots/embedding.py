"""The MDS embedding: a map on which like motions lie close together."""

from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg

from swarmcore.analysis import SpanValues, embedded_spans
from swarmcore.core import Array
from swarmcore.results import Results
from swarmcore.runtime import Control
from swarmscope.common import theme
from swarmscope.common.computed import Computed
from swarmscope.explore.plots.chart import pen
from swarmscope.explore.plots.spans import NO_GROUPS, SpanPlot
from swarmscope.session import Session

_MOST_DOTS = 2000  # more would hide each other, and be slow to draw
_MOST_RINGS = 500


@dataclass(frozen=True, eq=False)
class _Map(SpanValues):
    dots: Array  # the spans that are always drawn


def _read(results: Results, _control: Control) -> _Map | None:
    if (grouping := results.compared) is None:
        return None
    found = embedded_spans(grouping, 2)
    dots = np.random.default_rng(0).permutation(len(found.spans))[:_MOST_DOTS]
    return _Map(found.spans, found.groups, found.values, dots) if len(dots) else None


class EmbeddingPlot(SpanPlot):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._map = Computed(session, self, "Drawing the motion map", _read, kinds={"groups", "notes"})
        self._shown: _Map | None = None
        self._ringed: tuple[object, ...] = ()
        self.dots, self.rings = pg.ScatterPlotItem(pen=None), pg.ScatterPlotItem(brush=None)
        self.chart.addItem(self.dots)
        self.chart.addItem(self.rings)
        self.follow(self._map.changed)
        self.follow_frames()

    def refresh(self) -> str:
        if lack := self.lack_of_tracks():
            return lack
        shown = self._shown = self._map.get()
        if shown is None:
            return NO_GROUPS if self._map.current else "Drawing…"
        if self.needs_drawing(shown):
            self._draw(shown)
        self._ring(shown)
        return ""

    def pick(self, x: float, y: float) -> None:
        if self._shown is not None and (span := self._span_at(x, y)) is not None:
            element, start, _ = self._shown.spans[span].tolist()
            self.session.go_to(start, [element])

    def explain(self, x: float, y: float) -> str:
        if self._shown is None or (span := self._span_at(x, y)) is None:
            return ""
        return self.describe(self._shown.spans[span], int(self._shown.groups[span]))

    def _span_at(self, x: float, y: float) -> int | None:
        assert self._shown is not None
        drawn = np.union1d(self._shown.dots, self._selected(self._shown))
        place = self.chart.nearest(self._shown.values[drawn], x, y)
        return None if place is None else int(drawn[place])

    def _selected(self, shown: _Map) -> Array:
        return np.flatnonzero(np.isin(shown.spans[:, 0], self.session.selection))[:_MOST_RINGS]

    def _draw(self, shown: _Map) -> None:
        results = self.session.results
        assert results is not None
        groups = shown.groups[shown.dots].tolist()
        brushes = {group: pg.mkBrush(results.group_colour(group) + "DD") for group in set(groups)}
        size = 9 if len(groups) < 100 else 6 if len(groups) < 600 else 4
        self.dots.setData(pos=shown.values[shown.dots], brush=[brushes[group] for group in groups], size=size)
        low, high = shown.values.min(axis=0), shown.values.max(axis=0)
        self.chart.frame_data((low[0], high[0]), (low[1], high[1]), 0.08)
        self.show_groups()
        sample = f" A sample of {len(groups):,} is drawn." if len(groups) < len(shown.spans) else ""
        self.caption.setText(f"Pieces of track that move alike lie close (MDS).{sample}")
        self._ringed = ()

    def _ring(self, shown: _Map) -> None:
        """Ring the selected elements' dots, and most boldly those of the current frame."""
        selected = self._selected(shown)
        _, start, stop = shown.spans[selected].T
        now = (start <= self.session.frame) & (self.session.frame < stop)
        if (state := (selected.tobytes(), now.tobytes())) != self._ringed:
            self._ringed, pens = state, (pen(theme.colours().muted), pen(theme.colours().text, 2.5))
            self.rings.setData(
                pos=shown.values[selected],
                size=np.where(now, 16, 11),
                pen=[pens[bold] for bold in now.tolist()],
            )
