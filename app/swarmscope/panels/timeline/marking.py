"""Commands that mark a range of frames from the keyboard."""

from swarmscope.actions import Actions
from swarmscope.session import Session

_MENU = "Edit/Frame range"


def add_range_actions(session: Session, actions: Actions) -> None:
    def mark_start() -> None:
        assert session.project is not None
        span = session.frame_span
        stop = span.stop if span and span.stop > session.frame else session.project.frame_count
        session.set_span(range(session.frame, stop))

    def mark_end() -> None:
        span = session.frame_span
        session.set_span(range(span.start if span and span.start <= session.frame else 0, session.frame + 1))

    def limit_analysis() -> None:
        if span := session.frame_span:
            session.edit(lambda project: project.configure(first_frame=span.start, last_frame=span.stop - 1))

    def marked() -> bool:
        return session.frame_span is not None

    actions.add("range.start", "Mark range from this frame", mark_start, "I", menu=_MENU)
    actions.add("range.end", "Mark range up to this frame", mark_end, "O", menu=_MENU)
    actions.add(
        "range.clear", "Clear the marked range", lambda: session.set_span(None), menu=_MENU, needs=marked
    )
    actions.add(
        "range.analyse", "Limit the analysis to the marked range", limit_analysis, menu=_MENU, needs=marked
    )
