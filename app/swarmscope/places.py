"""What a project is called, and where file dialogs start."""

from pathlib import Path
from typing import TYPE_CHECKING

from swarmcore.folders import user_folder

if TYPE_CHECKING:
    from swarmcore.project import Project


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
