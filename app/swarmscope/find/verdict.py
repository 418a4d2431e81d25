"""Whether the result is good, as the window shows it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QToolButton

from swarmscope.common import theme
from swarmscope.common.computed import Computed
from swarmscope.common.widgets import plain_tooltip
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.analysis import Quality

HEADINGS = {
    "good": "The result looks good",
    "doubtful": "The result is doubtful",
    "poor": "The result looks poor",
}
NO_FAULT = "No sign of a fault was found. Still, check that the outlines are on what you mean."


class Verdict(QObject):
    """Judged in the background, again after each correction."""

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.quality: Quality | None = None
        self.notice = ""  # it keeps its words through small changes, so that once closed it stays closed
        self._session = session
        self._judged: Computed[Quality | None] = Computed(
            session, self, "Judging the result", lambda project, _: project.quality,
            kinds={"masks", "identities", "notes"}, slow=True, from_project=True,
        )  # fmt: skip
        self._judged.changed.connect(self._refresh)
        session.updater.settled.connect(self._refresh)

    @classmethod
    def of(cls, session: Session) -> Verdict:
        """The one that all parts of the window share."""
        return session.findChild(cls) or cls(session)

    def _refresh(self) -> None:
        session, old = self._session, self.quality
        ready = session.stale is not None and not session.stale.partial and not session.updater.analysing
        self.quality = new = self._judged.get() if ready else None
        if new is None or new.verdict == "good":
            self.notice = ""
        elif old is None or (old.verdict, len(old.reasons)) != (new.verdict, len(new.reasons)):
            self.notice = " ".join([f"{HEADINGS[new.verdict]}.", *new.reasons[:2], new.advice])
        if new != old:
            self.changed.emit()


def explanation(quality: Quality) -> str:
    return "\n".join([*(f"• {reason}" for reason in quality.reasons), "", quality.advice]).strip() or NO_FAULT


class VerdictButton(QToolButton):
    """The verdict in a few words, for the status bar."""

    def __init__(self, verdict: Verdict, explain: Callable[[], object]) -> None:
        super().__init__()
        self.hide()
        self._verdict = verdict
        self.setProperty("role", "link")
        self.clicked.connect(lambda: explain())
        verdict.changed.connect(self._refresh)

    def _refresh(self) -> None:
        if (quality := self._verdict.quality) is not None:
            self.setText(HEADINGS[quality.verdict])
            self.setToolTip(plain_tooltip(explanation(quality)))
            self.setStyleSheet("" if quality.verdict == "good" else f"color: {theme.colours().warning}")
        self.setVisible(quality is not None)
