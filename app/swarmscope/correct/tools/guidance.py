"""Tools that tell the analysis about the footage: where to look, and the scale."""

import math
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QPainter
from PySide6.QtWidgets import QComboBox, QWidget

from swarmscope.actions import Actions
from swarmscope.canvas import marks
from swarmscope.canvas.clicks import HOW_TO_CLOSE, OutlineTool, StretchTool
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.view import Canvas
from swarmscope.canvas.viewport import Point, Viewport
from swarmscope.common.prompts import ask_length

if TYPE_CHECKING:
    from swarmcore.project import Project


class RegionTool(StretchTool, OutlineTool):
    title, icon, keys = "Region", "selection-drag", "R"
    tip = "Outline an area to include, such as the arena, or to ignore, such as a clock."
    needs = "project"
    shows = ("regions",)

    def __init__(self, canvas: Canvas, actions: Actions) -> None:
        super().__init__(canvas, actions)
        self.kind = QComboBox()
        self.kind.addItems(["Look only inside", "Ignore inside"])
        self.kind.currentIndexChanged.connect(self._choose)
        self._choose()

    @property
    def including(self) -> bool:
        return self.kind.currentIndex() == 0

    def hint(self) -> str:
        if self.points:
            return HOW_TO_CLOSE
        area = "the area where your elements are" if self.including else "an area to leave out"
        return f"Drag a box round {area}, or click its corners. It holds for every frame."

    def options(self) -> list[QWidget | QAction]:
        return [self.kind, self.actions["regions.clear"]]

    def stretched(self, start: Point, end: Point) -> tuple[Point, ...]:
        return (start[0], end[1]), start, (end[0], start[1]), end

    def finish(self, points: tuple[Point, ...], opposite: bool) -> None:
        self.session.edit(lambda project: project.add_region(points, self.including != opposite))

    def _choose(self) -> None:
        self.colour = marks.INCLUDED if self.including else marks.IGNORED
        self.changed.emit()


class ScaleTool(StretchTool):
    title, icon, keys = "Set the scale", "ruler", "U"
    tip = "Drag along something whose length you know, or click both its ends, to get real units."
    needs = "project"
    shows = hides = ()
    least_points = 2
    _measured: tuple[Point, ...] = ()  # stays in view while the dialog asks for its length

    def hint(self) -> str:
        if self.points:
            return "Now click the other end."
        results, project = self.session.results, self.session.project
        if results is not None and results.units.calibrated:
            size, unit = results.units.per_pixel, results.units.length
        elif project is not None and project.settings.pixel_size:
            size, unit = project.settings.pixel_size, project.settings.length_unit
        else:
            return self.tip
        return f"One pixel is {size:.4g} {unit}. Click two points to change that."

    def click(self, pointer: Pointer) -> None:
        if self.points and self.points[0] == pointer.point:
            return
        super().click(pointer)
        if len(self.points) == 2:
            self.conclude()

    def stretched(self, start: Point, end: Point) -> tuple[Point, ...]:
        return start, end

    def cancel(self) -> bool:
        self._measured = ()
        return super().cancel()

    def finish(self, points: tuple[Point, ...], opposite: bool) -> None:
        def use(length: float, unit: str) -> None:
            def set_scale(project: "Project") -> None:
                project.set_scale(points[0], points[1], length, unit)
                self.session.message.emit(f"One pixel is now {length / math.dist(*points):.4g} {unit}.")

            self.session.edit(set_scale)

        if (project := self.session.project) is not None:
            self._measured = points
            ask_length(self.canvas, math.dist(*points), project.settings.length_unit, use)

    def paint(self, painter: QPainter, view: Viewport) -> None:
        pointer = self.canvas.pointer
        if line := (self.points[0], pointer.point) if self.points and pointer else self._measured:
            marks.draw_outlined(painter, marks.path_through(view, line))
            end, length = view.to_widget(*line[1]), math.dist(*line)
            marks.draw_tag(painter, view, end.x(), end.y() - 10, f"{length:.0f} px", strong=True)
        super().paint(painter, view)
