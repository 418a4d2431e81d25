"""Finding the footage and imported masks again after they, or the project, have moved."""

import os
import posixpath
import re
from contextlib import suppress
from pathlib import Path, PurePosixPath

from swarmcore import media
from swarmcore.core.errors import InputError
from swarmcore.runtime.folders import user_folder

# A Windows share or device path, or a folder that the system mounts from whatever host is named in it.
_SERVER = re.compile(
    r"(//[?.]/UNC/|//|/\?\?/|/net/|/smb/|/cifs/|/afs/|/Network/Servers/)[^/]+", re.IGNORECASE
)


def describe(path: Path, project: Path) -> dict[str, str]:
    """How a project refers to a file or folder."""
    return paths_to(path, project) | {"fingerprint": media.fingerprint(path)}


def paths_to(path: Path, project: Path) -> dict[str, str]:
    """For a path that the user chose, or that ``locate`` found: its server is trusted from now on."""
    absolute = path.resolve()
    try:
        relative = Path(os.path.relpath(absolute, project.resolve().parent))
    except ValueError:  # another drive
        relative = absolute
    if (server := _server_of(absolute.as_posix())) and server not in _chosen_servers():
        with (
            suppress(OSError),
            (user_folder("preferences") / "servers.txt").open("a", encoding="utf-8") as file,
        ):
            file.write(server + "\n")
    return {"relative": relative.as_posix(), "absolute": absolute.as_posix()}


def locate(project: Path, relative: str, absolute: str, fingerprint: str) -> Path:
    """The first likely place that holds the same content."""
    folder, name = project.resolve().parent, PurePosixPath(absolute.replace("\\", "/")).name
    what = f"is no longer at {absolute}"
    for place in dict.fromkeys([Path(os.path.normpath(folder / relative)), Path(absolute), folder / name]):
        if not may_touch(place, project):
            what = f"is on a network drive that you have not used with Swarmscope ({absolute})"
            continue
        try:
            if not place.exists():
                continue
            if media.has_fingerprint(place, fingerprint):
                return place.resolve()
            what = "has changed since it was analysed"
        except (OSError, ValueError, InputError):
            what = f"cannot be read at {place}"
    raise InputError(f"{name}, which {project.name} needs, {what}. Put it beside the project, or relink it.")


def may_touch(place: Path, project: Path) -> bool:
    """Whether a path from a project file is safe to look at.

    Even asking whether a network path exists can hang, and hands the user's credentials to its server.
    """
    server = _server_of(str(place))
    return not server or server == _server_of(str(project.resolve())) or server in _chosen_servers()


def _server_of(path: str) -> str:
    """The part of a path that names another machine, from its text alone; empty for a local path."""
    path = path.replace("\\", "/")
    if re.match(r"//[?.]/[a-z]:/", path, re.IGNORECASE):  # Windows' long form of a local path
        return ""
    found = _SERVER.match(path if path.startswith(("//?/", "//./")) else posixpath.normpath(path))
    return found[0].lower() if found else ""


def _chosen_servers() -> list[str]:
    try:
        return (
            (user_folder("preferences", make=False) / "servers.txt").read_text(encoding="utf-8").splitlines()
        )
    except (OSError, ValueError):
        return []
