import pytest
from PySide6.QtWidgets import QWidget

from swarmscope.window.docks import install_panels


@pytest.fixture
def panels(qtbot, bare_window, session, actions):
    bare_window.setCentralWidget(QWidget())
    installed = install_panels(bare_window, session, actions)
    bare_window.resize(1366, 768)
    with qtbot.waitActive(bare_window):
        bare_window.show()
        bare_window.activateWindow()
    yield installed
    bare_window.hide()


@pytest.fixture
def calm(qtbot, session, monkeypatch):
    """Call it to wait until the panels have caught up, which may take several jobs in a row."""
    monkeypatch.setattr("swarmscope.common.computed.PATIENCE_MS", 0)
    monkeypatch.setattr("swarmscope.common.panel.FRAME_DELAY_MS", 0)
    monkeypatch.setattr("swarmscope.updater.GROUPS_DELAY_MS", 0)

    def wait():
        quiet_turns = 0
        while quiet_turns < 6:
            qtbot.wait(2)
            quiet_turns = 0 if session.jobs.running else quiet_turns + 1

    return wait


@pytest.fixture
def show(calm, panels):
    """Call it with a dock's name to bring that panel to the front."""

    def reveal(name):
        panel = getattr(panels, name).reveal()
        calm()
        return panel

    return reveal


@pytest.fixture
def choose_file(choose, tmp_path):
    """Call it with a name to have the next file dialogs answer with that file."""
    return lambda name: choose(tmp_path / name)
