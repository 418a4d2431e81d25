"""Points on a lattice whose leaders and delays are known."""

from dataclasses import replace

import numpy as np

from tests.analysis.helpers import from_points
from tests.dynamics.helpers import with_weight


def swerving(random, frames):
    """A path that swerves at random and keeps near its start."""
    path, velocity = np.zeros(frames, complex), 0
    for frame in range(1, frames):
        velocity = 0.7 * velocity - 0.03 * path[frame - 1] + random.normal(size=2) @ [1, 1j]
        path[frame] = path[frame - 1] + velocity
    return path


def chain(flocks, delays=0, frames=160, seed=0, jitter=0.2):
    """(frames, elements) points in a row. Each repeats its flock's path, later by its delay."""
    random, delays = np.random.default_rng(seed), np.broadcast_to(delays, len(flocks))
    paths = [swerving(random, frames + 40) for _ in range(max(flocks) + 1)]
    points = np.column_stack([paths[f][40 - d :][:frames] for f, d in zip(flocks, delays, strict=True)])
    noise = random.normal(0, jitter, (*points.shape, 2)) @ [1, 1j]
    return points + noise + 60 * np.arange(1, len(flocks) + 1) + 200j


def clip_of(points, weights=None):
    """Consecutive ids are neighbours. ``weights`` sets some by hand, by pair of ids."""
    results = from_points(points)
    observed = results.observed
    for (one, other), weight in (weights or {}).items():
        observed = [with_weight(frame, one - 1, other - 1, weight) for frame in observed]
    return replace(results, observed=observed)
