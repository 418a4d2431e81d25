"""The list of places to check."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QVBoxLayout

from swarmcore.records import Doubt
from swarmscope.actions import Actions
from swarmscope.panels.panel import Panel
from swarmscope.panels.review.queue import ReviewQueue
from swarmscope.panels.table import Column, Table
from swarmscope.plaintext import counted, plain_label
from swarmscope.session import Session
from swarmscope.widgets import button, icon_button, row


class ReviewPanel(Panel):
    purpose = "list the places most likely to be wrong"

    def __init__(self, session: Session, actions: Actions, queue: ReviewQueue) -> None:
        super().__init__(session)
        self._actions, self._queue = actions, queue
        self._listed: list[Doubt] = []
        self.heading, self.reason = plain_label(role="heading", wrap=True), plain_label(wrap=True)
        self.reason.setFixedHeight(4 * self.fontMetrics().lineSpacing())  # so that the list never jumps
        self.reason.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.next = button("", lambda: queue.step(1), "Go to the next place and zoom in.")
        self.next.setProperty("role", "primary")
        self.dismiss = button("", queue.dismiss, "Nothing is wrong here: do not list it again.")
        back = icon_button("chevron-left", "Previous doubt", lambda: queue.step(-1))
        card = QFrame()
        card.setProperty("role", "card")
        inside = QVBoxLayout(card)
        inside.addWidget(self.heading)
        inside.addWidget(self.reason)
        inside.addLayout(row(back, self.next, None, self.dismiss))
        self.table = Table(sortable=False)
        self.table.setWordWrap(True)
        self.table.verticalHeader().setDefaultSectionSize(2 * self.fontMetrics().lineSpacing() + 10)
        self.table.on_visit(self._visit)
        self.body.addWidget(card)
        self.body.addWidget(self.table, 1)
        self.follow(queue.changed)

    def refresh(self) -> str:
        if lack := self.lack_of_tracks():
            return lack
        doubts = self._queue.doubts()
        if not doubts:
            return "Looking for doubtful places…" if doubts is None else "Nothing is left to review."
        if doubts is not self._listed:
            self._list(doubts)
        rank = self._queue.position()
        self.table.mark([] if rank is None else [rank])
        self.next.setText(self._with_keys("Next", "review.next"))
        self.dismiss.setText(self._with_keys("Dismiss", "review.dismiss"))
        self.dismiss.setEnabled(rank is not None)
        if rank is None:
            self.heading.setText(f"{counted(len(doubts), 'place')} to check")
            self.reason.setText("The likeliest errors come first. Correct each in the video, or dismiss it.")
        else:
            self.heading.setText(f"{rank + 1} of {len(doubts):,}, in frame {doubts[rank].frame}")
            self.reason.setText(doubts[rank].reason)
        return ""

    def _with_keys(self, text: str, action: str) -> str:
        keys = self._actions.keys(action)
        return f"{text} ({keys})" if keys else text

    def _list(self, doubts: list[Doubt]) -> None:
        self._listed = doubts
        names = [self.session.name(doubt.elements[0]) if doubt.elements else "" for doubt in doubts]
        self.table.fill(
            range(len(doubts)),
            [
                Column("Frame", [str(doubt.frame) for doubt in doubts]),
                Column("Who", names, widest=50),
                Column("Why", [doubt.reason for doubt in doubts], stretch=True),
            ],
        )

    def _visit(self, rank: int) -> None:
        self._queue.visit(self._listed[rank])
