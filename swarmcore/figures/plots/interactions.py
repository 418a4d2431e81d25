"""Who reacts to whom. Grey is always the null: the same animals, shifted in time."""

import textwrap
from dataclasses import astuple
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch

from swarmcore.analysis.interactions.encounters import encounters
from swarmcore.analysis.interactions.gain import gain_curve
from swarmcore.analysis.interactions.leaders import leadership
from swarmcore.analysis.interactions.maps import MAPS, reaction_maps
from swarmcore.analysis.interactions.order import ORDERED, STATES, swarm_order
from swarmcore.analysis.interactions.scoreboard import Scoreboard, scoreboard
from swarmcore.analysis.interactions.trial import OWN
from swarmcore.analysis.measures.base import once_per_results
from swarmcore.core.errors import ExportError
from swarmcore.core.records import Array
from swarmcore.figures.legend import Key
from swarmcore.figures.plots.base import Plot, Table
from swarmcore.figures.plots.parts import (
    add_colour_bar,
    plain_logs,
    plot_series,
    round_ticks,
    stack,
    ticks,
    time_axis,
)
from swarmcore.figures.recipe import Panel
from swarmcore.figures.styles import Style
from swarmcore.figures.text import shortened
from swarmcore.results import Results
from swarmcore.runtime.control import Control

_BLUE, _ORANGE, _GREY = "#0072B2", "#D55E00", "0.55"
_STATE_COLOURS = "0.88", _BLUE, _ORANGE
_SHIFTED = "Shifted in time"
_MOST_NAMED = 20  # elements in a network or a matrix
_MOST_ARROWS = 60
_boards = once_per_results(lambda _: dict[str, Scoreboard]())


def _band_key() -> Key:
    return Patch(color="0.3", alpha=0.2, linewidth=0), "95% CI"


class _Finding(Plot):
    """Of a table that ``find`` makes."""

    marks = ""  # what the caption says of them

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.require_elements()
        self.found = self.find()
        if not self.found.rows:
            raise ExportError(self.found.verdict)

    def find(self) -> Any:
        raise NotImplementedError

    def table(self) -> Table:
        return self.found.header, self.found.rows

    def describe(self) -> str:
        return f"{self.marks} {self.found.verdict} {self.sample()}"

    def name(self, element: int) -> str:
        return shortened(self.results.name(element), self.style.least_pt, 4 * self.style.em)

    def dots(self, colour: str, hollow: bool = False) -> dict[str, Any]:
        size, face = 0.6 * self.style.small_pt, "white" if hollow else colour
        return {"marker": "o", "ms": size, "color": colour, "mfc": face, "mew": self.style.line_pt}

    def key(self, colour: str, label: str, hollow: bool = False) -> Key:
        return Line2D([], [], ls="", **self.dots(colour, hollow)), label

    def curve(self, axes: Axes, x: Array, estimates: Array, colour: str, label: str) -> None:
        """(n, 3) values in the band of their intervals."""
        axes.fill_between(x, estimates[:, 1], estimates[:, 2], color=colour, alpha=0.2, linewidth=0)
        self.keys.append((axes.plot(x, estimates[:, 0], **self.dots(colour))[0], label))


class Rules(_Finding):
    lowest = 17.0
    marks = (
        "The share of the held-out error that the past of each rule's neighbours removes, with 95% jackknife "
        "intervals over time and elements. Grey: the same animals shifted in time."
    )

    def find(self) -> Scoreboard:
        boards, horizon = _boards(self.results), self.panel["horizon"]
        if horizon not in boards:
            boards[horizon] = scoreboard(self.results, Control(), horizon or None)
        return boards[horizon]

    def draw(self, axes: Axes) -> None:
        scores = self.found.scores
        axes.axvline(0, color="0.8", zorder=0)
        for place, score in enumerate(scores):
            colour = _ORANGE if score.name == OWN else _BLUE
            axes.plot([score.gain.low, score.gain.high], [place] * 2, color=colour)
            axes.plot(score.shifted, place, "|", color=_GREY, mew=2 * self.style.line_pt)
            axes.plot(score.gain.value, place, **self.dots(colour, hollow=not score.ties))
        labels = [
            f"{score.name}\n{textwrap.shorten(score.size, 44, placeholder='…')}".strip() for score in scores
        ]
        axes.set_yticks(range(len(scores)), labels, size=self.style.least_pt)
        axes.set(
            ylim=(len(scores) - 0.5, -0.5),
            xlabel=f"Held-out gain at {self.found.clock.words(self.found.frames)}",
        )
        axes.tick_params(axis="y", length=0)
        axes.margins(x=0.06)
        axes.xaxis.set_major_locator(ticks(5))
        self.keys = [self.key(_BLUE, "Best, or not told from it"), self.key(_BLUE, "Worse", hollow=True)]
        self.keys.append(
            (Line2D([], [], ls="", marker="|", color=_GREY, mew=2 * self.style.line_pt), _SHIFTED)
        )


class Horizons(_Finding):
    marks = (
        "The share of the held-out error that neighbours remove, by how far ahead an element is predicted. "
        "Bands: 95% jackknife intervals over time and elements."
    )

    def find(self) -> Any:
        return gain_curve(self.results)

    def draw(self, axes: Axes) -> None:
        values = np.array(self.found.rows)
        axes.axhline(0, color="0.8", zorder=0)
        for first, colour, label in (
            (2, _BLUE, "Past and meanwhile"),
            (5, _ORANGE, "Past alone"),
            (8, _GREY, _SHIFTED),
        ):
            self.curve(axes, values[:, 0], values[:, first : first + 3], colour, label)
        self.keys.append(_band_key())
        axes.set(xscale="log", xlabel=self.found.header[0], ylabel="Neighbour gain")
        plain_logs(axes.xaxis)
        axes.set_xticks(
            values[:, 0], [f"{value:.2g}" if value < 10 else f"{value:.0f}" for value in values[:, 0]]
        )
        axes.minorticks_off()
        axes.set_xlim(values[0, 0] / 1.15, values[-1, 0] * 1.15)
        axes.yaxis.set_major_locator(ticks())


class Reactions(_Finding):
    """The real map, and its null beside it."""

    aspect, rigid = 0.46, True
    marks = (
        "Mean reaction less what an element's earlier motion and place predict, seen from the element, which "
        "heads up; and the same with the others shifted in time. Grey: under 8 sightings."
    )

    def find(self) -> Any:
        return reaction_maps(self.results)

    def table(self) -> Table:
        return self.found.header, self.found.rows_of(self.panel["map"])

    def draw(self, axes: Axes) -> None:
        one, (value, x, y) = self.found.maps[self.panel["map"]], MAPS[self.panel["map"]]
        length, unit = self.found.attraction.length_unit, self.found.attraction.unit
        titles = {
            "ahead": f"Ahead ({length})",
            "right": f"To the right ({length})",
            "heading": "Its heading (°)",
        }
        titles |= {
            "turning": f"Turning right\n({unit})",
            "speeding": f"Speeding up\n({unit})",
            "influence": "Influence",
        }
        limit = float(np.nanquantile(np.append(np.abs(one.values), 1e-9), 0.98))
        colours, low, high = ("viridis", 0, 1) if value == "influence" else ("RdBu_r", -limit, limit)
        axes.set_axis_off()
        for left, values, title in ((0, one.values, "Observed"), (0.54, one.shifted, _SHIFTED)):
            chart = axes.inset_axes((left, 0, 0.46, 1), facecolor="0.85")
            cells = chart.pcolormesh(one.x, one.y, values.T, cmap=colours, vmin=low, vmax=high)
            if y == "heading":
                chart.set_yticks([-180, 0, 180])
            else:
                chart.plot(0, 0, "^", color="black", mec="white", mew=0.4, ms=0.8 * self.style.small_pt)
                chart.yaxis.set_major_locator(ticks(4))
            chart.set_xticks(np.array([-1, 0, 1]) * float(f"{0.6 * one.x[-1]:.1g}"))
            chart.set_xlabel("" if left else titles[x], x=0.5 / 0.46)
            chart.set_ylabel("" if left else titles[y])
            chart.set_title(title, size=self.style.small_pt)
            chart.tick_params(labelleft=not left)
        add_colour_bar(chart, cells, titles[value], self.style)


class AttractionCurve(_Finding):
    marks = (
        "Acceleration towards the nearest neighbour, by turning (sideways) and by speed (along the path), "
        "less what the element's earlier motion and its place predict. "
        "Bands: 95% jackknife intervals. Dashed: the others shifted in time."
    )

    def find(self) -> Any:
        return reaction_maps(self.results).attraction

    def draw(self, axes: Axes) -> None:
        rings = self.found.rings
        x, shifted = np.array([ring.distance for ring in rings]), np.array([ring.shifted for ring in rings])
        axes.axhline(0, color="0.8", zorder=0)
        self.curve(axes, x, np.array([astuple(ring.turning) for ring in rings]), _BLUE, "By turning")
        self.curve(axes, x, np.array([astuple(ring.speeding) for ring in rings]), _ORANGE, "By speed")
        for null, colour in zip(shifted.T, (_BLUE, _ORANGE), strict=True):
            axes.plot(x, null, color=colour, ls="--")
        self.keys.append((axes.plot([], [], color=_GREY, ls="--")[0], _SHIFTED))
        axes.set(
            xlabel=f"Nearest neighbour ({self.found.length_unit})", ylabel=f"Attraction ({self.found.unit})"
        )
        self.keys.append(_band_key())
        axes.set_xlim(0, 1.04 * np.nanmax(x))
        round_ticks(axes)


class Leaders(_Finding):
    """Each element stands as high as its lead. Arrows run from leader to follower."""

    aspect, tallest = 0.75, 0.75
    marks = (
        "How long before the mean each element turns, from the delays of directional correlation between "
        "near pairs. Arrows run from leader to follower."
    )

    def find(self) -> Any:
        return leadership(self.results)

    def draw(self, axes: Axes) -> None:
        found, pairs = self.found, self.found.pairs
        shown = np.unique(np.linspace(0, len(found.ids) - 1, _MOST_NAMED).round().astype(int))
        ids, leads, x = found.ids[shown], found.leads[shown], np.arange(len(shown))
        place = dict(zip(ids.tolist(), zip(x, leads, strict=True), strict=True))
        colour = _BLUE if found.holds else _GREY
        linked = np.flatnonzero(np.isin(pairs.leaders, ids) & np.isin(pairs.followers, ids))
        steady = linked[(pairs.halves[linked] > 0).all(axis=1)]
        for link in steady[np.argsort(-pairs.correlations[steady])][:_MOST_ARROWS]:
            arrow = FancyArrowPatch(
                place[pairs.leaders[link]], place[pairs.followers[link]], arrowstyle="-|>", color=colour,
                connectionstyle="arc3,rad=-0.25", mutation_scale=5, linewidth=0.5 * self.style.line_pt,
                alpha=0.45, shrinkA=3, shrinkB=3, in_layout=False,
            )  # fmt: skip
            axes.add_artist(arrow)
        spans = np.stack([np.column_stack([x, x]), found.halves[shown]], axis=2)
        axes.add_collection(LineCollection(list(spans), colors=_ORANGE))
        halves = axes.plot(x, found.halves[shown], "_", color=_ORANGE, mew=self.style.line_pt)[0]
        axes.plot(x, leads, ls="", zorder=4, **self.dots(colour))
        turn = 90 * (len(ids) > 10 or max(len(self.name(element)) for element in ids.tolist()) > 3)
        axes.set_xticks(x, map(self.name, ids.tolist()), size=self.style.least_pt, rotation=turn)
        some = f" ({len(ids)} of {len(found.ids)})" * (len(ids) < len(found.ids))
        axes.set(xlabel=f"Element{some}", ylabel=f"Lead ({pairs.time_unit})", xmargin=0.06, ymargin=0.12)
        axes.yaxis.set_major_locator(ticks())
        test = f": ρ = {found.agreement:z.2f}, p = {found.p_value:.3f}" * bool(np.isfinite(found.agreement))
        words = ("Holds in both halves" if found.holds else "No ranking holds") + test.replace("-", "−")
        axes.text(1, 1, words, transform=axes.transAxes, ha="right", va="top", size=self.style.least_pt)
        sample = Line2D([0, 1], [0, 0], color=colour, marker=">", markeredgewidth=0, alpha=0.6)
        self.keys = [(halves, "Each half"), (sample, "Leads in both halves")]


class Pairs(_Finding):
    aspect, rigid, tallest = 1.0, True, 0.8
    marks = (
        "The share of its common time that each pair is together: observed below the diagonal, and with one "
        "of the two shifted in time above it."
    )

    def find(self) -> Any:
        return encounters(self.results)

    def draw(self, axes: Axes) -> None:
        ends, values = self.found.ends, self.found.values
        elements, place = np.unique(ends[:, 0], return_inverse=True)
        most = np.argsort(-np.bincount(place, values["together"]), kind="stable")[:_MOST_NAMED]
        self.ids, matrix = np.sort(elements[most]), np.full((len(most),) * 2, np.nan)
        shown = np.isin(ends, self.ids).all(axis=1)
        row, column = np.searchsorted(self.ids, ends[shown]).T
        matrix[row, column] = 100 * np.where(row > column, values["weight"][shown], values["shifted"][shown])
        edges, colours = np.arange(len(most) + 1) - 0.5, colormaps["viridis"]
        cells = axes.pcolormesh(
            edges, edges, matrix, cmap=colours, vmin=0, vmax=np.nanmax([*matrix.flat, 0.1])
        )
        add_colour_bar(axes, cells, "Time together (%)", self.style)
        some = f" ({len(most)} of {len(elements)})" * (len(most) < len(elements))
        axes.set(xlabel=f"Element{some}", ylim=(edges[-1], edges[0]))
        axes.set_title("Below the diagonal: observed\nAbove: shifted in time", size=self.style.least_pt)
        axes.tick_params(length=0)
        self.finish(axes, 10 * self.style.em, 0)

    def finish(self, axes: Axes, width: float, height: float) -> None:
        size, count = self.style.least_pt, len(self.ids)
        places = range(0, count, int(np.ceil(1.25 * size / 72 * count / width)))
        names = [self.name(int(self.ids[place])) for place in places]
        axes.set_xticks(places, names, size=size, rotation=90)
        axes.set_yticks(places, names, size=size)


class Order(_Finding):
    lowest = 13.0
    marks = (
        "Means over time with 95% jackknife intervals. Grey: where 95% of the means fall when each track is "
        "shifted in time, from 12 shifts."
    )

    def find(self) -> Any:
        return swarm_order(self.results)

    def draw(self, axes: Axes) -> None:
        found, em = self.found, self.style.em
        axes.set_axis_off()
        for (left, right), key in zip(pairwise(np.linspace(0, 1.16, 4)), found.real, strict=False):
            chart = axes.inset_axes((left, 0, right - left - 0.16, 1))
            for x, one, colour in ((0, found.real[key], _BLUE), (1, found.shifted[key], _GREY)):
                chart.plot([x, x], [one.low, one.high], color=colour)
                chart.plot(x, one.value, **self.dots(colour))
            chart.plot(2, found.scrambled[key], **self.dots(_GREY, hollow=True))
            chart.set(xlim=(-0.7, 2.7), xticks=[], ylim=(0, None if key == "spacing" else 1.04))
            chart.set_xlabel(textwrap.fill(found.titles[key], 14), labelpad=0.3 * em * 72)
            chart.yaxis.set_major_locator(ticks(5))
        self.keys = [
            self.key(_BLUE, "Observed"),
            self.key(_GREY, _SHIFTED),
            self.key(_GREY, "Random headings", True),
        ]


class States(_Finding):
    lowest = 13.0
    marks = (
        "Polarisation and milling over time. The swarm is in a state while that measure is above 0.65. "
        "Dashed: their means with each track shifted in time."
    )

    def find(self) -> Any:
        return swarm_order(self.results)

    def describe(self) -> str:
        if self.frame_span() == self.results.frames:
            return super().describe()
        return f"{self.marks} {self.sample()} Over the whole recording: {self.found.verdict}"

    def table(self) -> Table:
        span, found = self.frame_span(), self.found
        during = slice(span.start, span.stop)
        columns = [*found.series[:, during], np.array([*STATES, ""])[found.states[during]]]
        return self.time_table(span, ["Polarisation", "Milling", "State"], columns)

    def draw(self, axes: Axes) -> None:
        found, span = self.found, self.frame_span()
        during, (strip, chart) = slice(span.start, span.stop), stack(axes, [1, 7], gap=0.4 * self.style.em)
        times = time_axis(chart, self.results, span)
        states = np.ma.masked_less(found.states[None, during], 0)
        extent = times[span.start], times[span.stop], 0, 1
        colours = ListedColormap(_STATE_COLOURS)
        strip.imshow(
            states, colours, vmin=-0.5, vmax=2.5, extent=extent, aspect="auto", interpolation="nearest"
        )
        strip.set_axis_off()
        for values, key, colour in zip(found.series[:, during], found.real, _STATE_COLOURS[1:], strict=False):
            plot_series(chart, times[during], values, colour)
            chart.axhline(found.shifted[key].value, color=colour, ls="--", linewidth=0.7 * self.style.line_pt)
        chart.set(ylim=(0, 1.04), yticks=[0, ORDERED, 1], ylabel="Polarisation, milling")
        self.keys = [
            (Patch(color=c, linewidth=0), s.capitalize()) for s, c in zip(STATES, _STATE_COLOURS, strict=True)
        ]
        self.keys.append((Line2D([], [], color=_GREY, ls="--"), _SHIFTED))
