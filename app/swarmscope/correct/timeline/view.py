"""The timeline's widget: scrubbing, zooming, marking a range and selecting."""

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QHelpEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPixmap,
    QPolygonF,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QAbstractScrollArea, QFrame, QToolTip

from swarmscope.common import theme, words
from swarmscope.common.widgets import plain_tooltip
from swarmscope.correct.timeline.axes import GUTTER, MARGIN, RULER, Axes
from swarmscope.correct.timeline.drawing import Annotations, TimelineDrawing
from swarmscope.correct.timeline.lanes import Lanes
from swarmscope.session import Session

Modifier = Qt.KeyboardModifier
_HELP = "Drag to move through the video. Shift-drag to mark a range of frames. Scroll to zoom."
_THIN = "A track is drawn thin where it may be another individual."
_HEAD = QPolygonF([QPointF(-5, RULER - 9), QPointF(5, RULER - 9), QPointF(0, RULER - 1)])
_WHEEL_NOTCH = 120


class TimelineView(QAbstractScrollArea):
    """All but the playhead is kept as a picture, so a step repaints two thin strips."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.axes, self.notes = Axes(), Annotations()
        self._session = session
        self._picture: QPixmap | None = None
        self._playhead = QRect()
        self._marking_from: int | None = None
        self._panning_from: QPointF | None = None
        self._scrubbing = False
        self._holding_lane = False  # the lanes must not scroll away under the mouse
        self._arranging = False
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setMinimumHeight(RULER + 30)
        self.setAccessibleName("Timeline")
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        session.project_opened.connect(self._start_afresh)
        session.frame_changed.connect(self._follow_frame)
        session.selection_changed.connect(self._follow_selection)
        session.span_changed.connect(self.redraw)
        session.layers.changed.connect(self.redraw)
        session.reach_changed.connect(self._follow_reach)
        self._start_afresh()

    def set_lanes(self, lanes: Lanes | None) -> None:
        if lanes is not self.axes.lanes:
            first = self.axes.lanes is None
            self.axes.set_lanes(lanes)
            self._fit_analysed()
            if first:
                self.axes.reveal_present(self._session.frame, self._session.element)
        self._arrange()

    def _fit_analysed(self) -> None:
        """Show just the analysed frames when those change, unless the user has zoomed."""
        axes, session = self.axes, self._session
        if session.project is not None and axes.lanes is not None:
            frames = session.project.settings.frame_range(axes.frame_count)  # a first part is still growing
            if frames != self._fitted and (axes.start, axes.length) == self._fitted_view:
                self._fit(frames)

    def _fit(self, frames: range) -> None:
        self.show_frames(frames)
        self._fitted, self._fitted_view = frames, (self.axes.start, self.axes.length)

    def zoom(self, factor: float) -> None:
        self.axes.zoom(factor, self._session.frame + 0.5)
        self.axes.reveal_frame(self._session.frame)
        self._arrange()

    def show_frames(self, frames: range) -> None:
        self.axes.show_frames(frames.start, len(frames))
        self._arrange()

    def squeeze(self, squeezed: bool) -> None:
        self.axes.squeezed = squeezed
        self._arrange()

    def redraw(self) -> None:
        self._picture = None
        self.viewport().update()

    def element_at(self, point: QPointF) -> int | None:
        row = self.axes.row_at(point.y())
        return None if row is None else self.axes.element_in(row)

    def explain(self, point: QPointF) -> str:
        """What lies under a point, in words."""
        axes, element = self.axes, self.element_at(point)
        if element is None and point.y() >= RULER:
            return ""
        lines = [] if element is None else [self._describe_lane(element, point)]
        if point.x() >= GUTTER:
            frame, reach = axes.frame_at(point.x()), 5 * axes.frames_per_pixel
            lines += [f"▼ {text}" for text in self.notes.doubts.near(frame, reach, element)[:3]]
            lines += [f"◇ {text}" for text in self.notes.edits.near(frame, reach, element)[-3:]]
            if any(int(frame) in frames for frames in self.notes.stale):
                lines.append("The fit here has not caught up with the edits yet.")
        return "\n".join(lines) or f"{_HELP} {_THIN}"

    def paintEvent(self, event: QPaintEvent) -> None:
        viewport = self.viewport()
        if self._picture is None or self._picture.devicePixelRatio() != viewport.devicePixelRatio():
            self._picture = self._draw_picture()
        self._playhead = self._playhead_strip()
        with QPainter(viewport) as painter:
            painter.drawPixmap(0, 0, self._picture)
            x, colour = self.axes.x(self._session.frame + 0.5), QColor(theme.colours().text)
            if self._session.project is not None and GUTTER <= x <= GUTTER + self.axes.width:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.fillRect(QRectF(x - 0.75, RULER - 4, 1.5, viewport.height()), colour)
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(colour)
                painter.drawPolygon(_HEAD.translated(x, 0))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange:
            self.redraw()

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            QToolTip.showText(event.globalPos(), plain_tooltip(self.explain(QPointF(event.pos()))), self)
            return True
        return super().viewportEvent(event)

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        if not self._arranging:
            self.axes.scroll = self.verticalScrollBar().value()
            if dx:
                self.axes.show_frames(self.horizontalScrollBar().value(), self.axes.length)
            self._arrange()

    def wheelEvent(self, event: QWheelEvent) -> None:
        axes, turn, point = self.axes, event.angleDelta(), event.position()
        if (turn.x() and abs(turn.x()) > abs(turn.y())) or event.modifiers() & Modifier.ShiftModifier:
            axes.show_frames(axes.start - (turn.x() or turn.y()) * axes.frames_per_pixel, axes.length)
        elif event.modifiers() & Modifier.ControlModifier or point.y() < RULER or not axes.scroll_limit:
            axes.zoom(1.3 ** (turn.y() / _WHEEL_NOTCH), axes.frame_at(max(point.x(), GUTTER)))
        else:
            axes.scroll -= round(3 * axes.row_height * turn.y() / _WHEEL_NOTCH)
        self._arrange()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        session, point = self._session, event.position()
        element = self.element_at(point)
        if event.button() == Qt.MouseButton.MiddleButton:
            self._panning_from = point
        elif event.button() == Qt.MouseButton.RightButton:
            if element is not None and element not in session.selection:
                session.select(element)
        elif event.modifiers() & Modifier.ShiftModifier:
            self._marking_from = self.axes.whole_frame_at(point.x())
            session.set_span(None)
        elif event.modifiers() & Modifier.ControlModifier and element is not None:
            others = [other for other in session.selection if other != element]
            session.select(*others, *([] if element in session.selection else [element]))
        else:
            self._scrubbing, self._holding_lane = point.x() >= GUTTER, element is not None
            if element is not None:
                session.select(element)
            if self._scrubbing:
                session.set_frame(self.axes.whole_frame_at(point.x()))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        axes, point = self.axes, event.position()
        frame = axes.whole_frame_at(min(max(point.x(), GUTTER), GUTTER + axes.width - 0.01))
        if self._panning_from is not None:
            moved, self._panning_from = point - self._panning_from, point
            axes.scroll = max(0, axes.scroll - round(moved.y()))
            axes.show_frames(axes.start - moved.x() * axes.frames_per_pixel, axes.length)
            self._arrange()
        elif self._marking_from is not None:
            self._session.set_span(range(min(frame, self._marking_from), max(frame, self._marking_from) + 1))
        elif self._scrubbing:
            self._session.set_frame(frame)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._marking_from, self._panning_from, self._scrubbing = None, None, False
        self._holding_lane = False

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        row, lanes = self.axes.row_at(event.position().y()), self.axes.lanes
        if row is None or lanes is None or event.modifiers() or event.button() != Qt.MouseButton.LeftButton:
            self.mousePressEvent(event)
            return
        first, stop = lanes.lives[self.axes.rows[row]].tolist()
        self._session.go_to(min(max(self._session.frame, first), stop - 1), [self.axes.element_in(row)])

    def _describe_lane(self, element: int, point: QPointF) -> str:
        lanes, results = self.axes.lanes, self._session.results
        assert lanes is not None
        lane, frame = (
            np.searchsorted(lanes.elements, [element]),
            np.array(self.axes.whole_frame_at(point.x())),
        )
        bar = int(lanes.bars_in(lane, frame, frame + 1)[0])
        text = f"Element {self._session.name(element)}: {words.frames(*lanes.lives[lane[0]])}"
        if bar < 0 or results is None or point.x() < GUTTER:
            return text
        _, start, stop, group = lanes.bars[bar].tolist()
        sure = f"Identity at least {np.floor(100 * lanes.confidence[bar]):.0f}% sure"
        return f"{text}\n{results.group_name(group)} in {words.frames(start, stop)}\n{sure}"

    def _draw_picture(self) -> QPixmap:
        ratio = self.viewport().devicePixelRatio()
        picture = QPixmap(self.viewport().size() * ratio)
        picture.setDevicePixelRatio(ratio)
        picture.fill(QColor(theme.colours().base))
        font = self.font()
        font.setPixelSize(11)
        with QPainter(picture) as painter:
            painter.setFont(font)
            TimelineDrawing(painter, self.axes, self._session, self.notes).draw()
        return picture

    def _playhead_strip(self) -> QRect:
        return QRect(round(self.axes.x(self._session.frame + 0.5)) - 7, 0, 15, self.viewport().height())

    def _arrange(self) -> None:
        """Bring the axes and the scroll bars into line, and repaint."""
        axes, across, down = self.axes, self.horizontalScrollBar(), self.verticalScrollBar()
        axes.width = max(1, self.viewport().width() - GUTTER - MARGIN)
        axes.height = max(1, self.viewport().height() - RULER)
        axes.scroll = min(max(axes.scroll, 0), axes.scroll_limit)
        self._arranging = True
        for bar, limit, page, value in (
            (across, axes.frame_count - axes.length, axes.length, axes.start),
            (down, axes.scroll_limit, axes.height, axes.scroll),
        ):
            bar.setRange(0, round(limit))
            bar.setPageStep(round(page))
            bar.setSingleStep(max(1, round(page / 10)))
            bar.setValue(round(value))
        self._arranging = False
        self.redraw()

    def _start_afresh(self) -> None:
        project = self._session.project
        self.notes = Annotations()
        self.axes.set_lanes(None)
        self.axes.frame_count = project.frame_count if project else 1
        self._fit(range(self.axes.frame_count))

    def _follow_frame(self, frame: int) -> None:
        turned = not self._scrubbing and self.axes.reveal_frame(frame)
        if turned | (not self._holding_lane and self.axes.reveal_present(frame, self._session.element)):
            self._arrange()
        else:
            self.viewport().update(self._playhead)
            self.viewport().update(self._playhead_strip())

    def _follow_reach(self) -> None:
        if self._session.reach:
            self.axes.reveal_element(self._session.reach[0][0])
        self._arrange()

    def _follow_selection(self) -> None:
        if self._session.element is not None and not self._scrubbing:
            self.axes.reveal_element(self._session.element)
        self._arrange()
