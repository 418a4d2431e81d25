"""The distances from every span to a few of them, and the embedding that those give."""

import hashlib

import numpy as np

from swarmcore.analysis.dtw import Series, dtw_distances
from swarmcore.control import Control
from swarmcore.records import Array, Grouping

MOST_LANDMARKS = 256


def choose_landmarks(spans: Array) -> Array:
    """The places of all the spans, or of a random sample if they are many.

    The lot of a span is a hash of its id and first frame, so an edit elsewhere leaves the sample as it was.
    """
    lots = (spans[:, 0].astype(np.uint64) << np.uint64(32)) + spans[:, 1].astype(np.uint64)
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 0x9E3779B97F4A7C15):
        lots = (lots ^ (lots >> np.uint64(30))) * np.uint64(multiplier)
    return np.sort(np.argsort(lots)[:MOST_LANDMARKS])


def content_keys(series: Series) -> Array:
    """(n,) int64 hashes of the sequences, blind to rounding errors and to the far ripples of an edit."""
    coarse = Series(np.rint(series.values * 256).astype(np.int32), series.starts, series.lengths)
    digests = (
        hashlib.blake2b(coarse.sequence(n).tobytes(), digest_size=8).digest() for n in range(len(series))
    )
    return np.frombuffer(b"".join(digests), np.int64)


def landmark_distances(
    series: Series, keys: Array, landmarks: Array, previous: Grouping | None, control: Control
) -> Array:
    """(n, landmarks) DTW distances. Those between sequences that ``previous`` also had are copied from it."""
    distances = np.empty((len(series), len(landmarks)), np.float32)
    old_keys = (previous.cache if previous else {}).get("keys", np.empty(0, np.int64))
    rows, columns = _find(keys, old_keys), np.full(len(landmarks), -1)
    if previous is not None and (rows >= 0).any():
        columns = _find(keys[landmarks], old_keys[previous.landmarks])
        distances = previous.distances[np.ix_(rows, columns)]
    for which, against in ((rows < 0, np.ones(len(landmarks), bool)), (rows >= 0, columns < 0)):
        if which.any() and against.any():
            found = dtw_distances(series.take(which), series.take(landmarks[against]), control)
            distances[np.ix_(which, against)] = found
    among = distances[landmarks]
    # Exactly symmetric with a zero diagonal, whatever the rounding.
    distances[landmarks] = (among + among.T) / 2 * (1 - np.eye(len(landmarks)))
    return distances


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


def _find(wanted: Array, keys: Array) -> Array:
    """The place of each wanted key, or -1."""
    places = dict(zip(keys.tolist(), range(len(keys)), strict=True))
    return np.array([places.get(key, -1) for key in wanted.tolist()], int)
