"""The tables of zones and arenas, and any other table split by arena."""

from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QVBoxLayout, QWidget

from swarmscope.common.computed import Computed
from swarmscope.common.files import save_csv
from swarmscope.common.table import Column, Table
from swarmscope.common.widgets import button, choice_box, named, plain_label, row
from swarmscope.session import Session

TABLES = {
    "Visits to zones": "zones",
    "Arenas": "arenas",
    "Elements": "elements",
    "Each element in each frame": "frames",
    "Mean squared displacement": "msd",
    "Motion groups": "groups",
    "Ethogram": "ethogram",
    "Bouts": "bouts",
    "Transitions": "transitions",
    "The swarm in each frame": "collective",
    "Neighbour density": "density",
    "Velocity correlation": "correlation",
    "Unusual movers": "unusual",
}
MOST_SHOWN_ROWS = 20_000


class TablesDialog(QDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self._session = session
        self.setWindowTitle("Tables by arena and zone")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.choice, self.table = named(choice_box(TABLES), "Table"), Table()
        self.choice.setCurrentIndex(0 if session.project and session.project.zones else 1)
        self.notice = plain_label(role="muted")
        self.save = button("Save as CSV…", self._save)
        self._made = Computed(session, self, "Measuring", _measure, from_project=True)
        column = QVBoxLayout(self)
        column.addLayout(row(self.choice, self.notice, None, self.save))
        column.addWidget(self.table, 1)
        self.resize(900, 520)
        self.choice.currentIndexChanged.connect(self._refresh)
        self._made.changed.connect(self._refresh)
        session.project_opened.connect(self.reject)
        self._refresh()

    def _refresh(self) -> None:
        made = self._made.get(self.choice.currentData())
        ready = made is not None and self._made.current and not self._made.problem
        header, rows = (made.header, made.rows) if made is not None and ready else ([], [])
        shown = rows[:MOST_SHOWN_ROWS]
        columns = [
            Column(title, _values([cells[k] for cells in shown]), widest=220)
            for k, title in enumerate(header)
        ]
        self.table.fill(range(len(shown)), columns)
        partial = f"The first {len(shown):,} of {len(rows):,} rows." * (len(shown) < len(rows))
        self.notice.setText(partial if ready else self._made.problem or "Measuring…")
        self.save.setEnabled(ready)

    def _save(self) -> None:
        name = self.choice.currentData()
        if (made := self._made.get(name)) is not None:
            save_csv(self._session, self, name, made)


def _measure(project: Any, name: str, control: Any) -> Any:
    return project.measure(name, by_arena=bool(project.arenas) or name != "zones", control=control)


def _values(cells: list[Any]) -> Any:
    """Numbers as an array, so that they sort as numbers."""
    if any(isinstance(cell, str) and cell for cell in cells):
        return cells
    return np.array([np.nan if cell == "" else cell for cell in cells])
