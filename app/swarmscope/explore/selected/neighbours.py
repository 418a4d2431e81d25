"""The selected element's neighbours, and how much each counts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QVBoxLayout, QWidget

from swarmscope.common import words
from swarmscope.common.table import Column, Table
from swarmscope.common.widgets import Choice, button, plain_label, row
from swarmscope.explore.prediction.watch import PredictionWatch
from swarmscope.explore.selected.moment import Moment
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.dynamics import LeaderLinks

_WHOLE_LIFE, _THIS_FRAME, _MARKED = range(3)
_RELATION_TIP = (
    "Whether the neighbour's swerves match this element's beyond chance, and how many frames apart."
)


def _relation(links: LeaderLinks | None, element: int, other: int) -> str:
    if links is None or not len(found := links.among(np.array([[element, other]]))):
        return ""
    delay, leads = links.delays[found[0]], links.leaders[found[0]] == other
    return f"{'leads' if leads else 'follows'} by {delay}" if delay else "together"


class NeighbourList(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._moment: Moment | None = None
        self.table = Table(sortable=False)
        self.table.picked.connect(self._pick_edge)
        self.table.opened.connect(session.select)
        self.scope = Choice()
        self.scope.addItems(["In all frames", "In this frame"])
        self.scope.setToolTip(
            "Where a change of influence applies. Mark a range on the timeline to use that."
        )
        self.cut = button("Cut", self._cut, "Stop the chosen neighbour from influencing this element.")
        self.reset = button("Reset", self._reset, "Give back the influence that the picture suggests.")
        self.prediction = plain_label(wrap=True)
        self._watch = PredictionWatch.of(session)
        self._links: LeaderLinks | None = None
        self._none = plain_label("It has no neighbours in this frame.", "muted", wrap=True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 6, 0, 0)
        layout.addWidget(self.prediction)
        layout.addWidget(self._none)
        layout.addWidget(self.table, 1)
        layout.addLayout(row(self.scope, self.cut, self.reset, stretch=self.scope))
        session.span_changed.connect(self._offer_span)
        self._offer_span()

    def show_moment(self, moment: Moment) -> None:
        session, edge = self._session, self._session.edge
        outlook = self._watch.get()
        links = outlook.links if outlook else None
        self.prediction.setText(self._watch.describe(outlook, moment.element) if outlook else "")
        self.prediction.setVisible(bool(self.prediction.text()))
        if moment is not self._moment or links is not self._links:
            self._moment, self._links = moment, links
            others = [other for other, _, _ in moment.neighbours]
            notes = [
                ", ".join(filter(None, (_relation(links, moment.element, other), "set by hand" * edited)))
                if weight
                else "cut"
                for other, weight, edited in moment.neighbours
            ]
            weights = np.array([weight for _, weight, _ in moment.neighbours])
            tip = "How strongly the two are taken to move alike (the paper's w). Double-click to change it."
            self.table.fill(
                others,
                [
                    Column("Neighbour", [session.name(other) for other in others], widest=100),
                    Column("Influence", weights, tip, on_edit=self._set_weight),
                    Column("Its motion", notes, _RELATION_TIP, stretch=True),
                ],
            )
        chosen = [other for other in edge or () if other != moment.element]
        self.table.mark(chosen)
        self._none.setVisible(not moment.neighbours)
        self.cut.setEnabled(len(chosen) == 1)
        self.reset.setEnabled(len(chosen) == 1 or any(edited for _, _, edited in moment.neighbours))

    def _frames(self) -> range | None:
        frame = self._session.frame
        scopes = {_WHOLE_LIFE: None, _THIS_FRAME: range(frame, frame + 1), _MARKED: self._session.frame_span}
        return scopes[self.scope.currentIndex()]

    def _offer_span(self) -> None:
        span = self._session.frame_span
        if self.scope.currentIndex() == _MARKED:
            self.scope.setCurrentIndex(_WHOLE_LIFE)
        self.scope.removeItem(_MARKED)
        if span is not None:
            self.scope.addItem(f"In {words.frames(span.start, span.stop)}")
            self.scope.setCurrentIndex(_MARKED)

    def _pick_edge(self, others: list[int]) -> None:
        if others and self._moment is not None:
            self._session.set_edge((others[-1], self._moment.element))

    def _set_weight(self, other: int, text: str) -> None:
        try:
            weight = float(text.replace(",", "."))
        except ValueError:
            self._session.message.emit(f"The influence must be a number, not “{text}”. Zero cuts the edge.")
            return
        if (moment := self._moment) is not None:
            self._session.edit(
                lambda project: project.set_weight(moment.element, other, weight, self._frames())
            )

    def _cut(self) -> None:
        if (edge := self._session.edge) is not None:
            self._session.edit(lambda project: project.set_weight(*edge, 0.0, self._frames()))

    def _reset(self) -> None:
        first, second = self._session.edge or (self._session.element, None)
        self._session.edit(lambda project: project.reset_weights(first, second, self._frames()))
