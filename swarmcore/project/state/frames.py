"""Every frame of a project, held so that a change costs what it touches and not the length of the clip."""

import copy
import itertools
import operator
import threading
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import GEOMETRY, Array, Tracks
from swarmcore.project.state.kinds import KINDS, MASKS_BIT
from swarmcore.project.store.database import Stored
from swarmcore.project.store.stacks import Stack, bytes_in, spliced

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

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
        return unpacked.get(self.stack).of_frame(self.place)


@dataclass(frozen=True, eq=False, slots=True)
class Frame:
    """All but ``ids`` is by slot, so a change of identity leaves the rest as it is."""

    ids: Array = field(default_factory=lambda: np.empty(0, np.int32))
    geometry: Array = field(default_factory=lambda: np.empty(0, GEOMETRY))
    masks: FramePart[FrameMasks] | None = None  # its own ids are not kept up to date
    derived: Mapping[str, FramePart[Any]] = field(default_factory=dict)  # by kind, those that it has
    needs: int = 0  # the bits of the kinds that are stale

    def part(self, name: str) -> FramePart[Any] | None:
        return self.masks if name == "masks" else self.derived.get(name)


def part_bit(name: str) -> int:
    """The bit of the masks, or of a kind, among those for what a frame has."""
    return MASKS_BIT if name == "masks" else 2 * KINDS[name].bit


def part_bits() -> dict[str, int]:
    return {name: part_bit(name) for name in ("masks", *KINDS)}


EMPTY = Frame()


@dataclass(frozen=True, eq=False, slots=True)
class FrameBlock:
    """The ids and geometry are in memory, and the parts stay in the file until they are asked for."""

    offsets: Array  # (frames + 1,) the first row of each frame
    ids: Array
    geometry: Array
    present: Array  # (frames,) int32, the ``part_bits`` of what each frame has
    stacks: Mapping[str, Stored[Stack[Any]]]  # by part, those that any frame has

    @classmethod
    def of(cls, frames: Sequence[Frame]) -> "FrameBlock":
        count = len(frames)
        empty = cls(np.zeros(count + 1, np.int64), EMPTY.ids, EMPTY.geometry, np.zeros(count, np.int32), {})
        return empty.with_frames({place: frame for place, frame in enumerate(frames) if frame is not EMPTY})

    def with_frames(self, frames: Mapping[int, Frame]) -> "FrameBlock":
        """With other frames in some places. What is unchanged stays the same, and is not saved again."""
        offsets, counts, present = self.offsets.tolist(), np.diff(self.offsets), self.present.copy()
        counts[list(frames)] = [len(frame.ids) for frame in frames.values()]
        ids = spliced(self.ids, offsets, {place: frame.ids for place, frame in frames.items()})
        was = _as_bytes(self.geometry)
        now = spliced(was, offsets, {place: _as_bytes(frame.geometry) for place, frame in frames.items()})
        geometry = self.geometry if np.array_equal(was, now) else now.view(GEOMETRY)[:, 0]
        stacks = dict(self.stacks)
        for name, bit in part_bits().items():
            values = {
                place: None if part is None else part.get()
                for place, frame in frames.items()
                if (part := frame.part(name)) != self._part(name, bit, place)
            }
            if values:
                present[list(values)] &= ~bit
                present[[place for place, value in values.items() if value is not None]] |= bit
                old = stacks.pop(name, None)
                if (present & bit).any():
                    stacks[name] = _stacked(name, values, len(self), old)
        return FrameBlock(np.append(0, np.cumsum(counts)), ids.astype(np.int32), geometry, present, stacks)

    def __len__(self) -> int:
        return len(self.present)

    def frame(self, place: int, needs: int = 0) -> Frame:
        rows, present = (
            slice(self.offsets.item(place), self.offsets.item(place + 1)),
            self.present.item(place),
        )
        parts: dict[str, FramePart[Any]] = {
            name: _InStack(stack, place) for name, stack in self.stacks.items() if present & part_bit(name)
        }
        return Frame(self.ids[rows], self.geometry[rows], parts.pop("masks", None), parts, needs)

    def whole_stack(self, name: str) -> Stack[Any] | None:
        """A part for all the rows, freshly read; None unless every frame that has elements has it."""
        lacking = (self.present & part_bit(name) == 0) & (np.diff(self.offsets) > 0)
        return None if name not in self.stacks or lacking.any() else self.stacks[name].get()

    def _part(self, name: str, bit: int, place: int) -> _InStack | None:
        return (
            _InStack(self.stacks[name], place)
            if name in self.stacks and self.present.item(place) & bit
            else None
        )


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
    rest = unpacked.get(old) if old else None
    if kind := KINDS.get(name):
        places = [place for place, value in values.items() if value is not None]
        alike = kind.stacked([values[place] for place in places] + ([rest.joined] if rest else []))
        values = values | dict(zip(places, alike, strict=False))
        if rest and alike[-1] is not rest.joined:
            rest = replace(rest, joined=alike[-1])
    return Stored.of(Stack.of(values, count, rest), deflate=kind is None or kind.deflate)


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
            while self._bytes > _UNPACKED_BYTES and len(self._stacks) > len(KINDS) + 1:
                self._bytes -= self._stacks.popitem(last=False)[1][1]
        return stack

    def clear(self) -> None:
        with self._lock:
            self._stacks, self._bytes = OrderedDict(), 0


unpacked = _Unpacked()


_MOST_LOOSE = 2 * BLOCK_FRAMES  # frames; more are packed, so that an edit of a long range needs little memory


class Frames:
    """A sequence of ``Frame``. Frames that are set stay loose until ``seal`` puts them into their blocks."""

    def __init__(self, blocks: list[FrameBlock], needs: Array | None = None) -> None:
        self.blocks = blocks
        self.starts = [0, *itertools.accumulate(map(len, blocks))]  # each block's first frame, and the end
        self.counts = np.concatenate([np.diff(block.offsets) for block in blocks]).astype(np.int32)
        self.needs = np.zeros(len(self), np.int32) if needs is None else needs
        self._loose: dict[int, Frame] = {}
        self._tracks: Tracks | None = None

    def copy(self) -> "Frames":
        twin = copy.copy(self)
        twin.blocks, twin._loose = self.blocks.copy(), self._loose.copy()
        twin.counts, twin.needs = self.counts.copy(), self.needs.copy()
        return twin

    def __len__(self) -> int:
        return self.starts[-1]

    def __iter__(self) -> Iterator[Frame]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, number: int) -> Frame:
        number = range(len(self))[operator.index(number)]
        needs = self.needs.item(number)
        if number in self._loose:
            return replace(self._loose[number], needs=needs)
        place = self.block_of(number)
        return self.blocks[place].frame(number - self.starts[place], needs)

    def __setitem__(self, number: int, frame: Frame) -> None:
        """For what was computed. Other elements go through ``set_elements``."""
        if len(self._loose) >= _MOST_LOOSE:
            self.seal()
        self._loose[int(number)], self.needs[number] = frame, frame.needs

    def set_elements(self, number: int, frame: Frame) -> None:
        self[number] = frame
        self.counts[number], self._tracks = len(frame.ids), None

    def block_of(self, number: int) -> int:
        return bisect_right(self.starts, number) - 1

    def seal(self) -> None:
        """Call it before the frames are shared or saved."""
        for place, numbers in itertools.groupby(sorted(self._loose), self.block_of):
            changed = {number - self.starts[place]: self._loose[number] for number in numbers}
            self.blocks[place] = self.blocks[place].with_frames(changed)
        self._loose = {}

    @property
    def tracks(self) -> Tracks:
        if self._tracks is None:
            self.seal()
            rows = b"".join([block.geometry.view(np.uint8).data for block in self.blocks])
            offsets = np.concatenate([[0], np.cumsum(self.counts, dtype=np.int64)])
            self._tracks = Tracks(offsets, self._all_ids(), np.frombuffer(rows, GEOMETRY))
        return self._tracks

    def relabel(self, frames: range, mapping: Mapping[int, int]) -> Array:
        """Give elements other ids in a range of frames, and return the frames in which any was found."""
        self.seal()
        touched = [np.empty(0, np.intp)]
        if not mapping or not frames:
            return touched[0]
        old, new = np.array(sorted(mapping.items()), np.int32).T
        for place in range(self.block_of(frames.start), self.block_of(frames.stop - 1) + 1):
            block, start = self.blocks[place], self.starts[place]
            first = block.offsets[max(frames.start - start, 0)]
            ids = block.ids[first : block.offsets[min(frames.stop - start, len(block))]]
            entries = np.minimum(np.searchsorted(old, ids), len(old) - 1)
            if len(rows := np.flatnonzero(old[entries] == ids)):
                changed = block.ids.copy()
                changed[first + rows] = new[entries[rows]]
                self.blocks[place] = replace(block, ids=changed)
                touched.append(np.searchsorted(block.offsets, first + rows, side="right") + (start - 1))
        if self._tracks is not None:
            self._tracks = Tracks(self._tracks.offsets, self._all_ids(), self._tracks.geometry)
        numbers = np.concatenate(touched)
        return numbers[np.diff(numbers, prepend=-1) > 0]

    def rename_rows(self, ids: Array) -> None:
        """Give each row of ``tracks`` its entry of ``ids``."""
        tracks = self.tracks
        if ids is not tracks.id:
            parts = np.split(ids, tracks.offsets[self.starts[1:-1]])
            self.blocks = [replace(block, ids=part) for block, part in zip(self.blocks, parts, strict=True)]
            self._tracks = Tracks(tracks.offsets, ids, tracks.geometry)

    def forget(self, name: str) -> None:
        """Drop one of the parts from every frame."""
        self.seal()
        for place, block in enumerate(self.blocks):
            if name in block.stacks:
                stacks = {other: stack for other, stack in block.stacks.items() if other != name}
                self.blocks[place] = replace(block, present=block.present & ~part_bit(name), stacks=stacks)

    def _all_ids(self) -> Array:
        return np.concatenate([block.ids for block in self.blocks])


def empty_blocks(count: int) -> list[FrameBlock]:
    full, rest = divmod(count, BLOCK_FRAMES)
    blocks = [FrameBlock.of([EMPTY] * BLOCK_FRAMES)] * full if full else []
    return [*blocks, FrameBlock.of([EMPTY] * rest)] if rest else blocks
