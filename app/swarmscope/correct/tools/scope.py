"""How many frames a merge, a split or a deletion covers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QComboBox

from swarmcore.core import EditError
from swarmscope.actions import Actions
from swarmscope.common.widgets import named, plain_tooltip
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.project import Extent

CHOICES = ("This frame", "Whole overlap", "Marked frames")
_TIP = "What Merge, Split and Delete cover. Beyond this frame, they show their reach first."


class Scope(QObject):
    changed = Signal(int)

    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__(actions)
        self._session, self._choice = session, 0
        actions.add(
            "masks.scope", "This frame, whole overlap or marked frames", self._cycle, "A", menu="Masks",
            needs="results", tip=_TIP,
        )  # fmt: skip
        session.project_opened.connect(lambda: self.choose(0))

    @property
    def one_frame(self) -> bool:
        return self._choice == 0

    def extent(self) -> Extent:
        """The frames, for a planned correction."""
        if self._choice == 1:
            return "overlap"
        if self._session.frame_span is None:
            raise EditError("No frames are marked. Mark the first with I and the last with O.")
        return self._session.frame_span

    def choose(self, choice: int) -> None:
        if choice != self._choice:
            self._choice = choice
            self.changed.emit(choice)

    def box(self) -> QComboBox:
        """A control for a tool's options. All of them show the same choice."""
        box = named(QComboBox(), "Frames that an edit covers")
        box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        box.setToolTip(plain_tooltip(_TIP))
        box.addItems(CHOICES)
        box.currentIndexChanged.connect(self.choose)
        self.changed.connect(box.setCurrentIndex)
        return box

    def _cycle(self) -> None:
        self.choose((self._choice + 1) % len(CHOICES))
        self._session.message.emit(f"Merge, Split and Delete now cover: {CHOICES[self._choice].lower()}.")
