"""Histograms and scatter plots of any measures."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, MultipleLocator

from swarmcore.analysis.charts import MAIN
from swarmcore.analysis.measures.base import table_rows
from swarmcore.analysis.observations import LEVELS, observations
from swarmcore.core.colours import IDENTITY_PALETTE
from swarmcore.core.records import Array
from swarmcore.core.wording import counted, number
from swarmcore.figures.edits import AxisEdit, axis_name
from swarmcore.figures.plots.base import Plot, Table
from swarmcore.figures.plots.parts import MOST_SHAPES, round_ticks, ticks, write_middle
from swarmcore.figures.recipe import Panel
from swarmcore.figures.styles import Style
from swarmcore.results import Results

_MOST_DOTS = 50_000
_NOUNS = {"frame": "Observations", "track": "Tracks", "swarm": "Frames"}


class _Observed(Plot):
    options: tuple[str, ...]  # those that name its measures

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.require_elements()
        if panel["element"] is not None:
            self.element_rows()
        keys, level = [panel[name] for name in self.options], None if panel["of"] == "auto" else panel["of"]
        self.found = found = observations(results, keys, level, self.frame_span(), panel["element"])
        groups = sorted(np.unique(found.groups).tolist(), key=lambda group: (group == 0, group))
        # Each set of rows that has a colour and a key of its own.
        self.sets = [(results.group_name(g), results.group_colour(g), found.groups == g) for g in groups]
        if np.count_nonzero(groups) < 2:
            self.sets = [(_NOUNS[found.level], MAIN, np.ones(len(found.groups), bool))]

    def sample(self) -> str:
        found, element = self.found, self.panel["element"]
        words = f"n = {len(found.groups):,}"
        if element is not None:
            words += f", of element {self.results.name(element)}"
        elif found.level == "frame" and found.elements is not None:
            words += f", from {counted(len(np.unique(found.elements)), 'track')}"
        if found.frames is not None and len(found.frames):
            words += f", frames {found.frames.min()} to {found.frames.max()}"
        return words + (f"; {found.missing:,} more with no value" if found.missing else "")

    def is_angle(self, column: int) -> bool:
        measure = self.found.measures[column]
        return measure.unit == "°" and not measure.comparable


class Histogram(_Observed):
    options = ("x_measure",)

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.values, self.measure = self.found.values[0], self.found.measures[0]
        self.edges = self._edges() if len(self.values) else np.array([0.0, 1.0])
        self.counts = [np.histogram(self.values[rows], self.edges)[0] for _, _, rows in self.sets]
        self.summarised = len(self.values) > 1 and self.measure.comparable

    def _edges(self) -> Array:
        """Bins within any edited limits: of a round width, and as many as Rice's rule gives, unless asked."""
        values, asked = self.values, self.panel["bins"]
        if self.is_angle(0):
            turn = 180 if self.panel["x_measure"] == "axis" else 360
            return np.linspace(0, turn, (asked or (24 if len(values) > 200 else 12)) + 1)
        edits = self.panel.edits.axes
        shown = edits.get(axis_name("x", self.measure.title)) or edits.get("x") or AxisEdit()
        count = asked or int(np.clip(2 * len(values) ** (1 / 3), 5, 50))
        log = shown.scale == "log" and (values > 0).any()
        low, high = float(values[values > 0].min() if log else values.min()), float(values.max())
        limits = low if shown.low is None else shown.low, high if shown.high is None else shown.high
        low, high = limits if limits[0] < limits[1] else (low, high)
        if log:
            return np.geomspace(low, high, count + 1) if high > low else low * np.array([0.9, 1.1])
        if high - low <= 1e-6 * abs(high):
            return low + np.array([-0.05, 0.05]) * (abs(low) or 1)
        if asked:
            return np.linspace(low, high, count + 1)
        if high - low <= count and (values == values.round()).all():
            return np.arange(low - 0.5, high + 1)
        edges = np.array(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
        edges[0], edges[-1] = min(edges[0], low), max(edges[-1], high)  # against rounding
        return edges

    def table(self) -> Table:
        header = [
            f"{self.measure.title} from",
            f"{self.measure.title} to",
            *(name for name, _, _ in self.sets),
        ]
        return header, table_rows([self.edges[:-1], self.edges[1:], *self.counts])

    def describe(self) -> str:
        words = f"Histogram of {self.measure.title[0].lower()}{self.measure.title[1:]}"
        words += f", where each value is of {LEVELS[self.found.level]} ({self.sample()})."
        if beyond := len(self.values) - int(np.sum(self.counts)):
            words += f" Not drawn: {beyond:,} beyond the axis."
        if self.summarised and len(self.sets) > 1:
            each = (
                "{}, {} ({} to {})".format(name, *map(number, np.percentile(self.values[rows], (50, 25, 75))))
                for name, _, rows in self.sets
            )
            words += f" Dashed lines, medians. With their interquartile ranges: {'; '.join(each)}."
        elif self.summarised:
            low, middle, high = map(number, np.percentile(self.values, (25, 50, 75)))
            words += f" Dashed line, median ({middle}); band, interquartile range ({low} to {high})."
        return words

    def draw(self, axes: Axes) -> None:
        axes.set(xlabel=self.measure.title, ylabel=_NOUNS[self.found.level], xlim=self.edges[[0, -1]])
        axes.xaxis.set_major_locator(MultipleLocator(90) if self.is_angle(0) else ticks())
        if not len(self.values):
            write_middle(axes, "Not defined here")
            return
        axes.yaxis.set_major_locator(ticks(integer=True))
        pen = self.style.line_pt
        for (name, colour, rows), counts in zip(self.sets, self.counts, strict=True):
            if len(self.sets) == 1:
                look: dict[str, Any] = {"facecolor": colour, "edgecolor": "white", "linewidth": 0.5 * pen}
                axes.bar(self.edges[:-1], counts, np.diff(self.edges), align="edge", **look)
            else:
                look = {"facecolor": (colour, 0.2), "edgecolor": colour, "linewidth": 1.6 * pen}
                axes.stairs(counts, self.edges, fill=True, **look)
            self.keys.append((Patch(**look), f"{name} (n = {rows.sum():,})"))
        axes.set_ylim(0, 1.06 * np.max(self.counts) or 1)
        if not self.summarised:
            return
        dashed: dict[str, Any] = {"linewidth": 1.4 * pen, "dashes": (3, 2)}
        self.keys.append((Line2D([], [], color="black", **dashed), "Median"))
        for _, colour, rows in self.sets:
            axes.axvline(np.median(self.values[rows]), color=colour if self.sets[1:] else "black", **dashed)
        if len(self.sets) == 1:
            low, high = np.percentile(self.values, (25, 75))
            self.keys.append((axes.axvspan(low, high, color="0.88", linewidth=0, zorder=0), "Quartiles"))


class Scatter(_Observed):
    options = ("x_measure", "y_measure")
    aspect = 0.75
    tallest = 0.7

    @property
    def by_identity(self) -> bool:
        few = len(self.found.groups) <= len(IDENTITY_PALETTE)
        return self.found.level == "track" and few and len(self.sets) == 1

    def table(self) -> Table:
        found = self.found
        columns = {"Frame": found.frames, "Id": found.elements}
        if found.elements is not None:
            columns["Group"] = np.array([self.results.group_name(group) for group in found.groups.tolist()])
        known = {title: column for title, column in columns.items() if column is not None}
        return [*known, *(m.title for m in found.measures)], table_rows([*known.values(), *found.values])

    def describe(self) -> str:
        from scipy.stats import spearmanr

        found = self.found
        across, up = (measure.title for measure in found.measures)
        words = f"{up} against {across[0].lower()}{across[1:]}."
        words += f" Each dot is {LEVELS[found.level]} ({self.sample()})"
        words += ", in its own colour" * self.by_identity
        words += f"; a random {_MOST_DOTS:,} are drawn." if len(found.groups) > _MOST_DOTS else "."
        ranked = len(found.groups) > 2 and all(measure.comparable for measure in found.measures)
        if ranked and np.ptp(found.values, axis=1).all():  # with no p, since the rows are not independent
            words += f" Spearman's correlation is {spearmanr(*found.values).statistic:z.2f}.".replace(
                "-", "−"
            )
        return words

    def draw(self, axes: Axes) -> None:
        found, size = self.found, self.style.small_pt
        count = len(found.groups)
        axes.set(xlabel=found.measures[0].title, ylabel=found.measures[1].title)
        round_ticks(axes)
        if not count:
            write_middle(axes, "Not defined here")
            return
        colours = np.empty(count, object)
        for _, colour, rows in self.sets:
            colours[rows] = colour
        sets = self.sets
        if self.by_identity:
            colours[:], sets = self.results.colours.of(np.asarray(found.elements)), [("Tracks", "0.3", rows)]
        shown = np.random.default_rng(0).permutation(count)[:_MOST_DOTS]  # so that no group lies on top
        axes.scatter(
            found.values[0, shown], found.values[1, shown],
            s=(size * np.clip(1.6 / count**0.25, 0.18, 0.6)) ** 2,
            c=colours[shown].tolist(), alpha=np.clip(20 / count**0.5, 0.25, 1), linewidths=0,
            rasterized=count > MOST_SHAPES,
        )  # fmt: skip
        axes.margins(0.04)
        for name, colour, rows in sets:
            dot = Line2D([], [], color=colour, linestyle="", marker="o", markeredgewidth=0)
            self.keys.append((dot, f"{name} (n = {rows.sum():,})"))
