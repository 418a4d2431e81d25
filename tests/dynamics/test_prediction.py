from dataclasses import replace

import numpy as np
import pytest

from swarmcore.analysis.interactions.gain import neighbour_gain
from swarmcore.core.errors import EditError
from swarmcore.dynamics.prediction import excerpt, predict_path
from swarmcore.dynamics.prediction.cases import Cases
from swarmcore.dynamics.prediction.excerpt import Excerpt
from swarmcore.dynamics.prediction.forecast import Forecaster
from swarmcore.dynamics.prediction.links import find_links
from swarmcore.dynamics.prediction.predictor import Alone, WithNeighbours
from swarmcore.runtime.control import Control
from tests.dynamics.swarms import chain, clip_of

TWO_FLOCKS = [0, 0, 1, 1, 0, 0, 1, 1]


def gain_of(points, weights=None):
    return neighbour_gain(clip_of(points, weights), Control())


def links_of(points):
    found = find_links(Excerpt(clip_of(points), range(len(points))), Control())
    return {(leader, follower, delay) for leader, follower, delay, *_, certain in found.rows if certain}


@pytest.mark.parametrize("frames", [10, 11, 12])
def test_a_clip_too_short_for_a_gain_still_has_its_errors(frames):
    gain = gain_of(chain(TWO_FLOCKS, frames=frames))
    assert gain.counts == (8 * (frames - 9), 8 * (frames - 10)) and np.isfinite(gain.forecast[:4]).all()
    assert np.isnan(gain.value) and "too short" in gain.verdict
    assert (gain.forecast[0] == gain.forecast[2]) == (frames == 10)  # one start leaves nothing to learn from


def test_flock_mates_predict_each_other_until_their_edges_are_cut():
    points = chain(TWO_FLOCKS)
    joined, cut = gain_of(points), gain_of(points, {(one, one + 1): 0 for one in (1, 3, 5, 7)})
    assert 0.5 < joined.low < joined.value < joined.high and joined.verdict.startswith("Neighbours matter in")
    assert cut.low <= 0 <= cut.high and "as edited" in cut.verdict and "as edited" not in joined.verdict
    assert joined.gap[0] < 0.5 * joined.gap[4]  # beside interpolating


def test_independent_walkers_have_no_gain_and_no_links():
    walks = [chain(range(8), seed=seed) for seed in range(4)]
    assert all(gain.low <= 0 <= gain.high for gain in map(gain_of, walks))
    assert not any(map(links_of, walks))


def test_unrelated_strides_of_like_pace_are_not_links():
    random, time = np.random.default_rng(0), np.arange(160)[:, None]
    strides = np.sin(2 * np.pi * (time / random.uniform(9.8, 10.2, 12) + random.random(12)))
    striding = (
        3 * strides * (np.arange(12) < 4)
    )  # a minority, so that the shared whitening leaves their rhythm
    assert not links_of(chain(range(12)) + striding)


def test_the_rivals_errors_have_their_closed_forms():
    time = np.arange(80.0)[:, None]
    found = gain_of(100j * np.arange(1, 4) + 0.1 * time**2)
    assert found.forecast[3] == pytest.approx(
        0.1 * 8 * 9, abs=1e-3
    )  # a h (h + 1) from repeating the last step
    assert found.gap[4] == pytest.approx(np.mean([0.1 * h * (9 - h) for h in range(1, 9)]), abs=1e-3)
    assert found.forecast[1] < found.forecast[3]


def test_leaders_and_delays_are_found():
    points = chain([0, 0, 0, 1, 1, 2, 2], [0, 3, 4, 5, 0, 2, 2])
    assert links_of(points) == {(1, 2, 3), (2, 3, 1), (5, 4, 5), (6, 7, 0)}
    forecast = Forecaster(clip_of(points), range(160)).forecast(4, 100)
    assert forecast.error < 0.5 * forecast.error_alone


def test_a_forecast_reads_nothing_of_its_element_after_it_is_hidden():
    points = chain(TWO_FLOCKS)
    cases = Cases.sample(Excerpt(clip_of(points), range(160)), 8, False)
    predictor = WithNeighbours(Alone(cases), cases.company())

    def forecast(points):
        case = Cases(Excerpt(clip_of(points), range(160)), np.array([2]), np.array([100]), 8, False)
        return predictor.predict(case.company())

    moved, mate_moved = points.copy(), points.copy()
    moved[101:, 2] += 30
    mate_moved[101:, 3] += 30
    # The few coefficients that whiten the swerves are shared by the whole excerpt.
    assert np.abs(forecast(moved) - forecast(points)).max() < 0.05
    assert np.abs(forecast(mate_moved) - forecast(points)).min() > 20


def test_a_heavy_weight_overrules_the_evidence():
    points = chain(range(4))
    free, bonded = (Forecaster(clip_of(points, w), range(160)) for w in (None, {(1, 2): 100}))
    own, other = bonded.forecast(1, 80), free.forecast(2, 80)
    assert own.with_neighbours - own.alone == pytest.approx(other.actual - other.alone, abs=0.5)
    assert own.error > 1.2 * free.forecast(1, 80).error


def test_a_gap_is_crossed_with_the_neighbours_under_a_moving_camera():
    points, gap = chain(TWO_FLOCKS), range(90, 102)
    camera = np.cumsum(np.random.default_rng(1).normal(size=(160, 2)), axis=0)
    seen = points - (camera @ [1, 1j])[:, None]
    truth, seen[gap, 2] = seen[gap, 2].copy(), np.nan
    path = predict_path(replace(clip_of(seen), camera=camera), 3, gap) @ [1, 1j]
    straight = np.linspace(points[89, 2], points[102, 2], 14)[1:-1]
    assert np.abs(path - truth).mean() < 0.3 * np.abs(straight - points[gap, 2]).mean()


def test_with_nothing_to_learn_from_a_gap_is_crossed_straight():
    clip = clip_of(np.array([[10 + 10j], [np.nan], [np.nan], [40 + 10j]]))
    assert predict_path(clip, 1, range(1, 3)).tolist() == [[20, 10], [30, 10]]
    with pytest.raises(EditError, match="must be seen"):
        predict_path(clip, 1, range(1, 2))


@pytest.mark.parametrize(
    ("points", "reason"),
    [(chain([0]), "no element has a neighbour"), (chain([0, 0], frames=9), "followed for 13 frames")],
)
def test_what_cannot_be_told_says_why(points, reason):
    found = gain_of(points).as_json()
    assert found["value"] is None and reason in found["verdict"]


def test_a_long_clip_is_judged_in_parts():
    tuning = replace(excerpt.TUNING, excerpt_rows=400, judged_rows=400)
    clip = clip_of(chain([0, 0, 1, 1], frames=330))
    assert excerpt.divide(clip.tracks, tuning) == [range(110), range(110, 220), range(220, 330)]
    assert neighbour_gain(clip, Control(), tuning=tuning).low > 0.5


def test_with_nothing_to_learn_from_a_forecast_stays_put():
    forecast = Forecaster(clip_of(chain([0, 0], frames=5)), range(5)).forecast(1, 2)
    assert np.ptp(forecast.with_neighbours, axis=0).tolist() == [0, 0] and np.isnan(forecast.error)
