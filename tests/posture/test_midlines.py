"""Midlines and heads, on drawn animals."""

import cv2
import numpy as np
import pytest

from swarmcore.core.masks import FrameMasks
from swarmcore.posture import Spine, hidden_dashes, keypoints_of, retraced, trace_midlines
from swarmcore.posture.clip import BY_SHAPE_ALONE
from swarmcore.project.store.codec import pack, unpack
from swarmcore.runtime.control import Control
from tests.posture.bodies import ALONG, FISH, WORM, draw, errors, posed, spine, wave

MIDDLE = 200 + 80j


@pytest.mark.parametrize("turns", [0, wave(0.3), 3 * ALONG, np.pi * np.clip(3 * ALONG - 1, 0, 1)])
def test_a_midline_runs_from_tip_to_tip_however_the_body_bends(turns):
    lines = [spine(60 + 100 * k + 80j, 1.7 * k, turns, 80) for k in range(4)]
    masks = draw(lines, WORM)
    found = trace_midlines(masks)
    either = [errors([masks.with_midlines(found[:, ::way])], [lines]) for way in (1, -1)]
    assert np.min(either, axis=0).max() < 0.025


def test_any_scraps_give_a_line_on_them_or_none():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        labels = rng.integers(1, 4, size := rng.integers(1, 25, 2)) * (rng.random(size) < rng.random())
        found = trace_midlines(FrameMasks.from_labels(labels))
        assert not (np.abs(found - size[::-1] / 2) > size.max() + 2).any()


def test_heads_hold_while_fish_rest_back_up_or_never_move():
    travel = np.cumsum(np.repeat([3, 0, -2, 3], [25, 10, 15, 15]))
    lines = [[spine(50 + x + 30j, 0), spine(370 - x + 75j, np.pi), spine(80 + 125j, 2.8)] for x in travel]
    frames = posed([draw(own) for own in lines])
    assert errors(frames, lines).max() < 0.04 and all(masks.headed.all() for masks in frames)


def test_the_end_that_leads_is_the_head_even_if_it_is_the_thinner():
    lines = [[spine(50 + 3 * t + 40j, 0), spine(300 + 110j, 3)] for t in range(40)]
    assert errors(posed([draw(own, FISH[::-1]) for own in lines]), lines).max() < 0.04


def test_a_worm_that_stays_in_place_is_told_by_its_waves():
    lines = [[spine(100 + 80j, 0.5, wave(t / 20)), spine(300 + 80j, 3.5, wave(t / 20))] for t in range(80)]
    frames = posed([draw(own, WORM) for own in lines])
    assert errors(frames, lines).max() < 0.04 and frames[0].headed.all()


def test_with_no_motion_the_wider_end_is_taken_and_that_is_said():
    lines, said = [[spine(100 + 80j, 0.5), spine(300 + 80j, 4)]] * 12, []
    frames = posed([draw(own) for own in lines], control=Control(on_warning=said.append))
    assert errors(frames, lines).max() < 0.04 and said == [BY_SHAPE_ALONE]


def test_rods_that_diffuse_have_midlines_and_no_heads():
    walk = np.random.default_rng(0).normal(0, 1.2, (100, 4, 2)).cumsum(axis=0) @ [1, 1j]
    rods = [[spine(60 + 100 * k + 80j + own[k], k, length=40) for k in range(4)] for own in walk]
    frames = posed([draw(own, 4 + 0 * ALONG) for own in rods])
    assert all(np.isfinite(masks.midlines).all() and not masks.headed.any() for masks in frames)


def test_round_things_and_those_that_go_sideways_have_none():
    discs = [draw([spine(50 + 4 * t + 80j, 0, length=5)], 9 + 0 * ALONG) for t in range(50)]
    walkers = [draw([spine(50 + 4 * t + 80j, np.pi / 2, length=40)], 6 + 0 * ALONG) for t in range(50)]
    assert all(masks.midlines is None for masks in posed(discs) + posed(walkers))


def test_wings_have_no_midline_but_a_fish_that_drifts_sideways_has():
    drift = [spine(40 + 6 * t + 80j, 1.2, length=50) for t in range(55)]
    assert posed([draw([line], WORM) for line in drift])[9].midlines is None
    assert posed([draw([line], 5 - 4.3 * ALONG) for line in drift])[9].headed.all()


def test_a_worm_is_followed_through_a_loop_whose_eye_was_filled():
    curls = 6.9 * np.sin(np.linspace(0.3, np.pi - 0.3, 40))
    lines = [[spine(MIDDLE, 0, curl * (ALONG - 0.5), 80)] for curl in curls]
    images, frames = [], []
    for own in lines:
        body = draw(own, WORM).to_labels().astype(np.uint8)
        images.append(cv2.GaussianBlur(200 - 150 * body, (3, 3), 0))
        cv2.drawContours(body, cv2.findContours(body, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0], -1, 1, -1)
        frames.append(FrameMasks.from_labels(body))
    assert np.isnan(trace_midlines(frames[20])).all()  # by itself it is a disc
    found = posed(frames, images)
    assert min(errors(found, np.array(lines)[..., ::way]).max() for way in (1, -1)) < 0.06


def test_drawn_masks_are_turned_like_their_past_or_their_fellows():
    lines = [spine(70 + 140 * k + 80j, 0.3 + 2.5 * k) for k in range(3)]
    old = posed([draw(lines)] * 3)[0]
    moved = [line + 2 for line in lines]
    assert errors([retraced(draw(moved), old, [])], [moved]).max() < 0.04
    backwards = old.with_midlines(old.midlines[:, ::-1])
    assert errors([retraced(draw(moved), FrameMasks.empty(old.shape), [backwards])], [moved]).min() > 0.3
    newcomer = retraced(draw(moved).only([2]), old.without([2]), [])
    assert errors([newcomer], [moved[1:2]]) < 0.04 and newcomer.headed.all()


def test_keypoints_are_kept_and_the_spine_runs_through_those_on_it():
    parts = ["tailBase", "earL", "spine", "Nose", "right_paw", "tail_tip", "marker"]
    pose = np.array([(10, 50), (42, 46), (30, 50), (50, 50), (30, 58), (-20, 60), (25, 40)], float)
    poses = np.array([pose, pose + 30, pose + 60])
    poses[1, 2] = poses[2, 3] = np.nan
    learned = Spine.of(parts, poses)
    assert [parts[place] for place in learned.order] == ["Nose", "spine", "tailBase"]
    masks = unpack(pack(learned.posed(draw([spine(60 + 100 * k + 80j, 0) for k in range(3)]), poses)))
    masks = masks.only([1]).plus(masks.without([1]))
    assert keypoints_of(masks)[0] == ("Nose", *parts[:3], *parts[4:])
    np.testing.assert_array_equal(keypoints_of(masks)[1], poses[:, [3, 0, 1, 2, 4, 5, 6]])
    np.testing.assert_allclose(masks.midlines[1], np.linspace((80, 80), (40, 80), 17), atol=0.02)
    assert masks.headed.tolist() == [True, True, False]
    assert not Spine.of(["a", "b"], poses[:, :2]).named_ends
    fish = Spine.of(["head", "tail1", "tail2", "tail3"], np.array([[(9, 0), (6, 0), (3, 0), (0, 0)]], float))
    assert fish.order == (0, 1, 2, 3)


def test_only_the_hidden_part_of_an_outline_is_dashed():
    labels = np.zeros((30, 40), np.int32)
    labels[10:16, 2:38], labels[:, 14:26] = 1, 2
    masks = FrameMasks.from_labels(labels).with_hidden(np.array([(0, row, 14, 12) for row in range(10, 16)]))
    slots, dashes = hidden_dashes(masks, 1.5)
    assert not slots.any() and len(dashes) == 8
    assert (np.abs(dashes[..., 0] - 19.5) < 7).all()
    np.testing.assert_allclose(np.abs(dashes[..., 1] - 12.5), 3, atol=0.2)
