"""Tools that part elements which were found as one."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from PySide6.QtGui import QPainter

from swarmcore.records import Array
from swarmscope.canvas import marks
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.viewport import Point, Viewport
from swarmscope.tools.base import Tool
from swarmscope.tools.clicks import ClicksTool
from swarmscope.tools.shapes import dab, hull_mask


def _announce(tool: Tool, pieces: Sequence[int] | None) -> None:
    if pieces:
        tool.session.select(*pieces)
        keys = tool.actions.keys("masks.carry")
        how = f"Carry forward ({keys})" if keys else "Carry forward"
        tool.session.message.emit(f"Split in {len(pieces)}. {how} repeats this in the frames that follow.")


class SplitLineTool(Tool):
    title, icon, keys = "Split by a line", "knife", "K"
    tip = "Drag a line right across a merged pair, where they should part."
    drags = True
    _line: tuple[Pointer, ...] = ()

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
        if element := self._crossed(line):
            points = [each.point for each in line]
            _announce(
                self, self.edit(lambda project: project.split_by_line(self.scene.frame, element, points))
            )
        else:
            self.session.message.emit("The line crosses no element. Drag it right across one.")

    def cancel(self) -> bool:
        line, self._line = self._line, ()
        return bool(line)

    def paint(self, painter: QPainter, view: Viewport) -> None:
        marks.draw_outlined(painter, marks.path_through(view, [each.point for each in self._line]))

    def _crossed(self, line: Sequence[Pointer]) -> int:
        """The selected element if the line crosses it, or else the one it crosses most, or 0."""
        labels = self.scene.masks.to_labels()
        under = np.zeros(labels.shape, bool)
        for start, end in pairwise(line):
            window, covered = dab(labels.shape, start.pixel, end.pixel, 1)
            under[window] |= covered
        crossed = Counter(element for element in labels[under].tolist() if element)
        crossed = crossed or self._passed_between(labels, under)
        return max(
            crossed, key=lambda element: (element == self.session.element, crossed[element]), default=0
        )

    def _passed_between(self, labels: Array, under: Array) -> Counter[int]:
        """The length of line within each element's hull: a merged pair need not touch."""
        masks, lengths = self.scene.masks, Counter[int]()
        for element, box in zip(masks.ids.tolist(), masks.geometry, strict=True):
            window = np.s_[box["top"] : box["bottom"], box["left"] : box["right"]]
            if under[window].any():
                lengths[element] = int((under[window] & hull_mask(labels[window] == element)).sum())
        return +lengths


class SplitSeedsTool(ClicksTool):
    title, icon, keys = "Split by seeds", "scatter-plot-outline", "Shift+K"
    tip = "Click once on each of the elements that were found as one."
    least_points = 2
    _element = 0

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
        _announce(
            self, self.edit(lambda project: project.split_by_seeds(self.scene.frame, self._element, points))
        )
