"""Tools that add a whole area to an element at once."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QPainter
from PySide6.QtWidgets import QWidget

from swarmcore.core import Array, FrameMasks
from swarmcore.project import Previewing
from swarmscope.actions import Actions
from swarmscope.canvas import marks
from swarmscope.canvas.clicks import HOW_TO_CLOSE, OutlineTool
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.raster import Ink, draw_masks
from swarmscope.canvas.shapes import polygon_mask
from swarmscope.canvas.view import Canvas
from swarmscope.canvas.viewport import Point, Viewport
from swarmscope.correct.tools.brush import Brush, PaintingTool
from swarmscope.jobs import LatestJob

if TYPE_CHECKING:
    from swarmcore.project import Project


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


def _segment_under(project: Project, frame: int, pixel: tuple[int, int], size: float) -> Array:
    return Previewing(project).segment_at(frame, *pixel, size)


class SegmentTool(PaintingTool):
    title, icon, keys = "Segment", "auto-fix", "S"
    tip = "Add or remove a patch of even colour with one click."
    uses_right_button = True

    def __init__(self, canvas: Canvas, actions: Actions, brush: Brush) -> None:
        super().__init__(canvas, actions, brush)
        self._search = LatestJob(self.session.jobs, "Finding a segment")
        self._shown: tuple[int, FrameMasks] | None = None  # a frame, and the segment last pointed at in it

    def hint(self) -> str:
        return f"Click the outlined patch to add it to {self.target_name()}. Click it again to remove it."

    def hover(self, pointer: Pointer) -> None:
        if self._shown_under(pointer) is None and (find := self._finder(pointer)):
            self._search.request(
                lambda: FrameMasks.from_labels(find()), partial(self._show, self.scene.frame)
            )

    def click(self, pointer: Pointer) -> None:
        element, frame = self.session.element, self.scene.frame
        removing = pointer.opposite or self.element_at(pointer) == element
        owner = element or self.element_at(pointer)

        def use(segment: Array) -> None:
            if element not in (None, self.session.element):  # the user has moved on while it was being found
                return
            if not removing:
                self.apply(frame, segment, erasing=False)
            elif owner:
                self.canvas.edit(lambda project: project.erase(frame, owner, segment))

        if pointer.adding:
            self.session.select(self.element_near(pointer))
        elif (shown := self._shown_under(pointer)) is not None:
            use(shown.to_labels() != 0)
        elif find := self._finder(pointer):
            self.session.run_task("Finding a segment", lambda _: find(), use, quiet=True)

    def cancel(self) -> bool:
        self._shown = None
        return False

    def paint(self, painter: QPainter, view: Viewport) -> None:
        if self.canvas.pointer and (segment := self._shown_under(self.canvas.pointer)) is not None:
            draw_masks(painter, view, segment, [Ink(marks.PREVIEW, 60, marks.PREVIEW)])

    def _finder(self, pointer: Pointer) -> partial[Array] | None:
        project = self.session.project
        if project is None or not project.footage_found or not pointer.inside(project.shape):
            return None
        areas = self.scene.masks.geometry["area"]
        typical = float(areas.mean()) ** 0.5 if len(areas) else min(project.shape) / 20
        size = project.settings.element_size or self.session.estimates.get("element_size") or typical
        return partial(_segment_under, project, self.scene.frame, pointer.pixel, size)

    def _shown_under(self, pointer: Pointer) -> FrameMasks | None:
        if self._shown is None:
            return None
        frame, segment = self._shown
        return segment if frame == self.scene.frame and segment.id_at(*pointer.pixel) else None

    def _show(self, frame: int, segment: FrameMasks) -> None:
        self._shown = (frame, segment)
        self.changed.emit()
