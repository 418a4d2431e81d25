"""Panels made of frames: the overlay and the strip."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.core.wording import counted
from swarmcore.dynamics.neighbourhoods import voronoi_regions
from swarmcore.figures.legend import Key
from swarmcore.figures.plots.base import Plot, Table
from swarmcore.figures.plots.parts import group_keys, groups_differ, row_colours, time_stamp
from swarmcore.figures.plots.picture import Box, Picture, box_round
from swarmcore.figures.recipe import Panel
from swarmcore.figures.shapes import positions, rows_between, strokes
from swarmcore.figures.styles import Style
from swarmcore.figures.text import text_width
from swarmcore.results import Results

_FILL = 0.2  # opacity: enough to tint an element, which must still be seen through it
_WELL_FILLED = 0.6  # share of the count of a full frame


class FramePlot(Plot):
    """A panel of footage. It draws in ``finish``, when the size of a pixel on the page is known."""

    rigid = True
    tallest = 1.3
    lowest = 2.5
    legend_below = True
    image = True

    @property
    def by_group(self) -> bool:
        return self.panel["colour_by"] == "group" and groups_differ(self.results)

    def draw(self, axes: Axes) -> None:
        axes.set(xticks=[], yticks=[])

    def describe_marks(self, frame: int) -> str:
        """A sentence on what ``mark`` draws."""
        if (show := self.panel["show"]) == "nothing":
            return ""
        what = {"voronoi": "Outlines and Voronoi regions"}.get(show, "Outlines")
        words = f" {what} are coloured by {self.results.group_word if self.by_group else 'individual'}"
        if self.panel["midlines"] and np.isfinite(self.marked(frame).all_midlines).any():
            words += "; white lines and dots, midlines and heads"
        return f"{words}."

    def marked(self, frame: int) -> FrameMasks:
        masks, element = self.results.masks[frame], self.panel["element"]
        return masks if element is None else masks.only([element])

    def rows_of(self, masks: FrameMasks, frame: int) -> Array:
        """The row of ``tracks`` for each slot of some of a frame's masks."""
        rows = self.results.tracks.rows_in(frame)
        ids = self.results.tracks.id[rows]
        order = np.argsort(ids)
        return rows.start + order[np.searchsorted(ids, masks.ids, sorter=order)]

    def colours(self, masks: FrameMasks, frame: int) -> Array:
        return row_colours(self.results, self.rows_of(masks, frame), self.panel["colour_by"])

    def mark(self, picture: Picture) -> None:
        """Draw what the option ``show`` asks for."""
        frame, show = picture.frame, self.panel["show"]
        masks = self.marked(frame)
        if show == "voronoi" and len(masks):
            regions = FrameMasks.from_labels(voronoi_regions(self.results.masks[frame])).only(
                masks.ids.tolist()
            )
            picture.draw_regions(regions, self.colours(regions, frame))
        if show != "nothing":
            picture.draw_halo(masks)
            picture.draw_masks(masks, self.colours(masks, frame), 0.0 if show == "outlines" else _FILL)
            picture.draw_hidden_parts(masks, self.colours(masks, frame))
            if self.panel["midlines"]:
                picture.draw_midlines(masks)

    def caption(self, picture: Picture, masks: FrameMasks) -> None:
        """The time, the scale bar and the names, as the options ask."""
        if self.panel["time_stamp"]:
            picture.write_time()
        if self.panel["scale_bar"]:
            picture.draw_scale_bar(masks)
        if self.panel["names"]:
            self.warnings += picture.write_names(masks, self.colours(masks, picture.frame))

    def group_keys(self, rows: Array) -> list[Key]:
        coloured = self.by_group and self.panel["show"] != "nothing"
        return group_keys(self.results, np.unique(self.results.row_groups[rows])) if coloured else []

    def marked_rows(self, frames: Iterable[int]) -> Array:
        return np.concatenate([self.rows_of(self.marked(frame), frame) for frame in frames])

    def zoomed(self, masks: FrameMasks) -> Box | None:
        """A box with some room round the masks, of the frame's shape, so that it matches other panels."""
        if not self.panel["zoom"] or not len(masks):
            return None
        sides = masks.geometry
        left, top, right, bottom = (
            sides["left"].min(),
            sides["top"].min(),
            sides["right"].max(),
            sides["bottom"].max(),
        )
        room = 3 * math.sqrt(np.median(sides["area"])) + 8
        width, height = right - left + room, bottom - top + room
        shape = self.results.shape[0] / self.results.shape[1]
        width, height = max(width, height / shape), max(height, width * shape)
        return box_round(self.results.shape, (left + right) / 2, (top + bottom) / 2, width, height)


class Overlay(FramePlot):
    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.frame = self.shown_frame()
        self.picture = Picture(results, self.frame, style, self.zoomed(self.marked(self.frame)))
        self.aspect = self.picture.aspect

    def describe(self) -> str:
        count, trails = len(self.results.masks[self.frame]), self.panel["trails"]
        when = f" ({time_stamp(self.results, self.frame)})" if self.results.units.timed else ""
        words = f"Frame {self.frame}{when}, with n = {counted(count, 'element')}."
        if self.panel["element"] is not None:
            words += f" Element {self.results.name(self.panel['element'])} is marked."
        words += self.describe_marks(self.frame)
        return words + (f" Trails cover the last {counted(trails, 'frame')}." if trails else "")

    def table(self) -> Table:
        rows = self.marked_rows([self.frame])
        return self.place_table(rows)

    def finish(self, axes: Axes, width: float, height: float) -> None:
        results, picture, masks = self.results, self.picture, self.marked(self.frame)
        picture.draw(axes, width)
        self.mark(picture)
        shown = self.rows_of(masks, self.frame)
        if self.panel["trails"]:
            rows = rows_between(results, range(max(0, self.frame - self.panel["trails"]), self.frame + 1))
            rows = rows[np.isin(results.tracks.id[rows], masks.ids)]
            lines, firsts = strokes(results, rows, positions(results, rows, self.frame))
            colours = row_colours(results, firsts, self.panel["colour_by"])
            picture.draw_lines(lines, colors=colours, linewidths=max(picture.pen(masks), self.style.line_pt))
            shown = np.append(shown, firsts)
        self.caption(picture, masks)
        self.keys = self.group_keys(shown)


class Strip(FramePlot):
    _GAP = 0.03  # of a picture's width

    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(results, panel, style)
        self.pictures = self.choose_pictures()
        count, shape = len(self.pictures), self.pictures[0].aspect
        self.arrange(6 if shape >= 0.95 else 3 if count in (5, 6, 9) else 4)

    def arrange(self, most_across: int) -> None:
        self.down = math.ceil(len(self.pictures) / most_across)
        self.across = math.ceil(len(self.pictures) / self.down)
        self._tile(self._GAP)

    def choose_pictures(self) -> list[Picture]:
        if self.panel["element"] is not None:
            return self.following(self.panel["element"])
        return [
            Picture(self.results, frame, self.style) for frame in self._filled(self.frame_span()).tolist()
        ]

    def subject(self) -> str:
        element = self.panel["element"]
        return "The footage" if element is None else f"Element {self.results.name(element)}"

    def describe(self) -> str:
        frames = [picture.frame for picture in self.pictures]
        which = f"{counted(len(frames), 'frame')} from {frames[0]} to {frames[-1]}"
        return f"{self.subject()}, in {which}.{self.describe_marks(frames[0])}"

    def _tile(self, leading: float) -> None:
        """Lay the pictures out with ``leading`` between their rows, in widths of a picture."""
        self.pitch = self.pictures[0].aspect + leading
        self.size = self.across * (1 + self._GAP) - self._GAP, self.down * self.pitch - leading
        self.aspect = self.size[1] / self.size[0]

    def _spread(self, values: Array) -> Array:
        """Up to ``count`` of the values, a constant step apart."""
        count = min(self.panel["count"], len(values))
        return values[:: max(1, (len(values) - 1) // max(count - 1, 1))][:count]

    def _filled(self, span: range) -> Array:
        """Evenly spaced frames; but unless the user chose the span, nearly empty ones are passed over."""
        frames, counts = self._spread(np.array(span)), self.results.tracks.counts
        enough = counts >= _WELL_FILLED * np.quantile(counts[span.start : span.stop], 0.9)
        chosen = self.panel["first"] is not None or self.panel["last"] is not None
        full = span.start + np.flatnonzero(enough[span.start : span.stop])
        return frames if chosen or enough[frames].all() or len(full) < len(frames) else self._spread(full)

    def following(self, element: int) -> list[Picture]:
        span, frames = self.frame_span(), self.results.tracks.frame[self.results.tracks.rows_of(element)]
        frames = frames[(frames >= span.start) & (frames < span.stop)]
        if not len(frames):
            raise self.absent("in those frames")
        return self.close_ups([element], self._spread(frames).tolist())

    def close_ups(self, elements: Sequence[int], frames: Sequence[int]) -> list[Picture]:
        """Squares of one size, each centred on the elements."""
        results, tracks = self.results, self.results.tracks
        bodies = tracks.geometry[
            np.array([[tracks.row(each, frame) for each in elements] for frame in frames])
        ]
        low, high = (
            np.stack([bodies[a], bodies[b]], axis=2) for a, b in (("left", "top"), ("right", "bottom"))
        )
        margin = self.panel["margin"] / 100 * (high - low).max() / len(elements) + 3
        low, high = low.min(axis=1), high.max(axis=1)
        side = (high - low).max() + 2 * margin
        return [
            Picture(results, frame, self.style, box_round(results.shape, x, y, side, side))
            for frame, (x, y) in zip(frames, (low + high) / 2, strict=True)
        ]

    def table(self) -> Table:
        rows = self.marked_rows(picture.frame for picture in self.pictures)
        return self.place_table(rows)

    def finish(self, axes: Axes, width: float, height: float) -> None:
        axes.set_axis_off()
        stamps = [time_stamp(self.results, picture.frame) for picture in self.pictures]
        longest, room = max(stamps, key=len), width / self.size[0]
        size = (
            self.style.small_pt
            if text_width(longest, self.style.small_pt) < 0.85 * room
            else self.style.least_pt
        )
        stamped = math.ceil(1.1 * text_width(longest, size) / room)  # every so many pictures
        self._tile(1.7 * size / 72 / room)
        wide, tall = self.size
        for number, (picture, stamp) in enumerate(zip(self.pictures, stamps, strict=True)):
            row, column = divmod(number, self.across)
            bottom = tall - row * self.pitch - picture.aspect
            place = (column * (1 + self._GAP) / wide, bottom / tall, 1 / wide, picture.aspect / tall)
            picture.draw(axes.inset_axes(place), room)
            self.mark(picture)
            if column % stamped == 0 and column + stamped <= self.across:
                picture.axes.set_title(stamp, loc="left", size=size, pad=0.3 * size)
        if self.panel["scale_bar"] and room * min(1, picture.aspect) > 3.5 * self.style.em:
            picture.draw_scale_bar(self.marked(picture.frame))
        rows = self.marked_rows(picture.frame for picture in self.pictures)
        self.keys = self.group_keys(rows)
