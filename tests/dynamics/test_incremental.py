from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from swarmcore.dynamics.incremental import refit
from swarmcore.dynamics.transforms import blank_fit
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings
from tests.dynamics.helpers import DEFAULT, SMALL_DENSE, fit, keep, relative_errors, wandering, with_weight


def edit_at_random(observed, fits, settings, random):
    """Change the lists in place as a project would, and return the stale frames."""
    t, kind = int(random.integers(1, len(observed))), random.integers(4)
    frame = observed[t]
    if kind == 0:
        features, geometry = frame.features.copy(), frame.geometry.copy()
        features[0] = np.roll(features[0], 1, axis=1)
        geometry["x"][0] += 5
        observed[t] = replace(frame, features=features, geometry=geometry)
    elif kind == 1:
        observed[t] = keep(frame, range(1, len(frame.ids)))
        fits[t] = blank_fit(len(frame.ids) - 1, settings)
    elif kind == 2:
        swapped = np.array([0, 2, 1, *range(3, 20)], np.int32)
        observed[t:] = [replace(later, ids=swapped[later.ids]) for later in observed[t:]]
    else:
        frames, weight = range(t, min(t + 5, len(observed))), random.choice([0, 5, 40])
        observed[t : frames.stop] = [with_weight(observed[n], 0, 1, weight) for n in frames]
        return list(frames)
    return [t - 1, t]


def solve_all(observed, fits, model, settings):
    solved = refit(observed, fits, model, range(len(observed)), settings, Control())
    return [solved[t] for t in range(len(observed))]


@pytest.mark.parametrize(
    ("settings", "seed"),
    [
        *product(
            [
                DEFAULT,
                Settings(spatial_strength=100, temporal_strength=100),
                Settings(spatial_strength=0, temporal_strength=0),
                Settings(temporal_window=12),
            ],
            range(3),
        ),
        (SMALL_DENSE, 0),
    ],
)
def test_random_edits_stay_within_one_per_cent_of_a_full_solve(settings, seed):
    random = np.random.default_rng(seed)
    observed = list(wandering(60 if settings.model == "dense" else 150, 4, settings, seed))
    model, fits = fit(observed, settings)
    for _ in range(5):
        stale = edit_at_random(observed, fits, settings, random)
        for frame, found in refit(observed, fits, model, stale, settings, Control()).items():
            fits[frame] = found
    blank = [blank_fit(len(frame.ids), settings) for frame in observed]
    full = solve_all(observed, blank, model, settings.changed({"tolerance": 1e-4}))
    assert all((a.valid == b.valid).all() for a, b in zip(fits, full, strict=True))
    assert max(relative_errors(fits, full)) < 0.01
    np.testing.assert_allclose(
        *(np.concatenate([f.residuals for f in found]) for found in (fits, full)), rtol=0.05, atol=2e-3
    )


@pytest.mark.parametrize("feasible", ["symmetric", "orthogonal", "rotation"])
def test_the_constrained_sets_refit_too(feasible):
    settings = SMALL_DENSE.changed({"transformations": feasible})
    observed = list(wandering(30, 2, settings))
    model, fits = fit(observed, settings)
    observed[5] = replace(observed[5], features=observed[5].features[::-1])
    changed = refit(observed, fits, model, [4, 5], settings, Control())
    updated = [changed.get(t, old) for t, old in enumerate(fits)]
    full = solve_all(observed, updated, model, settings)
    assert relative_errors(fits, full)[0] > 0.01 > relative_errors(updated, full)[0]


def test_an_edit_reads_and_changes_only_nearby_frames():
    scene = wandering(1500, 4)
    model, fits = fit(scene)
    scene.places[700, 0] += 5
    scene.reads = 0
    changed = refit(scene, fits, model, [699, 700, 100], DEFAULT, Control())
    assert scene.reads < 120
    assert {100, 699, 700} <= changed.keys() <= {*range(80, 121), *range(680, 721)}
    assert changed[699].travel[0, 0] > fits[699].travel[0, 0] + 0.05
    assert refit(scene, fits, model, [], DEFAULT, Control()) == {}


def test_elements_drawn_into_an_empty_clip_get_their_motion():
    drawn = list(wandering(10, 2, noise=0.01))
    model, _ = fit([keep(frame, []) for frame in drawn])
    fits = solve_all(drawn, [blank_fit(2, DEFAULT)] * 10, model, DEFAULT)
    assert np.linalg.norm(fits[4].travel, axis=1) == pytest.approx(0.2, abs=0.1)
