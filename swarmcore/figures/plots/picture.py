"""A frame of the footage on a panel, and what is drawn over it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.path import Path
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.figures.plots.labels import overlaps, write_labels
from swarmcore.figures.plots.parts import time_stamp
from swarmcore.figures.shapes import outlines
from swarmcore.figures.styles import Style
from swarmcore.figures.text import text_width
from swarmcore.posture.hidden import hidden_dashes
from swarmcore.results import Results, Units

Box = tuple[int, int, int, int]  # left, top, and one past the right and the bottom
_THINNEST_PT = 0.25  # what a press can still print
_SHORTEST_MIDLINE_PT = 8


def box_round(shape: tuple[int, int], x: float, y: float, width: float, height: float) -> Box:
    """A box of that size, as near to centred on a point as the picture allows."""
    width, height = min(math.ceil(width), shape[1]), min(math.ceil(height), shape[0])
    left = min(max(round(x - width / 2), 0), shape[1] - width)
    top = min(max(round(y - height / 2), 0), shape[0] - height)
    return left, top, left + width, top + height


def round_length(most: float) -> float:
    """The greatest of 1, 2, 5, 10, 20 and so on that is no more than ``most``."""
    power = 10.0 ** math.floor(math.log10(most))
    return power * max(step for step in (1, 2, 5) if step == 1 or step * power <= most)


def scale_bar(
    axes: Axes, units: Units, most: float, corner: str, size: float, points_per_pixel: float, ink: str
) -> AnchoredSizeBar:
    """A bar of a round length up to ``most`` pixels, labelled in type of ``size`` points."""
    length = round_length(most * units.per_pixel)
    bar = AnchoredSizeBar(
        axes.transData, length / units.per_pixel, f"{length:g} {units.length}", corner,
        pad=0.25, borderpad=0.35, sep=0.2 * size, size_vertical=0.22 * size / points_per_pixel,
        color=ink, label_top=True, fontproperties={"size": size},
    )  # fmt: skip
    bar.size_bar.get_children()[0].set_linewidth(0)  # an edge would lengthen it
    return bar


def _boxes(masks: FrameMasks) -> Array:
    return np.column_stack([masks.geometry[side] for side in ("left", "top", "right", "bottom")])


class Picture:
    """Part of a frame. Call ``draw`` first; the other methods then size their marks to the page."""

    def __init__(self, results: Results, frame: int, style: Style, box: Box | None = None) -> None:
        self.results, self.frame, self.style = results, frame, style
        self.box = left, top, right, bottom = box or (0, 0, results.shape[1], results.shape[0])
        whole = results.footage.frame(frame)
        self.pixels = results.to_display(whole[top:bottom, left:right]).copy()
        sample = results.to_display(whole[::8, ::8])
        self._colourful = sample.ndim == 3 and np.median(np.ptp(sample, axis=2)) > 30
        self._written = np.empty((0, 4))  # the boxes that hold text
        self.aspect = (bottom - top) / (right - left)

    def fade(self) -> None:
        """Turn it pale and grey, so that lines on it can be followed."""
        grey = self.pixels.mean(axis=2) if self.pixels.ndim == 3 else self.pixels
        self.pixels = np.clip(232 + 0.3 * (grey - np.median(grey)), 0, 255).astype(np.uint8)

    def draw(self, axes: Axes, width: float) -> None:
        """Fill axes that are ``width`` inches wide."""
        left, top, right, bottom = self.box
        self.axes, self.width, self.inches_per_pixel = axes, width, width / (right - left)
        extent = (left - 0.5, right - 0.5, bottom - 0.5, top - 0.5)
        axes.imshow(
            self.pixels,
            cmap="gray",
            vmin=0,
            vmax=255,
            extent=extent,
            aspect="auto",
            interpolation="antialiased",
        )
        axes.set(xticks=[], yticks=[], autoscale_on=False)
        axes.spines[:].set(visible=True, color="0.6", linewidth=0.6 * self.style.line_pt)

    def pen(self, masks: FrameMasks) -> float:
        """A line width in points that does not swamp elements of this size."""
        size = math.sqrt(np.median(masks.geometry["area"])) if len(masks) else 0.0
        return max(_THINNEST_PT, min(0.1 * size * self.inches_per_pixel * 72, 1.5 * self.style.line_pt))

    def draw_masks(self, masks: FrameMasks, colours: Array, opacity: float, tolerance: float = 0.0) -> None:
        """Each mask as one vector shape, outlined in its (n, 4) colour and filled to ``opacity``."""
        seen = overlaps(_boxes(masks), np.array([self.box])) > 0
        paths = [
            Path.make_compound_path(*(Path(ring, closed=True) for ring in outlines(masks, slot, tolerance)))
            for slot in np.flatnonzero(seen).tolist()
        ]
        shapes = PathCollection(
            paths,
            facecolors=colours[seen] * (1, 1, 1, opacity),
            edgecolors=colours[seen],
            linewidths=self.pen(masks),
            joinstyle="round",
            zorder=3,
        )
        self.axes.add_collection(shapes, autolim=False)

    def draw_hidden_parts(self, masks: FrameMasks, colours: Array) -> None:
        if masks.hidden is not None:
            slots, dashes = hidden_dashes(masks, 2.5 * self.pen(masks) / (72 * self.inches_per_pixel))
            self.draw_lines(list(dashes), "butt", colors=colours[slots], linewidths=self.pen(masks))
            self.axes.collections[-1].set_zorder(3.2)

    def draw_midlines(self, masks: FrameMasks) -> None:
        """Each with a dot on its head, if that is known. They would hide a body that is small in print."""
        lines, pen = masks.all_midlines, self.pen(masks)
        lengths = 72 * self.inches_per_pixel * np.hypot(*np.diff(lines, axis=1).T).sum(axis=0)
        shown = (lengths >= _SHORTEST_MIDLINE_PT) & (overlaps(_boxes(masks), np.array([self.box])) > 0)
        if shown.any():
            self.draw_lines(list(lines[shown]), colors="white", linewidths=max(0.6 * pen, _THINNEST_PT))
            self.axes.collections[-1].set_zorder(3.4)
            x, y = lines[shown & masks.headed, 0].T
            self.axes.scatter(
                x, y, s=(1 + 2.4 * pen) ** 2, facecolors="white",
                edgecolors="black", linewidths=max(0.4 * pen, _THINNEST_PT), zorder=3.5,
            )  # fmt: skip

    def draw_halo(self, masks: FrameMasks) -> None:
        """A white rim for masks on colourful footage, which may share their hue, as a blue sky does."""
        large = self.pen(masks) >= 0.8 * self.style.line_pt  # a rim would wash out a small mask's colour
        if large and self._colourful:
            self.draw_masks(masks, np.ones((len(masks), 4)), 0.0)
            self.axes.collections[-1].set(linewidth=2 * self.pen(masks), zorder=2.8)

    def draw_regions(self, regions: FrameMasks, colours: Array) -> None:
        """Regions that tile the frame, tinted and parted by thin lines."""
        self.draw_masks(regions, colours, 0.28, tolerance=1.0)
        self.axes.collections[-1].set(edgecolor="white", linewidth=self.style.line_pt, zorder=2)

    def draw_lines(self, lines: Sequence[Array], capstyle: str = "round", **look: Any) -> None:
        self.axes.add_collection(LineCollection(lines, capstyle=capstyle, zorder=2.5, **look), autolim=False)

    def write_names(self, masks: FrameMasks, colours: Array) -> list[str]:
        """Returns a warning if there is no room for all."""
        return self.label(_boxes(masks), masks.ids, colours)

    def label(self, boxes: Array, ids: Array, colours: Array) -> list[str]:
        names = [self.results.name(element) for element in ids.tolist()]
        return write_labels(self.axes, self.width, self.style, boxes, names, colours, self._written)

    def draw_scale_bar(self, masks: FrameMasks, over_lines: bool = False) -> None:
        """A bar of a round length, in the lower corner that hides fewer elements. Draw it before names."""
        floor, units = self.results.floor, self.results.units
        if floor.plane is not None:
            return  # a tilted view has no one scale
        left, top, right, bottom = self.box
        zoom = floor.scales([((left + right) / 2, (top + bottom) / 2)], self.frame)[0]
        units = replace(units, per_pixel=units.per_pixel * float(zoom)) if units.calibrated else units
        roomy, points_per_pixel = self.width > 12 * self.style.em, 72 * self.inches_per_pixel
        size = self.style.small_pt if roomy else self.style.least_pt
        most, em = (0.22 if roomy else 0.5) * (right - left), size / points_per_pixel
        wide, upper = max(most, 3.5 * em) + em, max(top, bottom - 2.2 * em)
        corners = np.array(
            [(max(left, right - wide), upper, right, bottom), (left, upper, left + wide, bottom)]
        )
        hidden = overlaps(corners, _boxes(masks))
        side = int(hidden.argmin())
        ink, backing = self._ink(corners[side], busy=over_lines or hidden[side] > 0)
        corner = ("lower right", "lower left")[side]
        bar = scale_bar(self.axes, units, most, corner, size, points_per_pixel, ink)
        if text_width(bar.txt_label.get_text(), size) + 1.2 * size / 72 > self.width:
            return  # the picture is narrower than the label
        bar.patch.set(facecolor=backing, linewidth=0, visible=backing[3] > 0)
        bar.set_in_layout(False)
        self.axes.add_artist(bar)
        self._written = np.vstack([self._written, corners[side]])

    def write_time(self) -> None:
        """In the upper left corner. Write it before names."""
        left, top, right, bottom = self.box
        size = self.style.small_pt if self.width > 12 * self.style.em else self.style.least_pt
        stamp, em = time_stamp(self.results, self.frame), size / 72 / self.inches_per_pixel
        box = np.array(
            [left, top, left + text_width(stamp, size) / self.inches_per_pixel + em, top + 1.8 * em]
        )
        if box[2] < right and box[3] + 2.2 * em < bottom:  # with room for the scale bar beneath
            ink, backing = self._ink(box, busy=True)
            plate = {"boxstyle": "square,pad=0.2", "facecolor": backing, "linewidth": 0}
            self.axes.text(
                left + 0.55 * em, top + 0.5 * em, stamp,
                size=size, va="top", color=ink, bbox=plate, zorder=6, in_layout=False,
            )  # fmt: skip
            self._written = np.vstack([self._written, box])

    def _ink(self, box: Array, busy: bool) -> tuple[str, tuple[float, ...]]:
        """Black or white for a box, and a backing that is clear unless something there would hide the ink."""
        left, top, right, bottom = (box - np.tile(self.box[:2], 2)).tolist()
        part = self.pixels[int(top) : math.ceil(bottom), int(left) : math.ceil(right)]
        dark, middle, light = np.percentile(part.mean(axis=2) if part.ndim == 3 else part, (5, 50, 95))
        if middle > 135:
            return "black", (1, 1, 1, 0.75 if busy or dark < 110 else 0.0)
        return "white", (0, 0, 0, 0.6 if busy or light > 150 else 0.0)
