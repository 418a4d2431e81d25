"""The matrix of DTW distances, ordered by group."""

from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from swarmcore.analysis import SpanValues, distance_matrix
from swarmcore.core import Array, to_rgb
from swarmcore.results import Results
from swarmcore.runtime import Control
from swarmscope.common import theme, words
from swarmscope.common.computed import Computed
from swarmscope.explore.colour_maps import SEQUENTIAL, colour_in
from swarmscope.explore.plots.spans import NO_GROUPS, SpanPlot
from swarmscope.session import Session

_BAND = 0.035  # the width of the strips of group colour, as a share of the matrix's


@dataclass(frozen=True, eq=False)
class _Matrix(SpanValues):
    picture: Array  # ``values`` in RGB
    band: Array  # (spans, 3) the colour of each span's group
    total: int  # of all the spans, of which these may be a sample


def _read(results: Results, _control: Control) -> _Matrix | None:
    grouping = results.compared
    if grouping is None or not len(grouping.landmarks):
        return None
    found = distance_matrix(grouping)
    picture = colour_in(found.values, 0, float(np.nanpercentile(found.values, 99)), SEQUENTIAL)
    band = np.array([to_rgb(results.group_colour(group)) for group in found.groups.tolist()], np.uint8)
    return _Matrix(
        found.spans,
        found.groups,
        found.values,
        picture,
        band,
        int(np.isfinite(grouping.embedding[:, 0]).sum()),
    )


class DistancePlot(SpanPlot):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._matrix = Computed(session, self, "Drawing the distances", _read, kinds={"groups", "notes"})
        self._shown: _Matrix | None = None
        self.image, self._top, self._side = (pg.ImageItem(axisOrder="row-major") for _ in range(3))
        self.pointers = pg.ScatterPlotItem(symbol="t3", size=9, pen=None)
        for item in (self.image, self._top, self._side, self.pointers):
            self.chart.addItem(item)
        self.chart.box.invertY()
        self.follow(self._matrix.changed)

    def refresh(self) -> str:
        if lack := self.lack_of_tracks():
            return lack
        shown = self._shown = self._matrix.get()
        if shown is None:
            return NO_GROUPS if self._matrix.current else "Drawing…"
        if self.needs_drawing(shown):
            self._draw(shown)
        rows = np.flatnonzero(np.isin(shown.spans[:, 0], self.session.selection))
        beside = np.full(len(rows), len(shown.spans) * (1 + _BAND))
        self.pointers.setData(beside, rows + 0.5, brush=pg.mkBrush(theme.colours().text))
        return ""

    def pick(self, x: float, y: float) -> None:
        """Go to the row's span, with the column's element selected too."""
        if self._shown is not None and (cell := self._cell(x, y)):
            (element, start, _), (other, _, _) = self._shown.spans[list(cell)].tolist()
            self.session.go_to(start, [other, element])

    def explain(self, x: float, y: float) -> str:
        if (shown := self._shown) is None or not (cell := self._cell(x, y)):
            return ""
        lines = [self.describe(shown.spans[place], int(shown.groups[place])) for place in cell]
        return "\n".join([*lines, f"Distance {words.number(float(shown.values[cell]))}"])

    def _cell(self, x: float, y: float) -> tuple[int, int] | None:
        assert self._shown is not None
        return (int(y), int(x)) if min(x, y) >= 0 and max(x, y) < len(self._shown.spans) else None

    def _draw(self, shown: _Matrix) -> None:
        size = len(shown.spans)
        band = size * _BAND
        self.image.setImage(shown.picture, levels=(0, 255))
        self._top.setImage(shown.band[None], levels=(0, 255), rect=QRectF(0, -1.3 * band, size, band))
        self._side.setImage(shown.band[:, None], levels=(0, 255), rect=QRectF(-1.3 * band, 0, band, size))
        self.chart.frame_data((-1.3 * band, size + 2 * band), (-1.3 * band, size), 0.01)
        self.show_groups()
        sample = f" It shows {size:,} of {shown.total:,}." if size < shown.total else ""
        self.caption.setText(f"Dark cells are pieces of track that move alike (DTW).{sample}")
