"""How masks lie to one another."""

import cv2
import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.tracking.shapes import from_runs, pixel_sums, to_ellipses

TOUCHING = 1.5  # pixels between the centres of two that share a side or a corner


def area_of(masks: FrameMasks) -> int:
    return int(masks.runs[:, 3].sum())


def ellipses_of(masks: FrameMasks, elements: list[int]) -> Array:
    """(k, 6) in the order of ``elements``; see ``tracking.shapes``."""
    return to_ellipses(pixel_sums(masks))[[masks.ids.tolist().index(element) for element in elements]]


def united(masks: FrameMasks, element: int) -> FrameMasks:
    """All their pixels, as one element."""
    return from_runs(masks.shape, np.array([element]), masks.runs * np.array([0, 1, 1, 1], np.int32))


def surroundings(masks: FrameMasks, sizes: float) -> Array:
    """A boolean image of the masks, and of all within so many of their ``sizes``."""
    distance = cv2.distanceTransform((masks.to_labels() == 0).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_3)
    return distance <= sizes * area_of(masks) ** 0.5


def pixels_under(image: Array, masks: FrameMasks) -> Array:
    """For each mask, how many of its pixels a boolean image covers."""
    slots, places = masks.pixels()
    return np.bincount(slots, image.ravel()[places], len(masks))


def widest_gap(masks: FrameMasks) -> float:
    """The longest step in pixels that it takes to get from each mask to all the others."""
    if len(masks) < 2:
        return 0.0
    labels, count = _cropped(masks), len(masks)
    gaps = np.zeros((count, count))
    for slot in range(count - 1):
        distance = cv2.distanceTransform(
            (labels != slot + 1).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE
        )
        gaps[slot, slot + 1 :] = [distance[labels == other + 1].min() for other in range(slot + 1, count)]
    return float(minimum_spanning_tree(gaps).max())


def loose_parts(masks: FrameMasks) -> FrameMasks:
    """The connected patches of all their pixels, within their box."""
    return FrameMasks.from_labels(cv2.connectedComponents((_cropped(masks) > 0).view(np.uint8))[1])


def parting_gap(masks: FrameMasks, sizes: float) -> float:
    """The gap past which pieces that lie like these have parted."""
    return max(widest_gap(loose_parts(masks)), TOUCHING) + sizes * area_of(masks) ** 0.5


def touching(masks: FrameMasks, elements: list[int]) -> list[int]:
    """The other elements that touch any of these."""
    near = cv2.dilate((masks.only(elements).to_labels() > 0).view(np.uint8), np.ones((3, 3), np.uint8))
    return [other for other in masks.ids[pixels_under(near, masks) > 0].tolist() if other not in elements]


def _cropped(masks: FrameMasks) -> Array:
    """Slots from 1, within the box of all the masks."""
    box = masks.geometry
    left, top = box["left"].min(), box["top"].min()
    shape = int(box["bottom"].max() - top), int(box["right"].max() - left)
    runs = masks.runs - np.array([0, top, left, 0], np.int32)
    return FrameMasks(shape, np.arange(1, len(masks) + 1), runs).to_labels()
