"""The mouse as tools see it, and a tool as the canvas sees it."""

import math
from dataclasses import dataclass
from typing import Protocol

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter

from swarmscope.canvas.viewport import Viewport


@dataclass(frozen=True)
class Pointer:
    x: float  # in the picture, with pixel centres at whole numbers
    y: float
    adding: bool = False  # Shift or Ctrl is held
    opposite: bool = False  # Alt is held, or it is the right button

    @property
    def point(self) -> tuple[float, float]:
        return self.x, self.y

    @property
    def pixel(self) -> tuple[int, int]:
        return math.floor(self.x + 0.5), math.floor(self.y + 0.5)

    def inside(self, shape: tuple[int, int]) -> bool:
        return 0 <= self.pixel[0] < shape[1] and 0 <= self.pixel[1] < shape[0]


class PointerTool(Protocol):
    """What the canvas asks of the current tool; ``tool.Tool`` says what each part means."""

    cursor: Qt.CursorShape
    shows: tuple[str, ...]
    hides: tuple[str, ...]
    drags: bool
    uses_right_button: bool

    def click(self, pointer: Pointer) -> None: ...
    def press(self, pointer: Pointer) -> None: ...
    def drag(self, pointer: Pointer) -> None: ...
    def release(self, pointer: Pointer) -> None: ...
    def hover(self, pointer: Pointer) -> None: ...
    def double_click(self, pointer: Pointer) -> bool: ...
    def element_near(self, pointer: Pointer) -> int: ...
    def key(self, key: Qt.Key) -> bool: ...
    def paint(self, painter: QPainter, view: Viewport) -> None: ...
