"""Motion groups: spans of track that are alike under DTW."""

from dataclasses import replace
from typing import Any

import numpy as np

from swarmcore.analysis.groups.landmarks import choose_landmarks, content_keys, embed, landmark_distances
from swarmcore.analysis.groups.signatures import Signatures
from swarmcore.analysis.groups.spans import cut_spans
from swarmcore.analysis.groups.spectral import cluster
from swarmcore.control import Control
from swarmcore.records import Array, Grouping
from swarmcore.results import Results
from swarmcore.settings import Settings

_MOTIONS = ("shape", "travel", "both")


def find_groups(results: Results, control: Control, previous: Grouping | None = None) -> Grouping:
    """Cut the tracks into spans and group them, numbered from the largest group down. Call it from a worker.

    Time and memory grow linearly with the rows. ``previous`` only saves work, by lending its distances.
    """
    settings = results.settings
    if not len(results.tracks):
        return _ungrouped(np.empty((0, 3), np.int32), 0)
    signatures = Signatures(results, control)
    if settings.motion != "auto":
        return _group_by(settings.motion, signatures, settings, previous, control)[0]
    by_shape, shape_clarity = _group_by("shape", signatures, settings, previous, control)
    if shape_clarity >= 1:
        return by_shape
    by_travel, travel_clarity = _group_by("travel", signatures, settings, previous, control)
    if not by_shape.labels.any():
        return by_travel
    needed = 1 if settings.clusters is None else shape_clarity + 0.01
    return by_travel if travel_clarity >= needed else by_shape


def group_estimates(grouping: Grouping) -> dict[str, Any]:
    """What the settings ``motion``, ``window`` and ``clusters`` came to; nothing if there are no groups."""
    if "chosen" not in grouping.cache:
        return {}
    motion, window, clusters = grouping.cache["chosen"].tolist()
    return {"motion": _MOTIONS[motion], "window": window, "clusters": clusters}


def _group_by(
    motion: str, signatures: Signatures, settings: Settings, previous: Grouping | None, control: Control
) -> tuple[Grouping, float]:
    """The groups under one meaning of motion, and their clarity as in ``Clustering``."""
    signature = signatures.of(motion)
    window = signatures.natural_window if settings.window is None else settings.window
    follow_changes = settings.window is None and settings.comparison == "rates"
    spans = cut_spans(signatures.paths, window, signature if follow_changes else None)
    usable, series = signatures.series(signature, spans)
    if not len(usable):
        return _ungrouped(spans, 0), 0.0
    landmarks, keys = choose_landmarks(spans[usable]), np.zeros(len(spans), np.int64)
    keys[usable] = content_keys(series)
    distances = landmark_distances(series, keys[usable], landmarks, previous, control)
    found = cluster(distances, landmarks, settings.clusters)
    frames = np.bincount(found.labels, spans[usable, 2] - spans[usable, 1])

    grouping = _ungrouped(spans, len(landmarks))
    grouping.labels[usable] = np.argsort(np.argsort(-frames, kind="stable"))[found.labels] + 1
    grouping.distances[usable] = distances
    grouping.embedding[usable] = embed(distances, landmarks)
    cache = {"keys": keys, "chosen": np.array([_MOTIONS.index(motion), window, len(frames)])}
    return replace(grouping, landmarks=usable[landmarks], cache=cache), found.clarity


def _ungrouped(spans: Array, landmarks: int) -> Grouping:
    distances, embedding = (np.full((len(spans), width), np.nan, np.float32) for width in (landmarks, 3))
    return Grouping(spans, np.zeros(len(spans), np.int32), np.empty(0, np.intp), distances, embedding)
