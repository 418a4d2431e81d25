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
from swarmscope.canvas.viewport import Viewport

RIM = 128  # added to a pixel's ink number where it is on an outline
CASING_OPACITY = 120


class Ink(NamedTuple):
    fill: str
    opacity: int  # of the fill, 0 to 255
    outline: str
    outline_opacity: int = 255


def draw_masks(
    painter: QPainter, view: Viewport, masks: FrameMasks, inks: Sequence[Ink], cased: bool = False
) -> None:
    """Draw each slot of ``masks`` in its ink. ``cased`` adds a dark line outside, so blue shows on sky."""
    (left, columns), (top, rows) = view.samples(0), view.samples(1)
    if not (len(masks) and len(columns) and len(rows)):
        return
    numbers = {ink: place % (RIM - 1) + 1 for place, ink in enumerate(dict.fromkeys(inks))}
    # The low byte is the ink. The high byte tells apart neighbours of the same ink.
    codes = np.array([numbers[ink] for ink in inks]) + (np.arange(len(masks)) % 256 << 8)
    coded = _sample_runs(masks, codes.astype(np.uint16), columns, rows)
    pixels = coded.astype(np.uint8)
    cv2.bitwise_or(pixels, _rim(coded, round(view.ratio), RIM), pixels)
    table = [0] * 256
    table[RIM] = qRgba(0, 0, 0, CASING_OPACITY * cased)  # the background's side of an outline
    for ink, number in numbers.items():
        table[number] = qRgba(*to_rgb(ink.fill), ink.opacity)
        table[number + RIM] = qRgba(*to_rgb(ink.outline), ink.outline_opacity)
    _draw_indexed(painter, view, pixels, table, left, top)


def draw_borders(painter: QPainter, view: Viewport, labels: Array, step: int) -> None:
    """Draw the lines between the regions of a label image that has every ``step``-th row and column."""
    (left, columns), (top, rows) = view.samples(0), view.samples(1)
    if not (len(columns) and len(rows)):
        return
    # A light line with a dark one beside it shows on any footage. Many rows show the same cells.
    cells, places = np.unique(rows // step, return_inverse=True)
    seen = labels[cells].take(columns // step, axis=1)
    across, down = (seen[:, 1:] != seen[:, :-1]).view(np.uint8), (seen[1:] != seen[:-1]).view(np.uint8)
    upright = np.zeros(seen.shape, np.uint8)
    upright[:, 1:] = across
    upright[:, :-1] |= across + across
    pixels, turns = upright[places], np.flatnonzero(np.diff(places))
    pixels[turns] |= down + down
    pixels[turns + 1] |= down
    light = qRgba(255, 255, 255, 170)
    _draw_indexed(painter, view, pixels, [0, qRgba(0, 0, 0, 110), light, light], left, top)


def _sample_runs(masks: FrameMasks, codes: Array, columns: Array, rows: Array) -> Array:
    """The code of the slot that covers each of the given rows and columns, or 0."""
    distinct, places = np.unique(rows, return_inverse=True)
    line_of_row = np.full(masks.shape[0], -1)
    line_of_row[distinct] = np.arange(len(distinct))
    sample_of_column = np.searchsorted(columns, np.arange(masks.shape[1] + 1))
    slot, row, column, length = masks.runs[line_of_row[masks.runs[:, 1]] >= 0].T
    first = sample_of_column[column]
    count = sample_of_column[column + length] - first
    starts = line_of_row[row] * len(columns) + first - (np.cumsum(count) - count)
    lines = np.zeros((len(distinct), len(columns)), np.uint16)
    lines.ravel()[np.repeat(starts, count) + np.arange(count.sum())] = np.repeat(codes[slot], count)
    return lines if len(distinct) == len(rows) else lines.take(places, axis=0)


def _rim(coded: Array, width: int, value: int) -> Array:
    """``value`` within ``width`` pixels of a change of code, and 0 elsewhere."""
    across, down = coded[:, 1:] != coded[:, :-1], coded[1:] != coded[:-1]
    rim = np.zeros(coded.shape, bool)
    rim[:, 1:] = across
    rim[:, :-1] |= across
    rim[1:] |= down
    rim[:-1] |= down
    lines = rim.view(np.uint8)
    lines *= value
    return cv2.dilate(lines, np.ones((2 * width - 1,) * 2, np.uint8)) if width > 1 else lines


def _draw_indexed(
    painter: QPainter, view: Viewport, pixels: Array, table: list[int], left: int, top: int
) -> None:
    image = QImage(
        pixels.data, pixels.shape[1], pixels.shape[0], pixels.strides[0], QImage.Format.Format_Indexed8
    )
    image.setColorTable(table)
    image = image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(view.ratio)
    painter.drawImage(QPointF(left, top) / view.ratio, image)
