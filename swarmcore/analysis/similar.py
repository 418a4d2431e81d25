"""Find motion like this."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.analysis.dtw import Series, dtw_distances
from swarmcore.analysis.groups import learn_groups, model_of
from swarmcore.analysis.groups.matrices import matrix_series
from swarmcore.analysis.groups.motion import motion_of
from swarmcore.analysis.groups.signatures import rate_signature, span_series
from swarmcore.analysis.measures import table_rows
from swarmcore.analysis.paths import Paths
from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array, Grouping
from swarmcore.core.tables import Table
from swarmcore.results import Results
from swarmcore.runtime.control import Control

MOST_SIMILAR = 100


@dataclass(frozen=True, eq=False)
class SimilarSpans(Table):
    """Spans from the most alike on, without the one that was asked about."""

    query: tuple[int, int, int]  # id, first frame, one past the last frame
    spans: Array  # (n, 3) likewise
    distances: Array  # (n,) DTW distances from the query
    groups: Array  # (n,)
    names: list[str]
    group_names: list[str]

    @property
    def header(self) -> list[str]:
        return ["Id", "Name", "First frame", "Last frame", "Group", "Distance"]

    @property
    def rows(self) -> list[list[Any]]:
        element, start, stop = self.spans.T
        return table_rows([element, self.names, start, stop - 1, self.group_names, self.distances])


def find_similar(results: Results, element: int, frame: int, control: Control | None = None) -> SimilarSpans:
    """The spans nearest under DTW to the element's span at a frame. Call it from a worker."""
    grouping = results.require_compared()
    ids, starts, stops = grouping.spans.T
    hits = np.flatnonzero((ids == element) & (starts <= frame) & (frame < stops))
    if not len(hits):
        raise SwarmError(f"Element {results.name(element)} has no grouped motion in frame {frame}.")
    query = int(hits[0])
    distances = _distances_from(results, grouping, query, control or Control())
    if np.isnan(distances[query]):
        raise SwarmError(
            f"Element {results.name(element)} is seen too briefly round frame {frame} to be compared."
        )
    distances[query] = np.nan
    ranked = np.argsort(distances, kind="stable")[: np.isfinite(distances).sum()][:MOST_SIMILAR]
    return SimilarSpans(
        query=tuple(grouping.spans[query].tolist()),
        spans=grouping.spans[ranked],
        distances=distances[ranked],
        groups=grouping.labels[ranked],
        names=[results.name(number) for number in ids[ranked].tolist()],
        group_names=[results.group_name(group) for group in grouping.labels[ranked].tolist()],
    )


def _distances_from(results: Results, grouping: Grouping, query: int, control: Control) -> Array:
    """(w,) the distance of every span from one; NaN for spans that are too short."""
    if query in grouping.landmarks:
        return grouping.distances[:, np.flatnonzero(grouping.landmarks == query)[0]].copy()
    distances = np.full(len(grouping.spans), np.nan, np.float32)
    usable, series = _series(results, grouping, control)
    if series is not None and query in usable:
        distances[usable] = dtw_distances(series, series.take(np.flatnonzero(usable == query)), control)[:, 0]
    return distances


def _series(results: Results, grouping: Grouping, control: Control) -> tuple[Array, Series | None]:
    """The spans that can be compared, and their signatures."""
    model, paths = model_of(grouping), Paths(results.floor_tracks)
    if model is None and results.settings.comparison == "matrices":
        return matrix_series(results, grouping.spans, control)
    motion = motion_of(results, paths, results.settings.window, control)
    model = model or learn_groups([motion], results.settings, control)
    starts, stops = paths.locate(grouping.spans)
    usable = np.flatnonzero(np.isfinite(grouping.embedding[:, 0]) & (stops > starts))
    return usable, span_series(rate_signature(model.adopt(motion), model), starts[usable], stops[usable])
