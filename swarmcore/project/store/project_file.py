"""The project file on disk: its one writer, its durable transactions, and whether it is still ours."""

import hashlib
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from swarmcore.core.errors import ProjectError

FORMAT_VERSION = 3
APPLICATION_ID = 0x5357524D  # "SWRM"
# Checking every page of a larger file would slow opening; its values are checked as they are read.
FULL_CHECK_BYTES = 64 * 2**20
# The rollback journal stays, since write-ahead logging is not safe on a network drive. Deleting the journal
# is the commit, and only EXTRA waits for that. Without fullfsync, macOS leaves data in the drive's cache.
DURABILITY = ("synchronous = EXTRA", "fullfsync = ON")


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


class ProjectFile:
    """It is open only for the length of a transaction, so no cached page can outlive a replacement."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise ProjectError(
                f"{path} is a folder, not a project." if path.is_dir() else f"{path} does not exist."
            )
        self.path = path
        self._writer: FileLock | None = None
        self._mark = b""  # of the version that we last read or wrote

    def read_into(self, copy: sqlite3.Connection, for_writing: bool) -> int:
        """Copy the file as it is at one moment, and return its format."""
        with explained(self.path), closing(_connect(self.path)) as source:
            source.execute("BEGIN")
            if _pragma(source, "application_id") != APPLICATION_ID:
                raise not_a_project(self.path)
            if (version := _pragma(source, "user_version")) > FORMAT_VERSION:
                raise ProjectError(
                    f"{self.path} was saved by a newer version of Swarmscope (format {version}; this "
                    f"version reads up to {FORMAT_VERSION}). Upgrade to open it."
                )
            if for_writing:
                self._writer = _claim(self.path)
            with explained_for_copy(self.path):
                source.backup(copy)
            if self.path.stat().st_size <= FULL_CHECK_BYTES and _pragma(copy, "quick_check(1)") != "ok":
                raise damaged(self.path, "its pages do not fit together")
            self._mark = _mark_of(copy)
        return version

    @classmethod
    def written_from(cls, copy: sqlite3.Connection, path: Path, overwrite: bool) -> "ProjectFile":
        """A new file, of which we are the writer. It appears whole or not at all."""
        if path.exists() and not overwrite:
            raise ProjectError(f"{path} already exists. Choose another name, or overwrite it.")
        check_replaceable(path)
        partial = path.with_name(f".{path.name}.partial")
        with explained(path):
            writer = _claim(path)
            try:
                partial.unlink(missing_ok=True)
                partial.touch()  # SQLite would never let the group write, whatever the umask
                with closing(_connect(partial, *DURABILITY)) as target:
                    copy.backup(target)
                    mark = _mark_anew(target)
                # A journal left by a crash would be played into the new file.
                Path(f"{path}-journal").unlink(missing_ok=True)
                partial.replace(path)
                _sync_folder(path.parent)
                file = cls(path)
            except BaseException:
                _release(writer)
                partial.unlink(missing_ok=True)
                raise
        file._writer, file._mark = writer, mark
        return file

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """What is done inside is on disk when the block ends. Refused if the file is another version."""
        with explained(self.path):
            place = self._place()
            with closing(_connect(self.path, *DURABILITY)) as connection:  # closing rolls back
                connection.execute("BEGIN IMMEDIATE")
                if (
                    _pragma(connection, "application_id") != APPLICATION_ID
                    or _mark_of(connection) != self._mark
                ):
                    raise no_longer_ours(self.path, "replaced or changed by another program")
                yield connection
                mark = _mark_anew(connection)
                connection.execute("COMMIT")
            if self._place() != place:  # the commit went to a file that no longer has a name
                raise no_longer_ours(self.path, "replaced by another program")
            self._mark = mark

    def close(self) -> None:
        if self._writer:
            _release(self._writer)
        self._writer = None

    def _place(self) -> tuple[int, int]:
        try:
            status = self.path.stat()
        except FileNotFoundError:
            raise no_longer_ours(self.path, "moved or deleted") from None
        return status.st_dev, status.st_ino


def check_replaceable(path: Path) -> None:
    """Raise unless a project can be written at ``path``, over any that is there."""
    if path.is_dir() or (path.exists() and path.suffix.lower() != ".swarm"):
        raise ProjectError(f"{path} is not a .swarm file, so it will not be overwritten.")
    with explained(path):
        _release(_claim(path))


def _connect(path: Path, *pragmas: str) -> sqlite3.Connection:
    # A reader connects for writing too, so that SQLite can roll back what a crash left half done.
    connection = sqlite3.connect(path, isolation_level=None, timeout=30)
    try:
        for pragma in pragmas:
            _pragma(connection, pragma)
    except BaseException:
        connection.close()
        raise
    return connection


def _pragma(connection: sqlite3.Connection, text: str) -> Any:
    row = connection.execute(f"PRAGMA {text}").fetchone()
    return row and row[0]


def _mark_of(connection: sqlite3.Connection) -> bytes:
    """What tells this version of a project from every other."""
    if row := connection.execute("SELECT value FROM facts WHERE key = 'mark'").fetchone():
        return row[0]
    digest = hashlib.sha256()  # format 1 has no mark
    for table in ("facts", "notes", "history"):
        for (value,) in connection.execute(f"SELECT CAST(value AS BLOB) FROM {table} ORDER BY key"):
            digest.update(value or b"")
    return digest.digest()


def _mark_anew(connection: sqlite3.Connection) -> bytes:
    # Not a count: two copies that were each edited once would agree.
    mark = os.urandom(16)
    connection.execute("INSERT OR REPLACE INTO facts VALUES ('mark', ?)", (mark,))
    return mark


def _claim(path: Path) -> FileLock:
    """Become the one writer. The system frees the lock if the process dies."""
    folder = path.absolute().parent
    if not folder.is_dir():
        raise ProjectError(f"{path} cannot be written: the folder {folder} does not exist.")
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise unwritable(path)
    lock = FileLock(f"{path.resolve()}.lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise ProjectError(
            f"{path} is already open for writing in another window or program. Close it there first."
        ) from None
    return lock


def _release(lock: FileLock) -> None:
    # Removed while still held, so that it cannot be the next writer's; Windows removes it on release.
    with suppress(OSError):
        Path(lock.lock_file).unlink()
    lock.release()


def _sync_folder(folder: Path) -> None:
    """Make a new name outlast a power cut. Windows and some network drives cannot, and need not."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
