import numpy as np
import pytest
from PySide6.QtCore import Qt

from swarmscope.publish.export import add_exchange_actions
from swarmscope.setup.footage import FrameRateDialog, SeriesDialog
from tests.media.microscope_files import PLANES, write_named, write_ome


@pytest.fixture
def user(start_page):
    window = start_page.window
    add_exchange_actions(window, window.session, window.commands)
    return start_page


def test_a_file_with_several_positions_asks_which(qtbot, user, tmp_path):
    write_ome(tmp_path / "plate.ome.tif")
    user.open(tmp_path / "plate.ome.tif")
    dialog = user.dialog(SeriesDialog)
    second = dialog.choices.visualItemRect(dialog.choices.item(1)).center()
    qtbot.mouseClick(dialog.choices.viewport(), Qt.MouseButton.LeftButton, pos=second)
    qtbot.keyClick(dialog, Qt.Key.Key_Return)
    user.wait(lambda: user.project.settings.series == 1)
    np.testing.assert_array_equal(user.project.footage.frame(2)[..., 0], PLANES[1, 2, 1, 0])
    assert not user.dialogs(SeriesDialog) and user.window.commands["file.series"].isEnabled()


def test_a_missing_frame_rate_is_asked_for(qtbot, user, tmp_path):
    write_named(tmp_path / "frames", "t{t}_c{c}")
    user.open(tmp_path / "frames")
    banner = user.window.banner
    assert "no frame rate" in banner.label.text()
    user.push(banner.button)
    dialog = user.dialog(FrameRateDialog)
    qtbot.keyClicks(dialog.value, "0")
    assert not dialog.ok.isEnabled()
    qtbot.keyClicks(dialog.value, ",5")
    qtbot.keyClicks(dialog.pace, "min")
    user.push(dialog.ok)
    user.wait(lambda: not banner.isVisible())
    assert user.project.settings.frame_rate == pytest.approx(1 / 30)


def test_a_file_of_tracks_opens_analysed(user, tmp_path):
    rows = "".join(
        f"{t},{name},{20 + 3 * t},{y}\n" for t in range(6) for name, y in (("Ada", 20), ("Bo", 60))
    )
    (tmp_path / "tracks.csv").write_text("frame,id,x,y\n" + rows)
    user.open(tmp_path / "tracks.csv")
    user.wait(lambda: user.project.finished)
    user.settle()
    assert user.window.session.name(user.project.masks(2).id_at(26, 60)) == "Bo"
    assert "no outlines" in user.window.banner.label.text()
