"""The motion groups with the settings that make them, or the user's own behaviours."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QButtonGroup, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from swarmcore.core import Array
from swarmcore.runtime import Control
from swarmcore.settings import SPECS
from swarmscope.common.computed import Computed
from swarmscope.common.panel import Panel
from swarmscope.common.widgets import plain_label, row, scrolling
from swarmscope.explore.groups.behaviours import ACCURACY, CHECK, LABEL, BehaviourControls
from swarmscope.explore.groups.card import CLIPS, BehaviourCard, GroupCard
from swarmscope.explore.groups.checking import AccuracyView, ProposalGrid
from swarmscope.explore.groups.clips import Span, film_spans
from swarmscope.explore.groups.labelling import Labelling, Timeline
from swarmscope.explore.plots.chooser import PlotHolder
from swarmscope.session import Session
from swarmscope.setup.settings.form import SettingsForm

if TYPE_CHECKING:
    from swarmcore.analysis import Accuracy, GroupSummaries, Telling
    from swarmcore.results import Results

_CLIP_INTERVAL_MS = 50
_CARDS_AT_ONCE = 4  # making dozens in one go would stall the window
_ETHOGRAM_HEIGHT = 150
_NO_GROUPS = "No element has been followed for long enough to group its motion. Try a shorter window."


def _summarise(results: Results, control: Control) -> tuple[bool, GroupSummaries] | None:
    """With whether they are of behaviours, since both count from 1."""
    from swarmcore.analysis import describe_groups

    return (bool(results.set_aside), describe_groups(results, control)) if results.groups else None


def _test(results: Results, control: Control) -> Accuracy:
    from swarmcore.analysis import accuracy

    return accuracy(results, control)


def _tell_apart(results: Results, control: Control) -> Telling:
    from swarmcore.analysis import telling

    return telling(results, control)


class GroupsPanel(Panel):
    purpose = "sort the elements into groups that move alike, or label your own behaviours"

    def __init__(self, session: Session, window: QWidget, timeline: Callable[[], Timeline]) -> None:
        super().__init__(session)
        self.cards: dict[int, GroupCard] = {}
        self._known_films: dict[bytes, Array] = {}
        self._beginning = False  # the user has turned to the behaviours, and has none yet
        self._summaries = Computed(session, self, "Summarising the groups", _summarise, slow=True)
        self._accuracy = Computed(session, self, "Testing the behaviours", _test, kinds={"groups"}, slow=True)
        self._telling = Computed(
            session, self, "Testing the signals", _tell_apart, kinds={"groups"}, slow=True
        )
        self._films = Computed(
            session,
            self,
            "Cutting example clips",
            self._film,
            kinds={"masks", "identities", "settings", "display"},
            slow=True,
        )
        self._projector = QTimer(self, interval=_CLIP_INTERVAL_MS)
        self._projector.timeout.connect(self._advance_clips)
        self.form = SettingsForm(session, [name for name, spec in SPECS.items() if spec.stage == "groups"])
        self.heading = plain_label(role="heading", wrap=True)
        self.ethogram = PlotHolder(session, "Ethogram")
        self.ethogram.setFixedHeight(_ETHOGRAM_HEIGHT)
        self.labelling = Labelling(session, window, timeline)
        self.controls = BehaviourControls(session, self.labelling)
        self.controls.pages.currentChanged.connect(self._turn_page)
        self.grid, self.accuracy = ProposalGrid(session, self.refresh_soon), AccuracyView()
        self.automatic, self.own = self._switch()
        self._automatic, self._cards = QWidget(), QWidget()
        top, self._deck = QVBoxLayout(self._automatic), QVBoxLayout(self._cards)
        top.addWidget(self.form)
        top.addWidget(self.heading)
        layout = QVBoxLayout(sheet := QWidget())
        for each in (top, self._deck, layout):
            each.setContentsMargins(0, 0, 0, 0)
        for part in (self._automatic, self._cards, self.grid, self.accuracy, self.ethogram):
            layout.addWidget(part)
        layout.addStretch(1)
        self.body.addLayout(row(self.automatic, self.own))
        self.body.addWidget(self.controls)
        self.body.addWidget(scrolling(sheet), 1)
        self.controls.hide()
        session.project_opened.connect(self._start_afresh)
        computed = (self._summaries, self._films, self._accuracy, self._telling)
        self.follow(session.changed, self.labelling.armed_changed, *(value.changed for value in computed))

    def refresh(self) -> str:
        results = self.session.results
        if (lack := self.lack_of_tracks()) or results is None:
            return lack
        behaviours = results.behaviours if results.set_aside else None
        own = behaviours is not None or (self._beginning and results.behaviours is None)
        (self.own if own else self.automatic).setChecked(True)
        self._automatic.setVisible(not own)
        self.controls.setVisible(own)
        self.controls.show_behaviours(behaviours)
        page = self.controls.page
        self._cards.setVisible(page == LABEL)
        self.grid.setVisible(page == CHECK)
        self.accuracy.setVisible(page == ACCURACY)
        self.ethogram.setVisible(page == LABEL and bool(results.groups) and own == (behaviours is not None))
        if page == CHECK:
            self.grid.show_films(results, self._films_of(self.grid.spans(results)))
        elif page == ACCURACY:
            self.accuracy.show_accuracy(self._accuracy.get(), self._accuracy.problem)
            self.accuracy.show_telling(self._telling.get(), self._telling.problem)
        elif own:
            self._show_cards(list(behaviours.named) if behaviours else [], BehaviourCard)
        else:
            self.form.show_settings(self.session.estimates)
            headings, count = {0: _NO_GROUPS, 1: "One kind of motion"}, len(results.groups)
            self.heading.setText(headings.get(count, f"{count} motion groups"))
            self._show_cards(results.groups, GroupCard)
        self._projector.start()
        return ""

    def hideEvent(self, event: QHideEvent) -> None:
        self._projector.stop()

    def _film(
        self, results: Results, spans: tuple[Span, ...], control: Control
    ) -> dict[Span, tuple[bytes, Array]]:
        """On a worker. ``_known_films`` is only ever replaced, never changed."""
        return film_spans(results, spans, self._known_films, control)

    def _switch(self) -> list[QToolButton]:
        buttons, group = [QToolButton(), QToolButton()], QButtonGroup(self)
        for made, text in zip(buttons, ("Motion groups", "My behaviours"), strict=True):
            made.setText(text)
            made.setCheckable(True)
        for number, made in enumerate(buttons):
            made.setProperty("role", "option")
            made.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            made.setToolTip("Colours, plots, tables and figures go by the one that is chosen.")
            group.addButton(made, number)
        group.idClicked.connect(self._choose)
        return buttons

    def _choose(self, own: int) -> None:
        self._beginning = bool(own)
        if self.session.project is not None and self.session.project.behaviours:
            self.session.edit(lambda project: project.show_behaviours(bool(own)))
        self.refresh_soon()

    def _turn_page(self, page: int) -> None:
        self.refresh_soon()
        if page == CHECK:
            self.grid.show()
            self.grid.setFocus()

    def _show_cards(self, groups: list[int], kind: type[GroupCard]) -> None:
        self._deal(groups, kind)
        of_behaviours, summaries = self._summaries.get() or (False, None)
        summaries = summaries if of_behaviours == (kind is BehaviourCard) else None
        by_group = {summary.group: summary for summary in summaries.groups} if summaries else {}
        films = self._films_of(tuple(span for one in by_group.values() for span in one.examples[:CLIPS]))
        for group, card in self.cards.items():
            card.show_group(by_group.get(group), summaries.measures if summaries else {}, films)
            if isinstance(card, BehaviourCard):
                card.show_behaviour(self._accuracy.get())

    def _films_of(self, spans: tuple[Span, ...]) -> dict[Span, Array]:
        filmed = self._films.get(spans) or {}
        self._known_films = dict(filmed.values())
        return {span: film for span, (_, film) in filmed.items()}

    def _deal(self, groups: list[int], kind: type[GroupCard]) -> None:
        """Have a card for each group, in order."""
        for group in [g for g, card in self.cards.items() if g not in groups or type(card) is not kind]:
            card = self.cards.pop(group)
            self._deck.removeWidget(card)
            card.hide()
            card.deleteLater()
        missing = [(place, group) for place, group in enumerate(groups) if group not in self.cards]
        for place, group in missing[:_CARDS_AT_ONCE]:
            self.cards[group] = kind(self.session, group)
            self._deck.insertWidget(place, self.cards[group])
        if missing[_CARDS_AT_ONCE:]:
            self.refresh_soon()

    def _start_afresh(self) -> None:
        self._known_films, self._beginning = {}, False

    def _advance_clips(self) -> None:
        for clip in (*self.grid.tiles, *(clip for card in self.cards.values() for clip in card.clips)):
            clip.advance()
