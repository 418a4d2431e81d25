"""Classical multidimensional scaling, through landmarks."""

import numpy as np

from swarmcore.records import Array


def embed(distances: Array, landmarks: Array, dimensions: int = 3) -> Array:
    """(w, dimensions) float32 points, from (w, l) DTW distances to the rows ``landmarks``.

    A DTW distance is a mean of squares, so it stands for a squared length. The landmarks are scaled
    classically and the rest are placed by their distances to them (landmark MDS).
    """
    among = distances[landmarks].astype(float)
    means = among.mean(axis=0)
    values, vectors = np.linalg.eigh(-0.5 * (among - means - means[:, None] + means.mean()))
    kept = min(dimensions, int((values > max(1e-6 * values[-1], 1e-15)).sum()))
    values, vectors = values[::-1][:kept], vectors[:, ::-1][:, :kept]
    # An eigenvector's sign is arbitrary: fix it, so that a small edit does not mirror the picture.
    vectors = vectors * np.where((vectors**3).sum(axis=0) < 0, -1, 1)
    axes = (-0.5 * vectors / np.sqrt(values)).astype(np.float32)
    points = np.zeros((len(distances), dimensions), np.float32)
    points[:, :kept] = distances @ axes - means @ axes
    return points
