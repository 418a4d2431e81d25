import re

import cv2
import numpy as np
import pytest
import tifffile
from PySide6.QtTest import QTest

from swarmcore import Project, Settings
from swarmcore.core.colours import to_rgb
from swarmscope.explore.model.synthesis import SynthesisDialog
from swarmscope.explore.prediction.overlay import LINKED
from swarmscope.explore.selected.neighbours import NeighbourList
from tests.app.driver import LEFT
from tests.dynamics.swarms import chain

POINTS = chain([0, 0, 1], [0, 3, 0], frames=120) - 150j


@pytest.fixture
def followers(tmp_path):
    """Element 2 follows 1 by three frames."""
    labels = np.zeros((len(POINTS), 100, 240), np.uint8)
    for image, places in zip(labels, POINTS, strict=True):
        for element, place in enumerate(places, 1):
            cv2.circle(image, (round(16 * place.real), round(16 * place.imag)), 16 * 7, element, -1, shift=4)
    tifffile.imwrite(clip := tmp_path / "clip.tif", labels, photometric="minisblack")
    with Project.create(
        tmp_path / "p.swarm", clip, Settings(mask_ids="keep", clusters=1), masks=clip
    ) as project:
        project.analyse()
    return tmp_path / "p.swarm"


def test_cutting_an_edge_shows_how_the_prediction_changed(start_page, followers):
    user = start_page
    user.window.add_panels()
    user.open(followers)
    user.seek(80)
    user.press("W")
    middle = POINTS[80, :2].mean()
    user.wait(lambda: user.colour_at((middle.real, middle.imag)) == to_rgb(LINKED))  # the arrow on the edge
    user.click(*((place.real, place.imag) for place in POINTS[80, :2]))
    user.press("Ctrl+3")
    user.wait(lambda: (found := user.window.findChild(NeighbourList)) and found.prediction.text())
    model = user.window.findChild(NeighbourList).table.model()
    assert "leads by 3" in [model.index(row, 2).data() for row in range(model.rowCount())]
    user.press("Del")
    user.wait(lambda: "→" in user.remark)
    before, after = map(float, re.search(r"Element 2.*error ([\d.]+) px → ([\d.]+) px", user.remark).groups())
    assert after > 1.5 * before
    assert after == pytest.approx(user.project.predict(2, 80).error, rel=0.01)


def test_a_clip_is_synthesised_played_and_measured(qtbot, bare_window, session, tmp_path):
    dialog = SynthesisDialog(bare_window, session)
    dialog.show()
    dialog.folder.setText(str(tmp_path / "made"))
    dialog.dynamics.setCurrentIndex(2)
    assert dialog.dynamics.currentText() == "This project: Group 2"
    QTest.mouseClick(dialog.run, LEFT)
    qtbot.waitUntil(lambda: not dialog.running, timeout=120_000)
    assert dialog.status.text().startswith("Saved") and (tmp_path / "made/statistics.csv").exists()
    qtbot.waitUntil(lambda: not dialog.player.image.isNull(), timeout=60_000)
    assert float(dialog.table.model().index(0, 3).data()) == pytest.approx(1, abs=0.15)
    dialog.close()
