"""The records of several frames as one, which is smaller on disk and quicker to read."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from swarmcore.project.codec import storable
from swarmcore.records import Array

T = TypeVar("T")


@storable("Stack")
@dataclass(frozen=True, eq=False)
class Stack(Generic[T]):
    """Arrays laid end to end; or records, such as ``FrameFit``, with each of their arrays laid end to end."""

    joined: T
    lengths: dict[str, Array]  # by field, the length in each frame; -1 where it has none

    @classmethod
    def of(cls, values: Sequence[T | None]) -> "Stack[T]":
        """At least one value must be there. Fields that are not arrays must be the same in all."""
        first: Any = next(value for value in values if value is not None)
        columns = [{} if value is None else arrays_of(value) for value in values]
        joined, lengths = {}, {}
        for name in dict.fromkeys(name for column in columns for name in column):
            joined[name] = np.concatenate([column[name] for column in columns if name in column])
            lengths[name] = np.array([len(c[name]) if name in c else -1 for c in columns], np.int32)
        return cls(joined[""] if isinstance(first, np.ndarray) else replace(first, **joined), lengths)

    def of_frame(self, place: int) -> T:
        """The value of a frame that has one. It shares no memory with the stack."""
        parts: dict[str, Any] = {}
        for name, array, ends, lengths in self._columns:
            end, length = ends[place], lengths[place]
            parts[name] = None if length < 0 else array[end - length : end].copy()
        return parts[""] if "" in parts else replace(self.joined, **parts)  # type: ignore[type-var]

    @cached_property
    def _columns(self) -> list[tuple[str, Array, list[int], list[int]]]:
        arrays = arrays_of(self.joined)
        return [
            (name, arrays[name], np.cumsum(np.maximum(lengths, 0)).tolist(), lengths.tolist())
            for name, lengths in self.lengths.items()
        ]


def arrays_of(value: Any) -> dict[str, Array]:
    """A record's arrays by field. A bare array has the empty name."""
    if isinstance(value, np.ndarray):
        return {"": value}
    parts = ((entry.name, getattr(value, entry.name)) for entry in fields(value))
    return {name: part for name, part in parts if isinstance(part, np.ndarray)}


def bytes_in(value: Any) -> int:
    return sum(array.nbytes for array in arrays_of(value).values())
