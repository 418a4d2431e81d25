"""Keeps the last thing learned, so that a preview of another frame or threshold is quick."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar
from weakref import WeakSet

T = TypeVar("T")
_memos: "WeakSet[Memo[Any]]" = WeakSet()


class Memo(Generic[T]):
    def __init__(self) -> None:
        self._last: tuple[object, T] | None = None
        _memos.add(self)

    def get(self, key: object, make: Callable[[], T]) -> T:
        last = self._last
        if last is None or last[0] != key:
            self._last = last = (key, make())
        return last[1]


def forget_all() -> None:
    """When a project closes, since memos hold its footage and hundreds of megabytes of its frames."""
    for memo in list(_memos):
        memo._last = None
