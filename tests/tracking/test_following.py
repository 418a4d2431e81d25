import numpy as np
import pytest

from tests.tracking.helpers import (
    Mover,
    all_ids,
    assert_one_id_each,
    draw,
    during,
    follow_all,
    ids_along,
    lay_out,
    line,
)

BYSTANDERS = [Mover(line((20, 12), (170, 12)), 120), Mover(line((180, 108), (30, 108)), 200)]
APART = [*range(8), *range(32, 40)]


def follow(movers, images=None, **settings):
    return lay_out(draw([*movers, *BYSTANDERS]) if images is None else images, **settings)


def test_elements_appear_rest_and_disappear():
    movers = [
        Mover(during(line((30, 40), (90, 40)), 0, 20)),
        Mover(during(line((170, 80), (120, 80)), 15), 90),
        Mover(line((40, 80), (40, 80))),
    ]
    layout, _ = follow(movers)
    assert_one_id_each(layout, [*movers, *BYSTANDERS])
    assert all_ids(layout) == [1, 2, 3, 4, 5]
    assert ids_along(layout, movers[1]) == {5}


def test_like_elements_that_cross_come_out_on_the_far_side():
    movers = [Mover(line((40, 40), (160, 80))), Mover(line((40, 80), (160, 44)))]
    layout, doubts = follow(movers)
    assert_one_id_each(layout, movers, APART)
    assert [len(masks) for masks in layout].count(4) >= 38
    (doubt,) = doubts
    assert doubt.kind == "contact" and abs(doubt.frame - 20) <= 3
    assert set(doubt.elements) == ids_along(layout, movers[0], [0]) | ids_along(layout, movers[1], [0])


def test_unlike_elements_that_meet_and_turn_back_are_known_by_their_looks():
    movers = [
        Mover(line((50, 60), (100, 60), (50, 60)), 80),
        Mover(line((150, 60), (100, 60), (150, 60)), 240),
    ]
    assert_one_id_each(follow(movers)[0], movers, APART)


def test_a_pair_that_starts_in_contact_is_two_from_the_first_frame():
    movers = [Mover(line((30, 54), (90, 54), (150, 35))), Mover(line((30, 65), (90, 65), (150, 85)))]
    assert_one_id_each(follow(movers)[0], movers)


def test_a_pole_does_not_cut_an_element_in_two():
    mover = Mover(line((80, 60), (120, 60)))
    images = draw([mover, *BYSTANDERS])
    images[:, 40:80, 99:102] = 0
    layout, _ = follow([], images)
    assert all_ids(layout) == [1, 2, 3]
    assert all(
        np.array_equal(masks.to_labels() > 0, image > 0) for masks, image in zip(layout, images, strict=True)
    )


@pytest.mark.parametrize(("longest_gap", "ids"), [(50, 1), (3, 2)])
def test_an_identity_outlasts_an_occlusion(longest_gap, ids):
    mover = Mover(line((20, 60), (180, 60)))
    images = draw([mover, *BYSTANDERS])
    images[:, 40:80, 72:128] = 0
    layout, doubts = follow([], images, longest_gap=longest_gap)
    assert len(ids_along(layout, mover, APART)) == ids
    assert [doubt.kind for doubt in doubts] == ["gap"] * (2 - ids)


def test_movers_that_outrun_their_own_length_are_followed():
    angles = np.arange(40)[:, None] * 0.55 + np.arange(3) * 2.1
    movers = [Mover(np.column_stack([100 + 80 * np.cos(a), 60 + 45 * np.sin(a)])) for a in angles.T]
    assert_one_id_each(lay_out(draw(movers))[0], movers)


def test_learned_motion_follows_a_stream_whose_step_is_most_of_its_spacing():
    starts = [(x, y) for x in range(-300, 200, 44) for y in (30, 60, 90)]
    steps = np.cumsum(np.minimum(8 + 3 * np.arange(14), 30))
    movers = [Mover(np.column_stack([x + steps, np.full(14, y)])) for x, y in starts]
    inside = [np.flatnonzero(abs(mover.path[:, 0] - 100) < 85) for mover in movers]

    def broken(**settings):
        layout, _ = lay_out(draw(movers), **settings)
        return sum(len(ids_along(layout, *pair)) > 1 for pair in zip(movers, inside, strict=True))

    assert broken() == 0 < broken(dynamics_feedback=False)


@pytest.mark.parametrize("graph_cut", [True, False])
def test_the_cut_keeps_identities_through_jolts(graph_cut):
    rng = np.random.default_rng(0)
    places = np.mgrid[50:380:42, 50:260:42].reshape(2, -1).T + rng.uniform(-11, 11, (40, 2))
    jolts = rng.uniform(-18, 18, (12, 2))
    movers = [Mover(place + jolts) for place in places]
    layout, _ = lay_out(draw(movers, (300, 430)), graph_cut=graph_cut)
    assert all(len(ids_along(layout, mover)) == 1 for mover in movers) == graph_cut


def test_an_element_enters_when_more_than_a_sliver_is_in_view():
    mover = Mover(line((-8, 60), (31, 60)))
    areas = (draw([mover]) > 0).sum(axis=(1, 2))
    reported = np.array([len(masks) == 3 for masks in follow([mover])[0]])
    assert reported[areas > areas[-1] / 4].all() and not reported[areas < areas[-1] / 8].any()


def test_specks_and_flashes_are_not_elements():
    images = draw(BYSTANDERS)
    images[:, 60:62, 60:62] = images[20, 50:62, 120:134] = 255
    assert all_ids(follow([], images)[0]) == [1, 2]


def test_the_halves_of_a_division_are_new_elements():
    mother = Mover(during(line((100, 60), (100, 60)), 0, 20))
    halves = [Mover(during(line((100, 60), (100 + side, 60)), 20), axes=(5, 5)) for side in (-18, 18)]
    layout, tracked = follow_all(draw([mother, *halves, *BYSTANDERS]))
    assert_one_id_each(layout, [mother, *halves])
    assert tracked.parents == {4: min(ids_along(layout, mother)), 5: min(ids_along(layout, mother))}


def test_a_known_count_parts_a_pair_that_never_separates():
    movers = [Mover(line((30, 57), (150, 57))), Mover(line((33, 60), (153, 60)))]
    assert {len(masks) for masks in follow(movers)[0]} == {3}
    layout, _ = follow(movers, count=4)
    assert {len(masks) for masks in layout} == {4} and all_ids(layout) == [1, 2, 3, 4]


@pytest.mark.parametrize("count", [3, 5000])
def test_a_count_that_is_too_high_cuts_no_lone_element(count):
    assert all_ids(follow([], count=count)[0]) == [1, 2]


def test_a_known_count_drops_the_extra_and_bridges_any_gap():
    early, late = (
        Mover(during(line((30, 40), (60, 40)), 0, 12)),
        Mover(during(line((170, 80), (140, 80)), 28)),
    )
    reflection = Mover(during(line((100, 60), (100, 60)), 0, 10), axes=(6, 4))
    layout, _ = follow([early, late, reflection], count=3)
    assert all_ids(layout) == [1, 2, 3]
    assert ids_along(layout, early) == ids_along(layout, late) and ids_along(layout, reflection) == {0}


@pytest.mark.parametrize("frames", [1, 2])
def test_the_shortest_footage(frames):
    assert [len(masks) for masks in lay_out(draw(BYSTANDERS)[:frames])[0]] == [2] * frames


def test_blank_footage_and_blank_frames():
    images = draw(BYSTANDERS)
    assert all_ids(lay_out(np.zeros_like(images))[0]) == []
    images[:10] = images[20:22] = images[-3:] = 0
    assert all_ids(lay_out(images)[0]) == [1, 2]


def test_only_the_chosen_frames_are_laid_out():
    whole, part = follow([])[0], follow([], first_frame=10, last_frame=24)[0]
    assert all(np.array_equal(a.runs, b.runs) for a, b in zip(whole[10:25], part, strict=True))


def test_one_that_flies_out_is_not_the_one_that_flies_in():
    out, back = (line((x, y), (x + step * 97, y), frames=98) for x, y, step in ((5, 50, 6), (407, 54, -6)))
    layout, _ = lay_out(draw([Mover(during(out, 0, 33)), Mover(during(back, 35, 68))]))
    assert all_ids(layout) == [1, 2]
