from dataclasses import replace

import numpy as np
import pytest

from swarmcore.analysis.review.queue import review_queue
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Doubt
from swarmcore.correction.evidence import Looks
from swarmcore.correction.offers import ask
from swarmcore.correction.tuning import ReviewTuning
from swarmcore.runtime.control import Control
from tests.analysis.helpers import blobs, fitted, from_points

TIME = np.arange(100)[:, None]


def lanes(count=4):
    """Elements that walk to the right in their own lanes, with a little jitter."""
    jitter = np.random.default_rng(0).normal(0, 0.1, (100, 2 * count)).view(complex)
    return 200 + 2 * TIME + 100j * np.arange(1, count + 1) + jitter


def places(queue):
    return [(doubt.kind, doubt.frame, doubt.elements) for doubt in queue]


def test_clean_tracks_raise_no_doubt():
    assert review_queue(from_points(lanes())) == []
    assert review_queue(from_points(lanes() * np.nan)) == []


def test_a_swap_lists_both_elements_where_it_happens():
    points = lanes()
    points[60:, [1, 2]] = points[60:, [2, 1]]
    queue = review_queue(from_points(points))
    assert sorted(places(queue)) == [("jump", 60, (2,)), ("jump", 60, (3,))]
    assert "10.0 body lengths" in queue[0].reason


def test_a_jump_in_area_is_listed_but_a_steady_beat_is_not():
    sizes = np.full((100, 4), 20.0)
    sizes[:, 0] += 3 * np.sin(TIME[:, 0])
    sizes[40:, 2] = 30
    queue = review_queue(from_points(lanes(), sizes))
    assert places(queue) == [("area", 40, (3,))] and "from 400 to 900 pixels" in queue[0].reason


def test_a_broken_track_is_one_entry_that_names_both_halves():
    points = np.column_stack([lanes(), lanes()[:, 0]])
    points[50:, 0], points[:50, 4] = np.nan, np.nan
    assert places(review_queue(from_points(points))) == [("start", 50, (5, 1))]


def test_coming_and_going_at_the_edge_is_no_fault():
    points = -30 + 3 * TIME + 100j * np.arange(1, 4) - 40 * np.arange(3)
    points[(points.real < 5) | (points.real > 145)] = np.nan
    assert review_queue(from_points(points, shape=(500, 150))) == []


@pytest.mark.parametrize(("count", "words"), [(4, "should be 4"), (None, "is usually 4")])
def test_a_missing_element_is_a_wrong_count_and_a_gap(count, words):
    points = lanes()
    points[30:45, 1] = np.nan
    queue = review_queue(from_points(points, count=count))
    assert sorted(places(queue)) == [("count", 30, ()), ("gap", 45, (2,))]
    assert any(words in doubt.reason for doubt in queue)


def test_a_mask_that_the_model_cannot_explain_is_listed():
    masks = blobs([0.05] * 4, 0, 40)
    labels = masks[20].to_labels()
    labels[:, 100:200] = np.rot90(labels[:, 100:200])  # the same area, in nearly the same place
    masks[20] = FrameMasks.from_labels(labels)
    first = review_queue(fitted(masks))[0]
    assert (first.kind, first.elements) == ("residual", (2,)) and first.frame in (20, 21)


def test_the_layouts_doubts_are_ranked_and_merged_with_the_rest():
    sizes = np.full((100, 4), 20.0)
    sizes[40:, 2] = 30
    doubts = [
        Doubt("ambiguous", 10, (1,), 0.1, "Slight."),
        Doubt("division", 42, (3, 4), 0.9, "Grave."),
        Doubt("gap", 70, (99,), 1.0, "Of an element since deleted."),
    ]
    queue = review_queue(replace(from_points(lanes(), sizes), doubts=doubts))
    assert places(queue) == [("division", 42, (3, 4)), ("ambiguous", 10, (1,))]
    assert 0.9 < queue[0].score <= 1 and queue[0].reason.startswith("Grave. The area")


def test_names_say_which_tracks_are_one():
    def joins(points, names):
        questions = ask(replace(from_points(points), names=names), Looks(), Control(), ReviewTuning())
        return [q.elements for q in questions if q.fix and q.fix.kind == "join"]

    points = np.column_stack([lanes(), lanes()[:, 0]])
    points[30:, 0], points[:70, 4] = np.nan, np.nan
    assert joins(points, {}) == [(1, 5)] and not joins(points, {1: "Ann", 5: "Bo"})
    points[:, 4] += 600j
    assert not joins(points, {}) and joins(points, {1: "Ann", 5: "Ann"}) == [(1, 5)]


def test_a_loose_end_that_another_track_may_continue_is_less_likely_to_need_carrying():
    def fixes(points):
        questions = ask(from_points(points), Looks(), Control(), ReviewTuning())
        return {q.fix.kind: q.score for q in reversed(questions) if q.fix}

    points = np.column_stack([lanes(), lanes()[:, 0]])
    points[30:, 0], points[:70, 4] = np.nan, np.nan
    found = fixes(points)
    points[:, 4] += 600j
    unrelated = fixes(points)
    assert max(found, key=found.get) == "join" and "join" not in unrelated
    assert found["forward"] < 0.8 * unrelated["forward"]


def test_a_door_in_mid_picture_ranks_below_a_lone_loss():
    walked = TIME - 3 * np.arange(1, 25)
    points = np.where(walked >= 0, 500 + 500j + 15 * walked, np.nan)
    points[points.real > 995] = np.nan
    lost = np.where(TIME < 50, lanes(1), np.nan)
    assert places(review_queue(from_points(np.hstack([lost, points]))))[0] == ("end", 49, (1,))
