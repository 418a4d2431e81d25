"""A min-cost flow through time, solved as a linear program one stretch of frames after another."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array

from swarmcore.records import Array

_STRETCH = 20_000  # variables settled by one solve


class MinCostFlow:
    """Least-cost variables, each with a frame, under balances that each hold to a given total.

    The balances are those of a network, so the solution is whole numbers. A balance that still has
    variables beyond a stretch only has to be at most its total, so its later variables must count
    positively. Each solve looks at least ``horizon`` frames past those that it settles.
    """

    def __init__(self, balances: int, horizon: int) -> None:
        self.totals, self._horizon = np.zeros(balances), horizon
        self._variables: list[Array] = []
        self._terms: list[Array] = []
        self._size = 0

    def add(self, frames: Array, costs: Array, most: Array | float = np.inf) -> Array:
        """New variables from 0 to ``most``; returns their numbers."""
        self._variables.append(np.array(np.broadcast_arrays(frames, costs, most), np.float64))
        self._size += len(frames)
        return np.arange(self._size - len(frames), self._size)

    def add_balances(self, count: int) -> Array:
        self.totals = np.append(self.totals, np.zeros(count))
        return np.arange(len(self.totals) - count, len(self.totals))

    def enter(self, balances: Array, variables: Array, sign: int) -> None:
        self._terms.append(np.array(np.broadcast_arrays(balances, variables, sign), np.int32))

    def solve(self, check: Callable[[], None], stretch: int = _STRETCH) -> Array:
        """The value of every variable. ``check`` is called between stretches, and may raise."""
        frames, costs, most = np.concatenate(self._variables, axis=1)
        rows, columns, signs = np.concatenate(self._terms, axis=1)
        due = np.full(len(self.totals), -np.inf)
        np.maximum.at(due, rows, frames[columns])
        order = np.argsort(frames, kind="stable")
        matrix = csc_array((signs.astype(np.float64), (rows, columns)), (len(due), len(order)))[:, order]
        frames, costs, most = frames[order], costs[order], most[order]
        values, totals, start = np.zeros(len(order)), self.totals.copy(), 0
        while start < len(order):
            check()
            settle = frames[min(start + stretch, len(order)) - 1]
            until = max(settle + self._horizon, frames[min(start + stretch * 3 // 2, len(order)) - 1])
            stop = np.searchsorted(frames, until, "right")
            settled = stop if stop == len(order) else np.searchsorted(frames, settle, "right")
            part = matrix[:, start:stop]
            used, row = np.unique(part.indices, return_inverse=True)
            part = csc_array((part.data, row, part.indptr), (len(used), stop - start))
            found = _solve(costs[start:stop], most[start:stop], part, totals[used], due[used] <= until)
            values[start:settled] = found[: settled - start]
            totals[used] -= part[:, : settled - start] @ values[start:settled]
            start = settled
        return values[np.argsort(order)].astype(np.intp)


def _solve(costs: Array, most: Array, matrix: csc_array, totals: Array, exact: Array) -> Array:
    rows, bounds = matrix.tocsr(), np.column_stack([np.zeros(len(most)), most])
    found = linprog(
        costs, rows[~exact], totals[~exact], rows[exact], totals[exact], bounds, method="highs-ds"
    )
    if found.x is None:
        raise RuntimeError(f"The flow of elements has no solution: {found.message}")
    return np.rint(found.x)
