"""How many elements each tracklet holds, and which links they take.

Elements are a flow through the tracklets. Each costs something to begin or to end, more in mid-picture,
and earns something in every frame in which its body is large enough for it. So a body that two tracklets
enter and two leave holds two elements, and a short-lived scrap holds none.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swarmcore.layout.appearance import LOG_AREA, LOG_LENGTH, LOG_SOLIDITY
from swarmcore.layout.linker import LONGEST_LINK
from swarmcore.layout.programme import FlowProgramme
from swarmcore.layout.shapes import AREA, length_of, near_edge
from swarmcore.layout.tracklets import Tracklets
from swarmcore.records import Array

_IN_MID_PICTURE = 5.0  # the cost of beginning or ending there
_AT_THE_EDGE = 2.5
_AT_THE_ENDS = 0.3  # in the first or last frame
_IN_DIVISION = 1.0
_MISSING = 1.5  # for each frame in which one of a known number is not seen
_OVERLAP = 0.9  # touching elements cover this share of their areas
_MOST_IN_A_BODY = 40
_ROOM_GAIN = 0.35
_ROOM = 0.55
_ROOM_SPREAD = 0.7
_CEILING = 0.1
_FRESH = 4
_POW = 0.6
_ODD = 2.0
_ODD_GAIN = 0.1
_SOLID_GAIN = -0.4


@dataclass(frozen=True, eq=False)
class Census:
    counts: Array  # (tracklets,)
    earlier: Array  # (links,) the links that elements take
    later: Array
    flow: Array  # (links,) how many take each


def take_census(
    tracklets: Tracklets, frames: range, shape: tuple[int, int], count: int | None, check: Callable[[], None]
) -> Census:
    """The likeliest flow; with ``count``, of that many elements at most and as near to it as can be."""
    n, first, last = len(tracklets), tracklets["first"], tracklets["last"]
    earlier, later, link_costs = tracklets.links()
    each = np.arange(n)
    log_area, spread = _sizes(tracklets, count, len(frames))
    holder, gains, most = _gains(tracklets, log_area, spread, shape)
    beginning = _cost_of_ends(tracklets["head"], tracklets, shape, first == frames[0])
    ending = _cost_of_ends(tracklets["tail"], tracklets, shape, last == frames[-1])
    dividing = division_links(tracklets, earlier, later)
    fusing = division_links(tracklets, later, earlier, backwards=True)
    beginning[later[dividing]], ending[earlier[fusing]] = _IN_DIVISION, _IN_DIVISION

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
        waiting = programme.add(np.array(frames), np.full(len(frames), _MISSING))
        programme.totals[pool[0]] = count
        programme.enter(pool, waiting, 1)
        programme.enter(pool[1:], waiting[:-1], -1)
        programme.enter(pool[first - frames[0]], births, 1)
        early = last < frames[-1]
        programme.enter(pool[last[early] + 1 - frames[0]], deaths[early], -1)
    values = programme.solve(check)
    taken = values[moves] > 0
    counts = np.bincount(holder, values[units], n).astype(np.intp)
    return Census(counts, earlier[taken], later[taken], values[moves][taken])


def one_each(tracklets: Tracklets) -> Census:
    """The census of bodies that are known to be single elements, and whose links are one to one."""
    earlier, later, _ = tracklets.links()
    return Census(np.ones(len(tracklets), np.intp), earlier, later, np.ones(len(later), np.intp))


def division_links(tracklets: Tracklets, parent: Array, child: Array, backwards: bool = False) -> Array:
    """Which links lead from one element into two like halves, as when a cell divides.

    Two that merely part are each as large as they will be later and as others are; halves are smaller.
    """
    born, divided = ("tail", "head") if backwards else ("head", "tail")
    area, whole = tracklets[born][child, AREA], tracklets[divided][parent, AREA]
    size = tracklets["look"][:, LOG_AREA]
    usual = np.exp(_weighted_median(size, tracklets.lengths))
    relative = np.exp(size[child]) * area / np.maximum(area, tracklets[divided][child, AREA])
    family = np.bincount(parent, area)[parent]
    half = (np.abs(area / family - 0.5) < 0.17) & (relative < 0.85 * usual) & (family > 0.4 * whole)
    return half & (np.bincount(parent, half)[parent] == 2)


def _weighted_median(values: Array, weights: Array) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _sizes(tracklets: Tracklets, count: int | None, frames: int) -> tuple[Array, float]:
    """The log area of each tracklet in lone elements, and how much that varies between lone elements."""
    log_area, lengths = tracklets["look"][:, LOG_AREA].astype(np.float64), tracklets.lengths
    weights = lengths * np.minimum(lengths, 10) * np.minimum(np.exp(log_area), 0.5)
    usual = _weighted_median(log_area, weights)
    if count is not None:
        usual = min(usual, np.log(1.2 * (np.exp(log_area) * lengths).sum() / (count * frames)))
    return log_area - usual, max(1.5 * _weighted_median(np.abs(log_area - usual), weights), 0.15)


def _gains(
    tracklets: Tracklets, log_area: Array, spread: float, shape: tuple[int, int]
) -> tuple[Array, Array, Array]:
    """For the first, second... element of each tracklet: the tracklet, the gain, and the most of those."""
    places = np.minimum(np.exp(log_area) / _OVERLAP + 2.5, _MOST_IN_A_BODY).astype(np.intp)
    holder = np.repeat(np.arange(len(places)), places)
    others = np.arange(len(holder)) - (np.cumsum(places) - places)[holder]
    cropped = near_edge(tracklets["head"], shape) & near_edge(tracklets["tail"], shape)
    least = np.clip(-3 * spread, np.log(0.03), np.log(0.22))
    alone = np.clip(1.5 * (log_area - least + 0.7 * cropped), -1, 1.2)
    # The share of one more element's area that is there to spare.
    room = np.exp(log_area[holder]) / _OVERLAP - others
    further = np.minimum(
        _ROOM_GAIN * (room - _ROOM - _ROOM_SPREAD * spread), _ceilings(tracklets, log_area, cropped)[holder]
    )
    gains = np.where(others == 0, alone[holder], np.clip(further, -0.7, alone[holder]))
    last = others == places[holder] - 1
    gains[last] = np.minimum(gains[last], -0.1)
    # How large a body looks in one frame is much the same news as in the last.
    lengths = tracklets.lengths[holder]
    frames = np.where(others == 0, lengths, np.minimum(lengths, _FRESH * (lengths / _FRESH) ** _POW))
    return holder, gains * frames, np.where(last, np.inf, 1)


def _ceilings(tracklets: Tracklets, log_area: Array, cropped: Array) -> Array:
    """The most that area alone can say for a further element: a large body may be just a large element."""
    look, lone = tracklets["look"], tracklets.lengths * np.exp(-8 * log_area**2) + 1e-9

    def departure(values: Array, least: float) -> Array:
        values = values - _weighted_median(values, lone)
        return values / max(1.5 * _weighted_median(np.abs(values), lone), least)

    slimmer, denser = (
        departure(look[:, LOG_LENGTH] - look[:, LOG_AREA] / 2, 0.03),
        departure(look[:, LOG_SOLIDITY], 0.015),
    )
    ceilings = np.minimum(_ODD_GAIN * (np.maximum(np.abs(slimmer), -denser) - _ODD), _CEILING)
    ceilings = np.where(cropped | ~tracklets.linked(), np.minimum(ceilings, -0.02), ceilings)
    # Where a lone element is a filled ellipse, no group of them is.
    filled = _weighted_median(look[:, LOG_SOLIDITY], lone) > -0.05
    return np.where(filled & (denser > -1.3), _SOLID_GAIN, ceilings)


def _cost_of_ends(ellipses: Array, tracklets: Tracklets, shape: tuple[int, int], outermost: Array) -> Array:
    at_edge = near_edge(ellipses, shape, length_of(tracklets["steps"][:, 0]))
    return np.where(outermost, _AT_THE_ENDS, np.where(at_edge, _AT_THE_EDGE, _IN_MID_PICTURE))
