"""A study's figures of who reacts to whom. Each replicate counts once, and stands beside its null."""

import textwrap
from collections.abc import Callable, Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.interpolate import RegularGridInterpolator

from swarmcore.analysis.interactions.maps import CELLS
from swarmcore.core.records import Array
from swarmcore.figures.legend import Key
from swarmcore.figures.plots.parts import ticks
from swarmcore.figures.styles import Style
from swarmcore.study.findings import Findings
from swarmcore.study.pages import condition_colour, page
from swarmcore.study.statistics import nan_mean

Drawn = tuple[Figure, list[Key]]
_SHIFTED, _GREY = "Shifted in time", "0.7"


def _numbers(
    report: Findings, table: str, columns: list[int], first: str = ""
) -> Iterator[tuple[str, Array]]:
    """Each replicate's condition and some columns of its table; only the rows that begin with ``first``."""
    for one, _, rows in report.interactions(table):
        kept = [row for row in rows if str(row[0]).startswith(first)]
        if kept:
            yield (
                one.row.condition,
                np.array([[np.nan if r[c] == "" else r[c] for c in columns] for r in kept]),
            )


def _units(report: Findings) -> tuple[str, str]:
    length, time = next(iter(report.records.values())).units
    return length, time


def _attraction(report: Findings, style: Style) -> Drawn:
    (figure, panels), (length, time) = page(style, 2, 20, 16), _units(report)
    curves = list(_numbers(report, "attraction", [0, 1, 4, 7, 8]))
    for column, (axes, way) in enumerate(zip(panels, ("Turning", "Speeding"), strict=True), 1):
        for condition, cells in curves:
            axes.plot(
                cells[:, 0], cells[:, column + 2], color=_GREY, ls="--", lw=0.7 * style.line_pt, zorder=1
            )
            axes.plot(cells[:, 0], cells[:, column], color=condition_colour(report, condition))
        axes.set(xlabel=f"Nearest neighbour ({length})", ylabel=f"{way} towards it\n({length}/{time}²)")
        axes.yaxis.set_major_locator(ticks(5))
    keys: list[Key] = [
        (
            Line2D([], [], color=condition_colour(report, own)),
            f"{own} (n = {sum(c == own for c, _ in curves)})",
        )
        for own in report.conditions
    ]
    return figure, [*keys, (Line2D([], [], color=_GREY, ls="--"), _SHIFTED)]


def _reactions(report: Findings, style: Style) -> Drawn:
    """A row for each condition: its replicates' mean maps, each beside its null."""
    (figure, _), (length, time) = page(style, 1, 60, 4 + 11 * len(report.conditions)), _units(report)
    figure.clear()
    charts = figure.subplots(len(report.conditions), 4, sharex="row", sharey="row", squeeze=False)
    for half, (name, title) in enumerate((("turning", "Turning right"), ("speeding", "Speeding up"))):
        # The first rows under a name are the map by place, and the rest that by heading.
        maps = [(c, cells[: CELLS**2]) for c, cells in _numbers(report, "reactions", [2, 1, 4, 5], name)]
        grouped = [[cells for c, cells in maps if c == condition] for condition in report.conditions]
        means, own = list(map(_mean_map, grouped)), charts[:, 2 * half : 2 * half + 2]
        limit = float(np.nanquantile(np.append(np.abs([mean for _, mean in means]), 1e-9), 0.98))
        for condition, members, (places, mean), pair in zip(
            report.conditions, grouped, means, own, strict=True
        ):
            titles = f"{condition} (n = {len(members)})", _SHIFTED
            for chart, values, words in zip(pair, mean.T, titles, strict=True):
                shown = chart.pcolormesh(places, places, values, cmap="RdBu_r", vmin=-limit, vmax=limit)
                chart.plot(0, 0, "^", color="black", mec="white", mew=0.4, ms=0.8 * style.small_pt)
                chart.set(aspect="equal", facecolor="0.85")
                chart.set_title(textwrap.fill(words, 22), size=style.small_pt)
                chart.xaxis.set_major_locator(ticks(3))
                chart.yaxis.set_major_locator(ticks(3))
        figure.colorbar(shown, ax=own, location="top", shrink=0.6, label=f"{title} ({length}/{time}²)")
    for chart in charts[-1]:
        chart.set_xlabel(f"To the right ({length})")
    for chart in charts[:, 0]:
        chart.set_ylabel(f"Ahead ({length})")
    return figure, [(Line2D([], [], ls="", marker="^", color="black"), "The element, heading up")]


def _mean_map(maps: list[Array]) -> tuple[Array, Array]:
    """Common places, since each replicate's map has its own reach, and the (x, y, 2) mean and its null."""
    places = np.linspace(-1, 1, CELLS) * np.median([cells[-1, 0] for cells in maps] or [1])
    wanted, laid = np.stack(np.meshgrid(places, places, indexing="ij"), axis=2), []
    for grid in (cells.reshape(CELLS, CELLS, 4) for cells in maps):
        laid.append(
            RegularGridInterpolator((grid[:, 0, 0], grid[0, :, 1]), grid[..., 2:], "nearest", False)(wanted)
        )
    return places, nan_mean([np.full(wanted.shape, np.nan), *laid])


def _leaders(report: Findings, style: Style) -> Drawn:
    """Each element's lead in one half of its recording against that in the other."""
    (figure, panels), time = page(style, len(report.conditions), 17, 19), _units(report)[1]
    leads = list(_numbers(report, "leaders", [4, 5, 2]))
    reach = 1.1 * np.nanmax([1e-9, *(np.nanmax(np.abs(c[:, :2]), initial=0) for _, c in leads)])
    for axes, condition in zip(panels, report.conditions, strict=True):
        own, colour = [cells for c, cells in leads if c == condition], condition_colour(report, condition)
        holding = [bool(np.isfinite(cells[:, 2]).any()) for cells in own]
        axes.axline((0, 0), slope=1, color="0.85", zorder=0)
        for cells, holds in zip(own, holding, strict=True):
            axes.plot(
                *cells[:, :2].T, "o", color=colour, mfc=colour if holds else "none", ms=0.5 * style.small_pt
            )
        axes.set_title(f"{condition}\nA ranking holds in {sum(holding)} of {len(own)}", size=style.small_pt)
        axes.set(xlabel=f"Lead, first half ({time})", ylabel=f"Lead, second half ({time})")
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        axes.xaxis.set_major_locator(ticks(5))
        axes.yaxis.set_major_locator(ticks(5))
    return figure, [
        _dot(style, "Element of a ranking that holds", "0.35"),
        _dot(style, "Of one that does not", "0.35", "none"),
    ]


def _dot(style: Style, label: str, colour: str, face: str = "") -> Key:
    return Line2D([], [], ls="", marker="o", color=colour, mfc=face or colour, ms=0.6 * style.small_pt), label


def _beside_chance(report: Findings, style: Style, measures: dict[str, list[tuple[str, Array]]]) -> Drawn:
    """A panel for each measure, in which a line joins each replicate's value to its null."""
    figure, panels = page(style, len(measures), 6 + 5.5 * len(report.conditions), 17)
    size = 0.6 * style.small_pt
    for axes, (title, values) in zip(panels, measures.items(), strict=True):
        labels = []
        for place, condition in enumerate(report.conditions):
            pairs = np.reshape([pair for c, pair in values if c == condition], (-1, 2))
            axes.plot([place - 0.2, place + 0.2], pairs.T, color="0.8", lw=0.7 * style.line_pt)
            axes.plot(
                [place - 0.2] * len(pairs),
                pairs[:, 0],
                "o",
                color=condition_colour(report, condition),
                ms=size,
            )
            axes.plot([place + 0.2] * len(pairs), pairs[:, 1], "o", color=_GREY, mfc="white", ms=size)
            labels.append(f"{textwrap.fill(condition, 12)}\nn = {len(pairs)}")
        axes.set_xticks(range(len(labels)), labels)
        axes.set(xlim=(-0.55, len(labels) - 0.45), ylim=(0, None), ylabel=textwrap.fill(title, 20))
        axes.tick_params("x", length=0)
        axes.yaxis.set_major_locator(ticks(5))
    return figure, [_dot(style, "One replicate", "0.35"), _dot(style, _SHIFTED, _GREY, "white")]


def _pairs(report: Findings, style: Style) -> Drawn:
    shares = [
        (condition, 100 * np.average(cells[:, :2], axis=0, weights=cells[:, 2]))
        for condition, cells in _numbers(report, "pairs", [2, 3, 5])
    ]
    return _beside_chance(report, style, {"Time together, over all pairs (%)": shares})


def _order(report: Findings, style: Style) -> Drawn:
    titles = "Polarisation", "Milling", f"Nearest neighbour ({_units(report)[0]})"
    values = {t: [(c, cells[0]) for c, cells in _numbers(report, "order", [1, 4], t)] for t in titles}
    return _beside_chance(report, style, values)


# By the name of the table that each draws.
INTERACTION_FIGURES: dict[str, Callable[[Findings, Style], Drawn]] = {
    "attraction": _attraction,
    "reactions": _reactions,
    "leaders": _leaders,
    "pairs": _pairs,
    "order": _order,
}
