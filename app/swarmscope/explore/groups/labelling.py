"""Labelling bouts by dragging along a lane of the timeline, or by holding a behaviour's key."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

from PySide6.QtCore import QEvent, QObject, QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QWidget

from swarmcore.core import NO_BEHAVIOUR, Bout
from swarmscope.common import words
from swarmscope.session import Session

NONE_KEY = "0"
ERASE = ""  # in place of a behaviour's name: the labels are removed
_LEAST_FRAMES = 3  # fewer make a click, or a tap of the key


class Timeline(Protocol):
    """What labelling asks of the timeline's view."""

    axes: Any

    def viewport(self) -> QWidget: ...

    def element_at(self, point: QPointF) -> int | None: ...


def behaviour_for(session: Session, event: QKeyEvent) -> str | None:
    """The name of the behaviour whose key this is."""
    commanding = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier
    if session.project is None or event.modifiers() & commanding or not 32 < event.key() < 127:
        return None
    keys = {one.key: name for name, one in session.project.behaviours.items()}
    return (keys | {NONE_KEY: NO_BEHAVIOUR}).get(chr(event.key())) if keys else None


def label(session: Session, bouts: list[Bout], behaviour: str) -> bool:
    """Make the edit, and say what it was. False if it was refused."""
    from swarmcore.project import Labeller

    named = [(bout, None if behaviour == ERASE else behaviour) for bout in bouts]
    if not session.edit(lambda project: Labeller(project).label(named)):
        return False
    element, start, stop, _, partner = bouts[0]
    who = (
        f"{len(bouts)} elements"
        if len(bouts) > 1
        else " with ".join(map(session.name, filter(None, (element, partner))))
    )
    session.message.emit(f"{who}, {words.frames(start, stop)}: {behaviour or 'labels removed'}.")
    return True


class Labelling(QObject):
    """While it listens, its keys come before the window's shortcuts. Two selected elements are a pair."""

    armed_changed = Signal()

    def __init__(self, session: Session, window: QWidget, timeline: Callable[[], Timeline]) -> None:
        super().__init__(window)
        self.armed: str | None = None  # what a drag along a lane does; None leaves it to scrub
        self._session, self._window, self._timeline = session, window, timeline
        self._held: tuple[int, str] | None = None  # the key, and its behaviour
        self._dragging = self._used = False
        self._dragged = ERASE  # the behaviour of the drag
        self._elements: tuple[int, ...] = ()
        self._first = self._last = 0
        session.frame_changed.connect(self._follow_frame)
        session.project_opened.connect(self._forget)

    def listen(self, listening: bool) -> None:
        for widget in (self._window, self._timeline().viewport()):
            (widget.installEventFilter if listening else widget.removeEventFilter)(self)
        if not listening:
            self._let_go()

    def arm(self, behaviour: str | None) -> None:
        if behaviour != self.armed:
            self.armed = behaviour
            self.armed_changed.emit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent):
            return self._take_key(event)
        if isinstance(event, QMouseEvent) and watched is not self._window:
            self._watch_mouse(event)
        elif event.type() == QEvent.Type.WindowDeactivate:  # the key's release will never come
            self._let_go()
        return False

    def _take_key(self, event: QKeyEvent) -> bool:
        if event.type() == QEvent.Type.KeyRelease:
            if self._held and self._held[0] == event.key() and not event.isAutoRepeat():
                self._release_key(self._held[1])
            return False
        leaving = event.key() == Qt.Key.Key_Escape and self.armed is not None
        if (behaviour := behaviour_for(self._session, event)) is None and not leaving:
            return False
        if event.type() == QEvent.Type.KeyPress and not event.isAutoRepeat():
            self.arm(None) if behaviour is None else self._press_key(event.key(), behaviour)
        event.accept()
        return True

    def _press_key(self, key: int, behaviour: str) -> None:
        session = self._session
        if self._held and not self._dragging:  # rolling from one key to the next ends the first bout
            self._finish(self._held[1])
        if session.frame_span and session.selection:
            if label(session, self._bouts(session.selection, session.frame_span), behaviour):
                session.set_span(None)
            return
        self._held, self._used = (key, behaviour), False
        if not self._dragging:
            self._begin(session.selection, session.frame)

    def _release_key(self, behaviour: str) -> None:
        self._held = None
        if self._dragging or self._finish(behaviour) or self._used:
            return
        if abs(self._last - self._first) >= _LEAST_FRAMES:
            self._session.message.emit("Select an element, and then hold the key while it does that.")
        else:
            self.arm(None if behaviour == self.armed else behaviour)

    def _watch_mouse(self, event: QMouseEvent) -> None:
        """The timeline gets every event too, and so shows the frame that is being labelled."""
        session, view, kind = self._session, self._timeline(), event.type()
        behaviour = self._held[1] if self._held else self.armed
        if kind == QEvent.Type.MouseButtonPress and behaviour is not None and not event.modifiers():
            element, frame = view.element_at(event.position()), view.axes.whole_frame_at(event.position().x())
            on_lane = view.axes.frame_at(event.position().x()) >= view.axes.start
            if event.button() == Qt.MouseButton.LeftButton and element is not None and on_lane:
                self._begin(session.selection if element in session.selection else (element,), frame)
                self._dragging, self._used, self._dragged = True, True, behaviour
        elif kind == QEvent.Type.MouseButtonRelease and self._dragging:
            self._dragging, elements = False, self._elements
            self._finish(self._dragged)
            session.select(*elements)

    def _follow_frame(self, frame: int) -> None:
        if self._held and not self._dragging and frame < self._last and self._first < self._last:
            self._used |= self._finish(self._held[1])  # the clip has looped, or the user has gone back
        elif self._held or self._dragging:
            self._last = frame
            self._session.show_reach((element, self._frames) for element in self._elements)

    @property
    def _frames(self) -> range:
        return range(min(self._first, self._last), max(self._first, self._last) + 1)

    def _begin(self, elements: tuple[int, ...], frame: int) -> None:
        self._elements, self._first, self._last = elements, frame, frame

    def _finish(self, behaviour: str) -> bool:
        elements, self._elements = self._elements, ()
        self._session.show_reach(())
        if wanted := bool(elements) and len(self._frames) >= _LEAST_FRAMES:
            label(self._session, self._bouts(elements, self._frames), behaviour)
        return wanted

    @staticmethod
    def _bouts(elements: tuple[int, ...], frames: range) -> list[Bout]:
        if len(elements) == 2:
            return [Bout(elements[0], frames.start, frames.stop, 0, elements[1])]
        return [Bout(element, frames.start, frames.stop, 0) for element in elements]

    def _let_go(self) -> None:
        if self._held or self._dragging:
            self._held, self._dragging, self._elements = None, False, ()
            self._session.show_reach(())

    def _forget(self) -> None:
        self._let_go()
        self.arm(None)
