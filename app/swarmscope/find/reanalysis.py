"""Before teaching replaces a result, the user is shown what that would gain and lose."""

from functools import partial

from PySide6.QtWidgets import QWidget

from swarmcore.core import counted
from swarmcore.project import FrameDifference, Previewing, Teacher
from swarmcore.runtime import Control
from swarmscope.actions import Actions
from swarmscope.common.prompts import ask_choice
from swarmscope.session import Session

TITLE = "Trying the teaching"


def analyse(session: Session, actions: Actions, parent: QWidget) -> None:
    """At once, unless new teaching would replace a whole result."""
    project = session.project
    if project is None or not Previewing(project).reteaches:
        return session.analyse()

    def compare(control: Control) -> list[FrameDifference]:
        if Teacher(project).lessons.pending:
            project.learn(control)
        return Previewing(project).differences(control)

    def look(frame: int) -> None:
        actions["teach.start"].trigger()
        session.set_frame(frame)
        session.message.emit("Red outlines would be lost. Click those that are elements, then Analyse.")

    def ask(differences: list[FrameDifference]) -> None:
        now, gained, lost = (sum(getattr(d, name) for d in differences) for name in ("now", "gained", "lost"))
        worst = max(differences, key=lambda difference: difference.lost)
        text = (
            f"In {counted(len(differences), 'frame')} from all over the clip, which now hold "
            f"{counted(now, 'outline')}, the teaching would gain {gained} and lose {lost}."
        )
        choices = {"Analyse again": session.analyse}
        if lost:
            text += f" It loses most in frame {worst.frame}: {worst.lost} of {worst.now}."
            choices[f"Look at frame {worst.frame}"] = partial(look, worst.frame)
        text += (
            "\n\nYour edits are kept, and so are the ids of unchanged tracks. Undo brings this result back."
        )
        ask_choice(parent, "Replace the result?", text, choices, "Not now")

    if not any(job.title == TITLE for job in session.jobs.running):
        session.run_task(TITLE, compare, ask)
