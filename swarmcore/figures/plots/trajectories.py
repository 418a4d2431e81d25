"""The paths of the elements."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from swarmcore.core.errors import ExportError
from swarmcore.core.records import Array
from swarmcore.figures.plots.base import Plot, Table
from swarmcore.figures.plots.labels import write_labels
from swarmcore.figures.plots.parts import MOST_SHAPES, group_keys, groups_differ, round_ticks, row_colours
from swarmcore.figures.plots.picture import Picture
from swarmcore.figures.recipe import Panel
from swarmcore.figures.shapes import positions, rows_between, strokes
from swarmcore.figures.styles import Style
from swarmcore.results import Results

_MOST_POINTS = 200_000
_MOST_NAMED = 30  # paths; more names would hide them
_BATCH = 5_000  # points in a collection: matplotlib draws each in one call, during which the window waits


class Trajectories(Plot):
    """Paths on the floor, with a dot where each ends."""

    rigid = True
    tallest = 1.1
    lowest = 4.0

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.require_elements()
        span = self.frame_span()
        self.rows = rows_between(results, span)
        if not len(self.rows):
            raise ExportError(f"There are no elements in frames {span.start} to {span.stop - 1}.")
        self.chosen = np.ones(len(self.rows), bool)
        if panel["element"] is not None:
            self.chosen = results.tracks.id[self.rows] == panel["element"]
            if not self.chosen.any():
                raise self.absent("in those frames")
        # Paths of one colour cannot be followed, so a single group is coloured by identity.
        groups = np.unique(results.row_groups[self.rows[self.chosen]])
        tangled = not groups_differ(results) or (
            panel["element"] is None and np.count_nonzero(groups) < 2 and not results.set_aside
        )
        self.colour_by = "identity" if tangled else panel["colour_by"]
        self.groups = groups if self.colour_by == "group" else groups[:0]
        self.picture = Picture(results, span[-1], style) if panel["background"] else None
        self.legend_below = self.image = self.picture is not None
        self.xy = positions(results, self.rows, span[-1] if self.picture else None)
        # The whole frame, and whatever else a moving camera has seen.
        low, high = results.floor.bounds(results.shape)
        self.low, self.high = np.minimum(self.xy.min(axis=0), low), np.maximum(self.xy.max(axis=0), high)
        wide, tall = self.high - self.low
        self.aspect = self.picture.aspect if self.picture else float(tall / wide)

    def describe(self) -> str:
        colours = self.results.group_word if self.colour_by == "group" else "individual"
        return f"Paths of the centres, coloured by {colours}, with a dot where each ends. {self.sample()}"

    def table(self) -> Table:
        return self.place_table(self.rows[self.chosen])

    def draw(self, axes: Axes) -> None:
        if self.picture:
            axes.set(xticks=[], yticks=[])
            return
        units = self.results.units
        (left, top), (right, bottom) = units.places(np.array([self.low, self.high]))
        axes.set(
            xlim=(left, right), ylim=(bottom, top), xlabel=f"x ({units.length})", ylabel=f"y ({units.length})"
        )
        round_ticks(axes)
        axes.spines[:].set_visible(True)

    def finish(self, axes: Axes, width: float, height: float) -> None:
        results, xy = self.results, self.xy
        if self.picture:
            self.picture.draw(axes, width)
            if self.panel["time_stamp"]:
                self.picture.write_time()
            self.picture.draw_scale_bar(results.masks[self.picture.frame], over_lines=True)
        else:
            xy = results.units.places(xy)
        inches_per_unit = width / abs(axes.get_xlim()[1] - axes.get_xlim()[0])
        for part, faint in ((~self.chosen, True), (self.chosen, False)):
            if part.any():
                self._draw_paths(axes, self.rows[part], xy[part], faint, inches_per_unit / (width * height))
        self._name_ends(axes, width, self.rows[self.chosen], xy[self.chosen])
        self.keys = group_keys(results, self.groups)
        self.keys.append(
            (Line2D([], [], color="0.25", marker="o", markersize=self._dot, linestyle=""), "End of path")
        )

    def _name_ends(self, axes: Axes, width: float, rows: Array, xy: Array) -> None:
        results = self.results
        ends = np.append(np.diff(results.tracks.id[rows]) != 0, True)
        if not self.panel["end_names"] or ends.sum() > _MOST_NAMED:
            return
        radius = self._dot / 144 * abs(np.ptp(axes.get_xlim())) / width
        dots, ids = np.hstack([xy[ends] - radius, xy[ends] + radius]), results.tracks.id[rows[ends]]
        colours = row_colours(results, rows[ends], self.colour_by)
        if self.picture:
            self.warnings += self.picture.label(dots, ids, colours)
        else:
            names = [results.name(element) for element in ids.tolist()]
            self.warnings += write_labels(axes, width, self.style, dots, names, colours, np.empty((0, 4)))

    @property
    def _dot(self) -> float:
        return 0.36 * self.style.small_pt

    def _draw_paths(self, axes: Axes, rows: Array, xy: Array, faint: bool, density: float) -> None:
        """``density`` turns a length in data units into inches of line per square inch of plot."""
        results, colour_by = self.results, self.colour_by
        lines, firsts = strokes(results, rows, xy, math.ceil(len(rows) / _MOST_POINTS))
        colours = (
            np.full((len(lines), 4), (0.8, 0.8, 0.8, 1)) if faint else row_colours(results, firsts, colour_by)
        )
        same = np.diff(results.tracks.id[rows]) == 0
        # Thinner, and then fainter, so that ink covers no more than about a third of the plot.
        affordable = 72 * 0.35 / max(float(np.hypot(*np.diff(xy, axis=0)[same].T).sum()) * density, 1e-9)
        pen = min(max(affordable, 0.25), (0.8 if faint else 1.4) * self.style.line_pt)
        colours[:, 3] = min(max(affordable / pen, 0.25), 1.0)
        crowded = len(lines) > MOST_SHAPES or len(rows) > _MOST_POINTS / 2
        batch = max(1, _BATCH * len(lines) // sum(map(len, lines)))
        for start in range(0, len(lines), batch):
            some = slice(start, start + batch)
            paths = LineCollection(
                lines[some], colors=colours[some], linewidths=pen, capstyle="round", rasterized=crowded
            )
            axes.add_collection(paths, autolim=False)
        if not faint:
            ends = np.append(~same, True)
            size = self._dot * (1.0 if ends.sum() < 300 else 0.55)
            tint = row_colours(results, rows[ends], colour_by)
            axes.scatter(
                xy[ends, 0], xy[ends, 1], s=size**2, c=tint, linewidths=0, zorder=3, rasterized=crowded
            )
