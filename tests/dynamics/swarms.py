"""Points on a lattice whose leaders and delays are known."""

from dataclasses import replace

import numpy as np

from tests.analysis.helpers import from_points
from tests.dynamics.helpers import with_weight

REPULSION = 40.0  # pixels within which the fish of ``school`` turn away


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


def school(rule, seed=0, count=30, frames=600, tank=300.0, current=0.0, pull=1.0):
    """(frames, count) fish in a round tank, which turn from those too near, to those far off, and with all.

    ``rule`` is ("nearest", k), ("radius", px), ("view", px, degrees blind) or None. A ``current`` circles the
    tank.
    """
    random = np.random.default_rng(seed)
    place = 0.8 * tank * np.sqrt(random.random(count)) * np.exp(2j * np.pi * random.random(count))
    way, points = np.exp(2j * np.pi * random.random(count)), np.empty((frames, count), complex)
    for frame in range(-50, frames):
        seen = (place - place[:, None]) * way.conj()[:, None]
        distance = np.abs(seen) + np.diag(np.full(count, np.inf))
        if rule is None:
            heeded = np.zeros((count, count), bool)
        elif rule[0] == "nearest":
            heeded = distance <= np.sort(distance)[:, rule[1] - 1, None]
        else:
            heeded = (distance <= rule[1]) & (np.abs(np.angle(seen, deg=True)) <= 180 - sum(rule[2:]) / 2)
        draw = np.tanh(distance / REPULSION - 1) * seen / distance
        force = (heeded * (draw + 0.3 * way * way.conj()[:, None])).sum(axis=1) / np.maximum(heeded.sum(1), 1)
        wall = np.exp((np.abs(place) - tank) / 15) * (-place / np.abs(place) * way.conj()).imag
        way = way * np.exp(1j * (0.15 * pull * force.imag + np.tanh(wall) + random.normal(0, 0.15, count)))
        speed = 4 + 0.8 * pull * force.real + random.normal(0, 0.3, count)
        place = place + speed * way + current * 1j * place / tank * np.cos(np.pi * np.abs(place) / tank)
        points[frame] = place
    return points + 500 + 500j
