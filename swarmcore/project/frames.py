"""Every frame of a project, held so that a change costs what it touches and not the length of the clip."""

import copy
import itertools
import operator
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from swarmcore.project.blocks import BLOCK_FRAMES, EMPTY, PARTS, Frame, FrameBlock
from swarmcore.records import GEOMETRY, Array, Tracks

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
