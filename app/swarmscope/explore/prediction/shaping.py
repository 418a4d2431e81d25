"""The neighbourhood rule round the selected element, with knobs that drag its range and its blind angle."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QPainter

from swarmcore.core import Array
from swarmscope.canvas import marks
from swarmscope.canvas.pointer import Pointer
from swarmscope.canvas.scene import Edges
from swarmscope.canvas.tool import REACH
from swarmscope.canvas.viewport import Viewport

if TYPE_CHECKING:
    from swarmcore.dynamics import NeighbourRule, RuledFrames
    from swarmcore.results import Results

RANGE, BLIND = "range", "blind"
_MOST_BLIND, _BLIND_STEP = 350, 5  # degrees


class RuleShape:
    """One element in one frame. Directions are complex, on the floor."""

    def __init__(
        self, results: Results, frames: RuledFrames, frame: int, row: int, rule: NeighbourRule
    ) -> None:
        self.results, self.frame, self.rule, self._frames = results, frame, rule, frames
        self._slot, crowd = row - results.tracks.rows_in(frame).start, frames.crowd
        own = frames.rows[[self._slot]]
        self._centre, self._facing = complex(crowd.places[own[0]]), complex(crowd.facing(own)[0])
        distances = frames.seen.distance[self._slot]
        self._distances, self._size = distances[np.isfinite(distances)], float(crowd.size[own[0]])

    @property
    def reach(self) -> float:
        """The ring's radius. A rule that has no range gets one just beyond the neighbours that it gives."""
        if self.rule.kind not in ("voronoi", "nearest") or not len(self._distances):
            return self.rule.reach
        last = min(self.rule.count if self.rule.kind == "nearest" else 6, len(self._distances)) - 1
        return float(np.append(self._distances, 1.3 * self._distances[-1])[last : last + 2].mean())

    @property
    def blind(self) -> float:
        return self.rule.blind * (self.rule.kind == "view")

    def knob_at(self, pointer: Pointer, view: Viewport) -> str:
        apart = np.linalg.norm(self.knobs() - pointer.point, axis=1) * view.zoom
        return (RANGE, BLIND, BLIND)[apart.argmin()] if apart.min() <= REACH else ""

    def knobs(self) -> Array:
        """(3, 2) in the picture: straight ahead, and at both edges of the blind angle."""
        edge = 180 - self.blind / 2
        return self._on_ring(np.array([0, edge, -edge]))

    def drag(self, knob: str, pointer: Pointer) -> None:
        x, y = self.results.floor.points(np.array([pointer.point]), np.array([self.frame]))[0]
        seen, rule = (complex(x, y) - self._centre) / self._facing, self.rule
        if knob == BLIND:
            blind = _BLIND_STEP * round(2 * (180 - abs(np.angle(seen, deg=True))) / _BLIND_STEP)
            self.rule = replace(rule, kind="view", reach=self.reach, blind=float(min(blind, _MOST_BLIND)))
        elif rule.kind == "nearest":
            self.rule = replace(rule, count=max(int((self._distances <= abs(seen)).sum()), 1))
        else:
            reach = float(f"{max(abs(seen), self._size / 2):.3g}")
            self.rule = replace(rule, kind="radius" if rule.kind == "voronoi" else rule.kind, reach=reach)

    def edges(self, before: Edges) -> Edges:
        """The frame's edges under the rule, with those that were set by hand on top."""
        ruled = self._frames.neighbours(self.rule)[0]
        ids = self.results.tracks.id[self.results.tracks.rows_in(self.frame)][ruled.pairs]
        keys, by_hand = (
            np.sort(some).astype(np.int64) @ [2**32, 1] for some in (ids, before.ids[before.edited])
        )
        free = ~np.isin(keys, by_hand)
        return Edges(
            np.vstack([ids[free], before.ids[before.edited]]),
            np.append(ruled.weights[free], before.weights[before.edited]),
            np.append(ruled.edited[free], before.edited[before.edited]),
        )

    def paint(self, painter: QPainter, view: Viewport) -> None:
        edge, ruled = 180 - self.blind / 2, self.rule.kind != "voronoi"
        outline = self._on_ring(np.linspace(-edge, edge, 73))
        if self.blind:
            outline = np.vstack([outline, self._in_picture(np.array([self._centre]))])
        path = marks.path_through(view, outline.tolist(), closed=True)
        if ruled:
            painter.fillPath(path, marks.faded(marks.PREVIEW, 28))
            heeded = self._frames.seen.row[self._slot][self.rule.weights(self._frames.seen)[self._slot] > 0]
            painter.setPen(marks.pen(marks.PREVIEW, 2))
            painter.setBrush(marks.faded(marks.PREVIEW, 0))
            for point in self._in_picture(self._frames.crowd.places[heeded]).tolist():
                painter.drawEllipse(view.to_widget(*point), 7, 7)
        marks.draw_outlined(painter, path, marks.PREVIEW, 1.2, dashed=not ruled)
        marks.draw_dots(painter, view, self.knobs().tolist())

    def _on_ring(self, bearings: Array) -> Array:
        return self._in_picture(self._centre + self.reach * self._facing * np.exp(1j * np.radians(bearings)))

    def _in_picture(self, places: Array) -> Array:
        xy = np.column_stack([places.real, places.imag])
        return self.results.floor.to_picture(xy, np.full(len(xy), self.frame))
