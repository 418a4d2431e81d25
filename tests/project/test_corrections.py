"""Corrections over many frames, on two elements that meet, and three that keep to themselves."""

import cv2
import numpy as np
import pytest

from swarmcore import Project, Settings
from swarmcore.core.errors import EditError
from tests.project.helpers import all_labels, rerun_on, write_stack

FRAMES, SHAPE = 36, (110, 200)
TIME = np.arange(FRAMES)
GREYS = np.array([40, 230, 140, 190, 110, 160])
CROSSING = [(30 + 4 * TIME, 30 + 0 * TIME), (170 - 4 * TIME, 34 + 0 * TIME)]
BOUNCING = [(94 - 3.5 * np.abs(TIME - 17), 30 + 0 * TIME), (106 + 3.5 * np.abs(TIME - 17), 33 + 0 * TIME)]
PARTING = [
    (30 + 3 * TIME, 30 - 1.5 * np.clip(TIME - 8, 0, 12)),
    (30 + 3 * TIME, 42 + 1.5 * np.clip(TIME - 8, 0, 12)),
]


def scene(paths):
    labels = np.zeros((FRAMES, *SHAPE), np.uint8)
    others = [(20 + 55 * lane + TIME, 92 + 0 * TIME) for lane in range(3)]
    for element, (x, y) in enumerate([*paths, *others], 1):
        for frame in TIME:
            cv2.ellipse(labels[frame], (int(x[frame]), int(y[frame])), (12, 6), 0, 0, 360, element, -1)
    return labels


def joined(truth):
    """As a tracker finds them: one outline while they touch. Also gives those frames."""
    found, near = truth.copy(), np.ones((3, 3), np.uint8)
    frames = [n for n in TIME if (truth[n][cv2.dilate((truth[n] == 1).view(np.uint8), near) > 0] == 2).any()]
    found[frames] = np.where(truth[frames] == 2, 1, truth[frames])
    return found, range(frames[0], frames[-1] + 1)


def centre(labels, element):
    return np.argwhere(labels == element).mean(axis=0)[::-1]


@pytest.fixture
def make(tmp_path):
    """Call it with the truth and with what was found, to get the project."""
    opened = []

    def make(truth, found):
        images = (GREYS[truth] + np.random.default_rng(0).normal(0, 3, truth.shape)).astype(np.uint8)
        clip, masks = write_stack(tmp_path / "clip.tif", images), write_stack(tmp_path / "masks.tif", found)
        settings = Settings(mask_ids="keep", clusters=1, window=0)
        opened.append(Project.create(tmp_path / "clip.swarm", clip, settings, masks=masks))
        opened[0].analyse()
        return opened[0]

    yield make
    opened[0].close()


def test_a_mistaken_merge_that_is_carried_stops_soon_after_the_two_part(make):
    truth = scene(PARTING)
    project, touching = make(truth, truth), joined(truth)[1]
    project.merge(0, 1, 2)
    plan = project.plan.carry(0, [1])
    assert len(project.history) == 1 and "part" in plan.note and not plan.relabelled
    assert touching.stop <= plan.frames.stop <= touching.stop + 3
    assert project.carry_forward(0, [1]) == plan.frames
    assert np.array_equal(all_labels(project) > 0, truth > 0)
    assert np.array_equal(all_labels(project)[plan.frames.stop :], truth[plan.frames.stop :])


def test_a_painted_mask_follows_the_picture_and_never_stays_on_empty_ground(make):
    truth = scene(PARTING)
    truth[15:][truth[15:] == 4] = 0
    project = make(truth, np.where(truth == 4, 0, truth))
    project.paint(9, 4, truth[9] == 4)
    assert project.carry_forward(9, [4]) == range(10, 15)
    project.plan.carry(9, [4], backwards=True).apply()
    assert (all_labels(project) != truth).sum() < 0.05 * (truth == 4).sum()
    patch = project.add_element(20, np.roll(truth[20] == 3, -25, axis=0))
    assert not project.carry_forward(20, [patch])


@pytest.mark.parametrize("paths", [CROSSING, BOUNCING], ids=["crossing", "bouncing"])
def test_a_contact_is_solved_from_both_ends_and_says_whose_identity_changes(make, paths):
    truth = scene(paths)
    found, contact = joined(truth)
    found[contact.stop :] = np.array([0, 9, 1, 3, 4, 5])[truth[contact.stop :]]  # the wrong one goes on as 1
    project, first = make(truth, found), contact.start
    project.split_by_seeds(first, 1, [centre(truth[first], 1), centre(truth[first], 2)])
    plan = project.plan.carry(first, [1])
    assert plan.frames == contact[1:] and {element for element, _ in plan.relabelled} >= {1, 9}
    plan.apply()
    labels = all_labels(project)
    assert np.array_equal(labels[contact.stop :], truth[contact.stop :])
    for frame in contact:
        for element in (1, 2):
            assert np.linalg.norm(centre(labels[frame], element) - centre(truth[frame], element)) < 6


def test_a_split_covers_the_whole_overlap_as_one_step(make):
    truth = scene(CROSSING)
    found, contact = joined(truth)
    found[contact.stop :][found[contact.stop :] == 2] = 9
    project, frame = make(truth, found), contact[-2]
    x = (centre(truth[frame], 1)[0] + centre(truth[frame], 2)[0]) / 2
    assert project.plan.split(frame, 1, [(x, 0), (x, 60)], frames=contact[-3:]).frames == contact[-3:]
    project.plan.split(frame, 1, [(x, 0), (x, 60)]).apply()
    outside = ~np.isin(TIME, contact)
    assert np.array_equal(all_labels(project)[outside], truth[outside])
    assert all({1, 2} <= set(project.masks(n).ids) for n in contact)
    project.undo()
    assert np.array_equal(all_labels(project), found)


def test_filling_a_gap_shares_the_outline_that_held_it_and_takes_nothing_else(make):
    truth = scene(CROSSING)
    found, contact = joined(truth)
    project = make(truth, found)
    project.fill_gap(2, contact.start)
    labels = all_labels(project)
    assert np.array_equal(labels > 0, truth > 0)
    assert (labels == truth)[contact][truth[contact] == 2].mean() > 0.6
    assert (labels == truth)[contact][truth[contact] == 1].mean() > 0.8


def test_filling_a_gap_pastes_nothing_into_an_element_that_hides_it(make):
    truth = scene(CROSSING)
    hidden = np.where(truth == 2, 1, truth)
    found = truth.copy()
    for frame in range(15, 21):  # 1 keeps just its own outline
        found[frame][hidden[frame] == 1] = 0
        cv2.ellipse(found[frame], (int(CROSSING[0][0][frame]), 30), (12, 6), 0, 0, 360, 1, -1)
    project = make(truth, found)
    project.fill_gap(2, 17)
    assert np.array_equal(all_labels(project) == 1, found == 1) and 2 in project.labels(15)


def test_merge_and_delete_take_a_whole_overlap_or_a_range(make):
    truth = scene(PARTING)
    found = truth.copy()
    for frame in range(5, 25):  # the front of 3 is a piece of its own, which then takes over
        found[frame, :, 24 + frame :][truth[frame, :, 24 + frame :] == 3] = 8
    found[25:][found[25:] == 3] = 8
    project = make(truth, found)
    assert project.plan.merge(10, [3, 8], range(7, 12)).frames == range(7, 12)
    assert project.plan.delete(10, [8]).reach == [(8, range(5, 25))]
    assert project.plan.merge(2, [1, 2]).frames.stop < 14
    project.plan.merge(10, [3, 8]).apply()
    assert np.array_equal(all_labels(project), truth) and len(project.history) == 1

    for refused in (lambda: project.plan.delete(3, [4, 77], 3), lambda: project.plan.delete(3, [4])):
        with pytest.raises(EditError, match=r"no element 77|touches no other"):
            refused()
    plan, late = project.plan.delete(3, [4, 5], range(3, 6)), project.plan.merge(2, [1, 2])
    plan.apply()
    assert all(set(project.masks(n).ids) == {1, 2, 3} for n in (3, 4, 5)) and len(project.history) == 2
    with pytest.raises(EditError, match="in the meantime"):
        late.apply()


def test_a_line_redraws_the_border_of_a_wrongly_divided_pair(make):
    truth = scene(PARTING)
    found, pair = truth.copy(), np.isin(truth, (1, 2))
    found[:5][pair[:5]] = np.where(np.indices(truth.shape)[1] < 32, 1, 2)[:5][pair[:5]]
    project = make(truth, found)
    project.redraw_border(0, 2, 1, [(5, 36), (60, 36)])
    assert project.carry_forward(0, [1]) == range(1, 5)
    assert ((all_labels(project) != truth).sum(axis=(1, 2)) < 20).all()


def test_all_like_one_false_track_go_in_one_step_and_stay_gone(make):
    truth = scene(PARTING)
    found = truth.copy()
    for speck in range(4):
        found[3 * speck : 20 + speck, 72:76, 20 + 40 * speck : 24 + 40 * speck + speck % 2] = 10 + speck
    project = make(truth, found)
    shown = project.plan.lookalikes([11])
    alike = [each.glimpse.element for each in shown if each.alike]
    assert alike[0] == 11 and sorted(alike) == [10, 11, 12, 13] and len(shown) == 9
    project.plan.delete_tracks(alike).apply()
    assert np.array_equal(all_labels(project), truth) and len(project.history) == 1
    rerun_on(project, np.where(found == 12, 0, found))
    assert np.array_equal(all_labels(project), truth) and not project.lapsed_edits


def test_review_offers_the_swap_that_looks_reveal_and_only_once(make):
    truth = scene(BOUNCING)
    found = truth.copy()
    found[18:] = np.array([0, 2, 1, 3, 4, 5])[truth[18:]]
    project = make(truth, found)
    question = project.review_queue()[0]
    assert (question.fix.kind, set(question.elements)) == ("swap", {1, 2})
    project.accept(question)
    assert np.array_equal(all_labels(project)[22:], truth[22:])
    assert not [each for each in project.review_queue() if abs(each.frame - question.frame) < 4]
    with pytest.raises(EditError, match="edited since"):
        project.accept(question)


def test_review_notices_a_division_that_was_missed(make):
    truth = scene(PARTING)
    found = truth.copy()
    for frame in range(12, FRAMES):  # 3 and 4 each fall in two, but keep one half under the old id
        for element, lane in ((3, 20), (4, 75)):
            found[frame, :, lane + frame :][truth[frame, :, lane + frame :] == element] = element + 10
    project = make(truth, found)
    assert "division" not in [question.kind for question in project.review_queue()]
    project.mark_division(12, [3, 13])
    question = project.review_queue()[0]
    assert (question.fix.kind, question.elements, question.frame) == ("divide", (4, 14), 12)
    project.accept(question)
    assert sorted(project.results().parents.values()) == [3, 3, 4, 4]
    assert not [each for each in project.review_queue() if each.fix and each.fix.kind in ("join", "back")]


def test_no_edit_or_offer_crosses_a_wall(make):
    truth = scene(PARTING)
    found = truth.copy()
    found[18:][truth[18:] == 3] = 9
    project = make(truth, found)
    assert project.review_queue()[0].fix.kind == "join"
    for name, (left, right) in {"A": (0, 37.4), "B": (37.6, 199)}.items():
        project.add_arena(name, [(left, 80), (right, 80), (right, 109), (left, 109)])
    assert "join" not in [question.fix.kind for question in project.review_queue() if question.fix]
    for edit in (lambda: project.join(3, 9), lambda: project.swap(3, 4, 5)):
        with pytest.raises(EditError, match="different arenas, A and B"):
            edit()
