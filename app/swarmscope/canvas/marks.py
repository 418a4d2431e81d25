"""Lines and text drawn over the picture, in widget coordinates."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetrics,
    QImage,
    QPainter,
    QPainterPath,
    QPen,
    QPixmap,
    QPolygonF,
)
from PySide6.QtWidgets import QApplication

from swarmcore.core import Array, Region, Scribble
from swarmscope.canvas.viewport import Point, Viewport
from swarmscope.common.widgets import pixels_of

# These lie on the footage, so they are the same in both themes.
WHITE, SHADOW = "#ffffff", QColor(0, 0, 0, 150)
INCLUDED, IGNORED, EDITED, PREVIEW = "#56B4E9", "#D55E00", "#FF5FD2", "#3DF5FF"
LONGEST_TAG = 160  # logical pixels


def pen(colour: str | QColor, width: float = 1.0, dashed: bool = False) -> QPen:
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    return QPen(QColor(colour), width, style, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)


def faded(colour: str, opacity: int) -> QColor:
    faint = QColor(colour)
    faint.setAlpha(opacity)
    return faint


def path_through(view: Viewport, points: Sequence[Point], closed: bool = False) -> QPainterPath:
    path = QPainterPath()
    path.addPolygon(QPolygonF([view.to_widget(*point) for point in points]))
    if closed:
        path.closeSubpath()
    return path


def draw_outlined(
    painter: QPainter, path: QPainterPath, colour: str = WHITE, width: float = 1.5, dashed: bool = False
) -> None:
    """A line on a dark edge, which shows on any footage."""
    painter.strokePath(path, pen(SHADOW, width + 2))
    painter.strokePath(path, pen(colour, width, dashed))


def draw_dots(painter: QPainter, view: Viewport, points: Sequence[Point], colour: str = WHITE) -> None:
    painter.setPen(pen(SHADOW, 1.5))
    painter.setBrush(QColor(colour))
    for point in points:
        painter.drawEllipse(view.to_widget(*point), 4, 4)


@lru_cache(maxsize=4096)
def tag(text: str, ratio: float, strong: bool = False) -> QPixmap:
    """Plain text on a small plate."""
    font = QFont(QApplication.font())
    font.setPixelSize(12 if strong else 10)
    font.setBold(strong)
    metrics = QFontMetrics(font)
    text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, LONGEST_TAG)
    plate = QRectF(0, 0, metrics.horizontalAdvance(text) + 6, metrics.height())
    pixmap = QPixmap((plate.size() * ratio).toSize())
    pixmap.setDevicePixelRatio(ratio)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(WHITE) if strong else SHADOW)
        painter.drawRoundedRect(plate, 3, 3)
        painter.setFont(font)
        painter.setPen(QColor("#000000" if strong else WHITE))
        painter.drawText(plate, Qt.AlignmentFlag.AlignCenter, text)
    return pixmap


def draw_tag(painter: QPainter, view: Viewport, x: float, y: float, text: str, strong: bool = False) -> None:
    """Draw a tag just above a widget position."""
    plate = tag(text, view.ratio, strong)
    width, height = plate.deviceIndependentSize().toTuple()
    painter.drawPixmap(round(x - width / 2), max(round(y - height - 2), 0), plate)


def lay_tags(image: QImage, view: Viewport, places: Array, texts: Sequence[str], strong: bool) -> None:
    """``draw_tag`` at each of (n, 2) places. Hundreds of calls into Qt would each wait for the GIL."""
    if not texts:
        return
    from swarmscope.canvas.kernels import lay_plates

    plates = [_tag_columns(text, view.ratio, strong) for text in texts]
    widths, height = np.array([len(plate) for plate in plates]), plates[0].shape[1]
    lefts = np.rint(places[:, 0] * view.ratio - widths / 2)
    tops = np.maximum(np.rint((places[:, 1] - 2) * view.ratio - height), 0)
    lay_plates(
        pixels_of(image), np.concatenate(plates), np.column_stack([lefts, tops, widths]).astype(np.int64)
    )


@lru_cache(maxsize=4096)
def _tag_columns(text: str, ratio: float, strong: bool) -> Array:
    image = tag(text, ratio, strong).toImage().convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
    return pixels_of(image).T.copy()


def draw_legend(painter: QPainter, view: Viewport, entries: Sequence[tuple[str, str]]) -> None:
    """A key of (colour, text) in the top left corner."""
    metrics = painter.fontMetrics()
    line = metrics.height() + 2
    entries = entries[: max(1, view.size[1] // 2 // line)]
    texts = [metrics.elidedText(text, Qt.TextElideMode.ElideRight, 2 * LONGEST_TAG) for _, text in entries]
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(0, 0, 0, 170))
    painter.drawRoundedRect(
        QRectF(8, 8, max(map(metrics.horizontalAdvance, texts)) + 32, line * len(texts) + 8), 5, 5
    )
    for place, ((colour, _), text) in enumerate(zip(entries, texts, strict=True)):
        top = 12 + place * line
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawEllipse(QPointF(20, top + line / 2), 5, 5)
        painter.setPen(QColor(WHITE))
        painter.drawText(QRectF(31, top, 3 * LONGEST_TAG, line), Qt.AlignmentFlag.AlignVCenter, text)


def draw_regions(painter: QPainter, view: Viewport, regions: Sequence[Region]) -> None:
    """Outline the regions, and dim wherever elements are not looked for."""
    paths = [(path_through(view, region.points, closed=True), region.include) for region in regions]
    dimmed = QPainterPath()
    if any(include for _, include in paths):
        dimmed.addRect(view.picture_rect)
    for path, include in sorted(paths, key=lambda entry: not entry[1]):
        dimmed = dimmed.subtracted(path) if include else dimmed.united(path)
    painter.fillPath(dimmed, QColor(0, 0, 0, 110))
    for path, include in paths:
        draw_outlined(painter, path, INCLUDED if include else IGNORED, dashed=not include)


def draw_scribble(painter: QPainter, view: Viewport, scribble: Scribble) -> None:
    painter.setPen(
        pen(faded(INCLUDED if scribble.element else IGNORED, 170), max(2 * scribble.radius * view.zoom, 2))
    )
    if len(set(scribble.points)) == 1:
        painter.drawPoint(view.to_widget(*scribble.points[0]))
    else:
        painter.strokePath(path_through(view, scribble.points), painter.pen())
