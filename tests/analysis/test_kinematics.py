"""Noise, smoothing and the measures of paths and bodies, against closed forms and other packages."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from swarmcore.analysis.measures.collective import collective_measures
from swarmcore.analysis.measures.elements import element_measures
from swarmcore.analysis.measures.frames import frame_measures
from swarmcore.analysis.measures.lags import lag_curves
from swarmcore.analysis.measures.pairs import neighbour_density, velocity_correlation
from swarmcore.core.masks import FrameMasks
from swarmcore.exchange.rows import write_rows
from swarmcore.results import Units
from swarmcore.runtime.control import Control
from swarmcore.world.rois import Roi
from tests.analysis.helpers import RATE, from_points, of_masks, ragged_ellipses, walkers

TIME = np.arange(200)[:, None]


def jitter(shape, size, seed=0):
    return np.random.default_rng(seed).normal(0, size, (*shape, 2)) @ [1, 1j]


def test_a_slow_aligned_group_with_ragged_outlines_is_polarised_and_has_its_speed():
    masks = ragged_ellipses(20 + 20j + 35 * np.arange(6) + 0.1 * np.exp(0.4j) * TIME[:120], raggedness=0.5)
    smooth, raw = (collective_measures(of_masks(masks, smoothing=width)).values for width in (None, 0))
    assert smooth["polarisation"].mean() >= 0.95 and raw["polarisation"].mean() < 0.7
    assert smooth["speed"].mean() == pytest.approx(0.1 * RATE, rel=0.1) and raw["speed"].mean() > 0.15 * RATE


@pytest.mark.parametrize("noise", [0.05, 0.4])
def test_jitter_is_estimated_and_is_neither_speed_nor_turning(noise):
    points = 500 + TIME * np.array([0, 0.5, 2j]) + jitter((200, 3), noise)
    values = element_measures(from_points(points)).values
    np.testing.assert_allclose(values["noise"], noise, rtol=0.2)
    np.testing.assert_allclose(values["speed"], np.array([0, 0.5, 2]) * RATE, rtol=0.02, atol=0.01)
    np.testing.assert_allclose(values["moving"], [0, 1, 1], atol=0.02)
    assert (values["absolute_turning"][1:] < 20).all() and values["smoothing"][1] > values["smoothing"][2] > 0


def test_diffusion_is_not_taken_for_jitter():
    results = from_points(500 + jitter((300, 20), 1).cumsum(axis=0))
    values, curves = element_measures(results).values, lag_curves(results)
    assert np.median(values["speed"]) == pytest.approx(np.sqrt(np.pi / 2) * RATE, rel=0.05)
    assert values["msd_exponent"].mean() == pytest.approx(1, abs=0.07)
    np.testing.assert_allclose(curves.msd[:, :6].mean(axis=0), 2 * curves.lags[:6], rtol=0.07)


def test_a_circle_has_its_closed_forms():
    radius, rate = 80, 0.05
    results = from_points(500 + 500j + radius * np.exp(1j * rate * TIME))
    values, curves = element_measures(results).values, lag_curves(results)
    expected = {
        "speed": radius * rate * RATE, "acceleration": radius * (rate * RATE) ** 2,
        "path_turning": np.degrees(rate) * RATE, "absolute_turning": np.degrees(rate) * RATE,
        "path_length": radius * rate * 199, "net_displacement": 2 * radius * abs(np.sin(rate * 199 / 2)),
        "persistence": np.arccos(1 / np.e) / rate / RATE, "msd_exponent": 2,
    }  # fmt: skip
    for key, value in expected.items():
        assert values[key].item() == pytest.approx(value, rel=0.02), key
    np.testing.assert_allclose(curves.msd[0], (2 * radius * np.sin(rate * curves.lags / 2)) ** 2, rtol=1e-3)
    np.testing.assert_allclose(curves.correlation[0], np.cos(rate * curves.lags), atol=1e-3)


def test_a_zigzag_turns_though_left_and_right_cancel():
    headings = 0.9 * np.sin(2 * np.pi * TIME / 20)
    values = element_measures(
        from_points(2 * np.exp(1j * headings).cumsum(axis=0) + jitter((200, 1), 0.08))
    ).values
    assert values["absolute_turning"].item() == pytest.approx(np.degrees(3.6 / 20) * RATE, rel=0.1)
    assert abs(values["path_turning"].item()) < 10


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_raw_measures_agree_with_the_movement_package():
    kinematics, xarray = pytest.importorskip("movement.kinematics"), pytest.importorskip("xarray")
    points = 500 + 3 * np.exp(1j * np.sin(TIME / 30 + np.arange(3))).cumsum(axis=0)
    results = from_points(points, smoothing=0)
    coordinates = {"time": results.times, "space": ["x", "y"], "individuals": [1, 2, 3]}
    position = xarray.DataArray(np.stack([points.real, points.imag], axis=1), coordinates, list(coordinates))
    ours = {key: v.reshape(200, 3)[2:-2] for key, v in frame_measures(results, shapes=False).values.items()}
    lengths = element_measures(results).values["path_length"]
    np.testing.assert_allclose(lengths, kinematics.compute_path_length(position), rtol=1e-5)
    np.testing.assert_allclose(ours["speed"], kinematics.compute_speed(position)[2:-2], rtol=1e-3)
    theirs = np.linalg.norm(kinematics.compute_acceleration(position), axis=1)[2:-2]
    np.testing.assert_allclose(ours["acceleration"], theirs, atol=0.2)


def test_a_small_rigid_spinner_hardly_deforms_beside_a_flapper():
    places = np.tile([20 + 20j, 60 + 20j], (80, 1))
    masks = ragged_ellipses(places, TIME[:80] * [0.2, 0], [4, 8], np.sin(TIME[:80] * 0.63) * [0, 0.45])
    values = element_measures(of_masks(masks)).values
    assert values["deformation"][0] < 0.15 * values["deformation"][1]
    assert values["turning_rate"][0] == pytest.approx(np.degrees(0.2) * RATE, rel=0.1)


def test_the_head_is_the_end_that_leads_even_at_rest_and_a_crab_or_a_disc_has_none():
    masks, images = [], []
    for frame in range(60):
        labels, gone = np.zeros((150, 150), np.uint8), 2 * min(frame, 40)
        cv2.ellipse(labels, (120 - gone, 25), (14, 6), 0, 0, 360, 1, -1)
        cv2.ellipse(labels, (30 + gone, 70), (14, 6), 90, 0, 360, 2, -1)
        cv2.circle(labels, (30 + gone, 120), 8, 3, -1)
        masks.append(FrameMasks.from_labels(labels))
        images.append(labels * np.uint8(51))
    values = {key: column[-3:] for key, column in frame_measures(of_masks(masks, images)).values.items()}
    np.testing.assert_allclose(values["facing"], [180, np.nan, np.nan], atol=1)
    np.testing.assert_allclose(values["axis"][1:], [90, np.nan], atol=1)
    np.testing.assert_allclose(values["brightness"], [0.2, 0.4, 0.6], atol=1e-3)
    assert not values["moving"].any()
    variances = np.linalg.eigvalsh(np.cov(np.nonzero(labels == 1), bias=True)) + 1 / 12
    np.testing.assert_allclose([values["body_width"][0], values["body_length"][0]], 4 * np.sqrt(variances))


def test_a_procession_has_its_neighbours_ahead_and_behind_but_none_across_a_wall():
    points = 100 + 100j + 1j * (TIME + 20 * np.arange(3))
    beside = [
        Roi(name, ((x, 0), (x + 20, 0), (x + 20, 999), (x, 999))) for name, x in (("A", 90), ("B", 111))
    ]
    results = replace(from_points(np.hstack([points, points + 15])), arenas=tuple(beside))
    found = neighbour_density(results)
    cells, middle = found.density * np.diff(found.edges)[0] ** 2, len(found.density) // 2
    assert [cells.sum(), cells[:, middle].sum()] == pytest.approx([2, 2])
    np.testing.assert_allclose(collective_measures(results).values["nearest_neighbour"], 20)


def test_velocities_are_correlated_within_a_flock_and_opposed_between_two():
    flocks = walkers(np.full((100, 2), 0.5), 0.3, noise=0)
    points = np.repeat(flocks - flocks[0] + [200 + 500j, 800 + 500j], 5, axis=1) + 8j * (np.arange(10) % 5)
    found = velocity_correlation(from_points(points, smoothing=0))
    assert found.correlation[0] == pytest.approx(1, abs=0.1) and found.alignment[0] == pytest.approx(
        1, abs=1e-3
    )
    far = found.distance > 300
    assert np.average(found.correlation[far], weights=found.pairs[far]) == pytest.approx(-1, abs=0.05)


def test_with_no_common_motion_velocities_are_not_aligned():
    found = velocity_correlation(from_points(500 + 500j + jitter((200, 30), 3).cumsum(axis=0)))
    assert np.abs(found.alignment[found.pairs > 2000]).max() < 0.05


def test_the_csv_has_raw_places_and_smoothed_measures_in_both_units(tmp_path):
    masks = ragged_ellipses(20 + 20j + 0.5j * TIME[:40] + np.array([0, 40]))
    results = replace(of_masks(masks), units=Units("mm", 0.1), parents={2: 1})
    write_rows(results, tmp_path / "rows.csv", Control())
    table = np.genfromtxt(tmp_path / "rows.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["y"], results.tracks.xy[:, 1], atol=1e-3)
    np.testing.assert_allclose(table["speed"], 0.5 * RATE, rtol=0.2)
    np.testing.assert_allclose(table["speed_mm"], table["speed"] / 10, rtol=1e-4)
    np.testing.assert_allclose(table["heading"], 90, atol=15)
    assert table["parent"][:2].tolist() == [0, 1]
