"""Asking where figures, their numbers and the overlay video go. The folder is remembered."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from swarmscope.common.files import FileTypes, ask_for_file
from swarmscope.preferences import home_folder, preferences, preferred_text
from swarmscope.session import Session

_FOLDER_KEY = "figures/folder"


def starting_folder(session: Session) -> Path:
    """Where the last figure went, or else beside the project or its footage."""
    last = preferred_text(_FOLDER_KEY)
    return Path(last) if last and Path(last).is_dir() else home_folder(session.project)


def ask_for_figure_file(
    parent: QWidget, session: Session, title: str, name: str, types: FileTypes
) -> Path | None:
    path = ask_for_file(parent, title, starting_folder(session) / name, types)
    if path is not None:
        preferences().setValue(_FOLDER_KEY, str(path.parent))
    return path


def ask_for_figure_folder(parent: QWidget, session: Session, title: str) -> Path | None:
    chosen = QFileDialog.getExistingDirectory(parent, title, str(starting_folder(session)))
    if chosen:
        preferences().setValue(_FOLDER_KEY, chosen)
    return Path(chosen) if chosen else None
