"""The swarm over time: the ethogram and the collective measures."""

from itertools import compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from swarmcore.analysis.charts import range_of
from swarmcore.analysis.groups.ethogram import ethogram
from swarmcore.analysis.measures.base import once_per_results
from swarmcore.analysis.observations import swarm_measures
from swarmcore.core.errors import ExportError
from swarmcore.core.records import Array
from swarmcore.figures.legend import Key
from swarmcore.figures.plots.base import Plot, Table
from swarmcore.figures.plots.parts import (
    MOST_SHAPES,
    group_colours,
    group_keys,
    plot_series,
    stack,
    ticks,
    time_axis,
    time_bins,
    write_middle,
)
from swarmcore.figures.recipe import Panel
from swarmcore.figures.styles import Style
from swarmcore.figures.text import shortened
from swarmcore.results import Results

_ethogram = once_per_results(ethogram)


def band_keys(length: int, colour: str = "0.3") -> list[Key]:
    """What the band of ``plot_series`` stands for, if a series of that length has one."""
    frames = int(np.diff(time_bins(length), append=length)[0])
    band = Patch(color=colour, alpha=0.22, linewidth=0)
    return [(band, f"Range within {frames} frames")] if frames > 1 else []


def band_words(length: int) -> str:
    """The same for a caption."""
    return "".join(f" Lines, means of short runs; bands, the {key.lower()}." for _, key in band_keys(length))


class EthogramPlot(Plot):
    """How many elements each group has, above a lane for each element."""

    aspect = 0.7
    tallest = 0.75
    lowest = 13.0

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.span, self.ethogram = self.frame_span(), _ethogram(results)
        bouts = self.ethogram.bouts
        self.kept = (bouts[:, 1] < self.span.stop) & (bouts[:, 2] > self.span.start)
        if not self.kept.any():
            raise ExportError(f"There are no elements in frames {self.span.start} to {self.span.stop - 1}.")
        self.bouts = bouts[self.kept]
        self.elements, self.lanes = np.unique(self.bouts[:, 0], return_inverse=True)

    def describe(self) -> str:
        noun = self.results.group_word
        return f"How many elements each {noun} has, above each element's {noun} over time. {self.sample()}"

    def table(self) -> Table:
        return self.ethogram.header, compress(self.ethogram.rows, self.kept)

    def draw(self, axes: Axes) -> None:
        sizes, self.chart = stack(axes, [1, 2.6], 1.15 * self.style.em)
        times = time_axis(self.chart, self.results, self.span)
        self._draw_sizes(sizes, times)
        self._draw_lanes(self.chart, times)
        self.chart.set(ylim=(len(self.elements) - 0.5, -0.5), ylabel="Element")
        self.chart.tick_params(axis="y", length=0)
        self.chart.spines["left"].set_visible(False)
        axes.figure.align_ylabels([sizes, self.chart])
        self._name_lanes(1)

    def _draw_sizes(self, axes: Axes, times: Array) -> None:
        start = self.span.start - self.results.frames.start
        bins = time_bins(len(self.span))
        groups, counts = self.ethogram.layers
        counts = np.add.reduceat(counts[:, start : start + len(self.span)], bins, axis=1)
        counts = counts / np.diff(bins, append=len(self.span))
        edges = times[np.append(bins + self.span.start, self.span.stop)]
        for group, top, count in zip(groups, counts.cumsum(axis=0), counts, strict=True):
            colour = self.results.group_colour(group)
            axes.stairs(top, edges, baseline=top - count, fill=True, color=colour, linewidth=0)
        axes.set(ylabel="Count", ylim=(0, max(1.0, 1.05 * counts.sum(axis=0).max())))
        axes.yaxis.set_major_locator(ticks(3, integer=True))

    def _draw_lanes(self, axes: Axes, times: Array) -> None:
        half = 0.4 if len(self.elements) <= 80 else 0.5
        x, y = times[self.bouts[:, [1, 2, 2, 1]]], self.lanes[:, None] + half * np.array([-1, -1, 1, 1])
        corners, colours = np.stack([x, y], axis=2), group_colours(self.results, self.bouts[:, 3])
        # With very many lanes, an edge keeps a bar from vanishing between two rows of pixels.
        pen = 0.15 if len(self.elements) > 500 else 0.0
        for start in range(0, len(corners), MOST_SHAPES):
            some = slice(start, start + MOST_SHAPES)
            bars = PolyCollection(
                list(corners[some]),
                color=colours[some],
                linewidths=pen,
                snap=False,
                rasterized=len(corners) > MOST_SHAPES,
            )
            axes.add_collection(bars, autolim=False)

    def finish(self, axes: Axes, width: float, height: float) -> None:
        self._name_lanes(int(0.7 * (height - self.style.em) / (1.05 * self.style.em)))
        self.keys = group_keys(self.results, np.unique(self.bouts[:, 3]))

    def _name_lanes(self, room: int) -> None:
        """Name every lane if there is room for that many names, or else some at even steps."""
        count = len(self.elements)
        lanes = range(count) if count <= room else range(0, count, -(-count // max(1, min(room, 8))))
        names = [self.results.name(int(self.elements[lane])) for lane in lanes]
        self.chart.set_yticks(
            lanes, [shortened(name, self.style.small_pt, 5 * self.style.em) for name in names]
        )


class Collective(Plot):
    """A chart for each measure, on one time axis."""

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.require_elements()
        self.span, found = self.frame_span(), swarm_measures(results)
        start = self.span.start - results.frames.start
        self.values = {key: found.values[key][start : start + len(self.span)] for key in panel["measures"]}
        self.measures = [found.measures[key] for key in self.values]
        self.aspect = max(0.4, 0.22 * len(self.values))
        self.tallest = 0.9 * self.aspect
        self.lowest = 4.6 * len(self.values)

    def describe(self) -> str:
        meanings = " ".join(f"{m.title}: {m.definition[0].lower()}{m.definition[1:]}" for m in self.measures)
        return f"The whole swarm over time. {meanings} {self.sample()}{band_words(len(self.span))}"

    def table(self) -> Table:
        return self.time_table(
            self.span, [measure.title for measure in self.measures], list(self.values.values())
        )

    def draw(self, axes: Axes) -> None:
        em = self.style.em
        charts = stack(axes, [1] * len(self.values), gap=2.3 * em, top=1.4 * em)
        times = time_axis(charts[-1], self.results, self.span)[self.span.start : self.span.stop]
        counts = self.results.tracks.counts[self.span.start : self.span.stop]
        swarm = Line2D([], [], color="#0072B2"), f"All elements (n = {range_of(counts)})"
        self.keys = [swarm, *band_keys(len(times), "#0072B2")]
        for chart, measure, (key, values) in zip(charts, self.measures, self.values.items(), strict=True):
            shown, factor = measure.suited(self.results.times)
            # Above the chart: turned on its side, a title would be longer than the chart is tall.
            chart.set_title(shown.title, loc="left")
            chart.yaxis.set_major_locator(ticks(3, integer=key == "count"))
            if not np.isfinite(values).any():
                write_middle(chart, "Too few elements")
                continue
            plot_series(chart, times, factor * values, "#0072B2")
            if key in ("polarisation", "milling", "moving"):
                chart.set(ylim=(0, 1.04), yticks=[0, 0.5, 1])
            else:
                chart.set_ylim(0, 1.12 * factor * np.nanmax(values) or 1)
