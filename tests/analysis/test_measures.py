"""Every measure, on motions with known answers."""

from dataclasses import replace

import numpy as np
import pytest

from swarmcore.analysis.measures.collective import COLLECTIVE_MEASURES, collective_measures
from swarmcore.analysis.measures.elements import element_measures
from swarmcore.analysis.unusual import unusual_movers
from swarmcore.results import Units
from tests.analysis.helpers import RATE, blobs, from_points, of_masks

TIME = np.arange(40)[:, None]
GRID = (300 + 300j + 20 * np.arange(3)[:, None] + 20j * np.arange(3)).ravel()
RING = 500 + 500j + 100 * np.exp(1j * (0.02 * TIME + np.linspace(0, 2 * np.pi, 12, endpoint=False)))


def test_speed_and_heading_in_real_units():
    results = from_points(500 + 500j + TIME * np.array([2, 3j, -3 - 4j, 0]))
    found = element_measures(replace(results, units=Units("mm", 0.1)))
    np.testing.assert_allclose(found.values["speed"], np.array([2, 3, 5, 0]) * 0.1 * RATE, rtol=1e-5)
    np.testing.assert_allclose(found.values["heading"], [0, 90, 233.13, np.nan], atol=0.01)
    np.testing.assert_allclose(found.values["straightness"], [1, 1, 1, np.nan], atol=1e-5)
    assert "Speed (mm/s)" in found.header
    assert found.rows[3][found.header.index("Heading (°)")] == ""


def test_speed_follows_real_times_and_the_background_and_skips_gaps():
    times = np.cumsum(np.tile([0.02, 0.1], 20))
    points = (100 + 50 * times + 0j)[:, None]
    points[10:15] = np.nan
    results = replace(from_points(points), times=times, camera=np.column_stack([30 * times, 0 * times]))
    found = element_measures(results)
    assert found.values["speed"].item() == pytest.approx(80, rel=1e-4)
    assert (found.first.item(), found.last.item(), found.frame_counts.item()) == (0, 39, 35)


def test_turning_deformation_and_beat_of_drawn_shapes():
    turns, beats = np.array([0.1, -0.05, 0, 0, 0.08]), np.array([0, 0, 1 / 8, 1 / 21, 1 / 10])
    values = element_measures(of_masks(blobs(turns, beats, 80))).values
    np.testing.assert_allclose(values["turning_rate"], np.degrees(turns) * RATE, rtol=0.15, atol=8)
    np.testing.assert_allclose(values["beat_frequency"], np.where(beats, beats * RATE, np.nan), rtol=0.02)
    rigid, fast, slow = values["deformation"][[0, 2, 3]]
    assert fast > 1.5 * slow > 2 * rigid


def test_a_marching_grid_is_polarised_and_does_not_mill():
    found = collective_measures(replace(from_points(GRID + 2 * TIME), units=Units("cm", 0.5)))
    expected = {
        "count": 9, "polarisation": 1, "milling": 0, "nearest_neighbour": 10, "density": 9 / 20**2,
        "speed": RATE, "moving": 1,
    }  # fmt: skip
    assert expected.keys() == COLLECTIVE_MEASURES.keys()
    for key, value in expected.items():
        np.testing.assert_allclose(found.values[key], value, atol=1e-5, err_msg=key)
    assert "Density (1/cm²)" in found.header
    assert np.shape(found.rows) == (40, len(found.header))


def test_a_ring_mills_either_way_round_and_is_not_polarised():
    for points in (RING, RING[::-1]):
        values = collective_measures(from_points(points)).values
        np.testing.assert_allclose(values["milling"], 1, atol=1e-3)
        np.testing.assert_allclose(values["polarisation"], 0, atol=1e-3)


def test_collective_measures_are_blank_where_too_few_elements_define_them():
    points = GRID[:3] + TIME
    points[:5], points[5:10, 1:] = np.nan, np.nan
    values = collective_measures(replace(from_points(points), frames=range(2, 40))).values
    assert values["count"].tolist() == [0] * 3 + [1] * 5 + [3] * 30
    assert np.isnan(values["polarisation"][:8]).all() and np.isnan(values["nearest_neighbour"][:8]).all()
    assert np.isnan(values["density"]).all()  # the three are in a line


def test_the_one_that_turns_against_the_stream_is_the_most_unusual():
    points = GRID + 2 * TIME + np.random.default_rng(0).normal(0, 0.2, (40, 9))
    points[25:, 4] -= 4 * np.arange(15)
    found = unusual_movers(from_points(points))
    assert found.elements[0] == 5 and found.frames[0] >= 25
    assert found.scores[0] > 5 > 1.5 > found.scores[3]


def test_the_one_that_spins_the_other_way_is_the_most_unusual():
    found = unusual_movers(of_masks(blobs([0.1] * 3 + [-0.1] + [0.1] * 5, 0, 20)))
    assert found.elements[0] == 4 and found.shape[0] > 3 * found.travel[0]


def walkway(paces, seed=0):
    """Two streams in perspective: all go four times as fast at the bottom of the picture as at the top."""
    random, points = np.random.default_rng(seed), np.full((80, len(paces)), np.nan, complex)
    for element, pace in enumerate(paces):
        x, y, way = random.uniform(100, 160), 100 + 400 * element / len(paces), (-1) ** element
        for frame in range(80):
            points[frame, element] = complex(x, y) + random.normal(0, 0.2, 2) @ [1, 1j]
            y += way * pace * 0.005 * y
    return points


def test_a_far_cyclist_outranks_near_walkers_who_cover_more_pixels():
    paces = np.random.default_rng(1).uniform(0.85, 1.15, 24)
    assert unusual_movers(from_points(walkway(paces))).scores[0] < 3
    paces[2] = 2.2
    points = walkway(paces)
    assert np.abs(np.diff(points, axis=0)).mean(axis=0).argmax() != 2
    found = unusual_movers(from_points(points))
    assert found.elements[0] == 3 and found.speed[0] > 3


@pytest.mark.parametrize("points", [np.full((5, 1), np.nan + 0j), np.full((1, 1), 50 + 0j)])
def test_next_to_nothing_gives_blank_tables(points):
    results, present = from_points(points), int(np.isfinite(points).sum())
    assert len(element_measures(results).rows) == present
    assert len(collective_measures(results).rows) == len(points)
    assert unusual_movers(results).rows == []
