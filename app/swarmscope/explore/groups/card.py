"""One motion group or behaviour: its name, colour, summary and looping examples."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent
from PySide6.QtWidgets import QAbstractButton, QColorDialog, QFrame, QMenu, QVBoxLayout

from swarmcore.core import NAMED_COLOURS, Array, counted
from swarmscope.common import theme, words
from swarmscope.common.prompts import ask_text
from swarmscope.common.widgets import (
    Entry,
    icon_button,
    name_entry,
    named,
    plain_label,
    plain_tooltip,
    row,
    swatch,
    to_image,
)
from swarmscope.explore.groups.clips import Span
from swarmscope.explore.groups.commands import offer_cuts, offer_merges
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.analysis import Accuracy, GroupSummary, Measure

CLIPS = 4
_CLIP_SIZE = 68
_CLARITY_TIP = (
    "How clearly it stands apart: near 1 if far from every other group, near 0 if it runs into one."
)
_TRAITS_TIP = (
    "What tells this group from the others. p is how often tracks with a single behaviour would look as "
    "divided."
)
_READINGS = (
    "speed", "heading", "straightness", "absolute_turning", "turning_rate", "deformation", "beat_frequency",
)  # fmt: skip


class Clip(QAbstractButton):
    """Loops an example. A click goes there."""

    def __init__(self, session: Session, size: int = _CLIP_SIZE) -> None:
        super().__init__()
        self.span: Span | None = None
        self.film: Array | None = None
        self._session, self._position = session, 0
        self.setFixedSize(QSize(size, size))
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.clicked.connect(self._visit)

    def set_example(self, span: Span | None, film: Array | None) -> None:
        self.span, self.film = span, film
        self.setVisible(span is not None)
        if span is not None:
            text = f"Element {self._session.name(span[0])}, {words.frames(*span[1:3])}. Click to go there."
            self.setToolTip(plain_tooltip(text))
        self.update()

    def advance(self) -> None:
        if self.film is not None:
            self._position += 1
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        outline = QPainterPath()
        outline.addRoundedRect(QRectF(self.rect()), 5, 5)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.setClipPath(outline)
            if self.film is None:
                painter.fillRect(self.rect(), QColor(theme.colours().window))
            else:
                picture = self.film[self._position % len(self.film)]
                painter.drawImage(self.rect(), to_image(picture))

    def _visit(self) -> None:
        if self.span is not None:
            self._session.go_to(self.span[1], self.span[:1] + self.span[3:])


class GroupCard(QFrame):
    def __init__(self, session: Session, group: int) -> None:
        super().__init__()
        self._session, self.group = session, group
        self._members: list[int] = []
        self.setProperty("role", "card")
        self.colour = icon_button("palette", "Change the colour", colours := QMenu(self))
        for name, colour in NAMED_COLOURS.items():
            colours.addAction(swatch(colour), name, partial(self._recolour, colour))
        colours.addAction("Other…", self._choose_colour)
        self.name = name_entry(self._rename, "Type a name for this kind of motion.")
        self.name.setPlaceholderText(f"Group {group}")
        self.more = icon_button("dots-horizontal", "More", menu := QMenu(self))
        menu.addAction("Select its elements", lambda: session.select(*self._members))
        self._offer(menu)
        self.share, self.summary = plain_label(wrap=True), plain_label(role="muted", wrap=True)
        self.share.setToolTip(_CLARITY_TIP)
        self.traits = plain_label(wrap=True)
        self.traits.setToolTip(_TRAITS_TIP)
        self.clips = [Clip(session) for _ in range(CLIPS)]
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 6, 8, 8)
        layout.setSpacing(4)
        self._top = row(self.colour, self.name, self.more, stretch=self.name)
        layout.addLayout(self._top)
        layout.addLayout(films := row(*self.clips, None))
        films.setSpacing(4)
        layout.addWidget(self.traits)
        layout.addWidget(self.share)
        layout.addWidget(self.summary)

    def show_group(
        self, summary: GroupSummary | None, measures: Mapping[str, Measure], films: Mapping[Span, Array]
    ) -> None:
        results = self._session.results
        assert results is not None
        self.colour.setIcon(swatch(results.group_colour(self.group)))
        self.name.show_text(results.group_names.get(self.group, ""))
        examples = summary.examples if summary else []
        for place, clip in enumerate(self.clips):
            span = examples[place] if place < len(examples) else None
            clip.set_example(span, films.get(span) if span else None)
        if summary is None:
            self.share.setText("Summarising…")
            return
        self._members = summary.elements.tolist()
        self._show_standing(summary)
        measures = {key: measures[key] for key in _READINGS}
        readings = [counted(len(self._members), "element")] + [
            f"{measure.label.lower()} {words.reading(key, summary.values[key], measure.unit, results.times)}"
            for key, measure in measures.items()
            if math.isfinite(summary.values[key])
        ]
        self.summary.setText(", ".join(reading.replace(" ", "\N{NO-BREAK SPACE}") for reading in readings))
        definitions = (f"{measure.label}: {measure.definition}" for measure in measures.values())
        self.summary.setToolTip(plain_tooltip("\n".join(definitions)))

    def _offer(self, menu: QMenu) -> None:
        menu.addAction("Start a behaviour from it…", self._ask_behaviour)
        offer_merges(self._session, menu.addMenu("Merge into"), self.group)
        offer_cuts(self._session, menu.addMenu("Cut all neighbour edges to"), self.group)

    def _show_standing(self, summary: GroupSummary) -> None:
        traits = " · ".join(filter(None, (summary.traits, summary.certainty)))
        self.traits.setText(traits[:1].upper() + traits[1:])
        self.traits.setVisible(bool(traits))
        clarity = summary.clarity + ("" if math.isnan(summary.separation) else f" ({summary.separation:.2f})")
        self.share.setText(f"{clarity.capitalize()} · {summary.share:.0%} of the time")

    def _ask_behaviour(self) -> None:
        def start(name: str) -> None:
            self._session.edit(lambda project: project.label_group(self.group, name))

        question = "The group's most typical bouts are labelled with this name:"
        ask_text(self.window(), "Start a behaviour", question, self.name.text(), start)

    def _rename(self, name: str) -> None:
        self._session.edit(lambda project: project.name_group(self.group, name))

    def _recolour(self, colour: str) -> None:
        self._session.edit(lambda project: project.recolour_group(self.group, colour))

    def _choose_colour(self) -> None:
        if (results := self._session.results) is not None:
            chosen = QColorDialog.getColor(QColor(results.group_colour(self.group)), self.window())
            if chosen.isValid():
                self._recolour(chosen.name())


class BehaviourCard(GroupCard):
    """Its clips are bouts that were learned, and so show what the classifier has understood."""

    def __init__(self, session: Session, group: int) -> None:
        super().__init__(session, group)
        self._called = ""
        self.key = named(Entry(lambda key: self._define(key=key)), "Key")
        self.key.setToolTip("The letter or digit that labels it, while this panel is on show.")
        self.key.setMaxLength(1)
        self.key.setFixedWidth(28)
        self.key.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._top.insertWidget(2, self.key)
        self.name.setToolTip("The behaviour's name.")
        self.traits.setToolTip("The range is a 95% interval. The Accuracy page has more.")
        self.share.setToolTip("Of all the time in which elements are seen, labelled or not.")

    def show_behaviour(self, accuracy: Accuracy | None) -> None:
        """After ``show_group``."""
        results = self._session.results
        assert results is not None
        behaviours = results.require_behaviours()
        self._called = behaviours.name(self.group)
        self.key.show_text(behaviours.named[self.group].key)
        tested = accuracy is not None and self._called in accuracy.names
        self.traits.setText(accuracy.in_words(self._called) if accuracy and tested else "")
        self.traits.setVisible(tested)
        own = sum(b.behaviour == self.group and b.element > b.partner for b in behaviours.bouts)
        lengths = behaviours.grouping.spans[:, 2] - behaviours.grouping.spans[:, 1]
        share = lengths[behaviours.grouping.labels == self.group].sum() / max(lengths.sum(), 1)
        learned = not behaviours.given.all()
        self.share.setText(f"{counted(own, 'bout')} labelled here" + f" · {share:.0%} of the time" * learned)
        self.summary.setVisible(self.group in results.groups)

    def _offer(self, menu: QMenu) -> None:
        menu.addAction(
            "Remove it and its labels", lambda: self._session.edit(lambda p: p.remove_behaviour(self._called))
        )

    def _show_standing(self, summary: GroupSummary) -> None:
        """``show_behaviour`` does, without waiting for the summary."""

    def _rename(self, name: str) -> None:
        self._define(name=name)

    def _recolour(self, colour: str) -> None:
        self._define(colour=colour)

    def _define(self, **changes: str) -> None:
        self._session.edit(lambda project: project.define_behaviour(self._called, **changes))
