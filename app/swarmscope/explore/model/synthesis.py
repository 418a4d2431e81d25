"""Making a synthetic clip."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QComboBox, QFileDialog, QFormLayout, QLineEdit, QWidget

from swarmcore.core import InputError, SwarmError
from swarmcore.runtime import Control
from swarmscope.common.files import may_replace
from swarmscope.common.table import Column, Table
from swarmscope.common.widgets import button, named, row, spin_box
from swarmscope.explore.model.dialog import TrialDialog
from swarmscope.explore.model.player import Player
from swarmscope.preferences import home_folder, project_name
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.project import Synthesis

_EXPLANATION = (
    "This project's elements move anew in their own scene, in the manner learned from this project, from one "
    "of its motion groups or from another project. The video is saved with its masks, and measured as a real "
    "one is."
)


def _groups_of(path: Path) -> dict[int, str]:
    from swarmcore.project import Project

    with Project.open(path, read_only=True) as project:
        results = project.results()
        results.require_model()
        return {group: results.group_name(group) for group in results.groups}


class SynthesisDialog(TrialDialog["Synthesis"]):
    def __init__(self, parent: QWidget, session: Session) -> None:
        from swarmcore.project import LEAST_FRAMES, MOST_FRAMES

        super().__init__(parent, session, "Synthesise motion", _EXPLANATION)
        self._sources: list[tuple[Path | None, int | None]] = []  # a project and a group, for each choice
        self.dynamics = named(QComboBox(), "Move like")
        self.other = button("Another project…", self._choose_project, "Take the motion from another project.")
        stem = project_name(session.project) if session.project else "swarm"
        self.folder = named(QLineEdit(str(home_folder(session.project) / f"{stem}-synthetic")), "Folder")
        self.frames = spin_box(LEAST_FRAMES - 1, MOST_FRAMES, LEAST_FRAMES - 1, "Auto")
        self.seed = spin_box(0, 9999, 0, tip="Another seed gives other motion.")
        form = QFormLayout()
        form.addRow("Move like", row(self.dynamics, self.other, stretch=self.dynamics))
        form.addRow("Save in", row(self.folder, button("Choose…", self._choose_folder), stretch=self.folder))
        self.column.insertLayout(1, form)
        self.add_option("Frames", self.frames)
        self.add_option("Seed", self.seed)
        self.player, self.table = Player(session), Table(sortable=False)
        self.findings.addLayout(both := row(self.player, self.table))
        both.setStretch(0, 1)
        both.setStretch(1, 1)
        self.add_saver(
            "Show the files",
            lambda made: QDesktopServices.openUrl(QUrl.fromLocalFile(str(made.video.parent))),
        )
        results = session.results
        self._offer(
            "This project", None, {g: results.group_name(g) for g in results.groups} if results else {}
        )
        self.status.setText("Press Run. The project is not changed.")
        self.resize(980, 560)

    def start_or_stop(self) -> None:
        from swarmcore.project import FILES

        if self.running or may_replace(self, [Path(self.folder.text().strip()) / name for name in FILES]):
            self.player.play(None)  # some systems cannot replace a file that is open
            super().start_or_stop()

    def work(self) -> Callable[[Control], Synthesis]:
        project, folder = self.session.project, self.folder.text().strip()
        dynamics, group = self._sources[self.dynamics.currentIndex()]
        frames = None if self.frames.value() == self.frames.minimum() else self.frames.value()
        options: dict[str, Any] = {"group": group, "frames": frames, "seed": self.seed.value()}

        def synthesise(control: Control) -> Synthesis:
            if project is None or not folder:
                raise InputError("Choose a folder first.")
            return project.synthesise(folder, dynamics, overwrite=True, control=control, **options)

        return synthesise

    def present(self, outcome: Synthesis) -> str:
        names, *numbers = zip(*outcome.rows, strict=True)
        columns = [np.array([np.nan if cell == "" else cell for cell in cells], float) for cells in numbers]
        titled = [Column(title, values) for title, values in zip(outcome.header[1:], columns, strict=True)]
        self.table.fill(range(len(names)), [Column("Measure", names, stretch=True), *titled])
        self.player.play(outcome.video)
        return f"Saved the video with its masks, project and statistics in {outcome.video.parent}."

    def done(self, result: int) -> None:
        self.player.play(None)
        super().done(result)

    def _offer(self, name: str, path: Path | None, groups: dict[int, str]) -> None:
        first = self.dynamics.count()
        choices = {None: name} | {g: f"{name}: {groups[g]}" for g in groups if len(groups) > 1}
        self._sources += [(path, group) for group in choices]
        self.dynamics.addItems(list(choices.values()))
        self.dynamics.setCurrentIndex(first)

    def _choose_project(self) -> None:
        start = str(home_folder(self.session.project))
        chosen, _ = QFileDialog.getOpenFileName(self, "Take the motion from", start, "Projects (*.swarm)")
        if chosen:
            try:
                self._offer(Path(chosen).stem, Path(chosen), _groups_of(Path(chosen)))
            except SwarmError as error:
                self.status.setText(str(error))

    def _choose_folder(self) -> None:
        if chosen := QFileDialog.getExistingDirectory(self, "Save the synthetic clip in", self.folder.text()):
            self.folder.setText(chosen)
