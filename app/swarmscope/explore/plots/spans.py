"""What the plots of grouped spans share: each point or row stands for a piece of one track."""

from swarmcore.core import Array
from swarmscope.common import words
from swarmscope.explore.plots.plot import Plot
from swarmscope.session import Session

NO_GROUPS = "No element has been followed for long enough to compare its motion."


class SpanPlot(Plot):
    purpose = "compare the elements' motion"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.chart.hide_axes()
        self.chart.box.setAspectLocked()
        self.follow(session.selection_changed)

    def show_groups(self) -> None:
        if (results := self.session.results) is not None:
            self.key.show_entries((results.group_colour(g), results.group_name(g)) for g in results.groups)

    def describe(self, span: Array, group: int) -> str:
        element, start, stop = span.tolist()
        name = self.session.results.group_name(group) if self.session.results else ""
        return f"Element {self.session.name(element)}, {words.frames(start, stop)} ({name})"
