"""Results for the start of a long clip, to look at and correct while the rest is analysed."""

import threading
import time
from collections.abc import Callable

from swarmcore.project.document import Document
from swarmcore.project.state import State

# Each part is a tenth of the next, so all of them add a ninth to the time. People correct more slowly
# than that, and do not run out of frames.
_GROWTH = 10
_LEAST_FRAMES = 200
_REGROUP_SECONDS = 10.0


def first_parts(state: State, resuming: bool) -> list[range]:
    """The growing ranges of frames to analyse before the whole; none once there has been a whole."""
    whole = state.notes.settings.frame_range(len(state.frames))
    if "layout" not in state.status.used:
        covered = len(whole) if resuming else 0  # a part would displace the checkpoint
    elif state.status.partial:
        covered = 0 if state.outdated("layout", apart_from="last_frame") else len(state.analysed_frames)
    else:
        covered = len(whole)
    parts: list[range] = []
    part = whole
    while len(part := part[: len(part) // _GROWTH]) >= max(_LEAST_FRAMES, covered + 1):
        parts.insert(0, part)
    return parts


class EditFollower:
    """Called often by a long job, so that the results on show follow the edits that are made meanwhile."""

    def __init__(self, document: Document, catch_up: Callable[[bool], None]) -> None:
        self._document, self._catch_up = document, catch_up
        self._thread, self._seen = threading.get_ident(), document.state.revision
        self._regroup_at: float | None = None

    def __call__(self) -> None:
        state = self._document.state
        if threading.get_ident() != self._thread or "layout" not in state.status.used:
            return
        if state.revision != self._seen:
            self._regroup_at = self._regroup_at or time.monotonic() + _REGROUP_SECONDS
            self._seen = state.revision  # what it stores itself is looked at once more, at no cost
            self._catch_up(False)
        elif self._regroup_at is not None and time.monotonic() >= self._regroup_at:
            self._regroup_at = None
            self._catch_up(True)
