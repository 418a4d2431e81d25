"""Arenas as a label image, and neighbour edges that stop at their walls."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Neighbours
from swarmcore.core.regions import fill_polygon
from swarmcore.world.floor import as_motions
from swarmcore.world.rois import Roi


def arena_labels(arenas: Sequence[Roi], shape: tuple[int, int]) -> Array | None:
    """(height, width) int32, with k + 1 in ``arenas[k]`` and 0 outside them all; None if there are none."""
    if not arenas:
        return None
    labels = np.zeros(shape, np.int32)
    for number, arena in enumerate(arenas, 1):
        fill_polygon(labels, arena.points, number)
    return labels


@dataclass(frozen=True, eq=False)
class MovingWalls:
    """Arenas that follow the camera."""

    labels: Array  # in the first view
    camera: Array  # as in ``Floor``


Walls = Array | MovingWalls


def walls_in(walls: Walls | None, number: int) -> Array | None:
    """The arenas as a label image of one frame."""
    if not isinstance(walls, MovingWalls):
        return walls
    import cv2  # slow to import

    flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(walls.labels, walls.camera[number], walls.labels.shape[::-1], flags=flags)


def following(labels: Array | None, camera: Array | None) -> Walls | None:
    return labels if labels is None or camera is None else MovingWalls(labels, as_motions(camera))


def arenas_at(labels: Array | None, geometry: Array) -> Array:
    """The label under the centre of each row of GEOMETRY."""
    if labels is None:
        return np.zeros(len(geometry), np.int32)
    rows = np.clip(np.rint(geometry["y"]), 0, labels.shape[0] - 1).astype(np.intp)
    return labels[rows, np.clip(np.rint(geometry["x"]), 0, labels.shape[1] - 1).astype(np.intp)]


def walled_neighbours(
    neighbours_of: Callable[[FrameMasks], Neighbours], masks: FrameMasks, homes: Array | None
) -> Neighbours:
    """Each arena's edges, as if nothing else were in the picture. ``homes`` are the masks' arenas."""
    if homes is None:
        return neighbours_of(masks)
    parts = [neighbours_of(FrameMasks.empty(masks.shape))]
    for home in np.flatnonzero(np.bincount(homes) > 1):
        slots = np.flatnonzero(homes == home).astype(np.int32)
        edges = neighbours_of(_cropped(masks.only(masks.ids[slots])))
        parts.append(Neighbours(slots[edges.pairs], edges.weights, edges.edited))
    return Neighbours(
        np.concatenate([part.pairs for part in parts]),
        np.concatenate([part.weights for part in parts]),
        np.concatenate([part.edited for part in parts]),
    )


def _cropped(masks: FrameMasks) -> FrameMasks:
    """In a picture that reaches a few body lengths past them, so that boundaries do not run on for ever."""
    geometry, margin = masks.geometry, int(3 * np.sqrt(np.median(masks.geometry["area"])))
    top, left = (max(int(geometry[side].min()) - margin, 0) for side in ("top", "left"))
    bottom = min(int(geometry["bottom"].max()) + margin, masks.shape[0])
    right = min(int(geometry["right"].max()) + margin, masks.shape[1])
    return FrameMasks(
        (bottom - top, right - left), masks.ids, masks.runs - np.array([0, top, left, 0], np.int32)
    )
