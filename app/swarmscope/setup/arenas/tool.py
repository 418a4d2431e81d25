"""The tool that draws, moves and repeats arenas and zones."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QPainter
from PySide6.QtWidgets import QMenu, QWidget

from swarmcore.project import ArenaEditor
from swarmcore.world import Roi, box, circle, grid, placed
from swarmscope.actions import Actions
from swarmscope.canvas.clicks import HOW_TO_CLOSE, OutlineTool, StretchTool
from swarmscope.canvas.extras import add_overlay
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.view import Canvas
from swarmscope.canvas.viewport import Point, Viewport
from swarmscope.common.prompts import ask_text
from swarmscope.common.widgets import choice_box, named
from swarmscope.setup.arenas.commands import add_arena_actions, ask_grid
from swarmscope.setup.arenas.overlay import ARENA, ZONE, camera_of, draw_arenas, draw_rois, first_view_in

_HOW = {
    "circle": "Drag across the circle, from one side to the other.",
    "box": "Drag from corner to corner.",
    "polygon": "Click its corners.",
    "move": "Drag an outline to move it; with Shift, all of them move.",
}


@dataclass(frozen=True)
class _Chosen:
    """An arena or a zone of the project."""

    is_zone: bool
    place: int
    roi: Roi  # in pixels
    scale: tuple[float, float] = (1.0, 1.0)  # pixels to a unit of its stored points


@dataclass(frozen=True)
class _Repeat:
    """A grid that waits for its corners."""

    chosen: _Chosen
    rows: int
    columns: int
    row_end: Point | None

    def rois(self, point: Point) -> list[Roi]:
        rows = self.rows if self.row_end else 1
        copies = grid(self.chosen.roi, rows, self.columns, self.row_end or point, point)
        return (
            [replace(copy, name=self.chosen.roi.name) for copy in copies] if self.chosen.is_zone else copies
        )


class ArenaTool(StretchTool, OutlineTool):
    title, icon, keys = "Arenas and zones", "dots-grid", "Shift+R"
    tip = "Outline wells, dishes or tubes, whose walls no element crosses, and zones to measure visits to."
    needs = "project"
    shows = ("arenas",)

    def __init__(self, canvas: Canvas, actions: Actions) -> None:
        super().__init__(canvas, actions)
        kinds = {"Arena": "arena", "Zone": "zone", "Zone in every arena": "each"}
        self.kind = named(choice_box(kinds), "What to draw")
        self.shape = named(choice_box({name.capitalize(): name for name in _HOW}), "Shape")
        self._repeat: _Repeat | None = None
        self._moving: tuple[_Chosen, Pointer, Pointer] | None = None  # what, from where, to where
        for choice in (self.kind, self.shape):
            choice.currentIndexChanged.connect(self._choose)
        self._choose()
        add_overlay(canvas, actions, "arenas", "Arenas and zones", draw_arenas)
        add_arena_actions(canvas, actions, self._repeat_latest)

    def options(self) -> list[QWidget | QAction]:
        return [self.kind, self.shape, self.actions["arenas.grid"], self.actions["arenas.find"]]

    def hint(self) -> str:
        if self._repeat is not None:
            where = "the last one in the last row" if self._repeat.row_end else "the last one in its row"
            return f"Click the centre of {where}. Esc cancels."
        if self.points and self.shape.currentData() == "polygon":
            return HOW_TO_CLOSE
        return f"{_HOW[self.shape.currentData()]} Right-click an outline to rename or delete it."

    def stretched(self, start: Point, end: Point) -> tuple[Point, ...]:
        middle = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        round_ = self.shape.currentData() == "circle"
        return Roi.of("", circle(middle, math.dist(start, middle)) if round_ else box(start, end)).points

    def press(self, pointer: Pointer) -> None:
        if self._repeat is not None:
            self._place_grid(self._repeat, self._steady(pointer.point))
        elif pointer.opposite and not self.points:
            self._offer_menu(pointer)
        elif self.shape.currentData() != "move":
            super().press(pointer)
        elif chosen := self._chosen_at(pointer.point):
            self._moving = chosen, pointer, pointer

    def drag(self, pointer: Pointer) -> None:
        if self._moving is not None:
            self._moving = *self._moving[:2], pointer
        super().drag(pointer)

    def release(self, pointer: Pointer) -> None:
        moving, self._moving = self._moving, None
        if moving is None:
            super().release(pointer)
            return
        chosen, start, _ = moving
        shift = np.subtract(self._steady(pointer.point), self._steady(start.point))
        if start.adding:
            self.session.edit(lambda project: ArenaEditor(project).move_all(*shift))
        else:
            self._change(chosen, "Move", lambda roi: [roi.transformed(1, shift / chosen.scale)])

    def click(self, pointer: Pointer) -> None:
        if self.shape.currentData() == "polygon":
            super().click(pointer)

    def finish(self, points: tuple[Point, ...], opposite: bool) -> None:
        kind, points = self.kind.currentData(), tuple(map(self._steady, points))

        def add_zone(name: str) -> None:
            self.session.edit(lambda project: project.add_zone(name, points, per_arena=kind == "each"))

        if kind == "arena":
            self.session.edit(lambda project: project.add_arena("", points))
        else:
            ask_text(self.canvas, "A new zone", "What is it called? Zones of one name are one.", "", add_zone)

    def cancel(self) -> bool:
        busy = bool(self._repeat or self._moving)
        self._repeat = self._moving = None
        return super().cancel() or busy

    def paint(self, painter: QPainter, view: Viewport) -> None:
        turned = first_view_in(self.session, self.scene.frame)
        if self._repeat is not None and self.canvas.pointer is not None:
            copies = self._repeat.rois(self._steady(self.canvas.pointer.point))
            draw_rois(painter, view, tuple(copies), self.colour, turned)
        elif self._moving is not None and (project := self.session.project) is not None:
            chosen, start, end = self._moving
            rois = (*project.arenas, *placed(project.zones, project.arenas)) if start.adding else [chosen.roi]
            shift = np.subtract(self._steady(end.point), self._steady(start.point))
            draw_rois(painter, view, tuple(roi.transformed(1, shift) for roi in rois), self.colour, turned)
        elif self._stretching:
            draw_rois(painter, view, (Roi("", self.points),), self.colour)
        else:
            super().paint(painter, view)

    def _steady(self, point: Point) -> Point:
        """In the first view, where arenas and zones are kept."""
        x, y = camera_of(self.session).steadied([point], self.scene.frame)[0].tolist()
        return x, y

    def _choose(self) -> None:
        self.cancel()
        self.colour = ARENA if self.kind.currentData() == "arena" else ZONE
        moves = self.shape.currentData() == "move"
        self.cursor = Qt.CursorShape.SizeAllCursor if moves else Qt.CursorShape.CrossCursor
        self.changed.emit()

    def _candidates(self) -> list[_Chosen]:
        if (project := self.session.project) is None:
            return []
        found = [_Chosen(False, place, arena) for place, arena in enumerate(project.arenas)]
        for place, zone in enumerate(project.zones):
            for copy in placed([zone], project.arenas):
                across, down = np.ptp(copy.bounds, axis=0) / np.ptp(zone.bounds, axis=0)
                found.append(_Chosen(True, place, copy, (across, down)))
        return found

    def _chosen_at(self, point: Point) -> _Chosen | None:
        under = [
            chosen for chosen in self._candidates() if chosen.roi.contains(np.array(self._steady(point)))[0]
        ]
        return min(under, key=lambda chosen: chosen.roi.area, default=None)

    def _change(self, chosen: _Chosen, verb: str, change: Callable[[Roi], list[Roi]]) -> None:
        """Put others, or none, in the place of one."""
        if (project := self.session.project) is None:
            return
        editor = ArenaEditor(project)
        rois, store = (
            (editor.zones, editor.set_zones) if chosen.is_zone else (editor.arenas, editor.set_arenas)
        )
        if chosen.place < len(rois):  # it may have been undone meanwhile
            new = [*rois[: chosen.place], *change(rois[chosen.place]), *rois[chosen.place + 1 :]]
            label = f"{verb} the {'zone' if chosen.is_zone else 'arena'} {chosen.roi.name}"
            self.session.edit(lambda _: store(new, label))

    def _offer_menu(self, pointer: Pointer) -> None:
        if (chosen := self._chosen_at(pointer.point)) is None:
            return

        def rename(name: str) -> None:
            self._change(chosen, "Rename", lambda roi: [replace(roi, name=" ".join(name.split()))])

        menu = QMenu(self.canvas)
        menu.addAction(
            "Rename…", lambda: ask_text(self.canvas, "Rename", "Its name:", chosen.roi.name, rename)
        )
        menu.addAction("Repeat as a grid…", lambda: self._ask_grid(chosen))
        menu.addAction("Delete", lambda: self._change(chosen, "Delete", lambda _: []))
        menu.aboutToHide.connect(menu.deleteLater)
        menu.popup(self.canvas.mapToGlobal(self.canvas.view.to_widget(*pointer.point).toPoint()))

    def _repeat_latest(self) -> None:
        zones = self.kind.currentData() != "arena"
        if latest := [chosen for chosen in self._candidates() if chosen.is_zone == zones][-1:]:
            self.actions["tool.arena"].trigger()
            self._ask_grid(latest[0])
        else:
            self.session.message.emit("First draw the one at the top left.")

    def _ask_grid(self, chosen: _Chosen) -> None:
        def begin(rows: int, columns: int) -> None:
            x, y = chosen.roi.centre
            self._repeat = _Repeat(chosen, rows, columns, (x, y) if columns == 1 else None)
            self.canvas.setFocus()
            self.changed.emit()

        if chosen.scale == (1.0, 1.0):
            ask_grid(self.canvas, begin)
        else:
            self.session.message.emit("That zone is in every arena already.")

    def _place_grid(self, repeat: _Repeat, point: Point) -> None:
        if repeat.row_end is None and repeat.rows > 1:
            self._repeat = replace(repeat, row_end=point)
        else:
            self._repeat, copies = None, repeat.rois(point)
            others = {
                c.roi.name for c in self._candidates() if not c.is_zone and c.place != repeat.chosen.place
            }
            taken = others & {copy.name for copy in copies}  # as by a first plate
            if taken and not repeat.chosen.is_zone:
                copies = [replace(copy, name=f"{repeat.chosen.roi.name}-{copy.name}") for copy in copies]
            self._change(repeat.chosen, "Repeat", lambda _: copies)
        self.changed.emit()
