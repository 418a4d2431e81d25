"""All about the selected element."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QGridLayout, QLabel, QMenu, QTabWidget, QVBoxLayout, QWidget

from swarmcore.results import Results
from swarmscope.common import words
from swarmscope.common.computed import EVERYTHING, Computed
from swarmscope.common.panel import Panel
from swarmscope.common.widgets import (
    button,
    icon_button,
    name_entry,
    plain_caption,
    plain_label,
    plain_tooltip,
    row,
    scrolling,
    swatch,
    to_image,
)
from swarmscope.explore.elements import Measured, rename
from swarmscope.explore.prediction.watch import PredictionWatch
from swarmscope.explore.selected.moment import Moment, observe
from swarmscope.explore.selected.neighbours import NeighbourList
from swarmscope.explore.selected.similar import SimilarList
from swarmscope.session import Session

_PICTURE_SIZE = 60


class Readings(QWidget):
    """Named values, one a line."""

    def __init__(self) -> None:
        super().__init__()
        self.values: dict[str, QLabel] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(2)

    def set(self, label: str, value: str, tip: str) -> None:
        if label not in self.values:
            name, self.values[label] = plain_label(label, "muted"), plain_label()
            for column, widget in enumerate((name, self.values[label])):
                widget.setToolTip(plain_tooltip(tip))
                self._grid.addWidget(widget, len(self.values), column)
            self.values[label].setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.values[label].setText(value)


class SelectedPanel(Panel):
    purpose = "measure each element"

    def __init__(self, session: Session, measured: Computed[Measured | None]) -> None:
        super().__init__(session)
        self._measured = measured
        self._observed = Computed(session, self, "Reading the element", observe, kinds=EVERYTHING)
        self._moment: Moment | None = None
        self.name = name_entry(self._rename, "Type a name for this element.")
        self.life, self.now = plain_label(role="heading"), plain_label(role="heading")
        self.group = button(
            "", menu := QMenu(self), "Its motion group in this frame. Click to pin it to another."
        )
        self.group.setMinimumWidth(60)
        menu.aboutToShow.connect(self._offer_pins)
        self.measures, self.step = Readings(), Readings()
        self.picture = QLabel()
        self.picture.setFixedSize(_PICTURE_SIZE, _PICTURE_SIZE)
        self.picture.setToolTip(
            "Its transformation less the identity, A − I. The Model panel shows it larger."
        )
        self.neighbours, self.similar = NeighbourList(session), SimilarList(session)
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.addTab(self.neighbours, "Neighbours")
        self.tabs.addTab(self.similar, "Similar motion")
        self._arrange()
        self.follow(measured.changed, self._observed.changed, session.selection_changed)
        self.follow(PredictionWatch.of(session).changed)
        self.follow_frames()

    def find_similar(self) -> None:
        self.tabs.setCurrentWidget(self.similar)
        self.similar.search()

    def refresh(self) -> str:
        session, results = self.session, self.session.results
        if (lack := self.lack_of_tracks()) or results is None:
            return lack
        if session.element is None:
            return "Click an element in the video, the timeline, the table or a plot."
        moment = self._observed.get(session.element, session.frame)
        if moment is None:
            return self._observed.problem or "Reading…"
        if not moment.life:
            return "The selected element no longer exists. Click another."
        if self._moment is not None and self._moment.element != moment.element:
            self.name.clearFocus()  # a half-typed name goes to the element that it was meant for
        self._moment = moment
        self.name.setPlaceholderText(f"Element {moment.element}")
        self.name.show_text(results.names.get(moment.element, ""))
        self.life.setText(f"Over its life, {words.frames(moment.life.start, moment.life.stop)}")
        name = results.group_name(moment.group) if moment.present else "Not in view"
        self.group.setText(
            plain_caption(self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, 90))
        )
        self.group.setIcon(swatch(results.group_colour(moment.group)))
        self.group.setEnabled(bool(results.groups))
        self._show_measures(moment.element)
        self._show_step(moment)
        self.neighbours.show_moment(moment)
        return ""

    def _arrange(self) -> None:
        layout = QVBoxLayout(sheet := QWidget())
        layout.setContentsMargins(0, 0, 0, 0)
        visit = icon_button("crosshairs-gps", "Go to this element and zoom in", self._visit)
        layout.addLayout(row(self.name, self.group, visit, stretch=self.name))
        layout.addSpacing(4)
        layout.addWidget(self.life)
        layout.addWidget(self.measures)
        layout.addSpacing(4)
        layout.addWidget(self.now)
        layout.addLayout(row(self.picture, self.step, stretch=self.step))
        layout.addSpacing(4)
        layout.addWidget(self.tabs, 1)
        self.body.addWidget(scrolling(sheet))

    def _show_measures(self, element: int) -> None:
        if (measured := self._measured.get()) is None:
            return
        place, table = measured.place(element), measured.table
        times = self.session.results.times if self.session.results else None
        for key, measure in table.measures.items():
            value = (
                "…" if place is None else words.reading(key, table.values[key][place], measure.unit, times)
            )
            self.measures.set(measure.label, value, measure.definition)
        unusual = "…" if place is None else words.number(measured.unusual[place])
        self.measures.set("Unusual", unusual, measured.unusual_definition)

    def _show_step(self, moment: Moment) -> None:
        step, unknown = moment.transformation, float("nan")
        self.now.setText(
            f"As fitted, frame {moment.frame} to the next"
            if moment.present
            else f"Not seen in frame {moment.frame}"
        )
        turn, deformation, travel = (step.turn, step.deformation, step.travel) if step else (unknown,) * 3
        self.step.set("Turn", words.quantity(turn, "°"), "About its centre; positive is clockwise.")
        self.step.set(
            "Deformation", words.quantity(100 * deformation, "%"), "The change of shape, less the turn."
        )
        self.step.set("Travel", words.quantity(travel, "body lengths"), "How far its centre moves.")
        if step is None:
            self.picture.clear()
            return
        self.picture.setPixmap(QPixmap.fromImage(to_image(step.picture).scaled(self.picture.size())))

    def _offer_pins(self) -> None:
        menu, results, moment = self.group.menu(), self.session.results, self._moment
        menu.clear()
        if results is None or moment is None:
            return
        if results.set_aside:
            self._offer_labels(menu, results, moment)
            return
        scopes: dict[str, range | None] = {}
        if moment.window is not None and moment.window != moment.life:
            scopes[f"Pin this window ({words.frames(moment.window.start, moment.window.stop)}) to"] = (
                moment.window
            )
        if (span := self.session.frame_span) is not None:
            scopes[f"Pin the marked {words.frames(span.start, span.stop)} to"] = span
        scopes["Pin the whole track to"] = None
        for title, frames in scopes.items():
            self._offer_groups(menu, title, results, partial(self._pin, moment.element, frames))
        menu.addAction("Remove this track's pins", partial(self._pin, moment.element, None, None))

    def _offer_labels(self, menu: QMenu, results: Results, moment: Moment) -> None:
        frames = self.session.frame_span or moment.window or moment.life

        def label(name: str) -> None:
            self.session.edit(lambda project: project.label(moment.element, frames, name))

        menu.addAction(f"Label {words.frames(frames.start, frames.stop)} as").setEnabled(False)
        for one in results.require_behaviours().named.values():
            menu.addAction(swatch(one.colour), plain_caption(one.name), partial(label, one.name))

    @staticmethod
    def _offer_groups(menu: QMenu, title: str, results: Results, pin: partial[None]) -> None:
        menu.addAction(title).setEnabled(False)
        for group in results.groups:
            name = plain_caption(results.group_name(group))
            menu.addAction(swatch(results.group_colour(group)), name, partial(pin, group))
        menu.addSeparator()

    def _pin(self, element: int, frames: range | None, group: int | None) -> None:
        self.session.edit(lambda project: project.pin(element, group, frames))

    def _rename(self, name: str) -> None:
        if self._moment is not None:
            rename(self.session, self._moment.element, name)

    def _visit(self) -> None:
        if (moment := self._moment) is not None:
            frame = min(max(self.session.frame, moment.life.start), moment.life.stop - 1)
            self.session.go_to(frame, [moment.element])
