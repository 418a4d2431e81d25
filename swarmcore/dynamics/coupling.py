"""The spatial and temporal terms of the energy, as sparse operators on the rows of a stretch."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from swarmcore.core.records import Array
from swarmcore.dynamics.stretch import Stretch

# Work on at most this many numbers at once, since a dense matrix is 25,600 of them.
_BATCH = 1 << 20


@dataclass(frozen=True, eq=False)
class Coupling:
    """``differences`` has a line for each edge, and ``innovations`` one for each row that has a past."""

    stretch: Stretch
    weights: Array  # (edges,)
    window: int
    truncate: bool  # the past before a track began is zero, as in the paper, or else its first value
    bonds: Array | None = None  # (edges,) a further precision, which no variance scales

    @cached_property
    def differences(self) -> sparse.csr_array:
        """(edges, rows): the root of the weight times the difference of the two ends."""
        return self._differences(self.weights)

    @cached_property
    def bonded_differences(self) -> sparse.csr_array:
        """The same for the edges that have a bond."""
        return self._differences(np.empty(0) if self.bonds is None else self.bonds)

    @cached_property
    def laplacian(self) -> sparse.csr_array:
        return (self.differences.T @ self.differences).tocsr()

    def _differences(self, weights: Array) -> sparse.csr_array:
        edges = np.flatnonzero(weights)
        signed = np.sqrt(weights[edges], dtype=np.float32)[:, None] * np.array([1, -1], np.float32)
        return _operator(self.stretch.pairs[edges], signed, len(self.stretch))

    @cached_property
    def history(self) -> tuple[Array, Array]:
        """(terms, window + 1) each row followed by its past, and whether each of those counts."""
        previous = self.stretch.previous
        chain = [np.flatnonzero(previous != np.arange(len(previous)))]
        for _ in range(self.window):
            chain.append(previous[chain[-1]])
        rows = np.column_stack(chain)
        counts = np.diff(rows, prepend=-1) != 0 if self.truncate else np.ones(rows.shape, bool)
        return rows, counts

    def innovations(self, alpha: Array) -> sparse.csr_array:
        """(terms, rows): a transformation less what the AR model predicts from its past."""
        rows, counts = self.history
        return _operator(rows, counts * np.append(1, -alpha).astype(np.float32), len(self.stretch))

    def gram(self, values: Array, terms: Array | slice = slice(None)) -> Array:
        """(window + 1, window + 1) the summed inner products of the transformations and their pasts."""
        rows, counts = (part[terms] for part in self.history)
        total = np.zeros((self.window + 1, self.window + 1))
        for batch in _batches(len(rows), 8 * values.shape[1] * (self.window + 1)):
            lagged = values.take(rows[batch].T, axis=0)
            lagged[~counts[batch].T] = 0
            flat = lagged.reshape(self.window + 1, -1)
            # Steps, unlike values, do not cancel in single precision when motion is steady.
            flat[1:] -= flat[0]
            total += flat @ flat.T
        restore = np.eye(self.window + 1)
        restore[:, 0] = 1
        return restore @ total @ restore.T


def squared_norms(values: Array) -> Array:
    return np.einsum("np,np->n", values, values)


def term_errors(operator: sparse.csr_array, values: Array) -> Array:
    """(terms,) the squared norm of each line of ``operator @ values``."""
    batches = _batches(operator.shape[0], values.shape[1])
    return np.concatenate([np.empty(0), *(squared_norms(operator[batch] @ values) for batch in batches)])


def _batches(count: int, width: int) -> Iterator[slice]:
    size = max(1, _BATCH // width)
    return (slice(start, start + size) for start in range(0, count, size))


def _operator(columns: Array, entries: Array, width: int) -> sparse.csr_array:
    starts = np.arange(len(columns) + 1, dtype=np.int32) * columns.shape[1]
    matrix = sparse.csr_array(
        (entries.ravel(), columns.astype(np.int32).ravel(), starts), shape=(len(columns), width)
    )
    matrix.sum_duplicates()
    return matrix
