"""Discs that stand for points. Tracks are kept as numbers, and drawn only when a mask is asked for."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import GEOMETRY, Array


def disc_geometry(xy: Array, radius: float, shape: tuple[int, int]) -> Array:
    """Rows of GEOMETRY for discs at (n, 2) exact positions."""
    reach = np.arange(-int(radius), int(radius) + 1) ** 2
    table, middles = np.zeros(len(xy), GEOMETRY), _middles(xy, shape)
    table["x"], table["y"], table["area"] = *xy.T, np.count_nonzero(reach[:, None] + reach <= radius**2)
    table["left"], table["top"] = np.maximum(middles - int(radius), 0).T
    table["right"], table["bottom"] = np.minimum(middles + int(radius) + 1, shape[::-1]).T
    return table


def drawn_discs(bodies: FrameMasks, geometry: Array) -> FrameMasks:
    """``bodies``, which have no pixels, with a disc at each row of ``geometry``.

    Where discs overlap, a pixel shows the nearest, and each keeps one at least.
    """
    shape, xy = bodies.shape, np.column_stack([geometry["x"], geometry["y"]])
    middles, stamp = _middles(xy, shape), _stamp(int(geometry["area"][0]))
    rows, left = middles[:, 1:] + stamp[:, 0], np.maximum(middles[:, :1] - stamp[:, 1], 0)
    right = np.minimum(middles[:, :1] + stamp[:, 1] + 1, shape[1])
    slots, lines = np.nonzero((rows >= 0) & (rows < shape[0]))
    runs = np.column_stack([slots, rows[slots, lines], left[slots, lines], (right - left)[slots, lines]])
    whole = replace(bodies, runs=runs.astype(np.int32), centres=xy)
    starts = runs[:, 1] * shape[1] + runs[:, 2]
    order = np.argsort(starts)
    return _shared_out(whole) if (np.diff(starts[order]) < runs[order[:-1], 3]).any() else whole


def _middles(xy: Array, shape: tuple[int, int]) -> Array:
    return np.clip(np.rint(xy), 0, (shape[1] - 1, shape[0] - 1)).astype(np.int64)


@lru_cache(maxsize=8)
def _stamp(area: int) -> Array:
    """(rows, 2) each row of the disc with this area, counted from its middle, and how far it reaches."""
    reach = np.arange(-(side := int(np.sqrt(area))), side + 1)
    squares = reach[:, None] ** 2 + reach**2
    widths = np.count_nonzero(squares <= np.partition(squares.ravel(), area - 1)[area - 1], axis=1)
    return np.column_stack([reach, widths // 2])[widths > 0]


def _shared_out(whole: FrameMasks) -> FrameMasks:
    assert whole.centres is not None
    (slots, places), (height, width) = whole.pixels(), whole.shape
    y, x = np.divmod(places, width)
    order = np.argsort(np.hypot(x - whole.centres[slots, 0], y - whole.centres[slots, 1]), kind="stable")
    slots, places = slots[order], places[order]
    shown, first = np.unique(places, return_index=True)
    owners = slots[first]
    # One that is wholly covered takes the nearest pixel that another can spare, or else a free one.
    counts = np.bincount(owners, minlength=len(whole))
    for slot in np.flatnonzero(counts == 0).tolist():
        own = np.searchsorted(shown, places[slots == slot])
        if len(spare := own[counts[owners[own]] > 1]):
            counts[owners[spare[0]]] -= 1
            owners[spare[0]] = slot
        else:
            nearby = (shown[own[0]] + np.arange(len(shown) + 1)) % (height * width)
            free = nearby[~np.isin(nearby, shown)][0]
            at = np.searchsorted(shown, free)
            shown, owners = np.insert(shown, at, free), np.insert(owners, at, slot)
        counts[slot] = 1
    covered = owners[np.searchsorted(shown, places)] != slots
    hidden = FrameMasks.from_pixels(slots[covered] + 1, places[covered], whole.shape)
    hidden.runs[:, 0] = hidden.ids[hidden.runs[:, 0]] - 1
    return replace(
        whole, runs=FrameMasks.from_pixels(owners + 1, shown, whole.shape).runs, hidden=hidden.runs
    )
