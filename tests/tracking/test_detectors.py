"""Detectors that give single elements with scores, and make mistakes."""

import numpy as np
import pytest

from tests.tracking.helpers import (
    Instances,
    Mover,
    all_ids,
    assert_one_id_each,
    draw,
    draw_labels,
    during,
    follow_all,
    ids_along,
    line,
)

WALKERS = [Mover(line((20, 20), (180, 20)), 120), Mover(line((180, 100), (20, 100)), 200)]
MIDDLE = line((40, 60), (160, 60))


def detect(third, scores=0.9, droppable=True):
    movers, table = [*WALKERS, third], np.full((40, 4), 0.9)
    table[:, 3] = scores
    return follow_all(draw(movers), Instances(draw_labels(movers), table, droppable))[0]


def test_weak_detections_continue_a_track():
    assert_one_id_each(detect(Mover(MIDDLE), np.where(np.arange(40) % 20 < 10, 0.9, 0.3)), [Mover(MIDDLE)])


def test_a_track_of_only_weak_detections_is_dropped():
    assert all_ids(detect(Mover(MIDDLE), 0.45)) == [1, 2]


@pytest.mark.parametrize(("droppable", "ids"), [(True, [1, 2]), (False, [1, 2, 3])])
def test_a_brief_detection_is_dropped_unless_masks_must_be_kept(droppable, ids):
    assert all_ids(detect(Mover(during(MIDDLE, 20, 22)), droppable=droppable)) == ids


@pytest.mark.parametrize("droppable", [True, False])
def test_a_short_miss_is_filled_where_the_element_was(droppable):
    seen = MIDDLE.copy()
    seen[15:22] = np.nan
    layout = detect(Mover(seen), droppable=droppable)
    assert_one_id_each(layout, [Mover(seen)])
    assert [len(masks) for masks in layout[15:22]] == [2 + droppable] * 7
    for frame in range(15, 22) if droppable else ():
        found = layout[frame].only(ids_along(layout, Mover(seen))).geometry[0]
        assert np.hypot(found["x"] - MIDDLE[frame, 0], found["y"] - 60) < 1.1


def test_two_that_cross_while_one_is_missed_keep_their_ids():
    movers = [Mover(line((40, 58), (160, 58))), Mover(line((160, 62), (40, 62))), *WALKERS]
    labels = draw_labels(movers)
    labels[16:24][labels[16:24] == 1] = 0
    layout, _ = follow_all(draw(movers), Instances(labels))
    assert_one_id_each(layout, movers, [*range(16), *range(24, 40)])


def test_a_track_that_strays_onto_a_part_of_another_is_put_right():
    movers = [Mover(line((40, 60), (160, 60)), 90), Mover(line((160, 62), (40, 62)), 230), *WALKERS]
    images, labels = draw(movers), draw_labels(movers)
    labels[17:23][np.isin(labels[17:23], (1, 2))] = 0
    # While they overlap, the detector sees only two scraps, each of which drifts back the way it came.
    for step, frame in enumerate(range(17, 23)):
        labels[frame, 57:64, 90 - step : 97 - step], labels[frame, 57:64, 103 + step : 110 + step] = 1, 2
    assert_one_id_each(follow_all(images, Instances(labels))[0], movers, [*range(14), *range(27, 40)])


def test_one_detection_that_holds_two_who_circle_each_other_is_shared():
    frames = np.arange(40)
    angle, radius = np.pi * np.clip(frames - 10, 0, 20) / 20, 5.5 + np.clip(np.abs(frames - 20) - 10, 0, None)
    arm = radius[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])
    movers = [Mover(np.add((100, 60), arm), 90), Mover(np.subtract((100, 60), arm), 230), *WALKERS]
    labels = draw_labels(movers)
    labels[11:30][labels[11:30] == 2] = 1
    layout, _ = follow_all(draw(movers), Instances(labels))
    assert [len(masks) for masks in layout] == [4] * 40
    assert_one_id_each(layout, movers)
