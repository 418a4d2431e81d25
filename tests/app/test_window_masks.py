"""The mask tools, driven by mouse and keys."""

import os
import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPointF

from swarmscope.canvas.shapes import dab
from tests.app.driver import LEFT, NO_BUTTON, RIGHT, SHIFT
from tests.app.scene import centre, true_labels

ONE, TWO = centre(1, 0), centre(2, 0)


def test_a_dab_covers_the_pixels_within_its_radius_of_the_line():
    window, covered = dab((30, 40), (-3, 4), (25, 18), 7)
    mask = np.zeros((30, 40), bool)
    mask[window] = covered
    line = np.linspace((-3, 4), (25, 18), 2001)
    pixels = np.stack(np.meshgrid(np.arange(40), np.arange(30)), axis=-1)
    distance = np.linalg.norm(pixels[:, :, None] - line, axis=-1).min(axis=-1)
    assert mask[distance < 3.49].all() and not mask[distance > 3.51].any()
    assert not dab((30, 40), (-50, -50), (-40, -60), 7)[1].size


def test_a_stroke_is_drawn_at_once_and_is_one_step_of_the_history(user):
    user.click(ONE)
    user.press("P")
    before = user.colour_at((40, 70))
    user.drag(ONE, (40, 60), (40, 70), release=False)
    assert user.colour_at((40, 66)) != before and not user.project.history
    user.mouse(QEvent.Type.MouseButtonRelease, user.canvas.view.to_widget(40, 70), LEFT, NO_BUTTON)
    assert user.window.toolbox.brush.size == 7  # a third of an element
    assert (user.labels()[40:71, 37:44] == 1).all() and user.labels()[60, 44] == 0
    assert user.canvas.scene.masks.id_at(40, 70) == 1
    user.qtbot.wait(1)
    user.press("Ctrl+Z")
    assert (user.labels() == true_labels(0)).all()
    user.press("Ctrl+Shift+Z")
    assert user.labels()[70, 40] == 1


def test_escape_drops_a_stroke(user):
    user.press("P")
    user.drag(ONE, (40, 70), release=False)
    user.press("Esc")
    user.mouse(QEvent.Type.MouseButtonRelease, QPointF(9, 9), LEFT, NO_BUTTON)
    assert not user.project.history


def test_the_brush_lands_on_the_pixel_that_the_screen_shows(user):
    """The screen is the oracle: paint one pixel of background, then find it in a screenshot."""
    for layer in ("labels", "trails", "by_group"):
        user.canvas.layers.choose(layer, False)
    user.press("P", *["["] * 9)
    assert user.window.toolbox.brush.size == 1
    ratio = user.canvas.devicePixelRatioF()
    assert ratio == float(os.environ.get("QT_SCALE_FACTOR", 1))
    user.session.updater.set_automatic(False)
    for zoom, (x, y) in ((1.0, (20, 75)), (2.7, (121, 74)), (3.1, (123, 77))):
        user.canvas.zoom_by(zoom, user.canvas.view.to_widget(x, y))
        before = _screenshot(user)
        place = user.canvas.view.to_widget(x + 0.3, y - 0.3)
        user.mouse(QEvent.Type.MouseButtonPress, place)
        user.mouse(QEvent.Type.MouseButtonRelease, place, LEFT, NO_BUTTON)
        assert np.argwhere(user.labels() == user.session.element).tolist() == [[y, x]]
        rows, columns = np.nonzero((_screenshot(user) != before).any(axis=2))
        assert columns.min() - 1 <= place.x() * ratio <= columns.max() + 2
        assert rows.min() - 1 <= place.y() * ratio <= rows.max() + 2
        assert np.ptp(columns) <= user.canvas.view.zoom * ratio + 2 * ratio + 1


def _screenshot(user):
    user.session.select()
    user.canvas.leaveEvent(QEvent(QEvent.Type.Leave))
    image = user.canvas.grab().toImage()
    return np.array(image.constBits()).reshape(image.height(), image.width(), 4)


@pytest.mark.parametrize("scale", ["1.5", "2"])
def test_the_brush_lands_right_at_other_display_scales(scale, request, analysed_folder):
    """Qt reads the scale once, so this takes another process."""
    test = f"{__file__}::{test_the_brush_lands_on_the_pixel_that_the_screen_shows.__name__}"
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", test],
        env=os.environ
        | {"QT_SCALE_FACTOR": scale, "QT_QPA_PLATFORM": "offscreen", "SCENE_FOLDER": str(analysed_folder)},
        cwd=request.config.rootpath,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout


def test_protection_spares_other_elements(user):
    user.click(ONE)
    user.press("P", "B")
    user.drag(ONE, TWO)
    assert user.labels()[40, 75] == 1 and ((user.labels() == 2) == (true_labels(0) == 2)).all()
    user.press("E")
    user.drag(ONE, TWO)
    assert user.labels()[40, 40] == 0 and user.labels()[40, 110] == 2
    user.press("B")
    user.drag(ONE, TWO)
    assert user.labels()[40, 110] == 0


def test_the_right_button_erases_with_the_brush(user):
    user.press("P")
    user.click(ONE, button=RIGHT)
    assert user.labels()[40, 40] == 0 and user.labels()[40, 50] == 1


def test_a_new_element_and_its_deletion(user):
    user.click(ONE)
    user.press("M")
    user.click((120, 75))
    assert user.labels()[75, 120] == user.session.element == 7
    user.press("Del")
    assert (user.labels() == true_labels(0)).all()


@pytest.mark.parametrize("finish", ["enter", "double click", "first corner"])
def test_polygon(user, finish):
    user.press("3")
    user.click((100, 65), (130, 65), (200, 70))
    user.press("Backspace")
    user.click((130, 85))
    if finish == "double click":
        user.double_click((100, 85))
    else:
        user.click((100, 85))
        user.press("Return") if finish == "enter" else user.click((100, 65))
    assert (user.labels()[65:86, 100:131] == 7).all() and (user.labels() == 7).sum() == 21 * 31


def test_fill_closes_a_hole_and_refuses_the_open_background(user):
    user.press("E")
    user.click(ONE)
    user.press("L")
    user.click((52, 40))
    assert user.session.selection == (1,) and user.window.toolbox.current.title == "Eraser"
    user.press("F")
    user.click(ONE, (120, 75))
    assert (user.labels() == true_labels(0)).all()
    assert "background" in user.remark


def test_without_the_network_the_segment_tool_says_so_and_still_outlines(user, choose, tmp_path):
    user.project.delete(0, 1)
    user.project.delete(0, 2)
    user.press("S")
    assert "no picture leaves" in user.answer("Not now") and "rough" in user.hint
    user.hover(ONE)
    user.settle()
    user.click(ONE)
    user.drag(np.subtract(TWO, (17, 10)), np.add(TWO, (17, 10)))
    user.settle()
    one, two = (user.labels()[y, x] for x, y in (ONE, TWO))
    assert 0 != one != two != 0 and ((user.labels() > 0) != (true_labels(0) > 0)).sum() < 120
    user.click(TWO, button=RIGHT)
    user.wait(lambda: user.labels()[TWO[1], TWO[0]] == 0)
    choose(tmp_path)
    user.push(user.canvas.tool.fetch_button)
    user.answer("Take it from a folder…")
    assert "holds no model.safetensors" in user.answer("Close")


def test_split_by_a_line_and_merge_again(user):
    user.press("K")
    user.drag((5, 5), (10, 10))
    assert "crosses no element" in user.remark
    user.drag((40, 25), (40, 55))
    left, right = user.labels()[40, [32, 48]]
    assert left != right and {left, right} == set(user.session.selection)
    user.press("Shift+M")
    assert user.labels()[40, 32] == user.labels()[40, 48] != 0


def test_split_by_seeds(user):
    user.press("Shift+K")
    user.click((31, 40), TWO)
    assert "inside the outline" in user.remark
    user.click((49, 40))
    user.press("Return")
    assert len({0, user.labels()[40, 31], user.labels()[40, 49]}) == 3
    assert ((user.labels() > 0) == (true_labels(0) > 0)).all()


def test_carry_forward_restores_an_element_that_was_lost(user):
    for frame in (1, 2):
        user.session.edit(lambda project, frame=frame: project.delete(frame, 1))
    user.click(ONE)
    user.press("C")
    user.wait(lambda: "Carry forward in frames 1 to 2?" in user.hint)
    assert user.session.reach == [(1, range(1, 3))] and 1 not in user.project.masks(1).ids
    user.press("Return")
    assert [user.project.masks(frame).id_at(*centre(1, frame)) for frame in (1, 2)] == [1, 1]


def test_selecting(user):
    user.click(ONE)
    user.click(TWO, modifiers=SHIFT)
    assert user.session.selection == (1, 2)
    user.click(ONE, modifiers=SHIFT)
    assert user.session.selection == (2,)
    user.click((120, 75))
    assert user.session.selection == ()


def test_the_brushs_own_key_does_not_cut_a_stroke_short(user):
    user.press("P")
    user.drag(ONE, (40, 65), release=False)
    user.press("P")
    user.mouse(QEvent.Type.MouseButtonRelease, user.canvas.view.to_widget(40, 65), LEFT, NO_BUTTON)
    assert user.labels()[65, 40] == 1
