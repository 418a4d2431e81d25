"""Keys, themes and the layout, and that they are remembered."""

import os
import subprocess
import sys

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDockWidget

from swarmscope.common import theme
from swarmscope.window.main import MainWindow
from swarmscope.window.shortcuts import ShortcutsDialog
from tests.app.driver import User


@pytest.fixture
def next_time(qtbot):
    """Call it to start the window again."""
    windows = []

    def start():
        windows.append(MainWindow())
        windows[-1].show()
        return User(qtbot, windows[-1])

    yield start
    for window in windows:
        window.documents.shut_down(discard=False)
        window.hide()
        window.deleteLater()


def test_a_key_is_remapped_taken_from_its_holder_and_remembered(user, next_time):
    user.press("F1")
    sheet = user.dialog(ShortcutsDialog)
    QTest.keyClicks(sheet.search, "eras")
    assert sheet.items["tool.brush"].isHidden() and not sheet.items["tool.eraser"].isHidden()
    sheet.tree.setCurrentItem(sheet.items["tool.eraser"])
    QTest.keyClick(sheet.editor, Qt.Key.Key_P)
    user.wait(lambda: "Brush" in sheet.note.text())
    sheet.reject()
    user.press("P")
    assert user.window.toolbox.current.title == "Eraser"
    commands = next_time().window.commands
    assert (commands.keys("tool.eraser"), commands.keys("tool.brush")) == ("P", "")
    commands.reset_keys()
    assert (commands.keys("tool.eraser"), commands.keys("tool.brush")) == ("E", "P")


def test_no_two_commands_ask_for_the_same_key(start_page):
    start_page.window.add_panels()
    commands = list(start_page.window.commands)
    assert [c.id for c in commands if c.action.shortcut() != c.default_keys] == []
    assert sum(c.default_keys != QKeySequence() for c in commands) > 50


def test_the_layout_of_the_docks_is_remembered(start_page, project_path, next_time):
    def dock(user):
        return user.window.findChild(QDockWidget, "panel.timeline")

    first = start_page
    first.window.add_panels()
    assert not dock(first).isVisible()
    first.open(project_path)
    assert dock(first).isVisible()
    first.window.addDockWidget(Qt.DockWidgetArea.TopDockWidgetArea, dock(first))
    first.window.close()
    second = next_time()
    second.window.add_panels()
    second.open(project_path)
    assert second.window.dockWidgetArea(dock(second)) == Qt.DockWidgetArea.TopDockWidgetArea
    second.window.commands["view.reset"].trigger()
    assert second.window.dockWidgetArea(dock(second)) == Qt.DockWidgetArea.BottomDockWidgetArea


def test_the_canvas_and_the_icons_follow_the_theme(user):
    def lightness():
        user.qtbot.wait(1)
        icon = user.window.commands["tool.fill"].icon().pixmap(48, 48).toImage()
        ink = next(c for x in range(48) if (c := icon.pixelColor(x, 28)).alpha() == 255)
        return user.canvas.grab().toImage().pixelColor(1, 1).lightness(), ink.lightness()

    palette, sheet = QApplication.palette(), QApplication.instance().styleSheet()
    try:
        user.window.commands["theme.dark"].trigger()
        canvas, ink = lightness()
        assert canvas < 60 and ink > 190 and theme.colours() is theme.DARK
        user.window.commands["theme.light"].trigger()
        canvas, ink = lightness()
        assert canvas > 190 and ink < 60 and theme.colours() is theme.LIGHT
    finally:
        QApplication.instance().setStyleSheet(sheet)
        QApplication.setPalette(palette)


START_FAIL_AND_QUIT = """
import sys
from PySide6.QtCore import QTimer
from swarmscope.window import start

def fail(window):
    print(sorted({"numba", "sklearn", "scipy", "matplotlib", "pyqtgraph", "av"} & set(sys.modules)))
    QTimer.singleShot(200, lambda: (print(window.errors.dialog.log.toPlainText()), window.close()))
    raise RuntimeError("a bug in the window")

start.MainWindow.add_panels = lambda window: QTimer.singleShot(0, lambda: fail(window))
sys.exit(start.run_window())
"""


def test_the_application_starts_light_survives_a_bug_and_quits():
    run = subprocess.run(
        [sys.executable, "-c", START_FAIL_AND_QUIT],
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert run.returncode == 0, run.stderr
    assert run.stdout.startswith("[]") and "RuntimeError: a bug in the window" in run.stdout
