"""A legend that wraps to the width of its plot."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from swarmcore.figures.styles import Style
from swarmcore.figures.text import shortened, text_width

Key = tuple[Artist, str]

_MOST_KEYS, _MOST_LINES_INSIDE = 24, 6
_TEXT_PAD, _COLUMN_PAD = 0.45, 1.2  # ems


def set_legend(
    axes: Axes, keys: Sequence[Key], style: Style, width: float, lift: float = 0.0, corner: str = ""
) -> Legend:
    """Put a legend ``lift`` inches above the plot area, or below it if that is negative; or in a ``corner``.

    It has as many columns as fit into ``width`` inches. In a corner, a short one is a single column.
    """
    if len(keys) > _MOST_KEYS:
        keys = [*keys[: _MOST_KEYS - 1], (Patch(visible=False), f"and {len(keys) - _MOST_KEYS + 1} more")]
    lines = any(isinstance(sample, Line2D) and sample.get_linestyle() != "None" for sample, _ in keys)
    handle = 1.5 if lines else 0.8
    lead = (handle + _TEXT_PAD) * style.em
    labels = [shortened(label, style.small_pt, width - lead) for _, label in keys]
    widths = [lead + text_width(label, style.small_pt) + _COLUMN_PAD * style.em for label in labels]

    def fits(columns: int) -> bool:
        return sum(max(widths[c::columns]) for c in range(columns)) - _COLUMN_PAD * style.em <= width

    # The fewest rows, filled as evenly as they can be.
    possible = [columns for columns in range(1, len(keys) + 1) if columns == 1 or fits(columns)]
    columns = min(possible, key=lambda columns: math.ceil(len(keys) / columns))
    columns = min(columns, math.ceil(len(keys) / _MOST_LINES_INSIDE)) if corner else columns
    across = [number for column in range(columns) for number in range(column, len(keys), columns)]
    below, shift = lift < 0, ScaledTranslation(0, lift, axes.figure.dpi_scale_trans)
    place: dict[str, Any] = {
        "loc": "upper left" if below else "lower left",
        "bbox_to_anchor": (0, 0 if below else 1),
        "bbox_transform": axes.transAxes + shift,
    }
    if corner:
        plate = {"frameon": True, "edgecolor": "none", "borderpad": 0.3, "borderaxespad": 0.3}
        place = {"loc": corner.replace("_", " "), **plate}
    legend = axes.legend(
        [keys[number][0] for number in across],
        ["-"] * len(keys),
        ncols=columns,
        **place,
        handlelength=handle,
        handleheight=0.8,
        handletextpad=_TEXT_PAD,
        columnspacing=_COLUMN_PAD,
    )
    for text, number in zip(legend.get_texts(), across, strict=True):
        text.set_text(labels[number])  # given at first, a name that starts with _ would be left out
    legend.set_zorder(7)
    return legend
