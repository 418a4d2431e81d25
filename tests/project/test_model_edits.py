import numpy as np
import pytest

from swarmcore import Project
from swarmcore.core.errors import EditError
from tests.project.helpers import FRAMES, analysed, centre, disc, true_labels, weights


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


@pytest.mark.parametrize(
    ("frames", "cut"),
    [
        (range(4, 10, 2), [4, 6, 8]),
        (range(6, 3, -1), [4, 5, 6]),
        (range(22, 10**12), [22, 23]),
        ([9, 3, 4, 99], [3, 4, 9]),
        (np.arange(2, 4), [2, 3]),
        (slice(21, None), [21, 22, 23]),
        (np.int64(0), [0]),
    ],
)
def test_frames_can_be_any_collection_and_are_one_step(project, frames, cut):
    project.set_weight(np.int64(1), np.uint8(2), 0.0, frames)
    assert [frame for frame in range(FRAMES) if weights(project, frame)[1, 2] == 0] == cut
    assert project.stale.transformations == tuple(cut)
    assert len(project.history) == 1


@pytest.mark.parametrize("frames", [(4, 9), [], [1.5], "4", range(50, 60)])
def test_frames_that_are_unclear_are_refused(project, frames):
    with pytest.raises(EditError, match="frames"):
        project.isolate(1, frames)


def test_weights_and_pins_stay_with_a_track_that_is_cut_or_joined(project):
    even = group_of(project, 2)
    project.set_weight(1, 2, 7.0, range(5, 20))
    project.pin(1, even)
    later = project.cut(1, 12)
    project.update()
    assert [weights(project, frame)[2, later] == 7 for frame in (12, 19, 20)] == [True, True, False]
    assert group_of(project, later) == even

    end = project.cut(3, 12)
    project.isolate(end)
    project.pin(end, even)
    project.set_weight(3, end, 2.0)
    project.join(3, end)
    project.update()
    assert [weights(project, frame)[2, 3] == 0 for frame in (11, 12)] == [False, True]
    assert (3, 3) not in weights(project, 12)
    assert group_of(project, 3) == even


def test_names_weights_and_groups_stay_with_tracks_that_points_rename(project, tmp_path):
    project.name_group(group_of(project, 1), "Left")
    project.name_track(1, "Ada")
    project.set_weight(1, 2, 7.0)
    project.pin(3, group_of(project, 2))
    rows = ["0,{},{},{}".format(element % 6 + 1, *centre(element, 0)) for element in range(1, 7)]
    (tmp_path / "points.csv").write_text("\n".join(["frame,id,x,y", *rows]))
    project.seed_identities(tmp_path / "points.csv")
    project.update()
    results = project.results()
    assert results.names == {2: "Ada"}
    assert [pair for pair, weight in weights(project, 3).items() if weight == 7] == [(2, 3)]
    assert [e for e in range(1, 7) if results.group_name(group_of(project, e)) == "Left"] == [2, 6]
    project.undo()
    assert project.results().names == {1: "Ada"}


def test_a_clip_drawn_by_hand_does_not_keep_the_parameters_of_its_first_mask(tmp_path):
    truth = true_labels()
    with analysed(tmp_path, truth * 0) as project:
        project.paint(0, 1, truth[0] == 1)
        project.update()
        for frame in range(1, 16):
            project.paint(frame, 1, truth[frame] == 1)
        project.update()
        updated = project.results().fits[8].shape
        project.refit()
        assert updated == pytest.approx(project.results().fits[8].shape, abs=0.01)
