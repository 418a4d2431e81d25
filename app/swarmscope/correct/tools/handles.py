"""The handles by which a body's head, middle or tail is dragged within a contact."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from PySide6.QtGui import QPainter

from swarmcore.core import FrameMasks
from swarmscope.canvas import marks
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.tool import REACH, Tool
from swarmscope.canvas.viewport import Viewport

Part = Literal["head", "middle", "tail"]


@dataclass(frozen=True)
class Handle:
    frame: int
    element: int
    part: Part
    point: tuple[float, float]


# Qt confuses the signals of a class with two QObject bases, so this is a tool only to the type checker.
if TYPE_CHECKING:
    _Base = Tool
else:
    _Base = object


class Handles(_Base):
    """Mixed into a tool, which then drags from a handle, and clicks and pans elsewhere."""

    _held: Handle | None = None

    def bodies(self) -> FrameMasks | None:
        """Those of this frame that can be dragged."""
        raise NotImplementedError

    def dropped(self, handle: Handle, point: tuple[float, float]) -> None:
        raise NotImplementedError

    @property
    def drags(self) -> bool:  # type: ignore[override]
        return self._under(self.canvas.pointer) is not None

    def press(self, pointer: Pointer) -> None:
        self._held = self._under(pointer)

    def release(self, pointer: Pointer) -> None:
        held, self._held = self._held, None
        if held is None or held.frame != self.scene.frame:
            return
        if self._screen_distance(held, pointer) > REACH:
            self.dropped(held, pointer.point)
        else:
            self.click_on(held, pointer)

    def click_on(self, handle: Handle, pointer: Pointer) -> None:
        """A press on a handle that went nowhere."""

    def cancel(self) -> bool:
        held, self._held = self._held, None
        return held is not None

    def paint(self, painter: QPainter, view: Viewport) -> None:
        marks.draw_dots(painter, view, [handle.point for handle in self._handles()], marks.PREVIEW)
        pointer = self.canvas.pointer
        if pointer is None or (handle := self._held or self._under(pointer)) is None:
            return
        point = pointer.point if self._held else handle.point
        marks.draw_outlined(painter, marks.path_through(view, [handle.point, point]), marks.PREVIEW)
        marks.draw_dots(painter, view, [point])
        spot, name = view.to_widget(*point), self.session.name(handle.element)
        # Clear of all the handles, or it would hide the very bodies that are being placed.
        lowest = max([spot.y(), *(view.to_widget(*each.point).y() for each in self._handles())])
        y = min(lowest + 28, view.size[1])
        marks.draw_tag(painter, view, spot.x(), y, f"{handle.part} of {name}", strong=True)

    def _handles(self) -> Iterator[Handle]:
        if self.canvas.scene is None or (bodies := self.bodies()) is None:
            return
        for element, line in zip(bodies.ids.tolist(), bodies.all_midlines.tolist(), strict=True):
            parts: dict[Part, int] = {"head": 0, "middle": len(line) // 2, "tail": -1}
            for part, place in parts.items() if np.isfinite(line[0][0]) else ():
                yield Handle(self.scene.frame, element, part, tuple(line[place]))

    def _under(self, pointer: Pointer | None) -> Handle | None:
        if pointer is None or pointer.adding:
            return None
        nearest = min(
            self._handles(), key=lambda handle: self._screen_distance(handle, pointer), default=None
        )
        return nearest if nearest and self._screen_distance(nearest, pointer) <= REACH else None

    def _screen_distance(self, handle: Handle, pointer: Pointer) -> float:
        return float(np.hypot(*np.subtract(handle.point, pointer.point))) * self.canvas.view.zoom
