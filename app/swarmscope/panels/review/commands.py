"""Review's keys."""

from functools import partial
from typing import Any

from swarmscope.actions import Actions
from swarmscope.panels.dock import Dock
from swarmscope.panels.review.queue import ReviewQueue
from swarmscope.panels.review.wording import fix_in_words
from swarmscope.session import Session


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
