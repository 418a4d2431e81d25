"""What a failure of SQLite or of the file system means to the user."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from swarmcore.errors import ProjectError


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """For work on the project file."""
    try:
        yield
    except PermissionError as error:
        raise unwritable(path) from error
    except OSError as error:
        raise ProjectError(f"{path} cannot be written: {error.strerror or error}.") from error
    except UnicodeDecodeError as error:
        raise damaged(path, "some of its text cannot be read") from error
    except sqlite3.DatabaseError as error:
        match _code(error):
            case sqlite3.SQLITE_FULL:
                problem = ProjectError(
                    f"The disk that holds {path} is full, so the last change was not made. "
                    "Everything before it is saved. Free some space, or save a copy elsewhere."
                )
            case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
                problem = unwritable(path)
            case sqlite3.SQLITE_NOTADB:
                problem = not_a_project(path)
            case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
                problem = ProjectError(f"{path} is busy in another program. Try again.")
            case sqlite3.SQLITE_IOERR | sqlite3.SQLITE_CANTOPEN:
                problem = ProjectError(
                    f"{path} cannot be read or written ({error}). The disk may be full, read-only or "
                    "disconnected. Everything before the last change is saved."
                )
            case _:
                problem = damaged(path, str(error))
        raise problem from error


@contextmanager
def explained_for_copy(path: Path) -> Iterator[None]:
    """For work on the project's working copy, which is on another disk for all we know."""
    with explained(path):
        try:
            yield
        except sqlite3.DatabaseError as error:
            if _code(error) not in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_CANTOPEN):
                raise
            raise ProjectError(
                f"There is no room for a working copy of {path} in the folder for temporary files. "
                "The project is as it was. Free some space there, or set TMPDIR to another folder."
            ) from error


def damaged(path: Path, cause: str) -> ProjectError:
    return ProjectError(f"{path} is damaged: {cause}. It has been left as it is.")


def not_a_project(path: Path) -> ProjectError:
    return ProjectError(f"{path} is not a Swarmscope project.")


def unwritable(path: Path) -> ProjectError:
    return ProjectError(f"{path} cannot be written: it or its folder is read-only. Work on a copy elsewhere.")


def no_longer_ours(path: Path, what: str) -> ProjectError:
    return ProjectError(
        f"{path} has been {what} since it was opened here, so the last change was not made. "
        "Save a copy under another name to keep your version and carry on."
    )


def _code(error: sqlite3.DatabaseError) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
