from dataclasses import replace

import numpy as np
import pytest

from swarmcore.core.errors import Cancelled, LimitError
from swarmcore.dynamics import fit as fit_module, incremental
from swarmcore.dynamics.fit import check_memory, fit_model
from swarmcore.dynamics.neighbourhoods import MAX_WEIGHT
from swarmcore.dynamics.transforms import descriptors, frame_residuals, turn_and_deformation
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings
from swarmcore.settings.files import load_preset
from tests.dynamics.helpers import (
    DEFAULT,
    SMALL_DENSE,
    Scene,
    fit,
    found_turns,
    keep,
    relative_errors,
    rendered,
    turns_of,
    wandering,
    with_weight,
)

TURN = np.pi / 25


@pytest.mark.parametrize("name", ["rotating", "opposite", "crossed"])
def test_every_element_turns_as_it_was_drawn(name):
    sample, observed = rendered(name)
    model, fits = fit(observed)
    assert model.converged
    truth = TURN * (1 - 2 * sample.motion[0].astype(int))
    np.testing.assert_allclose(turns_of(model, fits, observed).mean(axis=0), truth, rtol=0.1)


def test_the_turn_is_right_with_no_masks_supplied():
    assert found_turns("crossed") == pytest.approx([TURN] * 8, rel=0.1)


def test_neighbours_that_turn_opposite_ways_are_not_blurred():
    _, observed = rendered("crossed")
    apart = turns_of(*fit(observed, Settings(spatial_strength=0)), observed).mean(axis=0)
    np.testing.assert_allclose(turns_of(*fit(observed), observed).mean(axis=0), apart, rtol=0.02)


def test_a_weight_set_by_hand_draws_two_elements_together():
    _, observed = rendered("crossed")

    def gap(weight):
        edited = [with_weight(frame, 0, 1, weight) for frame in observed]
        return np.ptp(turns_of(*fit(edited), edited).mean(axis=0)[:2]) / (2 * TURN)

    cut, slight, strong, overwhelming = map(gap, (0, 1, MAX_WEIGHT, 1e6))
    assert cut > slight > 0.9
    assert 0.8 > strong > overwhelming
    assert overwhelming < 0.1


def test_neighbours_that_move_alike_steady_each_other_until_their_edges_are_cut():
    observed = list(Scene(np.full((40, 9), 0.1), noise=0.8))
    alone = [replace(f, neighbours=replace(f.neighbours, weights=0 * f.neighbours.weights)) for f in observed]
    assert turns_of(*fit(observed), observed).std() < 0.9 * turns_of(*fit(alone), observed).std()


@pytest.mark.parametrize("noise", [0.003, 0.03, 0.3])
def test_the_estimated_noise_follows_the_injected_noise(noise):
    model, _ = fit(Scene(np.full((60, 10), 0.1), noise=noise, jitter=noise / 10))
    found = model.parameters
    # An error is a difference of two noisy frames.
    in_features = np.sqrt(found["shape_noise"].item()) * found["feature_scale"].mean()
    assert in_features == pytest.approx(np.sqrt(2) * noise, rel=0.25)
    assert np.sqrt(found["travel_noise"].item()) == pytest.approx(np.sqrt(2) * noise / 10, rel=0.25)


def test_no_variance_collapses_however_long_icm_runs():
    observed = list(wandering(30, 6))
    early, late = (fit(observed, Settings(tolerance=1e-6, max_sweeps=n))[0] for n in (1, 60))
    for block in "shape", "travel":
        for name in f"{block}_noise", f"{block}_spatial", f"{block}_temporal":
            assert late.parameters[name] >= 0.499 * early.parameters[name] > 0


def test_the_ar_coefficients_find_a_beat():
    beat = 2 * np.pi / 9
    turns = 0.2 * np.sin(beat * np.arange(300)[:, None] + np.arange(4))
    model, _ = fit(Scene(turns, steps=0.3 + turns))
    echo = 1 + 2 * np.cos(beat)  # a constant and one sine obey this recurrence
    assert model.parameters["travel_alpha"] == pytest.approx([echo, -echo, 1], abs=0.1)


def test_strong_smoothing_in_time_does_not_slow_a_steady_motion():
    observed = list(Scene(np.full((40, 4), 0.1), steps=0.2, noise=0.2, jitter=0.05))
    (_, rough), (model, smooth) = (fit(observed, Settings(temporal_strength=s)) for s in (0, 100))
    speeds = [np.concatenate([part.travel[:, 0] for part in fits[:-1]]) for fits in (rough, smooth)]
    assert speeds[1].std() < 0.2 * speeds[0].std()
    assert speeds[1].mean() == pytest.approx(0.2, rel=0.05)
    assert turns_of(model, smooth, observed).mean() == pytest.approx(0.1, rel=0.05)


def test_travel_uses_real_times():
    steady = Scene(np.zeros((40, 3)), steps=0.3 - 0.1j)
    observed = [steady[t] for t in range(40) if t not in (10, 20, 21)]
    travel = np.concatenate([part.travel for part in fit(observed)[1][:-1]])
    assert np.abs(travel - [0.3, -0.1]).max() < 1e-3


@pytest.mark.parametrize("settings", [DEFAULT, SMALL_DENSE, Settings(box_features=True, bins=4)])
@pytest.mark.parametrize(
    "slots",
    [
        [],
        [[]],
        [[], []],
        [[0, 1]],
        [[0], [0]],
        [[0]] * 9,
        [[0], [1], [0]],
        [[0, 1], [1, 0], [], [0], [0, 2], [2]],
    ],
)
def test_sparse_and_tiny_clips(settings, slots):
    scene = wandering(9, 3, settings)
    observed = [keep(scene[t], kept) for t, kept in enumerate(slots)]
    model, fits = fit(observed, settings)
    assert all(np.isfinite(value).all() for value in (model.energy, *model.parameters.values()))
    assert frame_residuals(fits).shape == (len(slots), 3)
    for found, frame, now, later in zip(fits, observed, slots, [*slots[1:], []], strict=False):
        assert found.valid.tolist() == [slot in later for slot in now]
        assert (np.isfinite(found.residuals[:, 0]) == found.valid).all()
        assert not found.shape[~found.valid].any() and not found.travel[~found.valid].any()
        assert np.isfinite(descriptors(model, found)).all()
        assert np.isfinite(turn_and_deformation(model, found, frame)).all()


@pytest.mark.parametrize("settings", [DEFAULT, SMALL_DENSE])
def test_a_clip_in_which_nothing_moves(settings):
    observed = list(Scene(np.zeros((12, 3)), settings, steps=0, noise=0))
    model, fits = fit(observed, settings)
    assert np.abs(turns_of(model, fits, observed)).max() < 1e-3
    assert not any(found.travel.any() for found in fits)


@pytest.mark.parametrize("strength", [1, 30])
def test_a_long_clip_solved_in_pieces_agrees_with_one_solve(monkeypatch, strength):
    settings, observed = Settings(temporal_strength=strength), list(wandering(1000, 4))
    with monkeypatch.context() as patch:
        patch.setattr(fit_module, "_LEARNING_ROWS", 1500)
        patch.setattr(incremental, "_PIECE_ROWS", 200)
        model, fits = fit(observed, settings)
    whole = incremental.refit(observed, fits, model, range(1000), settings, Control())
    assert max(relative_errors(fits, list(whole.values()))) < 1e-3
    assert max(relative_errors(fits, fit(observed, settings)[1])) < 0.05


def test_a_warm_start_ends_in_the_same_place_sooner():
    observed = list(wandering(30, 6))
    cold = fit(observed)
    warm = fit(observed, start=cold)
    assert len(warm[0].energy) < len(cold[0].energy)
    assert max(relative_errors(warm[1], cold[1])) < 0.01
    other = Settings(harmonics=2)
    assert max(relative_errors(fit(observed, other, start=cold)[1], fit(observed, other)[1])) == 0


def test_sweeps_are_reported_and_can_be_cancelled():
    seen = []
    model, _ = fit_model(wandering(20, 4), DEFAULT, Control(on_sweep=lambda *sweep: seen.append(sweep)))
    assert seen == list(enumerate(model.energy, 1))
    control = Control(on_sweep=lambda *_: control.cancel())
    with pytest.raises(Cancelled):
        fit_model(wandering(20, 4), DEFAULT, control)


def test_the_paper_preset_states_its_memory_first_and_refuses_too_much():
    paper = load_preset("paper").changed({"max_sweeps": 2})
    _, observed = rendered("rotating", settings=paper)
    events = []
    model, fits = fit_model(observed, paper, Control(lambda *news: events.append(news)))
    assert events[0] == ("Fitting motion (160 × 160 matrices, 41 MB of memory)", 0, 2)
    assert fits[0].shape.shape == (8, 160, 160)
    assert turns_of(model, fits, observed).mean() == pytest.approx(TURN, rel=0.1)
    with pytest.raises(LimitError, match=r"41\.4 GB.*memory_limit is 4 GB"):
        check_memory(200 * 1000, paper)
    with pytest.raises(LimitError):
        fit(observed * 3, paper.changed({"memory_limit": 0.1}))
    assert check_memory(200 * 10_000, DEFAULT) < 1e9
