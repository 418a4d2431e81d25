"""The ranked doubts, and the user's place among them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from swarmcore.control import Control
from swarmcore.records import Doubt
from swarmscope.panels.computed import Computed
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.project import Project

_KINDS = frozenset({"masks", "identities", "notes", "fit"})
Place = tuple[int, tuple[int, ...]]


def place_of(doubt: Doubt) -> Place:
    """What stays the same when a new fit changes a doubt's score and wording."""
    return doubt.frame, doubt.elements[:1]


def _find_doubts(project: Project, _control: Control) -> list[Doubt]:
    return project.review_queue() if project.analysed else []


class ReviewQueue(QObject):
    """Shared by the keys, the panel and the timeline, so the keys work with the panel closed."""

    changed = Signal()

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self.current: Doubt | None = None
        self._session = session
        self._found = Computed(
            session, self, "Ranking doubts", _find_doubts, kinds=_KINDS, slow=True, from_project=True
        )
        self._dismissed: set[Place] = set()  # hidden until the project's own list has caught up
        self._waiting_step = 0
        self._found.changed.connect(self._note_arrival)
        session.project_opened.connect(self._forget)

    def doubts(self) -> list[Doubt] | None:
        """The likeliest error first; None until they have been ranked."""
        found = self._found.get()
        if found is None or not self._dismissed:
            return found
        return [doubt for doubt in found if place_of(doubt) not in self._dismissed]

    def position(self) -> int | None:
        """Where the current doubt stands in ``doubts``."""
        if self.current is None:
            return None
        here = place_of(self.current)
        return next((rank for rank, doubt in enumerate(self.doubts() or ()) if place_of(doubt) == here), None)

    def visit(self, doubt: Doubt) -> None:
        self.current = doubt
        self._session.go_to(doubt.frame, reversed(doubt.elements))
        self._session.message.emit(doubt.reason)
        self.changed.emit()

    def step(self, direction: int) -> None:
        """Go to the next doubt (1) or the one before (-1)."""
        doubts = self.doubts()
        if doubts is None:
            self._waiting_step = direction
            return
        rank = self.position()
        if rank is not None:
            rank += direction
        else:  # not begun, or the current one has been mended: go on from where it stood
            score = self.current.score if self.current else float("inf")
            rank = sum(doubt.score > score for doubt in doubts) + min(direction, 0)
        if doubts:
            self.visit(doubts[rank % len(doubts)])
        else:
            self._session.message.emit("Nothing is left to review.")

    def dismiss(self) -> None:
        """Take the current doubt off the list for good, and go on to the next."""
        doubts, rank = self.doubts(), self.position()
        if doubts is None or rank is None:
            self._session.message.emit("Go to a doubt first, and then dismiss it.")
            return

        def dismiss(project: Project) -> None:
            project.dismiss(doubts[rank])
            self._dismissed.add(place_of(doubts[rank]))

        self._session.edit(dismiss)
        if left := self.doubts():
            self.visit(left[rank % len(left)])
        else:
            self.current = None
            self._session.message.emit("Nothing is left to review.")
            self.changed.emit()

    def _note_arrival(self) -> None:
        if self._found.current:
            self._dismissed.clear()
        step, self._waiting_step = self._waiting_step, 0
        if step and not self._found.problem:
            self.step(step)
        self.changed.emit()

    def _forget(self) -> None:
        self.current, self._waiting_step = None, 0
        self._dismissed.clear()
