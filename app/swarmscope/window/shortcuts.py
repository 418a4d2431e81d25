"""The list of all commands: to search, to run, and to change their keys."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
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
INSTRUCTION = "Enter runs the chosen command. To change its key, click the box below and press the new key."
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
        self.setWindowTitle("Commands and keys")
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
        self.tree.itemDoubleClicked.connect(self._run)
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

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """The search box passes these on, so the hand can stay there."""
        step = {Qt.Key.Key_Down: 1, Qt.Key.Key_Up: -1}.get(Qt.Key(event.key()))
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._run()
        elif step and (shown := [item for item in self.items.values() if not item.isHidden()]):
            shown.sort(key=lambda item: self.tree.visualItemRect(item).top())
            now = self.tree.currentItem()
            self.tree.setCurrentItem(shown[(shown.index(now) + step) % len(shown) if now in shown else 0])
        else:
            super().keyPressEvent(event)

    def _run(self) -> None:
        if (id := self._current) is None:
            return
        if self._actions[id].isEnabled():
            self.accept()
            self._actions[id].trigger()
        else:
            self.note.setText("That cannot be done yet. It may need an analysis, or a selection.")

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
            if not command.action.isEnabled():
                item.setForeground(0, self.palette().placeholderText())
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
                words = f"{heading.text(0)} {item.text(0)} {item.text(1)}".casefold()
                item.setHidden(not all(word in words for word in text.casefold().split()))
            heading.setHidden(all(item.isHidden() for item in items))
        found = [id for id, item in self.items.items() if text and not item.isHidden()]
        found.sort(key=lambda id: (not self._actions[id].isEnabled(), not self._begins(id, text)))
        self.tree.setCurrentItem(self.items[found[0]] if found else None)  # type: ignore[arg-type]

    def _begins(self, id: str, text: str) -> bool:
        return self.items[id].text(0).casefold().startswith(text.casefold())
