"""Masks drawn at the screen's own resolution, so that outlines are crisp and exact at any zoom."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPoint
from PySide6.QtGui import QImage, QPainter, qRgba

from swarmcore.core import Array, FrameMasks, to_rgb
from swarmscope.canvas.scene import Territories
from swarmscope.canvas.viewport import Viewport
from swarmscope.common.widgets import pixels_of

RIM = 128  # added to a pixel's ink number where it is on an outline
CASING_OPACITY = 120
_GHOST_FILL, _FIRST_INK, _GHOST_RIM = 4, 5, 127  # a higher number lies over a lower one
BLENDABLE = QImage.Format.Format_ARGB32_Premultiplied
# By a pixel's number, what it becomes on an outline. Number 0 is the background's side of one.
_RIMS = np.arange(256, dtype=np.uint8) | RIM
_GHOST_RIMS = np.array([0, *[_GHOST_RIM] * 255], np.uint8)


class Ink(NamedTuple):
    fill: str
    opacity: int  # of the fill, 0 to 255
    outline: str


class _Grid(NamedTuple):
    """Where the picture begins on the screen, and from there, where each of its rows and columns does."""

    left: int
    top: int
    tops: Array
    lefts: Array


def draw_masks(
    painter: QPainter, view: Viewport, masks: FrameMasks, inks: Sequence[Ink], cased: bool = False
) -> None:
    """``lay_masks`` for a painter."""
    sheet = QImage(*view.device_size, BLENDABLE)
    sheet.setDevicePixelRatio(view.ratio)
    sheet.fill(0)
    lay_masks(sheet, view, masks, inks, cased)
    painter.drawImage(QPoint(), sheet)


def lay_masks(
    image: QImage,
    view: Viewport,
    masks: FrameMasks,
    inks: Sequence[Ink],
    cased: bool,
    ghost: FrameMasks | None = None,
    territories: Territories | None = None,
) -> None:
    """Draw each slot of ``masks`` in its ink, on an image of the view's ``device_size``.

    ``cased`` adds a dark line outside, which shows on any ground.
    """
    left, top, tops, lefts = _grid(view, masks.shape)
    if not (lefts[-1] and tops[-1] and (len(masks) or ghost or territories)):
        return
    from swarmscope.canvas import kernels

    def stamp(layer: FrameMasks, numbers: Array | int, rims: Array) -> None:
        # The high byte tells apart neighbours of the same number.
        codes = (numbers + (np.arange(len(layer)) % 256 << 8)).astype(np.uint16)
        runs = np.array(layer.runs, np.int32, order="C")  # always of one type, so it is compiled only once
        kernels.stamp_masks(pixels, runs, codes, tops, lefts, rims, max(round(view.ratio) - 1, 0))

    numbers = {
        ink: _FIRST_INK + place % (_GHOST_RIM - _FIRST_INK) for place, ink in enumerate(dict.fromkeys(inks))
    }
    pixels = np.zeros((tops[-1], -(-lefts[-1] // 8) * 8), np.uint8)
    if territories:
        cells = _grid(view, territories.owners.shape, territories.step)
        kernels.stamp_borders(pixels, territories.owners, cells.tops, cells.lefts)
    if ghost:
        stamp(ghost, _GHOST_FILL, _GHOST_RIMS)
    stamp(masks, np.array([numbers[ink] for ink in inks], int), _RIMS)
    kernels.blend(pixels_of(image), pixels, _colour_table(numbers, cased), left, top)


@lru_cache(maxsize=4)
def _grid(view: Viewport, shape: tuple[int, ...], step: int = 1) -> _Grid:
    (left, columns), (top, rows) = view.samples(0), view.samples(1)
    down, across = (step * np.arange(side + 1) for side in shape)
    return _Grid(left, top, rows.searchsorted(down), columns.searchsorted(across))


def _colour_table(numbers: dict[Ink, int], cased: bool) -> Array:
    table, light = np.zeros(256, np.uint32), qRgba(255, 255, 255, 170)
    table[1:_GHOST_FILL] = qRgba(0, 0, 0, 110), light, light  # a dark line beside a light one shows anywhere
    table[_GHOST_FILL], table[_GHOST_RIM] = qRgba(255, 255, 255, 25), qRgba(255, 255, 255, 150)
    table[RIM] = qRgba(0, 0, 0, CASING_OPACITY * cased)
    for ink, number in numbers.items():
        table[number] = qRgba(*to_rgb(ink.fill), ink.opacity)
        table[number + RIM] = qRgba(*to_rgb(ink.outline), 255)
    premultiplied = QImage(table.data, len(table), 1, QImage.Format.Format_ARGB32).convertToFormat(BLENDABLE)
    return pixels_of(premultiplied)[0].copy()
