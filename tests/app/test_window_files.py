"""Opening, saving and leaving, and what the user is told when those fail."""

import shutil
import threading
import time
from pathlib import Path

import pytest
import tifffile
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit

from swarmcore.project import Project
from swarmcore.runtime.folders import untitled_projects, user_folder
from swarmscope.preferences import recent_projects
from tests.app.driver import LEFT, PLAIN
from tests.app.scene import FRAMES, centre, true_labels


def click_entry(user, text):
    projects = user.window.welcome.projects
    (item,) = projects.findItems(text, Qt.MatchFlag.MatchStartsWith)
    QTest.mouseClick(projects.viewport(), LEFT, pos=projects.visualItemRect(item).center())
    user.settle()


def test_a_dropped_file_opens(start_page, project_path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(project_path.with_name("scene.tif"))])
    how = (Qt.DropAction.CopyAction, data, LEFT, PLAIN)
    for event in (QDragEnterEvent(QPointF(9, 9), *how), QDropEvent(QPointF(9, 9), *how)):
        QApplication.sendEvent(start_page.window, event)
    start_page.settle()
    assert start_page.project.frame_count == FRAMES and start_page.canvas.isVisible()
    assert "untitled" in start_page.window.windowTitle()


@pytest.mark.parametrize("name", ["notes.mp4", "notes.swarm"])
def test_a_bad_file_is_named_and_the_open_project_stays(user, tmp_path, choose, name):
    (tmp_path / name).write_text("Not what it claims to be. " * 9)
    project = user.project
    choose(tmp_path / name)
    user.press("Ctrl+O")
    assert name in user.answer("Close")
    assert user.project is project


def test_untitled_work_is_kept_recovered_named_and_listed(start_page, project_path, tmp_path, choose):
    user = start_page
    user.open(project_path.with_name("scene.tif"))
    user.session.edit(lambda project: project.configure(count=6))
    user.window.documents.close_project()
    user.answer("Keep for later")
    assert user.project is None and user.window.welcome.isVisible()
    click_entry(user, "scene")
    assert user.project.settings.count == 6
    choose(tmp_path / "fish & chips")
    user.press("Ctrl+S")
    user.settle()
    assert user.project.path == tmp_path / "fish & chips.swarm" and not untitled_projects()
    user.window.documents.close_project()
    user.settle()
    click_entry(user, "fish & chips")
    assert user.project.settings.count == 6


def test_quitting_asks_about_untitled_work(start_page, project_path):
    user = start_page
    user.open(project_path.with_name("scene.tif"))
    user.session.edit(lambda project: project.configure(count=6))
    user.window.close()
    user.answer("Cancel")
    assert user.window.isVisible()
    user.window.close()
    user.answer("Discard")
    assert not user.window.isVisible() and not list(user_folder("untitled").iterdir())


def test_moved_footage_is_relinked(start_page, project_path, tmp_path, choose):
    user, moved = start_page, tmp_path / "elsewhere.tif"
    with Project.open(project_path) as project:
        project.relink(project_path.with_name("scene.tif"))  # forget the fixture's original
    project_path.with_name("scene.tif").rename(moved)
    user.open(project_path)
    assert user.canvas.scene.picture is None and len(user.canvas.scene.masks) == 6
    choose(project_path.with_name("labels.tif"))
    assert "scene.tif is no longer at" in user.answer("Find the file…")
    assert "is not the footage" in user.answer("Close")
    choose(moved)
    user.push(user.window.banner.button)
    user.answer("Find the file…")
    user.wait(
        lambda: (
            user.canvas.scene.picture is not None and "cannot be found" not in user.window.banner.label.text()
        )
    )


def test_a_second_writer_may_read_and_save_a_copy(start_page, project_path, tmp_path, choose):
    user = start_page
    with Project.open(project_path):
        user.open(project_path)
        assert "already open for writing" in user.answer("Open for reading")
        user.click(centre(1, 0))
        user.press("Del")
        choose(tmp_path / "copy.swarm")
        assert "reading only" in user.answer("Save a copy…")
        user.press("Del")
    assert user.project.path.name == "copy.swarm" and 1 not in user.labels()


def test_a_read_only_folder_is_explained(start_page, project_path, monkeypatch):
    monkeypatch.setattr("os.access", lambda *_: False)  # permissions do not bind an administrator
    start_page.open(project_path)
    assert "read-only" in start_page.answer("Close")
    assert start_page.project is None


def test_a_full_disk_is_explained_and_the_edit_is_not_shown(user, monkeypatch):
    monkeypatch.setattr("swarmcore.project.store.project_file.DURABILITY", ["max_page_count = 1"])
    user.session.edit(lambda project: project.name_track(1, str(list(range(99_999)))))
    assert "is full" in user.answer("Close")
    assert not user.project.history and user.session.name(1) == "1"


def test_a_folder_of_frames_goes_by_its_parents_name_too(start_page, tmp_path, monkeypatch):
    folder, offers = tmp_path / "trial 1.5" / "frames", []
    folder.mkdir(parents=True)
    for frame in range(3):
        tifffile.imwrite(folder / f"{frame}.tif", true_labels(frame))
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *given: (offers.append(given[2]), ""))
    start_page.open(folder)
    start_page.press("Ctrl+S")
    assert start_page.window.windowTitle().startswith("trial 1.5 frames (untitled)")
    assert offers == [str(folder.with_name("trial 1.5 frames.swarm"))]


def test_without_its_footage_an_edit_waits_for_the_relink(start_page, project_path, tmp_path, choose):
    user, moved = start_page, tmp_path / "elsewhere.tif"
    with Project.open(project_path) as project:
        project.relink(project_path.with_name("scene.tif"))  # forget the fixture's original
    project_path.with_name("scene.tif").rename(moved)
    user.open(project_path)
    user.answer("Not now")
    user.press("P")
    user.drag(centre(1, 0), (40, 65))
    user.settle()
    assert user.project.stale.features and not user.dialogs()
    choose(moved)
    user.push(user.window.banner.button)
    user.answer("Find the file…")
    user.wait(lambda: not user.project.stale.features)


@pytest.mark.parametrize("edited", [False, True])
def test_a_sample_is_discarded_only_if_it_is_still_unedited(start_page, project_path, edited):
    user = start_page
    user.open(Path(shutil.copy(project_path.with_name("scene.tif"), user_folder("samples"))))
    user.press("Ctrl+R")
    user.settle()
    user.window.documents.open(project_path)
    if edited:  # while the next project is being opened
        user.session.edit(lambda project: project.name_track(1, "Ada"))
    user.settle()
    assert user.project.path == project_path and len(untitled_projects()) == edited


def test_a_sample_that_is_closed_while_it_is_being_saved_is_kept(
    start_page, project_path, choose, monkeypatch
):
    user, copying, path = start_page, threading.Event(), choose(project_path.with_name("mine.swarm"))
    user.open(Path(shutil.copy(project_path.with_name("scene.tif"), user_folder("samples"))))
    database = user.project._document.database
    move = database.move_to_copy

    def slowly(*arguments):
        copying.set()
        time.sleep(0.3)
        move(*arguments)

    monkeypatch.setattr(database, "move_to_copy", slowly)
    user.window.documents.save_as()
    copying.wait()
    user.window.documents.close_project()
    user.settle()
    assert user.project is None and path.exists()


def test_a_half_typed_name_is_kept_on_closing(start_page, project_path):
    user = start_page
    user.window.add_panels()
    user.open(project_path)
    user.click(centre(1, 0))
    user.press("Ctrl+3")
    user.wait(lambda: [f for f in user.window.findChildren(QLineEdit) if f.placeholderText() == "Element 1"])
    (name,) = [f for f in user.window.findChildren(QLineEdit) if f.placeholderText() == "Element 1"]
    name.setFocus()
    QTest.keyClicks(name, "Ada")
    user.press("Ctrl+W")
    user.wait(lambda: user.project is None)
    with Project.open(project_path) as project:
        assert project.results().names == {1: "Ada"}


@pytest.mark.parametrize("quitting", [False, True])
def test_a_project_that_is_named_as_the_user_cancels_or_quits_is_listed(user, tmp_path, choose, quitting):
    path = choose(tmp_path / "named.swarm")
    user.window.documents.save_as()
    if quitting:
        user.window.close()
    else:
        user.window.analysis.progress.cancel_job()
        user.settle()
        assert user.window.windowTitle().startswith("named.swarm")
    assert recent_projects()[0] == path


def test_a_project_that_was_replaced_refuses_the_edit_and_offers_a_copy(user, project_path, tmp_path, choose):
    other = shutil.copy(project_path, tmp_path / "other.swarm")
    with Project.open(other) as colleague:
        colleague.name_track(2, "Bo")
    user.session.edit(lambda project: project.name_track(1, "Ada"))
    shutil.copy(other, project_path)
    mine = choose(tmp_path / "mine.swarm")
    user.session.edit(lambda project: project.name_track(3, "Cy"))
    assert "replaced" in user.answer("Save a copy…")
    assert user.project.path == mine and user.project.results().names == {1: "Ada"}
    assert project_path.read_bytes() == other.read_bytes()
