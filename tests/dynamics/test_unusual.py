import numpy as np

from swarmcore.analysis.unusual import unusual_movers
from tests.analysis.helpers import from_points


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
