"""The floors of tubes and lanes."""

import cv2
import numpy as np

from swarmcore.arenas.floors import PARAMETERS, Floor, best_family, convex_floors
from swarmcore.arenas.rois import box
from swarmcore.records import Array


def tube_floors(across: Array, down: Array, levels: Array) -> list[Floor]:
    """Floors between long parallel walls, as of tubes, whose ends may be open or out of sight."""
    height, width = across.shape
    normal = _wall_normal(across, down)
    turn = cv2.getRotationMatrix2D((0, 0), float(np.degrees(normal)) - 90, 1)
    corners = np.array([[0, 0], [width, 0], [0, height], [width, height]]) @ turn[:, :2].T
    turn[:, 2] = 1 - corners.min(axis=0)
    size = tuple(int(side) + 3 for side in np.ptp(corners, axis=0))
    slope = cv2.warpAffine((across * np.cos(normal) + down * np.sin(normal)).astype(np.float32), turn, size)
    length = int(PARAMETERS.tube_wall * max(height, width)) | 1
    # Averaging along the walls lifts faint ones out of the noise.
    strength = np.abs(cv2.blur(slope, (length // 4 | 1, 1)))
    strength = cv2.morphologyEx(strength, cv2.MORPH_CLOSE, np.ones((3, 1), np.uint8))
    strength = cv2.morphologyEx(strength, cv2.MORPH_OPEN, np.ones((1, length), np.uint8))
    sharp = cv2.dilate(np.abs(cv2.blur(slope, (5, 1))), np.ones((7, 1), np.uint8))
    rows, found = np.arange(size[1])[:, None], list[Floor]()
    for level in levels:
        walls = strength >= level
        above = np.maximum.accumulate(np.where(walls, rows, -size[1]), axis=0)
        below = np.minimum.accumulate(np.where(walls, rows, 2 * size[1])[::-1], axis=0)[::-1]
        gap = below - above
        between = (gap > PARAMETERS.least_width) & (gap < size[1])
        if between.any():
            usual, ratio = int(np.bincount(gap[between]).argmax()), PARAMETERS.size_ratio
            lanes = (between & (gap <= usual * ratio) & (gap >= usual / ratio)).astype(np.uint8)
            # An animal that rests against a wall breaks it, for about its own length.
            padded, bridge = np.pad(lanes, ((0, 0), (usual, usual))), np.ones((1, usual | 1), np.uint8)
            mended = cv2.morphologyEx(padded, cv2.MORPH_CLOSE, bridge)[:, usual:-usual]
            long = (floor for floor in convex_floors(mended) if floor.sides[1] > 3 * floor.sides[0])
            found += [floor for floor in long if _walled(floor, sharp, level)]
    family = best_family(found)
    bounds = np.array([[*floor.outline.min(axis=0), *floor.outline.max(axis=0)] for floor in family])
    back, boxes = cv2.invertAffineTransform(turn), []
    for floor, (left, top, right, bottom) in zip(family, bounds, strict=True):
        # Tubes that lie side by side are equally long, though a wall may fade before its end.
        beside = bounds[(bounds[:, 0] < (left + right) / 2) & ((left + right) / 2 < bounds[:, 2])]
        outline = box((beside[:, 0].min(), top), (beside[:, 2].max(), bottom)) @ back[:, :2].T + back[:, 2]
        outline = outline.astype(np.float32)
        boxes.append(Floor(outline, cv2.contourArea(outline), floor.sides, floor.fill))
    return boxes


def _walled(floor: Floor, sharp: Array, level: float) -> bool:
    """Whether both walls show all along it, which the rims of a row of round wells do not."""
    (left, top), (right, bottom) = (
        floor.outline.min(axis=0).astype(int),
        floor.outline.max(axis=0).astype(int),
    )
    walls = sharp[[top, bottom], left : right + 1]
    seen = walls >= np.maximum(level, np.percentile(walls, 75, axis=1, keepdims=True) / 2)
    return bool(seen.mean(axis=1).min() >= PARAMETERS.wall_seen)


def _wall_normal(across: Array, down: Array) -> float:
    """The direction across which the edges line up best, in radians."""
    rough = np.angle(np.sum((across + 1j * down) ** 2)) / 2  # by the structure tensor
    slope = (across * np.cos(rough) + down * np.sin(rough)).ravel()
    strong = np.flatnonzero(np.abs(slope) >= np.percentile(np.abs(slope), 80))
    y, x = np.divmod(strong, across.shape[1])

    def sharpness(normal: float) -> float:
        offsets = x * np.cos(normal) + y * np.sin(normal)
        profile = np.bincount((4 * (offsets - offsets.min())).astype(int), slope[strong])
        return float(np.sum(np.convolve(profile, np.bartlett(9)) ** 2))

    return float(max(rough + np.radians(np.linspace(-3, 3, 61)), key=sharpness))
