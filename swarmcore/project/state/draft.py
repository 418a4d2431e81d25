"""A layout in the making: the tracker's scratch space in the project file, and the finished frames."""

from bisect import bisect_right
from collections.abc import Callable
from typing import Any

from swarmcore.core.masked_pixels import MaskedPixels, PixelSpool
from swarmcore.core.masks import FrameMasks, within_limit
from swarmcore.core.records import Array
from swarmcore.project.state.frames import (
    BLOCK_FRAMES,
    EMPTY,
    Frame,
    FrameBlock,
    Frames,
    Held,
    empty_blocks,
    is_full,
)
from swarmcore.project.store.codec import pack
from swarmcore.project.store.database import Database, Row
from swarmcore.project.store.stacks import Stack
from swarmcore.tracking.draft import Scratch
from swarmcore.version import __version__

_CHECKPOINT = -1  # its key among the frames
_CHECKPOINT_LAYOUT = 4  # one of another layout is not resumed
_STACK_RUNS, _STACK_FRAMES = 30_000, 128  # the most that are packed as one


class StoredScratch(Scratch):
    """Masks reach the file only with a checkpoint, so the two always agree. They must be put in order."""

    def __init__(
        self, database: Database, inputs: dict[str, Any], spool: PixelSpool, on_put: Callable[[int], None]
    ) -> None:
        super().__init__()
        self._database, self._spool, self._on_put = database, spool, on_put
        self._origin = {**inputs, "version": (__version__, _CHECKPOINT_LAYOUT)}
        self._starts: list[int] = []  # of each stack; the frames after those are loose in ``masks``
        self._frames, self._loose_runs = range(0), 0
        self._unsaved: dict[int, bytes] = {}
        self._unpacked: dict[int, Stack[FrameMasks]] = {}
        saved = database.keys("draft")
        if _CHECKPOINT in saved:
            origin, state, *frames = database.unpack(database.read("draft", _CHECKPOINT))
            if origin == self._origin:
                self.state, self._frames, self._starts = state, range(*frames), sorted(saved - {_CHECKPOINT})
            else:
                database.write([("draft", key, None) for key in saved])

    def __contains__(self, frame: int) -> bool:
        return frame in self._frames

    def put(self, frame: int, masks: FrameMasks) -> None:
        assert not self._frames or frame == self._frames.stop, "Frames are put in order."
        with self._database.lock:
            self.masks[frame] = masks
            self._frames = range(self._frames.start if self._frames else frame, frame + 1)
            self._loose_runs += len(masks.runs)
            if self._loose_runs >= _STACK_RUNS or len(self.masks) >= _STACK_FRAMES:
                self._pack()
        self._on_put(frame)

    def get(self, frame: int) -> FrameMasks:
        """Any thread may call this."""
        with self._database.lock:
            if frame in self.masks:
                return self.masks[frame]
            start = self._starts[bisect_right(self._starts, frame) - 1]
            if start not in self._unpacked:
                data = self._unsaved.get(start) or self._database.read("draft", start)
                # The tracker reads on and a little back, and the window somewhere else.
                self._unpacked = dict([*self._unpacked.items(), (start, self._database.unpack(data))][-3:])
            return self._unpacked[start].of_frame(frame - start)

    def keep_pixels(self, frame: int, pixels: MaskedPixels) -> None:
        self._spool.put(frame, pixels)

    def pixels(self, frame: int) -> MaskedPixels | None:
        return self._spool.get(frame) if frame in self._spool else None

    def checkpoint(self, state: dict[str, Any]) -> None:
        mark = pack((self._origin, state, self._frames.start, self._frames.stop))
        with self._database.lock:
            self._pack()
            rows: list[Row] = [("draft", start, data) for start, data in self._unsaved.items()]
            self._database.write([*rows, ("draft", _CHECKPOINT, mark)])
            self._unsaved = {}

    def _pack(self) -> None:
        if self.masks:
            self._starts.append(min(self.masks))
            stack = Stack.of(dict(enumerate(self.masks.values())), len(self.masks))
            self._unsaved[self._starts[-1]] = pack(stack, deflate=True)
            self.masks, self._loose_runs = {}, 0


class GrowingFrames:
    """Frames that come in order, and are packed into blocks as they do."""

    def __init__(self) -> None:
        self._blocks: list[FrameBlock] = []
        self._starts = [0]  # of each block, and of the frames that are in none yet
        self._loose: list[Frame] = []
        self._loose_rows = 0

    def add(self, number: int, frame: Frame) -> None:
        self._skip_to(number)
        self._loose.append(frame)
        self._loose_rows += len(frame.ids)
        if is_full(len(self._loose), self._loose_rows):
            self._add([FrameBlock.of(self._loose)])

    def get(self, number: int) -> Frame | None:
        """None if it has not come yet."""
        place = bisect_right(self._starts, number) - 1
        within = number - self._starts[place]
        if place < len(self._blocks):
            return self._blocks[place].frame(within)
        return self._loose[within] if within < len(self._loose) else None

    def finished(self, frame_count: int) -> Frames:
        """Every frame of the footage; those that did not come are empty."""
        self._skip_to(frame_count)
        self._add([FrameBlock.of(self._loose)] if self._loose else [])
        return Frames(self._blocks.copy())

    def _skip_to(self, frame: int) -> None:
        skipped = frame - self._starts[-1] - len(self._loose)
        assert skipped >= 0, "Frames are put in order."
        if 0 < skipped < BLOCK_FRAMES - len(self._loose):
            self._loose += [EMPTY] * skipped
        elif skipped:
            self._add([*([FrameBlock.of(self._loose)] if self._loose else []), *empty_blocks(skipped)])

    def _add(self, blocks: list[FrameBlock]) -> None:
        for block in blocks:
            self._blocks.append(block)
            self._starts.append(self._starts[-1] + len(block))
        self._loose, self._loose_rows = [], 0


def frame_of(number: int, masks: FrameMasks) -> Frame:
    return Frame(masks.ids, masks.geometry, Held(within_limit(masks, number))) if len(masks) else EMPTY


class StoredDraft:
    """A ``tracking.draft.Draft`` whose frames the project can adopt. They must be put in order."""

    def __init__(
        self, database: Database, inputs: dict[str, Any], spool: PixelSpool, on_put: Callable[[int], None]
    ) -> None:
        self._database, self._on_put = database, on_put
        self._scratch = StoredScratch(database, inputs, spool, on_put)
        self.scratch: Scratch = self._scratch
        self._frames = GrowingFrames()

    def put(self, frame: int, masks: FrameMasks) -> None:
        self._put(frame, frame_of(frame, masks))

    def put_points(self, frame: int, bodies: FrameMasks, geometry: Array) -> None:
        posed = within_limit(bodies, frame).midlines is not None or bodies.keypoints is not None
        self._put(frame, Frame(bodies.ids, geometry, Held(bodies) if posed else None))

    def _put(self, frame: int, held: Frame) -> None:
        with self._database.lock:
            self._frames.add(frame, held)
        self._on_put(frame)

    def peek(self, frame: int) -> FrameMasks | None:
        """The frame's masks so far, final or provisional, if any. Any thread may call this."""
        with self._database.lock:
            if (held := self._frames.get(frame)) is None:
                return self._scratch.get(frame) if frame in self._scratch else None
            found = held.masks.get() if held.masks else None
            return found if found is not None and len(found.runs) else None

    def finished(self, frame_count: int) -> Frames:
        with self._database.lock:
            return self._frames.finished(frame_count)

    def removal(self) -> list[Row]:
        """The writes that clear the scratch space from the file."""
        return [("draft", key, None) for key in self._database.keys("draft")]
