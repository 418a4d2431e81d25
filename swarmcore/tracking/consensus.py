"""Motion that neighbours share and no forecast foresaw: a jolt, a dropped frame, a new stream.

The correspondences are then each unlikely, and likely only together. A graph cut finds such sets.
"""

import numpy as np

from swarmcore.records import Array
from swarmcore.tracking.assignment import best_of_each, binary_cut, surprise
from swarmcore.tracking.links import Forecast
from swarmcore.tracking.shapes import AREA, CENTRE, length_of, nearest
from swarmcore.tracking.tuning import LINKING

_CANDIDATES = 6
_NEIGHBOURS = 6  # with the element itself


def shared_shift(forecast: Forecast, found: Array) -> Array:
    """(n, 2) pixels to add to each forecast, given the ellipses ``found``; zero without a consensus."""
    none = np.zeros_like(forecast.step)
    expected = forecast.ellipses[forecast.lag == 1]
    count = len(expected)
    if min(count, len(found)) < LINKING.fewest_voters:
        return none
    source, target = nearest(expected[:, CENTRE], found[:, CENTRE], _CANDIDATES)
    miss = found[target, CENTRE] - expected[source, CENTRE]
    distance = length_of(miss) / forecast.unit[source]
    astray = np.count_nonzero(distance.reshape(count, -1).min(axis=1) > LINKING.astray)
    if astray < count / 3:
        return none

    growth = np.log(found[target, AREA] / expected[source, AREA])
    s1 = (
        LINKING.lone_odds - 0.1 * surprise(distance**2) - 0.3 * surprise((growth / LINKING.growth_noise) ** 2)
    )
    pairs, s2 = _agreements(expected[:, CENTRE], miss.reshape(count, -1, 2), forecast.unit)
    s2 *= target[pairs[:, 0]] != target[pairs[:, 1]]
    # A reward for two valid nodes is half of it for each, less half of it if they are split.
    support = s1 + np.bincount(pairs.ravel(), s2.repeat(2) / 2, len(s1))
    valid = np.flatnonzero(binary_cut(support, pairs, s2 / 2))
    # In a regular pattern several shifts are valid, and the least is the likeliest.
    chosen = valid[best_of_each(source[valid], distance[valid])]
    if len(chosen) < max(LINKING.fewest_voters - 1, count / 3):
        return none
    _, voter = nearest(forecast.ellipses[:, CENTRE], expected[source[chosen], CENTRE], _NEIGHBOURS + 1)
    return np.median(miss[chosen[voter]].reshape(len(none), -1, 2), axis=1)


def _agreements(centres: Array, misses: Array, unit: Array) -> tuple[Array, Array]:
    """The pairs of nodes that neighbours could take together, and how alike their displacements are."""
    one, other = nearest(centres, centres, _NEIGHBOURS)
    one, other = one[one != other], other[one != other]
    moves = (misses[..., 0] + 1j * misses[..., 1]).astype(np.complex64)
    apart = np.abs(moves[one, :, None] - moves[other, None]) / (LINKING.alike * unit[one, None, None])
    pair, mine, theirs = np.nonzero(apart < 2)
    nodes = np.column_stack([one[pair], other[pair]]) * misses.shape[1] + np.column_stack([mine, theirs])
    return nodes, np.exp(-(apart[pair, mine, theirs] ** 2) / 2)
