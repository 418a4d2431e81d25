"""Lineage in a project: stored, edited, rerun, exported, and in the window."""

import shutil

import numpy as np
import pytest

from swarmcore import Project, Settings
from swarmcore.core.errors import EditError
from tests.project.helpers import rerun_on, write_stack
from tests.tracking.helpers import rods

LABELS, PARENTS = rods()


def analyse(folder, labels, mask_ids):
    clip, masks = (
        write_stack(folder / "clip.tif", (LABELS > 0) * np.uint8(200)),
        write_stack(folder / "m.tif", labels),
    )
    with Project.create(folder / "p.swarm", clip, Settings(mask_ids=mask_ids), masks=masks) as project:
        project.analyse()
    return folder / "p.swarm"


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return analyse(tmp_path_factory.mktemp("rods"), LABELS, "link").parent


@pytest.fixture
def project(found, tmp_path):
    with Project.open(shutil.copytree(found, tmp_path / "copy") / "p.swarm") as project:
        yield project


def parents(project):
    return dict(project.results().parents)


def test_found_divisions_are_stored(project):
    assert parents(project) == PARENTS


def test_lineage_follows_swaps_cuts_and_undo(project):
    project.swap(1, 2, 3)
    assert parents(project) == PARENTS | {5: 2, 6: 2, 7: 1, 8: 1}
    project.undo()
    later = project.cut(3, 5)
    project.cut(9, 20)
    assert parents(project) == PARENTS | {9: later, 10: later}


def test_joining_or_deleting_the_parent_ends_a_division_and_a_lost_mask_does_not(project):
    project.join(1, 5)
    project.delete_track(2)
    project.delete(13, 3)
    project.delete(14, 9)
    assert parents(project) == {9: 3, 10: 3, 11: 4, 12: 4}


def test_a_removed_division_stays_removed_in_a_rerun_and_can_be_marked_again(project):
    project.remove_division(5)
    rerun_on(project, np.roll(LABELS, 1, axis=2))
    assert parents(project) == {child: parent for child, parent in PARENTS.items() if parent != 1}
    assert project.mark_division(8, [5, 6]) == 1
    assert parents(project) == PARENTS


def test_marking_a_division_cuts_a_parent_that_ran_on_and_survives_a_rerun(tmp_path):
    ran_on = np.where(LABELS == 5, 1, LABELS)
    with Project.open(analyse(tmp_path, ran_on, "keep")) as project:
        assert project.mark_division(6, [1, 6]) == 1
        assert parents(project) == {6: 1, 13: 1} and project.masks(25).id_at(90, 24) == 13
        rerun_on(project, ran_on * 2)
        assert parents(project) == {12: 2, 13: 2}
        project.undo()
        project.undo()
        assert not parents(project)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [((8, [5]), "two different"), ((3, [5, 6]), "no element 5"), ((8, [5, 6], 9), "not seen before")],
)
def test_an_impossible_division_is_refused(project, arguments, cause):
    with pytest.raises(EditError, match=cause):
        project.mark_division(*arguments)
    assert not project.history


def test_divisions_go_out_and_come_back_by_ctc(project, tmp_path):
    project.delete(3, 1)  # a gap, which the format can only write as a parent with one child
    project.export("ctc", tmp_path / "out")
    table = np.loadtxt(tmp_path / "out" / "res_track.txt", int)
    ends = dict(table[:, [0, 2]].tolist())
    assert all(ends[parent] + 1 == first for label, first, _, parent in table if label in PARENTS)
    clip = project.footage_path
    with Project.create(tmp_path / "again.swarm", clip, masks=tmp_path / "out") as again:
        again.analyse()
        assert parents(again) == PARENTS
