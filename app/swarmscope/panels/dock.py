"""A dock whose panel is made when it is first seen, and rests while it is not."""

from collections.abc import Callable
from functools import cached_property
from typing import Generic, TypeVar

from PySide6.QtCore import QSize, QTimer
from PySide6.QtWidgets import QDockWidget, QMainWindow, QVBoxLayout, QWidget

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
    def __init__(
        self, window: QMainWindow, title: str, make: Callable[[], P], usual: QSize, least: QSize
    ) -> None:
        super().__init__(title, window)
        self.setObjectName(f"panel.{title.lower()}")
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
