import numpy as np
import pytest

from swarmcore.core.errors import EditError
from tests.project.helpers import FRAMES, all_labels, analysed, centre, disc, true_labels


def test_paint_takes_pixels_from_others_unless_they_are_protected(project):
    before, stroke = project.labels(5), disc(*centre(2, 5), 9)
    project.paint(5, 1, stroke, protect=True)
    assert np.array_equal(project.labels(5), np.where(stroke & (before == 0), 1, before))
    project.paint(5, 1, stroke)
    assert np.array_equal(project.labels(5), np.where(stroke, 1, before))


def test_erasing_takes_from_everyone_or_from_one(project):
    before, band = project.labels(3), disc(50, 24, 35)
    project.erase(3, 1, band)
    assert np.array_equal(project.labels(3), np.where(band & (before == 1), 0, before))
    project.paint(3, 0, band)
    assert np.array_equal(project.labels(3), np.where(band, 0, before))


def test_an_edit_that_changes_nothing_leaves_no_history(project):
    project.paint(3, 0, disc(55, 58, 3))
    project.paint(3, 1, project.labels(3) == 1)
    assert project.history == []
    assert not project.stale


def test_fill_closes_a_hole_but_not_the_open_background(project):
    before, (x, y) = project.labels(2), centre(4, 2)
    project.paint(2, 0, disc(x, y, 2))
    project.fill(2, 4, x, y)
    assert np.array_equal(project.labels(2), before)
    with pytest.raises(EditError, match="open background"):
        project.fill(2, 4, 55, 58)


def test_splitting_a_merged_pair_gives_back_both_identities(project):
    project.merge(8, 1, 2)
    assert 2 not in project.labels(8)
    assert project.split_by_seeds(8, 1, [centre(2, 8), centre(1, 8)]) == [2, 1]
    assert np.array_equal(project.labels(8), true_labels()[8])


def test_a_line_splits_without_losing_a_pixel(project):
    before, (x, y) = project.labels(0) == 1, centre(1, 0)
    ids = project.split_by_line(0, 1, [(x, y - 20), (x, y + 20)])
    assert sorted(ids) == [1, 7]
    assert np.array_equal(np.isin(project.labels(0), ids), before)
    left, right = sorted((np.nonzero(project.labels(0) == piece)[1] for piece in ids), key=np.mean)
    assert left.max() <= round(x) <= right.min()
    with pytest.raises(EditError, match="from one side to the other"):
        project.split_by_line(0, 3, [(0, 0), (5, 5)])


def test_a_line_between_loose_parts_makes_two_elements(project):
    project.merge(0, 1, 2)
    project.merge(0, 1, 4)
    assert sorted(project.split_by_line(0, 1, [(55, 0), (55, 119)])) == [1, 2]
    assert np.array_equal(project.labels(0) == 2, true_labels()[0] == 2)


def test_a_split_is_carried_forward_until_the_found_masks_agree(tmp_path):
    faulty = true_labels()
    faulty[6:15][faulty[6:15] == 2] = 1
    faulty[15:][faulty[15:] == 2] = 9
    with analysed(tmp_path, faulty) as project:
        project.split_by_seeds(6, 1, [centre(1, 6), centre(2, 6)])
        assert project.carry_forward(6, [1]) == range(7, 15)
        assert np.array_equal(all_labels(project), true_labels())
        project.undo()
        assert np.array_equal(all_labels(project)[7:], faulty[7:])


def test_a_missed_element_is_carried_forward_with_its_movement(tmp_path):
    faulty = true_labels()
    faulty[4:9][faulty[4:9] == 5] = 0
    with analysed(tmp_path, faulty) as project:
        project.paint(4, 5, true_labels()[4] == 5)
        assert project.carry_forward(4, [5]) == range(5, 9)
        rows, columns = np.nonzero(project.labels(8) == 5)
        assert np.hypot(columns.mean() - centre(5, 8)[0], rows.mean() - centre(5, 8)[1]) < 2.5


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda p: p.paint(FRAMES, 1, disc(5, 5, 2)), "no frame 24"),
        (lambda p: p.paint(-1, 1, disc(5, 5, 2)), "no frame -1"),
        (lambda p: p.paint(0, -2, disc(5, 5, 2)), "id must be"),
        (lambda p: p.paint(0, 1, np.ones((3, 3), bool)), "shape"),
        (lambda p: p.delete(0, 77), "no element 77"),
        (lambda p: p.merge(0, 1, 1), "different"),
        (lambda p: p.swap(1, 77, 3), "no element 77"),
        (lambda p: p.cut(1, 0), "after its first frame"),
        (lambda p: p.join(1, 2), "both in frame 0"),
        (lambda p: p.fill_gap(1, 3), "no gap"),
        (lambda p: p.set_weight(1, 2, -1), "weight"),
        (lambda p: p.set_weight(1, 2, float("nan")), "weight"),
        (lambda p: p.set_weight(1, 2, 1, range(90, 99)), "none of the frames"),
        (lambda p: p.name_group(9, "x"), "no motion group 9"),
        (lambda p: p.recolour_group(1, "red"), "colour"),
        (lambda p: p.add_region([(0, 0), (1, 1)], True), "3 points"),
    ],
)
def test_a_bad_edit_names_its_fault_and_changes_nothing(project, edit, message):
    with pytest.raises(EditError, match=message):
        edit(project)
    assert project.history == []
    assert np.array_equal(all_labels(project), true_labels())
