"""Calibrating a tilted view with the mouse."""

import numpy as np
import pytest
from PySide6.QtWidgets import QDoubleSpinBox

from swarmcore.settings import numbers_in


def test_four_clicks_and_a_size_calibrate_and_a_drag_straightens_the_lens(user):
    user.press("Shift+F")
    plain = user.canvas.grab().toImage()
    user.click((130, 80), (120, 15), (30, 15), (20, 80))
    width, height = user.dialog().findChildren(QDoubleSpinBox)
    width.setValue(300)
    user.type_into(height, "200")
    user.settle()
    expected = [30, 15, 120, 15, 130, 80, 20, 80, 300, 200]
    assert numbers_in(user.project.settings.floor) == pytest.approx(expected, abs=0.1)
    assert "Squares are 50 mm" in user.hint and user.canvas.grab().toImage() != plain

    user.drag((75, 15), (75, 13))
    user.settle()
    results = user.project.results()
    assert numbers_in(user.project.settings.lens)[4] < 0
    top = results.units.places(results.floor.laid([(30, 15), (75, 13), (120, 15)]))
    np.testing.assert_allclose(top[:, 1], 0, atol=0.3)

    user.drag((20, 80), (10, 85))
    user.settle()
    assert numbers_in(user.project.settings.floor)[6:8] == pytest.approx((10, 85), abs=0.1)
    user.press("Ctrl+Z")
    assert numbers_in(user.project.settings.floor)[6:8] == pytest.approx((20, 80), abs=0.1)


def test_a_drag_that_was_undone_or_cancelled_has_no_say_in_the_next_lens(user):
    user.session.edit(lambda project: project.configure(floor=[30, 15, 200, 15, 200, 130, 30, 130, 300, 200]))
    user.press("Shift+F")
    user.drag((115, 15), (115, 12))
    alone = user.project.settings.lens
    user.press("Ctrl+Z")
    user.drag((115, 130), (115, 120))
    user.press("Ctrl+Z")
    user.drag((30, 72.5), (40, 72.5), release=False)
    user.press("Esc")
    user.drag((115, 15), (115, 12))
    assert user.project.settings.lens == alone

    x, y = user.window.toolbox.current._handles(user.window.toolbox.current._floor())[6]
    user.drag((x, y), (115, 130))  # a straight edge, which the bent one outweighs
    assert numbers_in(alone)[4] < numbers_in(user.project.settings.lens)[4] < -0.01


@pytest.mark.parametrize(
    ("system", "keys"), [("darwin", ["Shift+Del", "Shift+Backspace"]), ("linux", ["Shift+Del"])]
)
def test_a_mac_needs_no_fn_key(actions, monkeypatch, system, keys):
    with monkeypatch.context() as patched:
        patched.setattr("sys.platform", system)
        action = actions.add("test.delete", "Delete", print, "Shift+Del")
    assert [each.toString() for each in action.shortcuts()] == keys
