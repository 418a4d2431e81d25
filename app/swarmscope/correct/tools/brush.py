"""The brush and the eraser, and the size and protection that the painting tools share."""

import numpy as np
from PySide6.QtCore import QObject, QRectF, Signal
from PySide6.QtGui import QAction, QActionGroup, QImage, QPainter, QPainterPath
from PySide6.QtWidgets import QSpinBox, QWidget

from swarmcore.core import Array
from swarmscope.actions import Actions
from swarmscope.canvas import marks
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.shapes import dab
from swarmscope.canvas.tool import Tool
from swarmscope.canvas.view import Canvas
from swarmscope.canvas.viewport import Viewport

LARGEST_BRUSH = 300
ADDING, ERASING = 0x96969696, 0xAA8E3F00  # white and vermilion, as premultiplied ARGB


class Brush(QObject):
    """The options that the painting tools share."""

    resized = Signal(int)

    def __init__(self, actions: Actions) -> None:
        super().__init__(actions)
        self.size = 9  # pixels across
        actions.add("brush.smaller", "Smaller brush", lambda: self.step(-1), "[", menu="Tools/Brush options")
        actions.add("brush.larger", "Larger brush", lambda: self.step(1), "]", menu="Tools/Brush options")
        self.protection = actions.add(
            "brush.protect", "Protect others", lambda _: None, "B", "shield-outline", "Tools/Brush options",
            checked=False, tip="Paint and erase without changing any element but the selected one.",
        )  # fmt: skip
        self.overlap = actions.add(
            "brush.overlap", "Overlap others", lambda _: None, "Shift+B", "layers-outline",
            "Tools/Brush options", checked=False,
            tip="Paint the part of a body that lies under another. The other keeps its pixels.",
        )  # fmt: skip
        either = QActionGroup(self)
        either.setExclusionPolicy(QActionGroup.ExclusionPolicy.ExclusiveOptional)
        either.addAction(self.protection)
        either.addAction(self.overlap)

    def resize(self, size: int) -> None:
        self.size = min(max(size, 1), LARGEST_BRUSH)
        self.resized.emit(self.size)

    def suit(self, areas: Array) -> None:
        """Take a size that fits well inside elements of these areas."""
        if len(areas):
            self.resize(round(float(np.median(areas)) ** 0.5 / 3) | 1)

    def step(self, direction: int) -> None:
        self.resize(self.size + direction * max(1, self.size // 5))

    def size_box(self) -> QSpinBox:
        box = QSpinBox(minimum=1, maximum=LARGEST_BRUSH, value=self.size, prefix="Size ", suffix=" px")
        box.valueChanged.connect(self.resize)
        self.resized.connect(box.setValue)
        return box

    def draw_outline(self, painter: QPainter, view: Viewport, pointer: Pointer | None) -> None:
        if pointer is not None:
            circle, radius = QPainterPath(), self.size * view.zoom / 2
            circle.addEllipse(view.to_widget(*pointer.pixel), radius, radius)
            marks.draw_outlined(painter, circle, width=1)


class PaintingTool(Tool):
    """A tool that adds pixels to the selected element, or takes them away."""

    def __init__(self, canvas: Canvas, actions: Actions, brush: Brush) -> None:
        super().__init__(canvas, actions)
        self.brush = brush
        brush.resized.connect(self.changed)

    def options(self) -> list[QWidget | QAction]:
        return [self.brush.protection, self.brush.overlap, self.actions["masks.new"]]

    @property
    def protecting(self) -> bool:
        return self.brush.protection.isChecked()

    def apply(self, frame: int, mask: Array, erasing: bool) -> None:
        if not mask.any():
            return
        selected, under = self.session.element, self.brush.overlap.isChecked()
        if not erasing:
            self.canvas.edit(
                lambda project: project.paint(frame, self.target(), mask, self.protecting, under)
            )
        elif (self.protecting or under) and selected:
            self.canvas.edit(lambda project: project.erase(frame, selected, mask))
        else:
            self.canvas.edit(lambda project: project.paint(frame, 0, mask))


class Stroke:
    """The pixels that a brush has covered so far, kept as an image that is ready to draw."""

    def __init__(self, frame: int, allowed: Array, erasing: bool, start: tuple[int, int]) -> None:
        self.frame, self.erasing = frame, erasing
        self._allowed, self._last = allowed, start
        self._pixels: Array = np.zeros(allowed.shape, np.uint32)
        self._covered = QRectF()

    @property
    def mask(self) -> Array:
        return self._pixels != 0

    def extend(self, pixel: tuple[int, int], size: int) -> None:
        window, covered = dab(self._allowed.shape, self._last, pixel, size)
        self._pixels[window][covered & self._allowed[window]] = ERASING if self.erasing else ADDING
        self._covered |= QRectF(window[1].start, window[0].start, covered.shape[1], covered.shape[0])
        self._last = pixel

    def draw(self, painter: QPainter, view: Viewport) -> None:
        height, width, box = self._pixels.shape[0], self._pixels.shape[1], self._covered
        image = QImage(self._pixels.data, width, height, QImage.Format.Format_ARGB32_Premultiplied)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.drawImage(view.box(box.left(), box.top(), box.right(), box.bottom()), image, box)
        painter.restore()


class BrushTool(PaintingTool):
    title, icon, keys = "Brush", "brush", "P"
    tip = "Paint pixels into the selected element."
    drags = uses_right_button = True
    erases = False
    _stroke: Stroke | None = None

    def hint(self) -> str:
        if self.session.element is None:
            return "Drag from an element to extend it, or on the background to paint a new one."
        return f"Drag to paint {self.target_name()}. Right-drag erases; Shift-click picks another element."

    def options(self) -> list[QWidget | QAction]:
        return [self.brush.size_box(), *super().options()]

    def press(self, pointer: Pointer) -> None:
        if pointer.adding:
            self.session.select(self.element_near(pointer))
            return
        erasing = self.erases or pointer.opposite
        if self.session.element is None and (self.protecting or not erasing):
            self.session.select(self.element_at(pointer))
        masks, element = self.scene.masks, self.session.element or 0
        if not self.protecting:
            allowed = np.ones(masks.shape, bool)
        elif erasing:
            allowed = masks.only([element]).whole.to_labels() != 0
        else:
            allowed = masks.without([element]).to_labels() == 0
        self._stroke = Stroke(self.scene.frame, allowed, erasing, pointer.pixel)
        self.drag(pointer)

    def drag(self, pointer: Pointer) -> None:
        if self._stroke is not None:
            self._stroke.extend(pointer.pixel, self.brush.size)

    def release(self, pointer: Pointer) -> None:
        self.drag(pointer)
        stroke, self._stroke = self._stroke, None
        if stroke is not None:
            self.apply(stroke.frame, stroke.mask, stroke.erasing)

    def cancel(self) -> bool:
        stroke, self._stroke = self._stroke, None
        return stroke is not None

    def paint(self, painter: QPainter, view: Viewport) -> None:
        if self._stroke is not None:
            self._stroke.draw(painter, view)
        self.brush.draw_outline(painter, view, self.canvas.pointer)


class EraserTool(BrushTool):
    title, icon, keys = "Eraser", "eraser", "E"
    tip = "Take pixels away from elements."
    erases = True

    def hint(self) -> str:
        if self.protecting and self.session.element:
            return f"Drag to erase from {self.target_name()} only."
        return "Drag to erase from any element. Protect others limits it to the selected one."

    def options(self) -> list[QWidget | QAction]:
        return [self.brush.size_box(), self.brush.protection]
