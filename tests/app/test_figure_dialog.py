import json
import threading

import av
import pytest
from pypdf import PdfReader
from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QCheckBox, QWidget

from swarmcore.figures import render
from swarmcore.figures.kinds import KINDS, kinds_by_question
from swarmcore.figures.recipe import Recipe
from swarmscope.publish.figures.commands import add_figure_actions
from swarmscope.publish.figures.dialog import FigureDialog
from tests.app.driver import LEFT, answer_next
from tests.app.scene import FRAMES
from tests.figures.helpers import SCORES


@pytest.fixture
def dialog(bare_window, session, actions):
    add_figure_actions(bare_window, session, actions)
    session.set_frame(7)
    actions["figure"].trigger()
    dialog = bare_window.findChild(FigureDialog)
    yield dialog
    dialog.close()


@pytest.fixture
def drawing(qtbot, dialog):
    """Call it to wait for the preview."""

    def wait():
        qtbot.waitUntil(lambda: not dialog.preview.busy, timeout=60_000)
        return dialog.preview.drawing

    return wait


def pick_kind(qtbot, button, label):
    qtbot.mouseClick(button, LEFT)
    gallery = button.window().gallery
    place = [label in (KINDS[kind].label for kind in kinds) for kinds in kinds_by_question().values()].index(
        True
    )
    questions = gallery.questions
    qtbot.mouseClick(questions.viewport(), LEFT, pos=questions.visualItemRect(questions.item(place)).center())
    qtbot.mouseClick(next(tile for tile in gallery.tiles if tile.objectName() == label), LEFT)


def field(dialog, name):
    return dialog.inspector.fields.widget().findChild(QWidget, name)


def within(rect, across=0.5, down=0.5):
    return rect[0] + across * (rect[2] - rect[0]), rect[1] + down * (rect[3] - rect[1])


def drag(qtbot, dialog, *places):
    """Through places on the page, in millimetres. One is a click."""
    desk = dialog.preview.desk
    points = [desk.to_widget(*place).toPoint() for place in places]
    qtbot.mousePress(desk, LEFT, pos=points[0])
    for point in points[1:]:
        qtbot.mouseMove(desk, point)
        desk.repaint()
    qtbot.mouseRelease(desk, LEFT, pos=points[-1])


def retype(qtbot, box, text):
    box.selectAll()
    qtbot.keyClicks(box, text)


def enter(qtbot, line, text):
    qtbot.keyClicks(line, text)
    qtbot.keyClick(line, Qt.Key.Key_Return)


def kinds(dialog):
    return [panel.kind for panel in dialog.recipe().panels]


def test_the_preview_shows_the_windows_frame_at_true_size(qtbot, dialog, drawing):
    assert drawing().recipe.panels[0]["frame"] == 7
    preview = dialog.preview
    qtbot.keyClick(dialog.zoom_menu, Qt.Key.Key_Down)
    assert preview.sheet_size().width() == pytest.approx(89 * preview.pixels_per_mm(), abs=1)
    assert dialog.size_label.text().startswith("89 × ")
    qtbot.keyClick(dialog.width_menu, Qt.Key.Key_Down)
    drawing()
    assert preview.sheet_size().width() == pytest.approx(183 * preview.pixels_per_mm(), abs=1)
    qtbot.keyClick(dialog.zoom_menu, Qt.Key.Key_Home)  # fit
    assert preview.sheet_size().width() < preview.width()
    assert dialog.minimumSizeHint().width() < 1366 and dialog.minimumSizeHint().height() < 700


def test_panels_are_added_moved_changed_and_removed_with_their_options(qtbot, dialog):
    editor = dialog.inspector
    assert not editor.remove_button.isEnabled()
    pick_kind(qtbot, dialog.add_button, "Residuals")
    pick_kind(qtbot, dialog.add_button, "Ethogram")
    qtbot.keyClicks(field(dialog, "Title"), "Bouts")
    qtbot.mouseClick(editor.up_button, LEFT)
    assert kinds(dialog) == ["overlay", "ethogram", "residuals"]
    assert [panel["title"] for panel in dialog.recipe().panels] == ["", "Bouts", ""]
    qtbot.keyClick(editor.panels, Qt.Key.Key_Up)
    qtbot.mouseClick(editor.remove_button, LEFT)
    pick_kind(qtbot, editor.kind_button, "Collective measures")
    assert kinds(dialog) == ["collective", "residuals"]
    for box in editor.fields.widget().findChildren(QCheckBox):
        if box.isChecked():
            qtbot.keyClick(box, Qt.Key.Key_Space)
    assert len(dialog.recipe().panels[0]["measures"]) == 1  # the last cannot be unticked


def test_the_gallery_has_every_kind_and_draws_those_of_one_question(qtbot, dialog, monkeypatch):
    monkeypatch.setitem(KINDS, "later", KINDS["overlay"])
    assert sorted(kind for kinds in kinds_by_question().values() for kind in kinds) == sorted(KINDS)
    qtbot.mouseClick(dialog.add_button, LEFT)
    gallery = dialog.gallery
    qtbot.waitUntil(lambda: len(gallery.pictures) == len(gallery.tiles), timeout=60_000)
    assert not any(tile.picture.pixmap().isNull() for tile in gallery.tiles)
    qtbot.keyClick(gallery.questions, Qt.Key.Key_Escape)
    assert dialog.isVisible() and not gallery.isVisible() and kinds(dialog) == ["overlay"]


def test_panels_are_dragged_into_place_and_to_size(qtbot, dialog, drawing):
    qtbot.keyClick(dialog.width_menu, Qt.Key.Key_Down)
    pick_kind(qtbot, dialog.add_button, "Residuals")
    picture, chart = drawing().sheet.panels
    drag(qtbot, dialog, within(chart.area), within(picture.slot, 0.05))
    assert kinds(dialog) == ["residuals", "overlay"] and dialog.draft.spot.panel == 0
    before = drawing().sheet.panels[0]
    drag(qtbot, dialog, corner := before.slot[2:], (corner[0] + 30, corner[1] - 15))
    after = drawing().sheet.panels[0]
    assert dialog.recipe().rows[0].widths == (80, 40)
    assert after.area[3] - after.area[1] == pytest.approx(before.area[3] - before.area[1] - 15, abs=1)
    drag(qtbot, dialog, within(after.area), within(after.slot, 0.5, 0.99))
    assert kinds(dialog) == ["overlay", "residuals"] and len(dialog.recipe().rows) == 2


def test_axes_legends_and_notes_are_edited_by_pointing_and_undone(qtbot, dialog, drawing, session):
    pick_kind(qtbot, dialog.inspector.kind_button, "Measure over time")
    plain, (parts,) = dialog.recipe(), drawing().sheet.panels
    drag(qtbot, dialog, within(parts.axes[1].rects[0]))
    qtbot.keyClicks(dialog.focusWidget(), "Pace")
    enter(qtbot, field(dialog, "From"), "0")
    enter(qtbot, field(dialog, "To"), "-5")
    assert "cannot run from 0 to -5" in dialog.remark.text() and not field(dialog, "To").text()
    enter(qtbot, field(dialog, "To"), "400")
    (parts,) = drawing().sheet.panels
    drag(qtbot, dialog, within(parts.legend), within(parts.area, 0.9, 0.1))
    next(a for a in field(dialog, "Colour of Mean").menu().actions() if a.text() == "Wine").trigger()
    (parts,) = drawing().sheet.panels
    qtbot.mouseClick(dialog.tools["arrow"], LEFT)
    drag(qtbot, dialog, within(parts.area, 0.2, 0.4), within(parts.area, 0.5, 0.75))
    qtbot.keyClicks(dialog.focusWidget(), "Turn")
    qtbot.mouseClick(dialog.keep_button, LEFT)
    edits = Recipe.from_json(session.project.recipes["Figure 1"]).panels[0].edits
    (axis,), (note,) = edits.axes.values(), edits.notes
    assert (axis.label, axis.low, axis.high, edits.legend) == ("Pace", 0, 400, "upper_right")
    assert (edits.keys["Mean"].colour, note.text, note.tip[1]) == (
        "#800C38",
        "Turn",
        pytest.approx(100, abs=3),
    )
    dialog.activateWindow()
    qtbot.waitUntil(dialog.isActiveWindow)
    QTest.keyClick(dialog.windowHandle(), Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert dialog.recipe().panels[0].edits.notes[0].text == "" == field(dialog, "Text").text()
    for _ in range(6):
        qtbot.mouseClick(dialog.undo_button, LEFT)
    assert dialog.recipe().panels == plain.panels
    for _ in range(7):
        qtbot.mouseClick(dialog.redo_button, LEFT)
    assert dialog.recipe().panels[0].edits == edits


def test_a_figure_that_cannot_be_drawn_says_why_until_it_is_mended(qtbot, dialog, drawing, session):
    retype(qtbot, field(dialog, "Element"), "77")
    assert drawing().remark == "There is no element 77."
    assert not dialog.export_button.isEnabled()
    session.select(2)
    qtbot.mouseClick(field(dialog, "Use the selected element"), LEFT)
    assert drawing().recipe.panels[0]["element"] == 2
    assert dialog.export_button.isEnabled()


def test_drawing_is_off_the_gui_thread_and_the_latest_change_wins(qtbot, dialog, drawing, monkeypatch):
    drawing()
    threads, release, real = [], threading.Event(), render.render_sheet

    def held(*arguments):
        threads.append(threading.current_thread())
        release.wait(60)
        return real(*arguments)

    monkeypatch.setattr("swarmcore.figures.render_sheet", held)
    retype(qtbot, field(dialog, "Frame"), "1")
    qtbot.waitUntil(lambda: bool(threads))
    retype(qtbot, field(dialog, "Frame"), "15")
    release.set()
    assert drawing().recipe.panels[0]["frame"] == 15
    assert threading.main_thread() not in threads


def test_the_preview_follows_an_edit(dialog, drawing, session, settle):
    before = drawing().image
    session.edit(lambda project: project.recolour_group(1, "#ff0000"))
    settle()
    assert drawing().image != before


def test_exporting_keeps_the_recipe_and_one_command_redraws_it(
    qtbot, dialog, drawing, session, actions, settle, choose, tmp_path
):
    assert not actions["redraw_figures"].isEnabled()
    pick_kind(qtbot, dialog.add_button, "Distance matrix")
    drawing()
    choose(tmp_path / "fig.2", "PDF (*.pdf)")
    qtbot.mouseClick(dialog.export_button, LEFT)
    settle()
    choose(tmp_path / "fig.csv")
    qtbot.mouseClick(dialog.numbers_button, LEFT)
    settle()
    assert list(session.project.recipes) == ["fig.2"]
    assert (tmp_path / "fig-b.csv").exists()

    def text():
        return PdfReader(tmp_path / "fig.2.pdf").pages[0].extract_text()

    session.edit(lambda project: project.name_group(1, "Rightwards"))
    settle()
    choose(tmp_path)
    for button, redrawn in (("Cancel", False), ("Replace", True)):
        answer_next(button)
        actions["redraw_figures"].trigger()
        settle()
        assert ("Rightwards" in text()) is redrawn


def test_saved_recipes_are_reopened_and_removed(qtbot, dialog, session):
    qtbot.keyClick(dialog.style_menu, Qt.Key.Key_End)
    qtbot.keyClicks(dialog.name, "<b>Talk")
    qtbot.keyClick(dialog.name, Qt.Key.Key_Return)
    assert dialog.isVisible() and dialog.remark.textFormat() == Qt.TextFormat.PlainText
    qtbot.keyClick(dialog.width_menu, Qt.Key.Key_Down)
    for answer, columns in (("Cancel", 2), ("Drop", 1)):  # the change that is not saved
        answer_next(answer)
        qtbot.keyClick(dialog.saved, Qt.Key.Key_Up)
        assert dialog.recipe().columns == columns
    assert (dialog.recipe().name, dialog.recipe().style) == ("", "nature")
    qtbot.keyClicks(dialog.name, "<b>Talk")
    answer_next("Cancel")  # do not replace the other of that name
    qtbot.mouseClick(dialog.keep_button, LEFT)
    qtbot.keyClick(dialog.saved, Qt.Key.Key_Down)
    assert (dialog.recipe().name, dialog.recipe().style) == ("<b>Talk", "slides")
    answer_next("Remove")
    qtbot.mouseClick(dialog.delete_button, LEFT)
    assert session.project.recipes == {}


def test_one_recognition_result_serves_the_curve_and_the_matrix(
    qtbot, dialog, drawing, settle, choose, tmp_path
):
    (tmp_path / "r.json").write_text(json.dumps(SCORES))
    pick_kind(qtbot, dialog.inspector.kind_button, "Recognition curve")
    pick_kind(qtbot, dialog.add_button, "Confusion matrix")
    choose(tmp_path / "r.json")
    qtbot.mouseClick(field(dialog, "Open a result…"), LEFT)
    settle()
    assert [panel["recognition"]["classes"] for panel in drawing().recipe.panels] == [SCORES["classes"]] * 2


def test_closing_the_project_closes_the_dialog(dialog, session, actions):
    session.close()
    assert not dialog.isVisible() and not actions["figure"].isEnabled()


def test_the_overlay_video_is_written_in_the_background(
    qtbot, bare_window, session, actions, settle, choose, tmp_path
):
    add_figure_actions(bare_window, session, actions)
    choose(tmp_path / "clip")
    QTimer.singleShot(0, lambda: qtbot.mouseClick(QApplication.activeModalWidget().export_button, LEFT))
    actions["overlay_video"].trigger()
    settle()
    with av.open(str(tmp_path / "clip.mp4")) as video:
        assert video.streams.video[0].frames == FRAMES


@pytest.mark.parametrize("command", ["overlay_video", "redraw_figures", "export", "numbers"])
def test_what_is_written_includes_an_edit_that_the_window_has_not_caught_up_with(
    qtbot, dialog, drawing, session, actions, settle, choose, tmp_path, monkeypatch, command
):
    from swarmcore.figures import video

    drawing()
    session.updater.set_automatic(False)
    session.edit(lambda project: project.save_recipe("kept", dialog.recipe().to_json()))
    session.edit(lambda project: project.delete(5, 1))
    settle()
    drawing()
    stale, used = session.results, []
    assert session.project.stale
    for module, writer in ((video, "write_overlay_video"), (render, "save_figure"), (render, "save_numbers")):
        monkeypatch.setattr(module, writer, lambda results, *_, **__: used.append(results))
    choose(tmp_path if command == "redraw_figures" else tmp_path / "out")
    if command == "overlay_video":
        QTimer.singleShot(0, lambda: qtbot.mouseClick(QApplication.activeModalWidget().export_button, LEFT))
    if command in ("export", "numbers"):
        qtbot.mouseClick(getattr(dialog, f"{command}_button"), LEFT)
    else:
        actions[command].trigger()
    settle()
    row = stale.tracks.row(1, 4)  # its step now leads nowhere, which only a new fit knows
    slot = row - stale.tracks.offsets[4]
    assert stale.fits[4].valid[slot] and not used[0].fits[4].valid[slot]
