"""The distances from every span to a few of them, reusing those that an edit left alone."""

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
    old_keys = (
        np.empty(0, np.int64) if previous is None else previous.cache.get("keys", np.empty(0, np.int64))
    )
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


def _find(wanted: Array, keys: Array) -> Array:
    """The place of each wanted key, or -1."""
    places = dict(zip(keys.tolist(), range(len(keys)), strict=True))
    return np.array([places.get(key, -1) for key in wanted.tolist()], int)
