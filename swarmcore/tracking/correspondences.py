"""Which segments of one frame become which of the next: candidates, s1, s2 and the graph cut."""

from dataclasses import dataclass

import numpy as np

from swarmcore.records import Array
from swarmcore.tracking.assignment import binary_cut, surprise
from swarmcore.tracking.features import Features
from swarmcore.tracking.shapes import AREA, CENTRE
from swarmcore.tracking.tuning import LINKING

_NEIGHBOURS = 3  # each node is paired with so many later nodes of its body


@dataclass(frozen=True, eq=False)
class Correspondences:
    """Pairs of segments in consecutive frames."""

    source: Array  # (c,)
    target: Array  # (c,)
    overlap: Array  # (c,) pixels of the projected source that fall on the target


def valid_correspondences(
    before: Features, after: Features, moves: list[Array], body: Array, stride: int, noise: float, cut: bool
) -> Correspondences:
    """Project each segment by each of ``moves`` (m, 2), and keep the overlaps that the cut finds valid.

    ``body`` (m,) groups the segments of ``before``; ``noise`` is of colour. With no ``cut``, s1 decides.
    """
    nodes = _candidates(before, after, moves, stride)
    log_odds = self_similarity(before, after, nodes, noise)
    valid, owner = log_odds > 0, body[nodes.source]
    # Where s1 gives every node of a body the same verdict, that is already the best cut.
    if cut and not set(owner[valid].tolist()).isdisjoint(owner[~valid].tolist()):
        valid = binary_cut(log_odds, *pair_similarity(before, after, nodes, body))
    return Correspondences(nodes.source[valid], nodes.target[valid], nodes.overlap[valid])


def self_similarity(before: Features, after: Features, nodes: Correspondences, colour_noise: float) -> Array:
    """s1 as log odds: how well the transformed source accounts for the target's place and colour."""
    smaller = np.minimum(before.ellipses[nodes.source, AREA], after.ellipses[nodes.target, AREA])
    share = np.minimum(nodes.overlap / smaller, 1)
    change = ((before.colour[nodes.source] - after.colour[nodes.target]) ** 2).sum(axis=1)
    return LINKING.odds_per_share * (share - LINKING.even_share) - 0.3 * surprise(change / colour_noise**2)


def pair_similarity(
    before: Features, after: Features, nodes: Correspondences, body: Array
) -> tuple[Array, Array]:
    """The pairs of nodes that start in one body, and s2 for each: how alike their displacements are."""
    order = np.argsort(body[nodes.source], kind="stable")
    owner = body[nodes.source[order]]
    found = [np.flatnonzero(owner[step:] == owner[:-step]) for step in range(1, _NEIGHBOURS + 1)]
    one = order[np.concatenate(found)]
    other = order[np.concatenate([places + step for step, places in enumerate(found, 1)])]
    source, target = before.ellipses[nodes.source], after.ellipses[nodes.target]
    moved = target[:, CENTRE] - source[:, CENTRE]
    # A centroid also shifts when a segment gains or loses a part, which says nothing about motion.
    slack = 1 + 0.05 * source[:, AREA] + 0.1 * np.abs(source[:, AREA] - target[:, AREA])
    apart = ((moved[one] - moved[other]) ** 2).sum(axis=1) / (slack[one] + slack[other])
    return np.column_stack([one, other]), LINKING.coupling * np.exp(-apart)


def _candidates(before: Features, after: Features, moves: list[Array], stride: int) -> Correspondences:
    """Every overlap of a projected segment with a segment of the next frame, averaged over ``moves``."""
    height, width = after.grid.shape
    landed = (before.sample_xy + np.array(moves, np.float32)[:, before.sample_segment]) / stride + 0.5
    cells = landed.astype(np.intp)
    hit = after.grid[cells[..., 1].clip(0, height - 1), cells[..., 0].clip(0, width - 1)]
    keys, hits = np.unique((before.sample_segment * len(after.blob) + hit)[hit >= 0], return_counts=True)
    source, target = np.divmod(keys, len(after.blob))
    overlap = hits * before.ellipses[source, AREA] / (before.samples[source] * len(moves))
    return Correspondences(source, target, overlap)
