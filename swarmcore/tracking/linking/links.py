"""The ways in which an open tracklet may go on into a body of the next frame, jolts included.

The correspondences are then each unlikely, and likely only together. A graph cut finds such sets.
"""

from dataclasses import dataclass, replace

import numpy as np

from swarmcore.core.records import Array
from swarmcore.tracking.assignment import best_matching, best_of_each, binary_cut, surprise
from swarmcore.tracking.linking.motion import second_harmonic
from swarmcore.tracking.shapes import AREA, CENTRE, gap_between, length_of, nearest
from swarmcore.tracking.tuning import LinkingTuning, TrackerTuning

_CANDIDATES = 6
_NEIGHBOURS = 6  # with the element itself


@dataclass(frozen=True, eq=False)
class Forecast:
    """Where each open tracklet is expected."""

    ellipses: Array  # (n, 6)
    step: Array  # (n, 2) pixels a frame
    noise: Array  # (n,) pixels
    vagueness: Array  # (n,) what any match costs for a wide forecast, or one outside the picture
    lag: Array  # (n,) frames since it was seen
    elapsed: Array  # (n,) the same in time; see ``frame_clock``
    arena: Array
    unit: Array  # (n,) pixels to a body length
    known: Array  # (n,) see ``MotionModel``
    predictors: Array
    looks: Array  # (n, FEATURES)
    harmonic: Array  # (n,) see ``RotationModel``
    harmonic_noise: float

    def shifted(self, shift: Array) -> "Forecast":
        if not shift.any():
            return self
        ellipses = self.ellipses.copy()
        ellipses[:, CENTRE] += shift
        return replace(self, ellipses=ellipses, step=self.step + shift / self.elapsed[:, None])


@dataclass(frozen=True, eq=False)
class Bodies:
    """What was found in a frame."""

    of_segment: Array
    ellipses: Array  # (n, 6)
    looks: Array  # (n, FEATURES)
    scores: Array
    arena: Array


@dataclass(frozen=True, eq=False)
class Links:
    source: Array  # (l,) places in the forecast
    target: Array  # (l,) bodies
    cost: Array  # (l,) about 0 for a sure link and 4 for a far-fetched one
    loose: Array  # (l,) bool: only there in case no better account is found

    def within_arenas(self, forecast: Forecast, bodies: Bodies) -> "Links":
        kept = forecast.arena[self.source] == bodies.arena[self.target]
        return self if kept.all() else Links(*(column[kept] for column in vars(self).values()))

    def plus(self, other: "Links") -> "Links":
        """Both sets, with the cheaper of any link that is in both."""
        if not len(other.source):
            return self
        source, target = np.append(self.source, other.source), np.append(self.target, other.target)
        cost, loose = np.append(self.cost, other.cost), np.append(self.loose, other.loose)
        kept = best_of_each(source * (target.max() + 1) + target, cost)
        return Links(source[kept], target[kept], cost[kept], loose[kept])


def matched_links(
    forecast: Forecast, flow: Array, bodies: Bodies, covariance: Array, tuning: TrackerTuning
) -> Links:
    """The best one-to-one matching by motion and look. It follows movers that never overlap themselves.

    ``flow`` (n, 2) is how far optical flow departs from the forecast, and ``covariance`` that of a look.
    """
    ellipses, looks = bodies.ellipses, bodies.looks
    source, target = nearest(forecast.ellipses[:, CENTRE], ellipses[:, CENTRE], tuning.linking.candidates)
    expected, found, noise = forecast.ellipses[source], ellipses[target], forecast.noise[source]
    error = found[:, CENTRE] - expected[:, CENTRE]
    by_forecast = surprise((length_of(error) / noise) ** 2, 2)
    by_flow = surprise((length_of(error - flow[source]) / noise) ** 2, 2) + tuning.linking.flow_doubt
    unlike = ((looks[target] - forecast.looks[source]) ** 2 / covariance.diagonal()).mean(axis=1)
    growth = np.log(found[:, AREA] / expected[:, AREA]) / tuning.linking.growth_noise
    cost = np.minimum(by_forecast, by_flow) + surprise(unlike) + surprise(growth**2)
    misshapen = np.abs(second_harmonic(ellipses)[target] - forecast.harmonic[source])
    misshapen /= forecast.harmonic_noise
    cost += tuning.linking.shape_weight * surprise(misshapen**2 / forecast.elapsed[source])
    cost += forecast.vagueness[source]
    # However steady the motion has been, an element may start, stop or turn within its own length.
    cost = np.where(length_of(error) < forecast.unit[source], np.minimum(cost, 8 + cost / 8), cost)
    cost[forecast.arena[source] != bodies.arena[target]] = np.inf
    weakness = -tuning.scores.weak_cost * np.log(np.maximum(bodies.scores[target], 0.01))
    chosen = best_matching(source, target, tuning.linking.dearest_match - cost - weakness)
    return Links(source[chosen], target[chosen], cost[chosen] / 4, np.zeros(len(chosen), bool))


def overlap_links(
    forecast: Forecast, source: Array, target: Array, overlap: Array, ellipses: Array, tuning: LinkingTuning
) -> Links:
    """Links between the bodies whose segments correspond. These fork where elements meet or part."""
    pairs, pair = np.unique(source * len(ellipses) + target, return_inverse=True)
    source, target = np.divmod(pairs, max(len(ellipses), 1))
    share = np.bincount(pair, overlap) / np.minimum(forecast.ellipses[source, AREA], ellipses[target, AREA])
    kept = share > tuning.least_share
    return Links(source[kept], target[kept], 3 * np.maximum(0.9 - share[kept], 0), np.zeros(kept.sum(), bool))


def loose_links(forecast: Forecast, links: Links, ellipses: Array) -> Links:
    """A link to the closest body for whatever ``links`` leave with none: it may have joined or left that."""
    latest = np.flatnonzero(forecast.lag == 1)  # these come first, so they are also 0, 1, 2...
    ending = np.flatnonzero(np.bincount(links.source, minlength=len(latest))[latest] == 0)
    starting = np.flatnonzero(np.bincount(links.target, minlength=len(ellipses)) == 0)
    if not len(ending) and not len(starting):
        return Links(ending, starting, np.empty(0), np.empty(0, bool))
    expected = forecast.ellipses[latest]
    ender, joined = nearest(expected[ending, CENTRE], ellipses[:, CENTRE], 3)
    starter, left = nearest(ellipses[starting, CENTRE], expected[:, CENTRE], 3)
    source, target = np.append(ending[ender], left), np.append(joined, starting[starter])
    reach = 0.4 * forecast.unit[source] + 2 * forecast.noise[source]
    gap = gap_between(expected[source], ellipses[target]) / reach
    best = best_of_each(np.append(ender, len(ending) + starter), gap)
    best = best[gap[best] < 1]
    return Links(source[best], target[best], 2.5 + 1.5 * np.maximum(gap[best], -1), np.ones(len(best), bool))


def shared_shift(forecast: Forecast, found: Array, tuning: LinkingTuning) -> Array:
    """(n, 2) pixels to add to each forecast, given the ellipses ``found``; zero without a consensus."""
    none = np.zeros_like(forecast.step)
    expected = forecast.ellipses[forecast.lag == 1]
    count = len(expected)
    if min(count, len(found)) < tuning.fewest_voters:
        return none
    source, target = nearest(expected[:, CENTRE], found[:, CENTRE], _CANDIDATES)
    miss = found[target, CENTRE] - expected[source, CENTRE]
    distance = length_of(miss) / forecast.unit[source]
    astray = np.count_nonzero(distance.reshape(count, -1).min(axis=1) > tuning.astray)
    if astray < count / 3:
        return none

    growth = np.log(found[target, AREA] / expected[source, AREA])
    s1 = tuning.lone_odds - 0.1 * surprise(distance**2) - 0.3 * surprise((growth / tuning.growth_noise) ** 2)
    pairs, s2 = _agreements(expected[:, CENTRE], miss.reshape(count, -1, 2), forecast.unit, tuning)
    s2 *= target[pairs[:, 0]] != target[pairs[:, 1]]
    # A reward for two valid nodes is half of it for each, less half of it if they are split.
    support = s1 + np.bincount(pairs.ravel(), s2.repeat(2) / 2, len(s1))
    valid = np.flatnonzero(binary_cut(support, pairs, s2 / 2))
    # In a regular pattern several shifts are valid, and the least is the likeliest.
    chosen = valid[best_of_each(source[valid], distance[valid])]
    if len(chosen) < max(tuning.fewest_voters - 1, count / 3):
        return none
    _, voter = nearest(forecast.ellipses[:, CENTRE], expected[source[chosen], CENTRE], _NEIGHBOURS + 1)
    return np.median(miss[chosen[voter]].reshape(len(none), -1, 2), axis=1)


def _agreements(centres: Array, misses: Array, unit: Array, tuning: LinkingTuning) -> tuple[Array, Array]:
    """The pairs of nodes that neighbours could take together, and how alike their displacements are."""
    one, other = nearest(centres, centres, _NEIGHBOURS)
    one, other = one[one != other], other[one != other]
    moves = (misses[..., 0] + 1j * misses[..., 1]).astype(np.complex64)
    apart = np.abs(moves[one, :, None] - moves[other, None]) / (tuning.alike * unit[one, None, None])
    pair, mine, theirs = np.nonzero(apart < 2)
    nodes = np.column_stack([one[pair], other[pair]]) * misses.shape[1] + np.column_stack([mine, theirs])
    return nodes, np.exp(-(apart[pair, mine, theirs] ** 2) / 2)
