"""The window follows the steps of the work."""

import pytest
from PySide6.QtCore import QRect, Qt
from PySide6.QtTest import QTest

from swarmscope.common.panel import Dock
from swarmscope.window.shortcuts import ShortcutsDialog
from swarmscope.window.steps import STEPS


@pytest.fixture
def user(start_page, project_path):
    start_page.window.add_panels()
    start_page.window.resize(1366, 768)
    start_page.open(project_path)
    return start_page


def tools(user):
    return {id: button for id, button in user.window.strip.buttons.items() if button.isVisible()}


def panels(user):
    return {dock.name for dock in user.window.findChildren(Dock) if not dock.isHidden()} - {
        "timeline",
        "history",
    }


def test_each_step_shows_its_own_named_tools_and_panels(user):
    window, seen = user.window, set()
    assert len(window.menuBar().actions()) <= 7
    for number, step in enumerate(STEPS.values(), start=1):
        user.press(f"Alt+{number}")
        user.settle()
        assert panels(user) == set(step.panels)
        assert all(b.text() and not b.icon().isNull() for b in tools(user).values())
        assert all(b.width() >= b.sizeHint().width() for b in tools(user).values())
        assert (window.width(), window.height()) == (1366, 768)
        seen |= tools(user).keys()
    assert seen >= {command.id for command in window.commands if command.id.startswith("tool.")}


def test_a_key_goes_to_the_step_of_its_tool_or_panel(user):
    assert user.window.steps.name == "correct" and not user.session.by_group
    user.press("W")
    assert (
        user.window.steps.name == "explore"
        and user.session.by_group
        and tools(user)["tool.edges"].isChecked()
    )
    user.press("Ctrl+5")
    assert user.window.steps.name == "correct" and "review" in panels(user)
    user.press("P", "Alt+5")
    assert user.window.toolbox.current.title == "Select"


def test_the_next_thing_leads_through_the_steps(user):
    user.press("Alt+4")
    user.push(user.window.banner.close_button)
    user.push(user.window.strip.next_button)
    assert user.window.steps.name == "publish"


def test_no_notice_covers_the_picture(user):
    user.session.message.emit("A remark " * 30)
    window = user.window
    places = [
        QRect(w.mapToGlobal(w.rect().topLeft()), w.size()) for w in (user.canvas, window.banner, window.toast)
    ]
    assert window.banner.isVisible() and window.toast.isVisible()
    assert not places[0].intersects(places[1]) and not places[0].intersects(places[2])


def test_a_command_is_found_and_run_by_typing(user):
    user.press("Ctrl+K")
    sheet = user.dialog(ShortcutsDialog)
    QTest.keyClicks(sheet.search, "swap from")
    QTest.keyClick(sheet.search, Qt.Key.Key_Return)
    assert sheet.isVisible() and "cannot be done yet" in sheet.note.text()
    user.type_into(sheet.search, "split clicks")
    assert not user.dialogs() and user.window.toolbox.current.title == "Split by clicks"
