"""A kind of data that is declared once is stored, made stale and moved by the project."""

from dataclasses import replace

import numpy as np
import pytest

from swarmcore import Project
from swarmcore.project.state.kinds import KINDS, register
from tests.project import brightness
from tests.project.helpers import FRAMES, centre, disc


@pytest.fixture(autouse=True)
def registered():
    register(brightness.BRIGHTNESS)
    brightness.computed.clear()
    yield
    del KINDS["brightness"]


def stored(project, frame):
    return dict(zip(project.masks(frame).ids, project.results().derived["brightness"][frame], strict=True))


def measured(project, frame, gain=1):
    labels, image = project.labels(frame), project.footage.frame(frame)
    return pytest.approx({e: gain * image[labels == e].mean() for e in project.masks(frame).ids})


def test_it_is_computed_for_a_project_that_lacks_it_and_stored(project):
    assert project.stale.frames["brightness"] == tuple(range(FRAMES))
    assert not project.stale.transformations and not project.stale.groups
    project.update()
    project.close()
    with Project.open(project.path) as again:
        assert not again.stale and stored(again, 7) == measured(again, 7)
    assert brightness.computed == list(range(FRAMES))


def test_it_follows_a_stroke_a_swap_and_their_undoing(project):
    project.update()
    at_first = stored(project, 5)
    brightness.computed.clear()
    project.paint(5, 2, disc(*centre(2, 5), 14))
    assert project.stale.frames["brightness"] == (5,)
    assert stored(project, 5) == at_first  # moved to the new slots, until it is replaced
    project.update()
    assert stored(project, 5) == measured(project, 5) and stored(project, 5)[2] < 0.7 * at_first[2]
    project.swap(2, 3, 4)
    project.delete(9, 1)
    assert not project.stale.frames["brightness"]
    assert all(stored(project, frame) == measured(project, frame) for frame in (3, 5, 9))
    assert brightness.computed == [5]
    for _ in range(3):
        project.undo()
    project.update()
    assert stored(project, 5) == at_first and brightness.computed == [5, 5, 9]


def test_other_weights_never_leave_it_looking_current(project, monkeypatch):
    project.update()
    monkeypatch.setitem(brightness.MODEL, "gain", 2.0)
    assert project.stale and len(project.stale.frames["brightness"]) == FRAMES
    project.update()
    assert not project.stale and stored(project, 3) == measured(project, 3, gain=2)


def test_a_rerun_computes_it_for_the_new_masks(project):
    project.rerun()
    assert not project.stale
    assert np.all(np.concatenate(list(project.results().derived["brightness"].chunks)) > 150)


def test_a_declaration_that_would_spoil_the_file_is_refused():
    with pytest.raises(ValueError, match="is taken"):
        register(replace(brightness.BRIGHTNESS, name="other"))
    with pytest.raises(ValueError, match="reads poses"):
        register(replace(brightness.BRIGHTNESS, name="other", number=28, reads=("poses",)))
