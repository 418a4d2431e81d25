"""The user's own choices, which belong to no project: the last projects, and where file dialogs start."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QSettings

from swarmcore.runtime import user_folder

if TYPE_CHECKING:
    from swarmcore.project import Project

MOST_RECENT = 8


def preferences() -> QSettings:
    return QSettings(str(user_folder("preferences") / "window.ini"), QSettings.Format.IniFormat)


def preferred_flag(key: str, default: bool) -> bool:
    return bool(preferences().value(key, default, bool))


def preferred_text(key: str, default: str = "") -> str:
    return str(preferences().value(key, default, str))


def own_path(project: "Project") -> Path:
    """The file that the user knows a project by: its footage, until it has a name."""
    return project.footage_path if project.untitled else project.path


def project_name(project: "Project") -> str:
    """Without a suffix. A folder of images goes by its parent's name too, since so many are "frames"."""
    path = own_path(project)
    return f"{path.parent.name} {path.name}".strip() if path.is_dir() else path.stem


def home_folder(project: "Project | None") -> Path:
    """The folder to offer for a project's files. A sample lies where nobody would look for them."""
    if project is None or own_path(project).resolve().is_relative_to(user_folder("").resolve()):
        return Path.home()
    return own_path(project).parent


def recent_projects() -> list[Path]:
    """Newest first, leaving out any that are gone."""
    stored = preferences().value("recent", [], list)
    assert isinstance(stored, list)
    return [Path(entry) for entry in stored if os.path.isfile(entry)]  # noqa: PTH113 - never raises


def remember_project(path: Path) -> None:
    paths = dict.fromkeys([path, *recent_projects()])
    preferences().setValue("recent", [str(each) for each in paths][:MOST_RECENT])
