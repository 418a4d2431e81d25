"""The paper's groups: spectral clustering of the DTW distances between the fitted matrices."""

import numpy as np

from swarmcore.analysis.dtw import Series, dtw_distances
from swarmcore.analysis.groups.landmarks import choose_landmarks, placed_grouping, ungrouped
from swarmcore.analysis.groups.motion import motion_of
from swarmcore.analysis.groups.signatures import matrix_signature, span_series
from swarmcore.analysis.groups.spans import AUTO_WINDOW, span_begins, spans_at
from swarmcore.analysis.groups.spectral import cluster
from swarmcore.analysis.paths import Paths
from swarmcore.control import Control
from swarmcore.records import Array, Grouping
from swarmcore.results import Results


def group_by_matrices(results: Results, control: Control) -> Grouping:
    """Numbered from the largest group down."""
    settings, paths = results.settings, Paths(results.tracks)
    spans = spans_at(paths, span_begins(paths, AUTO_WINDOW if settings.window is None else settings.window))
    labels, (usable, series) = np.zeros(len(spans), np.int32), matrix_series(results, spans, control)
    if series is None:
        return ungrouped(spans)
    landmarks = choose_landmarks(labels[usable])
    distances = dtw_distances(series, series.take(landmarks), control)
    found = cluster(distances, landmarks, settings.clusters)
    frames = np.bincount(found, spans[usable, 2] - spans[usable, 1])
    labels[usable] = np.argsort(np.argsort(-frames, kind="stable"))[found] + 1
    return placed_grouping(spans, labels, distances, landmarks)


def matrix_series(results: Results, spans: Array, control: Control) -> tuple[Array, Series | None]:
    """Which spans have enough fitted frames to compare, and their signatures."""
    paths = Paths(results.tracks)
    signature = matrix_signature(results, paths, motion_of(results, paths, None, control), control)
    known = np.flatnonzero(np.isfinite(signature).all(axis=1))
    starts, stops = np.searchsorted(known, paths.locate(spans))
    usable = np.flatnonzero(stops - starts >= np.clip((stops - starts).max() // 2, 1, AUTO_WINDOW // 4))
    return usable, span_series(signature[known], starts[usable], stops[usable], 1) if len(usable) else None
