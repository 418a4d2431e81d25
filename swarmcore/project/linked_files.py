"""Finding the footage and imported masks again after they, or the project, have moved."""

import os
from pathlib import Path, PurePosixPath

from swarmcore import media
from swarmcore.errors import InputError


def describe(path: Path, project: Path) -> dict[str, str]:
    """How a project refers to a file or folder."""
    return paths_to(path, project) | {"fingerprint": media.fingerprint(path)}


def paths_to(path: Path, project: Path) -> dict[str, str]:
    absolute = path.resolve()
    try:
        relative = Path(os.path.relpath(absolute, project.resolve().parent))
    except ValueError:  # another drive
        relative = absolute
    return {"relative": relative.as_posix(), "absolute": absolute.as_posix()}


def locate(project: Path, relative: str, absolute: str, fingerprint: str) -> Path:
    """The first likely place that holds the same content."""
    folder, name = project.resolve().parent, PurePosixPath(absolute).name
    places = [place for place in (folder / relative, Path(absolute), folder / name) if place.exists()]
    for place in places:
        try:
            if media.fingerprint(place) == fingerprint:
                return place.resolve()
        except InputError:
            continue
    what = "has changed since it was analysed" if places else f"is no longer at {absolute}"
    raise InputError(f"{name}, which {project.name} needs, {what}. Put it beside the project, or relink it.")
