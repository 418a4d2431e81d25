import numpy as np

from tests.project.helpers import FRAMES, all_labels, analysed, centre, true_labels


def relabelled(labels, mapping, frames):
    changed = labels.copy()
    for old, new in mapping.items():
        changed[frames][labels[frames] == old] = new
    return changed


def test_swap_holds_from_its_frame_on_as_its_reach_says(project):
    assert project.reach("swap", 1, 4, 10) == [(1, range(10, FRAMES)), (4, range(10, FRAMES))]
    assert project.history == []
    project.swap(1, 4, 10)
    assert np.array_equal(all_labels(project), relabelled(true_labels(), {1: 4, 4: 1}, np.s_[10:]))


def test_swap_from_the_first_frame_renames_whole_tracks(project):
    project.swap(1, 4, 0)
    assert np.array_equal(all_labels(project), relabelled(true_labels(), {1: 4, 4: 1}, np.s_[:]))


def test_join_undoes_a_cut_and_keeps_the_name(project):
    later = project.cut(3, 12)
    assert np.array_equal(all_labels(project), relabelled(true_labels(), {3: later}, np.s_[12:]))
    project.name_track(later, "Ada")
    project.join(3, later)
    assert np.array_equal(all_labels(project), true_labels())
    assert project.results().names == {3: "Ada"}


def test_join_weaves_in_a_track_that_fills_gaps(tmp_path):
    faulty = relabelled(relabelled(true_labels(), {2: 8}, np.s_[4:7]), {2: 8}, np.s_[15:18])
    with analysed(tmp_path, faulty) as project:
        project.join(2, 8)
        assert np.array_equal(all_labels(project), true_labels())


def test_fill_gap_follows_a_straight_path(tmp_path):
    with analysed(tmp_path, relabelled(true_labels(), {5: 0}, np.s_[9:12])) as project:
        assert project.reach("fill_gap", 5, 0) == [(5, range(9, 12))]
        project.fill_gap(5, 10)
        tracks = project.results().tracks
        path = tracks.xy[tracks.rows_of(5)]
        assert np.allclose(path[8:13], np.linspace(path[8], path[12], 5), atol=0.51)


def test_delete_track_removes_that_track_alone(project):
    project.delete_track(6)
    assert np.array_equal(all_labels(project), relabelled(true_labels(), {6: 0}, np.s_[:]))


def test_points_give_their_ids_and_mend_a_switch(tmp_path):
    with analysed(tmp_path, relabelled(true_labels(), {1: 2, 2: 1}, np.s_[12:])) as project:
        rows = [
            f"{f},{name},{centre(e, f)[0]},{centre(e, f)[1]}"
            for f in (8, 15)
            for e, name in ((1, 20), (2, 3))
        ]
        (tmp_path / "points.csv").write_text("\n".join(["frame,id,x,y", *rows]))
        project.seed_identities(tmp_path / "points.csv")
        assert np.array_equal(all_labels(project), relabelled(true_labels(), {1: 20, 2: 3, 3: 21}, np.s_[:]))
        project.undo()
        assert project.labels(0)[true_labels()[0] == 3].max() == 3
