"""Recognition of actions from a folder of examples."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QFileDialog, QLineEdit, QWidget

from swarmcore.core import Array, InputError, Tracks, counted
from swarmcore.figures import DESCRIPTOR_LABELS
from swarmcore.results import Results
from swarmcore.runtime import Control, writing
from swarmcore.settings import Settings
from swarmscope.common.files import FIGURE_FILES, save_csv, save_file
from swarmscope.common.widgets import button, spin_box, to_image
from swarmscope.explore.model.dialog import TrialDialog
from swarmscope.explore.model.player import Page
from swarmscope.preferences import home_folder
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.analysis import Recognition
    from swarmcore.figures import Recipe

_EXPLANATION = (
    "Choose a folder with a subfolder for each action. An example is a project, or the masks of one "
    "element as a TIFF stack or a folder of images. Each is given the action of the example most like it."
)
_PREVIEW_DPI = 250
# These figures are drawn from their recipe alone, and need no project.
_NO_RESULTS = Results(Settings(), (1, 1), np.zeros(1), range(1), Tracks.from_frames([], []), (), (), ())


@dataclass(frozen=True, eq=False)
class Recognised:
    scores: Recognition
    recipe: Recipe  # of the accuracy curve and the confusion matrix
    picture: Array  # that figure in RGB


def _recognise(folder: str, settings: Settings | None, draws: int, control: Control) -> Recognised:
    from swarmcore.figures import make_recipe, render_pixels
    from swarmcore.study import recognise

    if not folder:
        raise InputError("Choose a folder first.")
    scores = recognise(folder, settings, control, draws=draws)
    control.progress("Drawing", 0, 0)
    recipe = make_recipe("recognition,confusion", columns=2, recognition=scores)
    return Recognised(scores, recipe, render_pixels(_NO_RESULTS, recipe, _PREVIEW_DPI))


class RecognitionDialog(TrialDialog[Recognised]):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, session, "Recognise actions", _EXPLANATION)
        self.folder = QLineEdit(placeholderText="Folder of examples")
        self.browse = button("Choose…", self._choose_folder)
        self.draws = spin_box(1, 10_000, 200, tip="How many times the training examples are drawn at random.")
        self.options.insertWidget(0, self.folder, 20)
        self.options.insertWidget(1, self.browse)
        self.add_option("Draws", self.draws)
        self.page = Page()
        self.findings.addWidget(self.page, 1)
        self.as_figure = self.add_saver("Save figure…", self._save_figure)
        self.as_json = self.add_saver("Save as JSON…", self._save_json)
        self.as_csv = self.add_saver(
            "Save as CSV…", lambda found: save_csv(session, self, "recognition", found.scores)
        )
        self.resize(900, 520)

    def work(self) -> Callable[[Control], Recognised]:
        folder, draws, project = self.folder.text().strip(), self.draws.value(), self.session.project
        settings = project.settings if project else None
        return lambda control: _recognise(folder, settings, draws, control)

    def present(self, outcome: Recognised) -> str:
        self.page.image = to_image(outcome.picture)
        self.page.update()
        scores = outcome.scores
        lines = [f"{DESCRIPTOR_LABELS[side.descriptor]}: {self._accuracies(side)}." for side in scores.sides]
        examples = counted(sum(scores.example_counts), "example")
        return "\n".join([f"{examples} of {len(scores.classes)} actions.", *lines])

    @staticmethod
    def _accuracies(scores: Recognition) -> str:
        return (
            f"{scores.accuracy_by_training_size[1]:.0%} right from one example of each, "
            f"{scores.leave_one_out:.0%} from all the others"
        )

    def _choose_folder(self) -> None:
        start = self.folder.text() or str(home_folder(self.session.project))
        if chosen := QFileDialog.getExistingDirectory(self, "Folder of examples", start):
            self.folder.setText(chosen)

    def _save_json(self, found: Recognised) -> None:
        def write(path: Path) -> None:
            with writing(path, overwrite=True) as draft:
                draft.write_text(json.dumps(found.scores.as_json(), indent=2) + "\n", encoding="utf-8")

        save_file(self.session, self, "recognition.json", {"JSON": (".json",)}, write)

    def _save_figure(self, found: Recognised) -> None:
        def write(path: Path) -> None:
            from swarmcore.figures import save_figure

            save_figure(_NO_RESULTS, found.recipe, path, overwrite=True)

        save_file(self.session, self, "recognition.pdf", FIGURE_FILES, write)
