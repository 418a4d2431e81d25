"""Named outlines, the shapes that they are made from, and what lies in them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.records import Array

Point = tuple[float, float]
ELLIPSE_CORNERS = 96  # the polygon then strays by 0.05% of the radius
MOST_ARENAS = 4096  # a 1536-well plate, with room to spare


@dataclass(frozen=True)
class Roi:
    """An arena or a zone: a named polygon in (x, y) pixels."""

    name: str
    points: tuple[Point, ...]
    # A zone that every arena has. Its points then run from 0 to 1 across the arena's bounding box.
    per_arena: bool = False

    @classmethod
    def of(cls, name: str, points: Sequence[Point] | Array) -> "Roi":
        corners = tuple((float(x), float(y)) for x, y in points)
        if len(corners) < 3 or not all(math.isfinite(x + y) for x, y in corners):
            raise EditError("An outline needs at least 3 points, all finite.")
        return cls(" ".join(name.split()), corners)

    @cached_property
    def bounds(self) -> Array:
        """[[left, top], [right, bottom]]"""
        return np.array([np.min(self.points, axis=0), np.max(self.points, axis=0)])

    @property
    def centre(self) -> Array:
        return self.bounds.mean(axis=0)

    @property
    def area(self) -> float:
        x, y = np.array(self.points).T
        return float(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)

    def transformed(self, scale: float | Array, shift: Array) -> "Roi":
        return replace(self, points=Roi.of("", np.array(self.points) * scale + shift).points)

    def contains(self, xy: Array) -> Array:
        """For each of (n, 2) positions, whether it is inside, by the even-odd rule."""
        (left, top), (right, bottom) = self.bounds
        x, y = np.asarray(xy).reshape(-1, 2).T
        inside = (left <= x) & (x <= right) & (top <= y) & (y <= bottom)
        if not inside.any():
            return inside
        x, y, odd = x[inside], y[inside], np.zeros(inside.sum(), bool)
        for (x0, y0), (x1, y1) in self._sides():
            if y0 != y1:
                odd ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
        inside[inside] = odd
        return inside

    def distance(self, xy: Array) -> Array:
        """From each of (n, 2) positions to the nearest point of the outline."""
        places = np.asarray(xy, float).reshape(-1, 2) @ np.array([1, 1j])
        nearest = np.full(len(places), np.inf)
        for one, other in self._sides():
            start, side = complex(*one), complex(*other) - complex(*one)
            along = np.clip(((places - start) / side).real, 0, 1) if side else 0
            np.minimum(nearest, np.abs(places - start - along * side), out=nearest)
        return nearest

    def _sides(self) -> list[tuple[Point, Point]]:
        return list(zip(self.points, (*self.points[1:], self.points[0]), strict=True))


def ellipse(centre: Point, radii: Point, degrees: float = 0.0) -> Array:
    turn = np.linspace(0, 2 * np.pi, ELLIPSE_CORNERS, endpoint=False)
    rim = (radii[0] * np.cos(turn) + 1j * radii[1] * np.sin(turn)) * np.exp(1j * np.radians(degrees))
    return np.column_stack([rim.real, rim.imag]) + centre


def circle(centre: Point, radius: float) -> Array:
    return ellipse(centre, (radius, radius))


def box(corner: Point, opposite: Point) -> Array:
    (x0, y0), (x1, y1) = corner, opposite
    return np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], float)


def grid(first: Roi, rows: int, columns: int, row_end: Point, last: Point) -> list[Roi]:
    """Copies of ``first``, named as wells are. Its row ends on ``row_end``, and the last row on ``last``."""
    if min(rows, columns) < 1 or rows * columns > MOST_ARENAS:
        raise EditError(f"A grid needs a row and a column at least, and at most {MOST_ARENAS} places.")
    corner = np.array(row_end) if columns > 1 else first.centre
    across, down = (corner - first.centre) / max(columns - 1, 1), (last - corner) / max(rows - 1, 1)
    return [
        replace(
            first.transformed(1, column * across + row * down), name=well_name(row, column, rows, columns)
        )
        for row, column in np.ndindex(rows, columns)
    ]


def well_name(row: int, column: int, rows: int, columns: int) -> str:
    """A1, A2 and so on, as on a plate; 1, 2 and so on in a single line."""
    if min(rows, columns) == 1:
        return str(row + column + 1)
    return _row_letters(row) + str(column + 1)


def _row_letters(row: int) -> str:
    return (_row_letters(row // 26 - 1) if row >= 26 else "") + chr(ord("A") + row % 26)


def relative_to(zone: Roi, arena: Roi) -> Roi:
    """The zone as one that every arena has, in the place that it has in this one."""
    low, high = arena.bounds
    return replace(zone.transformed(1 / (high - low), -low / (high - low)), per_arena=True)


def placed(zones: Sequence[Roi], arenas: Sequence[Roi]) -> tuple[Roi, ...]:
    """The zones in pixels, with a copy in each arena of those that every arena has."""
    frames = [(high - low, low) for low, high in (arena.bounds for arena in arenas)]
    return tuple(
        replace(copy, per_arena=False)
        for zone in zones
        for copy in ([zone.transformed(*frame) for frame in frames] if zone.per_arena else [zone])
    )


def zone_names(zones: Sequence[Roi], xy: Array) -> Array:
    """For each position, the name of the smallest zone that holds it, or ""."""
    names = np.full(len(xy), "", object)
    for zone in sorted(zones, key=lambda zone: -zone.area):
        names[zone.contains(xy)] = zone.name
    return names
