"""The records of several frames as one, which is smaller on disk and quicker to read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from swarmcore.core.records import Array
from swarmcore.project.store.codec import storable

T = TypeVar("T")


@storable("Stack")
@dataclass(frozen=True, eq=False)
class Stack(Generic[T]):
    """Arrays laid end to end; or records, such as ``FrameFit``, with each of their arrays laid end to end."""

    joined: T
    lengths: dict[str, Array]  # by field, the length in each frame; -1 where it has none

    @classmethod
    def of(cls, values: Mapping[int, T | None], count: int, rest: "Stack[T] | None" = None) -> "Stack[T]":
        """For ``count`` frames: those of ``values``, by place, and the others as they are in ``rest``.

        At least one frame must have a value. Fields that are not arrays must be the same in all.
        """
        pattern: Any = rest.joined if rest else next(value for value in values.values() if value is not None)
        given = {place: {} if value is None else arrays_of(value) for place, value in values.items()}
        kept = rest._columns if rest else {}
        joined: dict[str, Any] = {}
        lengths = {}
        for name in dict.fromkeys([*kept, *(name for arrays in given.values() for name in arrays)]):
            array, offsets, old = kept.get(name) or (np.empty(0), [0] * (count + 1), [-1] * count)
            new = {place: arrays.get(name) for place, arrays in given.items()}
            joined[name], lengths[name] = spliced(array, offsets, new), np.array(old, np.int32)
            lengths[name][list(new)] = [-1 if part is None else len(part) for part in new.values()]
        return cls(joined[""] if "" in joined else replace(pattern, **joined), lengths)

    def of_frame(self, place: int) -> T:
        """The value of a frame that has one. It shares no memory with the stack."""
        parts: dict[str, Any] = {
            name: None if lengths[place] < 0 else array[offsets[place] : offsets[place + 1]].copy()
            for name, (array, offsets, lengths) in self._columns.items()
        }
        return parts[""] if "" in parts else replace(self.joined, **parts)  # type: ignore[type-var]

    @cached_property
    def _columns(self) -> dict[str, tuple[Array, list[int], list[int]]]:
        arrays = arrays_of(self.joined)
        return {
            name: (arrays[name], [0, *np.cumsum(np.maximum(lengths, 0)).tolist()], lengths.tolist())
            for name, lengths in self.lengths.items()
        }


def spliced(array: Array, offsets: Sequence[int], new: Mapping[int, Array | None]) -> Array:
    """``array``, in which each frame begins at its offset, with other rows or none for some frames."""
    pieces, done = [], 0
    for place, rows in sorted(new.items()):
        pieces += [array[done : offsets[place]]] * (done < offsets[place]) + ([] if rows is None else [rows])
        done = offsets[place + 1]
    pieces += [array[done:]] * (done < len(array))
    return np.concatenate(pieces or [array[:0]])


def arrays_of(value: Any) -> dict[str, Array]:
    """A record's arrays by field. A bare array has the empty name."""
    if isinstance(value, np.ndarray):
        return {"": value}
    return {
        name: part
        for name in value.__dataclass_fields__
        if isinstance(part := getattr(value, name), np.ndarray)
    }


def bytes_in(value: Any) -> int:
    return sum(array.nbytes for array in arrays_of(value).values())
