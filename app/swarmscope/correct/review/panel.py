"""The Review panel and its keys."""

from __future__ import annotations

from collections import Counter
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QFrame, QProgressBar, QSizePolicy, QVBoxLayout

from swarmscope.actions import Actions
from swarmscope.common.computed import Computed
from swarmscope.common.panel import Dock, Panel
from swarmscope.common.table import Column, Table
from swarmscope.common.theme import set_role
from swarmscope.common.widgets import Choice, button, icon_button, named, plain_label, plain_tooltip, row
from swarmscope.correct.review.film import MomentView
from swarmscope.correct.review.moments import film_moment
from swarmscope.correct.review.queue import ReviewQueue, place_of
from swarmscope.correct.review.wording import fix_in_words, kind_in_words, odds_in_words, percent
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.correction import Question


class ReviewPanel(Panel):
    purpose = "list the places most likely to be wrong"

    def __init__(self, session: Session, actions: Actions, queue: ReviewQueue) -> None:
        super().__init__(session)
        self._actions, self._queue = actions, queue
        self._listed: list[Question] = []
        self._seen: list[bool] = []
        self._moment = Computed(
            session, self, "Filming the moment", film_moment, kinds={"masks", "identities"}
        )
        self.heading, self.reason = plain_label(role="heading"), plain_label(wrap=True)
        self.progress = QProgressBar(textVisible=False)
        self.progress.setMaximumHeight(4)
        self.film = MomentView(session)
        self.reason.setFixedHeight(3 * self.fontMetrics().lineSpacing())  # so that the buttons never jump
        self.reason.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.fix = button("", queue.accept)
        self.fix.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.dismiss = button("", queue.dismiss, "Nothing is wrong here: do not list it again.")
        self.next = button("", lambda: queue.step(1), "Go to the next place that you have not seen.")
        back = icon_button("chevron-left", "Previous doubt", lambda: queue.step(-1))
        card = QFrame()
        card.setProperty("role", "card")
        inside = QVBoxLayout(card)
        for widget in (self.heading, self.progress, self.film, self.reason, self.fix):
            inside.addWidget(widget)
        inside.addLayout(row(self.dismiss, None, back, self.next))
        self.kinds, self.elements = named(Choice(), "Kind of doubt"), named(Choice(), "Element in doubt")
        for choice in (self.kinds, self.elements):
            choice.activated.connect(self._filter)
        self.table = Table(sortable=False)
        self.table.setMinimumHeight(7 * self.fontMetrics().lineSpacing())
        self.table.on_visit(lambda rank: queue.visit(self._listed[rank]))
        self.body.addWidget(card, 4)
        self._card = card
        self.body.addLayout(row(self.kinds, self.elements))
        self.body.addWidget(self.table, 1)
        self.follow(queue.changed, self._moment.changed)

    def refresh(self) -> str:
        if lack := self.lack_of_tracks():
            return lack
        queue = self._queue
        if (doubts := queue.doubts()) is None:
            return queue.problem or "Looking for doubtful places…"
        if not doubts and not queue.unfiltered():
            return "Nothing is left to review."
        if doubts is not self._listed or queue.seen() != self._seen:
            self._list(doubts)
        fixed, right = queue.answers()
        self.heading.setText(
            f"{len(doubts):,} to check" + f", {fixed} fixed, {right} right" * bool(fixed + right)
        )
        self.progress.setRange(0, max(len(doubts) + fixed + right, 1))
        self.progress.setValue(fixed + right)
        rank = queue.position()
        self.table.mark([] if rank is None else [rank])
        self._ask(None if rank is None else doubts[rank])
        return ""

    def _ask(self, question: Question | None) -> None:
        moment = self._moment.get(question) if question else None
        self.film.show_moment(
            moment if moment and question and place_of(moment.question) == place_of(question) else None
        )
        self.film.setVisible(self._queue.current is not None)
        self.body.setStretchFactor(self._card, 4 if self._queue.current else 0)
        if question is not None:
            self.reason.setText(f"{question.reason} {odds_in_words(question)}".strip())
        elif self._queue.current is not None:
            self.reason.setText("That place is settled.")
        else:
            self.reason.setText("Each place comes with its likely fix. Those that matter most come first.")
        self.reason.setToolTip(plain_tooltip(self.reason.text()))
        fix = question and question.fix and fix_in_words(question.fix, self.session.name).replace("&", "&&")
        self.fix.setText(
            self._with_keys(fix, "review.accept") if fix else "No fix is offered: correct it by hand"
        )
        # The main button is the likelier answer.
        as_it_is = question is not None and (
            not fix or (question.chance is not None and question.chance < 0.5)
        )
        # A jump in place, size or fit may well be real, so neither answer is pressed on the user.
        suspicion = (
            question is not None and question.chance is None and question.kind in ("jump", "area", "residual")
        )
        for control, main in ((self.fix, not (as_it_is or suspicion)), (self.dismiss, as_it_is)):
            set_role(control, "primary" if main else "")
        self.fix.setVisible(question is not None)
        self.fix.setEnabled(bool(fix) and not self._queue.fixing)
        self.dismiss.setText(self._with_keys("It is right", "review.dismiss"))
        self.dismiss.setEnabled(question is not None and not self._queue.fixing)
        self.next.setText(self._with_keys("Skip" if question else "Next", "review.next"))

    def _with_keys(self, text: str, action: str) -> str:
        keys = self._actions.keys(action)
        return f"{text} ({keys})" if keys else text

    def _list(self, doubts: list[Question]) -> None:
        queue, name, seen = self._queue, self.session.name, self._queue.seen()
        self._listed, self._seen = doubts, seen
        odds = [
            Column("Wrong", [percent(doubt.chance) for doubt in doubts], "The chance that it is wrong."),
            Column(
                "At stake",
                [f"{doubt.at_stake:,}" if doubt.at_stake else "" for doubt in doubts],
                "How many frames would then have the wrong identity.",
            ),
        ]
        self.table.fill(
            range(len(doubts)),
            [
                Column("Frame", [str(doubt.frame) for doubt in doubts]),
                Column("Who", [", ".join(map(name, doubt.elements)) for doubt in doubts], widest=60),
                *(column for column in odds if any(column.values)),
                Column("Why", [doubt.reason for doubt in doubts], stretch=True),
            ],
            ["muted" if visited else "text" for visited in seen],
        )
        everything = queue.unfiltered()
        kinds = Counter(kind_in_words(doubt.kind) for doubt in everything)
        elements = {element for doubt in everything for element in doubt.elements} | {queue.element}
        by_kind = {f"{kind} ({kinds[kind]})": kind for kind in sorted({*kinds, queue.kind} - {""})}
        _offer(self.kinds, [("All kinds", ""), *by_kind.items()], queue.kind)
        _offer(
            self.elements,
            [(name(e) if e else "All elements", e) for e in sorted({0, *elements})],
            queue.element,
        )

    def _filter(self) -> None:
        self._queue.set_filter(self.kinds.currentData(), self.elements.currentData())


def _offer(choice: QComboBox, entries: list[tuple[str, str]] | list[tuple[str, int]], chosen: object) -> None:
    if not choice.view().isVisible():  # never under the user's pointer
        choice.clear()
        for text, value in entries:
            choice.addItem(text, value)
        choice.setCurrentIndex(choice.findData(chosen))


def add_review_actions(session: Session, actions: Actions, queue: ReviewQueue, dock: Dock[Any]) -> None:
    def put_question() -> None:
        """In the panel, or in words if the user has closed that."""
        if not dock.isHidden():
            dock.reveal()
        elif question := queue.current:
            fix = (
                question.fix
                and f" {actions.keys('review.accept')}: {fix_in_words(question.fix, session.name)}."
            )
            session.message.emit(f"{question.reason}{fix or ''}")

    queue.visited.connect(put_question)
    queue.carry_wanted.connect(lambda back: actions["masks.carry_back" if back else "masks.carry"].trigger())
    add = partial(actions.add, menu="Review", needs="results")
    add("review.next", "Next doubt", lambda: queue.step(1), "N", "chevron-right")
    add("review.previous", "Previous doubt", lambda: queue.step(-1), "Shift+N", "chevron-left")
    add("review.accept", "Make the offered fix", queue.accept, "Y", "auto-fix").setAutoRepeat(False)
    add("review.dismiss", "It is right", queue.dismiss, "D", "check").setAutoRepeat(False)
