"""Checking what was learned: a grid of the bouts most worth a look, and the accuracy on held-out ones."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QEvent, QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QGridLayout, QMenu, QVBoxLayout, QWidget

from swarmcore.core import NO_BEHAVIOUR, Array, Bout, to_rgb
from swarmscope.common import theme
from swarmscope.common.table import Column, Table
from swarmscope.common.widgets import button, named, plain_caption, plain_label, row
from swarmscope.explore.groups.card import Clip
from swarmscope.explore.groups.clips import Span
from swarmscope.explore.groups.labelling import behaviour_for, label
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.analysis import Accuracy, Telling
    from swarmcore.project import Change
    from swarmcore.results import Results

_COLUMNS, _TILES = 3, 9
_TILE_SIZE, _CAPTION = 98, 17
_STEADY_BOUTS = 20
_MOVES = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Up: -_COLUMNS, Qt.Key.Key_Down: _COLUMNS}
_ACCEPTING = (Qt.Key.Key_Return, Qt.Key.Key_Enter)
_HOW = "Enter accepts the framed clip. A behaviour's key corrects it, and 0 says that it is none of them."
_OPTIMISM = (
    "Each bout is named by a classifier that has not seen it. Bouts chosen for being clear are easier than "
    "the rest, and those from Check are harder."
)


class Tile(Clip):
    """A proposed bout, with the name that it has now."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, _TILE_SIZE)
        self.caption, self.colour, self.current = "", "#000000", False
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        strip = QRectF(0, self.height() - _CAPTION, self.width(), _CAPTION)
        with QPainter(self) as painter:
            painter.fillRect(strip, QColor(self.colour))
            painter.setPen(QColor("black" if np.dot(to_rgb(self.colour), (0.3, 0.6, 0.1)) > 125 else "white"))
            text = self.fontMetrics().elidedText(self.caption, Qt.TextElideMode.ElideMiddle, self.width() - 4)
            painter.drawText(strip, Qt.AlignmentFlag.AlignCenter, text)
            if self.current:
                painter.setPen(QPen(QColor(theme.colours().text), 3))
                painter.drawRect(QRectF(self.rect()).adjusted(1.5, 1.5, -1.5, -1.5))


class ProposalGrid(QWidget):
    """The clips stay until all are answered, although each answer is learned at once."""

    def __init__(self, session: Session, refresh: Callable[[], None]) -> None:
        super().__init__()
        self._session, self._refresh = session, refresh
        self.bouts: list[Bout] = []
        self._passed: list[Bout] = []  # left unanswered, and not to be proposed again
        self.place = 0
        self.tiles = [Tile(session) for _ in range(_TILES)]
        self.hint = plain_label(_HOW, "muted", wrap=True)
        self.accept = button("Accept", self._accept, "The framed clip is what it is called here. (Enter)")
        self.more = button("Other clips", self._renew, "Leave the rest of these unanswered.")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        layout, grid = QVBoxLayout(self), QGridLayout()
        layout.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        for place, tile in enumerate(self.tiles):
            grid.addWidget(tile, *divmod(place, _COLUMNS))
            tile.pressed.connect(partial(self._move_to, place))
            tile.customContextMenuRequested.connect(partial(self._offer_names, place))
        grid.setColumnStretch(_COLUMNS, 1)
        layout.addWidget(self.hint)
        layout.addLayout(grid)
        layout.addLayout(row(self.accept, self.more, None))
        session.project_opened.connect(self._start_afresh)
        session.changed.connect(self._note_change)

    def spans(self, results: Results) -> tuple[Span, ...]:
        """What is to be filmed. New bouts are proposed once the last answers have been learned."""
        from swarmcore.analysis import proposals

        project = self._session.project
        learned = project is not None and not project.stale.behaviours and project.results() is results
        if not self.bouts and learned and results.behaviours:
            self.bouts, self.place = proposals(results, _TILES, self._passed), 0
        self.hint.setText(_HOW if self.bouts else "Label a few bouts first." if learned else "Learning…")
        return tuple(map(_span, self.bouts))

    def show_films(self, results: Results, films: Mapping[Span, Array]) -> None:
        behaviours = results.require_behaviours()
        for place, tile in enumerate(self.tiles):
            span = _span(self.bouts[place]) if place < len(self.bouts) else None
            tile.set_example(span, films.get(span) if span else None)
            if span is not None:
                bout = self.bouts[place]
                given = [
                    b.behaviour
                    for b in behaviours.bouts
                    if b.element == bout.element and b.start <= (bout.start + bout.stop) // 2 < b.stop
                ]
                number = given[0] if given else bout.behaviour if bout.behaviour in behaviours.named else 0
                tile.caption = f"✓ {behaviours.name(number)}" if given else f"{behaviours.name(number)}?"
                tile.colour, tile.current = results.group_colour(number), place == self.place
        for each in (self.accept, self.more):
            each.setEnabled(bool(self.bouts))

    def event(self, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or event.type() == QEvent.Type.KeyRelease or not self.bouts:
            return super().event(event)
        key, behaviour = event.key(), behaviour_for(self._session, event)
        if behaviour is None and key not in (*_MOVES, *_ACCEPTING):
            return super().event(event)
        if event.type() == QEvent.Type.KeyPress and key in _MOVES:
            self._move_to(self.place + _MOVES[Qt.Key(key)])
        elif event.type() == QEvent.Type.KeyPress and not event.isAutoRepeat():
            self._accept() if behaviour is None else self._answer(behaviour)
        event.accept()
        return True

    def _accept(self) -> None:
        results, number = self._session.results, self.bouts[self.place].behaviour
        if results and results.behaviours and number in (0, *results.behaviours.named):
            self._answer(results.behaviours.name(number))

    def _answer(self, behaviour: str) -> None:
        bout, results = self.bouts[self.place], self._session.results
        assert results is not None
        known = results.require_behaviours()
        pairs = {known.name(one.behaviour) for one in known.bouts if one.partner}
        proposed = known.name(bout.behaviour) if bout.behaviour in known.named else NO_BEHAVIOUR
        partner = bout.partner if behaviour == proposed or behaviour in pairs else 0
        if label(self._session, [bout._replace(partner=partner)], behaviour):
            self._renew() if self.place == len(self.bouts) - 1 else self._move_to(self.place + 1)

    def _move_to(self, place: int) -> None:
        self.place = place if 0 <= place < len(self.bouts) else self.place
        self.setFocus()
        for number, tile in enumerate(self.tiles):
            tile.current = number == self.place
            tile.update()

    def _offer_names(self, place: int, _point: object) -> None:
        assert self._session.project is not None
        self._move_to(place)
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for name in (*self._session.project.behaviours, NO_BEHAVIOUR):
            menu.addAction(plain_caption(name), partial(self._answer, name))
        menu.popup(self.tiles[place].mapToGlobal(self.tiles[place].rect().center()))

    def _renew(self) -> None:
        self._passed, self.bouts = self._passed + self.bouts, []
        self.setFocus()
        self._refresh()

    def _start_afresh(self) -> None:
        self.bouts, self._passed = [], []

    def _note_change(self, change: Change) -> None:
        if {"identities", "masks"} & change.kinds:  # their ids may now be other animals'
            self._start_afresh()


def _span(bout: Bout) -> Span:
    return (bout.element, bout.start, bout.stop, *[bout.partner] * bool(bout.partner))


class AccuracyView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._accuracy: Accuracy | None = None
        self.confusion = named(Table(sortable=False), "On bouts that it did not learn from")
        self.signals = named(Table(sortable=False), "What tells the behaviours apart")
        self.verdict, self.best = plain_label(wrap=True), plain_label(wrap=True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        caveat = plain_label(_OPTIMISM, "muted", wrap=True)
        for title, parts in (
            ("On bouts that it did not learn from", (self.verdict, self.confusion, caveat)),
            ("What tells them apart", (self.best, self.signals)),
        ):  # fmt: skip
            layout.addWidget(plain_label(title, "heading"))
            for part in parts:
                layout.addWidget(part)

    def show_accuracy(self, found: Accuracy | None, problem: str) -> None:
        self._accuracy = found
        self.confusion.setVisible(found is not None and bool(found.enough.any()))
        if found is None:
            self.verdict.setText(problem or "Testing…")
            return
        self.verdict.setText("\n".join(f"{name}: {found.in_words(name).lower()}" for name in found.names))
        tested = np.flatnonzero(found.enough)
        columns = [
            Column(name, counts[tested], f"How many bouts were taken for {name}", widest=70)
            for name, counts in zip([*found.names, "unlabelled"], found.confusion.T, strict=True)
        ]
        names = [found.names[place] for place in tested]
        _fill(self.confusion, [Column("Is ↓  taken for →", names), *columns])

    def show_telling(self, found: Telling | None, problem: str) -> None:
        few = self._accuracy is not None and self._accuracy.bouts.sum() < _STEADY_BOUTS
        rough = " With so few bouts, this changes much with each new one." if few else ""
        self.best.setText(f"Most of all: {', '.join(found.best)}.{rough}" if found else problem or "Testing…")
        self.signals.setVisible(found is not None and bool(np.isfinite(found.together)))
        if found is not None:
            added = [
                "" if np.isnan(gain) else f"{round(100 * gain):+d} points"
                for gain in found.together - found.without
            ]
            columns = [
                Column("Signals", [*found.families, "all"]),
                Column(
                    "Right",
                    [f"{share:.0%}" for share in (*found.alone, found.together)],
                    "The share of unseen time that these alone label rightly",
                ),
                Column("They add", [*added, ""], "To what all the others achieve without them"),
            ]
            _fill(self.signals, columns)


def _fill(table: Table, columns: list[Column]) -> None:
    count = len(columns[0].values)
    table.fill(range(count), columns)
    table.setFixedHeight((count + 2) * table.verticalHeader().defaultSectionSize())
