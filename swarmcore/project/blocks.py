"""One frame's contents, and the block of consecutive frames that is read and written as one."""

import threading
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from swarmcore.masks import FrameMasks
from swarmcore.project.rounding import restored
from swarmcore.project.stacks import Stack, bytes_in, spliced
from swarmcore.project.stored import Stored
from swarmcore.records import GEOMETRY, Array, FrameFit, Neighbours

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

PARTS = ("masks", "features", "neighbours", "fits")
# An edit rewrites a whole block, in about a millisecond for each part; opening reads a little of every one.
BLOCK_ROWS, BLOCK_FRAMES = 512, 128
_UNPACKED_BYTES = 16 * 2**20


class FramePart(Protocol[T_co]):
    def get(self) -> T_co: ...


@dataclass(frozen=True, eq=False, slots=True)
class Held(Generic[T]):
    """A part on its way into a block."""

    value: T

    def get(self) -> T:
        return self.value


class _InStack(NamedTuple):
    stack: Stored[Stack[Any]]
    place: int

    def get(self) -> Any:
        return _unpacked.get(self.stack).of_frame(self.place)


@dataclass(frozen=True, eq=False, slots=True)
class Frame:
    """All but ``ids`` is by slot, so a change of identity leaves the rest as it is."""

    ids: Array = field(default_factory=lambda: np.empty(0, np.int32))
    geometry: Array = field(default_factory=lambda: np.empty(0, GEOMETRY))
    masks: FramePart[FrameMasks] | None = None  # its own ids are not kept up to date
    features: FramePart[Array] | None = None  # see ``rounding``
    neighbours: FramePart[Neighbours] | None = None
    fits: FramePart[FrameFit] | None = None
    needs: int = 0


EMPTY = Frame()


@dataclass(frozen=True, eq=False, slots=True)
class FrameBlock:
    """The ids and geometry are in memory, and the parts stay in the file until they are asked for."""

    offsets: Array  # (frames + 1,) the first row of each frame
    ids: Array
    geometry: Array
    present: Array  # (frames,) uint8, a bit for each of PARTS that the frame has
    stacks: tuple[Stored[Stack[Any]] | None, ...]  # in the order of PARTS

    @classmethod
    def of(cls, frames: Sequence[Frame]) -> "FrameBlock":
        count, stacks = len(frames), (None,) * len(PARTS)
        empty = cls(
            np.zeros(count + 1, np.int64), EMPTY.ids, EMPTY.geometry, np.zeros(count, np.uint8), stacks
        )
        return empty.with_frames({place: frame for place, frame in enumerate(frames) if frame is not EMPTY})

    def with_frames(self, frames: Mapping[int, Frame]) -> "FrameBlock":
        """With other frames in some places. What is unchanged stays the same, and is not saved again."""
        offsets, counts, present = self.offsets.tolist(), np.diff(self.offsets), self.present.copy()
        counts[list(frames)] = [len(frame.ids) for frame in frames.values()]
        ids = spliced(self.ids, offsets, {place: frame.ids for place, frame in frames.items()})
        was = _as_bytes(self.geometry)
        now = spliced(was, offsets, {place: _as_bytes(frame.geometry) for place, frame in frames.items()})
        geometry = self.geometry if np.array_equal(was, now) else now.view(GEOMETRY)[:, 0]
        stacks = list(self.stacks)
        for bit, name in enumerate(PARTS):
            values = {
                place: None if part is None else part.get()
                for place, frame in frames.items()
                if (part := getattr(frame, name)) != self._part(bit, place)
            }
            if values:
                present[list(values)] &= 0xFF ^ 1 << bit
                present[[place for place, value in values.items() if value is not None]] |= 1 << bit
                stacks[bit] = (
                    _stacked(name, values, len(self), stacks[bit]) if (present & 1 << bit).any() else None
                )
        return FrameBlock(
            np.append(0, np.cumsum(counts)), ids.astype(np.int32), geometry, present, tuple(stacks)
        )

    def __len__(self) -> int:
        return len(self.present)

    def frame(self, place: int, needs: int = 0) -> Frame:
        rows, present = (
            slice(self.offsets.item(place), self.offsets.item(place + 1)),
            self.present.item(place),
        )
        masks, features, neighbours, fits = [
            _InStack(stack, place) if stack and present >> bit & 1 else None
            for bit, stack in enumerate(self.stacks)
        ]
        return Frame(self.ids[rows], self.geometry[rows], masks, features, neighbours, fits, needs)

    def whole_stack(self, name: str) -> Stack[Any] | None:
        """A part for all the rows, freshly read; None unless every frame that has elements has it."""
        bit = PARTS.index(name)
        stack, lacking = self.stacks[bit], (self.present >> bit & 1 == 0) & (np.diff(self.offsets) > 0)
        return None if stack is None or lacking.any() else stack.get()

    def _part(self, bit: int, place: int) -> _InStack | None:
        stack = self.stacks[bit]
        return _InStack(stack, place) if stack and self.present.item(place) >> bit & 1 else None


def is_full(frames: int, rows: int) -> bool:
    """Whether so many make a block."""
    return frames >= BLOCK_FRAMES or rows >= BLOCK_ROWS


def in_blocks(frames: Iterable[Frame]) -> Iterator[list[Frame]]:
    """Consecutive frames, as many at a time as make a block."""
    run, rows = list[Frame](), 0
    for frame in frames:
        run.append(frame)
        rows += len(frame.ids)
        if is_full(len(run), rows):
            yield run
            run, rows = [], 0
    if run:
        yield run


def _as_bytes(geometry: Array) -> Array:
    """Plain arrays are joined many times faster than structured ones."""
    return np.frombuffer(geometry.tobytes(), np.uint8).reshape(-1, GEOMETRY.itemsize)


def _stacked(
    name: str, values: dict[int, Any], count: int, old: Stored[Stack[Any]] | None
) -> Stored[Stack[Any]]:
    rest = _unpacked.get(old) if old else None
    if name == "features":
        kinds = {
            value.dtype for value in [rest.joined if rest else None, *values.values()] if value is not None
        }
        if len(kinds) > 1:  # as in a project of format 1
            values = {place: None if value is None else restored(value) for place, value in values.items()}
            rest = rest and replace(rest, joined=restored(rest.joined))
    # Features and fits are all but incompressible.
    return Stored.of(Stack.of(values, count, rest), deflate=name in ("masks", "neighbours"))


class _Unpacked:
    """The stacks that were read last, since frames are mostly read in order. Any thread may call it."""

    def __init__(self) -> None:
        self._stacks: OrderedDict[Stored[Stack[Any]], tuple[Stack[Any], int]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, stored: Stored[Stack[Any]]) -> Stack[Any]:
        with self._lock:
            if stored in self._stacks:
                self._stacks.move_to_end(stored)
                return self._stacks[stored][0]
        stack = stored.get()
        with self._lock:
            if stored not in self._stacks:
                self._stacks[stored] = stack, (size := bytes_in(stack.joined) + 4096)
                self._bytes += size
            while self._bytes > _UNPACKED_BYTES and len(self._stacks) > len(PARTS):
                self._bytes -= self._stacks.popitem(last=False)[1][1]
        return stack


_unpacked = _Unpacked()
