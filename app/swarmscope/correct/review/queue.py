"""The ranked questions, and the user's place among them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from swarmcore.core import EditError
from swarmcore.correction import Question, same_tracks
from swarmcore.runtime import Control
from swarmscope.common.computed import Computed
from swarmscope.correct.review.moments import stage_of
from swarmscope.correct.review.wording import fix_in_words, kind_in_words
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.core import Tracks
    from swarmcore.project import Project

_KINDS = frozenset({"masks", "identities", "notes", "fit"})
_FINISHED = "Nothing is left to review."


def place_of(question: Question) -> Hashable:
    """What stays the same when an edit elsewhere changes a question's rank, wording or ids."""
    return question.frame, frozenset((each.frame, each.box) for each in question.before + question.after)


@dataclass(frozen=True, eq=False)
class _Ranking:
    revision: int
    tracks: Tracks
    placed: list[tuple[Hashable, Question]]  # with their places, which are slow to find for thousands


def _rank(project: Project, control: Control) -> _Ranking:
    results = project.results()
    questions = project.review_queue(control) if project.analysed else []
    return _Ranking(results.revision, results.tracks, [(place_of(each), each) for each in questions])


class ReviewQueue(QObject):
    """Shared by the keys, the panel and the timeline, so the keys work with the panel closed."""

    changed = Signal()
    visited = Signal()
    carry_wanted = Signal(bool)  # backwards

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session = session
        self._found = Computed(
            session, self, "Ranking doubts", _rank, kinds=_KINDS, slow=True, from_project=True
        )
        self._forget()
        self._found.changed.connect(self._note_arrival)
        session.project_opened.connect(self._forget)

    def _forget(self) -> None:
        self.current: Question | None = None
        self.kind, self.element = "", 0  # the filter; these let everything through
        self.fixing = False
        self._ranking: _Ranking | None = None
        self._listed: list[Question] | None = None
        self._places: list[Hashable] = []  # of ``_listed``
        self._trail: list[Hashable] = []  # the places visited, in order
        self._dismissed: dict[Hashable, int] = {}  # with the revision from which a ranking knows of it
        self._answers: dict[int, tuple[str, bool]] = {}  # by step of the history: its label, and if a fix
        self._waiting_step = 0

    @property
    def problem(self) -> str:
        """Why the doubts cannot be ranked, if so."""
        return self._found.problem if self._found.current else ""

    def unfiltered(self) -> list[Question]:
        return [question for _, question in self._open()]

    def doubts(self) -> list[Question] | None:
        """Those that pass the filter, the most worthwhile first; None until they have been ranked."""
        self._adopt(self._found.get())
        if self._listed is None and self._ranking is not None:
            passing = [
                (place, question)
                for place, question in self._open()
                if self.kind in ("", kind_in_words(question.kind)) and self.element in (0, *question.elements)
            ]
            self._places, self._listed = [place for place, _ in passing], [each for _, each in passing]
        return self._listed

    def set_filter(self, kind: str, element: int) -> None:
        self.kind, self.element, self._listed = kind, element, None
        self.changed.emit()

    def position(self) -> int | None:
        """Where the current question stands in ``doubts``; None once it has been settled."""
        if not self.doubts() or self.current is None or (here := place_of(self.current)) not in self._places:
            return None
        return self._places.index(here)

    def seen(self) -> list[bool]:
        """Whether each of ``doubts`` has been visited."""
        trail = set(self._trail)
        return [place in trail for place in self._places]

    def answers(self) -> tuple[int, int]:
        """How many were fixed and how many dismissed at this sitting, less those since undone."""
        history = self._session.project.history if self._session.project else []
        kept = [
            fixed
            for step, (label, fixed) in self._answers.items()
            if step < len(history) and history[step].done and history[step].label == label
        ]
        return sum(kept), len(kept) - sum(kept)

    def visit(self, question: Question) -> None:
        self.current, session = question, self._session
        if place_of(question) not in self._trail:
            self._trail.append(place_of(question))
        if session.results is not None:
            session.go_to(question.frame, reversed(question.elements), stage_of(session.results, question))
        self.visited.emit()
        self.changed.emit()

    def step(self, direction: int) -> None:
        """Go on (1) to the best question not yet seen, or back (-1) the way the user came."""
        doubts = self.doubts()
        if self.problem:
            self._session.message.emit(self.problem)
            return
        if doubts is None or self.fixing or not self._up_to_date():
            self._waiting_step = direction
            return
        if not doubts:
            self.current = None
            self._session.message.emit(_FINISHED if not self.unfiltered() else "Nothing passes the filter.")
            self.changed.emit()
            return
        listed, trail = dict(zip(self._places, doubts, strict=True)), self._trail
        here = (
            trail.index(place_of(self.current))
            if self.current and place_of(self.current) in trail
            else len(trail)
        )
        if direction > 0:
            seen = set(trail)
            order = [*trail[here + 1 :], *(place for place in listed if place not in seen), *trail]
        else:
            order = [*trail[:here][::-1], *trail[here:], *listed]
        self.visit(listed[next(place for place in order if place in listed)])

    def dismiss(self) -> None:
        """Take the current question off the list for good, and go on."""
        if (question := self._answerable()) is None:
            return

        def dismiss(project: Project) -> None:
            project.dismiss(question)
            self._dismissed[place_of(question)], self._listed = project.results().revision, None
            self._note_answer(project, fixed=False)
            self.step(1)

        self._session.edit(dismiss)

    def accept(self) -> None:
        """Make the offered fix, rank again, since one fix often leads to another, and go on."""
        session, question = self._session, self._answerable()
        if question is None or (project := session.project) is None:
            return
        if question.fix and question.fix.kind in ("forward", "back") and self._up_to_date():
            # Nobody knows yet how far it goes, so it shows its reach and waits, as any carry does.
            session.set_frame(
                question.fix.frames.stop if question.fix.kind == "back" else question.fix.frames.start - 1
            )
            session.select(*question.fix.elements)
            self.carry_wanted.emit(question.fix.kind == "back")
            return
        done = f"Done: {fix_in_words(question.fix, session.name)}." if question.fix else ""

        def fix(control: Control) -> _Ranking:
            project.accept(question, control)
            return _rank(project, control)

        def go_on(ranking: _Ranking) -> None:
            self.fixing = False
            self._adopt(ranking)
            self._waiting_step = 1
            session.message.emit(done)
            session.edit(lambda _: self._note_answer(project, fixed=True))
            session.jobs.post(self._note_arrival)  # behind the session's own notice of the edit

        def stop(_error: BaseException) -> None:
            self.fixing = False
            session.updater.follow()
            self.changed.emit()

        report = partial(session.explain, "Making the fix", EditError)
        self.fixing = True
        session.run_task("Making the fix", fix, go_on, on_stopped=stop, on_error=report)
        self.changed.emit()

    def _open(self) -> list[tuple[Hashable, Question]]:
        placed = self._ranking.placed if self._ranking else []
        return [(place, question) for place, question in placed if place not in self._dismissed]

    def _answerable(self) -> Question | None:
        """The question on show. A key that comes before the next one has appeared answers nothing."""
        if self.fixing or self._waiting_step:
            return None
        if self.position() is None:
            self._session.message.emit("Go to a doubt first, and then answer it.")
            return None
        return self.current

    def _note_answer(self, project: Project, fixed: bool) -> None:
        self._answers[sum(entry.done for entry in project.history) - 1] = (project.undo_label or "", fixed)

    def _up_to_date(self) -> bool:
        """Whether the questions name the elements by the ids that they have now."""
        results = self._session.results
        return bool(self._ranking and results and same_tracks(results.tracks, self._ranking.tracks))

    def _adopt(self, ranking: _Ranking | None) -> None:
        if ranking is None or (self._ranking is not None and ranking.revision <= self._ranking.revision):
            return
        self._ranking, self._listed = ranking, None
        self._dismissed = {
            place: since for place, since in self._dismissed.items() if since > ranking.revision
        }
        if self.current is not None:
            here = place_of(self.current)
            self.current = next((each for place, each in ranking.placed if place == here), self.current)

    def _note_arrival(self) -> None:
        step, self._waiting_step = self._waiting_step, 0
        if step:
            self.step(step)
        self.changed.emit()
