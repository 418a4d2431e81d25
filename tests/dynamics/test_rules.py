from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import Voronoi

from swarmcore.core.errors import SettingsError
from swarmcore.dynamics.rules import LEARNED_BEARINGS, LEARNED_DISTANCES, NeighbourRule, RuledFrames
from swarmcore.settings import Settings
from swarmcore.world.rois import Roi
from tests.analysis.helpers import from_points


def heeded(places, steps, rule, sizes=10, **changes):
    """(n, n) how much each attends to each, after one step."""
    clip = replace(from_points(np.array([places - steps, places]), sizes), **changes)
    ruled, matrix = RuledFrames(clip, range(1, 2)), np.zeros((len(places),) * 2)
    np.add.at(
        matrix, (ruled.rows[:, None] - len(places), ruled.seen.row % len(places)), rule.weights(ruled.seen)
    )
    edges, undirected = ruled.neighbours(rule)[0], np.zeros_like(matrix)
    undirected[*edges.pairs.T] = edges.weights
    assert undirected == pytest.approx(np.triu(matrix + matrix.T) / 2, abs=1e-5)
    return matrix


@pytest.mark.parametrize("seed", range(3))
def test_each_rule_gives_the_neighbours_of_its_definition(seed):
    random = np.random.default_rng(seed)
    places, steps = random.uniform(100, 900, (18, 2)) @ [1, 1j], 5 * np.exp(7j * random.random(18))
    seen = (places - places[:, None]) / steps[:, None] * 5
    distance = np.abs(seen) + np.diag([np.inf] * 18)
    nearest = heeded(places, steps, NeighbourRule("nearest", 3))
    assert np.array_equal(nearest, distance <= np.sort(distance)[:, 2:3])
    assert np.array_equal(heeded(places, steps, NeighbourRule("radius", reach=250)), distance <= 250)
    view = heeded(places, steps, NeighbourRule("view", reach=300, blind=140, hiding=False))
    assert np.array_equal(view, (distance <= 300) & (np.abs(np.angle(seen, deg=True)) <= 110))
    slope = np.repeat(1 - LEARNED_DISTANCES / 2, len(LEARNED_BEARINGS))
    learned = heeded(places, steps, NeighbourRule("learned", reach=300, learned=tuple(slope)))
    assert learned == pytest.approx(np.where(distance <= 300, 1 - distance / 600, 0), abs=1e-4)

    weights, cells = (
        heeded(places, steps, NeighbourRule()),
        Voronoi(np.column_stack([places.real, places.imag])),
    )
    assert {tuple(sorted(pair)) for pair in np.argwhere(weights)} <= set(
        map(tuple, np.sort(cells.ridge_points))
    )
    for (one, other), corners in zip(cells.ridge_points, cells.ridge_vertices, strict=True):
        border = np.linspace(*cells.vertices[corners] @ [1, 1j], 999)
        if min(corners) >= 0 and np.abs(border - places[one]).max() < 5 * distance[one, other]:
            expected = abs(border[-1] - border[0]) / np.abs(border - places[one]).mean()
            assert weights[one, other] == pytest.approx(expected, abs=0.01)


def test_a_body_hides_what_is_behind_it_and_a_wall_hides_all():
    places, rule = 100 + 100j + np.array([0, 30, 90, 90 + 18j, 90 + 40j]), NeighbourRule("view", reach=200)
    assert heeded(places, 2, rule)[0] == pytest.approx([0, 1, 0, 2 / 3, 1])
    arenas = (
        Roi("A", ((0, 0), (160, 0), (160, 300), (0, 300))),
        Roi("B", ((161, 0), (300, 0), (300, 300), (161, 300))),
    )
    assert heeded(places, 2, rule, arenas=arenas)[0] == pytest.approx([0, 1, 0, 0, 0])


def test_one_that_has_not_moved_has_no_blind_side():
    rule = NeighbourRule("view", reach=200, blind=180)
    assert heeded(np.array([300, 200]) + 100j, np.array([2, 0]), rule).tolist() == [[0, 0], [1, 0]]


@pytest.mark.parametrize("changes", [{"neighbourhood": "learned"}, {"learned_weights": "1 2"}])
def test_weights_that_were_not_learned_are_refused(changes):
    with pytest.raises(SettingsError, match="learned"):
        Settings(**changes)


def test_a_range_counts_in_the_numbers_of_a_tracks_file():
    clip = from_points(np.zeros((1, 2), complex), neighbourhood="radius", neighbour_range=80)
    rule = NeighbourRule.of(replace(clip, units=replace(clip.units, file_step=8.0)))
    assert rule.reach == 10 and rule.as_settings()["neighbour_range"] == 80
