"""Painting the frames of the overlay video."""

import cv2
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from swarmcore.core.records import Array
from swarmcore.figures.plots.parts import group_keys, row_colours, time_stamp
from swarmcore.figures.plots.picture import scale_bar
from swarmcore.figures.shapes import positions, rows_between, strokes
from swarmcore.figures.styles import STYLES
from swarmcore.figures.text import shortened, text_width
from swarmcore.figures.theme import styled
from swarmcore.posture.hidden import hidden_dashes
from swarmcore.results import Results
from swarmcore.runtime.control import Control

_FRACTION_BITS = 4  # of the fixed-point positions that OpenCV draws smoothly
_MOST_KEYS = 8
_NO_ZOOM = 0.02  # a change of scale that a bar would not show
_SHORTEST_MIDLINE = 18  # widths of the pen; on a smaller body it would hide it
_TINT = 0.2  # opacity, through which an element is still seen
_FONT = cv2.FONT_HERSHEY_DUPLEX


def _fixed(points: Array) -> Array:
    return (points * 2**_FRACTION_BITS).round().astype(np.int32)


def _has_one_scale(results: Results) -> bool:
    """Whether one bar is true of all frames: not in a tilted view, nor in real units through a zoom."""
    floor = results.floor
    if floor.camera is None or not results.units.calibrated:
        return floor.plane is None
    zooms = np.sqrt(np.abs(np.linalg.det(floor.camera[..., :2])))
    return floor.plane is None and bool(np.abs(zooms - 1).max() < _NO_ZOOM)


class Painter:
    """Masks, midlines, names, trails, the time, a scale bar and a key to the groups, over RGB frames."""

    def __init__(
        self,
        results: Results,
        colour_by: str,
        trails: int,
        captions: bool,
        names: bool,
        midlines: bool,
        control: Control,
    ) -> None:
        self._results, self._colour_by, self._trails, self._captions = results, colour_by, trails, captions
        self._names, self._midlines, self._control = names, midlines, control
        self._tags: dict[str, Array] = {}
        self._pen = max(1, round(min(results.shape) / 600))
        self._type = max(9, round(min(results.shape) / 36))  # pixels
        if captions:
            layer = self._still_captions(control).reshape(-1, 4)
            self._covered = np.flatnonzero(layer[:, 3])
            self._cover = layer[self._covered].astype(np.float32)

    def paint(self, frame: int, image: Array) -> Array:
        """(height, width, 3) uint8 from a frame of the footage."""
        shown = self._results.to_display(image)
        canvas = cv2.cvtColor(shown, cv2.COLOR_GRAY2RGB) if shown.ndim == 2 else np.array(shown, order="C")
        places, tinted = self._tinted_masks(canvas, frame)
        if self._trails:
            self._paint_trails(canvas, frame)
        canvas.reshape(-1, 3)[places] = tinted  # last, so that no trail hides an element
        self._paint_bodies(canvas, frame)
        if self._names:
            self._write_names(canvas, frame)
        if self._captions:
            flat, opacity = canvas.reshape(-1, 3), self._cover[:, 3:] / 255
            flat[self._covered] = flat[self._covered] * (1 - opacity) + self._cover[:, :3] * opacity
            self._write_time(canvas, frame)
        return canvas

    def _colours(self, rows: Array | slice) -> Array:
        return 255 * row_colours(self._results, rows, self._colour_by)[:, :3]

    def _tinted_masks(self, canvas: Array, frame: int) -> tuple[Array, Array]:
        """The flat index of every pixel in or just round a mask, and its new colour."""
        masks = self._results.masks[frame]
        slots, places = masks.pixels()
        owners = np.zeros(masks.shape, np.float32)
        owners.ravel()[places] = slots + 1
        cross = cv2.getStructuringElement(cv2.MORPH_CROSS, (2 * self._pen + 1,) * 2)
        # The rim lies outside, so that it hides nothing of a thin element.
        grown = cv2.dilate(owners, cross).ravel()
        rim = np.flatnonzero(grown != owners.ravel())
        opacity = np.repeat([_TINT, 1.0], [len(places), len(rim)])[:, None]
        places, slots = np.append(places, rim), np.append(slots, grown[rim].astype(int) - 1)
        colours = self._colours(self._results.tracks.rows_in(frame))[slots]
        return places, canvas.reshape(-1, 3)[places] * (1 - opacity) + colours * opacity

    def _paint_trails(self, canvas: Array, frame: int) -> None:
        results = self._results
        rows = rows_between(results, range(max(0, frame - self._trails), frame + 1))
        rows = rows[np.isin(results.tracks.id[rows], results.tracks.id[results.tracks.rows_in(frame)])]
        points = _fixed(positions(results, rows, frame))
        lines, firsts = strokes(results, rows, points)
        for line, colour in zip(lines, self._colours(firsts).tolist(), strict=True):
            cv2.polylines(canvas, [line], False, colour, self._pen, cv2.LINE_AA, _FRACTION_BITS)

    def _paint_bodies(self, canvas: Array, frame: int) -> None:
        """Hidden parts dashed, and midlines with a dot on each head that is known."""
        masks, pen, smooth = self._results.masks[frame], self._pen, (cv2.LINE_AA, _FRACTION_BITS)
        slots, dashes = hidden_dashes(masks, 2.0 * pen)
        colours = self._colours(self._results.tracks.rows_in(frame))
        for slot in np.unique(slots).tolist():
            cv2.polylines(
                canvas, list(_fixed(dashes[slots == slot])), False, colours[slot].tolist(), pen, *smooth
            )
        lines = masks.all_midlines
        shown = np.hypot(*np.diff(lines, axis=1).T).sum(axis=0) >= _SHORTEST_MIDLINE * pen
        if self._midlines and shown.any():
            cv2.polylines(canvas, list(_fixed(lines[shown])), False, (255,) * 3, pen, *smooth)
            for head in _fixed(lines[shown & masks.headed, 0]).tolist():
                for radius, shade in ((2.4, 0), (1.4, 255)):
                    cv2.circle(
                        canvas, head, round(radius * pen * 2**_FRACTION_BITS), (shade,) * 3, -1, *smooth
                    )

    def _write_names(self, canvas: Array, frame: int) -> None:
        """Each above its element. One that would cover another is left out, the youngest track's first."""
        tracks, taken = self._results.tracks, np.zeros(canvas.shape[:2], bool)
        rows = tracks.rows_in(frame)
        for slot in np.argsort(tracks.id[rows]).tolist():
            ink, box = self._tag(self._results.name(int(tracks.id[rows][slot]))), tracks.geometry[rows][slot]
            (tall, wide), above = ink.shape[:2], box["top"] - len(ink) - 1
            top = min(above if above >= 0 else box["bottom"] + 1, len(canvas) - tall)
            left = min(max(round(float(box["x"]) - wide / 2), 0), canvas.shape[1] - wide)
            place = np.s_[top : top + tall, left : left + wide]
            if min(top, left) >= 0 and not taken[place].any():
                taken[place], canvas[place] = True, canvas[place] / 3 * (1 - ink) + 255 * ink

    def _tag(self, name: str) -> Array:
        """(height, width, 1) the ink of a name, from 0 to 1. It may be in any script."""
        if name not in self._tags:
            size = max(8, round(0.7 * self._type))
            with styled(STYLES["slides"], name, self._control):
                text = shortened(name, size, 10 * size / 72)
                canvas = RendererAgg(round(72 * text_width(text, size)) + 4, round(1.25 * size), 72)
                canvas.draw_text(canvas.new_gc(), 2, size - 1, text, FontProperties(size=size), 0)
            self._tags[name] = np.asarray(canvas.buffer_rgba())[..., 3:] / np.float32(255)
        return self._tags[name]

    def _write_time(self, canvas: Array, frame: int) -> None:
        scale, margin = cv2.getFontScaleFromHeight(_FONT, round(0.8 * self._type)), self._type // 3
        weight = max(1, round(self._type / 24))
        # One box for all frames, so that it does not flicker.
        longest = time_stamp(self._results, self._results.frames[-1])
        (wide, tall), _ = cv2.getTextSize(longest, _FONT, scale, weight)
        canvas[margin : tall + 3 * margin, margin : wide + 3 * margin] //= 3
        place = 2 * margin, 2 * margin + tall
        cv2.putText(
            canvas, time_stamp(self._results, frame), place, _FONT, scale, (255,) * 3, weight, cv2.LINE_AA
        )

    def _still_captions(self, control: Control) -> Array:
        """(height, width, 4) the key and the scale bar, by matplotlib since names may be in any script."""
        results, (height, width) = self._results, self._results.shape
        keys = group_keys(results, results.groups[:_MOST_KEYS]) if self._colour_by == "group" else []
        keys = keys[: int(0.6 * height / (1.5 * self._type))]
        with styled(STYLES["slides"], "".join(name for _, name in keys) + results.units.length, control):
            # At 72 dpi a point is a pixel.
            figure = Figure(((width + 1e-6) / 72, (height + 1e-6) / 72), dpi=72, facecolor="none")
            axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
            axes.set_axis_off()
            backings = []
            if _has_one_scale(results):
                bar = scale_bar(axes, results.units, 0.2 * width, "lower right", self._type, 1.0, "white")
                axes.add_artist(bar)
                backings.append(bar.patch)
            if keys:
                legend = axes.legend(
                    [swatch for swatch, _ in keys], ["-"] * len(keys), loc="upper right", fontsize=self._type,
                    labelcolor="white", frameon=True, fancybox=False, borderpad=0.4, borderaxespad=0.35,
                    handlelength=0.8, handleheight=0.8,
                )  # fmt: skip
                for text, (_, name) in zip(legend.get_texts(), keys, strict=True):
                    text.set_text(shortened(name, self._type, 0.35 * width / 72))
                backings.append(legend.get_frame())
            for backing in backings:
                backing.set(facecolor="black", alpha=2 / 3, linewidth=0)
            canvas = FigureCanvasAgg(figure)
            canvas.draw()
            return np.array(canvas.buffer_rgba())
