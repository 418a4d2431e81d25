"""Tools that add a whole area to an element at once."""

from __future__ import annotations

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from swarmscope.canvas.clicks import HOW_TO_CLOSE, OutlineTool
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.shapes import polygon_mask
from swarmscope.canvas.viewport import Point
from swarmscope.correct.tools.brush import PaintingTool


class PolygonTool(OutlineTool, PaintingTool):
    title, icon, keys = "Polygon", "vector-polygon", "3"
    tip = "Add a polygon to the selected element."

    def hint(self) -> str:
        if self.points:
            return HOW_TO_CLOSE
        return f"Click the corners of an area to add to {self.target_name()}. Finish with Alt to erase."

    def finish(self, points: tuple[Point, ...], opposite: bool) -> None:
        self.apply(self.scene.frame, polygon_mask(self.scene.masks.shape, points), opposite)


class FillTool(PaintingTool):
    title, icon, keys = "Fill", "format-color-fill", "F"
    tip = "Give a hole, or a connected piece of another element, to the selected element."

    def hint(self) -> str:
        return f"Click a hole, or a piece of another element, to give it to {self.target_name()}."

    def options(self) -> list[QWidget | QAction]:
        return [self.actions["masks.new"]]

    def click(self, pointer: Pointer) -> None:
        if pointer.adding:
            self.session.select(self.element_near(pointer))
        elif pointer.inside(self.scene.masks.shape):
            self.canvas.edit(lambda project: project.fill(self.scene.frame, self.target(), *pointer.pixel))
