"""Graphs over a frame: who is whose neighbour, and who predicts whom."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from swarmcore.core.records import Array
from swarmcore.figures.plots.base import Table
from swarmcore.figures.plots.frames import FramePlot
from swarmcore.figures.plots.picture import Picture, box_round, round_length
from swarmcore.figures.plots.prediction import links_round
from swarmcore.figures.recipe import Panel
from swarmcore.figures.shapes import positions, rows_between, strokes
from swarmcore.figures.styles import Style
from swarmcore.results import Results

_INK, _EDITED, _LEADS, _EARLIER = "0.15", "#D55E00", "#B2182B", "#0072B2"
_MOST_LABELS = 40
_MOST_EARLIER = 4  # pictures of an element's earlier frames


class _Graph(FramePlot):
    """A pale frame, with the edges of the panel's element or of all."""

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.require_elements()
        self.frame = self.shown_frame()
        self.masks, observed = results.masks[self.frame], results.observed[self.frame]
        edges = observed.neighbours
        ids = observed.ids[edges.pairs]
        kept = np.ones(len(ids), bool) if panel["element"] is None else (ids == panel["element"]).any(axis=1)
        self.ids, self.weights, self.edited = ids[kept], edges.weights[kept], edges.edited[kept]
        self.centres = results.tracks.xy[results.tracks.rows_in(self.frame)]
        self.lines = self.centres[edges.pairs[kept]]
        joined = self.masks.only([*self.ids.ravel().tolist(), *self.marked(self.frame).ids.tolist()])
        self.picture = Picture(results, self.frame, style, self.zoomed(joined))
        self.picture.fade()
        self.aspect = self.picture.aspect

    def draw_nodes(self, axes: Axes, width: float) -> float:
        """The picture, its elements and its captions. Returns the widest that a line may be, in points."""
        picture, colours = self.picture, self.colours(self.masks, self.frame)
        picture.draw(axes, width)
        picture.draw_masks(self.masks, colours, 0.25)
        axes.collections[-1].set_zorder(2)  # under the edges, which may be no longer than it is wide
        # Thinner lines where the elements stand close together on the page.
        spacing = width * math.sqrt(picture.aspect / max(len(self.weights), 1)) * 72
        thickest = max(0.5, min(3.2 * self.style.line_pt, 0.12 * spacing))
        rim, (x, y) = 0.3 * min(thickest, 2 * self.style.line_pt), self.centres.T
        axes.scatter(x, y, s=(2 * thickest) ** 2, c=colours, edgecolors=_INK, linewidths=rim, zorder=4)
        self.caption(picture, self.masks)
        self.keys = self.group_keys(self.rows_of(self.masks, self.frame))
        return thickest


class Neighbourhood(_Graph):
    """A single element also gets a row of pictures of its earlier frames, which would overlap in one."""

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        remembered = results.settings.temporal_window if panel["temporal"] else 0
        rows = rows_between(results, range(max(self.frame - remembered, 0), self.frame + 1))
        rows = rows[np.isin(results.tracks.id[rows], self.marked(self.frame).ids)]
        paths, firsts = strokes(results, rows, positions(results, rows, self.frame))
        self.pasts = [path for path in paths if len(path) > 1]
        self.earlier = (
            rows[-_MOST_EARLIER - 1 :] if panel["element"] is not None and self.pasts else firsts[:0]
        )
        self._side = 1 / (1.4 * (_MOST_EARLIER + 1))  # of those pictures, in widths of the panel
        self.aspect += (self._side + 0.1) * bool(len(self.earlier))

    def table(self) -> Table:
        edges = zip(self.ids.tolist(), self.weights.tolist(), self.edited.tolist(), strict=True)
        rows = [[self.frame, *pair, weight, int(edited)] for pair, weight, edited in edges]
        return ["Frame", "Id", "Neighbour's id", "Weight", "Edited"], rows

    def finish(self, axes: Axes, width: float, height: float) -> None:
        past: dict[str, Any] = {
            "color": _EARLIER,
            "linewidth": 1.2 * self.style.line_pt,
            "linestyle": (0, (2, 1)),
        }
        if len(self.earlier):
            self._draw_earlier(axes, width, past)
            share = self.picture.aspect / self.aspect
            axes = axes.inset_axes((0, 1 - share, 1, share))
        picture, thickest = self.picture, self.draw_nodes(axes, width)
        heaviest = float(self.weights.max(initial=0)) or 1.0

        def pen(weights: Array) -> Array:
            return 0.25 + (thickest - 0.25) * weights / heaviest

        cut = self.weights == 0
        plain, edited = ~self.edited & ~cut, self.edited & ~cut
        picture.draw_lines(list(self.lines[plain]), colors=_INK, linewidths=pen(self.weights[plain]))
        picture.draw_lines(list(self.lines[edited]), colors=_EDITED, linewidths=pen(self.weights[edited]))
        dashes: dict[str, Any] = {
            "color": _EDITED,
            "linewidth": 1.4 * self.style.line_pt,
            "linestyle": (0, (2, 2)),
        }
        picture.draw_lines(list(self.lines[cut & self.edited]), capstyle="butt", **dashes)
        if plain.any():
            samples = np.array([round_length(heaviest / 4), round_length(heaviest)])
            for sample, points in zip(samples, pen(samples), strict=True):
                self.keys.append((Line2D([], [], color=_INK, linewidth=points), f"Weight {sample:g}"))
        if edited.any():
            self.keys.append((Line2D([], [], color=_EDITED), "Edited"))
        if (cut & self.edited).any():
            self.keys.append((Line2D([], [], **dashes), "Cut"))
        if self.pasts:
            picture.draw_lines(self.pasts, capstyle="butt", **past)
            x, y = np.vstack([path[:-1] for path in self.pasts]).T
            axes.scatter(x, y, s=thickest**2, color=_EARLIER, linewidths=0, zorder=3.5)
            sample_line = Line2D([], [], marker="o", markersize=1.3 * thickest, markeredgewidth=0, **past)
            self.keys.append((sample_line, "Temporal neighbours"))

    def _draw_earlier(self, host: Axes, width: float, line: dict[str, Any]) -> None:
        results, side = self.results, self._side
        boxes, frames = results.tracks.geometry[self.earlier], results.tracks.frame[self.earlier].tolist()
        size = 1.5 * max((boxes["right"] - boxes["left"]).max(), (boxes["bottom"] - boxes["top"]).max()) + 4
        size = min(size, *results.shape)
        lefts = (1 - side) / 2 + 1.5 * side * (np.arange(len(frames)) - (len(frames) - 1) / 2)
        host.set(xlim=(0, 1), ylim=(0, self.aspect))
        host.set_axis_off()
        host.plot(lefts[[0, -1]] + side / 2, [side / 2] * 2, **line)
        for left, frame, box in zip(lefts, frames, boxes, strict=True):
            crop = Picture(
                results, frame, self.style, box_round(results.shape, box["x"], box["y"], size, size)
            )
            crop.draw(host.inset_axes((left, 0, side, side / self.aspect)), side * width)
            crop.draw_masks(self.marked(frame), self.colours(self.marked(frame), frame), 0.0)
            label = "t" if frame == self.frame else f"t − {self.frame - frame}"
            crop.axes.set_title(label, size=self.style.least_pt, pad=0.3 * self.style.least_pt)


class Influence(_Graph):
    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.links = links_round(results, self.frame)

    def table(self) -> Table:
        return self.links.header, self.links.rows

    def finish(self, axes: Axes, width: float, height: float) -> None:
        links, thickest = self.links, self.draw_nodes(axes, width)
        faint: dict[str, Any] = {"color": "0.65", "linewidth": 0.6 * self.style.line_pt}
        self.picture.draw_lines(list(self.lines[self.weights > 0]), **faint)
        shown = links.among(self.ids[self.weights > 0])
        centre = dict(zip(self.masks.ids.tolist(), self.centres, strict=True))
        for link in shown.tolist():
            start, end, delay = centre[links.leaders[link]], centre[links.followers[link]], links.delays[link]
            arrow = FancyArrowPatch(
                tuple(start), tuple(end), arrowstyle="-|>" if delay else "-", mutation_scale=3.5 * thickest,
                color=_LEADS if delay else _INK, linewidth=0.75 * thickest * links.correlations[link],
                shrinkA=thickest, shrinkB=1.5 * thickest, zorder=3, in_layout=False,
            )  # fmt: skip
            axes.add_artist(arrow)
            if delay and np.count_nonzero(links.delays[shown]) <= _MOST_LABELS:
                middle = (start + end) / 2
                plate = {"boxstyle": "round,pad=0.12", "facecolor": "white", "linewidth": 0}
                axes.text(
                    middle[0], middle[1], str(delay), size=self.style.least_pt, color=_LEADS, ha="center",
                    va="center_baseline", bbox=plate, zorder=5, clip_on=True, in_layout=False,
                )  # fmt: skip
        if links.delays[shown].any():
            sample = Line2D([0, 1], [0, 0], color=_LEADS, marker=">", markeredgewidth=0)
            self.keys.append((sample, "Leads, by so many frames"))
        if (links.delays[shown] == 0).any():
            self.keys.append((Line2D([], [], color=_INK), "Move together"))
        self.keys.append((Line2D([], [], **faint), "No link beyond chance"))
