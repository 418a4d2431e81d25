"""Sharing the pixels of one body among the elements in it, each an ellipse of known size."""

import numpy as np

from swarmcore.records import Array
from swarmcore.tracking import shapes
from swarmcore.tracking.shapes import AREA, CENTRE, SPREAD
from swarmcore.tracking.tuning import OCCLUSION

_POINTS_EACH = 100  # pixels that stand for each element of a body while they are fitted
_MOST_POINTS = 2000
_MOST_CLAIMS = 1_000_000  # pixels times elements weighed at once


def sample_points(runs: Array, elements: int) -> Array:
    """(points, 2) pixels spread evenly over ``runs``; how many depends only on ``elements``."""
    ends, steps = np.cumsum(runs[:, 3]), np.arange(min(_POINTS_EACH * elements, _MOST_POINTS))
    # The golden ratio keeps the samples from lining up in columns.
    places = ((steps + steps * 0.618034 % 1) * (ends[-1] / len(steps))).astype(np.intp)
    run = np.searchsorted(ends, places, "right")
    return np.column_stack([runs[run, 2] + runs[run, 3] + places - ends[run], runs[run, 1]]).astype(float)


def fit_members(points: Array, expected: Array, turning: float, rounds: int = 4) -> Array:
    """Move and turn ellipses (bodies, k, 6) to cover ``points`` (bodies, p, 2), by EM.

    Their areas and axes are held. ``turning``, from 0 to 1, is how freely they turn.
    """
    terms, members = _terms(points), expected.copy()
    long, short = shapes.axis_variances(expected)
    fair = expected[..., AREA] / expected[..., AREA].sum(axis=-1, keepdims=True) * points.shape[-2]
    x, y, (xx, xy, yy) = expected[..., 1], expected[..., 2], np.moveaxis(expected[..., SPREAD], -1, 0)
    moments = np.stack([np.ones_like(x), x, y, xx + x * x, xy + x * y, yy + y * y], -1)
    prior = moments * OCCLUSION.forecast_weight * fair[..., None]
    for _ in range(rounds):
        density = _log_density(terms, members)
        claims = np.exp(density - density.max(axis=-2, keepdims=True))
        found = shapes.to_ellipses(claims / claims.sum(axis=-2, keepdims=True) @ terms + prior)
        members[..., CENTRE] = found[..., CENTRE]
        found[..., SPREAD] = turning * found[..., SPREAD] + (1 - turning) * expected[..., SPREAD]
        members[..., SPREAD] = shapes.spread_of(long, short, shapes.heading(found))
    return members


def seed_members(points: Array, present: Array, newcomers: int, model: Array, turning: float) -> Array:
    """(newcomers, 6) ellipses like ``model`` for the parts of a body that those ``present`` leave bare."""
    seeds = np.tile(model, (newcomers, 1))
    terms = _terms(points)
    if len(present) or newcomers > 3:
        for done in range(newcomers):
            explained = _log_density(terms, np.vstack([present, seeds[:done]])).max(axis=0, initial=-np.inf)
            worst = points[np.argsort(explained)[: len(points) // (2 * (len(present) + newcomers)) + 1]]
            seeds[done, CENTRE] = worst[shapes.length_of(worst - np.median(worst, axis=0)).argmin()]
        return seeds
    # They may lie end to end or side by side: try cuts in four directions.
    along, trials = shapes.heading(shapes.to_ellipses(terms.sum(axis=0))), []
    for angle in along + np.arange(4) * np.pi / 4:
        rank = np.argsort(np.argsort(points @ (np.cos(angle), np.sin(angle))))
        parts = shapes.to_ellipses(shapes.sum_by(terms, rank * newcomers // len(points), newcomers))
        seeds[:, CENTRE] = parts[:, CENTRE]
        parts[:, SPREAD] = turning * parts[:, SPREAD] + (1 - turning) * model[SPREAD]
        seeds[:, SPREAD] = shapes.spread_of(*shapes.axis_variances(model), shapes.heading(parts))
        trials.append(seeds.copy())
    fitted = fit_members(np.tile(points, (4, 1, 1)), np.array(trials), turning, rounds=8)
    return fitted[_log_density(terms, fitted).max(axis=1).sum(axis=1).argmax()]


def share_runs(runs: Array, members: Array) -> Array:
    """Cut ``runs`` into runs whose slot is the member (k, 6) that has the best claim to them."""
    if len(runs) > 1 and int(runs[:, 3].sum()) * len(members) > _MOST_CLAIMS:
        return np.vstack([share_runs(half, members) for half in np.array_split(runs, 2)])
    run, x, y = shapes.run_pixels(runs)
    density = _log_density(_terms(np.column_stack([x, y]).astype(float)), members)
    owner = density.argmax(axis=0)
    begins = np.flatnonzero(np.diff(run * len(members) + owner, prepend=-1))
    return np.column_stack([owner[begins], y[begins], x[begins], np.diff(begins, append=len(run))])


def _terms(points: Array) -> Array:
    x, y = points[..., 0], points[..., 1]
    return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=-1)


def _log_density(terms: Array, members: Array) -> Array:
    """(..., k, points) for ``_terms`` (..., points, 6) and ellipses (..., k, 6)."""
    area, x, y, xx, xy, yy = (members[..., column] for column in range(6))
    determinant = np.maximum(xx * yy - xy * xy, 1e-3)
    a, b, c = (each / determinant for each in (yy, -xy, xx))
    pull_x, pull_y = a * x + b * y, b * x + c * y
    level = np.log(area / np.sqrt(determinant)) - (pull_x * x + pull_y * y) / 2
    return np.stack([level, pull_x, pull_y, -a / 2, -b, -c / 2], axis=-1) @ np.swapaxes(terms, -1, -2)
