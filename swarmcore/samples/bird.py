"""The silhouette of a bird from below. It faces along x, and its outstretched wings reach y = ±1."""

import numpy as np

from swarmcore.records import Array

# One side of the body, from the beak to the middle of the tail.
_BODY = np.array([
    (0.47, 0.0), (0.39, 0.022), (0.35, 0.058), (0.28, 0.062), (0.21, 0.07), (0.1, 0.105), (-0.1, 0.1),
    (-0.26, 0.06), (-0.33, 0.065), (-0.5, 0.15), (-0.52, 0.11), (-0.55, 0.0),
])  # fmt: skip
# Along the wing from shoulder to tip: the distance out, and where the leading and trailing edges are.
_WING = np.array([
    (0.0, 0.15, -0.19), (0.12, 0.15, -0.16), (0.27, 0.2, -0.125), (0.43, 0.245, -0.075),
    (0.6, 0.19, -0.075), (0.78, 0.1, -0.11), (0.92, -0.02, -0.16), (1.0, -0.15, -0.195),
])  # fmt: skip
_WRIST = 0.43


def silhouette(phase: float, effort: float, bank: float) -> list[Array]:
    """The body and both wings as (n, 2) polygons.

    ``phase`` is the place in the wingbeat, in radians; ``effort`` runs from 0, a glide, to 1; ``bank``
    shortens one wing and lengthens the other, as a fraction.
    """
    fold = effort * (1 - np.cos(phase)) / 2  # the hand tucks in on the upstroke
    sweep = effort * np.sin(phase)  # and the whole wing rows forwards and back
    out, leading, trailing = _WING.T
    hand = np.maximum(out - _WRIST, 0)
    reach = out * (1 - 0.3 * fold) - 0.3 * fold * hand
    shift = 0.17 * sweep * out + 0.14 * fold * (out - hand) - 0.5 * fold * hand
    edges = [np.column_stack([edge + shift, reach]) for edge in (leading, trailing)]
    wing = np.vstack([_rounded(edges[0]), _rounded(edges[1])[::-1]])
    body = _rounded(_BODY)
    return [np.vstack([body, body[::-1] * (1, -1)]), wing * (1, 1 + bank), wing * (1, bank - 1)]


def _rounded(line: Array) -> Array:
    """Chaikin's corner cutting, which keeps the two ends."""
    cut = np.stack([0.75 * line[:-1] + 0.25 * line[1:], 0.25 * line[:-1] + 0.75 * line[1:]], axis=1)
    return np.vstack([line[:1], cut.reshape(-1, 2), line[-1:]])
