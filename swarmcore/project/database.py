"""The SQLite file: its tables, its one writer, its transactions, and what its failures mean."""

import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from swarmcore.errors import ProjectError
from swarmcore.project.codec import pack, unpack

FORMAT_VERSION = 1
APPLICATION_ID = 0x5357524D  # "SWRM"
# Checking every page of a larger file would slow opening; its values are checked as they are read.
FULL_CHECK_BYTES = 64 * 2**20

TABLES = (
    "facts", "notes", "identities", "geometry", "masks", "features", "neighbours", "fits",
    "history", "edits", "changes", "draft",
)  # fmt: skip


class Database:
    """Tables that each map a key to a packed value. Any thread may call any method."""

    def __init__(self, path: Path, read_only: bool = False) -> None:
        self.path, self.read_only = path, read_only
        self.lock = threading.RLock()
        self._connection: sqlite3.Connection | None = None
        self._writer: FileLock | None = None
        if not path.is_file():
            raise ProjectError(
                f"{path} is a folder, not a project." if path.is_dir() else f"{path} does not exist."
            )
        try:
            self._connect()
        except BaseException:
            self.close()
            raise

    @classmethod
    def create(cls, path: Path, rows: dict[str, dict[Any, Any]], overwrite: bool) -> "Database":
        """A new file holding ``rows``, by table and key. It appears whole or not at all."""
        with _replacing(path, overwrite) as connection:
            connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            connection.execute("BEGIN")
            for table in TABLES:
                key = "TEXT" if table in ("facts", "notes") else "INTEGER"
                connection.execute(f"CREATE TABLE {table} (key {key} PRIMARY KEY, value BLOB NOT NULL)")
                packed = [(key, pack(value)) for key, value in rows.get(table, {}).items()]
                connection.executemany(f"INSERT INTO {table} VALUES (?, ?)", packed)
            connection.execute("COMMIT")
        return cls(path)

    def move_to_copy(self, path: Path, overwrite: bool) -> None:
        """Copy the file to ``path`` and carry on there, as its writer."""
        with self.lock:
            with self._using() as source, _replacing(path, overwrite) as target:
                source.backup(target)
            copy = Database(path)
            self.close()
            self.path, self.read_only = path, False
            self._connection, self._writer = copy._connection, copy._writer

    def close(self) -> None:
        with self.lock:
            if self._connection:
                self._connection.close()
            if self._writer:
                _release(self._writer)
            self._connection = self._writer = None

    def read(self, table: str, key: Any) -> bytes:
        with self._using() as connection:
            row = connection.execute(f"SELECT value FROM {table} WHERE key = ?", (key,)).fetchone()
            if self.read_only and self._pragma("data_version") != self._data_version:
                raise ProjectError(f"{self.path} was changed by another program while being read. Try again.")
        if row is None:
            raise self.damaged(f"part of its {table} is missing")
        return row[0]

    def read_all(self, table: str) -> dict[Any, bytes]:
        with self._using() as connection:
            return dict(connection.execute(f"SELECT key, value FROM {table}"))

    def keys(self, table: str) -> set[Any]:
        with self._using() as connection:
            return {key for (key,) in connection.execute(f"SELECT key FROM {table}")}

    def unpack(self, data: bytes) -> Any:
        try:
            return unpack(data)
        except ValueError as error:
            raise self.damaged(str(error)) from error

    def write(self, rows: list[tuple[str, Any, bytes | None]]) -> None:
        """Set each (table, key, value) in one transaction; a value of None deletes the row."""
        with self._using() as connection:
            connection.execute("BEGIN IMMEDIATE")
            try:
                for table, key, data in rows:
                    if data is None:
                        connection.execute(f"DELETE FROM {table} WHERE key = ?", (key,))
                    else:
                        connection.execute(f"INSERT OR REPLACE INTO {table} VALUES (?, ?)", (key, data))
                connection.execute("COMMIT")
            finally:
                if connection.in_transaction:
                    connection.execute("ROLLBACK")

    @contextmanager
    def consistent(self) -> Iterator[None]:
        """Keep a writer in another process from committing between the reads made inside."""
        with self._using() as connection:
            connection.execute("BEGIN")
            try:
                self._pragma("schema_version")  # takes the shared lock
                self._data_version = self._pragma("data_version")
                yield
            finally:
                connection.execute("ROLLBACK")

    def damaged(self, cause: str) -> ProjectError:
        return _damaged(self.path, cause)

    def _connect(self) -> None:
        with _explained(self.path):
            # A reader connects for writing too, so that SQLite can roll back what a crash left half done.
            self._connection = sqlite3.connect(
                self.path, isolation_level=None, check_same_thread=False, timeout=30
            )
            self._check_format()
            self._data_version = self._pragma("data_version")
            if self.read_only:
                self._pragma("query_only = ON")
            else:
                self._writer = _claim(self.path)
                # The default rollback journal stays: write-ahead logging is not safe on a network drive.
                self._pragma("synchronous = FULL")

    def _check_format(self) -> None:
        if self._pragma("application_id") != APPLICATION_ID:
            raise _not_a_project(self.path)
        version = self._pragma("user_version")
        if version > FORMAT_VERSION:
            raise ProjectError(
                f"{self.path} was saved by a newer version of Swarmscope (format {version}; this version "
                f"reads up to {FORMAT_VERSION}). Upgrade to open it."
            )
        if self.path.stat().st_size <= FULL_CHECK_BYTES and self._pragma("quick_check(1)") != "ok":
            raise self.damaged("its pages do not fit together")

    def _pragma(self, text: str) -> Any:
        with self._using() as connection:
            row = connection.execute(f"PRAGMA {text}").fetchone()
        return row and row[0]

    @contextmanager
    def _using(self) -> Iterator[sqlite3.Connection]:
        with self.lock, _explained(self.path):
            if self._connection is None:
                raise ProjectError(f"{self.path} has been closed.")
            yield self._connection


def check_replaceable(path: Path) -> None:
    """Raise unless a project can be written at ``path``, over any that is there."""
    if path.is_dir() or (path.exists() and path.suffix.lower() != ".swarm"):
        raise ProjectError(f"{path} is not a .swarm file, so it will not be overwritten.")
    with _explained(path):
        _release(_claim(path))


def _claim(path: Path) -> FileLock:
    """Become the one writer. The system frees the lock if the process dies."""
    folder = path.absolute().parent
    if not folder.is_dir():
        raise ProjectError(f"{path} cannot be written: the folder {folder} does not exist.")
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise _read_only(path)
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


@contextmanager
def _replacing(path: Path, overwrite: bool) -> Iterator[sqlite3.Connection]:
    """A connection to a temporary file that becomes ``path`` if all goes well."""
    if path.exists() and not overwrite:
        raise ProjectError(f"{path} already exists. Choose another name, or overwrite it.")
    check_replaceable(path)
    partial = path.with_name(f".{path.name}.partial")
    with _explained(path):
        lock = _claim(path)
        try:
            partial.unlink(missing_ok=True)
            with closing(sqlite3.connect(partial, isolation_level=None)) as connection:
                yield connection
            # A journal left by a crash would be played into the new file.
            Path(f"{path}-journal").unlink(missing_ok=True)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
            _release(lock)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise _read_only(path) from error
    except OSError as error:
        raise ProjectError(f"{path} cannot be written: {error.strerror or error}.") from error
    except UnicodeDecodeError as error:
        raise _damaged(path, "some of its text cannot be read") from error
    except sqlite3.DatabaseError as error:
        match getattr(error, "sqlite_errorcode", 0) & 0xFF:
            case sqlite3.SQLITE_FULL:
                problem = ProjectError(
                    f"The disk that holds {path} is full, so the last change was not made. "
                    "Everything before it is saved. Free some space, or save a copy elsewhere."
                )
            case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
                problem = _read_only(path)
            case sqlite3.SQLITE_NOTADB:
                problem = _not_a_project(path)
            case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
                problem = ProjectError(f"{path} is busy in another program. Try again.")
            case sqlite3.SQLITE_IOERR | sqlite3.SQLITE_CANTOPEN:
                problem = ProjectError(
                    f"{path} cannot be read or written ({error}). The disk may be full, read-only or "
                    "disconnected. Everything before the last change is saved."
                )
            case _:
                problem = _damaged(path, str(error))
        raise problem from error


def _damaged(path: Path, cause: str) -> ProjectError:
    return ProjectError(f"{path} is damaged: {cause}. It has been left as it is.")


def _not_a_project(path: Path) -> ProjectError:
    return ProjectError(f"{path} is not a Swarmscope project.")


def _read_only(path: Path) -> ProjectError:
    return ProjectError(f"{path} cannot be written: it or its folder is read-only. Work on a copy elsewhere.")
