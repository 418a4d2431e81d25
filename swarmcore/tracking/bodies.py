"""Connected components in space: the segments of a frame gathered into bodies.

A body is one element, several that touch, or a scrap. Later stages decide which.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from swarmcore.records import Array
from swarmcore.tracking import shapes
from swarmcore.tracking.matching import best_of_each
from swarmcore.tracking.shapes import AREA, CENTRE
from swarmcore.tracking.views import Scale, View

_LEAST_CORE = 0.15  # of a typical area: a smaller segment is never an element by itself
_ENOUGH_EXAMPLES = 20
_SOLID = 0.9
_SLENDER = 2.0  # length over width: such an element may have a waist, where a round one would be dividing
_PARTIAL = 0.6  # of a typical area
_TOUCHING = 0.2  # element sizes between rims
_WIDEST_CRACK = 0.45  # element sizes between the pieces of one element
_LARGEST_WHOLE = 1.35  # of a typical area
_SLACK = 1.2  # of a typical length
_WIDEST_COVER = 1.5  # these two for pieces that were one body a frame earlier
_KIN_SLACK = 1.5


@dataclass(frozen=True)
class Build:
    """What a lone element is like."""

    simple: bool  # it is one solid segment, so solid segments that touch are several elements
    length: float  # the standard deviation along its long axis, in element sizes
    width: float  # and along its short one

    def allows(self, sums: Array, size: Array, slack: float) -> Array:
        """Whether pixels with ``sums`` could be one element, at most ``slack`` times the usual length."""
        whole = shapes.to_ellipses(sums)
        length, width = np.sqrt(shapes.axis_variances(whole)) / size
        fits = (length <= slack * self.length) & (width <= 1.15 * slack * self.width)
        return fits & (whole[..., AREA] <= _LARGEST_WHOLE * size**2)


def learn_build(views: Iterable[View], scale: Scale) -> Build:
    """From the blobs of about the typical area. Reads no more ``views`` than it needs."""
    simple, axes = [], []
    for view in views:
        blobs = shapes.to_ellipses(shapes.sum_by(view.sums, view.blob, view.blob.max(initial=-1) + 1))
        size = scale.size_at(blobs[:, 2])
        lone = np.abs(np.log(blobs[:, AREA] / size**2)) < 0.35
        simple.append(((np.bincount(view.blob) == 1) & (shapes.solidity(blobs) > _SOLID))[lone])
        axes.append((np.sqrt(shapes.axis_variances(blobs)) / size).T[lone])
        if sum(map(len, simple)) >= _ENOUGH_EXAMPLES and len(simple) >= 4:
            break
    if not sum(map(len, simple)):
        return Build(False, 0.5, 0.3)
    return Build(bool(np.concatenate(simple).mean() > 0.7), *np.median(np.vstack(axes), axis=0).tolist())


def part_blobs(view: View, scale: Scale, build: Build) -> Array:
    """(m,) a body for each segment: its blob, unless that is plainly several simple elements."""
    blobs = view.blob.max(initial=-1) + 1
    if not build.simple or blobs == len(view.blob):
        return view.blob
    ellipses = view.ellipses
    core = ellipses[:, AREA] >= _LEAST_CORE * scale.size_at(ellipses[:, 2]) ** 2
    cores = np.bincount(view.blob, core, blobs)
    solid = np.bincount(view.blob, core & (shapes.solidity(ellipses) > _SOLID), blobs)
    several = (cores > 1) & (solid >= 0.75 * cores)
    if build.length > _SLENDER * build.width:
        sums = shapes.sum_by(view.sums, view.blob, blobs)
        size = scale.size_at(sums[:, 2] / sums[:, AREA])
        several &= ~build.allows(sums, size, 1.05) | (sums[:, AREA] > 1.15 * size**2)
    parted = several[view.blob]
    body = np.where(parted, blobs + np.arange(len(core)), view.blob)
    for scrap in np.flatnonzero(parted & ~core):
        hosts = np.flatnonzero(core & (view.blob == view.blob[scrap]))
        body[scrap] = body[hosts[shapes.rim_gap(ellipses[hosts], ellipses[scrap]).argmin()]]
    return np.unique(body, return_inverse=True)[1]


def join_pieces(sums: Array, origin: Array, settled: Array, scale: Scale, build: Build) -> Array:
    """(n,) new numbers for bodies, the same for those that are pieces of one element.

    Pieces together have the size and build of one element. Those with one ``origin`` (the body of the
    frame before that each corresponds to, or -1) may lie far apart, as on two sides of a sign. Others
    must lie close, and must not both come from bodies that are ``settled`` as elements of their own.
    """
    ellipses = shapes.to_ellipses(sums)
    size = scale.size_at(ellipses[:, 2])
    small = np.flatnonzero(ellipses[:, AREA] < (0.3 if build.simple else _LARGEST_WHOLE / 2) * size**2)
    root = np.arange(len(sums))
    if not len(small):
        return root
    piece, host = shapes.nearest(ellipses[small, CENTRE], ellipses[:, CENTRE], 4)
    piece = small[piece]
    gap = shapes.rim_gap(ellipses[piece], ellipses[host]) / size[piece]
    kin = (origin[piece] == origin[host]) & (origin[piece] >= 0)
    near = np.where(kin, gap < _WIDEST_COVER, (gap < _WIDEST_CRACK) & ~(settled[piece] & settled[host]))
    lesser = ellipses[piece, AREA] <= (0.3 if build.simple else 1) * ellipses[host, AREA]
    close = np.flatnonzero(near & lesser & (piece != host))
    if not len(close):
        return root
    sums = sums.copy()
    for pair in close[np.lexsort((gap[close], ~kin[close]))]:
        one, other = root[piece[pair]], root[host[pair]]
        if one != other and build.allows(
            sums[one] + sums[other], size[other], _KIN_SLACK if kin[pair] else _SLACK
        ):
            sums[other] += sums[one]
            root[root == one] = other
    return np.unique(root, return_inverse=True)[1]


def clinging(ellipses: Array, tracklets: Array, size: float) -> Array:
    """(n,) whether each body touches a larger one, or one of like size whose tracklet is older."""
    body, host = shapes.nearest(ellipses[:, CENTRE], ellipses[:, CENTRE], 3)
    ratio = ellipses[body, AREA] / ellipses[host, AREA]
    lesser = (ratio < 0.7) | ((ratio < 1 / 0.7) & (tracklets[body] > tracklets[host]))
    touching = shapes.rim_gap(ellipses[body], ellipses[host]) < _TOUCHING * size
    return np.bincount(body, lesser & touching, len(ellipses)) > 0


def absorb_scraps(sums: Array, kept: Array, scraps: Array, scale: Scale, build: Build) -> Array:
    """(n,) for each body, its place among the ``kept`` ones, or -1.

    Each of ``scraps`` takes the place of a body that it touches, or that it makes up to a whole element.
    """
    slots = np.full(len(sums), -1)
    slots[kept] = np.arange(len(kept))
    if len(scraps) and len(kept):
        ellipses = shapes.to_ellipses(sums)
        scrap, place = shapes.nearest(ellipses[scraps, CENTRE], ellipses[kept, CENTRE], 4)
        scrap, host = scraps[scrap], kept[place]
        size = scale.size_at(ellipses[host, 2])
        gap = shapes.rim_gap(ellipses[scrap], ellipses[host]) / size
        partial = (ellipses[host, AREA] < _PARTIAL * size**2) & (gap < _WIDEST_COVER)
        completes = partial & build.allows(sums[scrap] + sums[host], size, _KIN_SLACK)
        best = best_of_each(scrap, gap - _WIDEST_COVER * completes)
        # The ellipse of a long, thin piece such as a wing says only roughly where it joins on.
        length = 4 * np.sqrt(shapes.axis_variances(ellipses[scrap])[0]) / size
        best = best[((gap < _TOUCHING * np.maximum(1.5 * length, 1)) | completes)[best]]
        slots[scrap[best]] = place[best]
    return slots
