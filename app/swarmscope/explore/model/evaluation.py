"""How well hidden elements and hidden frames are predicted."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QLineEdit, QWidget

from swarmcore.core import Array
from swarmcore.runtime import Control
from swarmscope.common.files import save_csv, save_file
from swarmscope.common.table import Column, Table
from swarmscope.common.widgets import plain_label, spin_box
from swarmscope.explore.model.dialog import TrialDialog
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.analysis import Evaluation

_EXPLANATION = (
    "First one element at a time is hidden, and predicted with and without its neighbours. Then five whole "
    "frames at a time are hidden, and rebuilt by the model. Each mean error stands beside simple rivals."
)
_RIVALS = {
    "No motion": "Supposing that nothing moves or changes.",
    "Repeating": "Supposing that the last step is made again.",
    "Interpolating": "A straight line to where it is seen again, which a forecast cannot know.",
}
_ERRORS = {
    "reconstruction": "Own shape (reconstruction)",
    "spatial": "Neighbours (spatial)",
    "temporal": "Time (temporal)",
}


def _rivals(*errors: Array) -> list[Column]:
    return [Column(title, values, tip) for (title, tip), values in zip(_RIVALS.items(), errors, strict=True)]


class EvaluationDialog(TrialDialog["Evaluation"]):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, session, "Evaluate the model", _EXPLANATION)
        self.repeats = spin_box(1, 1000, 10, tip="How many times five frames are drawn. Each takes a fit.")
        self.seed = spin_box(0, 9999, 0, tip="The same seed hides the same frames.")
        self.horizon = QLineEdit("8 frames")
        self.horizon.setToolTip("How far ahead to predict: a time such as 1 s, or a number of frames.")
        self.add_option("Look ahead", self.horizon)
        self.add_option("Repeats", self.repeats)
        self.add_option("Seed", self.seed)
        self.table = Table(sortable=False)
        self.hidden_elements, self.verdict = Table(sortable=False), plain_label(wrap=True)
        for widget, stretch in ((self.hidden_elements, 3), (self.verdict, 0), (self.table, 5)):
            self.findings.addWidget(widget, stretch)
        self.as_csv = self.add_saver(
            "Save as CSV…", lambda table: save_csv(session, self, "evaluation", table)
        )
        self.as_latex = self.add_saver("Save as LaTeX…", self._save_latex)
        self.add_saver("Save the gain…", self._save_gain)
        self.status.setText("Press Run. The project is not changed.")
        self.resize(820, 480)

    def work(self) -> Callable[[Control], Evaluation]:
        project, repeats, seed = self.session.project, self.repeats.value(), self.seed.value()
        assert project is not None  # the dialog closes with it
        horizon = self.horizon.text().strip() or None
        return lambda control: project.evaluate(repeats, seed, control, horizon)

    def present(self, outcome: Evaluation) -> str:
        names = [_ERRORS.get(name, name.capitalize()) for name, *_ in outcome.rows]
        self.table.fill(
            range(len(names)),
            [
                Column("Hidden frames: error in", names, stretch=True),
                Column("Model", outcome.model),
                *_rivals(outcome.identity, outcome.repeating, outcome.interpolating),
                Column("Ratio", outcome.ratios, "Below 1, the model does better than supposing no motion."),
                Column("Steps", outcome.counts, "How many rebuilt transformations the mean is of."),
            ],
        )
        self.verdict.setText(outcome.verdict)
        gain = outcome.neighbour_gain
        assert gain is not None
        helped, alone, *rivals = np.array([gain.forecast, gain.gap]).T
        tasks = [f"{gain.frames} frames ahead", f"Across a gap of {gain.frames} frames"]
        self.hidden_elements.fill(
            range(2),
            [
                Column(f"Hidden element: error in {gain.unit}", tasks, stretch=True),
                Column("With neighbours", helped),
                Column("Alone", alone, "From the element's own path."),
                *_rivals(*rivals),
                Column("Cases", np.array(gain.counts)),
            ],
        )
        return gain.verdict

    def _save_gain(self, outcome: Evaluation) -> None:
        if outcome.neighbour_gain is not None:
            save_csv(self.session, self, "neighbour-gain", outcome.neighbour_gain)

    def _save_latex(self, table: Evaluation) -> None:
        def write(path: Path) -> None:
            from swarmcore.exchange import write_latex

            write_latex(path, table.header, table.rows, overwrite=True)

        save_file(self.session, self, "evaluation.tex", {"LaTeX table": (".tex",)}, write)
