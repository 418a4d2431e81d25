"""The measures of every element, as a table and for the selected element's panel."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtCore import Qt

from swarmcore.core import Array, counted
from swarmcore.runtime import Control
from swarmscope.common.computed import Computed
from swarmscope.common.panel import Panel
from swarmscope.common.table import Column, Table
from swarmscope.common.widgets import button, plain_label, row
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.analysis import ElementMeasures
    from swarmcore.results import Results

_UNUSUAL_COLUMN = 2


@dataclass(frozen=True, eq=False)
class Measured:
    table: ElementMeasures
    unusual: Array  # by the table's rows; NaN for an element that never has a neighbour
    unusual_frames: Array  # where each departs most from its neighbours
    unusual_definition: str

    @property
    def header(self) -> list[str]:
        return [*self.table.header, "Unusual"]

    @property
    def rows(self) -> list[list[Any]]:
        scores = ["" if np.isnan(score) else score for score in self.unusual.tolist()]
        return [[*cells, score] for cells, score in zip(self.table.rows, scores, strict=True)]

    def place(self, element: int) -> int | None:
        place = int(np.searchsorted(self.table.elements, element))
        return place if place < len(self.table.elements) and self.table.elements[place] == element else None


def measure_elements(results: Results, control: Control) -> Measured | None:
    """None if there are no tracks. Call it from a worker."""
    from swarmcore.analysis import DEFINITION, element_measures, unusual_movers

    if not len(results.tracks):
        return None
    table, movers = element_measures(results, control), unusual_movers(results, control)
    scores, frames = np.full(len(table.elements), np.nan), table.first.copy()
    places = np.searchsorted(table.elements, movers.elements)
    scores[places], frames[places] = movers.scores, movers.frames
    return Measured(table, scores, frames, DEFINITION)


def rename(session: Session, element: int, name: str) -> None:
    """An element's own number, like nothing at all, takes its name away."""
    session.edit(lambda project: project.name_track(element, "" if name == str(element) else name))


class ElementsPanel(Panel):
    purpose = "list every element with its speed, heading and other measures"

    def __init__(self, session: Session, measured: Computed[Measured | None]) -> None:
        super().__init__(session)
        self._measured = measured
        self._shown: tuple[Measured, Results] | None = None
        self.count = plain_label(role="muted")
        self.unusual = button(
            "Unusual first",
            self._rank_unusual,
            "Put first the elements that move least like their neighbours.",
        )
        self.table = Table(several=True)
        self.table.picked.connect(self._select)
        self.table.opened.connect(self._visit)
        self.body.addLayout(row(self.count, None, self.unusual))
        self.body.addWidget(self.table, 1)
        self.body.addWidget(
            plain_label("Double-click a name to change it, or a row to go there.", "muted", True)
        )
        self.follow(measured.changed, session.selection_changed)

    def refresh(self) -> str:
        if lack := self.lack_of_tracks():
            return lack
        measured, results = self._measured.get(), self.session.results
        if measured is None or results is None:
            return self._measured.problem or "Measuring…"
        if (measured, results) != self._shown:
            self._shown = measured, results
            self.table.fill(measured.table.elements.tolist(), self._columns(measured, results))
        self.table.mark(self.session.selection)
        self.count.setText(counted(len(measured.unusual), "element") + " …" * (not self._measured.current))
        return ""

    def _columns(self, measured: Measured, results: Results) -> list[Column]:
        """Names and colours come from ``results``, which may be newer than the measures."""
        table, groups = measured.table, measured.table.groups.tolist()
        suited = {key: measure.suited(results.times) for key, measure in table.measures.items()}
        return [
            Column(
                "Name",
                [results.name(element) for element in table.elements.tolist()],
                on_edit=lambda element, name: rename(self.session, element, name),
            ),
            Column(
                "Group",
                [results.group_name(group) for group in groups],
                f"The {results.group_word} in which it spends most time.",
                colours=[results.group_colour(group) for group in groups],
            ),
            Column("Unusual", measured.unusual, measured.unusual_definition),
            *(
                Column(
                    f"{measure.label}\n{measure.unit}".strip(), factor * table.values[key], measure.definition
                )
                for key, (measure, factor) in suited.items()
            ),
            Column("Why no\nbeat", table.why_no_beat, "Why the beat frequency is blank."),
            Column("First\nframe", table.first),
            Column("Last\nframe", table.last),
            Column("Frames\nseen", table.frame_counts),
        ]

    def _rank_unusual(self) -> None:
        self.table.horizontalHeader().setSortIndicator(_UNUSUAL_COLUMN, Qt.SortOrder.DescendingOrder)

    def _select(self, elements: list[int]) -> None:
        self.session.select(*elements)

    def _visit(self, element: int) -> None:
        """Go to the element: in an unusual movers' ranking, to where it stands out most."""
        if self._shown is None or (place := (measured := self._shown[0]).place(element)) is None:
            return
        if self.table.horizontalHeader().sortIndicatorSection() == _UNUSUAL_COLUMN:
            frame = measured.unusual_frames[place]
        else:
            frame = min(max(self.session.frame, measured.table.first[place]), measured.table.last[place])
        self.session.go_to(int(frame), [element])
