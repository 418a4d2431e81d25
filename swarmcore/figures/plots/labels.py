"""Names beside the things that they name, clear of each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from swarmcore.core.records import Array
from swarmcore.figures.plots.parts import ink_on
from swarmcore.figures.styles import Style
from swarmcore.figures.text import shortened, text_width

_GAPS = (0.1, 0.8, 1.6, 2.6, 4.0, 6.0, 9.0)  # between a thing and its name, in heights of a name
_TURNS = np.radians(22.5 * np.array([12, 0, 4, 8, 14, 2, 6, 10, 13, 15, 1, 3, 5, 7, 9, 11]))  # best first
_WAYS = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
_COVERING = 2.0  # covering a thing is as bad as standing so many heights further off


def overlaps(boxes: Array, others: Array) -> Array:
    """How many of the others each of (n, 4) boxes meets."""
    meets = (boxes[:, None, :2] < others[:, 2:]) & (boxes[:, None, 2:] > others[:, :2])
    return meets.all(axis=2).sum(axis=1)


def write_labels(
    axes: Axes, width: float, style: Style, things: Array, names: Sequence[str], colours: Array, taken: Array
) -> list[str]:
    """Name each of ``things`` that is in view, with a line to it if the name has to stand further off.

    The axes are ``width`` inches wide, with one scale on both. ``things`` and ``taken``, which no name may
    cover, are (n, 4) boxes in their units. Returns a warning if there is no room for all.
    """
    view = np.sort([axes.get_xlim(), axes.get_ylim()], axis=1).T.ravel()
    size, per_inch = style.least_pt, (view[2] - view[0]) / width
    tall = 1.4 * size / 72 * per_inch
    gaps, ways = np.repeat(_GAPS, len(_WAYS)), np.tile(_WAYS, (len(_GAPS), 1))
    shown, leaders, missed = np.flatnonzero(overlaps(things, view[None])), {}, 0
    for slot in shown.tolist():
        name, thing = shortened(names[slot], size, width / 4), things[slot]
        half = np.array([text_width(name, size) * per_inch + 0.4 * tall, tall]) / 2
        middle, body = (thing[:2] + thing[2:]) / 2, (thing[2:] - thing[:2]) / 2
        centres = middle + ways * (np.sqrt(2) * (body + half) + tall * gaps[:, None])
        centres = centres.clip(middle - (reach := body + half + tall * gaps[:, None]), middle + reach)
        places = np.hstack([centres - half, centres + half])
        around = np.append(places[:, :2].min(axis=0), places[:, 2:].max(axis=0))[None]
        free = ((places[:, :2] >= view[:2]) & (places[:, 2:] <= view[2:])).all(axis=1)
        free &= overlaps(places, taken[overlaps(taken, around) > 0]) == 0
        if not free.any():
            missed += 1
            continue
        near = things[overlaps(things, around) > 0]
        best = np.where(free, gaps + _COVERING * overlaps(places, near), np.inf).argmin()
        taken = np.vstack([taken, places[best]])
        # Among others, a name that merely stands beside its thing could be taken for theirs.
        crowded = overlaps((places[best] + tall * np.array([-0.5, -0.5, 0.5, 0.5]))[None], near)[0] > 1
        if crowded or gaps[best] > _GAPS[0]:
            leaders[slot] = [middle, centres[best]]
        tag = {"boxstyle": "round,pad=0.14", "facecolor": colours[slot], "ec": "white", "lw": 0.3}
        axes.text(
            centres[best, 0], centres[best, 1], name, size=size, ha="center", va="center_baseline",
            color=ink_on(colours[slot]), bbox=tag, zorder=6, in_layout=False,
        )  # fmt: skip
    if leaders:
        pen = 0.8 * style.line_pt
        lines = LineCollection(list(leaders.values()), colors=colours[list(leaders)], lw=pen, zorder=5.5)
        axes.add_collection(lines, autolim=False)
    return [f"{missed:,} of {len(shown):,} names have no room. Zoom in, or enlarge it."] if missed else []
