"""The leave-five-out evaluation."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from swarmcore.control import Control
from swarmcore.errors import SwarmError
from swarmscope.panels.saving import save_csv, save_file
from swarmscope.panels.studies.dialog import StudyDialog
from swarmscope.panels.table import Column, Table
from swarmscope.session import Session
from swarmscope.widgets import spin_box

if TYPE_CHECKING:
    from swarmcore.analysis.evaluation import Evaluation

_EXPLANATION = (
    "Five frames at a time are hidden, the model is fitted without them, and it then rebuilds the motion "
    "into each. Its error is set beside that of supposing that nothing moves (the identity)."
)
_ERRORS = {
    "reconstruction": "Own shape (reconstruction)",
    "spatial": "Neighbours (spatial)",
    "temporal": "Time (temporal)",
}


class EvaluationDialog(StudyDialog["Evaluation"]):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, session, "Evaluate the model", _EXPLANATION)
        self.repeats = spin_box(1, 1000, 10, tip="How many times five frames are drawn. Each takes a fit.")
        self.seed = spin_box(0, 9999, 0, tip="The same seed hides the same frames.")
        self.add_option("Repeats", self.repeats)
        self.add_option("Seed", self.seed)
        self.table = Table(sortable=False)
        self.findings.addWidget(self.table)
        self.as_csv = self.add_saver(
            "Save as CSV…", lambda table: save_csv(session, self, "evaluation", table)
        )
        self.as_latex = self.add_saver("Save as LaTeX…", self._save_latex)
        self.status.setText("Press Run. The project is not changed.")
        self.resize(600, 340)

    def work(self) -> Callable[[Control], Evaluation]:
        project, repeats, seed = self.session.project, self.repeats.value(), self.seed.value()

        def evaluate(control: Control) -> Evaluation:
            if project is None:
                raise SwarmError("Analyse the video first.")
            return project.evaluate(repeats, seed, control)

        return evaluate

    def present(self, outcome: Evaluation) -> str:
        names = [_ERRORS.get(name, name.capitalize()) for name, *_ in outcome.rows]
        self.table.fill(
            range(len(names)),
            [
                Column("Error in", names, stretch=True),
                Column("Model", outcome.model),
                Column("No motion", outcome.identity, "The error of the identity, where that is defined."),
                Column("Ratio", outcome.ratios, "Below 1, the model does better than supposing no motion."),
                Column("Steps", outcome.counts, "How many rebuilt transformations the mean is of."),
            ],
        )
        if not math.isfinite(outcome.error_ratio):
            return "Nothing changes shape in the hidden frames, so there is no error to compare."
        return f"The model's error in shape is {outcome.error_ratio:.0%} of the error of supposing no motion."

    def _save_latex(self, table: Evaluation) -> None:
        def write(path: Path) -> None:
            from swarmcore.exchange.tables import write_latex

            write_latex(path, table.header, table.rows, overwrite=True)

        save_file(self.session, self, "evaluation.tex", {"LaTeX table": (".tex",)}, write)
