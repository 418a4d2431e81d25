"""Over the neighbour edges: who predicts whom, and the selected element's forecast."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPolygonF

from swarmcore.core import Array
from swarmscope.canvas import marks
from swarmscope.explore.prediction.watch import Outlook, PredictionWatch

if TYPE_CHECKING:
    from swarmcore.dynamics import LeaderLinks
    from swarmscope.canvas.overlays import Overlays

LINKED, ALONE = "#7CFF6B", "#FFC247"
_SHORTEST_MARKED = 28  # logical pixels of edge that a mark needs
_MOST_MARKS = 300
_KEY_LIFT = 60  # logical pixels, to clear a notice at the foot of the canvas

Key = tuple[str, str]  # colour, words


def draw_prediction(painter: QPainter, overlays: Overlays) -> None:
    if not overlays.layers["edges"]:
        return
    if (outlook := PredictionWatch.of(overlays.session).get()) is not None:
        keys = _draw_links(painter, overlays, outlook.links) + _draw_forecast(painter, overlays, outlook)
        _draw_key(painter, overlays.view.size[1], keys)


def _draw_links(painter: QPainter, overlays: Overlays, links: LeaderLinks) -> list[Key]:
    scene, view = overlays.scene, overlays.view
    if scene.frame not in links.span or not len(scene.edges.ids):
        return []
    shown = links.among(scene.edges.ids[scene.edges.weights > 0])
    if not len(shown):
        return [("", "No neighbour here predicts another beyond chance")]
    pairs = np.column_stack([links.leaders[shown], links.followers[shown]])
    ends = view.all_to_widget(scene.centres(pairs)) @ np.array([1, 1j])
    middles, along = ends.mean(axis=1), ends[:, 1] - ends[:, 0]
    seen = (
        (middles.real >= 0)
        & (middles.imag >= 0)
        & (middles.real < view.size[0])
        & (middles.imag < view.size[1])
    )
    painter.setBrush(QColor(LINKED))
    for link in np.flatnonzero(seen & (np.abs(along) >= _SHORTEST_MARKED))[:_MOST_MARKS].tolist():
        delay, middle = int(links.delays[shown[link]]), middles[link]
        shape = np.array([8, -6 + 6j, -6 - 6j] if delay else [7, 4j, -7, -4j])
        corners = middle + shape * along[link] / abs(along[link])
        painter.setPen(marks.pen(marks.SHADOW))
        painter.drawPolygon(QPolygonF([QPointF(corner.real, corner.imag) for corner in corners.tolist()]))
        if delay:
            marks.draw_tag(painter, view, middle.real, middle.imag - 6, str(delay))
    delays = links.delays[shown]
    kinds = (delays.any(), "▶ Leads, by so many frames"), (not delays.all(), "◆ Move together")
    return [(LINKED, text) for present, text in kinds if present]


def _draw_forecast(painter: QPainter, overlays: Overlays, outlook: Outlook) -> list[Key]:
    element = overlays.session.element or 0
    now, before = outlook.forecasts.get(element), outlook.before.get(element)
    if now is None or now.frame != overlays.scene.frame:
        return []
    paths: list[tuple[Array, str, str]] = [
        (now.actual[np.isfinite(now.actual[:, 0])], marks.WHITE, f"● Its next {len(now.actual) - 1} frames"),
        (now.alone, ALONE, "● Predicted alone"),
        (now.with_neighbours, marks.PREVIEW, "● Predicted with neighbours"),
    ]
    if before is not None and math.dist(before.with_neighbours[-1], now.with_neighbours[-1]) > 0.01:
        paths.insert(2, (before.with_neighbours, marks.EDITED, "● Predicted before the edit"))
    for path, colour, _ in paths:
        points = [(x, y) for x, y in path.tolist()]
        marks.draw_outlined(painter, marks.path_through(overlays.view, points), colour, 2)
        marks.draw_dots(painter, overlays.view, points[-1:], colour)
    return [(colour, text) for _, colour, text in paths]


def _draw_key(painter: QPainter, height: int, keys: list[Key]) -> None:
    """In the lower left corner, since the groups have the upper."""
    if not keys:
        return
    metrics = painter.fontMetrics()
    line, wide = metrics.height() + 2, max(metrics.horizontalAdvance(text) for _, text in keys)
    top = height - _KEY_LIFT - line * len(keys)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(0, 0, 0, 170))
    painter.drawRoundedRect(QRectF(8, top - 4, wide + 16, line * len(keys) + 8), 5, 5)
    for place, (colour, text) in enumerate(keys):
        painter.setPen(QColor(colour or marks.WHITE))
        painter.drawText(QRectF(16, top + place * line, wide + 4, line), Qt.AlignmentFlag.AlignVCenter, text)
