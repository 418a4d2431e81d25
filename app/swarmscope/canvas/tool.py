"""What all tools share, and those that wait for a yes or a no."""

import numpy as np
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QAction, QPainter
from PySide6.QtWidgets import QWidget

from swarmcore.core import FrameMasks
from swarmscope.actions import Actions, Needs
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.scene import Scene
from swarmscope.canvas.view import Canvas
from swarmscope.canvas.viewport import Viewport
from swarmscope.common.widgets import button

REACH = 8  # logical pixels by which a click may miss


CONFIRM_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter)


class Tool(QObject):
    """Turns the mouse into edits. A gesture in progress is only drawn; the project hears of it when it ends.

    A tool that ``drags`` gets ``press``, ``drag`` and ``release``. Others get ``click``, and a drag pans.
    """

    changed = Signal()  # the hint or the drawing is another

    title = ""
    icon = ""
    keys = ""
    tip = ""
    needs: Needs = "results"
    cursor = Qt.CursorShape.CrossCursor
    shows: tuple[str, ...] = ("masks",)  # overlays that come on with it
    hides: tuple[str, ...] = ("trails",)  # and those that would be in its way
    drags = False
    uses_right_button = False

    def __init__(self, canvas: Canvas, actions: Actions) -> None:
        super().__init__(canvas)
        self.canvas, self.session, self.actions = canvas, canvas.session, actions

    @property
    def scene(self) -> Scene:
        assert self.canvas.scene is not None, "The canvas calls tools only while it shows a frame."
        return self.canvas.scene

    def hint(self) -> str:
        """What to do next, as plain text."""
        return self.tip

    def options(self) -> list[QWidget | QAction]:
        """Controls for the bar above the canvas. Called once."""
        return []

    def offers_options(self) -> bool:
        return True

    def chosen(self) -> None:
        """The user has just taken it up."""

    def click(self, pointer: Pointer) -> None: ...

    def press(self, pointer: Pointer) -> None: ...

    def drag(self, pointer: Pointer) -> None: ...

    def release(self, pointer: Pointer) -> None: ...

    def hover(self, pointer: Pointer) -> None: ...

    def paint(self, painter: QPainter, view: Viewport) -> None: ...

    def double_click(self, pointer: Pointer) -> bool:
        """Return False to have it treated as one more press."""
        return False

    def cancel(self) -> bool:
        """Drop the gesture in progress, and say whether there was one."""
        return False

    def key(self, key: Qt.Key) -> bool:
        """Handle a key that is no shortcut, and say whether it was used."""
        if key != Qt.Key.Key_Escape:
            return False
        if not self.cancel():
            self.session.select()
        self.changed.emit()
        return True

    def element_at(self, pointer: Pointer) -> int:
        return self._editable.id_at(*pointer.pixel)

    def dragged_box(self, start: Pointer | None, end: Pointer) -> tuple[float, float, float, float] | None:
        """Its left, top, right and bottom; None for a click, however shaky."""
        if start is None or start.opposite:
            return None
        (left, right), (top, bottom) = sorted((start.x, end.x)), sorted((start.y, end.y))
        least = max(REACH / self.canvas.view.zoom, 2)
        return (left, top, right, bottom) if min(right - left, bottom - top) >= least else None

    def element_near(self, pointer: Pointer) -> int:
        """The element under the pointer or within a few screen pixels of it, or 0."""
        masks = self._editable
        if not len(masks):
            return 0
        x, y = pointer.pixel
        slot, row, column, length = masks.runs.T
        distance = np.hypot(np.clip(x, column, column + length - 1) - x, row - y)
        nearest = distance.argmin()
        return int(masks.ids[slot[nearest]]) if distance[nearest] * self.canvas.view.zoom <= REACH else 0

    @property
    def _editable(self) -> FrameMasks:
        """Without the masks of an analysis under way, whose ids may be those of other tracks."""
        scene, results = self.scene, self.session.results
        if results is not None and self.session.awaits(scene.frame):
            return results.masks[scene.frame]
        return scene.masks

    def target(self) -> int:
        """The element to add pixels to: the selected one, or else a new one, which is then selected."""
        if self.session.element is None and self.session.project is not None:
            self.session.select(self.session.project.new_id())
        return self.session.element or 0

    def target_name(self) -> str:
        element = self.session.element
        return "a new element" if element is None else f"element {self.session.name(element)}"


class ConfirmingTool(Tool):
    """Stands in for the current tool while an edit waits. Enter confirms; Escape or a click declines."""

    opened = Signal()
    closed = Signal()

    title = "Confirm"
    cursor = Qt.CursorShape.ArrowCursor

    def __init__(self, canvas: Canvas, actions: Actions) -> None:
        super().__init__(canvas, actions)
        self.yes, self.no = button("Apply  (Enter)", self._confirm), button("Cancel", self.close)
        self.yes.setProperty("role", "primary")

    def options(self) -> list[QWidget | QAction]:
        return [self.yes, self.no]

    def click(self, pointer: Pointer) -> None:
        self.close()

    def key(self, key: Qt.Key) -> bool:
        if key in CONFIRM_KEYS:
            self._confirm()
        elif key == Qt.Key.Key_Escape:
            self.close()
        return key in (*CONFIRM_KEYS, Qt.Key.Key_Escape)

    def _confirm(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError
