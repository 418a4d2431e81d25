"""Who is who, on tracks whose mistakes are known."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from swarmcore.core.records import Doubt, Tracks
from swarmcore.tracking.identity.crossings import Crossings, Scene
from swarmcore.tracking.identity.matching import match_individuals
from swarmcore.tracking.identity.naming import chains, propagate
from swarmcore.tracking.identity.recognition import recognise
from swarmcore.tracking.tuning import RecognitionTuning
from swarmcore.world.floor import Floor
from tests.tracking.tank import SHAPE, Tank


@pytest.mark.parametrize("seed", range(3))
def test_beliefs_are_those_of_trying_every_account_where_the_crossings_form_no_loop(seed):
    random, pair = np.random.default_rng(seed), np.array([[0, 1], [1, 2], [2, 3], [0, 4]])
    entering = Crossings(5, np.arange(4), pair, np.zeros(4), pair, {}).entering
    cost, evidence = random.normal(1, 1, 4), random.uniform(0.05, 1, (13, 3))
    weights, accounts = [], np.array(list(itertools.product((False, True), repeat=4)))
    for account in accounts:
        individual = chains(5, entering, account)
        looks = [evidence[individual == n].prod(axis=0).sum() for n in range(5)]
        weights.append(np.prod(looks) * np.exp(-cost[account].sum()))
    chance = propagate(entering, cost, evidence)[0]
    assert chance == pytest.approx(np.average(accounts, axis=0, weights=weights), abs=1e-3)


def test_marked_animals_are_followed_across_cuts_and_are_sure():
    tank, ids = Tank.of(1, 4, 280).cut(40, 40)
    scene, _, certainty = tank.recognised(ids)
    assert tank.right(scene.tracks).mean() > 0.99
    assert certainty.recognised and certainty.trusted and certainty.exchanges < 0.5


def test_identical_animals_get_no_false_certainty_and_keep_the_ids_that_they_had():
    tank, ids = Tank.of(1, 4, 280, identical=True).cut(40, 40)
    scene, _, certainty = tank.recognised(ids)
    tracks = scene.tracks
    assert not certainty.recognised and certainty.sure_share == 0 and "cannot be trusted" in certainty.summary
    assert np.mean(tracks.id == ids[tracks.frame, tank.animals_of(tracks)]) > 0.97
    assert {mixup.frame for mixup in certainty.mixups if mixup.kind == "cut"} == {40, 80, 120}


def test_looks_overrule_a_contact_that_the_tracker_misread():
    tank = Tank.of(1, 4, 200)
    apart = np.linalg.norm(tank.xy[:, 0, None] - tank.xy[:, 1:], axis=2)[30:-30]
    frame, other = np.add(np.unravel_index(apart.argmin(), apart.shape), (30, 1)).tolist()
    ids = np.tile(np.arange(1, 5), (200, 1))
    ids[frame + 1 :, [0, other]] = other + 1, 1
    scene, _, certainty = tank.recognised(ids, [Doubt("contact", frame, (1, other + 1), 0.02, "")])
    assert tank.right(scene.tracks).mean() > 0.99
    unsure = scene.tracks.frame[certainty.confidence < 0.9]
    assert frame in unsure and certainty.sure_share > 0.9  # only who is who within the contact stays open


@pytest.mark.parametrize("identical", [False, True])
def test_an_animal_that_comes_out_of_a_shelter_is_known_again_only_if_it_has_a_look_of_its_own(identical):
    tank, ids = Tank.of(1, 4, 300, identical).sheltered()
    tracks = tank.recognised(ids)[0].tracks
    visits = len(np.unique(ids[np.isfinite(tank.xy[..., 0])]))
    assert len(tracks.elements) == (visits if identical else 4) and visits > 9
    assert identical or tank.right(tracks).mean() > 0.99


def test_nothing_is_read_if_no_two_tracks_could_be_confused():
    geometry = np.zeros((50, 2), Tracks.from_frames([], []).geometry.dtype)
    for name, start in (("x", 20), ("left", 15), ("right", 25)):
        geometry[name] = start + np.arange(50)[:, None] + (0, 60)
    geometry["area"], geometry["bottom"] = 100, 10
    tracks = Tracks.from_frames([np.array([1, 2], np.int32)] * 50, list(geometry))
    scene = Scene.of(tracks, SHAPE, np.arange(50), Floor(), (), {})
    found = recognise(scene, [], lambda _: pytest.fail("read"), (0, 255), True, RecognitionTuning())
    assert found.ids is tracks.id and found.clues.looks is None


@pytest.mark.parametrize("identical", [False, True])
def test_the_same_animals_are_matched_under_other_light_unless_they_look_alike(identical):
    days = []
    for seed, light, order in ((1, 1.0, [1, 2, 3, 4]), (2, 0.7, [3, 1, 4, 2])):
        tank = replace(Tank.of(seed, 4, 100, identical), light=light)
        scene, clues, _ = tank.recognised(np.tile(order, (100, 1)))
        days.append((scene, clues.looks))
    found = match_individuals(days[1], days[0], RecognitionTuning())
    assert {here: there for here, (there, _) in found.items()} == (
        {} if identical else {3: 1, 1: 2, 4: 3, 2: 4}
    )
