"""The charts of ``analysis.charts``."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from swarmcore.analysis import charts
from swarmcore.core.records import Array
from swarmcore.figures.plots.base import Plot, Table
from swarmcore.figures.plots.parts import (
    MOST_SHAPES,
    add_colour_bar,
    plain_logs,
    round_ticks,
    time_axis,
    time_edges,
    write_in_cell,
    write_middle,
)
from swarmcore.figures.recipe import Panel
from swarmcore.figures.styles import Style
from swarmcore.figures.text import shortened, text_width
from swarmcore.results import Results


def _reach(edge: Array) -> float:
    """A band's top, unless a few frames with only two or three elements would then set the scale."""
    usual = float(np.nanquantile(edge, 0.97))
    return min(float(np.nanmax(edge)), usual + abs(usual) / 2)


class _Chart(Plot):
    make: Callable[..., Any]
    options: tuple[str, ...] = ()  # those of the panel that ``make`` takes

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.require_elements()
        self.chart = self.make_chart()

    def make_chart(self) -> Any:
        return type(self).make(self.results, *(self.panel[name] for name in self.options))

    def describe(self) -> str:
        return f"{self.chart.caption} {self.chart.sample}".strip()

    def table(self) -> Table:
        return self.chart.table.header, self.chart.table.rows

    def finish(self, axes: Axes, width: float, height: float) -> None:
        if names := self.chart.names:
            size, room = self.style.small_pt, 0.9 * width / len(names)
            across = max(text_width(name, size) for name in names) <= room or room > 5 * self.style.em
            short = [shortened(name, size, room if across else 5 * self.style.em) for name in names]
            for place, count in enumerate(getattr(self.chart, "counts", ())):
                short[place] += f"\nn = {count:,}" if across else f" (n = {count:,})"
            step = 1 if across else math.ceil(size / 72 / room)
            axes.set_xticks(range(0, len(names), step), short[::step], rotation=0 if across else 90)


class _Curves(_Chart):
    chart: charts.Curves

    def describe(self) -> str:
        return f"{self.chart.y_title}. {super().describe()}"

    def draw(self, axes: Axes) -> None:
        chart, pen = self.chart, self.style.line_pt
        axes.set(xlabel=chart.x_title, ylabel=chart.y_title)
        round_ticks(axes)
        times = None if chart.x_title else time_axis(axes, self.results, self.shown_span())
        known = np.concatenate([line.y[np.isfinite(line.y)] for line in chart.lines])
        if not len(known):
            write_middle(axes, "Not defined here")
            return
        keys: dict[str, Artist] = {}
        crowded = len(chart.lines) > 2
        for line in chart.lines:
            dot = self.style.small_pt * (0.6 if len(known) < 200 else 0.25)
            looks: dict[str, dict[str, Any]] = {
                "line": {},
                "faint": {"linewidth": 0.6 * pen, "alpha": 0.55 if crowded else 1},
                "dots": {
                    "linestyle": "",
                    "marker": "o",
                    "markersize": dot,
                    "markeredgewidth": 0,
                    "alpha": 1 if len(known) < 50 else 0.8,
                },
            }
            x = line.x if times is None else times[line.x]
            drawn = axes.plot(
                x, line.y, color=line.colour, rasterized=len(x) > MOST_SHAPES, **looks[line.look]
            )
            if line.label and np.isfinite(line.y).any():
                keys[line.label] = drawn[0]
        for band in chart.bands:
            x = band.x if times is None else times[band.x]
            shade: dict[str, Any] = {"alpha": 0.2, "linewidth": 0}
            axes.fill_between(
                x, band.low, band.high, color=band.colour, zorder=1, rasterized=len(x) > MOST_SHAPES, **shade
            )
            keys[band.label] = Patch(color="0.3" if band.label in keys else band.colour, **shade)
        self.keys = [(sample, label) for label, sample in keys.items()]
        top = max([known.max(), *(_reach(band.high) for band in chart.bands)])
        if chart.log:
            axes.set(xscale="log", yscale="log")
            plain_logs(axes.xaxis)
            plain_logs(axes.yaxis)
        elif known.min() >= 0:
            axes.set_ylim(0, 1.08 * top or 1)
        else:
            low = min([known.min(), *(-_reach(-band.low) for band in chart.bands)])
            room = 0.05 * (max(top, 0) - low)
            axes.set_ylim(low - room, max(top, 0) + room)
            axes.axhline(0, color="0.8", linewidth=pen, zorder=0)
        if chart.names:
            axes.set_xlim(-0.6, len(chart.names) - 0.4)
        elif times is None and not chart.log:
            axes.set_xlim(left=0)

    def shown_span(self) -> range:
        """Of a chart over the frames."""
        return self.results.frames


class _Grid(_Chart):
    chart: charts.Grid
    aspect = 1.0
    rigid = True
    tallest = 0.7

    def draw(self, axes: Axes) -> None:
        chart, top = self.chart, float(np.nanmax(self.chart.values)) or 1.0
        shown = axes.imshow(
            chart.values, "viridis", vmin=0, vmax=top, origin="lower", extent=(*chart.edges, *chart.edges),
            aspect="auto",
        )  # fmt: skip
        add_colour_bar(axes, shown, chart.value_title, self.style)
        axes.set(xlabel=chart.x_title, ylabel=chart.y_title)
        if not chart.names:
            axes.plot(0, 0, "^", color="white", markeredgecolor="black")
            round_ticks(axes, 5)
            return
        axes.invert_yaxis()
        names = [shortened(name, self.style.small_pt, 5 * self.style.em) for name in chart.names]
        axes.set_yticks(range(len(names)), names)
        for (row, column), value in np.ndenumerate(chart.values):
            if np.isfinite(value) and len(names) <= charts.MOST_NUMBERED:
                write_in_cell(axes, shown, column, row, value, self.style.small_pt)


class FrameMeasure(_Curves):
    def make_chart(self) -> charts.Curves:
        measure, element = self.panel["frame_measure"], self.panel["element"]
        return charts.frame_chart(self.results, measure, element, within=self.frame_span())

    def shown_span(self) -> range:
        span, frames = self.frame_span(), self.chart.lines[0].x
        shown = range(max(span.start, frames.min()), min(span.stop, frames.max() + 1))
        return shown or span

    def table(self) -> Table:
        span = self.frame_span()
        return self.chart.table.header, [row for row in self.chart.table.rows if row[0] in span]


class BeatTrace(FrameMeasure):
    def make_chart(self) -> charts.Curves:
        return charts.beat_chart(self.results, self.panel["element"])

    def finish(self, axes: Axes, width: float, height: float) -> None:
        span, size = self.shown_span(), self.style.small_pt
        times = time_edges(self.results)
        first, stop = np.searchsorted(times, axes.get_xlim()).clip(span.start, span.stop)
        lines = {line for _, text in self.chart.notes for line in text.splitlines()}
        widest = max((text_width(line, size) for line in lines), default=0) + size / 72
        room = (stop - first) * widest / width
        inside = [
            (round(min(max(frame, first + room / 2), stop - room / 2)), text)
            for frame, text in self.chart.notes
            if first <= frame < stop
        ]
        if notes := charts.spaced_notes(inside, first, stop, room):
            low, high = axes.get_ylim()
            axes.set_ylim(low, low + (high - low) / max(1 - 2.8 * size / 72 / height, 0.3))
        for frame, text in notes:
            x = times[frame]
            axes.text(x, 1, text, transform=axes.get_xaxis_transform(), size=size, ha="center", va="top")


class CurvatureKymograph(_Chart):
    make, options = charts.kymograph_chart, ("element",)
    chart: charts.Kymograph

    def draw(self, axes: Axes) -> None:
        chart, asked = self.chart, self.frame_span()
        frames, (top, bottom) = chart.frames, chart.extent
        span = range(max(asked.start, frames.start), min(asked.stop, frames.stop)) or asked
        times = time_axis(axes, self.results, span)
        if np.isnan(chart.values).all():
            axes.set_yticks([])
            write_middle(axes, "No midline")
            return
        shown = axes.pcolorfast(
            times[frames.start : frames.stop + 1], np.linspace(top, bottom, chart.values.shape[1] + 1),
            np.ma.masked_invalid(chart.values.T), cmap="RdBu_r", vmin=-chart.limit, vmax=chart.limit,
        )  # fmt: skip
        axes.set(xlim=times[[span.start, span.stop]], ylim=(1, 0), facecolor="0.85")
        axes.set_yticks([0, 0.5, 1], ["Head", "Middle", "Tail"])
        add_colour_bar(axes, shown, chart.value_title, self.style)

    def table(self) -> Table:
        span = self.frame_span()
        return self.chart.table.header, [row for row in self.chart.table.rows if row[0] in span]


class TrackMeasure(_Curves):
    make, options = charts.track_chart, ("track_measure",)


class SquaredDisplacement(_Curves):
    make, options = charts.msd_chart, ("element",)


class Persistence(_Curves):
    make, options = charts.persistence_chart, ("element",)


class BoutSurvival(_Curves):
    make = charts.bout_chart


class TransitionMatrix(_Grid):
    make = charts.transition_chart


class DensityMap(_Grid):
    make = charts.density_chart


class CorrelationByDistance(_Curves):
    make = charts.correlation_chart
