"""Divisions: their lines on the timeline, and the commands that mark and remove one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QLineF, QPointF
from PySide6.QtGui import QColor, QPainter, QPen

from swarmscope.actions import Actions
from swarmscope.canvas.marks import faded
from swarmscope.common import theme
from swarmscope.correct.timeline.axes import RULER, Axes
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.project import Project

_MOST_LINES = 1000
_FEW_LINES = 24  # more are drawn faintly, or they would bury the tracks


def draw_divisions(painter: QPainter, axes: Axes, session: Session) -> None:
    """A line from the end of each parent to the start of each daughter; bold for the selected family."""
    results = session.results
    if axes.lanes is None or results is None or not results.parents:
        return
    pairs = np.array(list(results.parents.items()))
    rows = np.column_stack([axes.rows_of(side) for side in pairs.T])
    pairs, rows = pairs[(rows >= 0).all(axis=1)], rows[(rows >= 0).all(axis=1)]
    x, y = axes.x(axes.lanes.lives[axes.rows[rows[:, 0]], 0]), axes.y(rows + 0.5)
    chosen = np.isin(pairs[:, 1], pairs[np.isin(pairs, session.selection).any(axis=1), 1])
    seen = np.flatnonzero((y.max(axis=1) > RULER) & (y.min(axis=1) < RULER + axes.height))
    ink = theme.colours().text
    usual = faded(ink, 200 if len(seen) <= _FEW_LINES and not chosen.any() else 70)
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for lines, pen in ((seen[~chosen[seen]], QPen(usual, 1)), (seen[chosen[seen]], QPen(QColor(ink), 2))):
        painter.setPen(pen)
        painter.setBrush(pen.color())
        for line in lines[:_MOST_LINES].tolist():
            across, (child, parent) = float(x[line]), y[line].tolist()
            painter.drawLines(
                [QLineF(across, parent, across, child), QLineF(across, child, across + 5, child)]
            )
            painter.drawEllipse(QPointF(across, parent), 2, 2)
    painter.restore()


def add_lineage_actions(session: Session, actions: Actions) -> None:
    def mark(project: Project) -> None:
        present = project.masks(session.frame).ids
        children = [element for element in session.selection if element in present]
        absent = [element for element in session.selection if element not in present]
        if len(children) < 2 or len(absent) > 1:
            session.message.emit("Go to the first frame after the division, and select both daughters.")
            return
        slots = np.flatnonzero(np.isin(present, children))
        parent = project.mark_division(session.frame, children, absent[0] if absent else None)
        session.select(*project.masks(session.frame).ids[slots].tolist())
        daughters = " and ".join(map(str, session.selection))
        session.message.emit(f"{session.name(parent)} divides into {daughters}.")

    def remove(project: Project) -> None:
        project.remove_division(session.selection[0], session.frame)
        session.message.emit("The division is removed. If two of the tracks are one element, join them.")

    def related() -> bool:
        parents: Mapping[int, int] = session.results.parents if session.results and session.selection else {}
        return any(element in parents or element in parents.values() for element in session.selection[:1])

    actions.add(
        "tracks.divide", "Mark a division", lambda: session.edit(mark), "Shift+D", "call-split",
        needs=lambda: session.has_selected(2), selecting=2,
        tip="Select both daughters in the first frame after the division.",
    ).setIconText("Division")  # fmt: skip
    actions.add(
        "tracks.undivide", "Remove the division", lambda: session.edit(remove), needs=related,
        tip="Select the parent or a daughter. The tracks keep their identities.",
    )  # fmt: skip
