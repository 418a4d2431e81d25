"""``Project`` as an editor shows it, and as subscribers and ``close`` leave it."""

import gc
import inspect
import sys
import threading
import weakref
from collections import Counter

import jedi
import pytest

from swarmcore import Cancelled, Control, Project, SwarmError
from swarmcore.project.operations.planning import Planning
from tests.project.helpers import centre, disc, write_clip


@pytest.mark.parametrize("owner", [Project, Planning])
def test_every_public_name_explains_its_parameters(owner):
    for name, member in inspect.getmembers(owner):
        if not name.startswith("_"):
            function = member.fget if isinstance(member, property) else member
            assert function.__doc__, name
            unnamed = [
                p for p in inspect.signature(function).parameters if f"``{p}``" not in function.__doc__
            ]
            assert unnamed in ([], ["self"]), name


def test_no_family_of_operations_hides_a_name_of_another():
    names = Counter(name for family in Project.__mro__ for name in vars(family) if not name.startswith("__"))
    assert [name for name, count in names.items() if count > 1] == []


def test_an_editor_shows_signatures_and_completions():
    def typed(text):
        code = f"from swarmcore import Project\nwith Project.open('p.swarm') as project:\n    {text}"
        return jedi.Script(
            code, project=jedi.Project(".", sys_path=sys.path), environment=jedi.InterpreterEnvironment()
        )

    (signature,) = typed("project.paint(").get_signatures()
    assert [each.name for each in signature.params] == ["frame", "element", "mask", "protect", "under"]
    assert "boolean" in signature.docstring()
    assert "frame_rate" in [each.name for each in typed("project.settings.").complete()]
    assert "to_pandas" in [each.name for each in typed("project.measure('frames').").complete()]


@pytest.mark.parametrize("name", ["elements", "frames", "groups", "review"])
def test_a_table_becomes_a_data_frame(project, name):
    table = project.measure(name)
    frame = table.to_pandas()
    assert list(frame.columns) == list(table.header)
    assert frame.astype(object).fillna("").to_numpy().tolist() == [list(row) for row in table.rows]
    assert name != "frames" or all(kind != "object" for kind in frame.dropna(axis=1, how="all").dtypes)


def test_a_subscriber_that_raises_fails_no_edit(project, caplog):
    heard = []
    project.subscribe(lambda change: 1 / 0)
    project.subscribe(heard.append)
    project.paint(5, 1, disc(*centre(1, 5), 12))
    assert project.undo_label == "Paint 1" and len(heard) == 1
    assert "ZeroDivisionError" in caplog.text


def test_a_subscriber_can_update_while_another_thread_refits(project):
    refitting, asked = threading.Event(), threading.Event()

    def update(change):
        asked.set()
        project.update()

    def wait_for_the_subscriber(*_):
        refitting.set()
        asked.wait(30)

    project.subscribe(update)
    refit = threading.Thread(target=project.refit, args=(Control(wait_for_the_subscriber),), daemon=True)
    paint = threading.Thread(target=project.paint, args=(5, 1, disc(*centre(1, 5), 12)), daemon=True)
    refit.start()
    assert refitting.wait(60)
    paint.start()
    for thread in (refit, paint):
        thread.join(60)
    assert not (refit.is_alive() or paint.is_alive() or project.stale)


def test_a_subscriber_gets_no_stale_table_from_within_a_job(project):
    refusals = []

    def measure(change):
        try:
            project.measure("elements")
        except SwarmError as error:
            refusals.append(str(error))

    project.subscribe(measure)
    project.refit()
    assert refusals and "subscriber" in refusals[0]


def test_an_interrupted_untitled_project_outlasts_being_opened_and_closed(tmp_path, monkeypatch):
    monkeypatch.setattr("swarmcore.tracking.tracker.CHECKPOINT_SECONDS", 0)
    clip = write_clip(tmp_path / "clip.tif")
    with Project.create(None, clip) as project, pytest.raises(Cancelled):
        control = Control()
        project.subscribe(lambda change: change.frames.start > 12 and control.cancel())
        project.analyse(control)
    Project.open(project.path).close()
    assert project.path.exists()
    with Project.create(None, clip) as untouched:
        pass
    assert not untouched.path.exists()


def test_closing_lets_go_of_the_footage(tmp_path):
    with Project.create(tmp_path / "p.swarm", write_clip(tmp_path / "clip.tif")) as project:
        project.analyse()
        footage = weakref.ref(project.footage)
    del project
    gc.collect()
    assert footage() is None
