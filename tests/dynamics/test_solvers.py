"""Each solver against a direct solve of a small problem."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize

from swarmcore.dynamics.dense import PROJECTIONS, Conditional
from swarmcore.dynamics.energy import energy
from swarmcore.dynamics.incremental import refit
from swarmcore.dynamics.problem import Problem, measure
from swarmcore.dynamics.stretch import link_frames
from swarmcore.dynamics.transforms import as_matrix
from swarmcore.runtime.control import Control
from tests.dynamics import oracle
from tests.dynamics.helpers import SMALL, SMALL_DENSE, fit, keep, wandering

SETS = ("unconstrained", "symmetric", "orthogonal", "rotation")
STRENGTHS = [(1, 1), (0, 1), (1, 0), (0, 0), (100, 100)]


def ragged(settings, frames=12, elements=4):
    """A scene with a gap, a late arrival, an empty frame and slots in changing order."""
    observed = list(wandering(frames, elements, settings))
    for frame, slots in {0: [0, 1], 2: range(elements)[::-1], 5: [0, *range(2, elements)], 9: []}.items():
        if frame < frames:
            observed[frame] = keep(observed[frame], slots)
    return observed


def matrices(model, fits, settings):
    return np.array([as_matrix(model, f, slot, settings) for f in fits for slot in np.flatnonzero(f.valid)])


def assert_close(found, direct, share):
    assert np.linalg.norm(found - direct) <= share * np.linalg.norm(direct)


@pytest.mark.parametrize(("spatial", "temporal"), STRENGTHS)
def test_circulant_and_travel_agree_with_a_direct_solve(spatial, temporal):
    settings = SMALL.changed({"spatial_strength": spatial, "temporal_strength": temporal})
    observed = ragged(settings)
    model, fits = fit(observed, settings)
    found = model.parameters

    basis = oracle.circulant_basis(settings.bins, settings.harmonics)
    shape = oracle.solve(
        observed, found, settings, "shape", oracle.circulant_data(observed, found, basis), True
    )
    assert_close(matrices(model, fits, settings) - np.eye(settings.bins), np.tensordot(shape, basis, 1), 2e-3)
    travel = oracle.solve(observed, found, settings, "travel", oracle.travel_data(observed, found), True)
    assert_close(np.concatenate([f.travel[f.valid] for f in fits]), travel, 2e-3)


@pytest.mark.parametrize(
    ("feasible", "strength"), [("unconstrained", 1), ("unconstrained", 0), ("symmetric", 1)]
)
def test_dense_sweeps_agree_with_a_direct_solve(feasible, strength):
    changes = {"spatial_strength": strength, "temporal_strength": strength, "transformations": feasible}
    settings = SMALL_DENSE.changed(changes | {"tolerance": 1e-5, "max_sweeps": 10})
    observed = ragged(settings, frames=5, elements=3)
    model, fits = fit(observed, settings)
    fits = list(refit(observed, fits, model, range(5), settings, Control()).values())

    basis = oracle.dense_basis(16, feasible == "symmetric")
    data = oracle.dense_data(observed, model.parameters, basis)
    direct = oracle.solve(observed, model.parameters, settings, "shape", data, False)
    assert_close(matrices(model, fits, settings), np.tensordot(direct, basis, 1), 2e-3)


@pytest.mark.parametrize("feasible", SETS[1:])
@pytest.mark.parametrize("seed", range(3))
def test_algorithm_1_agrees_with_a_general_optimiser(feasible, seed):
    random = np.random.default_rng(seed)
    problem = Conditional(random.normal(size=(3, 3)), random.normal(size=3), random.normal(size=3), 0.7)

    def member(numbers, mirror):
        free = numbers.reshape(3, 3)
        return free + free.T if feasible == "symmetric" else expm(free - free.T) * [1, 1, mirror]

    mirrors = (1, -1) if feasible == "orthogonal" else (1,)
    best = min(
        minimize(lambda x, m=mirror: problem.cost(member(x, m)), random.normal(size=9)).fun
        for mirror in mirrors
    )
    found = problem.minimum(np.eye(3), feasible, 1e-9)
    assert problem.cost(found) == pytest.approx(best, rel=1e-5)
    np.testing.assert_allclose(found, PROJECTIONS[feasible](found), atol=1e-9)
    # The descent itself heads for the minimum too, from a start that is only near it.
    start = PROJECTIONS[feasible](found + 0.2 * random.normal(size=(3, 3)))
    assert problem.cost(problem.descend(start, feasible, 1e-9)) - best < 0.1 * (problem.cost(start) - best)


@pytest.mark.parametrize("feasible", SETS[1:])
def test_fitted_matrices_lie_in_their_set(feasible):
    settings = SMALL_DENSE.changed({"transformations": feasible, "max_sweeps": 3})
    found = matrices(*fit(ragged(settings), settings), settings)
    if feasible == "symmetric":
        np.testing.assert_allclose(found, found.mT, atol=1e-6)
    else:
        assert np.abs(found @ found.mT - np.eye(16)).max() < 1e-5
    if feasible == "rotation":
        np.testing.assert_allclose(np.linalg.det(found), 1, atol=1e-4)


@pytest.mark.parametrize(
    "settings",
    [SMALL.changed({"spatial_strength": s, "temporal_strength": t}) for s, t in STRENGTHS]
    + [SMALL_DENSE.changed({"transformations": feasible}) for feasible in SETS],
)
def test_the_energy_never_rises_in_a_step(settings):
    stretch = link_frames(ragged(settings), settings)
    for block in Problem(stretch, measure(stretch, settings), settings).blocks.values():
        parameters, steps = block.first_parameters(False), []
        for _ in range(6):
            steps.append(energy(block.sums(), parameters, settings))
            block.sweep(parameters, slice(None), Control())
            steps.append(energy(block.sums(), parameters, settings))
            parameters = block.best_parameters(block.sums())
        assert np.diff(steps).max() <= 1e-6 * abs(steps[-1])  # the values are in single precision
        assert steps[-1] < steps[0]
