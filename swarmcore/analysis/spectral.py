"""Spectral clustering of spans from their distances to landmarks."""

import numpy as np

from swarmcore.records import Array

_NEIGHBOUR = 7  # the distance to this neighbour is a span's local scale (Zelnik-Manor and Perona)


def spectral_axes(among: Array, count: int) -> Array:
    """(l, count) the leading eigenvectors of the normalised affinities, from (l, l) DTW distances."""
    rank = min(_NEIGHBOUR, max(1, len(among) // 3), len(among) - 1)
    scale = np.sqrt(np.partition(among, rank, axis=1)[:, rank].astype(float) + 0.05 * among.mean() + 1e-12)
    affinity = np.exp(-among / np.outer(scale, scale))
    weight = 1 / np.sqrt(affinity.sum(axis=1))
    return np.linalg.eigh(affinity * np.outer(weight, weight))[1][:, ::-1][:, :count]


def partition(axes: Array) -> Array:
    """(l,) labels from 0, one group per axis: k-means on the rows' directions, from the most distinct rows."""
    points = axes / np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), 1e-12)
    rest, seeds = axes.copy(), []
    for _ in range(axes.shape[1]):  # pivoted QR: each seed is the row that the earlier ones explain least
        seeds.append(int(np.einsum("ij,ij->i", rest, rest).argmax()))
        unit = rest[seeds[-1]] / np.linalg.norm(rest[seeds[-1]])
        rest -= np.outer(rest @ unit, unit)
    labels = (points @ points[seeds].T).argmax(axis=1)
    for _ in range(50):
        members = np.eye(len(seeds))[labels]
        centres = members.T @ points / members.sum(axis=0)[:, None]
        moved = (points @ centres.T - 0.5 * (centres**2).sum(axis=1)).argmax(axis=1)
        if (moved == labels).all() or len(np.unique(moved)) < len(seeds):
            break
        labels = moved
    return labels
