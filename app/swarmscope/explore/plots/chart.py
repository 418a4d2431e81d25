"""A pyqtgraph plot in the window's theme."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QHelpEvent
from PySide6.QtWidgets import QToolTip

from swarmcore.core import Array
from swarmscope.common import theme
from swarmscope.common.widgets import plain_tooltip


def pen(colour: str, width: float = 1.0, dashed: bool = False) -> Any:
    return pg.mkPen(
        QColor(colour), width=width, style=Qt.PenStyle.DotLine if dashed else Qt.PenStyle.SolidLine
    )


class Chart(pg.PlotWidget):
    """Drag to pan and scroll to zoom; a double click shows everything again.

    pyqtgraph reads axis titles as HTML, so names that users type must never be put in them.
    """

    picked = Signal(float, float)  # where a click fell, in the plot's units

    def __init__(self, across: str = "", up: str = "") -> None:
        super().__init__(enableMenu=False)
        self.explain: Callable[[float, float], str] = lambda x, y: ""
        self.box = self.getViewBox()
        self._titles = {"bottom": across, "left": up}
        self._home: dict[str, Any] = {}
        self._roamed = False
        self.setMinimumSize(120, 70)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plotItem.hideButtons()
        self.plotItem.layout.setContentsMargins(2, 8, 10, 2)
        self.box.disableAutoRange()
        self.box.sigRangeChangedManually.connect(self._note_roaming)
        self.scene().sigMouseClicked.connect(self._note_click)
        font = self.font()
        font.setPixelSize(11)
        for side in self._titles:
            axis = self.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(tickFont=font, maxTickLevel=1, maxTextLevel=0, tickLength=3)
            axis.label.setFont(font)
        self.restyle()

    def sizeHint(self) -> QSize:
        return QSize(300, 160)

    def set_title(self, side: str, title: str) -> None:
        if self._titles[side] != title:
            self._titles[side] = title
            self.getAxis(side).setLabel(title, color=theme.colours().muted)

    def hide_axes(self) -> None:
        self.plotItem.layout.setContentsMargins(4, 4, 4, 4)
        for side in self._titles:
            self.plotItem.hideAxis(side)

    def frame_data(self, across: tuple[float, float], up: tuple[float, float], padding: float = 0.0) -> None:
        """Say what there is to see. It is shown whole, unless the user has zoomed in on a part."""
        self._home = {"xRange": across, "yRange": up, "padding": padding}
        if not self._roamed:
            self.box.setRange(**self._home)

    def go_home(self) -> None:
        self._roamed = False
        if self._home:
            self.box.setRange(**self._home)

    def nearest(self, points: Array, x: float, y: float, reach: float = 12) -> int | None:
        """The one of (n, 2) points that is closest on screen, if it is within ``reach`` pixels."""
        gaps = np.hypot(*((points - (x, y)) / self.box.viewPixelSize()).T)
        return int(gaps.argmin()) if len(gaps) and gaps.min() <= reach else None

    def restyle(self) -> None:
        colours = theme.colours()
        self.setBackground(colours.base)
        for side, title in self._titles.items():
            axis = self.getAxis(side)
            axis.setPen(pen(colours.disabled))
            axis.setTextPen(pen(colours.muted))
            axis.setLabel(title, color=colours.muted)

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            point = self._in_units(self.mapToScene(event.pos()))
            QToolTip.showText(event.globalPos(), plain_tooltip(self.explain(*point) if point else ""), self)
            return True
        return super().viewportEvent(event)

    def _in_units(self, place: QPointF) -> tuple[float, float] | None:
        point = self.box.mapSceneToView(place)
        return (point.x(), point.y()) if self.box.sceneBoundingRect().contains(place) else None

    def _note_roaming(self) -> None:
        self._roamed = True

    def _note_click(self, event: Any) -> None:
        if event.double():
            self.go_home()
        elif event.button() == Qt.MouseButton.LeftButton and (point := self._in_units(event.scenePos())):
            self.picked.emit(*point)
