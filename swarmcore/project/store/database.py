"""A project's tables, and values that stay in them until they are asked for.

They are read from a private working copy. So what an open project reads never changes under it, whoever
writes to the file or replaces it, and it can always save a whole copy of its own version.
"""

import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Generic, TypeVar

from swarmcore.core.errors import ProjectError
from swarmcore.project.store.codec import pack, unpack
from swarmcore.project.store.project_file import (
    APPLICATION_ID,
    FORMAT_VERSION,
    ProjectFile,
    damaged,
    explained_for_copy,
)

T = TypeVar("T")
FORMAT_1_FRAME_TABLES = ("identities", "geometry", "masks", "features", "neighbours", "fits")
# The table of any later kind of data is made with its first row.
TABLES = ("facts", "notes", *FORMAT_1_FRAME_TABLES, "history", "edits", "changes", "draft")

Row = tuple[str, Any, bytes | None]  # table, key, value; None deletes


class Database:
    """Tables that each map a key to a packed value. Any thread may call any method."""

    def __init__(self, path: Path, read_only: bool = False) -> None:
        self.path, self.read_only = path, read_only
        self.lock = threading.RLock()
        self._file = ProjectFile(path)
        self._copy: sqlite3.Connection | None = _temporary_database()
        try:
            self.file_format = self._file.read_into(self._copy, for_writing=not read_only)
        except BaseException:
            self.close()
            raise

    @classmethod
    def create(cls, path: Path, rows: dict[str, dict[Any, Any]], overwrite: bool) -> "Database":
        """A new file holding ``rows``, by table and key. It appears whole or not at all."""
        with closing(sqlite3.connect(":memory:", isolation_level=None)) as fresh:
            fresh.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            fresh.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            for table in TABLES:
                _make(fresh, table)
                _set(fresh, [(table, key, pack(value)) for key, value in rows.get(table, {}).items()])
            ProjectFile.written_from(fresh, path, overwrite).close()
        return cls(path)

    def move_to_copy(self, path: Path, overwrite: bool) -> None:
        """Write our version to ``path`` and carry on there, as its writer."""
        with self._using() as copy:
            file = ProjectFile.written_from(copy, path, overwrite)
            self._file.close()
            self._file, self.path, self.read_only, self.file_format = file, path, False, FORMAT_VERSION

    @property
    def closed(self) -> bool:
        return self._copy is None

    def close(self) -> None:
        with self.lock:
            if self._copy:
                self._copy.close()
            self._copy = None
            self._file.close()

    def read(self, table: str, key: Any) -> bytes:
        with self._using() as copy:
            row = copy.execute(f"SELECT value FROM {table} WHERE key = ?", (key,)).fetchone()
        if row is None:
            raise self.damaged(f"part of its {table} is missing")
        return row[0]

    def read_all(self, table: str) -> dict[Any, bytes]:
        with self._using() as copy:
            return dict(copy.execute(f"SELECT key, value FROM {table}"))

    def keys(self, table: str) -> set[Any]:
        with self._using() as copy:
            if table not in TABLES:
                _make(copy, table)
            return {key for (key,) in copy.execute(f"SELECT key FROM {table}")}

    def unpack(self, data: bytes) -> Any:
        try:
            return unpack(data)
        except ValueError as error:
            raise self.damaged(str(error)) from error

    def write(self, rows: list[Row]) -> None:
        """Set the rows in one transaction. If the project is open for reading, the file is left alone."""
        with self._changing_copy() as copy:
            _set(copy, rows)
            if self.read_only:
                return
            with self._file.transaction() as file:
                if self.file_format == 1:
                    _take_over_frames(copy, file)
                if self.file_format < FORMAT_VERSION:
                    file.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                _set(file, rows)
            self.file_format = FORMAT_VERSION

    def convert(self, rows: Iterable[Row]) -> None:
        """Bring the frames' tables to today's format. The file follows with the first write."""
        with self._changing_copy() as copy:
            _set(copy, rows)
            copy.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def check_unchanged(self) -> None:
        """Raise if the file is no longer the version that is open here."""
        self.write([])

    def damaged(self, cause: str) -> ProjectError:
        return damaged(self.path, cause)

    @contextmanager
    def _using(self) -> Iterator[sqlite3.Connection]:
        with self.lock, explained_for_copy(self.path):
            if self._copy is None:
                raise ProjectError(f"{self.path} has been closed.")
            yield self._copy

    @contextmanager
    def _changing_copy(self) -> Iterator[sqlite3.Connection]:
        with self._using() as copy:
            copy.execute("BEGIN")
            try:
                yield copy
                copy.execute("COMMIT")
            finally:
                if copy.in_transaction:
                    copy.execute("ROLLBACK")


def _temporary_database() -> sqlite3.Connection:
    """On disk once it outgrows a small cache. The system removes it, even after a crash."""
    connection = sqlite3.connect("", isolation_level=None, check_same_thread=False)
    connection.execute("PRAGMA secure_delete = OFF")
    return connection


def _make(connection: sqlite3.Connection, table: str) -> None:
    key = "TEXT" if table in ("facts", "notes") else "INTEGER"
    connection.execute(f"CREATE TABLE IF NOT EXISTS {table} (key {key} PRIMARY KEY, value BLOB NOT NULL)")


def _set(connection: sqlite3.Connection, rows: Iterable[Row]) -> None:
    for table, key, data in rows:
        if table not in TABLES:
            _make(connection, table)
        if data is None:
            connection.execute(f"DELETE FROM {table} WHERE key = ?", (key,))
        else:
            connection.execute(f"INSERT OR REPLACE INTO {table} VALUES (?, ?)", (key, data))


def _take_over_frames(copy: sqlite3.Connection, file: sqlite3.Connection) -> None:
    for table in FORMAT_1_FRAME_TABLES:
        file.execute(f"DELETE FROM {table}")
        file.executemany(
            f"INSERT INTO {table} VALUES (?, ?)", copy.execute(f"SELECT key, value FROM {table}")
        )


class Stored(Generic[T]):
    """Holds its own bytes until they are saved, and again once its row is overwritten.

    So memory stays small, and a snapshot that still refers to an old value can still read it.
    """

    __slots__ = ("_data", "_place")

    def __init__(self, data: bytes | None, place: tuple[Database, str, int | str] | None = None) -> None:
        self._data, self._place = data, place

    @classmethod
    def of(cls, value: T, deflate: bool = False) -> "Stored[T]":
        return cls(pack(value, deflate))

    def data(self) -> bytes:
        if (data := self._data) is not None:
            return data
        assert self._place is not None
        database, table, key = self._place
        with database.lock:
            return self._data or database.read(table, key)

    def get(self) -> T:
        return self._place[0].unpack(self.data()) if self._place else unpack(self.data())

    def detach(self) -> None:
        """Take the bytes into memory, ahead of the row being overwritten."""
        self._data = self.data()

    def saved_at(self, database: Database, table: str, key: int | str) -> None:
        self._place = (database, table, key)
        self._data = None
