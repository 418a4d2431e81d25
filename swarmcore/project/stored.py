"""A value that lives in the project file and is read only when asked for."""

from typing import Generic, TypeVar

from swarmcore.project.codec import pack, unpack
from swarmcore.project.database import Database

T = TypeVar("T")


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
