"""Three dimensions in parallel projection, on ordinary axes.

matplotlib's own 3-D axes guess where their labels go, and at the type sizes of a journal these collide.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from swarmcore.core.records import Array
from swarmcore.figures.styles import Style
from swarmcore.figures.text import text_width

_ROOMY = 16  # ems across; a narrower box gets fewer ticks and smaller titles
_TURN, _TILT = math.radians(32), math.radians(22)
# Where a step along each axis goes on the page.
_VIEW = np.array(
    [
        [math.cos(_TURN), -math.sin(_TURN) * math.sin(_TILT)],
        [math.sin(_TURN), math.cos(_TURN) * math.sin(_TILT)],
        [0.0, math.cos(_TILT)],
    ]
)
# Corners are given as 0 for the low end of an axis and 1 for the high end.
_FAR_CORNER = np.array([0, 1, 0])  # where the floor and the two back walls meet
_RULERS = ((0, 0, 0), (1, 0, 0), (0, 0, 0))  # where the edge that bears each axis's ticks begins
_OUTWARD = (-_VIEW[1], _VIEW[0], np.array([-1.0, 0.0]))


def project(points: Array) -> Array:
    """(..., 3) to (..., 2)."""
    return points @ _VIEW


def nearness(points: Array) -> Array:
    """(...,) how far (..., 3) points lie towards the viewer."""
    return points @ np.cross(*_VIEW.T)


class Box:
    """The floor, back walls and rulers of the space from ``low`` to ``high``."""

    def __init__(self, low: Array, high: Array) -> None:
        self.low, self.high = low, high
        corners = self._corner(np.array(list(np.ndindex(2, 2, 2))))
        self.limits = np.array([corners.min(axis=0), corners.max(axis=0)]).T
        wide, tall = np.ptp(corners, axis=0)
        self.aspect = float(tall / wide)

    def _corner(self, ends: Array) -> Array:
        return project(self.low + ends * (self.high - self.low))

    def draw(self, axes: Axes, titles: Sequence[str], style: Style, width: float) -> None:
        """Into axes that are ``width`` inches wide and have this box's aspect."""
        axes.set(xlim=self.limits[0], ylim=self.limits[1])
        axes.set_axis_off()
        steps, walls, grid = np.diag(1 - 2 * _FAR_CORNER), [], []
        for axis, title in enumerate(titles):
            one, other = np.delete(steps, axis, axis=0)
            walls.append(self._corner(_FAR_CORNER + np.array([0 * one, one, one + other, other])))
            marks = self._ticks(axis, most=4 if width > _ROOMY * style.em else 3)
            for share in (marks - self.low[axis]) / (self.high[axis] - self.low[axis]):
                start = np.where(np.arange(3) == axis, share, _FAR_CORNER)
                grid.append(self._corner(start + np.array([one, 0 * one, other])))
            self._draw_ruler(axes, axis, marks, title, style, width)
        pen = 0.8 * style.line_pt
        axes.add_collection(
            PolyCollection(walls, facecolors="0.975", edgecolors="0.8", linewidths=pen, zorder=0)
        )
        axes.add_collection(LineCollection(grid, colors="0.87", linewidths=pen, zorder=0.5))

    def _ticks(self, axis: int, most: int) -> Array:
        """Round values, away from the ends, where they would meet those of the next ruler."""
        margin = 0.08 * (self.high[axis] - self.low[axis])
        low, high = self.low[axis] + margin, self.high[axis] - margin
        values = np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10], min_n_ticks=2).tick_values(low, high))
        return values[(values >= low) & (values <= high)]

    def _draw_ruler(
        self, axes: Axes, axis: int, marks: Array, title: str, style: Style, width: float
    ) -> None:
        start, end = self._corner(np.array([_RULERS[axis], _RULERS[axis] + np.eye(3)[axis]]))
        pen: dict[str, Any] = {"color": "black", "linewidth": style.line_pt, "clip_on": False}
        axes.plot(*np.transpose([start, end]), **pen)
        along = (end - start) / np.hypot(*(end - start))
        outward = _OUTWARD[axis] / np.hypot(*_OUTWARD[axis])
        normal = np.array([along[1], -along[0]]) * (-1 if axis == 2 else 1)
        size, reach, taken = style.small_pt, 0.0, Bbox.null()
        points_per_unit = 72 * width / np.ptp(self.limits[0])
        for value in marks:
            place = start + (value - self.low[axis]) * _VIEW[axis]
            axes.plot(*place, marker=[(0, 0), tuple(outward)], markersize=0.8 * size, in_layout=False, **pen)
            label = f"{round(value, 10) + 0:g}".replace("-", "−")
            half = np.array([36 * text_width(label, size), 0.4 * size])  # points
            depth = float(half @ np.abs(normal))
            offset = 0.4 * size * outward + (0.25 * size + depth) * normal
            middle = place * points_per_unit + offset
            room = Bbox(np.array([middle - half, middle + half])).padded(0.2 * size)
            if reach and room.overlaps(taken):
                continue
            taken = room
            reach = max(reach, float(offset @ normal) + depth)
            axes.annotate(label, place, offset, textcoords="offset points", ha="center", va="center_baseline")
        axes.annotate(
            title,
            (start + end) / 2,
            (reach + 0.9 * style.text_pt) * normal,
            textcoords="offset points",
            size=style.text_pt if width > _ROOMY * style.em else style.small_pt,
            ha="center",
            va="center",
            rotation=math.degrees(math.atan2(along[1], along[0])),
            annotation_clip=False,
        )
