"""The motion groups, with the settings that make them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from swarmcore.core import Array
from swarmcore.runtime import Control
from swarmcore.settings import SPECS
from swarmscope.common.computed import Computed
from swarmscope.common.files import save_csv
from swarmscope.common.panel import Panel
from swarmscope.common.widgets import icon_button, plain_label, row, scrolling
from swarmscope.explore.groups.card import CLIPS, GroupCard
from swarmscope.explore.groups.clips import Span, film_spans
from swarmscope.explore.plots.chooser import PlotHolder
from swarmscope.session import Session
from swarmscope.setup.settings.form import SettingsForm

if TYPE_CHECKING:
    from swarmcore.analysis import GroupSummaries
    from swarmcore.results import Results

_CLIP_INTERVAL_MS = 50
_CARDS_AT_ONCE = 4  # making dozens in one go would stall the window
_ETHOGRAM_HEIGHT = 150
_NO_GROUPS = "No element has been followed for long enough to group its motion. Try a shorter window."


def _summarise(results: Results, control: Control) -> GroupSummaries | None:
    from swarmcore.analysis import describe_groups

    return describe_groups(results, control) if results.groups else None


class GroupsPanel(Panel):
    purpose = "sort the elements into groups that move alike"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.cards: dict[int, GroupCard] = {}
        self._known_films: dict[bytes, Array] = {}
        self._summaries = Computed(session, self, "Summarising the groups", _summarise, slow=True)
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
        self.save = icon_button("content-save-outline", "Save the groups' summary as CSV…", self._save)
        self.ethogram = PlotHolder(session, "Ethogram")
        self.ethogram.setFixedHeight(_ETHOGRAM_HEIGHT)
        self._deck = QVBoxLayout()
        layout = QVBoxLayout(sheet := QWidget())
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.form)
        layout.addLayout(row(self.heading, self.save, stretch=self.heading))
        layout.addLayout(self._deck)
        layout.addWidget(self.ethogram)
        layout.addStretch(1)
        self.body.addWidget(scrolling(sheet))
        session.project_opened.connect(self._forget_films)
        self.follow(session.changed, self._summaries.changed, self._films.changed)

    def refresh(self) -> str:
        results = self.session.results
        if (lack := self.lack_of_tracks()) or results is None:
            return lack
        self.form.show_settings(self.session.estimates)
        groups, summaries = results.groups, self._summaries.get()
        headings = {0: _NO_GROUPS, 1: "One kind of motion"}
        self.heading.setText(headings.get(len(groups), f"{len(groups)} motion groups"))
        self.save.setEnabled(summaries is not None and self._summaries.current)
        self.ethogram.setVisible(bool(groups))
        self._deal(groups)
        by_group = {summary.group: summary for summary in summaries.groups} if summaries else {}
        spans = tuple(span for summary in by_group.values() for span in summary.examples[:CLIPS])
        filmed = self._films.get(spans) or {}
        self._known_films = dict(filmed.values())
        films = {span: film for span, (_, film) in filmed.items()}
        for group, card in self.cards.items():
            card.show_group(by_group.get(group), summaries.measures if summaries else {}, films)
        self._projector.start()
        return ""

    def hideEvent(self, event: QHideEvent) -> None:
        self._projector.stop()

    def _film(
        self, results: Results, spans: tuple[Span, ...], control: Control
    ) -> dict[Span, tuple[bytes, Array]]:
        """On a worker. ``_known_films`` is only ever replaced, never changed."""
        return film_spans(results, spans, self._known_films, control)

    def _deal(self, groups: list[int]) -> None:
        """Have a card for each group, in order."""
        for group in set(self.cards) - set(groups):
            card = self.cards.pop(group)
            self._deck.removeWidget(card)
            card.hide()
            card.deleteLater()
        missing = [(place, group) for place, group in enumerate(groups) if group not in self.cards]
        for place, group in missing[:_CARDS_AT_ONCE]:
            self.cards[group] = GroupCard(self.session, group)
            self._deck.insertWidget(place, self.cards[group])
        if missing[_CARDS_AT_ONCE:]:
            self.refresh_soon()

    def _forget_films(self) -> None:
        self._known_films = {}

    def _advance_clips(self) -> None:
        for card in self.cards.values():
            for clip in card.clips:
                clip.advance()

    def _save(self) -> None:
        if (summaries := self._summaries.get()) is not None:
            save_csv(self.session, self, "motion groups", summaries)
