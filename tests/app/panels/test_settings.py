from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from swarmcore.core.errors import SettingsError
from swarmcore.settings import SPECS
from swarmcore.settings.files import load_preset
from tests.app.panels.helpers import LEFT, NO_KEYS, click, pick, type_into


@pytest.fixture
def panel(show, session):
    session.updater.set_automatic(False)
    return show("settings")


@pytest.fixture
def fields(panel):
    return {name: field for form in panel.forms for name, field in form.fields.items()}


def test_every_setting_has_a_field_and_advanced_ones_are_folded(panel, fields, calm):
    assert {name for name, field in fields.items() if field.isVisible()} == {
        name for name, spec in SPECS.items() if not spec.advanced
    } | {"mask_ids"}  # which the scene has changed
    QTest.mouseClick(panel.advanced, LEFT, NO_KEYS, QPoint(8, panel.advanced.height() // 2))
    calm()
    assert {name for name, field in fields.items() if field.isVisible()} == set(SPECS)
    assert SPECS["temporal_window"].symbol in fields["temporal_window"].toolTip()


def test_typing_sets_a_value_and_undo_shows_the_old_one(fields, session, calm):
    editor = fields["threshold"].editor
    type_into(editor, "0,25")
    assert session.project.settings.threshold == 0.25
    session.edit(lambda project: project.undo())
    session.set_preview_estimates({"threshold": 0.125})
    calm()
    assert (editor.text(), editor.placeholderText()) == ("", "Auto: 0.125")


def test_emptying_a_field_goes_back_to_auto(fields, session):
    type_into(fields["clusters"].editor, "")
    assert session.project.settings.clusters is None


def test_a_refused_value_is_explained_and_changes_nothing(fields, session):
    type_into(fields["threshold"].editor, "7")
    assert "from 0 to 1" in fields["threshold"].parent().complaint.text()
    assert session.project.undo_label is None and fields["threshold"].editor.text() == ""


def test_a_drag_of_the_slider_is_one_edit(fields, session):
    slider = fields["spatial_strength"].slider
    start = QPoint(round(8 + (slider.width() - 16) * slider.value() / slider.maximum()), slider.height() // 2)
    QTest.mousePress(slider, LEFT, NO_KEYS, start)
    for step in (20, 40):
        QTest.mouseMove(slider, start + QPoint(step, 0))
    QTest.mouseRelease(slider, LEFT, NO_KEYS, start + QPoint(40, 0))
    assert session.project.settings.spatial_strength > SPECS["spatial_strength"].default
    assert len(session.project.history) == 1


def test_a_choice_is_made_by_key(fields, session):
    QTest.keyClick(fields["motion"].editor, Qt.Key.Key_End)
    assert session.project.settings.motion == SPECS["motion"].choices[-1]


def test_a_preset_changes_only_the_method(panel, fields, session):
    type_into(fields["frame_rate"].editor, "50")
    pick(panel.presets.menu(), "Paper")
    settings = session.project.settings
    assert (settings.model, settings.frame_rate) == (load_preset("paper").model, 50)
    pick(panel.presets.menu(), "Default")
    assert (session.project.settings.model, session.project.settings.clusters) == (SPECS["model"].default, 2)


def test_settings_go_to_a_file_and_back(panel, fields, session, calm, choose_file):
    path = choose_file("mine.toml")
    type_into(fields["count"].editor, "6")
    click(panel.save)
    calm()
    type_into(fields["count"].editor, "9")
    click(panel.load)
    assert session.project.settings.count == 6

    path.write_text("cuont = 3")
    click(panel.load)
    assert isinstance(error := session.failures.pop(), SettingsError) and "count" in str(error)


def test_an_interval_serves_as_a_frame_rate(fields, session):
    type_into(fields["frame_rate"].editor, "10 min")
    assert session.project.results().times[3] == pytest.approx(1800)
    assert fields["frame_rate"].editor.text() == "every 10 min"


def test_a_calibrated_files_scale_is_shown_and_keeps_its_unit(fields, session, calm):
    with session.project._document.transition("settings") as transition:
        transition.state.source = replace(transition.state.source, pixel_size=(0.65, "µm"))
    session.edit(lambda _: None)
    calm()
    size, unit = fields["pixel_size"].editor, fields["length_unit"].editor
    assert (size.placeholderText(), unit.currentText()) == ("Auto: 0.650", "µm")
    type_into(size, "0.7")
    assert session.project.results().units.length == "µm"
    type_into(size, "")
    calm()
    QTest.keyClick(unit, Qt.Key.Key_Up)
    units = session.project.results().units
    assert (units.per_pixel, units.length) == (pytest.approx(650), "nm")
