import os
import shutil
import threading
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMainWindow

from swarmscope.actions import Actions
from swarmscope.session import Session
from tests.app.scene import write_scene


@pytest.fixture(autouse=True)
def no_leaked_threads():
    before = set(threading.enumerate())
    yield
    leaked = [thread for thread in threading.enumerate() if thread not in before and not thread.daemon]
    assert not leaked, f"Threads outlived the test: {leaked}"


@pytest.fixture(scope="session")
def analysed_folder(tmp_path_factory):
    from swarmcore.project import Project
    from swarmcore.settings import Settings

    if made_by_parent := os.environ.get("SCENE_FOLDER"):  # in a test that another one started
        return Path(made_by_parent)
    folder = tmp_path_factory.mktemp("analysed")
    write_scene(folder)
    settings = Settings(mask_ids="keep", clusters=2, window=0)
    with Project.create(
        folder / "scene.swarm", folder / "scene.tif", settings, masks=folder / "labels.tif"
    ) as project:
        project.analyse()
    return folder


@pytest.fixture
def project_path(analysed_folder, tmp_path):
    """A private copy of the analysed scene, with scene.tif and labels.tif beside it."""
    return shutil.copytree(analysed_folder, tmp_path / "scene") / "scene.swarm"


@pytest.fixture
def empty_session(qapp):
    """A session with no project. Any failure that would have shown a dialog fails the test."""
    session = Session()
    session.failures = []
    session.failed.connect(lambda _, error: session.failures.append(error))
    yield session
    session.close()
    if session.failures:
        raise session.failures[0]


@pytest.fixture
def session(empty_session, project_path):
    """A session on the analysed scene."""
    from swarmcore.project import Project

    empty_session.set_project(Project.open(project_path))
    return empty_session


@pytest.fixture
def choose(monkeypatch):
    """Stands in for the system's file dialogs: call it with what the user picks in the next ones."""

    def pick(path, file_type=""):
        for dialog in ("getSaveFileName", "getOpenFileName"):
            monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(path), file_type))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))
        return path

    return pick


@pytest.fixture
def bare_window(qtbot):
    window = QMainWindow()
    qtbot.addWidget(window)
    return window


@pytest.fixture
def actions(bare_window, session):
    return Actions(bare_window, session)


@pytest.fixture
def start_page(qtbot):
    """The real window without its docks, and a user at it. An unexpected error fails the test."""
    from swarmscope.window.main import MainWindow
    from tests.app.driver import User

    window = MainWindow()
    window.setWindowState(Qt.WindowState.WindowNoState)
    window.resize(1000, 640)
    with qtbot.waitActive(window):
        window.show()
        window.activateWindow()
    yield User(qtbot, window)
    bugs = window.errors.dialog and window.errors.dialog.log.toPlainText()
    window.documents.shut_down(discard=False)
    window.hide()
    window.deleteLater()
    assert not bugs, bugs


@pytest.fixture
def user(start_page, project_path):
    """A user at the real window, on the analysed scene."""
    start_page.open(project_path)
    return start_page


@pytest.fixture
def settle(qtbot, empty_session):
    """Call it to wait until no job is running and all notices have been delivered."""

    def wait():
        qtbot.wait(1)
        while empty_session.jobs.running:
            qtbot.waitUntil(lambda: not empty_session.jobs.running, timeout=120_000)
            qtbot.wait(1)

    return wait
