"""What is read from a fit, against the same things computed from its matrices."""

import numpy as np
import pytest

from swarmcore.dynamics.scaling import Scaling
from swarmcore.dynamics.transforms import as_matrix, descriptors, frame_residuals, turn_and_deformation
from tests.dynamics.helpers import DEFAULT, SMALL_DENSE, Scene, fit, turns_of, wandering


@pytest.mark.parametrize("settings", [DEFAULT, SMALL_DENSE])
def test_descriptors_have_the_inner_products_of_the_matrices(settings):
    model, fits = fit(wandering(6, 4, settings), settings)
    flat = np.array([as_matrix(model, fits[2], slot, settings).ravel() for slot in range(4)])
    vectors = descriptors(model, fits[2])
    np.testing.assert_allclose(vectors @ vectors.T, flat @ flat.T, rtol=1e-5, atol=1e-6)


def test_a_turn_by_one_bin_shifts_the_features_by_one_bin():
    observed = list(Scene(np.full((12, 2), 2 * np.pi / 20), noise=0.001))
    model, fits = fit(observed)
    outline = observed[4].features[0, 2]
    np.testing.assert_allclose(
        as_matrix(model, fits[4], 0, DEFAULT) @ outline, np.roll(outline, 1), atol=0.02
    )


@pytest.mark.parametrize("turn", [-1.2, 0.01, 0.6])
def test_fast_and_slow_turns_are_read_without_deformation(turn):
    observed = list(Scene(np.full((12, 5), turn), noise=0.002))
    model, fits = fit(observed)
    np.testing.assert_allclose(turns_of(model, fits, observed).mean(axis=0), turn, rtol=0.03)
    assert turn_and_deformation(model, fits[5], observed[5])[1].max() < 0.01


def test_growth_is_deformation_and_no_turn():
    observed = list(Scene(np.zeros((12, 1)), noise=0.001))
    for t, frame in enumerate(observed):
        frame.features[:] = (frame.features - [[5], [5], [0], [5]]) * 1.02**t
        frame.features[:, [0, 1, 3]] = 0
    model, fits = fit(observed)
    turn, deformation = turn_and_deformation(model, fits[5], observed[5])
    assert abs(turn[0]) < 1e-3
    assert deformation[0] == pytest.approx(0.02, rel=0.1)


@pytest.mark.parametrize("settings", [DEFAULT, SMALL_DENSE.changed({"transformations": "orthogonal"})])
def test_the_three_residuals_are_the_papers(settings):
    observed = list(wandering(12, 3, settings))
    model, fits = fit(observed, settings.changed({"max_sweeps": 4}))
    t, alpha = 5, model.parameters["shape_alpha"]
    own = [as_matrix(model, found, 0, settings) for found in fits]
    scaling = Scaling.from_parameters(model.parameters)
    before, after = (scaling.apply(observed[n].features)[0].reshape(-1, len(own[t])) for n in (t, t + 1))
    pairs, weights = observed[t].neighbours.pairs, observed[t].neighbours.weights
    edges = [(b, w) for (a, b), w in zip(pairs, weights, strict=True) if a == 0]
    spatial = sum(w * np.sum((own[t] - as_matrix(model, fits[t], b, settings)) ** 2) for b, w in edges)
    # The circulant model's AR terms are on A - I.
    moves = np.array(own) - (np.eye(len(own[t])) if model.kind == "circulant" else 0)
    temporal = sum(
        np.sum((moves[n] - np.tensordot(alpha, moves[n - len(alpha) : n][::-1], 1)) ** 2)
        for n in range(t, t + len(alpha) + 1)
    )
    expected = [
        np.linalg.norm(after - before @ own[t].T) / np.linalg.norm(before),
        np.sqrt(spatial) / (len(edges) * np.linalg.norm(own[t])),
        np.sqrt(temporal) / (len(alpha) * np.linalg.norm(own[t])),
    ]
    assert fits[t].residuals[0] == pytest.approx(expected, rel=1e-3)
    by_frame = frame_residuals(fits)
    assert by_frame[t] == pytest.approx(fits[t].residuals.mean(axis=0))
    assert np.isnan(by_frame[-1]).all() and np.isnan(by_frame[0, 2])
