"""Min-cost flow: how many elements each tracklet holds, and which links they take.

Elements are a flow through the tracklets. Each costs something to begin or to end, more in mid-picture,
and earns something in every frame in which its body is large enough for it. So a body that two tracklets
enter and two leave holds two elements, and a short-lived scrap holds none.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array

from swarmcore.core.records import Array
from swarmcore.tracking.linking.evidence import ScoreEvidence, SizeEvidence
from swarmcore.tracking.linking.tracklets import Tracklets
from swarmcore.tracking.shapes import CENTRE, Shape, length_of, near_edge
from swarmcore.tracking.tuning import FlowTuning, TrackerTuning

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


@dataclass(frozen=True, eq=False)
class ElementFlow:
    counts: Array  # (tracklets,)
    earlier: Array  # (links,) the links that elements take
    later: Array
    units: Array  # (links,) how many take each
    cost: Array  # (links,)
    divided: Array  # the tracklets next to a division, where identities end for good
    known: Mapping[int, int]  # by arena, the number of elements that it was solved for


def solve_flow(
    tracklets: Tracklets,
    frames: range,
    shape: Shape,
    instances: bool,
    known: Mapping[int, int],
    at_doorway: Callable[[Array], Array],
    check: Callable[[], None],
    tuning: TrackerTuning,
) -> ElementFlow:
    """The likeliest flow. An arena in ``known`` gets that many elements at most, and as near as can be."""
    n, first, last = len(tracklets), tracklets["first"], tracklets["last"]
    earlier, later, link_costs = tracklets.links()
    each, counted = np.arange(n), np.isin(tracklets["arena"], list(known))
    evidence: SizeEvidence | ScoreEvidence
    if instances:
        evidence = ScoreEvidence(tracklets, counted, tuning)
    else:
        evidence = SizeEvidence(tracklets, shape, counted, sum(known.values()) * len(frames), tuning)
    holder, gains, most = evidence.gains()
    beginning = _cost_of_ends(tracklets["head"], tracklets, shape, first == frames[0], tuning.flow)
    ending = _cost_of_ends(tracklets["tail"], tracklets, shape, last == frames[-1], tuning.flow)
    for costs, ellipses in ((beginning, tracklets["head"]), (ending, tracklets["tail"])):
        np.minimum(costs, tuning.doorway.cost, out=costs, where=at_doorway(ellipses[:, CENTRE]))
    beginning[later[evidence.halves(earlier, later)]] = tuning.flow.in_division
    ending[earlier[evidence.halves(later, earlier, backwards=True)]] = tuning.flow.in_division

    # Balance i is of what enters tracklet i, and balance n + i of what leaves it.
    network = MinCostFlow(2 * n, tuning.linking.longest_link + 10)
    units = network.add(first[holder], -gains, most)
    births, deaths = network.add(first, beginning), network.add(last + 1, ending)
    moves = network.add(first[later], link_costs)
    for balances, variables, sign in (
        (holder, units, -1), (each, births, 1), (later, moves, 1),
        (n + holder, units, -1), (n + each, deaths, 1), (n + earlier, moves, 1),
    ):  # fmt: skip
        network.enter(balances, variables, sign)
    for arena, count in known.items():
        own = tracklets["arena"] == arena
        _add_pool(network, count, first[own], births[own], last[own] + 1, deaths[own])
    values = network.solve(check)
    taken = values[moves] > 0
    counts = np.bincount(holder, values[units], n).astype(np.intp)
    carried, costs = values[moves][taken], link_costs[taken]
    flow = ElementFlow(counts, earlier[taken], later[taken], carried, costs, each[:0], known)
    cut = _across_divisions(flow, tracklets, evidence) & ~counted[flow.earlier]
    divided, kept = np.union1d(flow.earlier[cut], flow.later[cut]), ~cut
    return ElementFlow(
        counts, flow.earlier[kept], flow.later[kept], carried[kept], costs[kept], divided, known
    )


def _add_pool(
    network: MinCostFlow, count: int, born: Array, births: Array, gone: Array, deaths: Array
) -> None:
    """Those not in sight wait in a pool, which has a balance for each frame in which it may change."""
    moments = np.union1d(born, gone)
    pool = network.add_balances(len(moments))
    waiting = network.add(moments, np.zeros(len(moments)))
    network.totals[pool[0]] = count
    network.enter(pool, waiting, 1)
    network.enter(pool[1:], waiting[:-1], -1)
    network.enter(pool[np.searchsorted(moments, born)], births, 1)
    network.enter(pool[np.searchsorted(moments, gone)], deaths, -1)


def one_each(tracklets: Tracklets, known: Mapping[int, int]) -> ElementFlow:
    """The flow through bodies that are known to be single elements, and whose links are one to one."""
    earlier, later, costs = tracklets.links()
    counts = np.ones(len(tracklets), np.intp)
    return ElementFlow(counts, earlier, later, np.ones_like(later), costs, later[:0], known)


def _across_divisions(
    flow: ElementFlow, tracklets: Tracklets, evidence: SizeEvidence | ScoreEvidence
) -> Array:
    """Which of the links taken lead into one half of a division, or out of one of two that fuse."""
    earlier, later, _ = tracklets.links()
    lone = (flow.counts[earlier] == 1) & (flow.counts[later] == 1)
    earlier, later = earlier[lone], later[lone]
    mothers = earlier[evidence.halves(earlier, later) & ~np.isin(later, flow.later)]
    fused = later[evidence.halves(later, earlier, backwards=True) & ~np.isin(earlier, flow.earlier)]
    return np.isin(flow.earlier, mothers) | np.isin(flow.later, fused)


def _cost_of_ends(
    ellipses: Array, tracklets: Tracklets, shape: tuple[int, int], outermost: Array, tuning: FlowTuning
) -> Array:
    at_edge = near_edge(ellipses, shape, length_of(tracklets["steps"][:, 0]))
    return np.where(
        outermost, tuning.at_the_ends, np.where(at_edge, tuning.at_the_edge, tuning.in_mid_picture)
    )
