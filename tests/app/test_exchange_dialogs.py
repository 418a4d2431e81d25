import numpy as np
import pytest
import tifffile
from PySide6.QtCore import QPoint, Qt

from swarmcore.analysis import TABLES
from swarmcore.exchange.export import FORMATS
from swarmcore.exchange.tracks.reading import read_tracks
from swarmcore.media import open_footage
from swarmscope.publish.export import ExportDialog, add_exchange_actions
from tests.app.scene import ELEMENTS, FRAMES, centre, true_labels

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def commands(bare_window, session, actions):
    add_exchange_actions(bare_window, session, actions)
    return actions


@pytest.fixture
def open_dialog(bare_window, commands):
    def trigger():
        commands["export_data"].trigger()
        return next(dialog for dialog in bare_window.findChildren(ExportDialog) if dialog.isVisible())

    return trigger


def choose(qtbot, dialog, key):
    dialog.formats.scrollToItem(dialog.items[key])
    place = dialog.formats.visualItemRect(dialog.items[key]).center()
    qtbot.mouseClick(dialog.formats.viewport(), LEFT, pos=place)


def type_path(qtbot, dialog, text):
    dialog.path.selectAll()
    qtbot.keyClicks(dialog.path, text)


def test_every_format_and_the_video_are_written_beside_the_project(qtbot, open_dialog, settle, project_path):
    before = set(project_path.parent.iterdir())
    keys = [*(name for name in FORMATS if name not in ("bouts", "boris")), "video"]
    for last, key in zip(["csv", *keys], keys, strict=False):
        dialog = open_dialog()
        assert dialog.formats.currentItem() is dialog.items[last]
        choose(qtbot, dialog, key)
        qtbot.mouseClick(dialog.export_button, LEFT)
        settle()
    made = {path.name for path in set(project_path.parent.iterdir()) - before if "swarm" not in path.name}
    endings = ["tracks.csv", "mot.txt", "coco.json", "labels", "dlc.csv", "model.npz", "overlay.mp4"]
    endings += ["tracks.geff", "trackmate.xml", "coco-whole.json"]
    assert made == {f"scene-{ending}" for ending in endings}
    assert len(open_footage(project_path.with_name("scene-overlay.mp4"))) == FRAMES


def test_a_table_is_shown_and_written_with_tidy_headers(qtbot, open_dialog, settle, project_path):
    dialog = open_dialog()
    assert {f"table/{name}" for name in TABLES} | set(FORMATS) < dialog.items.keys()
    choose(qtbot, dialog, "table/zones")
    qtbot.waitUntil(lambda: "zones" in dialog.preview.remark.text(), timeout=60_000)
    choose(qtbot, dialog, "table/elements")
    qtbot.mouseClick(dialog.tidy, LEFT, pos=QPoint(6, dialog.tidy.height() // 2))
    qtbot.waitUntil(dialog.preview.table.isVisible, timeout=60_000)
    model = dialog.preview.table.model()
    shown = [model.headerData(n, Qt.Orientation.Horizontal) for n in range(model.columnCount())]
    assert model.rowCount() == len(ELEMENTS)
    qtbot.mouseClick(dialog.export_button, LEFT)
    settle()
    header, *rows = project_path.with_name("scene-elements.csv").read_text().splitlines()
    assert header.split(",") == shown and "speed" in shown and len(rows) == len(ELEMENTS)


def test_a_typed_name_is_kept_and_takes_the_formats_suffix(qtbot, open_dialog, project_path):
    dialog = open_dialog()
    type_path(qtbot, dialog, "trial 1.5")
    for row, name in (("coco", "trial 1.5.json"), ("ctc", "trial 1.5"), ("csv", "trial 1.5.csv")):
        choose(qtbot, dialog, row)
        assert dialog.path.text() == str(project_path.with_name(name))
    dialog.path.clear()
    assert not dialog.export_button.isEnabled()


def test_replacing_is_announced_and_the_export_has_the_latest_edit(
    qtbot, open_dialog, session, settle, project_path
):
    table = project_path.with_name("old.csv")
    table.write_text("old")
    session.project.delete_track(2)
    dialog = open_dialog()
    type_path(qtbot, dialog, "old")
    assert dialog.export_button.text() == "Replace" and "old.csv already exists" in dialog.note.text()
    qtbot.mouseClick(dialog.export_button, LEFT)
    settle()
    assert set(read_tracks(table).points[:, 1]) == set(ELEMENTS) - {2}


def test_a_file_that_the_user_was_not_told_of_is_kept(qtbot, open_dialog, session, settle, project_path):
    dialog, table = open_dialog(), project_path.with_name("scene-tracks.csv")
    table.write_text("made meanwhile")
    qtbot.mouseClick(dialog.export_button, LEFT)
    settle()
    assert table.read_text() == "made meanwhile" and "already exists" in str(session.failures.pop())


@pytest.fixture
def import_file(commands, choose, settle):
    def trigger(command, path):
        choose(path)
        commands[command].trigger()
        settle()

    return trigger


def test_imported_masks_are_analysed(import_file, session, tmp_path):
    labels = np.array([true_labels(frame) for frame in range(FRAMES)])
    labels[labels > 4] = 0
    tifffile.imwrite(tmp_path / "four.tif", labels)
    import_file("import_masks", tmp_path / "four.tif")
    np.testing.assert_array_equal(session.project.labels(5), labels[5])
    assert not session.project.stale.layout


def test_imported_masks_can_be_given_up(commands, session, settle):
    commands["stop_using_masks"].trigger()
    settle()
    assert session.project.masks_path is None and not commands["stop_using_masks"].isEnabled()
    assert len(session.project.masks(5)) == len(ELEMENTS)


def test_masks_that_do_not_fit_change_nothing(import_file, session, tmp_path):
    tifffile.imwrite(tmp_path / "small.tif", np.ones((FRAMES, 10, 10), np.uint8))
    import_file("import_masks", tmp_path / "small.tif")
    assert "small.tif" in str(session.failures.pop()) and session.project.undo_label is None


def test_imported_points_give_the_identities(import_file, session, tmp_path):
    rows = [(frame, 10 + element, *centre(element, frame)) for frame in range(FRAMES) for element in ELEMENTS]
    np.savetxt(tmp_path / "p.csv", rows, "%d", ";", header="Frame;ID;X;Y", comments="")
    import_file("import_identities", tmp_path / "p.csv")
    assert session.project.masks(7).id_at(*centre(3, 7)) == 13
