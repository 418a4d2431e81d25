"""How many elements each tracklet holds, and which links they take.

Elements are a flow through the tracklets. Each costs something to begin or to end, more in mid-picture,
and earns something in every frame in which its body is large enough for it. So a body that two tracklets
enter and two leave holds two elements, and a short-lived scrap holds none.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swarmcore.records import Array
from swarmcore.tracking.bulk import Bulk
from swarmcore.tracking.linker import LONGEST_LINK
from swarmcore.tracking.programme import FlowProgramme
from swarmcore.tracking.shapes import length_of, near_edge
from swarmcore.tracking.tracklets import Tracklets

_IN_MID_PICTURE = 5.0  # the cost of beginning or ending there
_AT_THE_EDGE = 2.5
_AT_THE_ENDS = 0.3  # in the first or last frame
_IN_DIVISION = 0.6


@dataclass(frozen=True, eq=False)
class Census:
    counts: Array  # (tracklets,)
    earlier: Array  # (links,) the links that elements take
    later: Array
    flow: Array  # (links,) how many take each
    cost: Array  # (links,)
    divided: Array  # the tracklets next to a division, where identities end for good


def take_census(
    tracklets: Tracklets, frames: range, shape: tuple[int, int], count: int | None, check: Callable[[], None]
) -> Census:
    """The likeliest flow; with ``count``, of that many elements at most and as near to it as can be."""
    n, first, last = len(tracklets), tracklets["first"], tracklets["last"]
    earlier, later, link_costs = tracklets.links()
    each = np.arange(n)
    bulk = Bulk(tracklets, shape, count and count * len(frames))
    holder, gains, most = bulk.gains()
    beginning = _cost_of_ends(tracklets["head"], tracklets, shape, first == frames[0])
    ending = _cost_of_ends(tracklets["tail"], tracklets, shape, last == frames[-1])
    beginning[later[bulk.halves(earlier, later)]] = _IN_DIVISION
    ending[earlier[bulk.halves(later, earlier, backwards=True)]] = _IN_DIVISION

    # Balance i is of what enters tracklet i, and balance n + i of what leaves it.
    programme = FlowProgramme(2 * n + len(frames), LONGEST_LINK + 10)
    units = programme.add(first[holder], -gains, most)
    births, deaths = programme.add(first, beginning), programme.add(last + 1, ending)
    moves = programme.add(first[later], link_costs)
    for balances, variables, sign in (
        (holder, units, -1), (each, births, 1), (later, moves, 1),
        (n + holder, units, -1), (n + each, deaths, 1), (n + earlier, moves, 1),
    ):  # fmt: skip
        programme.enter(balances, variables, sign)
    if count is not None:
        # Those not in sight wait in a pool, which has a balance for each frame.
        pool = 2 * n + np.arange(len(frames))
        waiting = programme.add(np.array(frames), np.zeros(len(frames)))
        programme.totals[pool[0]] = count
        programme.enter(pool, waiting, 1)
        programme.enter(pool[1:], waiting[:-1], -1)
        programme.enter(pool[first - frames[0]], births, 1)
        early = last < frames[-1]
        programme.enter(pool[last[early] + 1 - frames[0]], deaths[early], -1)
    values = programme.solve(check)
    taken = values[moves] > 0
    counts = np.bincount(holder, values[units], n).astype(np.intp)
    census = Census(counts, earlier[taken], later[taken], values[moves][taken], link_costs[taken], each[:0])
    if count is not None:
        return census
    cut = _across_divisions(census, tracklets, bulk)
    divided, kept = np.union1d(census.earlier[cut], census.later[cut]), ~cut
    return Census(
        counts, census.earlier[kept], census.later[kept], census.flow[kept], census.cost[kept], divided
    )


def one_each(tracklets: Tracklets) -> Census:
    """The census of bodies that are known to be single elements, and whose links are one to one."""
    earlier, later, costs = tracklets.links()
    return Census(np.ones(len(tracklets), np.intp), earlier, later, np.ones_like(later), costs, later[:0])


def _across_divisions(census: Census, tracklets: Tracklets, bulk: Bulk) -> Array:
    """Which of the links taken lead into one half of a division, or out of one of two that fuse."""
    earlier, later, _ = tracklets.links()
    lone = (census.counts[earlier] == 1) & (census.counts[later] == 1)
    earlier, later = earlier[lone], later[lone]
    mothers = earlier[bulk.halves(earlier, later) & ~np.isin(later, census.later)]
    fused = later[bulk.halves(later, earlier, backwards=True) & ~np.isin(earlier, census.earlier)]
    return np.isin(census.earlier, mothers) | np.isin(census.later, fused)


def _cost_of_ends(ellipses: Array, tracklets: Tracklets, shape: tuple[int, int], outermost: Array) -> Array:
    at_edge = near_edge(ellipses, shape, length_of(tracklets["steps"][:, 0]))
    return np.where(outermost, _AT_THE_ENDS, np.where(at_edge, _AT_THE_EDGE, _IN_MID_PICTURE))
