"""The layout in the making, kept in the project file so that an interrupted run can resume."""

from collections.abc import Callable
from typing import Any

from swarmcore.masks import FrameMasks, within_limit
from swarmcore.project.codec import pack
from swarmcore.project.database import Database
from swarmcore.project.saving import Row
from swarmcore.project.state import EMPTY, Frame
from swarmcore.project.stored import Stored
from swarmcore.version import __version__

_CHECKPOINT = -1  # its key among the frames
_MOST_RUNS_AT_HAND = 2_000_000  # 32 MB are kept unpacked too, since the layout reads each frame back


class StoredDraft:
    """A ``layout.draft.Draft``. Masks reach the file only with a checkpoint, so the two always agree."""

    def __init__(self, database: Database, inputs: dict[str, Any], on_put: Callable[[int], None]) -> None:
        self._database, self._on_put = database, on_put
        self._origin = {**inputs, "version": __version__}
        self._masks: dict[int, Stored[FrameMasks]] = {}
        self._at_hand: dict[int, FrameMasks] = {}
        self._runs_at_hand = 0
        self._unsaved: set[int] = set()
        self._resumed: dict[str, Any] | None = None
        saved = database.keys("draft")
        if _CHECKPOINT in saved:
            origin, state = database.unpack(database.read("draft", _CHECKPOINT))
            if origin == self._origin:
                self._resumed = state
                self._masks = {n: Stored(None, (database, "draft", n)) for n in saved - {_CHECKPOINT}}
            else:
                database.write(self.removal())

    def put(self, frame: int, masks: FrameMasks) -> None:
        self._masks[frame] = Stored.of(within_limit(masks, frame))
        self._unsaved.add(frame)
        if frame in self._at_hand or self._runs_at_hand < _MOST_RUNS_AT_HAND:
            self._runs_at_hand += 0 if frame in self._at_hand else len(masks.runs)
            self._at_hand[frame] = masks
        self._on_put(frame)

    def get(self, frame: int) -> FrameMasks:
        return self._at_hand[frame] if frame in self._at_hand else self._masks[frame].get()

    def peek(self, frame: int) -> FrameMasks | None:
        """The frame's masks so far, if any. Any thread may call this."""
        with self._database.lock:
            stored = self._masks.get(frame)
            return stored.get() if stored else None

    def checkpoint(self, state: dict[str, Any]) -> None:
        rows: list[Row] = [("draft", frame, self._masks[frame].data()) for frame in self._unsaved]
        self._database.write([*rows, ("draft", _CHECKPOINT, pack((self._origin, state)))])
        for frame in self._unsaved:
            self._masks[frame].saved_at(self._database, "draft", frame)
        self._unsaved.clear()

    def resumed_state(self) -> dict[str, Any] | None:
        return self._resumed

    def finished_frame(self, number: int) -> Frame:
        """The frame for the project, no longer tied to the draft's rows."""
        if number not in self._masks:
            return EMPTY
        self._masks[number].detach()
        masks = self.get(number)
        return Frame(masks.ids, masks.geometry, Stored(self._masks[number].data())) if len(masks) else EMPTY

    def removal(self) -> list[Row]:
        """The writes that clear the draft from the file."""
        return [("draft", key, None) for key in self._database.keys("draft")]
