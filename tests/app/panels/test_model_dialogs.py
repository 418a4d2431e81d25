import json

import cv2
import numpy as np
import pytest
import tifffile
from PySide6.QtTest import QTest

from swarmcore.analysis.evaluation import leave_five_out
from swarmscope.explore.model.evaluation import EvaluationDialog
from swarmscope.explore.model.recognition import RecognitionDialog
from tests.app.panels.helpers import click, column, read_csv


def test_the_evaluation_is_shown_and_saved(panels, bare_window, actions, session, calm, choose_file):
    actions["analysis.evaluate"].trigger()
    dialog = bare_window.findChild(EvaluationDialog)
    assert not dialog.as_csv.isEnabled()
    dialog.repeats.setValue(2)
    click(dialog.run)
    calm()
    ratio = leave_five_out(session.results, repeats=2).error_ratio
    assert float(column(dialog.table, "Ratio")[0]) == pytest.approx(ratio, rel=0.01)
    assert dialog.status.text() == session.project.neighbour_gain().verdict
    table = choose_file("table.csv")
    click(dialog.as_csv)
    latex = choose_file("table.tex")
    click(dialog.as_latex)
    calm()
    assert float(read_csv(table)[0]["ratio"]) == pytest.approx(ratio)
    assert r"\begin{tabular}" in latex.read_text()


def test_a_trial_can_be_stopped_or_closed_while_it_runs(bare_window, session, calm):
    dialog = EvaluationDialog(bare_window, session)
    dialog.show()
    dialog.repeats.setValue(1000)
    click(dialog.run)
    click(dialog.run)
    calm()
    assert (dialog.status.text(), dialog.outcome) == ("Stopped.", None)
    click(dialog.run)
    dialog.close()
    calm()
    assert bare_window.findChild(EvaluationDialog) is None


def write_examples(folder):
    for action, turn in (("spin", 12), ("rest", 0)):
        (folder / action).mkdir(parents=True)
        for example in range(3):
            masks = np.zeros((12, 48, 48), np.uint8)
            for frame, mask in enumerate(masks):
                cv2.ellipse(mask, (24, 24), (16 + example, 7), turn * frame, 0, 360, 1, -1)
            tifffile.imwrite(folder / action / f"{example}.tif", masks, photometric="minisblack")


def test_recognition_runs_on_a_folder_and_is_saved(bare_window, session, calm, choose_file, tmp_path):
    dialog = RecognitionDialog(bare_window, session)
    dialog.show()
    QTest.keyClicks(dialog.folder, str(tmp_path / "examples"))
    click(dialog.run)
    calm()
    assert "is not a folder" in dialog.status.text()

    write_examples(tmp_path / "examples")
    click(dialog.run)
    calm()
    lines = dialog.status.text().splitlines()
    assert lines[0] == "6 examples of 2 actions." and "fitted shape change: 100%" in lines[1]
    assert lines[3].startswith("Posture and travel: ") and not dialog.page.image.isNull()
    scores = choose_file("scores.json")
    click(dialog.as_json)
    figure = choose_file("figure.pdf")
    click(dialog.as_figure)
    calm()
    assert json.loads(scores.read_text())["accuracy_by_training_size"] == {"1": 1.0, "2": 1.0}
    assert figure.read_bytes().startswith(b"%PDF")
