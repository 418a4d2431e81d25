"""The shortcut sheet, where keys are also changed."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHeaderView,
    QKeySequenceEdit,
    QLineEdit,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from swarmscope.actions import Actions
from swarmscope.common.widgets import plain_label, plain_tooltip, row

ID = Qt.ItemDataRole.UserRole
INSTRUCTION = "To change a key, choose a command, click the box below and press the new key."
GESTURES = (
    ("Zoom", "Scroll, or pinch"),
    ("Pan", "Drag with the middle button, or with the play key held"),
    ("Add to the selection", "Shift-click"),
    ("Erase while painting", "Right-drag, or Alt"),
    ("Finish a polygon, or confirm", "Enter"),
    ("Cancel, or select nothing", "Esc"),
)


class ShortcutsDialog(QDialog):
    def __init__(self, actions: Actions, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Keyboard shortcuts")
        self._actions = actions
        self.items: dict[str, QTreeWidgetItem] = {}
        self._sections: dict[str, tuple[QTreeWidgetItem, list[QTreeWidgetItem]]] = {}
        self.search = QLineEdit(placeholderText="Search for a command or a key", clearButtonEnabled=True)
        self.search.textChanged.connect(self._filter)
        self.tree = QTreeWidget(columnCount=2)
        self.tree.setHeaderHidden(True)
        self.tree.setUniformRowHeights(True)
        self.tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)
        self.tree.currentItemChanged.connect(self._show_current)
        self.note = plain_label(INSTRUCTION, "muted", wrap=True)
        self.editor = QKeySequenceEdit(maximumSequenceLength=1)
        self.editor.editingFinished.connect(self._take_keys)
        self.remove = QPushButton("No key", autoDefault=False)
        self.reset = QPushButton("Reset all", autoDefault=False)
        self.remove.clicked.connect(lambda: self._assign(QKeySequence()))
        self.reset.clicked.connect(self._reset)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)

        column = QVBoxLayout(self)
        for part in (self.search, self.tree, self.note):
            column.addWidget(part)
        column.addLayout(row(self.editor, self.remove, self.reset, buttons))
        self._fill()
        self._show_keys()
        self.resize(680, 600)

    def _add_row(self, section: str, *texts: str) -> QTreeWidgetItem:
        if section not in self._sections:
            heading = QTreeWidgetItem(self.tree, [section])
            font = heading.font(0)
            font.setBold(True)
            heading.setFont(0, font)
            self._sections[section] = (heading, [])
        heading, items = self._sections[section]
        items.append(QTreeWidgetItem(heading, texts))
        return items[-1]

    def _fill(self) -> None:
        for gesture in GESTURES:
            self._add_row("On the picture", *gesture)
        for command in sorted(self._actions, key=lambda command: command.menu != "Tools"):
            item = self.items[command.id] = self._add_row(command.menu.replace("/", ": "), command.title)
            item.setData(0, ID, command.id)
            item.setToolTip(0, plain_tooltip(command.tip))
        self.tree.expandAll()

    @property
    def _current(self) -> str | None:
        item = self.tree.currentItem()
        return None if item is None else item.data(0, ID)

    def _show_keys(self) -> None:
        for id, item in self.items.items():
            item.setText(1, self._actions.keys(id))
        self._show_current()

    def _show_current(self) -> None:
        id = self._current
        self.editor.setKeySequence(self._actions[id].shortcut() if id else QKeySequence())
        self.editor.setEnabled(id is not None)
        self.remove.setEnabled(id is not None)

    def _take_keys(self) -> None:
        if not self.editor.keySequence().isEmpty():
            self._assign(self.editor.keySequence())

    def _assign(self, keys: QKeySequence) -> None:
        if (id := self._current) is not None and keys != self._actions[id].shortcut():
            holder = self._actions.holder(keys)
            self._actions.remap(id, keys)
            self.note.setText(
                f"That key was taken from “{holder.title}”, which now has none." if holder else INSTRUCTION
            )
            self._show_keys()

    def _reset(self) -> None:
        self._actions.reset_keys()
        self.note.setText(INSTRUCTION)
        self._show_keys()

    def _filter(self, text: str) -> None:
        for heading, items in self._sections.values():
            for item in items:
                words = f"{heading.text(0)} {item.text(0)} {item.text(1)}"
                item.setHidden(text.casefold() not in words.casefold())
            heading.setHidden(all(item.isHidden() for item in items))
