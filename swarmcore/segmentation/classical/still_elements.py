"""Elements that never move, found in the background image by their likeness to those that do.

Each moving element gives two templates: its patch of the picture, and the same patch of empty ground. A spot
of the background that is much nearer to one of the first kind than to any of the second is an element too.
That holds against a wall as well as in the open.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.segmentation.classical.images import disc
from swarmcore.segmentation.classical.tuning import STILL


def still_elements(
    pictures: Sequence[Array], movers: Sequence[FrameMasks], ground: Array, size: float
) -> Array:
    """(h, w) float32: by how much elements at rest change the grey ``ground``."""
    change, reach = np.zeros(ground.shape, np.float32), round(STILL.reach * size) + 1
    places = [
        (n, round(x), round(y))
        for n, masks in enumerate(movers)
        for x, y in masks.geometry[["x", "y"]].tolist()
    ]
    places = places[:: len(places) // STILL.most_templates + 1]
    if len(places) < STILL.least_templates or size > STILL.largest:
        return change
    padded = [np.pad(picture, reach + 1, mode="edge") for picture in (*pictures, ground)]

    def patch(n: int, x: int, y: int) -> Array:
        return padded[n][y + 1 : y + 2 * reach + 2, x + 1 : x + 2 * reach + 2].astype(np.float32)

    full, empty = (np.array([patch(-1 if bare else n, x, y) for n, x, y in places]) for bare in (False, True))
    contrast = float(np.median((full - empty)[:, reach, reach]))
    spots = _spots(ground, size, contrast)
    if not spots:
        return change
    full, empty = _all_turns(full), _all_turns(empty)
    origins = np.tile(np.array(places)[:, 1:], (8, 1))
    templates, grounds = _normalised(full), _normalised(empty)
    for x, y in spots:
        shifts = [(x + dx, y + dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1)]
        seen = np.array([patch(-1, *shift) for shift in shifts])
        elsewhere = (
            np.hypot(*(origins - (x, y)).T) > reach
        )  # one that trembles must not be matched with itself
        gaps, ground_gaps = (
            np.where(elsewhere, 1 - _normalised(seen) @ known.T, 2) for known in (templates, grounds)
        )
        shift, best = np.unravel_index(gaps.argmin(), gaps.shape)
        gain = seen[shift].std() / full[best].std()
        unlike_ground = gaps.min() < STILL.likeness * ground_gaps.min()
        if unlike_ground and gaps.min() < STILL.widest_gap and 1 / STILL.gain < gain < STILL.gain:
            left, top = np.array(shifts[shift]) - reach
            move = np.array([[1, 0, left], [0, 1, top]], float)
            own = cv2.warpAffine(gain * (full[best] - empty[best]), move, ground.shape[::-1])
            change = np.where(np.abs(own) > np.abs(change), own, change)
    return change


def _spots(ground: Array, size: float, contrast: float) -> list[tuple[int, int]]:
    """The strongest places where the ground is locally dark, or light, as the elements are."""
    how = cv2.MORPH_TOPHAT if contrast > 0 else cv2.MORPH_BLACKHAT
    relief = cv2.GaussianBlur(
        cv2.morphologyEx(ground, how, disc(size + 1)).astype(np.float32), (0, 0), size / 5
    )
    rows, columns = np.nonzero(
        (relief > STILL.least_relief * abs(contrast)) & (relief >= cv2.dilate(relief, disc(size)))
    )
    order = np.argsort(-relief[rows, columns], kind="stable")[: STILL.most_spots]
    return list(zip(columns[order].tolist(), rows[order].tolist(), strict=True))


def _all_turns(patches: Array) -> Array:
    return np.concatenate(
        [np.rot90(side, turns, (1, 2)) for side in (patches, patches[:, ::-1]) for turns in range(4)]
    )


def _normalised(patches: Array) -> Array:
    rows = patches.reshape(len(patches), -1)
    rows = rows - rows.mean(axis=1, keepdims=True)
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-3)
