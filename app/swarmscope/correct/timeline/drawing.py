"""Paints the timeline. The cost follows the pixels on screen, not the number of tracks or frames."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QPainter, QPen, QPolygonF

from swarmcore.core import IDENTITY_PALETTE, SURE
from swarmscope.canvas.marks import faded
from swarmscope.common import theme, words
from swarmscope.correct.timeline.axes import GUTTER, MARGIN, RULER, Axes
from swarmscope.correct.timeline.lanes import LIKELY, Marks
from swarmscope.correct.timeline.lineage import draw_divisions
from swarmscope.session import Session

_DOUBT = QPolygonF([QPointF(-4, -3.5), QPointF(4, -3.5), QPointF(0, 4)])
_EDIT = QPolygonF([QPointF(-4, 0), QPointF(0, -4), QPointF(4, 0), QPointF(0, 4)])
_MARK_CELL = 9  # pixels: marks closer than this are drawn as one
_MOST_MARKS = 600
_NAME_HEIGHT = 12


@dataclass
class Annotations:
    """What the timeline shows besides the tracks."""

    doubts: Marks = field(default_factory=lambda: Marks.of([]))
    edits: Marks = field(default_factory=lambda: Marks.of([]))
    stale: Sequence[range] = ()
    notice: str = ""  # stands in for the lanes


class TimelineDrawing:
    """One painting of everything but the playhead."""

    def __init__(self, painter: QPainter, axes: Axes, session: Session, notes: Annotations) -> None:
        self._painter, self._axes, self._session, self._notes = painter, axes, session, notes
        self._colours = theme.colours()
        self._full_width = GUTTER + axes.width + MARGIN

    def draw(self) -> None:
        painter, axes = self._painter, self._axes
        area = QRectF(0, RULER, self._full_width, axes.height)
        painter.fillRect(area, QColor(self._colours.base))
        painter.setClipRect(area)
        if axes.lanes is None:
            painter.setPen(QColor(self._colours.muted))
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter, self._notes.notice)
        else:
            self._names()
            painter.setClipRect(area.adjusted(GUTTER, 0, 0, 0))
            self._bars()
            self._labelled_bouts()
            self._selection()
            draw_divisions(painter, axes, self._session)
            self._lane_marks(self._notes.doubts, _DOUBT, self._colours.text, self._colours.base)
            self._lane_marks(self._notes.edits, _EDIT, self._colours.base, self._colours.text)
            self._reach()
        painter.setClipping(False)
        painter.fillRect(QRectF(0, 0, self._full_width, RULER), QColor(self._colours.window))
        painter.fillRect(QRectF(0, RULER - 1, self._full_width, 1), QColor(self._colours.border))
        painter.setClipRect(QRectF(GUTTER, 0, axes.width + MARGIN, RULER + axes.height))
        self._ruler()
        self._stale()
        self._span()

    def _band(self, frames: range, top: float, height: float) -> QRectF:
        left = max(self._axes.x(frames.start), -10)
        right = min(self._axes.x(frames.stop), self._full_width + 10)
        return QRectF(left, top, max(right - left, 2), height)

    def _bars(self) -> None:
        """Look up the bar under each pixel of each row in view."""
        axes, results, ratio = self._axes, self._session.results, self._painter.device().devicePixelRatio()
        if axes.lanes is None or results is None or not len(axes.rows):
            return
        depth = (np.arange(round(axes.height * ratio)) + 0.5) / ratio + axes.scroll
        row, within = np.divmod(depth, axes.row_height)
        gap = 0 if axes.row_height < 4 else 0.6 if axes.row_height < 10 else 1.5
        filled = (row < len(axes.rows)) & (within >= gap) & (within < axes.row_height - gap)
        rows, line = np.unique(row[filled].astype(int), return_inverse=True)
        edges = axes.frame_at(GUTTER + np.arange(axes.width + 1))
        starts, stops = np.floor(edges[:-1]).astype(np.int64), np.ceil(edges[1:]).astype(np.int64)
        bars = axes.lanes.bars_in(axes.rows[rows, None], starts, stops)
        if self._session.by_group:
            places = axes.lanes.bars[bars, 3]
            colours = [results.group_colour(group) for group in range(places.max(initial=0) + 1)]
        else:
            places, colours = (
                results.colours.places(axes.lanes.elements[axes.rows[rows, None]]),
                [*IDENTITY_PALETTE],
            )
        palette = np.array([*(QColor(colour).rgba() for colour in colours), 0], np.uint32)
        pixels = np.zeros((len(depth), axes.width), np.uint32)
        # A bar is thinner where its identity is not sure.
        thickness = np.array([0.25, 0.55, 1.0])[np.digitize(axes.lanes.confidence[bars], (LIKELY, SURE))]
        off_centre = (np.abs(within[filled] - axes.row_height / 2) - 0.5) / (axes.row_height / 2 - gap)
        pixels[filled] = palette[np.where(bars < 0, -1, places)][line] * (
            off_centre[:, None] <= thickness[line]
        )
        image = QImage(pixels.data, axes.width, len(depth), QImage.Format.Format_ARGB32_Premultiplied)
        self._painter.drawImage(QRectF(GUTTER, RULER, axes.width, axes.height), image)

    def _labelled_bouts(self) -> None:
        """A line through those that the user labelled tells them from those that were learned."""
        axes, results = self._axes, self._session.results
        if results is None or not (results.set_aside and self._session.by_group):
            return
        bouts = results.require_behaviours().bouts
        shown = [b for b in bouts if b.stop > axes.start and b.start < axes.start + axes.length][:_MOST_MARKS]
        thick = min(3, axes.row_height / 3)
        for bout, row in zip(shown, axes.rows_of([bout.element for bout in shown]).tolist(), strict=True):
            if row >= 0:
                line = self._band(range(bout.start, bout.stop), axes.y(row + 0.5) - thick / 2, thick)
                self._painter.fillRect(line, QColor(self._colours.text))

    def _selected_rows(self) -> list[int]:
        axes = self._axes
        rows = axes.rows_of(list(self._session.selection))
        tops = axes.y(rows)
        return rows[(rows >= 0) & (tops > RULER - axes.row_height) & (tops < RULER + axes.height)].tolist()

    def _names(self) -> None:
        painter, axes, selected = self._painter, self._axes, self._selected_rows()
        stride = int(np.ceil(_NAME_HEIGHT / axes.row_height))
        first = int(axes.scroll / axes.row_height) // stride * stride + stride // 2
        last = min(len(axes.rows), first + int(axes.height / axes.row_height) + 2)
        others = [row for row in range(first, last, stride) if all(abs(row - s) >= stride for s in selected)]
        for row in others + selected[-100:]:
            height = max(axes.row_height, _NAME_HEIGHT)
            box = QRectF(0, axes.y(row + 0.5) - height / 2, GUTTER, height)
            if height > axes.row_height and not axes.scroll_limit:  # taller than its lane: keep it whole
                box.moveTop(min(max(box.top(), RULER), RULER + axes.height - height))
            if row in selected:
                painter.fillRect(box, QColor(self._colours.accent))
            painter.setPen(QColor(self._colours.on_accent if row in selected else self._colours.muted))
            name = self._session.name(axes.element_in(row))
            name = painter.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, GUTTER - 14)
            right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
            painter.drawText(box.adjusted(0, -4, -8, 4), right, name)

    def _selection(self) -> None:
        axes = self._axes
        self._painter.setPen(QPen(QColor(self._colours.text), 1))
        for row in self._selected_rows():
            self._painter.drawRect(
                QRectF(GUTTER - 1, axes.y(row), axes.width + 1, max(axes.row_height - 1, 1))
            )

    def _lane_marks(self, marks: Marks, shape: QPolygonF, fill: str, outline: str) -> None:
        axes = self._axes
        rows = axes.rows_of(marks.elements)
        x, y = axes.x(marks.frames + 0.5), axes.y(rows + 0.5)
        seen = (
            (rows >= 0) & (x > GUTTER - 4) & (x < self._full_width) & (y > RULER) & (y < RULER + axes.height)
        )
        points = np.column_stack([x, y])[seen]
        kept = np.unique((points // _MARK_CELL).astype(int) @ (1, 1 << 16), return_index=True)[1]
        self._painter.save()
        self._painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._painter.setPen(QPen(QColor(outline), 1))
        self._painter.setBrush(QColor(fill))
        for across, down in points[np.sort(kept)[:_MOST_MARKS]].tolist():
            self._painter.drawPolygon(shape.translated(across, down))
        self._painter.restore()

    def _reach(self) -> None:
        """Dim everything but what the edit would touch."""
        painter, axes, reach = self._painter, self._axes, self._session.reach
        if not reach:
            return
        painter.fillRect(QRectF(GUTTER, RULER, axes.width, axes.height), faded(self._colours.base, 150))
        painter.setPen(QPen(QColor(self._colours.text), 1))
        for row, (_, frames) in zip(axes.rows_of([element for element, _ in reach]), reach, strict=True):
            if row >= 0 and frames:
                box = self._band(frames, axes.y(row), max(axes.row_height - 1, 3))
                painter.fillRect(box, QColor(self._colours.accent))
                painter.fillRect(box, QBrush(QColor(self._colours.on_accent), Qt.BrushStyle.BDiagPattern))
                painter.drawRect(box)

    def _ruler(self) -> None:
        painter, axes, colours = self._painter, self._axes, self._colours
        if self._session.drafted:
            painter.fillRect(self._band(self._session.drafted, 0, RULER - 1), QColor(colours.tint))
        for _, frames in self._session.reach:
            painter.fillRect(self._band(frames, RULER - 8, 7), QColor(colours.accent))
        for frame in axes.ticks(70):
            x = round(axes.x(frame + 0.5))
            painter.setPen(QColor(colours.disabled))
            painter.drawLine(x, 5, x, RULER - 2)
            painter.setPen(QColor(colours.muted))
            if x + 4 + painter.fontMetrics().horizontalAdvance(str(frame)) < self._full_width:
                painter.drawText(x + 4, 15, str(frame))
        for marks, colour in ((self._notes.doubts, colours.warning), (self._notes.edits, colours.accent)):
            places = np.unique(np.round(axes.x(marks.frames + 0.5)))
            places = places[(places >= GUTTER) & (places <= self._full_width)]
            painter.setPen(QPen(QColor(colour), 2))
            painter.drawLines([QLineF(x, RULER - 5, x, RULER - 2) for x in places.tolist()])

    def _stale(self) -> None:
        axes, hatch = self._axes, QBrush(QColor(self._colours.warning), Qt.BrushStyle.BDiagPattern)
        for frames in self._notes.stale:
            if frames.stop > axes.start and frames.start < axes.start + axes.length:
                band = self._band(frames, RULER - 8, axes.height + 8)
                self._painter.fillRect(band, faded(self._colours.warning_tint, 130))
                self._painter.fillRect(self._band(frames, RULER - 8, 7), hatch)

    def _span(self) -> None:
        painter, axes, span = self._painter, self._axes, self._session.frame_span
        if span is None or span.stop <= axes.start or span.start >= axes.start + axes.length:
            return
        band = self._band(span, 0, RULER + axes.height)
        painter.setPen(QColor(self._colours.accent))
        painter.fillRect(band, faded(self._colours.accent, 30))
        painter.drawRect(band)
        text = words.frame_span(span.start, span.stop)
        width = painter.fontMetrics().horizontalAdvance(text) + 10
        label = QRectF(min(max(band.left(), GUTTER), self._full_width - width), 0, width, 17)
        painter.fillRect(label, QColor(self._colours.accent))
        painter.setPen(QColor(self._colours.on_accent))
        painter.drawText(label, Qt.AlignmentFlag.AlignCenter, text)
