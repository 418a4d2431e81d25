"""A frame's histogram under the curve that turns its values into greys, with ends that can be dragged."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPolygonF
from PySide6.QtWidgets import QWidget

from swarmcore.core import Array
from swarmcore.media import Level
from swarmscope.canvas.marks import faded, pen
from swarmscope.common import theme

_BINS = 128
_MARGIN, _HANDLES = 8, 12  # pixels at the sides, and beneath


class Histogram(QWidget):
    dragged = Signal(object)  # a Level
    released = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Histogram")
        self.setToolTip("How many pixels have each value, on a logarithmic scale. Drag black and white.")
        self.setCursor(Qt.CursorShape.SizeHorCursor)
        self.level = Level(0, 1)
        self.span = (0.0, 1.0)  # of the axis; values beyond it are counted at its ends
        self.counts: list[tuple[str, Array]] = []  # a colour and the bins of each channel
        self._holding: str | None = None

    def sizeHint(self) -> QSize:
        return QSize(300, 130)

    def show_values(self, channels: list[tuple[str, Array]], level: Level, usual: Level) -> None:
        self.level = level
        if self._holding is None:  # the axis must not slide away under the mouse
            self.span = (min(level.black, usual.black), max(level.white, usual.white))
        self.counts = [(colour, self._count(values)) for colour, values in channels]
        self.update()

    def x_of(self, value: float) -> float:
        low, high = self.span
        return _MARGIN + (value - low) / (high - low) * (self.width() - 2 * _MARGIN)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, floor = theme.colours(), self.height() - _HANDLES
        edges = np.linspace(_MARGIN, self.width() - _MARGIN, _BINS + 1)
        with QPainter(self) as painter:
            painter.fillRect(QRectF(_MARGIN, 0, self.width() - 2 * _MARGIN, floor), QColor(colours.base))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            for colour, counts in self.counts:
                tops = floor * (1 - 0.95 * np.log1p(counts) / np.log1p(max(counts.max(), 1)))
                painter.setBrush(faded(colour or colours.muted, 130))
                painter.drawPolygon(_polygon(np.repeat(edges, 2), [floor, *np.repeat(tops, 2), floor]))
            black, white, shares = (
                self.x_of(self.level.black),
                self.x_of(self.level.white),
                np.linspace(0, 1, 65),
            )
            painter.setPen(pen(colours.text, 1.5))
            painter.drawPolyline(
                _polygon(black + shares * (white - black), floor * (1 - shares ** (1 / self.level.gamma)))
            )
            painter.setPen(pen(colours.muted))
            for x, fill in ((black, "#000000"), (white, "#ffffff")):
                painter.setBrush(QColor(fill))
                painter.drawPolygon(_polygon(x + np.array([0, 6, -6]), floor + np.array([0, 11, 11])))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        middle = self.x_of((self.level.black + self.level.white) / 2)
        self._holding = "black" if event.position().x() < middle else "white"
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        (low, high), (black, white, gamma) = self.span, self.level
        value = low + (event.position().x() - _MARGIN) / (self.width() - 2 * _MARGIN) * (high - low)
        least = (high - low) / 500
        if self._holding == "black":
            self.dragged.emit(Level(min(value, white - least), white, gamma))
        elif self._holding == "white":
            self.dragged.emit(Level(black, max(value, black + least), gamma))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._holding = None
        self.released.emit()

    def _count(self, values: Array) -> Array:
        low, high = self.span
        # Fewer whole values than bins would make a comb.
        bins = int(min(_BINS, high - low + 1)) if high - low >= 2 and not (values[:99] % 1).any() else _BINS
        places = np.clip((values - low) * (bins / (high - low)), 0, bins - 1).astype(np.intp)
        return np.bincount(places, minlength=bins)[np.arange(_BINS) * bins // _BINS]


def _polygon(xs: Array, ys: Array | list[float]) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in zip(xs, ys, strict=True)])
