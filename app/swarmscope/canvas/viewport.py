"""The mapping between the picture and the widget that shows it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF

from swarmcore.core import Array

MOST_ZOOM = 64.0

Point = tuple[float, float]


@dataclass(frozen=True)
class Viewport:
    """Picture positions have pixel centres at whole numbers. Widget positions are in Qt's logical pixels."""

    shape: tuple[int, int] = (1, 1)  # of the picture: height, width
    size: tuple[int, int] = (1, 1)  # of the widget: width, height
    ratio: float = 1.0  # device pixels per logical pixel
    zoom: float = 1.0  # logical pixels per picture pixel
    centre: Point = (0.0, 0.0)  # the picture position in the middle of the widget

    @property
    def device_size(self) -> tuple[int, int]:
        return math.ceil(self.size[0] * self.ratio), math.ceil(self.size[1] * self.ratio)

    @property
    def fitting_zoom(self) -> float:
        return min(self.size[0] / self.shape[1], self.size[1] / self.shape[0])

    @property
    def picture_rect(self) -> QRectF:
        return self.box(0, 0, self.shape[1], self.shape[0])

    def box(self, left: float, top: float, right: float, bottom: float) -> QRectF:
        """Where a block of pixels, without its right and bottom, lies on the widget."""
        return QRectF(self.to_widget(left - 0.5, top - 0.5), self.to_widget(right - 0.5, bottom - 0.5))

    def to_widget(self, x: float, y: float) -> QPointF:
        return QPointF(
            (x - self.centre[0]) * self.zoom + self.size[0] / 2,
            (y - self.centre[1]) * self.zoom + self.size[1] / 2,
        )

    def all_to_widget(self, xy: Array) -> Array:
        """``to_widget`` for (..., 2) positions."""
        return (xy - np.array(self.centre)) * self.zoom + np.array(self.size) / 2

    def to_picture(self, position: QPointF) -> Point:
        return (
            (position.x() - self.size[0] / 2) / self.zoom + self.centre[0],
            (position.y() - self.size[1] / 2) / self.zoom + self.centre[1],
        )

    def samples(self, axis: int) -> tuple[int, Array]:
        """Along x (0) or y (1): the first device pixel on the picture, and the pixel under each."""
        first, places = self.places(axis)
        return first, np.floor(places + 0.5).astype(np.intp)

    def places(self, axis: int) -> tuple[int, Array]:
        """``samples`` before they are rounded to a pixel."""
        middles = (np.arange(self.device_size[axis]) + 0.5) / self.ratio
        places = (middles - self.size[axis] / 2) / self.zoom + self.centre[axis]
        first, stop = np.searchsorted(places + 0.5, (0, self.shape[1 - axis]))
        return int(first), places[first:stop]

    def fitted(self) -> "Viewport":
        return replace(
            self, zoom=self.fitting_zoom, centre=((self.shape[1] - 1) / 2, (self.shape[0] - 1) / 2)
        )

    def zoomed(self, factor: float, anchor: QPointF | None = None) -> "Viewport":
        """Zoom, leaving the picture still under a widget position."""
        x, y = self.centre if anchor is None else self.to_picture(anchor)
        zoom = min(
            max(self.zoom * factor, min(self.fitting_zoom, 1.0) / 2), max(MOST_ZOOM, self.fitting_zoom)
        )
        shrink = self.zoom / zoom
        centre = (x + (self.centre[0] - x) * shrink, y + (self.centre[1] - y) * shrink)
        return replace(self, zoom=zoom, centre=centre)._within_reach()

    def panned(self, shift: QPointF) -> "Viewport":
        centre = (self.centre[0] - shift.x() / self.zoom, self.centre[1] - shift.y() / self.zoom)
        return replace(self, centre=centre)._within_reach()

    def framing(
        self, left: float, top: float, right: float, bottom: float, share: float = 1 / 3.5
    ) -> "Viewport":
        """A view that a box fills by that share; by default with enough round it to see what it meets."""
        filling = min(self.size[0] / (right - left), self.size[1] / (bottom - top))
        zoom = max(min(filling * share, 8.0), self.fitting_zoom)
        half, extent = np.array(self.size) / zoom / 2, np.array(self.shape[::-1])
        margin = np.minimum(half, extent / 2)  # so that the view runs off the picture no more than it must
        x, y = np.clip(np.array([left + right, top + bottom]) / 2, margin, extent - margin) - 0.5
        return replace(self, zoom=zoom, centre=(float(x), float(y)))

    def _within_reach(self) -> "Viewport":
        x, y = self.centre
        return replace(self, centre=(min(max(x, 0), self.shape[1] - 1), min(max(y, 0), self.shape[0] - 1)))
