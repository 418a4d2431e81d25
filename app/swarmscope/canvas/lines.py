"""Trails and neighbour edges, of which a frame may have thousands. Any thread may draw them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QImage

from swarmcore.records import Array, Tracks
from swarmscope.canvas.viewport import Viewport
from swarmscope.images import pixels_of

if TYPE_CHECKING:
    from swarmscope.canvas.scene import Edges, Scene

TRAIL_FRAMES = 30
MOST_TRAIL_LINES = 1600  # a crowd's trails are drawn with fewer corners
MOST_WIDE_TRAILS = 60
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
