"""Tools whose gesture is a series of clicks."""

import math

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter

from swarmscope.canvas import marks
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.tool import CONFIRM_KEYS, REACH, Tool
from swarmscope.canvas.view import CLICK_SLACK
from swarmscope.canvas.viewport import Point, Viewport

HOW_TO_CLOSE = "Double-click or press Enter to finish. Backspace takes back a corner; Esc cancels."


class ClicksTool(Tool):
    """Gathers points until Enter or a double click."""

    uses_right_button = True
    least_points = 3
    colour = marks.WHITE
    points: tuple[Point, ...] = ()

    def finish(self, points: tuple[Point, ...], opposite: bool) -> None:
        raise NotImplementedError

    def click(self, pointer: Pointer) -> None:
        self.points = (*self.points, pointer.point)
        self.changed.emit()

    def double_click(self, pointer: Pointer) -> bool:
        if not self.points or not self.is_near(self.points[-1], pointer):
            return False
        self.conclude(pointer.opposite)
        return True

    def key(self, key: Qt.Key) -> bool:
        if key in CONFIRM_KEYS and self.points:
            self.conclude()
        elif key == Qt.Key.Key_Backspace and self.points:
            self.points = self.points[:-1]
            self.changed.emit()
        else:
            return super().key(key)
        return True

    def conclude(self, opposite: bool = False) -> None:
        if len(self.points) < self.least_points:
            self.session.message.emit(f"Click at least {self.least_points} points first.")
            return
        points, self.points = self.points, ()
        self.finish(points, opposite)
        self.changed.emit()

    def cancel(self) -> bool:
        points, self.points = self.points, ()
        return bool(points)

    def is_near(self, point: Point, pointer: Pointer) -> bool:
        return math.dist(point, pointer.point) * self.canvas.view.zoom <= REACH

    def paint(self, painter: QPainter, view: Viewport) -> None:
        marks.draw_dots(painter, view, self.points, self.colour)


class StretchTool(ClicksTool):
    """Also takes one drag in place of all the clicks."""

    drags = True
    _anchor: Pointer | None = None  # where the button went down
    _stretching = False

    def stretched(self, start: Point, end: Point) -> tuple[Point, ...]:
        """The points that a drag stands for."""
        raise NotImplementedError

    def press(self, pointer: Pointer) -> None:
        self._anchor = pointer

    def drag(self, pointer: Pointer) -> None:
        if self._anchor is None:
            return
        moved = math.dist(self._anchor.point, pointer.point) * self.canvas.view.zoom
        if self._stretching or (moved > 2 * CLICK_SLACK and not self.points):
            self._stretching, self.points = True, self.stretched(self._anchor.point, pointer.point)

    def release(self, pointer: Pointer) -> None:
        self.drag(pointer)
        anchor, self._anchor = self._anchor, None
        stretched, self._stretching = self._stretching, False
        if anchor is None:
            return
        if not stretched:
            self.click(pointer)
        elif len(set(self.points)) >= self.least_points:
            self.conclude(anchor.opposite)
        else:
            self.cancel()

    def cancel(self) -> bool:
        self._anchor, self._stretching = None, False
        return super().cancel()


class OutlineTool(ClicksTool):
    """Gathers the corners of a polygon, which a click on the first one also closes."""

    def click(self, pointer: Pointer) -> None:
        if len(self.points) >= self.least_points and self.is_near(self.points[0], pointer):
            self.conclude(pointer.opposite)
        else:
            super().click(pointer)

    def paint(self, painter: QPainter, view: Viewport) -> None:
        if self.points:
            loose = [self.canvas.pointer.point] if self.canvas.pointer else []
            path = marks.path_through(view, [*self.points, *loose], closed=True)
            painter.fillPath(path, marks.faded(self.colour, 50))
            marks.draw_outlined(painter, path, self.colour)
        super().paint(painter, view)
