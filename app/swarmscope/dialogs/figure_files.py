"""Asking where figures, their numbers and the overlay video go."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from swarmscope.places import home_folder
from swarmscope.preferences import preferences, preferred_text
from swarmscope.session import Session

_FOLDER_KEY = "figures/folder"


def starting_folder(session: Session) -> Path:
    """Where the last figure went, or else beside the project or its footage."""
    last = preferred_text(_FOLDER_KEY)
    return Path(last) if last and Path(last).is_dir() else home_folder(session.project)


def ask_for_file(
    parent: QWidget, session: Session, title: str, name: str, types: dict[str, tuple[str, ...]]
) -> Path | None:
    """A path with one of the suffixes in ``types``. If it exists, the user has agreed to replace it."""
    filters = {
        f"{words} ({' '.join('*' + s for s in suffixes)})": suffixes for words, suffixes in types.items()
    }
    offered = next(
        (text for text in filters if Path(name).suffix.lower() in filters[text]), next(iter(filters))
    )
    start = str(starting_folder(session) / name)
    chosen, used = QFileDialog.getSaveFileName(parent, title, start, ";;".join(filters), offered)
    if not chosen:
        return None
    path = Path(chosen)
    preferences().setValue(_FOLDER_KEY, str(path.parent))
    if any(path.suffix.lower() in suffixes for suffixes in filters.values()):
        return path
    path = path.with_name(path.name + filters.get(used, filters[offered])[0])
    return path if may_replace(parent, [path]) else None  # the file dialog asked about another name


def ask_for_folder(parent: QWidget, session: Session, title: str) -> Path | None:
    chosen = QFileDialog.getExistingDirectory(parent, title, str(starting_folder(session)))
    if chosen:
        preferences().setValue(_FOLDER_KEY, chosen)
    return Path(chosen) if chosen else None


def may_replace(parent: QWidget, paths: Sequence[Path]) -> bool:
    """True if none of the files exists, or if the user agrees to replace those that do."""
    names = [path.name for path in paths if path.exists()]
    listed = ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
    return not names or agrees(parent, f"Replace {listed}?", "Replace")


def agrees(parent: QWidget, question: str, verb: str) -> bool:
    box = QMessageBox(QMessageBox.Icon.Question, verb, "", QMessageBox.StandardButton.Cancel, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    yes = box.addButton(verb, QMessageBox.ButtonRole.AcceptRole)
    box.exec()
    box.deleteLater()
    return box.clickedButton() is yes
