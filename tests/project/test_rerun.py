"""Edits are constraints: they hold on a new layout, whatever ids that layout uses."""

import numpy as np
import pytest

from swarmcore import Project, Settings
from swarmcore.core.errors import EditError
from tests.project.helpers import (
    all_labels,
    analysed,
    centre,
    disc,
    rerun_on,
    true_labels,
    weights,
    write_clip,
)

SHUFFLE = np.array([0, 5, 6, 1, 2, 4, 3], np.uint8)


def switched():
    labels = true_labels()
    labels[10:] = np.array([0, 2, 1, 3, 4, 5, 6], np.uint8)[labels[10:]]
    return labels


def test_a_swap_is_not_repeated_once_the_layout_has_it_right(tmp_path):
    with analysed(tmp_path, switched()) as project:
        project.swap(1, 2, 10)
        for layout, expected in (
            (true_labels(), true_labels()),
            (SHUFFLE[switched()], SHUFFLE[true_labels()]),
        ):
            rerun_on(project, layout)
            assert np.array_equal(all_labels(project), expected)
            assert project.lapsed_edits == []


def test_masks_names_and_weights_follow_elements_to_their_new_ids(project):
    stroke = disc(*centre(1, 4), 10)
    project.paint(4, 1, stroke)
    project.name_track(2, "Ada")
    project.set_weight(2, 3, 7.0)
    project.delete_track(6)
    rerun_on(project, SHUFFLE[true_labels()])
    assert (project.labels(4)[stroke] == SHUFFLE[1]).all()
    assert project.results().names == {SHUFFLE[2]: "Ada"}
    assert weights(project, 9)[SHUFFLE[3], SHUFFLE[2]] == 7
    assert SHUFFLE[6] not in project.results().tracks.elements


def test_a_drawn_element_joins_the_track_that_a_rerun_finds_for_it(tmp_path):
    with analysed(tmp_path, true_labels() * (true_labels() != 3)) as project:
        project.add_element(5, true_labels()[5] == 3)
        rerun_on(project, true_labels())
        assert np.array_equal(all_labels(project), true_labels())


def test_edits_that_no_longer_apply_are_listed_and_apply_again_later(project):
    project.name_track(4, "Ada")
    project.name_track(5, "Bo")
    rerun_on(project, true_labels() * (true_labels() != 4))
    (lapsed,) = project.lapsed_edits
    assert lapsed.label == "Name track 4"
    assert "element 4" in lapsed.problem
    assert project.results().names == {5: "Bo"}
    rerun_on(project, true_labels())
    assert project.lapsed_edits == []
    assert project.results().names == {4: "Ada", 5: "Bo"}


def test_undo_and_redo_work_across_a_rerun(project):
    project.swap(1, 2, 10)
    project.delete(3, 5)
    project.undo()
    project.rerun()
    assert project.redo()
    assert 5 not in project.labels(3)
    assert project.undo() and project.undo() and not project.undo()
    assert np.array_equal(all_labels(project), true_labels())


def test_found_tracks_keep_their_ids_and_edits_under_other_settings(tmp_path):
    with Project.create(tmp_path / "found.swarm", write_clip(tmp_path / "clip.tif"), Settings()) as project:
        project.analyse()
        ids = [project.masks(12).id_at(*map(round, centre(element, 12))) for element in range(1, 7)]
        stroke = disc(*centre(6, 12), 13)
        project.paint(12, ids[5], stroke)
        project.add_region([(0, 0), (50, 0), (50, 55), (0, 55)], include=False)
        project.configure(threshold=0.2, first_frame=2)
        project.analyse()
        assert [project.masks(15).id_at(*map(round, centre(e, 15))) for e in range(1, 7)] == [0, *ids[1:]]
        assert (project.labels(12)[stroke] == ids[5]).all()
        assert not project.labels(1).any()


def test_a_group_keeps_its_name_when_the_new_layout_has_other_ids(project):
    def name_at(element):
        results = project.results()
        there = project.masks(5).id_at(*map(round, centre(element, 5)))
        return results.group_name(results.row_groups[results.tracks.row(there, 5)])

    project.name_group(project.results().row_groups[0], "Left")
    before = [name_at(element) for element in range(1, 7)]
    rerun_on(project, np.array([0, 2, 1, 4, 3, 6, 5], np.uint8)[true_labels()])
    assert [name_at(element) for element in range(1, 7)] == before


def test_nothing_is_drawn_outside_the_analysed_frames(project):
    element = project.add_element(2, disc(55, 58, 4))
    project.configure(first_frame=5)
    project.analyse()
    assert not project.labels(2).any()
    assert "outside the analysed frames, 5 to 23" in project.lapsed_edits[0].problem
    with pytest.raises(EditError, match="outside the analysed frames"):
        project.paint(4, 1, disc(55, 58, 4))
    project.configure(first_frame=0)
    project.analyse()
    assert element in project.labels(2)
