"""The widget that shows the footage and hands the mouse to the current tool."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from PySide6.QtCore import QEvent, QPoint, QPointF, Qt, Signal
from PySide6.QtGui import (
    QFocusEvent,
    QImage,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from swarmscope.canvas.backdrop import Look, take_backdrop
from swarmscope.canvas.loading import SceneLoader
from swarmscope.canvas.overlays import DrawOverlay, Overlays
from swarmscope.canvas.pointer import Pointer, PointerTool
from swarmscope.canvas.preview import Preview
from swarmscope.canvas.scene import Scene
from swarmscope.canvas.viewport import Viewport
from swarmscope.common import theme
from swarmscope.session import Session

if TYPE_CHECKING:
    from PySide6.QtGui import QAction

    from swarmcore.project import Change, Project

T = TypeVar("T")
ZOOM_PER_NOTCH = 1.25
CLICK_SLACK = 4  # logical pixels that a click may wander before it is a drag


class Canvas(QWidget):
    """The frame and its overlays are drawn once into a backdrop, so that a tool's every move is cheap."""

    pressed = Signal()  # a tool is about to act on the frame
    pointed = Signal(object)  # a Pointer, or None when the mouse leaves
    zoomed = Signal()
    menu_wanted = Signal(QPoint)

    def __init__(self, session: Session) -> None:
        super().__init__(mouseTracking=True, focusPolicy=Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.setAccessibleName("Footage")
        self.setMinimumSize(240, 160)
        self.session = session
        self.layers = session.layers
        self.loader = SceneLoader(session, self)
        self.preview = Preview(session, self)
        self.extras: dict[str, DrawOverlay] = {}  # see ``extras.add_overlay``
        self.view = Viewport()
        self.tool: PointerTool | None = None
        self.pointer: Pointer | None = None
        self.play_action: QAction | None = None  # its key, held down, pans
        self._backdrop: QImage | None = None
        self.fitting = True  # the view follows the widget's size
        self._button = Qt.MouseButton.NoButton  # the one that began the gesture in progress
        self._pan_from: QPointF | None = None
        self._panned = self._holding = self._panned_while_held = False
        for signal in (
            self.loader.loaded,
            self.layers.changed,
            self.preview.changed,
            session.selection_changed,
        ):
            signal.connect(self.redraw)
        session.changed.connect(self._follow)
        session.project_opened.connect(self._start_afresh)
        session.zoom_wanted.connect(self.zoom_to)
        session.box_wanted.connect(lambda box: self.set_view(self.view.framing(*box)))

    @property
    def scene(self) -> Scene | None:
        return self.loader.scene

    def set_tool(self, tool: PointerTool) -> None:
        if tool is not self.tool:  # choosing it again must not cut a stroke short
            self.tool, self._button, self._pan_from = tool, Qt.MouseButton.NoButton, None
        self.layers.impose(tool.shows, tool.hides)
        self._show_cursor()
        self.update()

    def edit(self, change: Callable[[Project], T]) -> T | None:
        """Make an edit, and show its masks in the very next repaint."""
        outcome = self.session.edit(change)
        self.loader.refresh_masks()
        return outcome

    def redraw(self) -> None:
        self._backdrop = None
        self.update()

    def _start_afresh(self) -> None:
        shape = self.session.project.shape if self.session.project else (1, 1)
        self.view = replace(self.view, shape=shape).fitted()
        self.loader.restart(self.view)
        self.fit()

    def _follow(self, change: Change) -> None:
        if change.kinds - {"draft", "fit"}:  # those come often, and the loader sees to what they alter
            self.redraw()

    def set_view(self, view: Viewport, fitting: bool = False) -> None:
        self.view, self.fitting = view, fitting
        self.loader.set_view(view)
        self.redraw()
        self.zoomed.emit()

    def fit(self) -> None:
        self.set_view(self.view.fitted(), fitting=True)

    def zoom_by(self, factor: float, anchor: QPointF | None = None) -> None:
        self.set_view(self.view.zoomed(factor, anchor))

    def zoom_to(self, elements: Sequence[int]) -> None:
        """Bring elements of the session's frame into view, or the whole picture if none is there."""
        project = self.session.project
        boxes = project.masks(self.session.frame).only(elements).geometry if project else None
        if boxes is None or not len(boxes):
            self.fit()
            return
        sides = boxes["left"].min(), boxes["top"].min(), boxes["right"].max(), boxes["bottom"].max()
        self.set_view(self.view.framing(*map(float, sides)))

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.view.ratio != self.devicePixelRatioF():  # moved to another screen
            self.set_view(replace(self.view, ratio=self.devicePixelRatioF()), self.fitting)
        with QPainter(self) as painter:
            if self.scene is None:
                painter.fillRect(self.rect(), theme.colours().canvas)
                return
            if self._backdrop is None:
                self._backdrop = self._draw_backdrop(self.scene)
            painter.drawImage(QPoint(), self._backdrop)
            if self.tool is not None:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                self.tool.paint(painter, self.view)

    def _draw_backdrop(self, scene: Scene) -> QImage:
        backdrop = take_backdrop(scene, Look.of(self.session, self.view))
        preview = self.preview.masks(scene.frame), self.preview.note(scene.frame)
        with QPainter(backdrop.image) as painter:
            painter.setFont(self.font())
            Overlays(self.session, scene, backdrop, self.view, self.layers, self.extras, *preview).draw(
                painter
            )
        return backdrop.image

    def resizeEvent(self, event: QResizeEvent) -> None:
        view = replace(self.view, size=(max(self.width(), 1), max(self.height(), 1)))
        self.set_view(view.fitted() if self.fitting else view, self.fitting)

    def event(self, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.PaletteChange:
            self.redraw()
        elif kind == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent) and self._is_play(event):
            event.accept()  # a tap is told from a hold only on release
            return True
        elif (
            isinstance(event, QNativeGestureEvent)
            and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture
        ):
            self.zoom_by(1 + event.value(), event.position())
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self._is_play(event):
            if not event.isAutoRepeat():
                self._holding, self._panned_while_held = True, False
                self._show_cursor()
        elif self.tool is None or not self.tool.key(Qt.Key(event.key())):
            super().keyPressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if self._holding and self.play_action and self._is_play(event) and not event.isAutoRepeat():
            self._holding = False
            self._show_cursor()
            if not self._panned_while_held:
                self.play_action.trigger()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._holding = False
        self._show_cursor()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom_by(ZOOM_PER_NOTCH ** (event.angleDelta().y() / 120), event.position())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.tool is None or self.scene is None or event.buttons() != event.button():
            return
        self._button, self._panned, self._pan_from = event.button(), False, None
        pointer = self._point(event)
        if self._holding or self._button == Qt.MouseButton.MiddleButton:
            self._pan_from, self._panned, self._panned_while_held = event.position(), True, True
        elif self.tool.drags and (self._button == Qt.MouseButton.LeftButton or self.tool.uses_right_button):
            self.pressed.emit()
            self.tool.press(pointer)
        else:
            self._pan_from = event.position()  # a click, unless it turns into a drag
        self._show_cursor()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.tool is None or self.scene is None:
            return
        pointer = self._point(event)
        if self._pan_from is not None:
            shift = event.position() - self._pan_from
            if self._panned or shift.manhattanLength() > CLICK_SLACK:
                self._pan_from, self._panned = event.position(), True
                self.set_view(self.view.panned(shift))
                self._show_cursor()
        elif self._button != Qt.MouseButton.NoButton:
            self.tool.drag(pointer)
        else:
            self.tool.hover(pointer)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.tool is None or self.scene is None or event.button() != self._button:
            return
        pointer, dragging = self._point(event), self._pan_from is None
        self._button, self._pan_from = Qt.MouseButton.NoButton, None
        self._show_cursor()
        if dragging:
            self.tool.release(pointer)
        elif self._panned:
            return
        elif event.button() == Qt.MouseButton.RightButton and not self.tool.uses_right_button:
            element = self.tool.element_near(pointer)
            if element and element not in self.session.selection:
                self.session.select(element)
            self.menu_wanted.emit(event.globalPosition().toPoint())
        else:
            self.tool.click(pointer)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        left = event.button() == Qt.MouseButton.LeftButton
        if not (left and self.tool and self.scene and self.tool.double_click(self._point(event))):
            self.mousePressEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self.pointer = None
        self.pointed.emit(None)
        self.update()

    def _point(self, event: QMouseEvent) -> Pointer:
        modifier, held = Qt.KeyboardModifier, event.modifiers()
        self.pointer = Pointer(
            *self.view.to_picture(event.position()),
            adding=bool(held & (modifier.ShiftModifier | modifier.ControlModifier)),
            opposite=bool(held & modifier.AltModifier) or self._button == Qt.MouseButton.RightButton,
        )
        self.pointed.emit(self.pointer)
        self.update()
        return self.pointer

    def _is_play(self, event: QKeyEvent) -> bool:
        keys = QKeySequence(event.keyCombination())
        return self.play_action is not None and self.play_action.shortcut() == keys

    def _show_cursor(self) -> None:
        if self._pan_from is not None and self._panned:
            self.setCursor(Qt.CursorShape.ClosedHandCursor)
        elif self._holding:
            self.setCursor(Qt.CursorShape.OpenHandCursor)
        elif self.tool is not None:
            self.setCursor(self.tool.cursor)
