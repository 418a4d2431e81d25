"""The fitted model: one transformation, and the residuals over time."""

from itertools import compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MultipleLocator

from swarmcore.analysis.plot_data import RESIDUAL_COLOURS
from swarmcore.core.errors import ExportError
from swarmcore.dynamics.transforms import RESIDUAL_NAMES, as_matrix
from swarmcore.figures.plots.base import Plot, Table
from swarmcore.figures.plots.parts import add_colour_bar, plain_logs, plot_series, ticks, time_axis
from swarmcore.figures.plots.series import band_keys, band_words
from swarmcore.figures.recipe import Panel
from swarmcore.figures.styles import Style
from swarmcore.figures.text import shortened
from swarmcore.results import Results

_RESIDUALS = dict(zip(map(str.capitalize, RESIDUAL_NAMES), RESIDUAL_COLOURS, strict=True))


class Transformation(Plot):
    aspect = 1.0
    rigid = True
    tallest = 0.7

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.require_elements()
        model = results.require_model()
        self.frame = self.shown_frame()
        fit, rows = results.fits[self.frame], results.tracks.rows_in(self.frame)
        ids, areas = results.tracks.id[rows], results.tracks.area[rows]
        slots = np.flatnonzero(
            fit.valid if panel["element"] is None else fit.valid & (ids == panel["element"])
        )
        if not len(slots):
            who = "No element is" if panel["element"] is None else f"Element {panel['element']} is not"
            raise ExportError(
                f"{who} in both frame {self.frame} and the next, so there is no transformation."
            )
        slot = int(slots[np.argsort(areas[slots])[len(slots) // 2]])  # one of ordinary size
        self.element = int(ids[slot])
        self.matrix = np.asarray(as_matrix(model, fit, slot, results.settings), float)
        change, self.symbol = self.matrix - np.eye(len(self.matrix)), "A"
        # Slight motion cannot be seen beside a diagonal of ones.
        near_identity = np.linalg.norm(change) < np.linalg.norm(self.matrix)
        if panel["matrix"] == "change" or (panel["matrix"] == "auto" and near_identity):
            self.matrix, self.symbol = change, "A − I"
        self.by_angle = len(self.matrix) == results.settings.bins

    def sample(self) -> str:
        return f"Element {self.results.name(self.element)}, from frame {self.frame} to {self.frame + 1}."

    def table(self) -> Table:
        header = [f"Row of {self.symbol}", *(f"Column {number + 1}" for number in range(len(self.matrix)))]
        return header, [[number + 1, *row] for number, row in enumerate(self.matrix.tolist())]

    def draw(self, axes: Axes) -> None:
        size, limit = len(self.matrix), float(np.abs(self.matrix).max()) or 1.0
        low, high = (0, 360) if self.by_angle else (0.5, size + 0.5)
        extent = (low, high, high, low)
        shown = axes.imshow(self.matrix, cmap="RdBu_r", vmin=-limit, vmax=limit, extent=extent, aspect="auto")
        add_colour_bar(axes, shown, f"Entry of {self.symbol}", self.style)
        what, unit = ("Angle", " (°)") if self.by_angle else ("Feature", "")
        axes.set(xlabel=f"{what}, frame {self.frame}{unit}", ylabel=f"{what}, frame {self.frame + 1}{unit}")
        axes.spines[:].set_visible(True)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MultipleLocator(180) if self.by_angle else ticks(4, integer=True))

    def finish(self, axes: Axes, width: float, height: float) -> None:
        if self.by_angle and width > 11 * self.style.em:
            for axis in (axes.xaxis, axes.yaxis):  # ``set_ticks`` would widen edited limits
                axis.set_major_locator(FixedLocator(range(0, 361, 90)))
        name = self.results.names.get(self.element, f"Element {self.element}")
        axes.set_title(shortened(name, self.style.small_pt, width), loc="left", size=self.style.small_pt)


class Residuals(Plot):
    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.require_elements()
        results.require_model()
        self.span = self.frame_span()
        self.values = results.frame_residuals[self.span.start : self.span.stop].T.astype(float)
        if not np.isfinite(self.values).any():
            why = "no element is in two of those frames running" if results.filmed else "points have no shape"
            raise ExportError(f"There are no residuals: {why}.")

    def describe(self) -> str:
        return super().describe() + band_words(len(self.span))

    def table(self) -> Table:
        return self.time_table(self.span, [f"{name} residual" for name in _RESIDUALS], list(self.values))

    def draw(self, axes: Axes) -> None:
        times = time_axis(axes, self.results, self.span)[self.span.start : self.span.stop]
        known = [bool(np.isfinite(values).any()) for values in self.values]
        self.keys = [
            (plot_series(axes, times, values, colour), name)
            for (name, colour), values in compress(zip(_RESIDUALS.items(), self.values, strict=True), known)
        ]
        self.keys += band_keys(len(times))
        axes.set_ylabel("Relative residual")
        typical = np.nanmedian(self.values[known], axis=1)
        if typical.min() > 0 and typical.max() > 8 * typical.min():  # the least would lie flat on the axis
            axes.set_yscale("log")
            low, high = np.percentile(self.values[self.values > 0], (0.2, 100))
            axes.set_ylim(low / 1.3, high * 1.3)
            plain_logs(axes.yaxis)
        else:
            axes.set_ylim(bottom=0)
            axes.yaxis.set_major_locator(ticks())
