"""Who reacts to whom: the scoreboard of rules, and what the field publishes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QTabBar, QWidget

from swarmcore import analysis
from swarmcore.core import ExportError
from swarmcore.runtime import Control
from swarmscope.common import words
from swarmscope.common.files import FIGURE_FILES, save_csv, save_file
from swarmscope.common.table import Column, Table
from swarmscope.common.widgets import Entry, button, named, plain_label, row, to_image
from swarmscope.explore.model.dialog import TrialDialog
from swarmscope.explore.model.player import Page
from swarmscope.explore.prediction.scoring import Scoring, chosen_rule
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.analysis import Scoreboard
    from swarmcore.project import Change
    from swarmcore.results import Results

_EXPLANATION = "Each finding stands beside what chance gives: the same animals, shifted in time."
_MAPS = "reactions,reactions:map=speeding,reactions:map=turning_by_heading,reactions:map=speeding_by_heading"
_RULES, _AHEAD = "Rules", "How far ahead"
# For each tab after the rules: the name of its analysis, and the panels of its figure.
_TABS = {
    _AHEAD: ("gain_curve", "horizons"),
    "Reactions": ("reaction_maps", f"{_MAPS},reactions:map=influence,attraction"),
    "Leaders": ("leadership", "leaders"),
    "Pairs": ("encounters", "pairs"),
    "Order": ("swarm_order", "states,order"),
}
_PIXELS = 1500  # across a figure


@dataclass(frozen=True)
class Finding:
    tab: str
    table: Any  # with a verdict
    results: Results
    panels: str
    image: QImage = field(default_factory=QImage)


def _recipe(panels: str) -> Any:
    from swarmcore.figures import make_recipe

    return make_recipe(panels, columns=2, per_row=2) if "," in panels else make_recipe(panels)


def _find(tab: str, results: Results, control: Control) -> Finding:
    from swarmcore.figures import MM_PER_INCH, render_pixels

    name, panels = _TABS[tab]
    table, recipe = getattr(analysis, name)(results, control), _recipe(panels)
    try:
        pixels = render_pixels(results, recipe, _PIXELS * MM_PER_INCH / recipe.width_mm, control)
    except ExportError:  # there is nothing to draw, and the verdict says why
        return Finding(tab, table, results, panels)
    return Finding(tab, table, results, panels, to_image(pixels))


def _find_once(found: dict[str, Finding], tab: str, results: Results, control: Control) -> Finding:
    if tab not in found:
        found[tab] = _find(tab, results, control)
    return found[tab]


class InteractionsDialog(TrialDialog[Finding]):
    """It stays open beside the picture, and follows every edit."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, session, "Who reacts to whom", _EXPLANATION)
        self._scoring, self._again = Scoring.of(session), False
        self._found: dict[str, Finding] = {}  # by tab, for as long as they hold
        self.tabs = named(QTabBar(expanding=False), "Finding")
        for tab in (_RULES, *_TABS):
            self.tabs.addTab(tab)
        self.options.insertWidget(0, self.tabs)
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.table, self.sheet, self._rule_row = Table(sortable=False), Page(), QWidget()
        self.horizon = named(Entry(self._set_horizon), "Look ahead")
        self.horizon.setPlaceholderText("Auto")
        self.horizon.setToolTip("How far ahead to predict: a time such as 0.5 s, or a number of frames.")
        self.horizon.setMinimumWidth(190)
        self.horizon.show_text(self._scoring.horizon)
        self.use = button("Use this rule", self._use, "The fit takes its weights from the chosen rule.")
        self._rule_row.setLayout(inside := row(plain_label("Look ahead"), self.horizon, None, self.use))
        inside.setContentsMargins(0, 0, 0, 0)
        for widget, stretch in ((self.table, 1), (self._rule_row, 0), (self.sheet, 1)):
            self.findings.addWidget(widget, stretch)
        self.add_saver("Save the table…", lambda one: save_csv(session, self, one.tab.lower(), one.table))
        self.add_saver("Save the figure…", self._save_figure)
        self._chosen: int | None = None
        self.table.picked.connect(self._pick)
        self.tabs.currentChanged.connect(self._turn)
        session.changed.connect(self._follow)
        self.resize(920, 660)
        self._turn()

    @classmethod
    def reveal(cls, window: QWidget, session: Session) -> None:
        dialog = next((one for one in window.findChildren(cls) if one.isVisible()), None) or cls(
            window, session
        )
        dialog.show()
        dialog.raise_()

    @property
    def tab(self) -> str:
        return self.tabs.tabText(self.tabs.currentIndex())

    def work(self) -> Callable[[Control], Finding]:
        results = self.session.results
        assert results is not None  # the dialog closes with the project
        if self.tab != _RULES:
            return partial(_find_once, self._found, self.tab, results)
        score = self._scoring.scoreboard()

        def rank(control: Control) -> Finding:
            board = score(control)
            return Finding(_RULES, board, results, f"rules:horizon={board.frames}")

        return rank

    def present(self, outcome: Finding) -> str:
        if outcome.tab == _RULES:
            self._show_scores(outcome.table)
        if outcome.tab == self.tab:
            self.sheet.image = outcome.image
            self.sheet.update()
        return str(outcome.table.verdict)

    def _show_scores(self, board: Scoreboard) -> None:
        def spanned(one: Any) -> str:
            return f"{words.number(one.value)} ({words.number(one.low)} to {words.number(one.high)})"

        scores = board.scores
        gains = [
            f"{s.gain.value:z.3f} ({s.gain.low:z.3f} to {s.gain.high:z.3f})".replace("-", "−") for s in scores
        ]
        places = ["best", *("cannot be told from it" if score.ties else "worse" for score in scores[1:])]
        if board.best is None:
            places[1:] = ["no better than chance"] * len(scores[1:])
        self.table.fill(
            range(len(scores)),
            [
                Column("Rule", [score.title for score in scores], stretch=True),
                Column(
                    f"Error ({board.unit})",
                    [spanned(s.error) for s in scores],
                    "Held out, with its 95% interval.",
                ),
                Column(
                    "Gain", gains, "The share of the error that these neighbours' past removes.", widest=200
                ),
                Column(
                    "Shifted",
                    [f"{s.shifted:z.3f}".replace("-", "−") for s in scores],
                    "The gain from the same animals at another time.",
                ),
                Column(
                    "Beside the best",
                    places,
                    "By the 95% interval of the difference, case by case.",
                    widest=170,
                ),
            ],
        )
        self.horizon.setPlaceholderText(f"Auto: {board.clock.words(board.frames)}")
        self.table.mark([0])
        self._pick([0])

    def _pick(self, places: list[int]) -> None:
        self._chosen = places[-1] if places else None
        self.use.setEnabled(self._chosen_rule() is not None)

    def _chosen_rule(self) -> Any:
        if self.outcome is None or self.outcome.tab != _RULES or self._chosen is None:
            return None
        return self.outcome.table.scores[self._chosen].rule

    def _use(self) -> None:
        if (rule := self._chosen_rule()) is not None and rule != chosen_rule(self.session):
            self.session.edit(lambda project: project.configure(**rule.as_settings()))

    def _set_horizon(self, text: str) -> None:
        self._scoring.horizon = "" if text.strip().lower() == "auto" else text.strip()
        self.horizon.setPlaceholderText("Auto")
        self._restart()

    def _turn(self) -> None:
        for widget in (self.table, self._rule_row, self.sheet):
            widget.setVisible((self.tab == _RULES) != (widget is self.sheet))
        self.sheet.image = QImage()
        self._restart()

    def _follow(self, change: Change) -> None:
        if change.kinds - {"fit", "groups", "history"}:
            self._found = {}  # a new one, since work that is under way still writes to the old
        kinds = {"masks", "identities", "settings"} | ({"weights"} if self.tab in (_RULES, _AHEAD) else set())
        if change.kinds & kinds and self.isVisible():
            self._restart()

    def _restart(self) -> None:
        """What is on show no longer holds, so it can be neither saved nor used."""
        self.forget()
        self._pick([])
        self.table.setEnabled(False)
        self._again = self.running
        if self.session.results is not None:
            self.start_or_stop()

    def _rest(self, status: str) -> None:
        super()._rest(status)
        self.table.setEnabled(self.outcome is not None)
        if self._again:
            self._restart()

    def _save_figure(self, one: Finding) -> None:
        results = self.session.results if one.tab == _RULES else one.results  # with the edges as they are now

        def write(path: Path) -> None:
            from swarmcore.figures import save_figure

            save_figure(results or one.results, _recipe(one.panels), path, overwrite=True)

        save_file(self.session, self, f"{one.tab.lower()}.pdf", FIGURE_FILES, write)
