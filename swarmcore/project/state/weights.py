"""Hand-made rules that override the neighbourhood's weights."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from swarmcore.core.records import Array, Neighbours
from swarmcore.project.store.codec import storable


@storable("WeightRule")
@dataclass(frozen=True, eq=False)
class WeightRule:
    """Acts on the edges between two sides: (n, 3) rows of id, first frame and end, or None for everyone."""

    action: Literal["set", "scale", "reset"]
    value: float
    start: int
    stop: int
    one: Array | None
    other: Array | None

    def reaches(self, frame: int, ids: Array) -> bool:
        return self.start <= frame < self.stop and all(
            _members(side, frame, ids).any() for side in (self.one, self.other)
        )

    def names(self, elements: Iterable[int]) -> bool:
        return any(
            side is not None and np.isin(side[:, 0], list(elements)).any() for side in (self.one, self.other)
        )


def apply_rules(voronoi: Neighbours, rules: Iterable[WeightRule], frame: int, ids: Array) -> Neighbours:
    """One frame's edges after every rule, in the order in which they were made."""
    rules = [rule for rule in rules if rule.start <= frame < rule.stop]
    if not rules:
        return voronoi
    pairs, weights, edited = voronoi.pairs, voronoi.weights.copy(), voronoi.edited.copy()
    for rule in rules:
        one, other = _members(rule.one, frame, ids), _members(rule.other, frame, ids)
        hit = (one[pairs[:, 0]] & other[pairs[:, 1]]) | (one[pairs[:, 1]] & other[pairs[:, 0]])
        if rule.action == "reset":
            weights[hit] = np.pad(voronoi.weights, (0, len(weights) - len(voronoi.weights)))[hit]
        else:
            weights[hit] = weights[hit] * rule.value if rule.action == "scale" else rule.value
        edited[hit] = rule.action != "reset"
        if rule.action == "set" and rule.value > 0 and not hit.any() and one.any() and other.any():
            pair = np.sort([one.argmax(), other.argmax()]).astype(pairs.dtype)
            if pair[0] != pair[1]:  # the two may have been joined since
                pairs = np.vstack([pairs, pair])
                weights, edited = np.append(weights, np.float32(rule.value)), np.append(edited, True)
    kept = edited | (np.arange(len(pairs)) < len(voronoi.pairs))
    return Neighbours(pairs[kept], weights[kept], edited[kept])


def _members(side: Array | None, frame: int, ids: Array) -> Array:
    if side is None:
        return np.ones(len(ids), bool)
    present = side[(side[:, 1] <= frame) & (frame < side[:, 2]), 0]
    return ids == present[0] if len(present) == 1 else np.isin(ids, present)
