"""Dynamic time warping of many sequences against many."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array
from swarmcore.runtime.control import Control

_PAIRS = 8192  # warped at once: enough to hide numpy's overhead, few enough to stay in the cache
_BLOCK_VALUES = 2**22  # in a padded block, which keeps wide descriptors to small products


@dataclass(frozen=True, eq=False)
class Series:
    """Sequences of vectors, each a slice of one array."""

    values: Array  # (steps, p) float32
    starts: Array  # (n,)
    lengths: Array  # (n,) at least 1

    @classmethod
    def of(cls, sequences: Sequence[Array]) -> "Series":
        lengths = np.array([len(sequence) for sequence in sequences])
        return cls.end_to_end(np.concatenate(sequences, dtype=np.float32), lengths)

    @classmethod
    def end_to_end(cls, values: Array, lengths: Array) -> "Series":
        return cls(values, np.cumsum(lengths) - lengths, lengths)

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, which: Array) -> "Series":
        return Series(self.values, self.starts[which], self.lengths[which])

    def sequence(self, number: int) -> Array:
        return self.values[self.starts[number] : self.starts[number] + self.lengths[number]]

    def padded(self) -> Array:
        """(longest, n, p), in which a short sequence repeats its last step."""
        return self.values[self.starts + np.minimum(np.arange(self.lengths.max())[:, None], self.lengths - 1)]


def dtw_distances(first: Series, second: Series, control: Control, stage: str = "Comparing motions") -> Array:
    """(len(first), len(second)) float32: the cost of the cheapest warping, over the summed lengths.

    A step costs half the squared distance between two vectors, which for unit vectors is 1 - cosine.
    Thousands of pairs advance together through numpy, so there is nothing to compile.
    """
    distances = np.empty((len(first), len(second)), np.float32)
    done = 0
    for columns in _blocks(second, min(len(second), 128)):
        others = second.take(columns)
        # Products of large, nearly equal vectors would lose their small differences in float32.
        centre = others.sequence(0).mean(axis=0)
        right = _lifted(others.padded() - centre, left=False)
        for rows in _blocks(first, _PAIRS // len(columns)):
            control.progress(stage, done, distances.size)
            some = first.take(rows)
            costs = _warp(_lifted(some.padded() - centre, left=True), some.lengths, right, others.lengths)
            distances[np.ix_(rows, columns)] = np.maximum(costs, 0) / (some.lengths[:, None] + others.lengths)
            done += costs.size
    return distances


def _blocks(series: Series, size: int) -> Iterator[Array]:
    """The sequences in blocks of like length, so that little is padded."""
    order = np.argsort(-series.lengths, kind="stable")
    while len(order):
        fitting = _BLOCK_VALUES // (int(series.lengths[order[0]]) * series.values.shape[1])
        block, order = np.split(order, [max(1, min(size, fitting))])
        yield block


def _lifted(vectors: Array, left: bool) -> Array:
    """Vectors with two more entries, so that a left one times a right one is the cost of their step."""
    half = 0.5 * np.einsum("ijk,ijk->ij", vectors, vectors)[..., None]
    one = np.ones_like(half)
    return np.concatenate([-vectors, half, one] if left else [vectors, one, half], axis=2)


def _warp(left: Array, left_lengths: Array, right: Array, right_lengths: Array) -> Array:
    """(a, b) total costs between padded blocks of shape (steps, a, p) and (steps, b, p)."""
    steps, count, width = right.shape
    flat, each = right.reshape(-1, width), np.arange(count)
    totals = np.empty((left.shape[1], count), np.float32)
    above = np.empty((steps, count, left.shape[1]), np.float32)
    best = np.full_like(above, np.inf)  # the cheapest way into each cell from the row above
    best[0] = 0
    cells, ways = list(above), list(best)
    for step, vectors in enumerate(left, start=1):
        np.matmul(flat, vectors.T, out=above.reshape(len(flat), -1))
        cells[0] += ways[0]
        for before, cell, way in zip(cells, cells[1:], ways[1:], strict=False):
            cell += np.minimum(way, before, out=way)
        ended = np.flatnonzero(left_lengths == step)
        if len(ended):
            totals[ended] = above[right_lengths - 1, each][:, ended].T
        best[0] = above[0]
        np.minimum(above[1:], above[:-1], out=best[1:])
    return totals
