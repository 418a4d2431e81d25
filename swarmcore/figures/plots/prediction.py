"""Whether neighbours predict an element, and with what delays."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch

from swarmcore.analysis.interactions.gain import neighbour_gain
from swarmcore.analysis.measures.base import once_per_results
from swarmcore.core.errors import ExportError
from swarmcore.core.wording import counted
from swarmcore.dynamics.prediction.excerpt import Excerpt, part_with
from swarmcore.dynamics.prediction.links import LeaderLinks, find_links
from swarmcore.figures.plots.base import Plot, Table
from swarmcore.figures.plots.parts import add_colour_bar, ticks
from swarmcore.figures.recipe import Panel
from swarmcore.figures.styles import Style
from swarmcore.figures.text import shortened
from swarmcore.results import Results
from swarmcore.runtime.control import Control

_METHODS = {
    "With neighbours": "#0072B2",
    "Alone": "#56B4E9",
    "No motion": "0.35",
    "Repeating the last step": "0.6",
    "Interpolating": "0.82",
}
_LEAD = LinearSegmentedColormap.from_list("lead", ["#56B4E9", "0.2", "#E69F00"])  # white is for no link
_MOST_ELEMENTS = 60  # in the matrix of delays
_gain = once_per_results(lambda r: neighbour_gain(r, Control()))


def links_round(results: Results, frame: int) -> LeaderLinks:
    return find_links(Excerpt(results, part_with(results.tracks, frame)), Control())


class Errors(Plot):
    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.require_elements()
        self.gain = _gain(results)
        if not self.gain.counts[0]:
            raise ExportError(self.gain.verdict)

    def table(self) -> Table:
        return self.gain.header, self.gain.rows

    def describe(self) -> str:
        return f"Mean held-out error of predicting a hidden element. {self.gain.verdict} {self.sample()}"

    def draw(self, axes: Axes) -> None:
        gain, colours = self.gain, np.array(list(_METHODS.values()))
        for middle, errors in enumerate((gain.forecast, gain.gap)):
            known = np.flatnonzero(np.isfinite(errors))
            places = middle + 0.16 * (np.arange(len(known)) - (len(known) - 1) / 2)
            axes.bar(places, errors[known], 0.145, color=colours[known], linewidth=0)
        axes.set_xticks([0, 1], [f"{gain.frames} frames ahead", f"Gap of {gain.frames}"])
        axes.set(xlim=(-0.5, 1.5), ylabel=f"Mean error ({gain.unit})")
        axes.set_ylim(0, 1.2 * np.nanmax([*gain.forecast, *gain.gap, 1e-3]))
        axes.tick_params(axis="x", length=0)
        axes.yaxis.set_major_locator(ticks())
        words = f"Gain {gain.value:z.2f} (95%: {gain.low:z.2f} to {gain.high:z.2f})".replace("-", "−")
        if gain.obstacle:
            words = f"Gain unknown: {gain.obstacle.partition(',')[0]}"
        axes.text(0.02, 1, words, transform=axes.transAxes, va="top", size=self.style.small_pt)
        self.keys = [(Patch(color=colour, linewidth=0), name) for name, colour in _METHODS.items()]


class Delays(Plot):
    """Elements are ordered from those that lead most to those that follow most."""

    aspect = 1.0
    rigid = True
    tallest = 0.8

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.require_elements()
        self.links = links = links_round(results, self.shown_frame())
        if not len(links.leaders):
            raise ExportError("There are no delays: no element has a neighbour.")
        # The links come strongest first, so these are the elements that have most to show.
        listed = dict.fromkeys(np.column_stack([links.leaders, links.followers]).ravel().tolist())
        self.total, elements = len(listed), np.sort(list(listed)[:_MOST_ELEMENTS])
        shown = links.certain & np.isin(links.leaders, elements) & np.isin(links.followers, elements)
        leaders, followers = (
            np.searchsorted(elements, ids[shown]) for ids in (links.leaders, links.followers)
        )
        matrix = np.full((len(elements),) * 2, np.nan)
        matrix[leaders, followers], matrix[followers, leaders] = links.delays[shown], -links.delays[shown]
        order = np.argsort(-np.nansum(matrix, axis=1), kind="stable")
        self.elements, self.matrix = elements[order], matrix[np.ix_(order, order)]

    def sample(self) -> str:
        span = self.links.span
        return f"n = {counted(self.total, 'element')}, frames {span.start} to {span[-1]}."

    def table(self) -> Table:
        return self.links.header, self.links.rows

    def draw(self, axes: Axes) -> None:
        edges, limit = np.arange(len(self.elements) + 1) - 0.5, max(np.nan_to_num(self.matrix).max(), 2)
        cells = axes.pcolormesh(edges, edges, self.matrix, cmap=_LEAD, vmin=-limit, vmax=limit)
        add_colour_bar(axes, cells, "Lead (frames)", self.style)
        some = f" ({len(self.elements)} of {self.total})" if self.total > len(self.elements) else ""
        axes.set(xlabel=f"Neighbour{some}", ylabel="Element", ylim=(edges[-1], edges[0]))
        axes.spines[:].set(visible=True, color="0.6")
        axes.tick_params(length=0)
        self.keys = [(Patch(facecolor="white", edgecolor="0.6"), "No link beyond chance")]
        self.finish(axes, 10 * self.style.em, 0)

    def finish(self, axes: Axes, width: float, height: float) -> None:
        size, count = self.style.least_pt, len(self.elements)
        places = range(0, count, int(np.ceil(1.25 * size / 72 * count / width)))
        names = [shortened(self.results.name(int(self.elements[p])), size, 4 * self.style.em) for p in places]
        axes.set_xticks(places, names, size=size, rotation=90)
        axes.set_yticks(places, names, size=size)
