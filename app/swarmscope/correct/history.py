"""The history of edits, and those that a rerun could not keep."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from swarmcore.runtime import Control
from swarmscope.common import words
from swarmscope.common.computed import EVERYTHING, Computed
from swarmscope.common.panel import Panel
from swarmscope.common.table import Column, Table
from swarmscope.common.widgets import plain_label, plain_tooltip
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.project import Entry, Project

_MOST_NAMES = 4
EXPLANATION = (
    "The new analysis has nothing for these edits to act on. They stay in the history, and apply again if a "
    "later analysis allows. Click one to go to its frame."
)


def _read_history(project: Project, _control: Control) -> list[Entry]:
    return list(project.history)


class HistoryPanel(Panel):
    """The latest edit is at the top. Clicking one goes to where it was made."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._history = Computed(
            session, self, "Listing edits", _read_history, kinds=EVERYTHING, from_project=True
        )
        self._entries: list[Entry] = []
        self.only_lapsed = QCheckBox()
        self.table = Table(sortable=False)
        self.table.on_visit(self._visit)
        self.outer.setContentsMargins(0, 0, 0, 0)
        self.body.addWidget(self.only_lapsed)
        self.body.addWidget(self.table, 1)
        self.follow(self._history.changed, self.only_lapsed.toggled)

    def refresh(self) -> str:
        self._entries = self._history.get() or []
        if not self._entries:
            return "Every edit that you make is listed here, and can be undone even after closing."
        lapsed = [place for place, entry in enumerate(self._entries) if entry.problem]
        self.only_lapsed.setVisible(bool(lapsed))
        self.only_lapsed.setText(f"Show only edits that no longer apply ({len(lapsed)})")
        places = (lapsed if lapsed and self.only_lapsed.isChecked() else range(len(self._entries)))[::-1]
        entries = [self._entries[place] for place in places]
        self.table.fill(
            places,
            [
                Column("Edit", [entry.label for entry in entries], stretch=True),
                Column(
                    "Frames",
                    [words.frame_span(e.frames.start, e.frames.stop) if e.frames else "" for e in entries],
                ),
                Column("Elements", [self._names(entry) for entry in entries]),
                Column("State", [self._state(entry) for entry in entries], stretch=True),
            ],
            ["muted" if not entry.done else "warning" if entry.problem else "" for entry in entries],
        )
        return ""

    def _names(self, entry: Entry) -> str:
        names = ", ".join(map(self.session.name, entry.elements[:_MOST_NAMES]))
        return names + "…" * (len(entry.elements) > _MOST_NAMES)

    @staticmethod
    def _state(entry: Entry) -> str:
        if not entry.done:
            return "Undone"
        return f"No longer applies. {entry.problem}" if entry.problem else "In effect"

    def _visit(self, place: int) -> None:
        entry = self._entries[place]
        if entry.frames or entry.elements:
            self.session.go_to(entry.frames.start if entry.frames else self.session.frame, entry.elements)


class LapsedEditsDialog(QDialog):
    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Edits that no longer apply")
        self._session = session
        self._entries = session.project.lapsed_edits if session.project else []
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setAlternatingRowColors(True)
        self.table.setHeaderLabels(["Edit", "Frame", "Why"])
        for entry in self._entries:
            frame = str(entry.frames.start) if entry.frames else ""
            QTreeWidgetItem(self.table, [entry.label, frame, entry.problem]).setToolTip(
                2, plain_tooltip(entry.problem)
            )
        for column in (0, 1):
            self.table.resizeColumnToContents(column)
        self.table.itemClicked.connect(self._visit)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        session.project_opened.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label(EXPLANATION, wrap=True))
        layout.addWidget(self.table)
        layout.addWidget(buttons)
        self.resize(680, 320)

    def _visit(self, item: QTreeWidgetItem) -> None:
        if frames := self._entries[self.table.indexOfTopLevelItem(item)].frames:
            self._session.set_frame(frames.start)
