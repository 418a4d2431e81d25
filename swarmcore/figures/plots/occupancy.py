"""Where the elements spend their time."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import PowerNorm
from matplotlib.lines import Line2D

from swarmcore.analysis.zones import occupancy, require_arenas
from swarmcore.core.errors import ExportError
from swarmcore.figures.plots.base import Plot, Table
from swarmcore.figures.plots.parts import add_colour_bar, round_ticks
from swarmcore.figures.recipe import Panel
from swarmcore.figures.shapes import positions, rows_between
from swarmcore.figures.styles import Style
from swarmcore.results import Results
from swarmcore.world.rois import Roi


class OccupancyPlot(Plot):
    """The share of all time that is spent in each cell. Cells that are never visited are white."""

    rigid = True
    tallest = 1.1
    lowest = 4.0

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.require_elements()
        span = self.frame_span()
        rows = rows_between(results, span)
        if panel["element"] is not None:
            rows = np.intersect1d(rows, self.element_rows())
        self.arenas, self.zones = results.floor_arenas, results.floor_zones
        bounds = results.floor.bounds(results.shape)
        if panel["overlay_arenas"]:
            require_arenas(results)
            rows, boxes = rows[results.row_arenas[rows] > 0], np.array([a.bounds for a in self.arenas])
            low, high = boxes[results.row_arenas[rows] - 1].transpose(1, 0, 2)
            bounds, self.arenas = boxes[0], self.arenas[:1]
            xy = bounds[0] + (results.floor_xy[rows] - low) / (high - low) * (bounds[1] - bounds[0])
            self.zones = tuple(zone for zone in self.zones if self.arenas[0].contains(zone.centre)[0])
        else:
            xy = positions(results, rows)
        if not len(rows):
            raise ExportError(f"There is nothing to map in frames {span.start} to {span.stop - 1}.")
        self.time, x, y = occupancy(results, rows, xy, bounds, panel["cells"])
        units = results.units
        self.x, self.y = x * units.per_pixel + units.origin[0], y * units.per_pixel + units.origin[1]
        self.aspect = float(np.ptp(y) / np.ptp(x))

    def table(self) -> Table:
        units = self.results.units
        x, y = np.meshgrid((self.x[1:] + self.x[:-1]) / 2, (self.y[1:] + self.y[:-1]) / 2)
        header = [f"x ({units.length})", f"y ({units.length})", f"Time ({units.time})", "Share of time"]
        columns = [x, y, self.time, self.time / self.time.sum()]
        return header, np.column_stack([column.ravel() for column in columns]).tolist()

    def draw(self, axes: Axes) -> None:
        length, share = self.results.units.length, np.ma.masked_equal(100 * self.time / self.time.sum(), 0)
        # One resting place would otherwise leave every path in the palest colour.
        shown = axes.imshow(
            share, colormaps["magma_r"], PowerNorm(0.5, 0, share.max()), aspect="auto",
            extent=(self.x[0], self.x[-1], self.y[-1], self.y[0]),
        )  # fmt: skip
        axes.set(xlabel=f"x ({length})", ylabel=f"y ({length})", autoscale_on=False)
        round_ticks(axes)
        axes.spines[:].set_visible(True)
        self._outline(axes, self.arenas, "Arena", "0.35", "solid")
        self._outline(axes, self.zones, "Zone", "#0072B2", "dashed")
        add_colour_bar(axes, shown, "Share of time (%)", self.style)

    def _outline(self, axes: Axes, rois: tuple[Roi, ...], label: str, colour: str, dashes: str) -> None:
        if rois:
            shapes = [self.results.units.places(np.array(roi.points)) for roi in rois]
            pen = self.style.line_pt
            lines = PolyCollection(shapes, facecolors="none", edgecolors=colour, lw=pen, linestyles=dashes)
            axes.add_collection(lines, autolim=False)
            self.keys.append((Line2D([], [], color=colour, lw=pen, linestyle=dashes), label))  # type: ignore[arg-type]
