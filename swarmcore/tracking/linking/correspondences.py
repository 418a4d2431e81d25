"""Which segments of one frame become which of the next: candidates, s1, s2 and the graph cut."""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array
from swarmcore.runtime.compiling import compiled, inner
from swarmcore.tracking.assignment import binary_cut, surprise
from swarmcore.tracking.cues import Cues
from swarmcore.tracking.shapes import AREA
from swarmcore.tracking.tuning import LinkingTuning

_NEIGHBOURS = 3  # each node is paired with so many later nodes of its body


@dataclass(frozen=True, eq=False)
class Correspondences:
    """Pairs of segments in consecutive frames."""

    source: Array  # (c,)
    target: Array  # (c,)
    overlap: Array  # (c,) pixels of the projected source that fall on the target


def valid_correspondences(
    before: Cues,
    after: Cues,
    moves: list[Array],
    body: Array,
    stride: int,
    noise: float,
    cut: bool,
    tuning: LinkingTuning,
) -> Correspondences:
    """Project each segment by each of ``moves`` (m, 2), and keep the overlaps that the cut finds valid.

    ``body`` (m,) groups the segments of ``before``; ``noise`` is of colour. With no ``cut``, s1 decides.
    """
    nodes = _candidates(before, after, moves, stride)
    log_odds = self_similarity(before, after, nodes, noise, tuning)
    valid, owner = log_odds > 0, body[nodes.source]
    # Where s1 gives every node of a body the same verdict, that is already the best cut.
    if cut and not set(owner[valid].tolist()).isdisjoint(owner[~valid].tolist()):
        valid = binary_cut(log_odds, *pair_similarity(before, after, nodes, body, tuning))
    return Correspondences(nodes.source[valid], nodes.target[valid], nodes.overlap[valid])


def self_similarity(
    before: Cues, after: Cues, nodes: Correspondences, colour_noise: float, tuning: LinkingTuning
) -> Array:
    """s1 as log odds: how well the transformed source accounts for the target's place and colour."""
    smaller = np.minimum(before.ellipses[nodes.source, AREA], after.ellipses[nodes.target, AREA])
    share = np.minimum(nodes.overlap / smaller, 1)
    change = ((before.colour[nodes.source] - after.colour[nodes.target]) ** 2).sum(axis=1)
    return tuning.odds_per_share * (share - tuning.even_share) - 0.3 * surprise(change / colour_noise**2)


def pair_similarity(
    before: Cues, after: Cues, nodes: Correspondences, body: Array, tuning: LinkingTuning
) -> tuple[Array, Array]:
    """The pairs of nodes that start in one body, and s2 for each: how alike their displacements are."""
    order = np.argsort(body[nodes.source], kind="stable")
    owner = body[nodes.source[order]]
    source, target = before.ellipses[nodes.source], after.ellipses[nodes.target]
    pairs, apart = _disagreements(order, owner, source, target)
    return pairs, tuning.coupling * np.exp(-apart)


@compiled
def _disagreements(order: Array, owner: Array, source: Array, target: Array) -> tuple[Array, Array]:
    pairs, apart, count = (
        np.empty((_NEIGHBOURS * len(order), 2), np.int64),
        np.zeros(_NEIGHBOURS * len(order)),
        0,
    )
    for place in range(len(order)):
        for later in range(place + 1, min(place + _NEIGHBOURS + 1, len(order))):
            if owner[place] == owner[later]:
                one, other, slack = order[place], order[later], 2.0
                # A centroid also shifts when a segment gains or loses a part, which says nothing of motion.
                for node in (one, other):
                    slack += 0.05 * source[node, AREA] + 0.1 * abs(source[node, AREA] - target[node, AREA])
                for axis in (1, 2):
                    moved = target[one, axis] - source[one, axis] - target[other, axis] + source[other, axis]
                    apart[count] += moved**2 / slack
                pairs[count, 0], pairs[count, 1] = one, other
                count += 1
    return pairs[:count], apart[:count]


def _candidates(before: Cues, after: Cues, moves: list[Array], stride: int) -> Correspondences:
    """Every overlap of a projected segment with a segment of the next frame, averaged over ``moves``."""
    samples = before.sample_segment, before.sample_xy, np.array(moves)
    source, target, hits = _landings(*samples, after.grid, len(after.blob), stride)
    overlap = hits * before.ellipses[source, AREA] / (before.samples[source] * len(moves))
    return Correspondences(source, target, overlap)


@inner
def _landings(segment: Array, xy: Array, moves: Array, grid: Array, targets: int, stride: int) -> Array:
    """(3, c) each segment, one that its moved samples land on, and how many do."""
    found = np.empty((3, len(segment) * len(moves)), np.int64)
    entry, count, first = np.full(targets, -1), 0, 0
    for sample in range(len(segment)):
        source = segment[sample]
        if sample and source != segment[sample - 1]:
            first = count
        for move in moves:
            column = min(max(int((xy[sample, 0] + move[source, 0]) / stride + 0.5), 0), grid.shape[1] - 1)
            row = min(max(int((xy[sample, 1] + move[source, 1]) / stride + 0.5), 0), grid.shape[0] - 1)
            target = grid[row, column]
            if target >= 0:
                if entry[target] < first:
                    entry[target], found[0, count], found[1, count], found[2, count] = (
                        count,
                        source,
                        target,
                        0,
                    )
                    count += 1
                found[2, entry[target]] += 1
    return found[:, :count]
