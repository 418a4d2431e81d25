"""Masks drawn at the screen's own resolution, so that outlines are crisp and exact at any zoom.

The cost depends on the size of the view, and hardly on the number of elements.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtGui import QImage, QPainter, qRgba

from swarmcore.colours import to_rgb
from swarmcore.masks import FrameMasks
from swarmcore.records import Array
from swarmscope.canvas.territories import Territories
from swarmscope.canvas.viewport import Viewport

RIM = 128  # added to a pixel's ink number where it is on an outline
CASING_OPACITY = 120
_GHOST_FILL, _FIRST_INK, _GHOST_RIM = 4, 5, 127  # a higher number lies over a lower one
_STRIP = 120_000  # pixels that stay in the processor's cache, and that neither library spreads over threads
_BLENDABLE = QImage.Format.Format_ARGB32_Premultiplied


class Ink(NamedTuple):
    fill: str
    opacity: int  # of the fill, 0 to 255
    outline: str


def draw_masks(
    painter: QPainter,
    view: Viewport,
    masks: FrameMasks,
    inks: Sequence[Ink],
    cased: bool = False,
    ghost: FrameMasks | None = None,
    territories: Territories | None = None,
) -> None:
    """Draw each slot of ``masks`` in its ink. ``cased`` adds a dark line outside, which shows on any ground.

    A ghost and territories go into the same picture, since laying one over the footage is much of the cost.
    """
    (left, columns), (top, rows) = view.samples(0), view.samples(1)
    if not (len(columns) and len(rows) and (len(masks) or ghost or territories)):
        return
    numbers = {
        ink: _FIRST_INK + place % (_GHOST_RIM - _FIRST_INK) for place, ink in enumerate(dict.fromkeys(inks))
    }
    pixels, rim = _filled(masks, [numbers[ink] for ink in inks], view, columns, rows)
    pixels |= np.multiply(rim, RIM, out=rim)
    if ghost:
        inside, rim = _filled(ghost, [1] * len(ghost), view, columns, rows)
        rim *= _GHOST_RIM - _GHOST_FILL
        rim += _GHOST_FILL
        np.maximum(pixels, np.multiply(rim, inside, out=rim), out=pixels)
    if territories:
        np.maximum(pixels, _borders(territories.owners, territories.step, columns, rows), out=pixels)
    table, light = [0] * 256, qRgba(255, 255, 255, 170)
    table[1:_GHOST_FILL] = qRgba(0, 0, 0, 110), light, light
    table[_GHOST_FILL], table[_GHOST_RIM] = qRgba(255, 255, 255, 25), qRgba(255, 255, 255, 150)
    table[RIM] = qRgba(0, 0, 0, CASING_OPACITY * cased)  # the background's side of an outline
    for ink, number in numbers.items():
        table[number] = qRgba(*to_rgb(ink.fill), ink.opacity)
        table[number + RIM] = qRgba(*to_rgb(ink.outline), 255)
    _draw_indexed(painter, view, pixels, table, left, top)


def _filled(
    masks: FrameMasks, numbers: list[int], view: Viewport, columns: Array, rows: Array
) -> tuple[Array, Array]:
    """Each slot's number where it is, and 1 on both sides of every outline."""
    # The high byte tells apart neighbours of the same number.
    codes = np.array(numbers, np.int64) + (np.arange(len(masks)) % 256 << 8)
    coded = _sample_runs(masks, codes.astype(np.uint16), columns, rows)
    return coded.astype(np.uint8), _rim(coded, round(view.ratio))


def _borders(labels: Array, step: int, columns: Array, rows: Array) -> Array:
    """1 to 3 on the lines between the regions of a label image that has every ``step``-th row and column."""
    # A light line with a dark one beside it shows on any footage. Many rows show the same cells.
    cells, places = np.unique(rows // step, return_inverse=True)
    seen = cv2.transpose(cv2.transpose(labels[cells])[columns // step])  # rows are quicker to repeat
    across, down = _changes(seen)
    upright = across + across
    upright.ravel()[1:] |= across.ravel()[:-1]
    pixels, turns = upright[places], np.flatnonzero(np.diff(places))
    pixels[turns] |= down + down
    pixels[turns + 1] |= down
    return pixels


def _sample_runs(masks: FrameMasks, codes: Array, columns: Array, rows: Array) -> Array:
    """The code of the slot that covers each of the given rows and columns, or 0."""
    distinct, places = np.unique(rows, return_inverse=True)
    line_of_row = np.full(masks.shape[0], -1)
    line_of_row[distinct] = np.arange(len(distinct))
    sample_of_column = np.searchsorted(columns, np.arange(masks.shape[1] + 1))
    slot, row, column, length = masks.runs.compress(line_of_row[masks.runs[:, 1]] >= 0, axis=0).T
    first = sample_of_column[column]
    count = sample_of_column[column + length] - first
    starts = line_of_row[row] * len(columns) + first - (np.cumsum(count) - count)
    lines = np.zeros((len(distinct), len(columns)), np.uint16)
    lines.ravel()[np.repeat(starts, count) + np.arange(count.sum())] = np.repeat(codes[slot], count)
    return lines if len(distinct) == len(rows) else lines.take(places, axis=0)


def _changes(codes: Array) -> tuple[Array, Array]:
    """1 where the pixel to the right differs; and, for all but the last row, where the one below does."""
    across, flat = np.empty(codes.shape, bool), codes.ravel()
    np.not_equal(flat[1:], flat[:-1], out=across.ravel()[:-1])  # as one long row, which is thrice as quick
    across[:, -1] = False
    return across.view(np.uint8), (codes[1:] != codes[:-1]).view(np.uint8)


def _rim(coded: Array, width: int) -> Array:
    """1 within ``width`` pixels of a change of code, and 0 elsewhere."""
    across, down = _changes(coded)
    rim = across.copy()
    rim.ravel()[1:] |= across.ravel()[:-1]
    rim[1:] |= down
    rim[:-1] |= down
    return cv2.dilate(rim, np.ones((2 * width - 1,) * 2, np.uint8)) if width > 1 else rim


def _draw_indexed(
    painter: QPainter, view: Viewport, pixels: Array, table: list[int], left: int, top: int
) -> None:
    inks = np.array(table, np.uint32)
    palette = QImage(inks.data, len(inks), 1, QImage.Format.Format_ARGB32).convertToFormat(_BLENDABLE)
    lookup, rows = np.frombuffer(palette.constBits(), np.int32), max(_STRIP // pixels.shape[1], 1)
    for first in range(0, len(pixels), rows):
        colours = cv2.LUT(pixels[first : first + rows], lookup)  # thrice as quick as Qt's way
        strip = QImage(colours.data, colours.shape[1], colours.shape[0], _BLENDABLE)
        strip.setDevicePixelRatio(view.ratio)
        painter.drawImage(QPointF(left, top + first) / view.ratio, strip)
