"""Connected components in space: the segments of a frame gathered into bodies.

A body is one element, several that touch, or a scrap. Later stages decide which.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array
from swarmcore.tracking import shapes
from swarmcore.tracking.assignment import best_of_each
from swarmcore.tracking.cues import Cues
from swarmcore.tracking.shapes import AREA, CENTRE
from swarmcore.tracking.tuning import ComponentTuning

_ENOUGH_EXAMPLES = 20


@dataclass(frozen=True)
class ShapePrior:
    """What a lone element is like."""

    simple: bool  # it is one solid segment, so solid segments that touch are several elements
    length: float  # the standard deviation along its long axis, in element sizes
    width: float  # and along its short one

    def allows(self, sums: Array, size: float, slack: float, tuning: ComponentTuning) -> Array:
        """Whether pixels with ``sums`` could be one element, at most ``slack`` times the usual length."""
        whole = shapes.to_ellipses(sums)
        length, width = np.sqrt(shapes.axis_variances(whole)) / size
        fits = (length <= slack * self.length) & (width <= 1.15 * slack * self.width)
        return fits & (whole[..., AREA] <= tuning.largest_whole * size**2)


def learn_shape_prior(views: Iterable[Cues], size: float, tuning: ComponentTuning) -> ShapePrior:
    """From the blobs of about the typical area. Reads no more ``views`` than it needs."""
    simple, axes = [], []
    for view in views:
        blobs = shapes.to_ellipses(shapes.sum_by(view.sums, view.blob, view.blob.max(initial=-1) + 1))
        lone = np.abs(np.log(blobs[:, AREA] / size**2)) < tuning.lone_spread
        simple.append(((np.bincount(view.blob) == 1) & (shapes.solidity(blobs) > tuning.solid))[lone])
        axes.append((np.sqrt(shapes.axis_variances(blobs)) / size).T[lone])
        if sum(map(len, simple)) >= _ENOUGH_EXAMPLES and len(simple) >= 4:
            break
    if not sum(map(len, simple)):
        return ShapePrior(False, 0.5, 0.3)
    return ShapePrior(bool(np.concatenate(simple).mean() > 0.7), *np.median(np.vstack(axes), axis=0).tolist())


def part_blobs(view: Cues, size: float, prior: ShapePrior, tuning: ComponentTuning) -> Array:
    """(m,) a body for each segment: its blob, unless that is plainly several simple elements."""
    blobs = view.blob.max(initial=-1) + 1
    if not prior.simple or blobs == len(view.blob):
        return view.blob
    ellipses = view.ellipses
    core = ellipses[:, AREA] >= tuning.least_core * size**2
    cores = np.bincount(view.blob, core, blobs)
    solid = np.bincount(view.blob, core & (shapes.solidity(ellipses) > tuning.solid), blobs)
    several = (cores > 1) & (solid >= 0.75 * cores)
    if prior.length > tuning.slender * prior.width:
        sums = shapes.sum_by(view.sums, view.blob, blobs)
        several &= ~prior.allows(sums, size, 1.05, tuning) | (sums[:, AREA] > 1.15 * size**2)
    parted = several[view.blob]
    body = np.where(parted, blobs + np.arange(len(core)), view.blob)
    for scrap in np.flatnonzero(parted & ~core):
        hosts = np.flatnonzero(core & (view.blob == view.blob[scrap]))
        body[scrap] = body[hosts[shapes.rim_gap(ellipses[hosts], ellipses[scrap]).argmin()]]
    return np.unique(body, return_inverse=True)[1]


def join_pieces(
    sums: Array,
    origin: Array,
    settled: Array,
    arena: Array,
    size: float,
    prior: ShapePrior,
    tuning: ComponentTuning,
) -> Array:
    """(n,) new numbers for bodies, the same for those that are pieces of one element.

    Pieces together have the size and shape of one element. Those with one ``origin`` (the body of the
    frame before that each corresponds to, or -1) may lie far apart, as on two sides of a sign. Others
    must lie close, and must not both come from bodies that are ``settled`` as elements of their own.
    """
    ellipses = shapes.to_ellipses(sums)
    small = np.flatnonzero(ellipses[:, AREA] < (0.3 if prior.simple else tuning.largest_whole / 2) * size**2)
    root = np.arange(len(sums))
    if not len(small):
        return root
    piece, host = shapes.nearest(ellipses[small, CENTRE], ellipses[:, CENTRE], 4)
    piece = small[piece]
    gap = shapes.rim_gap(ellipses[piece], ellipses[host]) / size
    kin = (origin[piece] == origin[host]) & (origin[piece] >= 0)
    near = np.where(
        kin,
        gap < tuning.widest_cover,
        (gap < tuning.widest_crack) & ~(settled[piece] & settled[host]),
    )
    lesser = ellipses[piece, AREA] <= (0.3 if prior.simple else 1) * ellipses[host, AREA]
    close = np.flatnonzero(near & lesser & (piece != host) & (arena[piece] == arena[host]))
    if not len(close):
        return root
    sums = sums.copy()
    for pair in close[np.lexsort((gap[close], ~kin[close]))]:
        one, other = root[piece[pair]], root[host[pair]]
        if one != other and prior.allows(
            sums[one] + sums[other], size, tuning.kin_slack if kin[pair] else tuning.slack, tuning
        ):
            sums[other] += sums[one]
            root[root == one] = other
    return np.unique(root, return_inverse=True)[1]


def clinging(ellipses: Array, tracklets: Array, size: float, tuning: ComponentTuning) -> Array:
    """(n,) whether each body touches a larger one, or one of like size whose tracklet is older."""
    body, host = shapes.nearest(ellipses[:, CENTRE], ellipses[:, CENTRE], 3)
    ratio = ellipses[body, AREA] / ellipses[host, AREA]
    lesser = (ratio < 0.7) | ((ratio < 1 / 0.7) & (tracklets[body] > tracklets[host]))
    touching = shapes.rim_gap(ellipses[body], ellipses[host]) < tuning.touching * size
    return np.bincount(body, lesser & touching, len(ellipses)) > 0


def absorb_scraps(
    sums: Array,
    kept: Array,
    scraps: Array,
    arena: Array,
    size: float,
    prior: ShapePrior,
    tuning: ComponentTuning,
) -> Array:
    """(n,) for each body, its place among the ``kept`` ones, or -1.

    Each of ``scraps`` takes the place of a body that it touches, or that it makes up to a whole element.
    """
    slots = np.full(len(sums), -1)
    slots[kept] = np.arange(len(kept))
    if len(scraps) and len(kept):
        ellipses = shapes.to_ellipses(sums)
        scrap, place = shapes.nearest(ellipses[scraps, CENTRE], ellipses[kept, CENTRE], 4)
        scrap, host = scraps[scrap], kept[place]
        gap = shapes.rim_gap(ellipses[scrap], ellipses[host]) / size
        gap[arena[scrap] != arena[host]] = np.inf
        partial = (ellipses[host, AREA] < tuning.partial * size**2) & (gap < tuning.widest_cover)
        completes = partial & prior.allows(sums[scrap] + sums[host], size, tuning.kin_slack, tuning)
        best = best_of_each(scrap, gap - tuning.widest_cover * completes)
        # The ellipse of a long, thin piece such as a wing says only roughly where it joins on.
        length = 4 * np.sqrt(shapes.axis_variances(ellipses[scrap])[0]) / size
        best = best[((gap < tuning.touching * np.maximum(1.5 * length, 1)) | completes)[best]]
        slots[scrap[best]] = place[best]
    return slots
