from dataclasses import replace

import numpy as np
import pytest

from swarmcore.analysis.contacts import find_contact
from swarmcore.analysis.interactions.encounters import encounters, nearest_neighbours
from swarmcore.analysis.interactions.gain import neighbour_gain
from swarmcore.analysis.interactions.horizons import Clock
from swarmcore.analysis.interactions.leaders import leadership
from swarmcore.analysis.interactions.maps import reaction_maps
from swarmcore.analysis.interactions.order import swarm_order
from swarmcore.analysis.interactions.scoreboard import NONE, Contest, scoreboard
from swarmcore.analysis.interactions.trial import OWN, Trial
from swarmcore.core.errors import Cancelled, SettingsError, SwarmError
from swarmcore.core.masks import FrameMasks
from swarmcore.dynamics.rules import NeighbourRule
from swarmcore.runtime.control import Control
from tests.analysis.helpers import RATE, from_points, of_masks, ragged_ellipses
from tests.dynamics.swarms import REPULSION, chain, clip_of, school


def fish(rule, **more):
    return from_points(school(rule, **{"count": 12, "frames": 300, "tank": 160, "pull": 2} | more), sizes=6)


@pytest.mark.parametrize(
    ("truth", "expected"),
    [
        (("nearest", 3), {"count": 3}),
        (("radius", 70), {"reach": 70}),
        (("view", 100, 180), {"reach": 100, "blind": 180}),
    ],
)
def test_the_true_rule_comes_first_at_its_size(truth, expected):
    board = scoreboard(fish(truth), Control(), 1)
    assert board.best.kind == truth[0]
    assert {key: getattr(board.best, key) for key in expected} == pytest.approx(expected, rel=0.15)
    assert not next(score for score in board.scores if score.name == NONE).ties
    assert board.verdict.startswith(board.scores[0].title)


def test_walls_and_a_current_do_not_pass_for_neighbours():
    blind = fish(None, current=4.0)
    board, gain = scoreboard(blind, Control(), 4), neighbour_gain(blind, Control(), "0.5s")
    assert board.best is None and "better than chance" in board.verdict
    assert gain.low <= 0 and gain.past.low <= 0
    with pytest.raises(SwarmError, match="better than chance"):
        board.rule("best")


def test_an_edit_moves_only_its_own_row():
    points = chain([0, 0, 1, 1], [0, 2, 0, 2], frames=300)
    trial = Trial(clip_of(points), Control(), 2)
    contest = Contest(trial, Control())
    before, after = (
        {score.name: score for score in contest.scoreboard(trial.own(clip_of(points, cuts))).scores}
        for cuts in (None, {(1, 2): 0, (3, 4): 0})
    )
    assert before[OWN].gain.low > 0.05 > after[OWN].gain.high and after[OWN].size == "Voronoi, edited"
    assert before["Nearest"].error == after["Nearest"].error
    assert "worse than" in trial.comparison(
        clip_of(points), NeighbourRule("radius", reach=5), NeighbourRule()
    )


def test_an_adopted_rule_gains_nothing_by_having_been_chosen():
    results = fish(("radius", 70))
    trial = Trial(results, Control(), 1)
    contest = Contest(trial, Control())
    learned = contest.scoreboard(trial.own(results)).rule("learned")
    adopted = NeighbourRule.of(results, results.settings.changed(learned.as_settings()))
    own = trial.own(results, adopted)
    scores = {score.name: score.gain.value for score in contest.scoreboard(own).scores}
    assert trial.score(own, own).gain.value > scores[OWN]
    assert scores[OWN] == pytest.approx(scores["Learned weights"], abs=1e-4)


def test_moving_together_is_told_from_reacting():
    together, following = (
        neighbour_gain(clip_of(chain([0, 0, 1, 1], delays, frames=300)), Control(), 4)
        for delays in (0, [0, 4, 0, 4])
    )
    assert together.low > 0.5 and together.past.high < 0.05 and abs(together.shifted.value) < 0.05
    assert following.past.low > 0.03 and "Their past alone gives" in following.verdict


def test_a_short_clip_says_how_much_more_it_needs():
    short = clip_of(chain([0, 1], frames=50))
    assert "It needs about" in neighbour_gain(short, Control()).verdict
    glimpse = neighbour_gain(clip_of(chain([0] * 6, frames=23)), Control())
    assert glimpse.low > 0 and "too short" in glimpse.verdict and "It needs about" in glimpse.verdict
    with pytest.raises(SwarmError, match=r"needs about [\d.]+ s more"):
        scoreboard(short, Control(), 8)


def test_the_scoreboard_can_be_cancelled():
    control = Control(lambda stage, *_: stage == "Scoring the rules" and control.cancel())
    with pytest.raises(Cancelled):
        scoreboard(clip_of(chain([0, 1])), control, 1)


def test_horizons_are_read_in_seconds_or_frames():
    assert [Clock(0.04, "s").frames(text) for text in ("1s", "200 ms", 3, "12 frames")] == [25, 5, 3, 12]
    for clock, text in ((Clock(1, "frame"), "1s"), (Clock(1, "s"), "soon"), (Clock(1, "s"), "1ms")):
        with pytest.raises(SettingsError, match="horizon"):
            clock.frames(text)


def test_the_maps_show_repulsion_and_attraction():
    found = reaction_maps(fish(("nearest", 1), count=8, frames=1000, tank=300, pull=0.5))
    near, far = found.attraction.rings[1], found.attraction.rings[-2]
    assert near.distance < REPULSION < far.distance
    assert near.turning.high < 0 < far.turning.low and near.speeding.value < 0 < far.speeding.low
    turning = found.maps["turning"]
    assert np.nanmean(turning.values[-2:]) > 0 > np.nanmean(turning.values[:2])  # to the far right and left
    assert np.nanmean(found.maps["turning_by_heading"].values[:, 9:13]) > 0  # with one that heads right


def test_leaders_are_ranked_by_their_delays_and_equals_are_not():
    random, delays = np.random.default_rng(0), np.array([4, 0, 8, 2, 6])
    steps = 3 * np.exp(1j * random.normal(0, 0.3, 620).cumsum())
    path, noise = steps.cumsum(), random.normal(0, 0.05, (600, 5, 2)) @ [1, 1j]

    def flock(delays):
        return leadership(
            from_points(path[10 + np.arange(600)[:, None] - delays] + 30 * np.arange(5) + noise)
        )

    ranked, equals = flock(delays), flock(0 * delays)
    assert ranked.holds and ranked.ids.tolist() == [2, 4, 1, 5, 3] and ranked.agreement == pytest.approx(1)
    assert ranked.leads * RATE == pytest.approx([4, 2, 0, -2, -4], abs=0.2)
    network = ranked.pairs
    assert network.delays * RATE == pytest.approx(
        delays[network.followers - 1] - delays[network.leaders - 1], abs=0.2
    )
    assert not equals.holds and {row[2] for row in equals.rows} == {""}


def test_a_pair_is_measured_as_it_was_staged():
    """The second waits. The first comes head on, and then follows it at 30 px."""
    time = np.arange(100)
    second = 300 + 4 * np.maximum(time - 50, 0)
    points = np.column_stack([np.minimum(70 + 4 * time, second - 30), second, 900 + 0 * time]) + 200j
    results = replace(from_points(points, together_distance=49), outlined=False)
    found = encounters(results)
    rows = {tuple(row[:2]): dict(zip(found.header, row, strict=True)) for row in found.rows}
    chaser, chased = rows[1, 2], rows[2, 1]
    assert chaser["weight"] == chased["weight"] == pytest.approx(0.54) and rows[1, 3]["weight"] == 0
    assert chaser["Mean distance (px)"] == pytest.approx(np.abs(points[:, 0] - points[:, 1]).mean())
    assert (chaser["Approaches"], chased["Approaches"], chaser["Contacts"]) == (1, 0, 0)
    assert chaser["Following (s)"] == pytest.approx(50 / RATE, abs=0.1) and chased["Following (s)"] == 0
    assert chaser["Facing (s)"] == pytest.approx(54 / RATE, abs=0.1) and chased["Facing (s)"] == 0
    ids, distance, bearing = nearest_neighbours(results, np.tile([90.0, np.nan, np.nan], 100), Control())
    assert ids[240:243].tolist() == [2, 1, 2] and distance[240] == 30
    assert (
        bearing[240] == pytest.approx(-90)
        and abs(bearing[241]) == pytest.approx(180)
        and np.isnan(bearing[242])
    )


def test_contacts_are_where_masks_meet():
    gap = np.where(np.arange(90) % 30 < 5, 20, 40)
    masks = ragged_ellipses(np.column_stack([np.full(90, 30), 30 + gap]) + 30j, raggedness=0)
    found = encounters(of_masks(masks))
    assert found.values["contacts"].tolist() == [3, 3] and found.values["in_contact"][0] == pytest.approx(
        15 / RATE
    )


def test_two_that_lie_under_others_do_not_touch_each_other():
    labels = np.zeros((20, 90), np.int32)
    labels[5:10, 5:10], labels[5:10, 10:15], labels[5:10, 65:70], labels[5:10, 70:75] = 1, 2, 3, 4
    masks = FrameMasks.from_labels(labels).with_hidden(np.array([[0, 7, 10, 3], [2, 7, 70, 3]]))
    results = of_masks([masks] * 3)
    assert find_contact(results, 1, 2).touching.all() and not find_contact(results, 1, 3).touching.any()


def test_discs_meet_however_near_together_is():
    gap = np.where(np.arange(90) % 30 < 5, 10, 40)
    points = np.column_stack([np.full(90, 30), 30 + gap]) + 30j
    found = encounters(replace(from_points(points, together_distance=3), outlined=False))
    assert found.values["contacts"].tolist() == [3, 3] and not found.values["together"].any()


def test_states_and_chance():
    random, time = np.random.default_rng(0), np.arange(200)[:, None]
    mill = 500 + 500j + 100 * np.exp(1j * (0.04 * time + np.linspace(0, 2 * np.pi, 13)[:-1]))
    march = mill[-1] + 4 * np.exp(0.1j * time).cumsum(axis=0)
    scatter = march[-1] + 4 * np.exp(1j * random.normal(0, 1, (200, 12)).cumsum(axis=0)).cumsum(axis=0)
    found = swarm_order(from_points(np.vstack([mill, march, scatter])))
    bouts = [row for row in found.bouts.rows if row[2] - row[1] > 10]
    assert [row[0] for row in bouts] == ["milling", "polarised", "disordered"]
    assert [row[1] for row in bouts] == pytest.approx([0, 200, 400], abs=8)
    assert swarm_order(from_points(march)).beyond_chance("polarisation") == "higher"
    loose = swarm_order(from_points(scatter))
    assert loose.beyond_chance("polarisation") == "no"
    assert loose.scrambled["polarisation"] == pytest.approx(np.sqrt(np.pi / 48), abs=0.06)
