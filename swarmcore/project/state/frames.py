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
from swarmcore.core.records import GEOMETRY, Array, FrameFit, Neighbours, Tracks
from swarmcore.project.state.rounding import restored
from swarmcore.project.store.database import Stored
from swarmcore.project.store.stacks import Stack, bytes_in, spliced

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


_MOST_LOOSE = 2 * BLOCK_FRAMES  # frames; more are packed, so that an edit of a long range needs little memory


class Frames:
    """A sequence of ``Frame``. Frames that are set stay loose until ``seal`` puts them into their blocks."""

    def __init__(self, blocks: list[FrameBlock], needs: Array | None = None) -> None:
        self.blocks = blocks
        self.starts = [0, *itertools.accumulate(map(len, blocks))]  # each block's first frame, and the end
        self.counts = np.concatenate([np.diff(block.offsets) for block in blocks]).astype(np.int32)
        self.needs = np.zeros(len(self), np.uint8) if needs is None else needs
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

    def forget(self, name: str) -> None:
        """Drop one of the parts from every frame."""
        self.seal()
        bit = PARTS.index(name)
        for place, block in enumerate(self.blocks):
            if block.stacks[bit]:
                stacks = (*block.stacks[:bit], None, *block.stacks[bit + 1 :])
                self.blocks[place] = replace(
                    block, present=block.present & ~np.uint8(1 << bit), stacks=stacks
                )

    def _all_ids(self) -> Array:
        return np.concatenate([block.ids for block in self.blocks])


def empty_blocks(count: int) -> list[FrameBlock]:
    full, rest = divmod(count, BLOCK_FRAMES)
    blocks = [FrameBlock.of([EMPTY] * BLOCK_FRAMES)] * full if full else []
    return [*blocks, FrameBlock.of([EMPTY] * rest)] if rest else blocks
