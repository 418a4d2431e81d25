"""One element in one frame. No Qt."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from swarmcore.core import Array
from swarmcore.results import Results
from swarmcore.runtime import Control
from swarmscope.explore.colour_maps import DIVERGING, colour_in


@dataclass(frozen=True, eq=False)
class Transformation:
    """What takes an element to the next frame."""

    change: Array  # A - I
    limit: float  # the size of its largest entry
    picture: Array  # ``change`` in RGB
    turn: float  # degrees, clockwise
    deformation: float  # a share of the element's features
    travel: float  # body lengths


@dataclass(frozen=True, eq=False)
class Moment:
    element: int
    frame: int
    life: range
    present: bool = False
    group: int = 0
    window: range | None = None  # the piece of the track that was grouped
    transformation: Transformation | None = None
    neighbours: tuple[tuple[int, float, bool], ...] = ()  # id, weight, set by hand; the strongest first


def observe(results: Results, element: int, frame: int, _control: Control) -> Moment:
    """Call it from a worker. The life is empty if there is no such element."""
    tracks = results.tracks
    frames = tracks.frame[tracks.rows_of(element)]
    life = range(int(frames[0]), int(frames[-1]) + 1) if len(frames) else range(0)
    row = tracks.row(element, frame)
    if row is None:
        return Moment(element, frame, life)
    slot, span = row - tracks.rows_in(frame).start, int(results.row_spans[row])
    window = range(*results.grouping.spans[span, 1:].tolist()) if results.grouping and span >= 0 else None
    observed = results.observed[frame]
    edges = observed.neighbours
    own = np.flatnonzero((edges.pairs == slot).any(axis=1))
    own = own[np.argsort(-edges.weights[own], kind="stable")]
    others = observed.ids[edges.pairs[own].sum(axis=1) - slot]
    neighbours = zip(others.tolist(), edges.weights[own].tolist(), edges.edited[own].tolist(), strict=True)
    transformation = _transformation(results, frame, slot)
    return Moment(
        element, frame, life, True, int(results.row_groups[row]), window, transformation, tuple(neighbours)
    )


def _transformation(results: Results, frame: int, slot: int) -> Transformation | None:
    from swarmcore.dynamics import as_matrix, turn_and_deformation

    fit = results.fits[frame]
    if results.model is None or not fit.valid[slot]:
        return None
    matrix = as_matrix(results.model, fit, slot, results.settings)
    change = matrix - np.eye(len(matrix))
    limit = float(np.abs(change).max())
    turn, deformation = turn_and_deformation(results.model, fit, results.observed[frame])
    return Transformation(
        change,
        limit,
        colour_in(change, -limit - 1e-12, limit + 1e-12, DIVERGING),
        float(np.degrees(turn[slot])),
        float(deformation[slot]),
        float(np.hypot(*fit.travel[slot])),
    )
