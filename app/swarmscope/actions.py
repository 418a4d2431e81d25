"""Every command of the window, by id. The menus, the shortcut sheet and key remapping all read this."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from swarmscope.common import theme
from swarmscope.common.widgets import plain_tooltip
from swarmscope.preferences import preferences, preferred_text
from swarmscope.session import Session

MENUS = ("File", "Edit", "View", "Find", "Correct", "Explore", "Help")
# The menu that holds each subject's submenu.
SUBJECTS = {
    "Study": "File", "Tools": "Edit", "Arenas": "Find", "Teach": "Find", "Masks": "Correct",
    "Tracks": "Correct", "Review": "Correct", "Groups": "Explore", "Neighbours": "Explore",
    "Model": "Explore",
}  # fmt: skip

Needs = Literal["nothing", "project", "results"] | Callable[[], object]


@dataclass(frozen=True)
class Command:
    id: str
    title: str
    action: QAction
    menu: str
    default_keys: QKeySequence
    tip: str
    needs: Needs
    selecting: int


class Actions(QObject):
    """The registry. An action is enabled only while it has what it needs."""

    refreshed = Signal()

    def __init__(self, window: QMainWindow, session: Session) -> None:
        super().__init__(window)
        self._window, self._session = window, session
        self._commands: dict[str, Command] = {}
        self._menus: dict[str, QMenu] = {}
        for name in MENUS:
            self._menus[name] = QMenu(name, window, toolTipsVisible=True)
            window.menuBar().addMenu(self._menus[name]).setVisible(False)
        for signal in (
            session.project_opened,
            session.changed,
            session.selection_changed,
            session.span_changed,
            session.job_changed,
        ):
            signal.connect(self.refresh)

    def __getitem__(self, id: str) -> QAction:
        return self._commands[id].action

    def __contains__(self, id: str) -> bool:
        return id in self._commands

    def __iter__(self) -> Iterator[Command]:
        return iter(self._commands.values())

    def add(
        self,
        id: str,
        text: str,
        handler: Callable[..., object],
        shortcut: str | None = None,
        icon: str | None = None,
        menu: str = "Tracks",
        *,
        needs: Needs = "project",
        selecting: int = 0,
        checked: bool | None = None,
        tip: str = "",
    ) -> QAction:
        """Register a command. ``menu`` may be a path such as "View/Theme"; ``icon`` is for ``theme.icon``.

        With ``checked`` the action is a switch, and its handler gets the new state. ``selecting`` is how
        many elements to ask for when its key is pressed in vain.
        """
        action = QAction(text, self)
        if icon:
            action.setIcon(theme.icon(icon))
            action.setIconVisibleInMenu(checked is None)
        if checked is None:
            action.triggered.connect(lambda: handler())
        else:
            action.setCheckable(True)
            action.setChecked(checked)
            action.triggered.connect(lambda: handler(action.isChecked()))
        title = text.replace("&&", "&").removesuffix("…")
        command = self._commands[id] = Command(
            id, title, action, menu, QKeySequence(shortcut or ""), tip, needs, selecting
        )
        keys = QKeySequence(preferred_text(f"keys/{id}", shortcut or ""))
        self._set_keys(command, QKeySequence() if self.holder(keys) else keys)
        action.setEnabled(self._has(needs))
        self.menu(menu).addAction(action)
        self._window.addAction(action)
        return action

    def menu(self, path: str) -> QMenu:
        """The menu at a path that begins with one of ``MENUS`` or ``SUBJECTS``, made on demand."""
        if path not in self._menus:
            parent, _, name = path.rpartition("/")
            self._menus[path] = QMenu(name, self._window, toolTipsVisible=True)
            self.menu(parent or SUBJECTS[name]).addMenu(self._menus[path])
        self._menus[path].menuAction().setVisible(True)
        return self._menus[path]

    def keys(self, id: str) -> str:
        """An action's shortcut as this system writes it."""
        return self[id].shortcut().toString(QKeySequence.SequenceFormat.NativeText)

    def holder(self, keys: QKeySequence) -> Command | None:
        """The command that these keys run."""
        return None if keys.isEmpty() else next((c for c in self if c.action.shortcut() == keys), None)

    def explain_refusal(self, keys: QKeySequence) -> None:
        """If these keys belong to a command that is disabled, say what it lacks."""
        command = self.holder(keys)
        if command is None or command.action.isEnabled() or self._session.project is None:
            return
        if self._session.results is None and (command.needs == "results" or command.selecting):
            step = "wait for the analysis" if self._session.updater.analysing else "press Analyse"
        elif command.selecting == 1:
            step = "select one element"
        elif command.selecting:
            step = "select one element and Shift-click another"
        else:
            return
        self._session.message.emit(f"{command.title}: first {step}.")

    def remap(self, id: str, keys: QKeySequence) -> None:
        """Give a command other keys, taking them from any command that has them, and remember that."""
        if (holder := self.holder(keys)) and holder.id != id:
            self.remap(holder.id, QKeySequence())
        self._set_keys(self._commands[id], keys)
        preferences().setValue(f"keys/{id}", keys.toString())

    def reset_keys(self) -> None:
        preferences().remove("keys")
        for command in self:
            self._set_keys(command, command.default_keys)

    def refresh(self) -> None:
        for command in self:
            command.action.setEnabled(self._has(command.needs))
        self.refreshed.emit()

    def _has(self, needs: Needs) -> bool:
        if needs == "nothing":
            return True
        if self._session.project is None:
            return False
        return bool(needs()) if callable(needs) else needs == "project" or self._session.results is not None

    def _set_keys(self, command: Command, keys: QKeySequence) -> None:
        # A MacBook's delete key is Backspace; Del takes fn as well. Select already takes it alone.
        spare = keys.toString().replace("+Del", "+Backspace") if sys.platform == "darwin" else ""
        command.action.setShortcuts([keys, QKeySequence(spare)] if spare.endswith("+Backspace") else [keys])
        heading = command.title + ("" if keys.isEmpty() else f"  ({self.keys(command.id)})")
        command.action.setToolTip(plain_tooltip(f"{heading}\n{command.tip}".strip()))
