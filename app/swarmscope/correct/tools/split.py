"""Tools that part elements which were found as one."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Literal

import numpy as np
from PySide6.QtGui import QAction, QPainter
from PySide6.QtWidgets import QWidget

from swarmcore.core import Array
from swarmscope.actions import Actions
from swarmscope.canvas import marks
from swarmscope.canvas.clicks import ClicksTool
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.shapes import dab, hull_mask
from swarmscope.canvas.tool import Tool
from swarmscope.canvas.view import Canvas
from swarmscope.canvas.viewport import Point, Viewport
from swarmscope.correct.tools.commands import how_to_carry
from swarmscope.correct.tools.pending import PendingCorrection
from swarmscope.correct.tools.scope import Scope

if TYPE_CHECKING:
    from swarmcore.project import Project

GRAZE = 0.2  # of the line's length over elements: less than this on a neighbour is a slip of the hand


class Splitter:
    """Makes a split at once, or proposes it for many frames, as the scope says."""

    def __init__(self, pending: PendingCorrection, scope: Scope) -> None:
        self._pending, self.scope = pending, scope

    def split(self, tool: Tool, element: int, points: Sequence[Point], by: Literal["line", "seeds"]) -> None:
        frame, session = tool.scene.frame, tool.session

        def split(project: "Project") -> None:
            if self.scope.one_frame:
                pieces = (project.split_by_line if by == "line" else project.split_by_seeds)(
                    frame, element, points
                )
                session.select(*pieces)
                session.message.emit(f"Split in {len(pieces)}. {how_to_carry(tool.actions)}")
            else:
                extent = self.scope.extent()
                self._pending.propose(
                    "split",
                    lambda project, control: project.plan.split(frame, element, points, by, extent, control),
                )

        tool.canvas.edit(split)


class SplitLineTool(Tool):
    title, icon, keys = "Split by a line", "knife", "K"
    tip = "Drag a line right across a pair that is merged or wrongly divided, where they should part."
    drags = True
    _line: tuple[Pointer, ...] = ()

    def __init__(self, canvas: Canvas, actions: Actions, splitter: Splitter) -> None:
        super().__init__(canvas, actions)
        self._splitter = splitter

    def options(self) -> list[QWidget | QAction]:
        return [self._splitter.scope.box()]

    def press(self, pointer: Pointer) -> None:
        self._line = (pointer,)

    def drag(self, pointer: Pointer) -> None:
        if self._line:
            self._line = (*self._line, pointer)

    def release(self, pointer: Pointer) -> None:
        self.drag(pointer)
        line, self._line = self._line, ()
        if not line:
            return
        crossed, points = self._crossed(line), [each.point for each in line]
        if pair := self._pair(crossed):
            self.canvas.edit(lambda project: self._redraw_border(project, pair, points))
        elif crossed:
            element = max(crossed, key=lambda each: (each == self.session.element, crossed[each]))
            self._splitter.split(self, element, points, "line")
        else:
            self.session.message.emit("The line crosses no element. Drag it right across one.")

    def cancel(self) -> bool:
        line, self._line = self._line, ()
        return bool(line)

    def paint(self, painter: QPainter, view: Viewport) -> None:
        marks.draw_outlined(painter, marks.path_through(view, [each.point for each in self._line]))

    def _pair(self, crossed: Counter[int]) -> list[int]:
        """Two that touch: the selected two if the line meets either, or else two that it runs well into."""
        from swarmcore.correction import touching

        pair = list(self.session.selection)
        if not set(pair) & set(crossed):
            pair = [each for each, length in crossed.most_common(2) if length >= GRAZE * crossed.total()]
        return pair if len(pair) == 2 and pair[1] in touching(self.scene.masks, pair[:1]) else []

    def _redraw_border(self, project: "Project", pair: list[int], points: list[Point]) -> None:
        project.redraw_border(self.scene.frame, pair[0], pair[1], points)
        self.session.select(*pair)
        self.session.message.emit(f"Their border is redrawn in this frame. {how_to_carry(self.actions)}")

    def _crossed(self, line: Sequence[Pointer]) -> Counter[int]:
        """The length of line over each element."""
        labels = self.scene.masks.to_labels()
        under = np.zeros(labels.shape, bool)
        for start, end in pairwise(line):
            window, covered = dab(labels.shape, start.pixel, end.pixel, 1)
            under[window] |= covered
        crossed = Counter(element for element in labels[under].tolist() if element)
        return crossed or self._passed_between(labels, under)

    def _passed_between(self, labels: Array, under: Array) -> Counter[int]:
        """The length of line within each element's hull: a merged pair need not touch."""
        masks, lengths = self.scene.masks, Counter[int]()
        for element, box in zip(masks.ids.tolist(), masks.geometry, strict=True):
            window = np.s_[box["top"] : box["bottom"], box["left"] : box["right"]]
            if under[window].any():
                lengths[element] = int((under[window] & hull_mask(labels[window] == element)).sum())
        return +lengths


class SplitSeedsTool(ClicksTool):
    title, icon, keys = "Split by clicks", "scatter-plot-outline", "Shift+K"
    tip = "Click once on each of the elements that were found as one."
    least_points = 2
    _element = 0

    def __init__(self, canvas: Canvas, actions: Actions, splitter: Splitter) -> None:
        super().__init__(canvas, actions)
        self._splitter = splitter

    def options(self) -> list[QWidget | QAction]:
        return [self._splitter.scope.box()]

    def hint(self) -> str:
        if not self.points:
            return self.tip
        if len(self.points) == 1:
            return "Now click on the next element inside the same outline."
        return f"Press Enter to split into {len(self.points)}, or click on another. Esc cancels."

    def click(self, pointer: Pointer) -> None:
        element = self.element_at(pointer)
        if not element or (self.points and element != self._element):
            self.session.message.emit("Put every seed inside the outline that is to be split.")
            return
        self._element = element
        self.session.select(element)
        super().click(pointer)

    def finish(self, points: tuple[Point, ...], opposite: bool) -> None:
        self._splitter.split(self, self._element, points, "seeds")
