"""What somebody who has read no manual expects of the window."""

import shutil
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtWidgets import QDockWidget, QDoubleSpinBox, QFileDialog

from swarmcore.runtime.folders import user_folder
from swarmscope.common import theme
from swarmscope.explore.residuals import describe_change
from swarmscope.preferences import preferences
from swarmscope.publish.figures.places import starting_folder
from tests.app.scene import centre


def test_new_footage_opens_with_the_settings_in_front(start_page, project_path):
    user = start_page
    user.window.add_panels()
    settings, plots = (user.window.findChild(QDockWidget, f"panel.{name}") for name in ("settings", "plots"))
    user.open(project_path)
    user.press("Ctrl+4", "Ctrl+W")
    user.settle()
    user.open(project_path)
    assert not plots.visibleRegion().isEmpty()
    user.press("Ctrl+W")
    user.settle()
    user.open(project_path.with_name("scene.tif"))
    user.settle()
    assert not settings.visibleRegion().isEmpty()
    user.press("Ctrl+1")
    assert not settings.isVisible() and "brings it back" in user.remark


def test_figures_of_a_sample_are_not_offered_the_hidden_user_folder(start_page, project_path):
    start_page.open(Path(shutil.copy(project_path.with_name("scene.tif"), user_folder("samples"))))
    assert starting_folder(start_page.session) == Path.home()


def test_a_name_is_offered_beside_the_footage(start_page, project_path, monkeypatch):
    offers = []
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *given: (offers.append(given[2]), ""))
    start_page.open(project_path.with_name("labels.tif"))
    preferences().setValue("folder", str(Path.home()))  # as another window would
    start_page.press("Ctrl+S")
    assert offers == [str(project_path.with_name("labels.swarm"))]


def test_a_line_through_the_gap_parts_a_pair_that_does_not_touch(user):
    user.session.edit(lambda project: project.merge(0, 1, 2))
    user.seek(1)
    user.seek(0)
    user.press("K")
    user.drag((75, 20), (75, 60))
    assert [user.project.masks(0).id_at(*centre(element, 0)) for element in (1, 2)] == [1, 2]


def test_a_drag_makes_a_region_and_leaves_the_picture_where_it_is(user):
    user.press("R")
    view = user.canvas.view
    user.drag((10, 20), (100, 20))  # encloses nothing
    user.drag((10, 20), (50, 50), (200, 90), release=False)
    user.press("Esc")
    assert not user.project.regions
    user.drag((10, 20), (50, 50), (200, 90))
    (region,) = user.project.regions
    assert np.allclose(region.points, [(10, 90), (10, 20), (200, 20), (200, 90)])
    assert user.canvas.view == view


def test_a_drag_sets_the_scale_and_its_line_stays_in_view(user):
    user.press("U")
    plain = user.canvas.grab().toImage()
    user.drag((20, 75), (70, 75))
    length = user.dialog().findChild(QDoubleSpinBox)
    assert user.canvas.grab().toImage() != plain
    user.type_into(length, "10")
    assert user.project.settings.pixel_size == pytest.approx(0.2)


def test_the_scale_is_told_before_any_analysis(user, project_path):
    user.open(project_path.with_name("scene.tif"))
    user.press("U")
    user.drag((20, 75), (70, 75))
    user.type_into(user.dialog().findChild(QDoubleSpinBox), "10")
    assert user.session.results is None and user.hint.startswith("One pixel is 0.2")


def test_a_key_that_cannot_act_says_what_it_lacks(user, project_path):
    user.press("C")
    assert user.remark == "Carry forward: first select one element."
    user.click(centre(1, 0))
    user.press("X")
    assert "Shift-click another" in user.remark
    user.open(project_path.with_name("scene.tif"))
    user.press("P")
    assert user.remark == "Brush: first press Analyse."


def test_a_cancelled_analysis_says_that_it_can_go_on(start_page, project_path, monkeypatch):
    def analyse_until_cancelled(project, control, early=False):
        while True:
            time.sleep(0.005)
            control.check()

    user = start_page
    user.open(project_path)
    monkeypatch.setattr(type(user.project), "analyse", analyse_until_cancelled)
    user.press("Ctrl+R")
    assert user.window.status.stale.text() == ""
    user.press("Ctrl+.")
    user.settle()
    assert "carries on" in user.remark
    user.window.documents.close_project()
    user.settle()
    assert not user.window.toast.isVisible()


def test_outlines_have_a_dark_edge_that_shows_on_a_background_of_their_colour(user):
    x, y = centre(1, 0)
    near_the_edge = [user.colour_at((x, y - 8.5 + step / 10)) for step in range(-10, 1)]
    user.press("H")
    bare = [user.colour_at((x, y - 8.5 + step / 10)) for step in range(-10, 1)]
    assert min(sum(a) / sum(b) for a, b in zip(near_the_edge, bare, strict=True)) < 0.6


def test_a_change_that_rounds_to_nothing_has_no_minus_sign():
    assert "−" not in describe_change(np.ones((1, 3)), np.array([[0.9999, 2, 2]]))


def test_a_change_of_theme_moves_nothing(qapp, request):
    request.addfinalizer(partial(qapp.setStyleSheet, qapp.styleSheet()))
    request.addfinalizer(partial(qapp.setPalette, qapp.palette()))
    theme.apply_theme("light")
    user = request.getfixturevalue("user")
    size = user.canvas.size()
    user.window.commands["theme.dark"].trigger()
    user.settle()
    assert theme.colours() is theme.DARK and user.canvas.size() == size
