"""Sharing the pixels of one body among the elements in it, each an ellipse of known size."""

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.runtime.compiling import compiled, inner
from swarmcore.tracking import shapes
from swarmcore.tracking.shapes import AREA, CENTRE, PIXEL_VARIANCE, SPREAD, from_runs
from swarmcore.tracking.tuning import OcclusionTuning

_POINTS_EACH = 100  # pixels that stand for each element of a body while they are fitted
_MOST_POINTS = 2000


def sample_points(runs: Array, elements: int) -> Array:
    """(points, 2) pixels spread evenly over ``runs``; how many depends only on ``elements``."""
    ends, steps = np.cumsum(runs[:, 3]), np.arange(min(_POINTS_EACH * elements, _MOST_POINTS))
    # The golden ratio keeps the samples from lining up in columns.
    places = ((steps + steps * 0.618034 % 1) * (ends[-1] / len(steps))).astype(np.intp)
    run = np.searchsorted(ends, places, "right")
    return np.column_stack([runs[run, 2] + runs[run, 3] + places - ends[run], runs[run, 1]]).astype(float)


def fit_members(
    points: Array, expected: Array, turning: float, tuning: OcclusionTuning, rounds: int = 4
) -> Array:
    """Move and turn ellipses (bodies, k, 6) to cover ``points`` (bodies, p, 2), by EM.

    Their areas and axes are held. ``turning``, from 0 to 1, is how freely they turn.
    """
    bodies, members = points.reshape(-1, *points.shape[-2:]), expected.reshape(-1, *expected.shape[-2:])
    return _fitted(bodies, members, float(turning), rounds, tuning.forecast_weight).reshape(expected.shape)


@compiled
def _fitted(points: Array, expected: Array, turning: float, rounds: int, forecast_weight: float) -> Array:
    members = expected.copy()
    for body in range(len(points)):
        weight = forecast_weight * points.shape[1] / expected[body, :, AREA].sum()
        for _ in range(rounds):
            sums = _claimed(points[body], members[body])
            for member in range(len(sums)):
                _refit(members[body, member], expected[body, member], sums[member], weight, turning)
    return members


@inner
def _claimed(points: Array, members: Array) -> Array:
    """(k, 6) sums over the points, each shared among the members by their densities there."""
    sums, claims, terms = np.zeros((len(members), 6)), np.empty(len(members)), _density_terms(members)
    for point in range(len(points)):
        x, y = points[point, 0], points[point, 1]
        best, total = claims[_weigh(terms, x, y, claims)], 0.0
        for member in range(len(members)):
            claims[member] = np.exp(claims[member] - best)
            total += claims[member]
        for member in range(len(members)):
            for column, term in enumerate((1.0, x, y, x * x, x * y, y * y)):
                sums[member, column] += claims[member] / total * term
    return sums


@inner
def _refit(member: Array, expected: Array, sums: Array, weight: float, turning: float) -> None:
    area, x, y, xx, xy, yy = expected
    for column, term in enumerate((1.0, x, y, xx + x * x, xy + x * y, yy + y * y)):
        sums[column] += weight * area * term
    member[1] = x = sums[1] / sums[0]
    member[2] = y = sums[2] / sums[0]
    along = turning * ((sums[3] - sums[5]) / sums[0] - x * x + y * y) + (1 - turning) * (xx - yy)
    across = 2 * (turning * (sums[4] / sums[0] - x * y) + (1 - turning) * xy)
    long, short = _axes(expected)
    _set_spread(member, long, short, np.arctan2(across, along))


@inner
def remember_shapes(found: Array, kept: Array, gain: float) -> None:
    """Give the ``found`` ellipses an area and axes that follow theirs only slowly from those ``kept``."""
    for n in range(len(found)):
        (long, short), (seen_long, seen_short) = _axes(kept[n]), _axes(found[n])
        long, short = long + gain * (seen_long - long), short + gain * (seen_short - short)
        found[n, 0] += (1 - gain) * (kept[n, 0] - found[n, 0])
        _set_spread(found[n], long, short, np.arctan2(2 * found[n, 4], found[n, 3] - found[n, 5]))


@inner
def _axes(ellipse: Array) -> tuple[float, float]:
    """The variances along and across it."""
    middle, half = (ellipse[3] + ellipse[5]) / 2, np.hypot((ellipse[3] - ellipse[5]) / 2, ellipse[4])
    return middle + half, max(middle - half, PIXEL_VARIANCE)


@inner
def _set_spread(ellipse: Array, long: float, short: float, twice_heading: float) -> None:
    middle, half = (long + short) / 2, (long - short) / 2
    ellipse[3], ellipse[5] = middle + half * np.cos(twice_heading), middle - half * np.cos(twice_heading)
    ellipse[4] = half * np.sin(twice_heading)


def seed_members(
    points: Array, present: Array, newcomers: int, model: Array, turning: float, tuning: OcclusionTuning
) -> Array:
    """(newcomers, 6) ellipses like ``model`` for the parts of a body that those ``present`` leave bare."""
    seeds = np.tile(model, (newcomers, 1))
    if len(present) or newcomers > 3:
        for done in range(newcomers):
            explained = _best_density(points, np.vstack([present, seeds[:done]]))
            worst = points[np.argsort(explained)[: len(points) // (2 * (len(present) + newcomers)) + 1]]
            seeds[done, CENTRE] = worst[shapes.length_of(worst - np.median(worst, axis=0)).argmin()]
        return seeds
    # They may lie end to end or side by side: try cuts in four directions.
    x, y = points.T
    terms = np.column_stack([np.ones_like(x), x, y, x * x, x * y, y * y])
    along, trials = shapes.heading(shapes.to_ellipses(terms.sum(axis=0))), []
    for angle in along + np.arange(4) * np.pi / 4:
        rank = np.argsort(np.argsort(points @ (np.cos(angle), np.sin(angle))))
        parts = shapes.to_ellipses(shapes.sum_by(terms, rank * newcomers // len(points), newcomers))
        seeds[:, CENTRE] = parts[:, CENTRE]
        parts[:, SPREAD] = turning * parts[:, SPREAD] + (1 - turning) * model[SPREAD]
        seeds[:, SPREAD] = shapes.spread_of(*shapes.axis_variances(model), shapes.heading(parts))
        trials.append(seeds.copy())
    fitted = fit_members(np.tile(points, (4, 1, 1)), np.array(trials), turning, tuning, rounds=8)
    return max(fitted, key=lambda members: _best_density(points, members).sum())


def divided(outline: FrameMasks, ellipses: Array, elements: list[int]) -> FrameMasks:
    """The outline's pixels, each under the member that has the best claim. A hidden one gets none."""
    runs = share_runs(outline.runs, ellipses)
    present, runs[:, 0] = np.unique(runs[:, 0], return_inverse=True)
    return from_runs(outline.shape, np.array(elements)[present], runs)


@compiled
def share_runs(runs: Array, members: Array) -> Array:
    """Cut ``runs`` into runs whose slot is the member (k, 6) that has the best claim to them."""
    terms, claims = _density_terms(members), np.empty(len(members))
    shares, count = np.empty((runs[:, 3].sum(), 4), np.int32), 0
    for run in range(len(runs)):
        y, first, previous = runs[run, 1], runs[run, 2], -1
        for x in range(first, first + runs[run, 3]):
            owner = _weigh(terms, float(x), float(y), claims)
            if owner != previous:
                shares[count, 0], shares[count, 1], shares[count, 2], shares[count, 3] = owner, y, x, 0
                count, previous = count + 1, owner
            shares[count - 1, 3] += 1
    return shares[:count].copy()


@compiled
def _best_density(points: Array, members: Array) -> Array:
    best, terms, claims = np.full(len(points), -np.inf), _density_terms(members), np.empty(len(members))
    for point in range(len(points) if len(members) else 0):
        best[point] = claims[_weigh(terms, points[point, 0], points[point, 1], claims)]
    return best


@inner
def _density_terms(members: Array) -> Array:
    """(k, 6) the log density at each centre, that centre, and the weights of x², xy and y² from it."""
    terms = members.copy()
    for member in range(len(members)):
        area, _, _, xx, xy, yy = members[member]
        determinant = max(xx * yy - xy * xy, 1e-3)
        terms[member, 0], terms[member, 4] = np.log(area / np.sqrt(determinant)), xy / determinant
        terms[member, 3], terms[member, 5] = -yy / determinant / 2, -xx / determinant / 2
    return terms


@inner
def _weigh(terms: Array, x: float, y: float, claims: Array) -> int:
    """Put each member's log density at a point in ``claims``, and return the member with the highest."""
    best = 0
    for k in range(len(terms)):
        dx, dy = x - terms[k, 1], y - terms[k, 2]
        claims[k] = terms[k, 0] + terms[k, 3] * dx * dx + terms[k, 4] * dx * dy + terms[k, 5] * dy * dy
        best = k if claims[k] > claims[best] else best
    return best
