"""How the tracks or windows lie to one another: their distances, and their embedding by MDS."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import blended_transform_factory

from swarmcore.analysis.plot_data import SpanValues, distance_matrix, embedded_spans
from swarmcore.core.errors import ExportError
from swarmcore.core.records import Array
from swarmcore.figures.plots.base import Plot, Table
from swarmcore.figures.plots.box import Box, nearness, project
from swarmcore.figures.plots.parts import MOST_SHAPES, add_colour_bar, group_keys, inches_from, round_ticks
from swarmcore.figures.recipe import Panel
from swarmcore.figures.styles import Style
from swarmcore.figures.text import shortened, text_width
from swarmcore.results import Results

_MARKERS = "os^DvP"  # so that groups stay apart when printed in grey


class _SpanPlot(Plot):
    rigid = True
    shown: SpanValues
    titles: list[str]  # of the columns of ``shown.values``

    def table(self) -> Table:
        shown, name, group_name = self.shown, self.results.name, self.results.group_name
        rows = zip(shown.spans.tolist(), shown.groups.tolist(), shown.values.tolist(), strict=True)
        return ["Id", "Name", "First frame", "Last frame", "Group", *self.titles], [
            [element, name(element), start, stop - 1, group_name(group), *values]
            for (element, start, stop), group, values in rows
        ]


class Distances(_SpanPlot):
    """All pairs of the spans that were compared with each other: every span, or the landmarks."""

    aspect = 1.0
    tallest = 0.8
    whole = True

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.shown = distance_matrix(grouping := results.require_compared())
        self.spans, self.matrix = self.shown.spans, self.shown.values
        if len(self.spans) < 2:
            raise ExportError("A distance matrix needs at least two tracks or windows.")
        self.whole_tracks = len(np.unique(grouping.spans[:, 0])) == len(grouping.spans)
        self.titles = [f"Distance to {element} from frame {start}" for element, start, _ in self.spans]

    def draw(self, axes: Axes) -> None:
        count, highest = len(self.spans), float(np.nanpercentile(self.matrix, 99)) or 1.0
        extent = (0.5, count + 0.5, count + 0.5, 0.5)
        shown = axes.imshow(self.matrix, cmap="magma", vmin=0, vmax=highest, extent=extent, aspect="auto")
        add_colour_bar(axes, shown, "DTW distance (a.u.)", self.style)
        noun = "Track" if self.whole_tracks else "Window"
        total = int(np.isfinite(self.results.require_compared().embedding[:, 0]).sum())
        axes.set_xlabel(f"{noun}s, by group" if count >= total else f"{count} of {total:,} {noun.lower()}s")
        axes.set_ylabel(f"{noun}s, by group")
        axes.spines[:].set_visible(False)
        thick, gap = 0.45 * self.style.em, 0.15 * self.style.em
        axes.tick_params(length=0, pad=72 * (thick + gap) + 0.3 * self.style.small_pt)
        round_ticks(axes, 5, integer=True)
        inches = inches_from(axes, 0, 0)
        across = blended_transform_factory(axes.transData, inches)
        down = blended_transform_factory(inches, axes.transData)
        for group, first, size in zip(*np.unique(self.shown.groups, True, False, True), strict=True):
            colour = self.results.group_colour(int(group))
            look: dict[str, Any] = {"color": colour, "linewidth": 0, "clip_on": False}
            axes.add_artist(Rectangle((first + 0.5, -gap), size, -thick, transform=across, **look))
            axes.add_artist(Rectangle((-gap, first + 0.5), -thick, size, transform=down, **look))

    def finish(self, axes: Axes, width: float, height: float) -> None:
        self.keys = group_keys(self.results, self.shown.groups)
        size, cell = self.style.small_pt, width / len(self.spans)
        if self.whole_tracks and cell >= 1.2 * self.style.em:  # few enough to be named
            elements = self.spans[:, 0].tolist()
            names = [shortened(self.results.name(element), size, 4 * self.style.em) for element in elements]
            across = max(text_width(name, size) for name in names) < 0.75 * cell
            axes.set_xticks(range(1, len(names) + 1), names, rotation=0 if across else 90)
            axes.set_yticks(range(1, len(names) + 1), names)
            axes.set(xlabel="Element", ylabel="Element")


class Embedding(_SpanPlot):
    """All axes have one scale, so that distances on the page are distances in the embedding."""

    dimensions = 2
    flattest = 0.6  # the shortest axis over the longest
    tallest = 0.75

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.shown = embedded_spans(results.require_compared(), self.dimensions)
        self.points, self.groups = self.shown.values, self.shown.groups
        if not len(self.points):
            raise ExportError("No track is long enough to be placed in an embedding.")
        middle, sides = (self.points.min(axis=0) + self.points.max(axis=0)) / 2, np.ptp(self.points, axis=0)
        sides = 1.14 * np.maximum(sides, self.flattest * sides.max() or 2.0)
        self.low, self.high = middle - sides / 2, middle + sides / 2
        self.aspect = float(sides[1] / sides[0])
        self.titles = [f"MDS {number + 1} (a.u.)" for number in range(self.dimensions)]

    def draw(self, axes: Axes) -> None:
        xlim, ylim = zip(self.low, self.high, strict=True)
        axes.set(xlim=xlim, ylim=ylim, xlabel=self.titles[0], ylabel=self.titles[1])
        round_ticks(axes)

    def places(self) -> Array:
        """(n, 2) where the points go on the axes."""
        return self.points

    def height_of(self, members: Array) -> float:
        """From -1 to 1; higher groups are drawn over lower ones. Here, small ones over large ones."""
        return 1 / int(members.sum())

    def finish(self, axes: Axes, width: float, height: float) -> None:
        count, places = len(self.points), self.places()
        across = np.clip(
            0.085 * 72 * width / count**0.35, 0.14 * self.style.small_pt, 0.7 * self.style.small_pt
        )
        look: dict[str, Any] = {
            "s": across**2,
            "edgecolors": "white",
            "linewidths": 0.5 * self.style.line_pt * (count < 600),
            "alpha": 0.9 if count < 2000 else 0.45,
            "rasterized": count > MOST_SHAPES,
        }
        for group in np.unique(self.groups).tolist():
            members = self.groups == group
            marker, (x, y) = _MARKERS[(group - 1) % len(_MARKERS)], places[members].T
            mark: dict[str, Any] = {"color": self.results.group_colour(group), "marker": marker}
            axes.scatter(x, y, zorder=2 + self.height_of(members), **mark, **look)
            sample = Line2D(
                [], [], linestyle="", markersize=0.7 * self.style.small_pt, markeredgewidth=0, **mark
            )
            self.keys.append((sample, self.results.group_name(group)))


class Embedding3D(Embedding):
    dimensions = 3
    flattest = 0.8
    lowest = 10.0

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.box = Box(self.low, self.high)
        self.aspect = self.box.aspect

    def draw(self, axes: Axes) -> None:
        axes.set_axis_off()

    def places(self) -> Array:
        return project(self.points)

    def height_of(self, members: Array) -> float:
        return math.tanh(0.1 * nearness(self.points[members].mean(axis=0)))

    def finish(self, axes: Axes, width: float, height: float) -> None:
        self.box.draw(axes, self.titles, self.style, width)
        super().finish(axes, width, height)
