"""Second thoughts about a detector's tracks, from their clean stretches alone.

Where elements overlap, a detector gives parts, doubles and misses, and a track that follows those frame by
frame strays. So the long, clean stretches are matched anew across the scraps that lie between them.
"""

from collections.abc import Callable

import numpy as np

from swarmcore.records import Array
from swarmcore.tracking.flow import ElementFlow
from swarmcore.tracking.fragments import Fragments
from swarmcore.tracking.gap_closing import Bridges, GapCloser
from swarmcore.tracking.occlusion import Placements
from swarmcore.tracking.tuning import RELINKING


def doubtful_steps(placed: Placements, flow: ElementFlow) -> Array:
    """The rows after which a track takes a link that the linker was not sure of."""
    steps = np.flatnonzero(np.diff(placed.tracklet[placed.by_track]))
    row, following = placed.by_track[steps], placed.by_track[steps + 1]
    taken = placed.tracklet[row].astype(np.int64) << 32 | placed.tracklet[following]
    return row[np.isin(taken, (flow.earlier << 32 | flow.later)[flow.cost > 0])]


def relink(fragments: Fragments, closer_among: Callable[[Array], GapCloser], longest_gap: int) -> Bridges:
    """Chain the clean ``fragments`` anew, and drop the scraps in their way. Returns the new bridges."""
    clean = fragments.last + 1 - fragments.first >= RELINKING.least_frames
    stretches, onward = np.flatnonzero(clean), fragments.following.copy()
    if not len(stretches):
        return Bridges(stretches, stretches, np.empty(0))
    while len(skipping := np.flatnonzero((onward >= 0) & ~clean[onward])):
        onward[skipping] = onward[onward[skipping]]
    bridges = closer_among(stretches).rematch(longest_gap, onward[stretches])
    chosen = np.full(len(fragments), -1)
    chosen[bridges.earlier] = bridges.later
    changed = stretches[chosen[stretches] != onward[stretches]]
    new = bridges[np.isin(bridges.earlier, changed)]
    for beside, step in ((changed, fragments.following), (new.later, fragments.preceding())):
        while len(beside := step[beside][(step[beside] >= 0) & ~clean[step[beside]]]):
            fragments.dropped[beside] = True
    fragments.following[fragments.dropped] = -1
    fragments.following[changed] = chosen[changed]
    return new
