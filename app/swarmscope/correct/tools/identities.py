"""Edits to tracks. Each shows its reach on the timeline, and waits for a yes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QFileDialog

from swarmcore.analysis import unsure_matches
from swarmcore.core import EditError, SwarmError
from swarmcore.runtime import Control
from swarmscope.actions import Actions
from swarmscope.canvas.tool import ConfirmingTool
from swarmscope.canvas.view import Canvas
from swarmscope.common.prompts import ask_text, tell

if TYPE_CHECKING:
    from swarmcore.project import Project


@dataclass(frozen=True)
class TrackEdit:
    id: str
    method: str  # of Project, and its name for ``Project.reach``
    text: str
    verb: str
    keys: str
    icon: str
    elements: int  # how many must be selected
    at_frame: bool
    question: str  # of the elements' names and the frame
    tip: str


EDITS = (
    TrackEdit("swap", "swap", "Swap from this frame on", "Swap", "X", "swap-horizontal", 2, True,
              "Swap {0} and {1} from frame {frame} on?", "Select the two elements that changed places."),
    TrackEdit("cut", "cut", "Cut at this frame", "Cut", "Shift+X", "content-cut", 1, True,
              "Make {0} a new track from frame {frame} on?", "The rest of the track gets a new identity."),
    TrackEdit("join", "join", "Join two tracks", "Join", "J", "link-variant", 2, False,
              "Join {0} and {1} into one track?", "Select one track, go to the other, and Shift-click it."),
    TrackEdit("fill_gap", "fill_gap", "Fill the gap", "Fill", "Shift+J", "dots-horizontal", 1, True,
              "Fill the gap in {0} round frame {frame}?",
              "Select a track, and go to a frame where it is missing."),
    TrackEdit("delete", "delete_track", "Delete the track", "Delete", "Shift+Del", "delete-outline", 1, False,
              "Delete {0} from every frame?", "Remove the selected element from every frame."),
)  # fmt: skip


class Proposal(ConfirmingTool):
    """Stands in for the current tool while a track edit waits. Stepping to another frame moves the edit."""

    hides = ()

    def __init__(self, canvas: Canvas, actions: Actions) -> None:
        super().__init__(canvas, actions)
        self._waiting: TrackEdit | None = None
        self._glimpsing = False
        for edit in EDITS:
            action = actions.add(
                f"tracks.{edit.id}", edit.text, partial(self._propose, edit), edit.keys, edit.icon,
                needs=self._selected(edit.elements), selecting=edit.elements, tip=edit.tip,
            )  # fmt: skip
            action.setIconText(edit.verb)
            action.setAutoRepeat(False)
            action.hovered.connect(partial(self._glimpse, edit))
        name = actions.add(
            "tracks.name", "Name the track…", self._name, "F2", "tag-outline",
            needs=self._selected(1), selecting=1,
        )  # fmt: skip
        name.setIconText("Name")
        actions.add(
            "tracks.match", "Name as in another project…", self._match, needs="results",
            tip="For the same animals on another day: give them the ids and names that they have there.",
        )  # fmt: skip
        self.session.selection_changed.connect(self.close)
        self.session.frame_changed.connect(self._follow)
        self.session.changed.connect(self._follow)
        actions.menu("Tracks").aboutToHide.connect(self._follow)
        canvas.pointed.connect(self._end_glimpse)

    def _match(self) -> None:
        session, title = self.session, "Name as in another project"
        project = session.project
        assert project is not None

        def match(control: Control) -> str:
            with type(project).open(path, read_only=True) as other:
                sure = project.match_individuals(other, control)
            least = f"All {len(sure)} were recognised, the least sure at {min(sure.values(), default=0):.0%}."
            return unsure_matches(project.results()) or least

        folder = str(project.footage_path.parent)
        if path := QFileDialog.getOpenFileName(self.canvas, title, folder, "Swarmscope project (*.swarm)")[0]:
            report = partial(session.explain, title, SwarmError)
            session.run_task(
                "Comparing the animals", match, partial(tell, self.canvas, title), on_error=report
            )

    def hint(self) -> str:
        if self._waiting is None or len(self.session.selection) != self._waiting.elements:
            return ""
        names = map(self.session.name, self.session.selection)
        question = self._waiting.question.format(*names, frame=self.session.frame)
        spans = [frames for _, frames in self.session.reach if frames]
        if not spans:
            return question
        first, last = min(span[0] for span in spans), max(span[-1] for span in spans)
        return f"{question} It reaches frames {first} to {last}, as marked on the timeline."

    def cancel(self) -> bool:
        waiting, self._waiting = self._waiting, None
        if waiting is not None:
            self.session.show_reach([])
        return waiting is not None

    def _selected(self, count: int) -> Callable[[], bool]:
        return partial(self.session.has_selected, count, count)

    def _arguments(self, edit: TrackEdit) -> tuple[int, ...]:
        return self.session.selection + (self.session.frame,) * edit.at_frame

    def _show_reach(self, edit: TrackEdit) -> str:
        """Mark the edit's reach, or return why it cannot be made."""
        project, reach, problem = self.session.project, [], ""
        try:
            if project is not None and len(self.session.selection) == edit.elements:
                reach = project.reach(edit.method, *self._arguments(edit))
        except EditError as error:
            problem = str(error)
        self.session.show_reach(reach)
        return problem

    def _glimpse(self, edit: TrackEdit) -> None:
        if self._glimpsing or not self.session.reach:  # the marks of an edit that waits must stay
            self._glimpsing = True
            self._show_reach(edit)

    def _end_glimpse(self) -> None:
        if self._glimpsing:
            self._glimpsing = False
            self.session.show_reach([])

    def _follow(self) -> None:
        self._end_glimpse()
        if self._waiting is not None:
            self._show_reach(self._waiting)
            self.changed.emit()

    def _propose(self, edit: TrackEdit) -> None:
        if edit is self._waiting:
            self._confirm()
        elif problem := self._show_reach(edit):
            self.close()
            self.session.message.emit(problem)
        else:
            self._waiting, self._glimpsing = edit, False
            self.yes.setText(f"{edit.verb}  (Enter)")
            self.opened.emit()
            self._show_reach(edit)  # again, since the tool that gave way has cleared its own marks
            self.changed.emit()

    def close(self) -> None:
        if self.cancel():
            self.closed.emit()

    def _confirm(self) -> None:
        if (edit := self._waiting) is None:
            return
        arguments = self._arguments(edit)
        self.close()

        def make(project: "Project") -> None:
            outcome = getattr(project, edit.method)(*arguments)
            if edit.id == "cut":
                self.session.select(outcome)  # the track that goes on from here
            elif edit.id in ("join", "delete"):
                self.session.select(*self.session.selection[:-1])  # the last one selected is gone

        self.canvas.edit(make)

    def _name(self) -> None:
        element, results = self.session.selection[0], self.session.results
        ask_text(
            self.canvas,
            "Name the track",
            f"Name of track {element}:",
            results.names.get(element, "") if results else "",
            lambda name: self.session.edit(lambda project: project.name_track(element, name)),
        )
