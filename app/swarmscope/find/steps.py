"""What the user should do next, in words."""

from dataclasses import dataclass

from swarmcore.core import counted
from swarmcore.project import Marking, Teacher
from swarmscope.canvas.learner import is_learning
from swarmscope.session import Session

ENOUGH_FRAMES = 2  # fully marked, before Analyse is the next step
CORRECTING = (
    "Blue outlines are what it finds. Click each element that is missed, and right-click each false one."
)
SCRIBBLING = "Add strokes until the blue outlines are right. If elements touch, pointing parts them better."


@dataclass(frozen=True)
class Step:
    heading: str
    text: str
    main: str = ""  # the id of the action that leads on
    others: tuple[str, ...] = ()


def next_step(session: Session, pointing: bool) -> Step:
    """``pointing`` says whether the teaching tool has the mouse."""
    project = session.project
    assert project is not None
    lessons, areas = Teacher(project).lessons, Marking(project).areas(session.frame)
    if not pointing:
        return _invitation(session, lessons.current is not None)
    if lessons.current is None and not lessons.teachable:
        return Step(
            "1. Mark some elements",
            "Make the circle about as wide as one element, with the slider above the picture. Then click the "
            "middle of every element in one part of the picture; about ten are enough. For people or cars, "
            "drag a box round each.\n\nIf the blue outlines are mostly right, correct the rest and accept.",
            others=("teach.accept", "teach.area"),
        )
    if lessons.current is None and not is_learning(session):
        count = sum(example.is_element for example in lessons.examples)
        return Step(
            f"2. Check the {counted(count, 'mark')}, then learn",
            "Every element inside the dashed area must have a mark, since the rest of it is taught as "
            "background. If you have marked all that the frame holds, say so: it helps a lot.",
            "teach.learn",
            ("teach.whole", "teach.area", "teach.accept"),
        )
    if lessons.current is None:
        return Step("3. Learning…", "The first outlines appear in a few seconds. They improve as it goes on.")
    heading = "3. Correct it while it learns" if is_learning(session) else "3. Correct what it finds"
    if lessons.pending and not is_learning(session):
        return Step(heading, CORRECTING, "teach.learn", ("teach.accept", "teach.suggest"))
    if not areas:
        text = f"{CORRECTING} When all in view are right, accept them."
        return Step(heading, text, "teach.accept", ("teach.suggest", "analysis.run"))
    if len({example.frame for example in lessons.examples}) < ENOUGH_FRAMES:
        text = f"{CORRECTING} Then check a frame that it has not seen."
        return Step(heading, text, "teach.suggest", ("teach.accept", "analysis.run"))
    text = f"{CORRECTING} Once a new frame needs few corrections, analyse the whole clip."
    return Step(heading, text, "analysis.run", ("teach.suggest", "teach.accept"))


def _invitation(session: Session, taught: bool) -> Step:
    if session.project and session.results is not None and Marking(session.project).has_corrections:
        text = "It can learn from the masks that you deleted, split or painted, and mend the like everywhere."
        return Step("Mend the whole clip", text, "teach.corrections", ("teach.start",))
    if taught:
        text = (
            "If errors are left, mark more, or correct a few masks and let it learn from those. Other videos "
            "that were filmed alike need no teaching: set them up like this project."
        )
        return Step("It has been taught", text, others=("teach.start",))
    text = "Click a few of your elements, and it learns to find the rest, in about a minute."
    return Step("Are the wrong things found?", text, "teach.start", ("teach.like",))
