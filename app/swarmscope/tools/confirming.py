"""What the tools that wait for a yes or a no have in common."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from swarmscope.actions import Actions
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.view import Canvas
from swarmscope.tools.base import CONFIRM_KEYS, Tool
from swarmscope.widgets import button


class ConfirmingTool(Tool):
    """Stands in for the current tool while an edit waits. Enter confirms; Escape or a click declines."""

    opened = Signal()
    closed = Signal()

    title = "Confirm"
    cursor = Qt.CursorShape.ArrowCursor

    def __init__(self, canvas: Canvas, actions: Actions) -> None:
        super().__init__(canvas, actions)
        self.yes, self.no = button("Apply  (Enter)", self._confirm), button("Cancel", self._close)
        self.yes.setProperty("role", "primary")

    def options(self) -> list[QWidget | QAction]:
        return [self.yes, self.no]

    def click(self, pointer: Pointer) -> None:
        self._close()

    def key(self, key: Qt.Key) -> bool:
        if key in CONFIRM_KEYS:
            self._confirm()
        elif key == Qt.Key.Key_Escape:
            self._close()
        return key in (*CONFIRM_KEYS, Qt.Key.Key_Escape)

    def _confirm(self) -> None:
        raise NotImplementedError

    def _close(self) -> None:
        raise NotImplementedError
