"""What the window's plots and the figures both draw."""

import math
from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array, Grouping

RESIDUAL_COLOURS = ("#0072B2", "#D55E00", "#009E73")  # in the order of ``RESIDUAL_NAMES``


@dataclass(frozen=True, eq=False)
class SpanValues:
    spans: Array  # (n, 3) as in ``Grouping``
    groups: Array
    values: Array  # a row for each span


def distance_matrix(grouping: Grouping) -> SpanValues:
    """Root DTW distances between the landmarks, ordered by group."""
    marks = grouping.landmarks
    order = np.lexsort((grouping.spans[marks, 1], grouping.spans[marks, 0], grouping.labels[marks]))
    order = order[np.isfinite(grouping.distances[marks[order], order])]
    roots = np.sqrt(np.maximum(grouping.distances[np.ix_(marks[order], order)], 0))
    return SpanValues(grouping.spans[marks[order]], grouping.labels[marks[order]], _gain(grouping) * roots)


def embedded_spans(grouping: Grouping, dimensions: int) -> SpanValues:
    placed = np.isfinite(grouping.embedding).all(axis=1)
    points = _gain(grouping) * grouping.embedding[placed, :dimensions].astype(float)
    return SpanValues(grouping.spans[placed], grouping.labels[placed], points)


def _gain(grouping: Grouping) -> float:
    """The units are arbitrary, so one power of ten on distances and embedding alike keeps numbers short."""
    reach = np.nan_to_num(np.abs(grouping.embedding)).max(initial=0)
    return 10.0 ** -math.floor(math.log10(reach / 2)) if reach > 0 else 1.0
