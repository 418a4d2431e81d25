"""Motion groups."""

import numpy as np

from swarmcore.analysis.dtw import dtw_distances
from swarmcore.analysis.embedding import embed
from swarmcore.analysis.paths import Paths
from swarmcore.analysis.signatures import motion_signature, span_series
from swarmcore.analysis.spans import cut_spans
from swarmcore.analysis.spectral import partition, spectral_axes
from swarmcore.analysis.summary import describe_groups
from swarmcore.control import Control
from swarmcore.records import Grouping
from swarmcore.results import Results

__all__ = ["describe_groups", "find_groups"]


def find_groups(results: Results, control: Control, previous: Grouping | None = None) -> Grouping:
    paths, settings = Paths(results.tracks), results.settings
    spans = cut_spans(paths, 40 if settings.window is None else settings.window)
    usable, series = span_series(motion_signature(results, paths, settings.motion, control), paths, spans)
    marks = np.arange(len(usable))[:: len(usable) // 256 + 1]
    labels, embedding = np.zeros(len(spans), np.int32), np.full((len(spans), 3), np.nan, np.float32)
    distances = np.full((len(spans), len(marks)), np.nan, np.float32)
    if len(usable):
        distances[usable] = found = dtw_distances(series, series.take(marks), control)
        axes = spectral_axes(found[marks], settings.clusters or 2)
        labels[usable] = partition(axes)[found.argmin(axis=1)] + 1
        embedding[usable] = embed(found, marks)
    return Grouping(spans, labels, usable[marks], distances, embedding)
