"""The edits that a rerun could not keep."""

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from swarmscope.plaintext import plain_label, plain_tooltip
from swarmscope.session import Session

EXPLANATION = (
    "The new analysis has nothing for these edits to act on. They stay in the history, and apply again if a "
    "later analysis allows. Click one to go to its frame."
)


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
