from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.optimize import linear_sum_assignment

from swarmcore.core.masks import FrameMasks
from swarmcore.tracking import shapes
from swarmcore.tracking.assignment import best_matching, binary_cut
from swarmcore.tracking.contacts.mixture import fit_members, sample_points, share_runs
from swarmcore.tracking.linking.flow import MinCostFlow
from swarmcore.tracking.linking.motion import MEMORY, MotionModel
from swarmcore.tracking.tuning import MotionTuning, OcclusionTuning
from tests.tracking.helpers import Mover, draw_labels

seeds = st.integers(0, 2**31)


@given(seeds, st.integers(1, 9))
def test_the_cut_agrees_with_brute_force(seed, nodes):
    rng = np.random.default_rng(seed)
    log_odds = rng.normal(0, 2, nodes)
    pairs = np.argwhere(np.triu(rng.random((nodes, nodes)) < 0.5, 1))
    weights = rng.exponential(1.5, len(pairs))
    choices = np.array(list(product([False, True], repeat=nodes)))
    worth = choices @ log_odds - (choices[:, pairs[:, 0]] != choices[:, pairs[:, 1]]) @ weights
    assert binary_cut(log_odds, pairs, weights).tolist() == choices[worth.argmax()].tolist()


@pytest.mark.parametrize("size", [1, 7, 400])
def test_matching_gains_as_much_as_a_dense_assignment(size):
    rng = np.random.default_rng(size)
    table = rng.normal(2, 3, (size, size + 3)) * (rng.random((size, size + 3)) < 4 / size)
    rows, columns = np.nonzero(table)
    chosen = best_matching(rows, columns, table[rows, columns])
    assert len(set(rows[chosen])) == len(set(columns[chosen])) == len(chosen)
    best = table.clip(0)[linear_sum_assignment(table.clip(0), maximize=True)].sum()
    assert table[rows[chosen], columns[chosen]].sum() == pytest.approx(best, abs=0.05)


@pytest.mark.parametrize("stretch", [30, 10_000])
def test_the_flow_along_a_chain_agrees_with_viterbi(stretch):
    frames, each = 120, np.arange(120)
    gains = np.random.default_rng(0).normal(0, 2, frames)
    network = MinCostFlow(2 * frames, horizon=20)
    units = network.add(each, -gains, 1)
    births, deaths = network.add(each, np.full(frames, 1.5)), network.add(each + 1, np.full(frames, 1.5))
    moves = network.add(each[1:], np.zeros(frames - 1))
    for side, ends, linked in ((0, births, each[1:]), (frames, deaths, each[:-1])):
        network.enter(side + each, units, -1)
        network.enter(side + each, ends, 1)
        network.enter(side + linked, moves, 1)
    values = network.solve(lambda: None, stretch)

    absent, present = 0, -np.inf
    for gain in gains:
        absent, present = max(absent, present - 1.5), max(present, absent - 1.5) + gain
    worth = gains @ values[units] - 1.5 * (values[births].sum() + values[deaths].sum())
    assert worth == pytest.approx(max(absent, present - 1.5))


@given(seeds)
def test_ellipses_have_the_moments_of_their_pixels(seed):
    labels = np.random.default_rng(seed).integers(0, 4, (9, 12))
    masks = FrameMasks.from_labels(labels)
    for element, ellipse in zip(masks.ids, shapes.to_ellipses(shapes.pixel_sums(masks)), strict=True):
        y, x = np.nonzero(labels == element)
        (xx, xy), (_, yy) = np.cov(x, y, ddof=0) + np.eye(2) / 12
        np.testing.assert_allclose(ellipse, [len(x), x.mean(), y.mean(), xx, xy, yy], atol=1e-9)


@given(seeds)
def test_regrouping_is_relabelling(seed):
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.arange(108) % 6).reshape(9, 12)
    slots, ids = rng.permutation([0, 0, 1, -1, 1]), np.array([4, 9])
    found = shapes.regroup(FrameMasks.from_labels(labels), slots, ids)
    expected = FrameMasks.from_labels(np.append(0, np.append(ids, 0)[slots])[labels])
    assert np.array_equal(found.ids, expected.ids) and np.array_equal(found.runs, expected.runs)


def test_the_mixture_recovers_two_touching_ellipses():
    labels = draw_labels(
        [Mover(np.array([centre]), axes=(16, 6)) for centre in ([50.0, 50.0], [58.0, 60.0])]
    )[0]
    body = FrameMasks.from_labels((labels > 0).astype(int))
    true = shapes.to_ellipses(shapes.pixel_sums(FrameMasks.from_labels(labels)))
    guess = true + np.array([0, 4, -2, 0, 8, 0])
    members = fit_members(sample_points(body.runs, 2)[None], guess[None], 0.8, OcclusionTuning())[0]
    shared = shapes.from_runs(body.shape, [1, 2], share_runs(body.runs, members)).to_labels()
    assert np.array_equal(shared > 0, labels > 0)
    assert (shared == labels)[labels > 0].mean() > 0.95


def test_travel_learns_the_autoregression_and_its_noise():
    rng, travel, known = np.random.default_rng(0), MotionModel(MotionTuning()), np.ones(50, int)
    coefficients = np.array([0.2, -0.4, 0.1, 0.5])
    for _ in range(100):
        predictors = rng.normal(0, 0.5, (50, MEMORY + 1, 2))
        steps = coefficients @ predictors + rng.normal(0, 0.1, (50, 2))
        travel.learn(predictors, known, steps, travel.predict(predictors, known))
    np.testing.assert_allclose(travel.predict(predictors, known), coefficients @ predictors, atol=0.02)
    assert travel.noise[1] == pytest.approx(0.1, rel=0.15)
