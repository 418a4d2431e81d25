"""Keeps the last thing learned, so that a preview of another frame or threshold is quick."""

from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")


class Memo(Generic[T]):
    def __init__(self) -> None:
        self._last: tuple[object, T] | None = None

    def get(self, key: object, make: Callable[[], T]) -> T:
        last = self._last
        if last is None or last[0] != key:
            self._last = last = (key, make())
        return last[1]
