"""The paper's groups: spectral clustering of the DTW distances between the fitted matrices."""

from dataclasses import dataclass

import numpy as np

from swarmcore.analysis.dtw import Series, dtw_distances
from swarmcore.analysis.groups.landmarks import choose_landmarks, placed_grouping, ungrouped
from swarmcore.analysis.groups.motion import motion_of
from swarmcore.analysis.groups.signatures import matrix_signature, span_series
from swarmcore.analysis.groups.spans import AUTO_WINDOW, span_begins, spans_at
from swarmcore.analysis.paths import Paths
from swarmcore.core.records import Array, Grouping
from swarmcore.results import Results
from swarmcore.runtime.control import Control

_NEIGHBOUR = 7  # the distance to this neighbour is a span's local scale (Zelnik-Manor and Perona)
_MOST_CHOSEN = 8
# In the units of a signature: the least distance between the centres of two kinds of motion,
# and the differences that are too fine to count for a grouping or against it.
_LEAST_GAP = 0.5
_RESOLUTION = 0.25
# That distance over the groups' spread along it. Halving one normal heap gives 2.65, and slicing an even
# ring up to 4.2. So two groups may touch if they are the ends of one long cloud; any others need a clear gap.
_LEAST_CONTRAST_OF_ENDS, _LEAST_CONTRAST = 3.0, 4.8


@dataclass(frozen=True, eq=False)
class Clustering:
    labels: Array  # from 0, with none unused
    silhouette: float
    clarity: float  # of the two most alike groups: from 1 up, they are distinct kinds of motion


def cluster(distances: Array, landmarks: Array, count: int | None) -> Array:
    """Labels from 0 for spans with (w, l) DTW distances to the rows ``landmarks``; ``count`` groups if given.

    The landmarks are clustered, and every other span follows its nearest landmark.
    """
    among = (distances[landmarks] + distances[landmarks].T).astype(float) / 2
    axes, own = _spectral_axes(among), np.zeros(len(among), int)
    if count is None:
        sizes = range(2, min(_MOST_CHOSEN, (len(among) + 1) // 2) + 1)
        if best := _choose([_judge(among, _partition(axes[:, :size])) for size in sizes]):
            own = best.labels
    elif min(count, len(among)) > 1:
        own = _partition(axes[:, :count])
    labels = own[distances.argmin(axis=1)]
    labels[landmarks] = own
    return labels


def _choose(options: list[Clustering]) -> Clustering | None:
    """Of the options whose groups are all distinct, the last whose silhouette is nearly the best."""
    # One odd span is an unusual mover, not a kind of motion.
    distinct = [option for option in options if option.clarity >= 1 and np.bincount(option.labels).min() > 1]
    best = max((option.silhouette for option in distinct), default=0)
    return next((option for option in reversed(distinct) if option.silhouette >= 0.9 * best), None)


def _spectral_axes(among: Array) -> Array:
    """(l, l) the eigenvectors of the normalised affinities, the leading one first."""
    rank = min(_NEIGHBOUR, len(among) // 4)
    # The floor keeps a few near-identical spans from passing for a group.
    scale = np.sqrt(np.partition(among, rank, axis=1)[:, rank] + 0.05 * among.mean() + 1e-12)
    affinity = np.exp(-among / np.outer(scale, scale))
    weight = 1 / np.sqrt(affinity.sum(axis=1))
    return np.linalg.eigh(affinity * np.outer(weight, weight))[1][:, ::-1]


def _partition(axes: Array) -> Array:
    """(l,) labels from 0, one group per axis, by k-means on the rows' directions."""
    points = axes / np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), 1e-12)
    rest, seeds = points.copy(), []
    for _ in range(axes.shape[1]):  # pivoted QR: each seed is the row that the earlier ones explain least
        seeds.append(int(np.einsum("ij,ij->i", rest, rest).argmax()))
        unit = rest[seeds[-1]] / np.linalg.norm(rest[seeds[-1]])
        rest -= np.outer(rest @ unit, unit)
    labels = (points @ points[seeds].T).argmax(axis=1)
    labels[seeds] = np.arange(len(seeds))
    for _ in range(50):
        centres = _shares(labels).T @ points
        moved = (points @ centres.T - 0.5 * (centres**2).sum(axis=1)).argmax(axis=1)
        if (moved == labels).all() or len(np.unique(moved)) < len(seeds):
            break
        labels = moved
    return labels


def _judge(among: Array, labels: Array) -> Clustering:
    squares = 4 * among  # a step costs half a square, and the path is about half of the summed lengths
    shares, own = _shares(labels), np.eye(labels.max() + 1, dtype=bool)[labels]
    reach = np.sqrt(squares + _RESOLUTION**2) @ shares
    inner, outer = reach[own], np.where(own, np.inf, reach).min(axis=1)
    scores = np.where(own.sum(axis=0)[labels] > 1, (outer - inner) / np.maximum(inner, outer), 0)

    to_centres = squares @ shares
    to_centres -= np.diag(shares.T @ to_centres) / 2
    # A span's place on the line from its own group's centre to each other's, times twice that line's length.
    along = to_centres - to_centres[own][:, None]
    means = shares.T @ along
    variances = shares.T @ (along - means[labels]) ** 2
    apart = np.maximum(means + means.T, 0)
    gap, contrast = np.sqrt(apart / 2), apart / np.sqrt((variances + variances.T) / 2 + 1e-18)
    two_ends = len(gap) == 2 and gap[0, 1] ** 2 > max(4 * to_centres[own].mean(), 4 * _LEAST_GAP**2)
    needed = _LEAST_CONTRAST_OF_ENDS if two_ends else _LEAST_CONTRAST
    clarity = np.minimum(gap / _LEAST_GAP, contrast / needed)[np.triu_indices(len(gap), 1)].min()
    return Clustering(labels, float(scores.mean()), float(clarity))


def _shares(labels: Array) -> Array:
    """(l, groups) weights that average over each group."""
    members = np.eye(labels.max() + 1)[labels]
    return members / members.sum(axis=0)


def group_by_matrices(results: Results, control: Control) -> Grouping:
    """Numbered from the largest group down."""
    settings, paths = results.settings, Paths(results.floor_tracks)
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
    paths = Paths(results.floor_tracks)
    signature = matrix_signature(results, paths, motion_of(results, paths, None, control), control)
    known = np.flatnonzero(np.isfinite(signature).all(axis=1))
    starts, stops = np.searchsorted(known, paths.locate(spans))
    usable = np.flatnonzero(stops - starts >= np.clip((stops - starts).max() // 2, 1, AUTO_WINDOW // 4))
    return usable, span_series(signature[known], starts[usable], stops[usable], 1) if len(usable) else None
