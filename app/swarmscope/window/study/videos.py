"""The table of a study's videos, in which each gets its condition and shows how far it has got."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QFileDialog, QMenu, QVBoxLayout, QWidget

from swarmcore.core import SwarmError, counted
from swarmcore.study import Row, Standing, Study, StudyClip
from swarmscope.common.files import is_design
from swarmscope.common.prompts import ask_text, tell
from swarmscope.common.table import Column, Table
from swarmscope.common.widgets import button, named, plain_label, row
from swarmscope.preferences import preferred_text
from swarmscope.setup.opening import OPENABLE

_STATES = {"new": "Waiting", "changed": "Changed", "done": "Done", "failed": "Failed"}
_TONES = {"failed": "warning", "poor": "warning", "doubtful": "warning"}


class VideosPage(QWidget):
    changed = Signal()  # the design or the set-up
    open_wanted = Signal(object)  # a StudyClip
    run_wanted = Signal(list)  # the clips to analyse from the start

    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self.standings: dict[StudyClip, Standing] = {}
        self.progress: dict[StudyClip, str] = {}  # of those that are being worked on
        self._picked: list[int] = []
        self._busy = False
        self.hint = plain_label(wrap=True)
        self.table = named(Table(sortable=False, several=True), "Videos")
        self.table.picked.connect(self._pick)
        self.table.opened.connect(lambda place: self.open_wanted.emit(study.plan.rows[place].clip))
        more = QMenu(self)
        self.split = more.addAction("Give each arena its own row", self._split)
        self.afresh = more.addAction("Analyse again from the start…", self._ask_afresh)
        self.remove = more.addAction("Take out of the study", self._remove)
        self.add = button("Add videos…", self._choose_videos)
        self.design = button(
            "Import a design…", self._choose_design, "A CSV with the columns input and condition."
        )
        self.condition = button("Set the condition…", self._ask_condition, "Of all the selected rows.")
        self.open = button(
            "Open", lambda: self.open_wanted.emit(self._clips()[0]), "To set it up, teach it or correct it."
        )
        self.like = button(
            "Run the rest like this", self._use_as_template,
            "Every video takes this one's settings, regions, arenas and teaching.",
        )  # fmt: skip
        self.same = QCheckBox("Same animals")
        self.same.setToolTip("Give them the ids and names that they have in that video.")
        self.same.clicked.connect(self._set_same_animals)
        self.more = button("More", more)
        column = QVBoxLayout(self)
        column.addWidget(self.hint)
        column.addWidget(self.table, 1)
        column.addLayout(
            row(self.add, self.design, None, self.condition, self.open, self.like, self.same, self.more)
        )
        self.refresh()

    def take(self, paths: Sequence[Path]) -> None:
        """Add videos, or take a design."""
        if self._busy and paths:
            tell(self, "The study is running", "Stop it, or let it finish, before you add videos.")
        elif design := next(filter(is_design, paths), None):
            self._edit(lambda: self._study.load_design(design))
        elif paths:
            rows = self._study.plan.rows
            listed = {each.clip.footage for each in rows}
            new = sorted({path.resolve() for path in paths} - listed, key=_natural_order)
            added = [
                Row(StudyClip(path), guess) for path, guess in zip(new, _guessed_conditions(new), strict=True)
            ]
            self._edit(lambda: self._study.set_rows([*rows, *added]))

    def set_busy(self, busy: bool) -> None:
        self._busy, self.progress = busy, {}
        self.refresh()

    def refresh(self) -> None:
        plan = self._study.plan
        rows, unknown = plan.rows, Standing("new", None)
        standings = [self.standings.get(each.clip, unknown) for each in rows]
        outcomes = [standing.record.outcome if standing.record else None for standing in standings]
        template = next((c for c in plan.clips if self._study.files(c).project == plan.setup.like), None)
        titles = [plan.names[each.clip] + "  (template)" * (each.clip == template) for each in rows]
        states = [self.progress.get(r.clip) or _STATES[s.state] for r, s in zip(rows, standings, strict=True)]
        notes = [
            standing.message or (f"{outcome.reasons} {outcome.message}".strip() if outcome else "")
            for standing, outcome in zip(standings, outcomes, strict=True)
        ]
        factors = dict.fromkeys(name for each in rows for name in each.factors)
        columns = [
            Column("Video", titles, widest=320),
            *([Column("Arena", [each.arena for each in rows])] if any(each.arena for each in rows) else []),
            Column("Condition" + " " * 12, [each.condition for each in rows], on_edit=self._type_condition),
            *(Column(name, [each.factors.get(name, "") for each in rows]) for name in factors),
            Column("Progress" + " " * 36, states, widest=240),
            Column("Tracks", [str(outcome.tracks) if outcome else "" for outcome in outcomes]),
            Column("Verdict   ", [_verdict(outcome) if outcome else "" for outcome in outcomes]),
            Column("Notes", notes, stretch=True),
        ]
        tones = [
            _TONES.get(o.verdict if o else s.state, "") for s, o in zip(standings, outcomes, strict=True)
        ]
        self._picked = [place for place in self._picked if place < len(rows)]
        self.table.fill(range(len(rows)), columns, tones)
        self.table.mark(self._picked)
        self.hint.setText(self._next_step(standings))
        self._enable()

    def _next_step(self, standings: list[Standing]) -> str:
        plan = self._study.plan
        if not plan.rows:
            return "Drop the videos of your experiment here, or a design in CSV."
        if self._busy:
            return "The study runs in the background. Double-click a video that is done to look at it."
        if not all(each.condition for each in plan.rows):
            return (
                "Give each row its condition: double-click its cell, or select several rows and set theirs."
            )
        states = Counter(standing.state for standing in standings)
        if states["new"] == len(standings) and not plan.setup.like:
            return (
                "Check the conditions, and press Run. If the footage needs arenas, a scale or teaching, open "
                "one video and set it up first, and then run the rest like it."
            )
        if states["changed"]:
            return f"{counted(states['changed'], 'row')} changed. Only what has changed is done again."
        return "Double-click a video to look at it or to correct it."

    def _pick(self, places: list[int]) -> None:
        self._picked = places
        self._enable()

    def _enable(self) -> None:
        one, free = len(self._clips()) == 1, not self._busy
        for control, enabled in (
            (self.add, free), (self.design, free), (self.condition, bool(self._picked)), (self.open, one),
            (self.like, one and free), (self.more, bool(self._picked) and free),
        ):  # fmt: skip
            control.setEnabled(enabled)
        self.same.setVisible(self._study.plan.setup.like is not None)
        self.same.setEnabled(free)
        self.same.setChecked(self._study.plan.setup.same_animals)

    def _clips(self) -> list[StudyClip]:
        return list(dict.fromkeys(self._study.plan.rows[place].clip for place in self._picked))

    def _edit(self, change: Callable[[], object]) -> bool:
        """False if the change was refused."""
        try:
            change()
        except SwarmError as error:
            tell(self, "The study is unchanged", str(error))
            return False
        self.refresh()
        self.changed.emit()
        return True

    def _set_conditions(self, places: Sequence[int], condition: str) -> None:
        rows = [
            replace(r, condition=condition) if k in places else r for k, r in enumerate(self._study.plan.rows)
        ]
        self._edit(lambda: self._study.set_rows(rows))

    def _type_condition(self, place: int, condition: str) -> None:
        self._set_conditions([place], condition)

    def _ask_condition(self) -> None:
        places, question = self._picked, f"The condition of {counted(len(self._picked), 'row')}:"
        now = self._study.plan.rows[places[0]].condition
        ask_text(self, "Set the condition", question, now, lambda text: self._set_conditions(places, text))

    def _choose_videos(self) -> None:
        names = QFileDialog.getOpenFileNames(self, "Add videos", preferred_text("folder"), OPENABLE)[0]
        self.take([Path(name) for name in names])

    def _choose_design(self) -> None:
        types = "Designs (*.csv *.tsv *.txt);;All files (*)"
        if name := QFileDialog.getOpenFileName(self, "Import a design", preferred_text("folder"), types)[0]:
            self._edit(lambda: self._study.load_design(name))

    def _use_as_template(self) -> None:
        if self._edit(lambda: self._study.set_up(like=self._study.project_path(self._clips()[0]))):
            self.run_wanted.emit([])

    def _set_same_animals(self, same: bool) -> None:
        setup = self._study.plan.setup
        self._edit(lambda: self._study.set_up(setup.settings, setup.like, setup.regions, same))

    def _split(self) -> None:
        self._edit(lambda: self._study.split_by_arena(self._clips()))

    def _ask_afresh(self) -> None:
        clips = self._clips()
        text = f"Analysing {counted(len(clips), 'video')} from the start drops every correction made there."
        tell(self, "Analyse again", text, {"Analyse again": lambda: self.run_wanted.emit(clips)})

    def _remove(self) -> None:
        rows = [each for place, each in enumerate(self._study.plan.rows) if place not in self._picked]
        self._picked = []
        self._edit(lambda: self._study.set_rows(rows))


def _natural_order(path: Path) -> list[str]:
    return [part.zfill(12) if part.isdigit() else part.casefold() for part in re.split(r"(\d+)", str(path))]


def _guessed_conditions(paths: Sequence[Path]) -> list[str]:
    """From names such as control-1 and control-2, or from folders, if either sorts the videos into groups."""
    for guesses in ([re.sub(r"[\W_]*\d+$", "", path.stem) for path in paths], [p.parent.name for p in paths]):
        sizes = Counter(guesses)
        if len(sizes) > 1 and min(sizes.values()) > 1 and all(guesses):
            return guesses
    return [""] * len(paths)


def _verdict(outcome: Any) -> str:
    if outcome.recall is not None and outcome.precision is not None:
        return f"{outcome.recall:.0%} found, {outcome.precision:.0%} right"
    return outcome.verdict.replace("good", "no fault found").capitalize()
