"""What the linked plots share."""

import html
from collections.abc import Iterable

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QLabel

from swarmcore.core import Array
from swarmscope.common import theme
from swarmscope.common.panel import Panel
from swarmscope.common.widgets import plain_label
from swarmscope.explore.plots.chart import Chart, pen
from swarmscope.session import Session

_MOST_KEYS = 12
_LONGEST_KEY = 24


class Key(QLabel):
    """Says what the colours stand for. It is the one label that holds markup, so it escapes every name."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setWordWrap(True)
        self.hide()

    def show_entries(self, entries: Iterable[tuple[str, str]]) -> None:
        """From the colour and the name of each."""
        parts = []
        for colour, name in entries:
            short = name if len(name) <= _LONGEST_KEY else name[: _LONGEST_KEY - 1] + "…"
            text = html.escape(short).replace(" ", "&nbsp;")
            parts.append(f'<span style="color:{html.escape(colour)}">■</span>&nbsp;{text}')
        self.setText("&nbsp; ".join(parts[:_MOST_KEYS]) + " …" * (len(parts) > _MOST_KEYS))
        self.setVisible(bool(parts))


class Plot(Panel):
    """A chart with a key and a caption. Items are made once and given new data, never made anew."""

    def __init__(self, session: Session, across: str = "", up: str = "") -> None:
        super().__init__(session)
        self.chart, self.key, self.caption = Chart(across, up), Key(), plain_label(role="muted", wrap=True)
        self._drawn: tuple[object, ...] = ()
        self.chart.picked.connect(self.pick)
        self.chart.explain = self.explain
        self.outer.setContentsMargins(0, 0, 0, 0)
        self.body.setSpacing(3)
        self.body.addWidget(self.chart, 1)
        self.body.addWidget(self.key)
        self.body.addWidget(self.caption)
        session.project_opened.connect(self.chart.go_home)

    def pick(self, x: float, y: float) -> None:
        """Go to whatever lies at a clicked point."""

    def explain(self, x: float, y: float) -> str:
        """The tooltip at a point."""
        return ""

    def needs_drawing(self, *sources: object) -> bool:
        """Whether any of these, or the theme, is another object than at the last call."""
        sources, drawn = (*sources, theme.colours()), self._drawn
        self._drawn = sources
        return len(sources) != len(drawn) or any(a is not b for a, b in zip(sources, drawn, strict=True))

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "chart"):
            self.chart.restyle()
            self.refresh_soon()


class TimePlot(Plot):
    """A plot over the frames, with a line at the current one. A click goes to a frame."""

    def __init__(self, session: Session, up: str = "") -> None:
        super().__init__(session, "Frame", up)
        self.playhead = pg.InfiniteLine()
        self.playhead.setZValue(10)
        self.chart.addItem(self.playhead, ignoreBounds=True)
        self.chart.box.setMouseEnabled(y=False)
        self.follow_frames()

    def pick(self, x: float, y: float) -> None:
        self.session.set_frame(round(x))

    def add_curve(self) -> pg.PlotDataItem:
        curve = self.chart.plot(connect="finite", antialias=True)
        curve.setDownsampling(auto=True, method="peak")
        curve.setClipToView(True)
        curve.opts["autoDownsampleFactor"] = 1.0  # a point or two for each pixel keeps repainting cheap
        return curve

    def show_playhead(self) -> None:
        if self.playhead.pen.color().name() != theme.colours().text:
            self.playhead.setPen(pen(theme.colours().text))
        self.playhead.setPos(self.session.frame)

    def frame_values(self, frames: Array, values: Array) -> None:
        """Show all the frames, from zero up to the largest value."""
        top = float(values[np.isfinite(values)].max(initial=0)) or 1.0
        start, stop = float(frames[0]) - 0.5, float(frames[-1]) + 0.5
        if self.session.project is not None:
            self.chart.box.setLimits(xMin=-0.5, xMax=self.session.project.frame_count - 0.5)
        self.chart.frame_data((start, stop), (0, 1.05 * top))
