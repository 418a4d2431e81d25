"""Carrying a panel's ``Edits`` out on what its plot has drawn, whatever its kind."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colorizer import ColorizingArtist
from matplotlib.colors import ListedColormap, to_hex, to_rgb, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Annotation, Text
from matplotlib.ticker import FixedLocator, ScalarFormatter
from matplotlib.transforms import Bbox

from swarmcore.figures.edits import AxisEdit, KeyEdit, Note, axis_name, split_count
from swarmcore.figures.legend import Key
from swarmcore.figures.plots.base import Plot
from swarmcore.figures.plots.parts import ink_on, plain_logs, ticks
from swarmcore.figures.sheet import AxisPart, ChartPart, KeyPart, NotePart, PanelParts, Rect
from swarmcore.figures.styles import MM_PER_INCH
from swarmcore.figures.text import plain, shortened, wrapped


@dataclass(eq=False)
class _Scale:
    """An axis of a chart, or a colour bar."""

    direction: str
    axis: Any
    label: Text
    default: str  # the label's words before any edit
    name: str  # in ``Edits.axes``
    maps: Sequence[ColorizingArtist] = ()  # all that a colour bar stands for

    @property
    def numeric(self) -> bool:
        if not isinstance(self.axis.get_major_locator(), FixedLocator):
            return True
        return len(self.axis.get_majorticklocs()) > 0 and isinstance(
            self.axis.get_major_formatter(), ScalarFormatter
        )

    @property
    def limits(self) -> tuple[float, float]:
        low, high = sorted(map(float, self.axis.get_view_interval()))
        return low, high


class Editing:
    """Call ``set_ranges`` after ``Plot.draw``, ``restyle`` after ``finish``, ``write_notes`` last."""

    def __init__(self, plot: Plot, axes: Axes) -> None:
        self.plot, self.axes, self.edits = plot, axes, plot.panel.edits
        self._scales: list[_Scale] = []
        self._charts: dict[str, Axes] = {}
        self._keys: list[KeyPart] = []
        self._notes: list[Annotation] = []
        self._lapsed: frozenset[str] = frozenset()

    def set_ranges(self) -> None:
        """The limits and scales."""
        self._find_scales()
        for scale, edit in self._edited():
            if edit.scale not in (None, scale.axis.get_scale()) and self._may_rescale(scale):
                self._rescale(scale, edit.scale == "log")
            if (edit.low, edit.high) != (None, None) and self._may_limit(scale):
                self._limit(scale, edit)

    def restyle(self) -> None:
        """The labels, the colours and the legend's keys."""
        self.set_ranges()
        for scale, edit in self._edited():
            if edit.label is not None:
                room = self.plot.style.widths_mm[0] / MM_PER_INCH * 0.8
                scale.label.set_text(shortened(edit.label, self.plot.style.text_pt, room))
        for scale in self._scales:
            for shown in scale.maps if self.edits.colour_map else ():
                shown.set_cmap(self.edits.colour_map)
        self._restyle_keys()
        known = {name for scale in self._scales for name in (scale.name, scale.direction)}
        lapsed = (self.edits.axes.keys() - known) | (self.edits.keys.keys() - {k.name for k in self._keys})
        self._lapsed = frozenset(lapsed)
        if lapsed:
            names = ", ".join(f"“{name}”" for name in sorted(lapsed))
            self._warn(f"It no longer has {names}, so the edits made there are left out.")

    def _warn(self, words: str) -> None:
        self.plot.warnings.append(words)

    # Axes

    def _all_axes(self) -> list[Axes]:
        return [self.axes, *self.axes.child_axes]  # type: ignore[list-item]

    def _find_scales(self) -> None:
        shown: list[Any] = [each for axes in self._all_axes() for each in (*axes.images, *axes.collections)]
        bars = {each.colorbar.ax: each for each in shown if each.colorbar}
        self._scales, self._charts = [], {}
        for axes in (axes for axes in self._all_axes() if axes.axison and axes not in bars):
            # A chart of a stack has its title in place of a label, and shares the lowest one's x axis.
            stacked, title = axes.get_shared_x_axes().get_siblings(axes), axes.get_title("left")
            up = axes.yaxis.label
            if title and not up.get_text() and axes is not self.axes and len(axes.get_yticks()):
                up = next(a for a in axes.get_children() if isinstance(a, Text) and a.get_text() == title)
            for direction, axis, label in (("x", axes.xaxis, axes.xaxis.label), ("y", axes.yaxis, up)):
                if (words := label.get_text()) or axis.get_ticklabels():
                    name = (
                        axis_name(direction, words)
                        if words
                        else f"{direction} of chart {len(self._charts) + 1}"
                    )
                    self._scales.append(_Scale(direction, axis, label, words, name))
            across = "".join(each.get_xlabel() for each in stacked)
            name = f"{axis_name('x', across)}, {axis_name('y', up.get_text())}"[:200]
            self._charts[name if across or up.get_text() else f"picture {len(self._charts) + 1}"] = axes
        for bar, own in bars.items():
            maps = [each for each in shown if each.cmap == own.cmap and each.get_clim() == own.get_clim()]
            words = bar.get_ylabel()
            self._scales.append(
                _Scale("colour", bar.yaxis, bar.yaxis.label, words, axis_name("colour", words), maps)
            )

    def _edited(self) -> Iterator[tuple[_Scale, AxisEdit]]:
        for scale in self._scales:
            if edit := self.edits.axes.get(scale.name) or self.edits.axes.get(scale.direction):
                yield scale, edit

    def _may_limit(self, scale: _Scale) -> bool:
        one_of_several = self.plot.rigid and scale.axis.axes is not self.axes  # it would lose its shape
        return bool(scale.maps) or (scale.numeric and not self.plot.whole and not one_of_several)

    def _may_rescale(self, scale: _Scale) -> bool:
        flat = self.plot.rigid or scale.maps or scale.axis.axes.images
        return scale.numeric and not flat and 0 < scale.axis.get_minpos() < scale.axis.get_data_interval()[1]

    def _rescale(self, scale: _Scale, log: bool) -> None:
        axis, (low, high) = scale.axis, scale.limits
        if log:
            least = axis.get_data_interval()[0]
            if least < 0 or (least == 0 and not axis.axes.patches):  # bars only start there
                self._warn("Its logarithmic axis leaves out what lies at or below zero.")
            low = low if low > 0 else axis.get_minpos() / 1.3
            axis.axes.set(**{f"{scale.direction}lim": (low, max(1.2 * high, 2 * low))})
            axis.axes.set(**{f"{scale.direction}scale": "log"})
            plain_logs(axis)
        else:
            axis.axes.set(**{f"{scale.direction}scale": "linear"})
            axis.axes.set(**{f"{scale.direction}lim": (0, high)})
            axis.set_major_locator(ticks())

    def _limit(self, scale: _Scale, edit: AxisEdit) -> None:
        axis, before = scale.axis, scale.limits
        low, high = before[0] if edit.low is None else edit.low, before[1] if edit.high is None else edit.high
        log = axis.get_scale() == "log"
        if low >= high or (log and low <= 0):
            self._warn(f"“{scale.default}” cannot run from {low:g} to {high:g}, so its limits are automatic.")
        elif scale.maps:
            for shown in scale.maps:
                shown.set_clim(low, high)
        else:
            axis.axes.set(**{f"{scale.direction}lim": (high, low) if axis.get_inverted() else (low, high)})
            if log:
                plain_logs(axis)
            elif isinstance(axis.get_major_locator(), FixedLocator):
                axis.set_major_locator(ticks(4))
            if self.plot.rigid:  # both axes keep one scale
                stretch = (high - low) / (before[1] - before[0])
                self.plot.aspect *= stretch if scale.direction == "y" else 1 / stretch

    # Colours and the legend

    def _restyle_keys(self) -> None:
        plot, marks = self.plot, [mark for axes in self._all_axes() for mark in _marks(axes)]
        used = np.unique(
            np.vstack([np.empty((0, 4)), *(c for m in marks for _, c in _paints(m))])[:, :3], axis=0
        )
        keys: list[Key] = []
        swaps: dict[str, str] = {}
        for sample, label in plot.keys:
            name, count = split_count(label)
            edit = self.edits.keys.get(name, KeyEdit())
            own = next((to_hex(c[0, :3]) for _, c in _paints(sample) if len(c) and c[0, 3]), None)
            colour = own if own and _same(used, own).any() else None
            self._keys.append(KeyPart(name, colour))
            if colour and edit.colour:
                swaps.setdefault(colour, edit.colour)
            if edit.label != "":
                keys.append((sample, (edit.label or name) + count))
        if swaps:
            for mark in {*marks, *(sample for sample, _ in keys)}:
                _recolour(mark, swaps)
        plot.keys = [] if self.edits.legend == "hidden" else keys

    # Notes

    def write_notes(self) -> None:
        self._notes = [self._write(note) for note in self.edits.notes]

    def _write(self, note: Note) -> Annotation:
        style, host, page = self.plot.style, self.axes, self.axes.figure
        words = "\n".join(wrapped(plain(note.text), style.small_pt, 0.9 * host.bbox.width / page.dpi))
        look: dict[str, Any] = {"color": note.colour, "size": style.small_pt, "ha": "center", "va": "center"}
        if words:
            backing = {"facecolor": ink_on(to_rgb(note.colour)), "alpha": 0.75 * self.plot.image}
            look["bbox"] = {"boxstyle": "square,pad=0.15", "linewidth": 0, **backing}
        tip, units = note.place, host.transAxes
        if note.tip is not None and (chart := self._chart_of(note)):
            tip, units = note.tip, chart.transData
            look["arrowprops"] = {
                "arrowstyle": "-|>", "color": note.colour, "linewidth": 1.5 * style.line_pt,
                "shrinkA": 1, "shrinkB": 0, "mutation_scale": 1.1 * style.small_pt,
            }  # fmt: skip
        place = np.clip(note.place, -0.1, 1.1)
        written = Annotation(words, tip, tuple(place), units, host.transAxes, annotation_clip=False, **look)
        page.add_artist(written)
        box, sheet = Text.get_window_extent(written).padded(2), page.bbox
        shift = np.subtract(sheet.min, box.min).clip(min=0) + np.subtract(sheet.max, box.max).clip(max=0)
        written.set_position(tuple(place + shift / host.bbox.size))  # onto the page
        return written

    def _chart_of(self, note: Note) -> Axes | None:
        """The one that an arrow points into, if it still has that place."""
        chart = self._charts.get(note.chart or next(iter(self._charts), ""))
        if chart is not None and note.tip is not None:
            low, high = np.sort([chart.get_xlim(), chart.get_ylim()], axis=1).T
            if ((low <= note.tip) & (note.tip <= high)).all():
                return chart
        self._warn("An arrow is left out: what it points at is no longer in view.")
        return None

    # Where things lie

    def parts(self, slot: Rect, heading: Rect, on_page: Callable[[Bbox], Rect]) -> PanelParts:
        """Once the figure has been drawn."""
        axes = tuple(
            AxisPart(
                scale.name, scale.direction, scale.default,
                scale.limits if self._may_limit(scale) else None,
                scale.axis.get_scale() if self._may_rescale(scale) else None,
                tuple(map(on_page, _boxes(scale))),
            )
            for scale in self._scales
        )  # fmt: skip
        charts = tuple(
            ChartPart(
                name, on_page(chart.bbox), chart.get_xlim(), chart.get_ylim()[::-1],
                (chart.get_xscale() == "log", chart.get_yscale() == "log"),
            )
            for name, chart in self._charts.items()
        )  # fmt: skip
        notes = []
        for note in self._notes:
            middle, tip = self.axes.transAxes.transform(note.xyann), note.xycoords.transform(note.xy)  # type: ignore[union-attr]
            box = Text.get_window_extent(note) if note.get_text() else Bbox(np.array([middle, middle]))
            notes.append(NotePart(on_page(box), on_page(Bbox([tip, tip]))[:2] if note.arrow_patch else None))
        legend = self.axes.get_legend()
        return PanelParts(
            slot, on_page(self.axes.bbox), heading, on_page(legend.get_window_extent()) if legend else None,
            axes, tuple(self._keys), charts, tuple(notes), self._lapsed,
        )  # fmt: skip


def _boxes(scale: _Scale) -> list[Bbox]:
    boxes = [scale.axis.get_tightbbox(), scale.label.get_window_extent() if scale.label.get_text() else None]
    return [box for box in boxes if box is not None] + [scale.axis.axes.bbox] * bool(scale.maps)


def _marks(axes: Axes) -> list[Artist]:
    """All that shows data in colours of its own, and not on a continuous scale."""
    own = [
        each
        for each in (*axes.collections, *axes.images)
        if each.get_array() is None or (isinstance(each.cmap, ListedColormap) and each.cmap.N < 64)
    ]
    return [*axes.lines, *axes.patches, *own, *axes.texts]


def _paints(mark: Any) -> list[tuple[Callable[[Any], object], Any]]:
    """Each of a mark's colours: how to set it, and its (n, 4) present value."""
    if isinstance(mark, ColorizingArtist) and mark.get_array() is not None:
        return [(lambda new: mark.set_cmap(ListedColormap(new)), mark.cmap(np.arange(mark.cmap.N)))]
    if isinstance(mark, Text):
        if tag := mark.get_bbox_patch():
            return [*_paints(tag)[:1], (mark.set_color, to_rgba_array(mark.get_color()))]
        return [(mark.set_color, to_rgba_array(mark.get_color()))]
    names = ["color", "markerfacecolor", "markeredgecolor"] if isinstance(mark, Line2D) else []
    names += ["facecolor", "edgecolor"] * isinstance(mark, Patch | Collection)
    return [(getattr(mark, f"set_{name}"), to_rgba_array(getattr(mark, f"get_{name}")())) for name in names]


def _same(colours: Any, colour: str) -> Any:
    return (np.abs(colours[:, :3] - to_rgb(colour)) < 0.003).all(axis=1)


def _recolour(mark: Artist, swaps: dict[str, str]) -> None:
    changed = False
    for paint, before in _paints(mark):
        after = before.copy()
        for old, new in swaps.items():
            after[_same(before, old), :3] = to_rgb(new)
        if (after != before).any():
            changed = True
            paint(after if isinstance(mark, ColorizingArtist) else tuple(after[0]))
    if changed and isinstance(mark, Text) and (tag := mark.get_bbox_patch()):
        ink = ink_on(tag.get_facecolor())
        if ink == ink_on(to_rgb(mark.get_color())):  # both dark, or both light
            mark.set_color(ink)
