"""The tool that calibrates a tilted view by four corners, and straightens the lens by the edges between."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QAction, QPainter, QPainterPath
from PySide6.QtWidgets import QFileDialog, QWidget

from swarmcore.core import Array, SettingsError
from swarmcore.media import METRES
from swarmcore.settings import numbers_in
from swarmcore.world import Floor, lens_from_edges
from swarmscope.actions import Actions
from swarmscope.canvas import marks
from swarmscope.canvas.clicks import OutlineTool
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.view import Canvas
from swarmscope.canvas.viewport import Point, Viewport
from swarmscope.common.prompts import ask_rectangle
from swarmscope.common.widgets import button
from swarmscope.preferences import home_folder
from swarmscope.setup.arenas.overlay import camera_of

if TYPE_CHECKING:
    from swarmcore.project import Project

GRID = "#FFD21F"
_MOST_SQUARES = 14  # along the longer side
_LINE_POINTS = 17  # a lens bends the lines
_HANDLES = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)])  # corners first


class FloorTool(OutlineTool):
    title, icon, keys = "Calibrate a tilted view", "perspective-less", "Shift+F"
    tip = "Click the four corners of a rectangle on the floor, such as the tank's, and type its size."
    needs = "project"
    shows, hides = (), ("trails",)
    drags, least_points, colour = True, 4, GRID

    def __init__(self, canvas: Canvas, actions: Actions) -> None:
        super().__init__(canvas, actions)
        self.resize = button("Size…", lambda: self._ask_size(self._corners()))
        self.load = button("Load a lens…", self._load_lens, "Take the lens from OpenCV's calibration file.")
        self.clear = button("Clear", self._clear, "Forget the corners and the lens.")
        self._held: int | None = None  # the handle that is being dragged
        self._trial: dict[str, object] = {}  # the settings that dropping it would change
        self._on_edges: dict[int, Array] = {}  # by side, a point that was dragged onto it
        # The points behind each lens that was fitted, so that an undone drag has no say in the next.
        self._fitted: dict[str | None, dict[int, Array]] = {}

    def options(self) -> list[QWidget | QAction]:
        return [self.resize, self.load, self.clear]

    def offers_options(self) -> bool:
        self.resize.setEnabled(bool(len(self._corners())))
        return True

    def hint(self) -> str:
        if self.points:
            return f"Click corner {len(self.points) + 1} of 4. Backspace takes one back; Esc cancels."
        if not (floor := self._floor()).size or self.session.project is None:
            return self.tip
        side = f"{_square(floor) * (floor.per_pixel or 1):g} {self.session.project.settings.length_unit}"
        return f"Squares are {side}. Drag a corner, or drag a side's dot onto an edge that the lens bends."

    def press(self, pointer: Pointer) -> None:
        handles = [] if self.points else self._handles(self._floor()).tolist()
        self._held = next((n for n, (x, y) in enumerate(handles) if self.is_near((x, y), pointer)), None)
        if (project := self.session.project) is not None:
            self._on_edges = dict(self._fitted.get(project.settings.lens, {}))

    def drag(self, pointer: Pointer) -> None:
        if self._held is None or (project := self.session.project) is None:
            return
        corners, (point,) = self._corners(), self._in_first_view([pointer.point])
        if self._held < len(corners):
            corners[self._held] = point
            self._trial = {"floor": [*corners.ravel().tolist(), *numbers_in(project.settings.floor)[8:]]}
        else:
            self._on_edges[self._held - len(corners)] = point
            edges = [(corners[side], on, corners[(side + 1) % 4]) for side, on in self._on_edges.items()]
            self._trial = {"lens": lens_from_edges(edges, project.shape)}
        self.changed.emit()

    def release(self, pointer: Pointer) -> None:
        held, trial, self._held, self._trial = self._held, self._trial, None, {}

        def keep(project: "Project") -> None:
            project.configure(**trial)
            if "lens" in trial:
                self._fitted[project.settings.lens] = self._on_edges

        if trial:
            self.session.edit(keep)
        elif held is None and not pointer.opposite:
            self.click(pointer)
            if len(self.points) == self.least_points:
                self.conclude()

    def finish(self, points: tuple[Point, ...], opposite: bool) -> None:
        """In any order, they are taken clockwise from the top left."""
        corners = self._in_first_view(points)
        across, down = (corners - corners.mean(axis=0)).T
        corners = corners[np.argsort(np.arctan2(down, across))]
        self._ask_size(np.roll(corners, -corners.sum(axis=1).argmin(), axis=0))

    def cancel(self) -> bool:
        held, self._held, self._trial = self._held, None, {}
        return super().cancel() or held is not None

    def paint(self, painter: QPainter, view: Viewport) -> None:
        if self.points or not (floor := self._floor()).size:
            super().paint(painter, view)
            return
        (width, height), square, path = floor.size, _square(floor), QPainterPath()
        ends: list[tuple[Point, Point]] = [
            ((x, 0), (x, height)) for x in (*np.arange(0, width - square / 50, square), width)
        ]
        ends += [((0, y), (width, y)) for y in (*np.arange(0, height - square / 50, square), height)]
        for line in ends:
            path.addPath(
                marks.path_through(view, self._shown(floor, np.linspace(*line, _LINE_POINTS)).tolist())
            )
        marks.draw_outlined(painter, path, GRID)
        marks.draw_dots(painter, view, self._handles(floor).tolist())

    def _floor(self) -> Floor:
        """As it is, or as it would be after the drag."""
        if (project := self.session.project) is None:
            return Floor()
        try:
            settings = project.settings.changed(self._trial) if self._trial else project.settings
        except SettingsError:  # a corner is dragged across a side
            settings = project.settings
        return Floor.of(None, numbers_in(settings.lens), numbers_in(settings.floor))

    def _corners(self) -> Array:
        project = self.session.project
        return np.reshape(numbers_in(project.settings.floor if project else None)[:8], (-1, 2))

    def _handles(self, floor: Floor) -> Array:
        return self._shown(floor, _HANDLES * floor.size) if floor.size else np.empty((0, 2))

    def _shown(self, floor: Floor, xy: Array) -> Array:
        return camera_of(self.session).unsteadied(floor.raised(xy), self.scene.frame)

    def _in_first_view(self, points: Sequence[Point]) -> Array:
        return camera_of(self.session).steadied(points, self.scene.frame)

    def _ask_size(self, corners: Array) -> None:
        def use(width: float, height: float, unit: str) -> None:
            self._fitted = {}
            numbers = [*corners.ravel().round(2).tolist(), width, height]
            # The pixel size shares the unit, and counts again once the floor is cleared.
            size = old.pixel_size and old.pixel_size * (METRES[old.length_unit] / METRES[unit])
            self.session.edit(
                lambda project: project.configure(floor=numbers, length_unit=unit, pixel_size=size)
            )

        if (project := self.session.project) is not None and len(corners):
            old = project.settings
            ask_rectangle(self.canvas, numbers_in(old.floor)[8:], old.length_unit, use)

    def _load_lens(self) -> None:
        files = "Camera calibrations (*.yml *.yaml *.xml *.json *.npz)"
        if name := QFileDialog.getOpenFileName(
            self.canvas, "Load a lens", str(home_folder(self.session.project)), files
        )[0]:
            self.session.edit(lambda project: project.configure(lens=name))

    def _clear(self) -> None:
        self.session.edit(lambda project: project.configure(floor=None, lens=None))


def _square(floor: Floor) -> float:
    """The grid's spacing in floor pixels, which is a round length."""
    scale = floor.per_pixel or 1
    least = max(floor.size or (1,)) * scale / _MOST_SQUARES
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least) / scale
