"""The distances from every span to a few of them, and the embedding that those give."""

import numpy as np

from swarmcore.analysis.groups.spans import span_order
from swarmcore.core.records import Array, Grouping

MOST_LANDMARKS, _FEWEST_LANDMARKS = 256, 24
_PAIRS = 2**18  # of a span and a landmark; with more spans there are fewer landmarks


def choose_landmarks(labels: Array) -> Array:
    """The places of all the spans or, if they are many, of a random sample in which every group has some."""
    count = int(np.clip(_PAIRS // len(labels), _FEWEST_LANDMARKS, MOST_LANDMARKS))
    lots = np.random.default_rng(0).random(len(labels))
    for group in np.unique(labels):
        lots[np.flatnonzero(labels == group)[np.argsort(lots[labels == group])[:3]]] -= 1
    return np.sort(np.argsort(lots)[:count])


def nearest_spans(distances: Array) -> Array:
    """For each landmark, its row of ``distances``, or the nearest if an edit has changed it."""
    rows: list[int] = []
    for column in distances.T:
        free = column.copy()
        free[rows] = np.inf
        rows.append(int(free.argmin()))
    return np.array(rows)


def placed_grouping(spans: Array, labels: Array, distances: Array, landmarks: Array) -> Grouping:
    """By id and frame, with the embedding. ``distances`` and ``landmarks`` count only the grouped spans."""
    order = span_order(spans)
    places = np.argsort(order)[labels > 0]
    every, points = (np.full((len(spans), width), np.nan, np.float32) for width in (len(landmarks), 3))
    if len(landmarks):
        # Exactly symmetric with a zero diagonal, whatever the rounding.
        among = distances[landmarks]
        distances[landmarks] = (among + among.T) / 2 * (1 - np.eye(len(landmarks)))
        every[places], points[places] = distances, embed(distances, landmarks)
    return Grouping(spans[order], labels[order].astype(np.int32), places[landmarks], every, points)


def ungrouped(spans: Array) -> Grouping:
    """Spans of which none could be compared."""
    return placed_grouping(spans, np.zeros(len(spans)), np.empty((0, 0), np.float32), np.empty(0, np.intp))


def only_spans(grouping: Grouping, kept: Array) -> Grouping:
    """The spans for which ``kept`` is true, with the landmarks that are among them."""
    columns = kept[grouping.landmarks]
    cache: dict[str, Array] = {
        name: grouping.cache[name] for name in ("model", "chosen") if name in grouping.cache
    }
    if "learned" in grouping.cache:
        cache["learned"] = grouping.cache["learned"][kept]
    landmarks = (np.cumsum(kept) - 1)[grouping.landmarks[columns]]
    distances = grouping.distances[kept][:, columns]
    return Grouping(
        grouping.spans[kept], grouping.labels[kept], landmarks, distances, grouping.embedding[kept], cache
    )


def embed(distances: Array, landmarks: Array) -> Array:
    """(w, 3) float32 points, from (w, l) DTW distances to the rows ``landmarks``.

    A DTW distance is a mean of squares, so it stands for a squared length. The landmarks are scaled
    classically and the rest are placed by their distances to them (landmark MDS).
    """
    among = distances[landmarks].astype(float)
    means = among.mean(axis=0)
    values, vectors = np.linalg.eigh(-0.5 * (among - means - means[:, None] + means.mean()))
    kept = min(3, int((values > max(1e-6 * values[-1], 1e-15)).sum()))
    values, vectors = values[::-1][:kept], vectors[:, ::-1][:, :kept]
    # An eigenvector's sign is arbitrary: fix it, so that a small edit does not mirror the picture.
    vectors = vectors * np.where((vectors**3).sum(axis=0) < 0, -1, 1)
    axes = (-0.5 * vectors / np.sqrt(values)).astype(np.float32)
    points = np.zeros((len(distances), 3), np.float32)
    points[:, :kept] = distances @ axes - means @ axes
    return points
