"""The picture with its masks, territories, trails and edges: the bulk of the drawing, for any thread."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter

from swarmcore.core import Array, FrameMasks, IdentityColours, Tracks
from swarmcore.posture import hidden_dashes
from swarmscope.canvas.marks import WHITE
from swarmscope.canvas.raster import BLENDABLE, Ink, lay_masks
from swarmscope.canvas.scene import Edges, Scene
from swarmscope.canvas.viewport import Viewport
from swarmscope.common import theme
from swarmscope.common.widgets import pixels_of, to_image
from swarmscope.session import Session

if TYPE_CHECKING:
    from swarmcore.results import Results

# Device pixels to one of the picture. Below, interpolation would skip small elements; above, pixels show.
_LEAST_INTERPOLATED, _LEAST_BLOCKY = 0.45, 4
TRAIL_FRAMES = 30
MOST_TRAIL_LINES = 1600  # a crowd's trails are drawn with fewer corners
MOST_WIDE_TRAILS = 60
_SHORTEST_MIDLINE, _DASH = 18, 3.5  # logical pixels


def lay_picture(image: QImage, view: Viewport, picture: Array | None, kernels_loaded: bool) -> None:
    """Draw grey or RGB bytes. A kernel takes half of Qt's time, but a bare picture does not wait for one."""
    scale = view.zoom * view.ratio
    smooth = scale < _LEAST_BLOCKY and scale != 1
    if picture is not None and kernels_loaded and smooth and scale >= _LEAST_INTERPOLATED:
        interpolate(image, view, picture)
        return
    with QPainter(image) as painter:
        if picture is None:
            painter.fillRect(view.picture_rect, QColor("#30343c"))
            return
        source = to_image(picture)
        if scale < _LEAST_INTERPOLATED:
            source = source.scaled(source.size() * scale, mode=Qt.TransformationMode.SmoothTransformation)
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Source)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, smooth)
        painter.drawImage(view.picture_rect, source, QRectF(source.rect()))


def interpolate(image: QImage, view: Viewport, picture: Array) -> None:
    from swarmscope.canvas.kernels import scale_picture

    (left, columns), (top, rows) = (_fine_places(view, axis, picture.shape[1 - axis]) for axis in (0, 1))
    planes = np.ascontiguousarray(np.atleast_3d(picture)).view()
    planes.flags.writeable = False  # always of one type, so it is compiled only once
    scale_picture(pixels_of(image), planes, rows, columns, left, top)


@lru_cache(maxsize=4)
def _fine_places(view: Viewport, axis: int, length: int) -> tuple[int, Array]:
    first, places = view.places(axis)
    return first, np.rint(256 * places.clip(0, length - 1)).astype(np.int64)


# Edges by weight over the frame's typical one: at least, opacity, width.
_LEAST, _OPACITIES, _WIDTHS = np.array([(0.0, 90, 1), (0.5, 190, 1), (1.25, 210, 2), (2.5, 235, 3)]).T
_ON_LIGHT, _ON_DARK = 0x14202E, 0xFFFFFF


def lay_trails(
    image: QImage,
    view: Viewport,
    scene: Scene,
    tracks: Tracks,
    colours: list[str],
    chosen: Array,
) -> None:
    """``colours`` and ``chosen`` are by slot."""
    rgb = np.array([int(colour[1:], 16) for colour in colours])
    opacities = np.where(chosen, 255, 110 if chosen.any() else 190)
    widths = np.where(chosen, 2, 1 + (len(chosen) <= MOST_WIDE_TRAILS))
    order = chosen.argsort(kind="stable")  # the selection's on top
    _lay(image, view, _trail_points(scene, tracks)[order], rgb[order], opacities[order], widths[order])


def lay_midlines(image: QImage, view: Viewport, masks: FrameMasks) -> None:
    """Each with a dot on its head, if that is known. On a body that is small on screen they would hide it."""
    from swarmscope.canvas.kernels import lay_plates

    lines = masks.all_midlines
    lengths = view.zoom * np.hypot(*np.diff(lines, axis=1).T).sum(axis=0)
    shown = lengths >= _SHORTEST_MIDLINE
    if not shown.any():
        return
    count, large = shown.sum(), np.median(lengths[shown]) >= 4 * _SHORTEST_MIDLINE
    _lay(image, view, lines[shown], np.full(count, _ON_DARK), np.full(count, 220), np.full(count, 1 + large))
    dot = _head_dot((4.5 if large else 2.8) * view.ratio)
    corners = np.rint(view.all_to_widget(lines[shown & masks.headed, 0]) * view.ratio - len(dot) / 2)
    corners = corners[corners[:, 1] >= 0]
    places = np.column_stack([corners, np.full(len(corners), len(dot))]).astype(np.int64)
    lay_plates(pixels_of(image), np.tile(dot, (len(places), 1)), places)


@lru_cache(maxsize=4)
def _head_dot(radius: float) -> Array:
    """Premultiplied ARGB: a white disc with a dark rim, which shows on any footage."""
    steps = np.arange(-np.ceil(radius), np.ceil(radius) + 1)
    inside = radius - np.hypot(steps, steps[:, None])
    opacity, light = (np.rint(255 * np.clip(inside + shift, 0, 1)).astype(np.uint32) for shift in (0.5, -0.6))
    return opacity << 24 | light * np.uint32(0x010101)


def lay_hidden_parts(image: QImage, view: Viewport, masks: FrameMasks, inks: list[Ink]) -> None:
    slots, dashes = hidden_dashes(masks, _DASH / view.zoom)
    rgb, ones = np.array([int(ink.outline[1:], 16) for ink in inks])[slots], np.ones(len(slots))
    _lay(image, view, dashes, rgb, 255 * ones, ones * (1 + (view.zoom >= 3)))


def lay_edges(image: QImage, view: Viewport, scene: Scene) -> None:
    """Those that have not been edited."""
    edges, rgb = scene.edges, _ON_LIGHT if _is_light(scene.picture) else _ON_DARK
    found = ~edges.edited & (edges.weights > 0)
    classes = _classes(edges)[found]
    ends = scene.centres(edges.ids[found])
    _lay(image, view, ends, np.full(len(ends), rgb), _OPACITIES[classes], _WIDTHS[classes])


def edge_widths(edges: Edges) -> Array:
    return _WIDTHS[_classes(edges)]


def _classes(edges: Edges) -> Array:
    return _LEAST.searchsorted(edges.weights / edges.typical_weight, side="right") - 1


def _is_light(picture: Array | None) -> bool:
    if picture is None:
        return False
    down, across = (max(side // 8, 1) for side in picture.shape[:2])
    return bool(picture[down // 2 :: down, across // 2 :: across].mean() > 140)


def _trail_points(scene: Scene, tracks: Tracks) -> Array:
    """(slots, steps, 2) where each element has been, newest first; NaN where it was not."""
    ids, now = scene.masks.ids, scene.frame
    stride = -(-TRAIL_FRAMES * len(ids) // MOST_TRAIL_LINES)
    frames = np.arange(now - stride, max(now - TRAIL_FRAMES, 0) - 1, -stride)
    first, counts = tracks.offsets[frames], tracks.counts[frames]
    rows = np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
    steps, slots = np.repeat(np.arange(1, len(frames) + 1), counts), scene.slots(tracks.id[rows])
    points = np.full((len(ids) + 1, len(frames) + 1, 2), np.nan)  # the last slot takes those who left
    points[:-1, 0] = scene.centres(ids)
    points[slots, steps, 0], points[slots, steps, 1] = (tracks.geometry[axis][rows] for axis in "xy")
    return points[:-1]


def _lay(image: QImage, view: Viewport, paths: Array, rgb: Array, opacities: Array, widths: Array) -> None:
    """Draw (n, corners, 2) paths in the picture, with widths in logical pixels."""
    from swarmscope.canvas.kernels import draw_paths

    corners = np.ascontiguousarray(view.all_to_widget(paths) * view.ratio, np.float64)
    pens = np.column_stack([rgb, opacities, np.maximum(np.rint(widths * view.ratio), 1)]).astype(np.int64)
    draw_paths(pixels_of(image), corners, pens)


@dataclass(frozen=True)
class Look:
    """All that a backdrop depends on besides its scene."""

    view: Viewport
    surround: str  # the colour beside the picture
    layers: frozenset[str]
    results: Results | None
    selection: tuple[int, ...]
    by_group: bool

    @classmethod
    def of(cls, session: Session, view: Viewport) -> Look:
        """GUI thread only."""
        surround, layers = theme.colours().canvas, session.layers.shown
        return cls(view, surround, layers, session.results, session.selection, session.by_group)


class Backdrop:
    def __init__(self, scene: Scene, look: Look) -> None:
        self._look = look
        self.chosen = np.array([element in look.selection for element in scene.masks.ids.tolist()], bool)
        self.groups = _groups(scene, look)  # of each slot; None when colours stand for identities
        self._colours = _colours(scene, look.results, self.groups)  # of each slot
        self.image = QImage(*look.view.device_size, QImage.Format.Format_RGB32)
        self.image.setDevicePixelRatio(look.view.ratio)
        self.image.fill(QColor(look.surround))
        lay_picture(self.image, look.view, scene.picture, kernels_loaded=len(scene.masks) > 0)
        self._lay_masks(scene)
        if "trails" in look.layers and look.results is not None and len(scene.masks):
            lay_trails(self.image, look.view, scene, look.results.tracks, self._colours, self.chosen)
        if "edges" in look.layers and len(scene.edges.ids):
            lay_edges(self.image, look.view, scene)
        if {"masks", "midlines"} <= look.layers and scene.masks.midlines is not None:
            lay_midlines(self.image, look.view, scene.masks)

    def _lay_masks(self, scene: Scene) -> None:
        layers, selection = self._look.layers, self._look.selection
        ghost = scene.ghost if "ghost" in layers else None
        if ghost and selection:
            ghost = ghost.only(selection)
        masks, inks = (scene.masks, self._inks()) if "masks" in layers else (scene.masks.only([]), [])
        territories = scene.voronoi if "voronoi" in layers else None
        lay_masks(self.image, self._look.view, masks, inks, cased=True, ghost=ghost, territories=territories)
        if masks.hidden is not None:
            lay_hidden_parts(self.image, self._look.view, masks, inks)

    def _inks(self) -> list[Ink]:
        opacity = 85 if "fill" in self._look.layers else 0
        plain = {colour: Ink(colour, opacity, colour) for colour in set(self._colours)}
        return [
            Ink(colour, opacity * 3 // 2, WHITE) if chosen else plain[colour]
            for chosen, colour in zip(self.chosen.tolist(), self._colours, strict=True)
        ]


def prepare_backdrop(scene: Scene, look: Look) -> None:
    scene.prepared[look] = Backdrop(scene, look)


def take_backdrop(scene: Scene, look: Look) -> Backdrop:
    """One to paint on: the prepared one the first time, if it still has the right look."""
    prepared = scene.prepared.get(look)
    scene.prepared.clear()
    return prepared or Backdrop(scene, look)


def _groups(scene: Scene, look: Look) -> list[int] | None:
    if not look.by_group or look.results is None or (grouping := look.results.grouping) is None:
        return None
    element, start, stop = grouping.spans.T
    now = (start <= scene.frame) & (scene.frame < stop)
    group_of = dict(zip(element[now].tolist(), grouping.labels[now].tolist(), strict=True))
    return [group_of.get(element, 0) for element in scene.masks.ids.tolist()]


def _colours(scene: Scene, results: Results | None, groups: list[int] | None) -> list[str]:
    if groups is None or results is None:
        return (results.colours if results else IdentityColours()).of(scene.masks.ids)
    colours = {group: results.group_colour(group) for group in set(groups)}
    return [colours[group] for group in groups]


@cache
def warm_up() -> None:
    """Load or compile the kernels on a worker, so that the GUI thread never has to."""
    from swarmscope.canvas.kernels import draw_paths, lay_plates

    masks, image = FrameMasks.from_labels(np.ones((1, 1), int)), QImage(1, 1, BLENDABLE)
    lay_masks(image, Viewport(), masks, [Ink("#000000", 0, "#000000")], cased=False)
    interpolate(image, Viewport(), np.zeros((1, 1), np.uint8))
    draw_paths(pixels_of(image), np.empty((0, 2, 2)), np.empty((0, 3), np.int64))
    lay_plates(pixels_of(image), np.empty((0, 1), np.uint32), np.empty((0, 3), np.int64))
