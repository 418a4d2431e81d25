"""A layout in the making: the tracker's scratch space in the project file, and the finished frames."""

from bisect import bisect_right
from collections.abc import Callable
from typing import Any

from swarmcore.masks import FrameMasks, within_limit
from swarmcore.project.blocks import EMPTY, Frame, FrameBlock, Held, is_full
from swarmcore.project.codec import pack
from swarmcore.project.database import Database, Row
from swarmcore.project.frames import Frames, empty_blocks
from swarmcore.tracking.draft import Scratch
from swarmcore.version import __version__

_CHECKPOINT = -1  # its key among the frames
_CHECKPOINT_LAYOUT = 3  # one of another layout is not resumed
_BYTES_AT_HAND = 24 * 2**20  # are kept unpacked too, since the tracker reads each frame back
_BYTES_BESIDE_RUNS = 1500  # that a frame's masks take in memory


class StoredScratch(Scratch):
    """Masks reach the file only with a checkpoint, so the two always agree."""

    def __init__(self, database: Database, inputs: dict[str, Any], on_put: Callable[[int], None]) -> None:
        super().__init__()
        self._database, self._on_put = database, on_put
        self._origin = {**inputs, "version": (__version__, _CHECKPOINT_LAYOUT)}
        self._bytes_at_hand = 0
        self._unsaved: dict[int, bytes] = {}
        self._frames: set[int] = set()
        saved = database.keys("draft")
        if _CHECKPOINT in saved:
            origin, state = database.unpack(database.read("draft", _CHECKPOINT))
            if origin == self._origin:
                self.state, self._frames = state, saved - {_CHECKPOINT}
            else:
                database.write([("draft", key, None) for key in saved])

    def __contains__(self, frame: int) -> bool:
        return frame in self._frames

    def put(self, frame: int, masks: FrameMasks) -> None:
        self._unsaved[frame] = pack(masks)
        self._frames.add(frame)
        if frame in self.masks or self._bytes_at_hand < _BYTES_AT_HAND:
            self._bytes_at_hand += masks.runs.nbytes + _BYTES_BESIDE_RUNS
            self.masks[frame] = masks
        self._on_put(frame)

    def get(self, frame: int) -> FrameMasks:
        """Any thread may call this."""
        if frame in self.masks:
            return self.masks[frame]
        return self._database.unpack(self._unsaved.get(frame) or self._database.read("draft", frame))

    def checkpoint(self, state: dict[str, Any]) -> None:
        rows: list[Row] = [("draft", frame, data) for frame, data in self._unsaved.items()]
        self._database.write([*rows, ("draft", _CHECKPOINT, pack((self._origin, state)))])
        self._unsaved = {}


class StoredDraft:
    """A ``tracking.draft.Draft`` whose frames the project can adopt. They must be put in order."""

    def __init__(self, database: Database, inputs: dict[str, Any], on_put: Callable[[int], None]) -> None:
        self._database, self._on_put = database, on_put
        self._scratch = StoredScratch(database, inputs, on_put)
        self.scratch: Scratch = self._scratch
        self._blocks: list[FrameBlock] = []
        self._starts = [0]  # of each block, and of the frames that are in none yet
        self._loose: list[Frame] = []

    def put(self, frame: int, masks: FrameMasks) -> None:
        within_limit(masks, frame)
        with self._database.lock:
            self._skip_to(frame)
            self._loose.append(Frame(masks.ids, masks.geometry, Held(masks)) if len(masks) else EMPTY)
            if is_full(self._loose):
                self._add([FrameBlock.of(self._loose)])
        self._on_put(frame)

    def peek(self, frame: int) -> FrameMasks | None:
        """The frame's masks so far, final or provisional, if any. Any thread may call this."""
        with self._database.lock:
            place = bisect_right(self._starts, frame) - 1
            within = frame - self._starts[place]
            if place < len(self._blocks):
                masks = self._blocks[place].frame(within).masks
            elif within < len(self._loose):
                masks = self._loose[within].masks
            else:
                return self._scratch.get(frame) if frame in self._scratch else None
            return masks.get() if masks else None

    def finished(self, frame_count: int) -> Frames:
        """Every frame of the footage; those that were not put are empty."""
        with self._database.lock:
            self._skip_to(frame_count)
            self._add([FrameBlock.of(self._loose)] if self._loose else [])
            return Frames(self._blocks.copy())

    def removal(self) -> list[Row]:
        """The writes that clear the scratch space from the file."""
        return [("draft", key, None) for key in self._database.keys("draft")]

    def _skip_to(self, frame: int) -> None:
        skipped = frame - self._starts[-1] - len(self._loose)
        assert skipped >= 0, "Frames are put in order."
        if skipped:
            self._add([*([FrameBlock.of(self._loose)] if self._loose else []), *empty_blocks(skipped)])

    def _add(self, blocks: list[FrameBlock]) -> None:
        for block in blocks:
            self._blocks.append(block)
            self._starts.append(self._starts[-1] + len(block))
        self._loose = []
