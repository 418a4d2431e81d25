"""The slow half of opening something. These run on a worker."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from swarmcore import __version__
from swarmcore.core import ProjectError
from swarmcore.runtime import user_folder
from swarmcore.settings import Settings

if TYPE_CHECKING:
    from swarmcore.project import Project

PROJECT_SUFFIX = ".swarm"
_FOOTAGE = (
    "*.mp4 *.avi *.mov *.mkv *.webm *.m4v *.mpg *.mpeg *.mts *.wmv *.gif *.h264 *.cine "
    "*.tif *.tiff *.ome *.nd2 *.czi *.lif *.lsm"
)
TRACK_FILES = "Tracks (*.csv *.tsv *.txt *.slp *.h5 *.hdf5 *.npz *.xml)"
OPENABLE = (
    f"Footage and projects ({_FOOTAGE} *{PROJECT_SUFFIX});;Swarmscope projects (*{PROJECT_SUFFIX});;"
    f"{TRACK_FILES};;All files (*)"
)


@dataclass(frozen=True)
class Unwritable:
    """A sound project that cannot be changed: another program has it, or it is read-only."""

    path: Path
    reason: str


def open_path(path: Path, read_only: bool = False, series: int | None = None) -> "Project | Unwritable":
    """Open a project, or start an untitled one on footage or on tracks."""
    from swarmcore.project import Project

    if path.suffix.lower() != PROJECT_SUFFIX:
        return Project.create(None, path, Settings(series=series))
    try:
        project = Project.open(path, read_only)
    except ProjectError as refusal:
        Project.open(path, read_only=True).close()  # raises too if the file itself is at fault
        return Unwritable(path, str(refusal))
    try:
        # Both are slow only the first time, which should not be on the GUI thread.
        _ = project.footage_found, project.results()
    except BaseException:
        project.close()
        raise
    return project


def open_sample(name: str) -> "Project":
    """An untitled project on a sample, which is rendered the first time it is asked for."""
    from swarmcore.project import Project
    from swarmcore.samples import write_sample

    folder = user_folder("samples") / __version__ / name
    video = folder / f"{name}.mp4"
    if not video.exists():
        folder.parent.mkdir(exist_ok=True)
        video = write_sample(name, folder, overwrite=True)
    return Project.create(None, video)


def is_sample(project: "Project") -> bool:
    return project.footage_path.resolve().is_relative_to(user_folder("samples").resolve())
