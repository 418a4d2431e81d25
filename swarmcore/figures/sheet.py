"""A drawn figure, and where its parts lie, for an editor to point at. Needs no matplotlib.

Places are millimetres from the top left of the page.
"""

import math
from dataclasses import dataclass

from swarmcore.core.records import Array
from swarmcore.figures.edits import Point
from swarmcore.figures.recipe import Row

Rect = tuple[float, float, float, float]  # left, top, right, bottom


@dataclass(frozen=True)
class AxisPart:
    name: str  # in ``Edits.axes``
    direction: str  # "x", "y" or "colour"
    label: str  # the default one
    limits: tuple[float, float] | None  # as drawn; None if they cannot be edited
    scale: str | None  # likewise
    rects: tuple[Rect, ...]


@dataclass(frozen=True)
class KeyPart:
    name: str  # in ``Edits.keys``
    colour: str | None  # the default one; None if its marks cannot be recoloured


@dataclass(frozen=True)
class ChartPart:
    """A picture, or a pair of axes. A panel may have several."""

    name: str  # in ``Note.chart``
    rect: Rect
    across: tuple[float, float]  # the values at the left and the right
    down: tuple[float, float]  # at the top and the bottom
    logs: tuple[bool, bool]

    def value_at(self, x: float, y: float) -> Point:
        """In the data's units. A place outside the chart gives the nearest within it."""

        def between(ends: tuple[float, float], share: float, log: bool) -> float:
            share, (a, b) = min(max(share, 0.001), 0.999), map(math.log, ends) if log else ends
            return float(f"{(math.exp if log else float)(a + share * (b - a)):.9g}")

        left, top, right, bottom = self.rect
        return (
            between(self.across, (x - left) / (right - left), self.logs[0]),
            between(self.down, (y - top) / (bottom - top), self.logs[1]),
        )


@dataclass(frozen=True)
class NotePart:
    rect: Rect
    tip: Point | None


@dataclass(frozen=True)
class PanelParts:
    slot: Rect  # with its letter, labels and legend
    area: Rect  # the plot alone
    heading: Rect  # its letter and title
    legend: Rect | None
    axes: tuple[AxisPart, ...]
    keys: tuple[KeyPart, ...]
    charts: tuple[ChartPart, ...]
    notes: tuple[NotePart, ...]
    lapsed: frozenset[str]  # the names of edits for which it has no axis or key


@dataclass(frozen=True, eq=False)
class Sheet:
    pixels: Array  # (height, width, 3) uint8
    height_mm: float
    rows: tuple[Row, ...]  # the recipe's, or those that were chosen for it
    panels: tuple[PanelParts, ...]
    caption: str
