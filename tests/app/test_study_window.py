import pytest
from PySide6.QtCore import QEvent, QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QLineEdit, QMenu, QSpinBox

from swarmcore.study import report
from swarmscope.common.files import is_design
from tests.app.driver import LEFT, PLAIN, RIGHT, SHIFT
from tests.app.panels.helpers import column
from tests.study.scenes import in_this_process, write_walkers


def click_row(table, row, modifiers=PLAIN):
    QTest.mouseClick(
        table.viewport(), LEFT, modifiers, table.visualRect(table.model().index(row, 0)).center()
    )


def test_a_study_from_the_drop_to_the_figure(start_page, choose, tmp_path, monkeypatch):
    user, done = start_page, in_this_process(monkeypatch)
    monkeypatch.setattr(report, "FIGURES", {})  # those of the folder; the window's own is still drawn
    videos = [
        write_walkers(tmp_path, name, speed) for name, speed in zip("abcd", (2, 2.2, 4, 4.2), strict=True)
    ]
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path) for path in videos])
    choose(tmp_path / "out")
    user.window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, LEFT, PLAIN))
    user.wait(lambda: user.window.studies.windows)
    (window,) = user.window.studies.windows.values()
    page = window.videos
    for first, condition in ((0, "control"), (2, "drug")):
        click_row(page.table, first)
        click_row(page.table, first + 1, SHIFT)
        user.push(page.condition)
        user.type_into(
            [d for d in page.findChildren(QDialog) if d.isVisible()][-1].findChild(QLineEdit), condition
        )
    assert column(page.table, "Condition") == ["control", "control", "drug", "drug"]

    click_row(page.table, 0)
    user.push(page.open)
    user.wait(lambda: user.project)
    user.project.configure(frame_rate=10)
    user.push(page.like)
    user.wait(lambda: window.results.report)
    assert user.project is None and window.tabs.currentWidget() is window.results
    assert "Too few replicates" in window.results.notice.text()
    assert column(window.results.table, "Measure")[0] == "Speed (px/s)"
    assert float(column(window.results.table, "Difference")[0]) == pytest.approx(20, abs=1)
    choose(tmp_path / "speed.svg")
    user.push(window.results.export)
    user.wait(lambda: window.status.text() == "Saved speed.svg.")
    assert "Speed (px/s)" in (tmp_path / "speed.svg").read_text("utf-8")

    window.tabs.setCurrentWidget(page)
    click_row(page.table, 3)
    user.push(page.open)
    user.wait(lambda: user.project)
    user.project.delete_track(1)
    window.activateWindow()
    user.wait(lambda: column(page.table, "Progress") == ["Done", "Done", "Done", "Changed"])
    assert window.results.report is None
    done.clear()
    user.push(window.run)
    user.wait(lambda: window.results.report and column(page.table, "Tracks") == ["4", "4", "4", "3"])
    assert [name for work, name in done if work == "analyse_clip"] == ["d"]
    window.close()


def test_arenas_are_drawn_repeated_moved_and_deleted(user):
    user.press("Shift+R")
    tool = user.window.toolbox.current
    user.drag((10, 20), (20, 20), (30, 20))
    user.window.commands["arenas.grid"].trigger()
    dialog = user.dialog()
    for box, count in zip(dialog.findChildren(QSpinBox), (2, 3), strict=True):
        box.setValue(count)
    dialog.accept()
    user.click((80, 20), (80, 50))
    assert [arena.name for arena in user.project.arenas] == ["A1", "A2", "A3", "B1", "B2", "B3"]
    assert user.project.arenas[4].bounds.ravel() == pytest.approx([40, 40, 60, 60], abs=0.01)

    tool.kind.setCurrentText("Zone in every arena")
    tool.shape.setCurrentText("Box")
    user.drag((46, 46), (50, 50), (54, 54))
    user.type_into(user.dialog().findChild(QLineEdit), "Centre")
    tool.shape.setCurrentText("Move")
    user.drag((20, 20), (22, 20))
    user.drag((20, 27), (20, 32), modifiers=SHIFT)
    assert user.project.results().zones[5].centre == pytest.approx([82, 55], abs=0.01)

    user.click((80, 62), button=RIGHT)
    menu = QApplication.activePopupWidget()
    assert isinstance(menu, QMenu)
    QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(menu.actions()[-1]).center())
    assert len(user.project.arenas) == 5 and user.project.undo_label == "Delete the arena B3"

    user.settle()
    user.window.commands["arenas.tables"].trigger()
    tables = user.dialog()
    user.wait(tables.save.isEnabled)
    assert set(column(tables.table, "Zone")) == {"Centre"}


def test_the_tables_can_be_closed_while_they_are_measured(user):
    user.session.edit(lambda project: project.add_zone("left", [(0, 0), (90, 0), (90, 140), (0, 140)]))
    user.settle()
    user.window.commands["arenas.tables"].trigger()
    user.dialog().close()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    user.settle()


def test_tracks_in_seconds_are_not_taken_for_a_design(tmp_path):
    (path := tmp_path / "a.csv").write_text("frame,seconds,id,x,y,video\n0,0,1,5,5,input.mp4\n")
    assert not is_design(path)
    path.write_text("Inputs;Condtion\na.mp4;control\n", "utf-16")
    assert is_design(path)
