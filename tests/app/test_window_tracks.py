"""Identities, neighbour edges, regions, the scale and scribbles, driven by mouse and keys."""

import shutil

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDoubleSpinBox, QLabel, QLineEdit, QMessageBox, QToolButton

from swarmcore.core.colours import to_rgb
from swarmscope.canvas.marks import EDITED
from swarmscope.correct.tools.edges import THIS_FRAME
from tests.app.driver import RIGHT, SHIFT
from tests.app.scene import FRAMES, centre


def id_at(user, element, frame):
    return user.project.masks(frame).id_at(*centre(element, frame))


def weight(user, frame, pair=(1, 2)):
    neighbours = user.project.neighbours(frame)
    joins = np.isin(user.project.masks(frame).ids[neighbours.pairs], pair).all(axis=1)
    return float(neighbours.weights[joins][0]) if joins.any() else None


def push_option(user, action):
    buttons = user.window.hints.findChildren(QToolButton)
    user.push(next(b for b in buttons if b.isVisible() and b.defaultAction() is user.window.commands[action]))


def test_a_swap_shows_its_reach_and_waits(user):
    user.seek(10)
    user.click(centre(1, 10))
    user.click(centre(2, 10), modifiers=SHIFT)
    user.press("X")
    assert user.session.reach == [(1, range(10, FRAMES)), (2, range(10, FRAMES))]
    assert "Swap 1 and 2 from frame 10" in user.hint
    user.press("Esc")
    assert not user.session.reach and not user.project.history
    user.press("X", "Right")
    assert user.session.reach[0] == (1, range(11, FRAMES))
    user.press("Return")
    assert [id_at(user, 1, frame) for frame in (10, 11, FRAMES - 1)] == [1, 2, 2]
    assert not user.session.reach


def test_closing_the_project_drops_a_waiting_edit(user):
    user.click(centre(1, 0))
    user.press("Shift+Del")
    user.window.documents.close_project()
    user.settle()
    assert user.window.toolbox.current.title == "Select"


def test_cut_and_join(user):
    user.click(centre(1, 0))
    user.press("Shift+X")
    assert "can be cut only" in user.remark
    user.seek(8)
    user.press("Shift+X", "Shift+X")
    assert (id_at(user, 1, 7), id_at(user, 1, 8), user.session.selection) == (1, 7, (7,))
    user.seek(3)
    user.click(centre(1, 3))
    user.seek(12)
    user.click(centre(1, 12), modifiers=SHIFT)
    user.press("J")
    user.push(user.window.toolbox.proposal.yes)
    assert id_at(user, 1, FRAMES - 1) == 1 and user.session.selection == (1,)


def test_fill_a_gap_and_delete_the_track(user):
    user.seek(5)
    user.click(centre(3, 5))
    user.press("Del", "Shift+J")
    assert user.session.reach == [(3, range(5, 6))]
    user.press("Return")
    assert id_at(user, 3, 5) == 3
    user.press("Shift+Del", "Return")
    assert 3 not in user.project.results().tracks.elements and not user.session.selection


def test_a_typed_name_stays_plain_text(user):
    name = "<b>Ada</b> & <img src=x>"
    user.double_click(centre(1, 0))
    user.type_into(user.dialog().findChild(QLineEdit), name)
    user.wait(lambda: name in user.hint)
    user.hover(centre(1, 0))
    showing = [label for label in user.window.findChildren(QLabel) if name in label.text()]
    assert len(showing) >= 2 and all(label.textFormat() == Qt.TextFormat.PlainText for label in showing)
    assert "&lt;b&gt;Ada" in user.window.hints.hint.toolTip()


def test_an_edge_is_set_scaled_cut_and_reset_over_the_chosen_frames(user):
    tool, found = user.window.toolbox.tools["edges"], [weight(user, frame) for frame in range(FRAMES)]
    user.press("W")
    user.settle()
    user.click((75, 40))
    assert set(user.session.edge) == {1, 2} and tool.weight.value() == pytest.approx(found[0], abs=1e-3)
    user.type_into(tool.weight, "3")
    assert weight(user, 0) == weight(user, FRAMES - 1) == 3
    user.session.set_span(range(4, 8))
    push_option(user, "edges.strengthen")
    assert [weight(user, frame) for frame in (3, 4, 7, 8)] == [3, 6, 6, 3]
    tool.scope.setCurrentIndex(THIS_FRAME)
    user.canvas.setFocus()
    user.press("Del")
    assert (weight(user, 0), weight(user, 1)) == (0, 3) and id_at(user, 1, 0) == 1
    user.press("Esc")
    user.settle()
    assert user.colour_at((75, 40)) == to_rgb(EDITED)
    user.session.set_span(range(FRAMES))
    push_option(user, "edges.reset")
    assert [weight(user, frame) for frame in range(FRAMES)] == found


def test_adding_an_edge_and_isolating_an_element(user):
    user.press("W")
    user.settle()
    assert weight(user, 0, (1, 3)) is None
    user.click(centre(1, 0), centre(3, 0))
    push_option(user, "edges.add")
    assert weight(user, 0, (1, 3)) > 0
    user.click(centre(2, 0))
    push_option(user, "edges.isolate")
    assert weight(user, 5, (1, 2)) == weight(user, 5, (2, 3)) == 0 < weight(user, 5, (4, 5))


def test_regions(user):
    user.press("R")
    outside = user.colour_at((120, 140))
    user.click((5, 5), (230, 5), (230, 70), (5, 70))
    user.press("Return")
    user.window.toolbox.tools["region"].kind.setCurrentIndex(1)
    user.click((20, 20), (60, 20), (60, 60))
    user.press("Return")
    assert [region.include for region in user.project.regions] == [True, False]
    assert np.allclose(user.project.regions[1].points, [(20, 20), (60, 20), (60, 60)])
    assert user.colour_at((120, 140)) < outside
    assert "settings have changed" in user.window.banner.label.text()
    push_option(user, "regions.clear")
    assert not user.project.regions and user.window.banner.notice.action == "file.frame_rate"


def test_the_scale_comes_from_two_clicks(user):
    user.press("U")
    user.click((10, 10), (40, 50))
    user.type_into(user.dialog().findChild(QDoubleSpinBox), "10")
    assert user.project.settings.pixel_size == pytest.approx(0.2)


def test_scribbles_steer_the_preview(start_page, project_path):
    user = start_page
    user.open(project_path.with_name("scene.tif"))
    user.press("Shift+S")
    user.drag((33, 40), (47, 40))
    assert "right-drag" in user.hint
    user.drag((20, 75), (200, 75), button=RIGHT)
    user.settle()
    assert [scribble.element for scribble in user.project.scribbles] == [True, False]
    assert user.session.estimates["foreground"] == "scribbles"
    assert len(user.canvas.preview.masks(0)) == 6


def test_a_look_alike_takes_no_name_from_another_project_and_the_user_is_told(
    user, analysed_folder, tmp_path, choose
):
    other = shutil.copytree(analysed_folder, tmp_path / "day 1") / user.project.path.name
    with type(user.project).open(other) as first:
        first.name_track(2, "Wanda")
    choose(other)
    user.window.commands["tracks.match"].trigger()
    user.wait(lambda: user.dialogs(QMessageBox))
    box = user.dialog(QMessageBox)
    assert "were not recognised" in box.text() + box.informativeText()
    assert not user.project.results().names and user.project.undo_label.startswith("Name the")
    user.answer("Close")
