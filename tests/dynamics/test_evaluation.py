from dataclasses import replace

import numpy as np
import pytest

from swarmcore.analysis import evaluation
from swarmcore.analysis.evaluation import leave_five_out
from swarmcore.core.errors import Cancelled, SettingsError, SwarmError
from swarmcore.runtime.control import Control
from tests.dynamics.helpers import DEFAULT, SMALL_DENSE, Scene, fit, keep, rendered, results_of, wandering


def corrupted(observed, frames):
    """Everything about some frames made wrong: who is there, how they look, where and when."""
    spoilt = list(observed)
    for t in frames:
        frame = keep(observed[t], [2, 0])
        geometry = frame.geometry.copy()
        geometry["x"], geometry["area"] = 1e4, 7
        spoilt[t] = replace(frame, features=frame.features * -50, geometry=geometry, time=-1.0)
    return spoilt


@pytest.mark.parametrize("settings", [DEFAULT, SMALL_DENSE.changed({"max_sweeps": 5})])
def test_hidden_frames_reach_nothing(settings):
    observed, hidden = list(wandering(25, 4, settings)), [0, 7, 8, 15, 24]
    model, fits = fit(observed, settings, hidden=hidden)
    other_model, other_fits = fit(corrupted(observed, hidden), settings, hidden=hidden)
    np.testing.assert_equal(vars(model), vars(other_model))
    np.testing.assert_equal([vars(found) for found in fits], [vars(found) for found in other_fits])
    # The same corruption does reach a fit that is allowed to see it.
    seeing, _ = fit(corrupted(observed, hidden), settings)
    assert (seeing.parameters["feature_scale"] != model.parameters["feature_scale"]).all()


def test_the_evaluation_hides_the_frames_that_it_scores(monkeypatch):
    results = results_of(list(wandering(25, 4)))
    honest = leave_five_out(results, repeats=2)

    def fit_corrupted(observed, settings, control, hidden):
        return fit(corrupted(observed, hidden), settings, hidden=hidden)

    monkeypatch.setattr(evaluation, "fit_model", fit_corrupted)
    assert leave_five_out(results, repeats=2).rows == honest.rows
    assert [len(set(frames)) for frames in honest.hidden] == [5, 5]


def test_the_papers_scene_is_rebuilt_better_than_by_the_identity():
    found = leave_five_out(results_of(rendered("rotating")[1]), repeats=4)
    assert found.error_ratio <= 0.7
    assert [row[0] for row in found.rows] == ["reconstruction", "spatial", "temporal", "travel"]
    assert all(len(row) == len(found.header) for row in found.rows)
    assert found.counts[0] == 4 * 5 * 8


def test_steady_motion_is_predicted_and_random_motion_is_not():
    steady = leave_five_out(results_of(list(Scene(np.full((40, 4), 0.1), steps=0.3, noise=0.002))), repeats=2)
    assert steady.ratios.max() < 0.1
    assert steady.identity[3] == pytest.approx(0.3)
    turns = np.random.default_rng(0).normal(0, 0.1, (40, 4))
    assert leave_five_out(results_of(list(Scene(turns))), repeats=4).error_ratio > 0.9


def test_one_element_has_no_spatial_residual():
    found = leave_five_out(results_of(list(wandering(6, 1, SMALL_DENSE)), SMALL_DENSE), repeats=2)
    assert np.isnan(found.model[1]) and found.counts[1] == 0
    assert np.isfinite(found.error_ratio)


def test_a_long_clip_is_judged_on_excerpts(monkeypatch):
    monkeypatch.setattr(evaluation, "_EXCERPT_ROWS", 100)
    found = leave_five_out(results_of(list(wandering(400, 3, noise=0.02))), repeats=4)
    assert all(max(frames) - min(frames) < 50 for frames in found.hidden)
    assert found.error_ratio < 0.5


def test_what_cannot_be_evaluated_says_why():
    with pytest.raises(SwarmError, match="four frames"):
        leave_five_out(results_of(list(wandering(3, 2))))
    results, control = results_of(list(wandering(9, 2))), Control()
    with pytest.raises(SettingsError, match="repeats"):
        leave_five_out(results, repeats=0)
    control.cancel()
    with pytest.raises(Cancelled):
        leave_five_out(results, control=control)


def test_the_rivals_errors_have_their_closed_forms():
    steps = np.tile(0.01 * np.arange(30.0)[:, None], 3)  # speeding up by 0.01 in every frame
    found = leave_five_out(results_of(list(Scene(np.full((30, 3), 0.03), steps=steps, noise=0))), repeats=1)
    assert (found.repeating[3], found.interpolating[3]) == pytest.approx((0.01, 0.005), rel=0.21)
    # For a steady turn, both miss by the second difference: repeating by all of it, interpolating by half.
    assert found.repeating[0] == pytest.approx(2 * found.interpolating[0], rel=0.02)
    assert found.repeating[0] < 0.2 * found.identity[0]
    beaten = replace(found, model=found.identity * 0.9).verdict
    assert "In travel, repeating the last step and interpolating do better than the model." in beaten
