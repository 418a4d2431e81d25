import subprocess
import sys
import threading

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from swarmcore.core.errors import SwarmError
from swarmcore.project import Project
from swarmscope.common.computed import Computed
from tests.app.panels.helpers import CONTROL


def test_work_that_an_edit_overtakes_is_done_again(session, calm, qtbot):
    gate = threading.Event()

    def read_name(results, _control):
        gate.wait()
        return results.name(1)

    name = Computed(session, session, "Reading", read_name, slow=True)
    seen = []
    name.changed.connect(lambda: seen.append(name.get()))
    assert name.get() is None
    with qtbot.waitSignal(session.changed):
        session.edit(lambda project: project.name_track(1, "Ada"))
    gate.set()
    calm()
    assert set(seen) == {None, "Ada"} and name.current


def test_a_refusal_is_explained_and_not_tried_for_ever(session, calm):
    tries = []

    def refuse(_results, _control):
        tries.append(1)
        raise SwarmError("Too few.")

    value = Computed(session, session, "Counting", refuse)
    value.changed.connect(value.get)
    value.get()
    calm()
    assert (value.problem, len(tries)) == ("Too few.", 1)


def test_panels_behind_other_tabs_do_no_work(show, session, calm, monkeypatch):
    for name in ("elements", "groups", "plots", "settings"):
        show(name)
    titles, run_task = [], session.run_task
    monkeypatch.setattr(
        session, "run_task", lambda title, *a, **k: titles.append(title) or run_task(title, *a, **k)
    )
    session.edit(lambda project: project.delete(3, 1))
    calm()
    assert set(titles) == {"Laying out the timeline", "Listing edits", "Ranking doubts"}
    show("elements")
    assert "Measuring the elements" in titles


def test_before_an_analysis_each_panel_says_what_to_do(show, session, project_path):
    show("elements")
    session.set_project(Project.create(None, project_path.with_name("scene.tif")))
    for name in ("elements", "selected", "groups", "review"):
        assert show(name).notice.text().startswith("Press Analyse")
    assert show("timeline").view.notes.notice.startswith("Press Analyse")


def test_a_key_brings_a_panel_to_the_front_and_then_closes_it(panels, bare_window, calm):
    calm()
    for shown in (True, False):
        QTest.keyClick(bare_window, Qt.Key.Key_4, CONTROL)
        calm()
        assert panels.groups.panel.isVisible() == shown


def test_the_panels_load_no_heavy_library_at_start_up():
    heavy = {"pyqtgraph", "numba", "sklearn", "matplotlib", "scipy"}
    script = f"import sys, swarmscope.window.docks; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
