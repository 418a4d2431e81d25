"""What all panels share: each is made when first seen, works only while shown, and says why it is empty."""

from collections.abc import Callable
from functools import cached_property
from typing import Generic, TypeVar

from PySide6.QtCore import QSize, Qt, QTimer, Signal, SignalInstance
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QDockWidget, QMainWindow, QVBoxLayout, QWidget

from swarmscope.common.widgets import plain_label
from swarmscope.session import Session

FRAME_DELAY_MS = 120  # panels follow playback this often, and leave the time between to the video


class Panel(QWidget):
    """Subclasses fill ``body``, name what to ``follow``, and show the session's state in ``refresh``."""

    purpose = ""  # completes "Press Analyse to …"

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.notice = plain_label(role="muted", wrap=True)
        self.notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.notice.setMargin(16)
        self._content = QWidget()
        self.body = QVBoxLayout(self._content)
        self.body.setContentsMargins(0, 0, 0, 0)
        self.body.setSpacing(6)
        self.outer = QVBoxLayout(self)
        self.outer.setContentsMargins(8, 8, 8, 8)
        self.outer.addWidget(self.notice, 1)
        self.outer.addWidget(self._content, 1)
        self._content.hide()
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._refresh_if_shown)
        self._analysing = False
        self.follow(session.project_opened)
        session.job_changed.connect(self._note_job)

    def follow(self, *signals: SignalInstance) -> None:
        for signal in signals:
            signal.connect(self.refresh_soon)

    def follow_frames(self) -> None:
        self.session.frame_changed.connect(self._refresh_later)

    def refresh(self) -> str:
        """Show the session's state. Returns the words to show instead, if there is nothing."""
        raise NotImplementedError

    def refresh_soon(self) -> None:
        if self.isVisible():
            self._timer.start(0)

    def lack_of_tracks(self) -> str:
        """What to tell the user if there are no tracks to show; empty if there are."""
        session = self.session
        if session.project is None:
            return "Open a video to begin."
        if session.results is not None and len(session.results.tracks):
            return ""
        if session.updater.analysing:
            return "Analysing…"
        if session.results is None:
            return f"Press Analyse to {self.purpose}."
        return "No elements were found. Try another threshold or foreground in Settings, and analyse again."

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start(0)

    def _refresh_later(self) -> None:
        if self.isVisible() and not self._timer.isActive():
            self._timer.start(FRAME_DELAY_MS)

    def _refresh_if_shown(self) -> None:
        if self.isVisible():
            notice = self.refresh()
            self.notice.setText(notice)
            self.notice.setVisible(bool(notice))
            self._content.setVisible(not notice)

    def _note_job(self) -> None:
        if self._analysing != self.session.updater.analysing:
            self._analysing = not self._analysing
            self.refresh_soon()


P = TypeVar("P", bound=QWidget)


class _Frame(QWidget):
    """Keeps the dock's size from depending on what is in it."""

    def __init__(self, usual: QSize, least: QSize) -> None:
        super().__init__()
        self._usual = usual
        self.setMinimumSize(least)
        self.box = QVBoxLayout(self)
        self.box.setContentsMargins(0, 0, 0, 0)

    def sizeHint(self) -> QSize:
        return self._usual


class Dock(QDockWidget, Generic[P]):
    wanted = Signal()  # it is about to be revealed

    def __init__(
        self, window: QMainWindow, title: str, make: Callable[[], P], usual: QSize, least: QSize
    ) -> None:
        super().__init__(title, window)
        self.name = title.lower()
        self.setObjectName(f"panel.{self.name}")
        self._window, self._make = window, make
        self._frame, self._no_title = _Frame(usual, least), QWidget(self)
        self._no_title.hide()
        self._seen = False
        self.setWidget(self._frame)
        self.visibilityChanged.connect(self._note_visibility)
        # Qt announces a move before it has finished laying the docks out.
        self._settling = QTimer(self, singleShot=True, interval=0)
        self._settling.timeout.connect(self._settle)
        self.dockLocationChanged.connect(self._settle_soon)
        self.topLevelChanged.connect(self._settle_soon)

    @cached_property
    def panel(self) -> P:
        panel = self._make()
        self._frame.box.addWidget(panel)
        return panel

    def reveal(self) -> P:
        self.wanted.emit()
        self.show()
        self.raise_()
        return self.panel

    def _note_visibility(self, seen: bool) -> None:
        self._seen = seen
        self._settle_soon()

    def _settle_soon(self) -> None:
        self._settling.start()

    def _settle(self) -> None:
        # To Qt, a dock behind another tab is still visible.
        if self._seen or "panel" in vars(self):
            self.panel.setVisible(self._seen)
        # A tab already gives the title.
        for dock in self._window.findChildren(Dock):
            dock.show_title(not any(other.isVisible() for other in self._window.tabifiedDockWidgets(dock)))

    def show_title(self, shown: bool) -> None:
        if shown != (self.titleBarWidget() is None):
            self.setTitleBarWidget(None if shown else self._no_title)  # type: ignore[arg-type]
