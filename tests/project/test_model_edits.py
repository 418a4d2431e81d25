import numpy as np
import pytest

from swarmcore import Project
from tests.project.helpers import FRAMES, centre, disc, weights


def group_of(project, element):
    results = project.results()
    return int(results.row_groups[results.tracks.rows_of(element)[0]])


def test_weights_are_set_scaled_added_and_reset_over_their_frames(project):
    voronoi = weights(project, 5)
    assert (1, 6) not in voronoi
    project.set_weight(1, 2, 0.0, frames=range(5, 8))
    project.scale_weight(2, 3, 3.0)
    project.set_weight(6, 1, 2.5, frames=range(5, 6))
    assert weights(project, 5) == pytest.approx(voronoi | {(1, 2): 0, (2, 3): 3 * voronoi[2, 3], (1, 6): 2.5})
    assert project.neighbours(5).edited.sum() == 3
    assert weights(project, 8)[1, 2] > 0
    project.reset_weights()
    assert weights(project, 5) == voronoi
    assert not project.neighbours(5).edited.any()


def test_isolating_and_cutting_between_groups_cut_just_those_edges(project):
    project.isolate(5)
    assert all((weight == 0) == (5 in pair) for pair, weight in weights(project, 3).items())
    project.undo()
    project.cut_between_groups(1, 2)
    assert all((weight == 0) == (a % 2 != b % 2) for (a, b), weight in weights(project, 3).items())


def test_a_weight_changes_the_fit(project):
    def gap():
        fit, ids = project.results().fits[10], project.masks(10).ids
        return np.abs(fit.shape[ids == 1] - fit.shape[ids == 2]).sum()

    before = gap()
    project.set_weight(1, 2, 100.0)
    project.update()
    assert gap() < before / 2


@pytest.mark.parametrize(
    ("edit", "features", "neighbours", "transformations"),
    [
        (lambda p: p.paint(9, 1, disc(*centre(1, 9), 9)), (9,), (9,), (8, 9)),
        (lambda p: p.delete(9, 1), (), (9,), (8, 9)),
        (lambda p: p.swap(1, 2, 9), (), (), (8, 9)),
        (lambda p: p.set_weight(1, 2, 0, range(4, 7)), (), (), (4, 5, 6)),
        (lambda p: p.configure(spatial_strength=3), (), (), tuple(range(FRAMES))),
    ],
)
def test_an_edit_marks_exactly_what_it_made_stale(project, edit, features, neighbours, transformations):
    edit(project)
    stale = project.stale
    assert (stale.features, stale.neighbours, stale.transformations) == (
        features,
        neighbours,
        transformations,
    )
    assert stale.groups
    assert not stale.layout
    project.update()
    assert not project.stale


def test_names_units_and_undone_settings_make_nothing_stale(project):
    project.name_track(1, "Ada")
    project.set_scale((0, 0), (30, 40), 10, "cm")
    project.configure(threshold=0.5, bins=12)
    assert project.stale.layout
    project.undo()
    assert not project.stale
    assert (project.results().units.per_pixel, project.results().units.length) == (0.2, "cm")


def test_a_frame_rate_replaces_the_times(project):
    project.configure(frame_rate=50)
    assert project.results().times[10] == 0.2
    assert project.results().units.timed


def test_the_model_can_change_kind_and_back(project):
    project.configure(model="dense", bins=8)
    project.update()
    assert project.results().fits[0].shape.shape == (6, 32, 32)
    project.undo()
    project.update()
    assert project.results().model.kind == "circulant"
    assert project.results().observed[0].features.shape[2] == 20


def test_names_and_colours_follow_their_groups(project):
    odd = group_of(project, 1)
    project.name_group(odd, "Left")
    project.recolour_group(odd, "#112233")
    project.delete_track(1)  # the other group now comes first
    for clusters in (2, 1, 2):
        project.configure(clusters=clusters)
        project.rerun()
    results = project.results()
    assert results.group_name(group_of(project, 3)) == "Left"
    assert results.group_colour(group_of(project, 3)) == "#112233"
    assert results.group_name(group_of(project, 2)) != "Left"


def test_pins_and_merges_outlast_a_rerun(project):
    odd, even = group_of(project, 1), group_of(project, 2)
    project.pin(1, even)
    project.rerun()
    assert [group_of(project, element) for element in (1, 2, 3)] == [even, even, odd]
    project.pin(1, None)
    assert group_of(project, 1) == odd
    project.merge_groups(odd, even)
    project.rerun()
    assert project.results().groups == [odd]


def test_a_dismissed_doubt_stays_dismissed(project):
    project.paint(12, 1, disc(*centre(1, 12), 18))
    project.update()
    doubt = project.review_queue()[0]
    assert doubt.elements[0] == 1
    assert abs(doubt.frame - 12) <= 1
    project.dismiss(doubt)
    project.swap(1, 2, 0)
    project.rerun()
    project.close()
    with Project.open(project.path) as reopened:
        assert not [d for d in reopened.review_queue() if d.elements[:1] == (2,) and abs(d.frame - 12) <= 1]
