"""Colours, colour bars and axes that several kinds of panel share."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import Bbox, ScaledTranslation, Transform, blended_transform_factory

from swarmcore.core import wording
from swarmcore.core.colours import IDENTITY_PALETTE, UNGROUPED
from swarmcore.core.records import Array
from swarmcore.figures.legend import Key
from swarmcore.figures.styles import Style
from swarmcore.results import Results

MOST_SHAPES = 5000  # past this, marks are rasterised: viewers and journals choke on such vector files

_MOST_POINTS = 400  # of a line over time; a longer series is drawn as means and their range


def groups_differ(results: Results) -> bool:
    """Whether colouring by group would show anything. One behaviour does, beside the frames without it."""
    return len(results.groups) > (0 if results.set_aside else 1)


def row_colours(results: Results, rows: Array | slice, colour_by: str) -> Array:
    """(n, 4) RGBA of rows of ``tracks``. Unless ``groups_differ``, elements are coloured by identity."""
    if colour_by == "group" and groups_differ(results):
        return group_colours(results, results.row_groups[rows])
    return to_rgba_array(IDENTITY_PALETTE)[results.colours.places(results.tracks.id[rows])]


def group_colours(results: Results, groups: Array) -> Array:
    """(n, 4) RGBA of group numbers."""
    known, places = np.unique(groups, return_inverse=True)
    return to_rgba_array([*(results.group_colour(int(group)) for group in known), UNGROUPED])[places]


def group_keys(results: Results, groups: Iterable[int]) -> list[Key]:
    """A swatch for each group that occurs, with the ungrouped last; none if nothing is grouped."""
    ordered = sorted({int(group) for group in groups}, key=lambda group: (group == 0, group))
    if not any(ordered):
        return []
    return [(Patch(color=results.group_colour(g), linewidth=0), results.group_name(g)) for g in ordered]


def inches_from(axes: Axes, x: float, y: float) -> Transform:
    """Inches from a point of the plot area, whose corners are 0 and 1, wherever the page moves it."""
    return axes.figure.dpi_scale_trans + ScaledTranslation(x, y, axes.transAxes)  # type: ignore[arg-type]


def add_colour_bar(axes: Axes, shown: ScalarMappable, label: str, style: Style) -> None:
    place = blended_transform_factory(inches_from(axes, 1, 0), axes.transAxes)
    bar = axes.figure.colorbar(
        shown,
        cax=axes.inset_axes((0.6 * style.em, 0, 0.8 * style.em, 1), transform=place),
        label=label,
        ticks=ticks(5),
    )
    bar.outline.set_visible(False)


class _Ticks(MaxNLocator):
    """Round values, and no more of them than there is room to label."""

    def __init__(self, most: int, integer: bool) -> None:
        super().__init__(most, steps=[1, 2, 5, 10], integer=integer, min_n_ticks=1 if integer else 2)
        self._most = most

    def __call__(self) -> Sequence[float]:
        axis: Any = self.axis
        across, box = axis.axis_name == "x", axis.axes.bbox
        ems = (box.width if across else box.height) / axis.figure.dpi * 72 / rcParams["font.size"]
        for count in range(self._most, 0, -1):
            self.set_params(nbins=count)
            values = super().__call__()
            needed = (
                0.55 * max(len(f"{value:.6g}") for value in np.round(values, 12)) + 1.2 if across else 1.5
            )
            if len(values) < 2 or ems * (values[1] - values[0]) >= needed * np.ptp(axis.get_view_interval()):
                break
        return values


def ticks(most: int = 7, integer: bool = False) -> MaxNLocator:
    return _Ticks(most, integer)


def round_ticks(axes: Axes, most: int = 7, integer: bool = False) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(ticks(most, integer))


def plain_logs(axis: Axis) -> None:
    """Label a logarithmic axis with ordinary numbers. Set its limits first."""
    low, high = sorted(axis.get_view_interval())
    if high < 3 * low:
        axis.set_major_locator(ticks(4))
    else:  # a short one may not hold two powers of ten
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 30 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.8g}".replace("-", "−")))
    axis.set_minor_formatter(NullFormatter())


def stack(host: Axes, weights: Sequence[float], gap: float, top: float = 0.0) -> list[Axes]:
    """Charts one above another that fill ``host`` and share its x axis; ``gap`` and ``top`` are inches."""
    host.set_axis_off()
    edges = np.cumsum([0, *weights]) / sum(weights)

    def placed(number: int) -> Any:
        def locate(axes: Axes, renderer: Any) -> Bbox:
            box, dpi = host.bbox, host.figure.dpi
            room = max(1.0, box.height - (top + gap * (len(weights) - 1)) * dpi)
            upper, lower = box.y1 - (top + gap * number) * dpi - room * edges[number : number + 2]
            return Bbox([[box.x0, lower], [box.x1, upper]]).transformed(host.figure.transSubfigure.inverted())

        return locate

    charts: list[Axes] = []
    for number in range(len(weights)):
        chart = host.inset_axes((0, 0, 1, 1), sharex=charts[0] if charts else None)
        chart.set_axes_locator(placed(number))
        chart.tick_params(labelbottom=number == len(weights) - 1)
        charts.append(chart)
    return charts


def time_stamp(results: Results, frame: int) -> str:
    """A frame's time, with just enough digits to tell it from the next."""
    return wording.time_stamp(results.times, frame, results.units.timed)


def time_edges(results: Results) -> Array:
    """Where every frame begins on an axis of time, and where the last one ends."""
    times = results.times / wording.time_unit(results.times, results.units.timed)[1]
    return np.append(times, times[-1] + (times[-1] - times[-2] if len(times) > 1 else 1))


def time_axis(axes: Axes, results: Results, span: range) -> Array:
    """Label the x axis with time over ``span``, and return the ``time_edges``."""
    unit, times = wording.time_unit(results.times, results.units.timed)[0], time_edges(results)
    axes.set_xlim(times[span.start], times[span.stop])
    axes.set_xlabel("Time (frames)" if unit == "frame" else f"Time ({unit})")
    axes.xaxis.set_major_locator(ticks(integer=unit == "frame"))
    return times


def time_bins(length: int) -> Array:
    """The first place of each of the even runs into which a long series is divided for drawing."""
    return np.arange(0, length, math.ceil(length / _MOST_POINTS))


def plot_series(axes: Axes, times: Array, values: Array, colour: str) -> Artist:
    """A line with gaps at NaN. A long series becomes the means of short runs, in a band of their range."""
    starts = time_bins(len(times))
    if len(starts) < len(times):
        low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        counts = np.add.reduceat(np.isfinite(values), starts, dtype=float)
        values = np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts, counts, np.nan)
        times = np.add.reduceat(times, starts) / np.diff(starts, append=len(times))
        axes.fill_between(times, low, high, color=colour, alpha=0.22, linewidth=0)
    known = np.pad(np.isfinite(values), 1)
    if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():  # a line would not show these
        axes.plot(times[alone], values[alone], ".", color=colour, markeredgewidth=0)
    return axes.plot(times, values, color=colour)[0]


def ink_on(colour: Any) -> str:
    """Black or white, whichever reads better on an RGB(A) colour."""
    return "black" if np.dot(colour[:3], (0.299, 0.587, 0.114)) > 0.5 else "white"


def write_in_cell(axes: Axes, cells: ScalarMappable, x: float, y: float, value: float, size: float) -> None:
    """A matrix's entry, in ink that stays legible if the colours are edited."""
    text = axes.text(x, y, f"{value:.0f}", size=size, ha="center", va="center_baseline", clip_on=True)

    def choose_ink(_: object = None) -> None:
        text.set_color(ink_on(cells.to_rgba(np.array([value]))[0]))

    choose_ink()
    cells.callbacks.connect("changed", choose_ink)


def write_middle(axes: Axes, text: str) -> None:
    """Say why a chart is empty."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="0.4")
    axes.set_yticks([])
