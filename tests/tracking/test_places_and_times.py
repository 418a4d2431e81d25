"""Dropped frames, doorways, closed arenas, walls, and centres by brightness."""

import numpy as np
import pytest

from swarmcore.core.masks import FrameMasks
from swarmcore.media.footage import ArrayFootage
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings
from swarmcore.tracking.centroids import brightness_centres
from swarmcore.tracking.tracker import keep_ids
from tests.tracking.helpers import (
    SHAPE,
    Mover,
    all_ids,
    assert_one_id_each,
    draw,
    draw_labels,
    during,
    follow_all,
    ids_along,
    line,
    nest,
)

HALVES = np.where(np.arange(SHAPE[1]) < 100, 1, 2) * (np.arange(SHAPE[0]) < 100)[:, None]


@pytest.mark.parametrize("timed", [True, False])
def test_true_times_carry_a_column_across_a_stall(timed):
    kept = np.r_[:12, 19:31]
    movers = [Mover(line((x, 60), (x + 120, 60), frames=31)[kept]) for x in (12, 44, 76)]
    layout, _ = follow_all(draw(movers), times=kept / 25 if timed else None)
    assert all(len(ids_along(layout, mover)) == 1 for mover in movers) == timed


def test_an_ant_that_comes_out_of_the_nest_is_not_the_one_that_went_in():
    images, ants = nest(0)
    layout, _ = follow_all(images)
    away = [np.flatnonzero(np.hypot(*(ant.path - (130, 100)).T) > 35) for ant in ants]
    ids = [
        np.bincount([min(ids_along(layout, ant, [f])) for f in at]).argmax()
        for ant, at in zip(ants, away, strict=True)
    ]
    assert len(set(ids)) == len(all_ids(layout)) == len(ants)


def tank(*others):
    """Three circle in a tank; one is lost for a while, and is found far from where it was heading."""
    turn = np.arange(120) / 15
    paths = [np.column_stack([x + 20 * np.cos(turn), 50 + 20 * np.sin(turn)]) for x in (35, 100, 165)]
    paths[1][50:58], paths[1][58:] = np.nan, line((40, 100), (160, 100), frames=62)
    movers = [Mover(path) for path in paths]
    return movers, follow_all(draw([*movers, *others]))[0]


def test_where_the_count_holds_identities_last():
    movers, layout = tank()
    assert_one_id_each(layout, movers)


def test_a_visitor_that_stays_is_not_dropped_for_the_count():
    visitor = Mover(during(line((60, 12), (140, 12), frames=120), 80))
    assert ids_along(tank(visitor)[1], visitor).isdisjoint({0, 1, 2, 3})


def test_a_steady_stream_is_no_closed_arena():
    starts = range(-330, 200, 70)
    movers = [Mover(line((x, 60), (x + 396, 60), frames=100)) for x in starts]
    assert len(all_ids(follow_all(draw(movers))[0])) == len(movers)


def test_no_identity_or_blob_crosses_a_wall_and_none_lives_outside():
    crosser, outsider = Mover(line((60, 25), (140, 25))), Mover(line((30, 112), (170, 112)))
    neighbours = [Mover(line((x, 50), (x, 85))) for x in (91, 108)]
    layout, _ = follow_all(draw([crosser, outsider, *neighbours]), arenas=HALVES)
    assert_one_id_each(layout, neighbours)
    assert ids_along(layout, outsider) == {0}
    sides = {
        (element, x < 99.5)
        for masks in layout
        for element, x in zip(masks.ids, masks.geometry["x"], strict=True)
    }
    assert len(sides) == len(all_ids(layout)) == 4


def test_the_count_holds_in_each_arena():
    early, late = during(line((20, 20), (60, 20)), 0, 10), during(line((80, 80), (40, 80)), 30)
    movers = [Mover(np.fmax(early, late)), Mover(np.fmax(early, late) + np.array([100, 0]))]
    layout, _ = follow_all(draw(movers), arenas=HALVES, count=1)
    assert_one_id_each(layout, movers)


def test_a_kept_id_changes_at_a_wall():
    movers = [Mover(line((60, 25), (140, 25))), Mover(line((30, 112), (170, 112)))]
    given = [FrameMasks.from_labels(labels) for labels in draw_labels(movers)]
    tracked = keep_ids(ArrayFootage(draw(movers)), Settings(), given.__getitem__, {}, Control(), HALVES)
    assert [tracked.masks(frame).ids.tolist() for frame in (0, 39)] == [[1], [3]]


@pytest.mark.parametrize("sign", [1, -1])
def test_brightness_finds_centres_to_a_twentieth_of_a_pixel(sign):
    rng, (y, x) = np.random.default_rng(0), np.indices((60, 60))
    true = np.mgrid[6:60:12, 6:60:12].reshape(2, -1).T + rng.uniform(-0.5, 0.5, (25, 2))
    spots = np.exp(-((x - true[:, :1, None]) ** 2 + (y - true[:, 1:, None]) ** 2) / 1.6)
    masks = FrameMasks.from_labels((spots.argmax(axis=0) + 1) * (spots.max(axis=0) > 0.3))
    found = brightness_centres(masks, 120 + sign * 100 * spots.sum(axis=0) + rng.normal(0, 1, x.shape))
    plain = np.column_stack([masks.geometry["x"], masks.geometry["y"]])
    assert np.sqrt(((found - true) ** 2).mean()) < 0.05 < np.sqrt(((plain - true) ** 2).mean())


def test_without_contrast_the_centroid_stands():
    masks = FrameMasks.from_labels(np.pad(np.ones((3, 3), int), 5))
    assert masks.with_centres(brightness_centres(masks, np.full((13, 13), 7))).geometry["x"] == 6
