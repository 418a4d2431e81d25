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
    from swarmcore.analysis import MeasuredAccuracy, Quality

HEADINGS = {
    "good": "No fault found",
    "doubtful": "The result is doubtful",
    "poor": "The result looks poor",
}
NO_FAULT = "No sign can prove a result right. A check measures it, in about two minutes."


class Verdict(QObject):
    """Judged in the background, again after each correction."""

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.quality: Quality | None = None
        self.accuracy: MeasuredAccuracy | None = None
        self.notice = ""  # it keeps its words through small changes, so that once closed it stays closed
        self._session = session
        self._judged: Computed[tuple[Quality | None, MeasuredAccuracy | None]] = Computed(
            session, self, "Judging the result", lambda project, _: (project.quality, project.accuracy),
            kinds={"masks", "identities", "notes"}, slow=True, from_project=True,
        )  # fmt: skip
        self._judged.changed.connect(self._refresh)
        session.updater.settled.connect(self._refresh)

    @classmethod
    def of(cls, session: Session) -> Verdict:
        """The one that all parts of the window share."""
        return session.findChild(cls) or cls(session)

    def _refresh(self) -> None:
        session, old, checked = self._session, self.quality, self.accuracy
        ready = session.stale is not None and not session.stale.partial and not session.updater.analysing
        self.quality, self.accuracy = new, accuracy = (ready and self._judged.get()) or (None, None)
        if new is None or new.verdict == "good" or (accuracy and accuracy.state == "current"):
            self.notice = ""
        elif old is None or (old.verdict, len(old.reasons)) != (new.verdict, len(new.reasons)):
            self.notice = " ".join([f"{HEADINGS[new.verdict]}.", *new.reasons[:2], new.advice])
        if (new, accuracy) != (old, checked):
            self.changed.emit()

    @property
    def heading(self) -> str:
        """What was measured, if that still holds, and else what the signs say."""
        check = self.accuracy
        if check and check.state == "current" and check.recall:
            right = f", {check.precision.value:.0%} right" if check.precision else ""
            return f"Checked: {check.recall.value:.0%} found{right}"
        standing = "not checked" if check is None else "the check is out of date" * (check.state != "current")
        return "; ".join(filter(None, [HEADINGS[self.quality.verdict], standing])) if self.quality else ""

    @property
    def explanation(self) -> str:
        reasons, advice = (self.quality.reasons, self.quality.advice) if self.quality else ((), "")
        measured = f"The check found {self.accuracy}." if self.accuracy else ""
        parts = measured, "\n".join(f"• {reason}" for reason in reasons), advice
        faults = "\n\n".join(filter(None, parts)) or NO_FAULT
        return f"{faults}\n\n{self.quality.identities if self.quality else ''}".strip()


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
            self.setText(self._verdict.heading)
            self.setToolTip(plain_tooltip(self._verdict.explanation))
            self.setStyleSheet("" if quality.verdict == "good" else f"color: {theme.colours().warning}")
        self.setVisible(quality is not None)
