"""Brightness and contrast, added overlays, and coming back to a project."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest

from swarmscope.canvas.extras import add_overlay
from swarmscope.window.brightness import BrightnessDialog
from tests.app.driver import LEFT, PLAIN

GROUND = (5, 75)  # its value is 40, give or take noise


def test_levels_are_dragged_typed_and_reset(user):
    def grey():
        user.settle()
        return user.colour_at(GROUND)[0]

    value = grey()
    user.press("Ctrl+Shift+C")
    dialog = user.dialog(BrightnessDialog)
    user.wait(lambda: dialog.histogram.counts)
    ((_, counts),) = dialog.histogram.counts
    assert counts.argmax() in (19, 20)

    histogram = dialog.histogram
    QTest.mousePress(histogram, LEFT, PLAIN, QPoint(round(histogram.x_of(255)), 50))
    QTest.mouseMove(histogram, half := QPoint(round(histogram.x_of(127.5)), 50))
    assert grey() == pytest.approx(2 * value, abs=3)
    assert user.project.levels == ((0, 255, 1),)  # not until the drag ends
    QTest.mouseRelease(histogram, LEFT, PLAIN, half)
    assert user.project.levels[0].white == pytest.approx(127.5, abs=1)
    assert dialog.sliders["Contrast"].value() == 25

    user.type_into(dialog.entries["gamma"], "2")
    assert grey() == pytest.approx(255 * np.sqrt(value / 127.5), abs=3)
    user.type_into(dialog.entries["black"], "300")
    assert "must be above black" in user.remark and user.project.levels[0].black == 0
    before = grey()
    QTest.keyClick(dialog.sliders["Brightness"], Qt.Key.Key_PageUp)
    assert grey() > before
    user.push(dialog.reset)
    assert grey() == value and not user.project.history


def test_an_added_overlay_is_drawn_and_has_a_switch(user):
    def draw(painter, overlays):
        painter.fillRect(overlays.view.picture_rect, QColor(1, 2, 3))

    switch = add_overlay(user.canvas, user.window.commands, "test", "Test", draw, shown=False)
    assert user.colour_at(GROUND) != (1, 2, 3)
    switch.trigger()
    assert user.colour_at(GROUND) == (1, 2, 3)


def test_a_project_reopens_where_it_was_left(user, project_path, tmp_path):
    user.session.go_to(17, [5])
    user.session.set_span(range(10, 20))
    view = user.canvas.view
    user.window.documents.close_project()
    user.settle()
    user.open(project_path.parent.rename(tmp_path / "moved") / project_path.name)
    assert (user.session.frame, user.session.selection, user.session.frame_span) == (17, (5,), range(10, 20))
    assert (user.canvas.view.zoom, user.canvas.view.centre) == (view.zoom, view.centre)
    assert user.canvas.scene.frame == user.window.transport.number.value() == 17
