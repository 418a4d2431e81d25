"""A layout in the making: the tracker's scratch space in the project file, and the finished frames."""

from collections.abc import Callable
from typing import Any

from swarmcore.masks import FrameMasks, within_limit
from swarmcore.project.codec import pack
from swarmcore.project.database import Database
from swarmcore.project.saving import Row
from swarmcore.project.state import EMPTY, Frame
from swarmcore.project.stored import Stored
from swarmcore.tracking.draft import Scratch
from swarmcore.version import __version__

_CHECKPOINT = -1  # its key among the frames
_CHECKPOINT_LAYOUT = 2  # one of another layout is not resumed
_MOST_RUNS_AT_HAND = 2_000_000  # 32 MB are kept unpacked too, since the tracker reads each frame back


class StoredScratch(Scratch):
    """Masks reach the file only with a checkpoint, so the two always agree."""

    def __init__(self, database: Database, inputs: dict[str, Any], on_put: Callable[[int], None]) -> None:
        super().__init__()
        self._database, self._on_put = database, on_put
        self._origin = {**inputs, "version": (__version__, _CHECKPOINT_LAYOUT)}
        self.stored: dict[int, Stored[FrameMasks]] = {}
        self._runs_at_hand = 0
        self._unsaved: set[int] = set()
        saved = database.keys("draft")
        if _CHECKPOINT in saved:
            origin, state = database.unpack(database.read("draft", _CHECKPOINT))
            if origin == self._origin:
                self.state = state
                self.stored = {n: Stored(None, (database, "draft", n)) for n in saved - {_CHECKPOINT}}
            else:
                database.write([("draft", key, None) for key in saved])

    def put(self, frame: int, masks: FrameMasks) -> None:
        self.stored[frame] = Stored.of(masks)
        self._unsaved.add(frame)
        if self._runs_at_hand < _MOST_RUNS_AT_HAND:
            self._runs_at_hand += len(masks.runs)
            self.masks[frame] = masks
        self._on_put(frame)

    def get(self, frame: int) -> FrameMasks:
        return self.masks[frame] if frame in self.masks else self.stored[frame].get()

    def checkpoint(self, state: dict[str, Any]) -> None:
        rows: list[Row] = [("draft", frame, self.stored[frame].data()) for frame in self._unsaved]
        self._database.write([*rows, ("draft", _CHECKPOINT, pack((self._origin, state)))])
        for frame in self._unsaved:
            self.stored[frame].saved_at(self._database, "draft", frame)
        self._unsaved.clear()


class StoredDraft:
    """A ``tracking.draft.Draft`` whose frames the project can adopt."""

    def __init__(self, database: Database, inputs: dict[str, Any], on_put: Callable[[int], None]) -> None:
        self._database, self._on_put = database, on_put
        self._scratch = StoredScratch(database, inputs, on_put)
        self.scratch: Scratch = self._scratch
        self._frames: dict[int, Frame] = {}

    def put(self, frame: int, masks: FrameMasks) -> None:
        stored = Stored.of(within_limit(masks, frame))
        self._frames[frame] = Frame(masks.ids, masks.geometry, stored) if len(masks) else EMPTY
        self._on_put(frame)

    def peek(self, frame: int) -> FrameMasks | None:
        """The frame's masks so far, final or provisional, if any. Any thread may call this."""
        with self._database.lock:
            stored = self._frames[frame].masks if frame in self._frames else self._scratch.stored.get(frame)
            return stored.get() if stored else None

    def finished_frame(self, number: int) -> Frame:
        return self._frames.get(number, EMPTY)

    def removal(self) -> list[Row]:
        """The writes that clear the scratch space from the file."""
        return [("draft", key, None) for key in self._database.keys("draft")]
