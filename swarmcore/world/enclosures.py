"""Candidates for the inside of an arena, a tube or a lane, and the choice among them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.world.rois import box


@dataclass(frozen=True)
class FindingParameters:
    frames: int = 9  # their median hides whatever moves
    longest_side: int = 800  # px of the working picture; a well of a 384-well plate is then 25 px wide
    blur: float = 1.0  # px; quiets noise, and keeps walls 4 px apart distinct
    levels: int = 9  # edge strengths tried as walls, from the strongest down to the noise
    above_noise: float = 2.0  # the weakest wall, in median gradients
    least_width: float = 7.0  # px of floor; anything narrower is the gap between two walls
    least_fill: float = 0.75  # of its convex hull; the rest may be resting animals, food or bubbles
    lone_fill: float = 0.9  # the same for a single arena, which no others vouch for
    most_on_border: float = 0.3  # of the outline; with more it is the table that the arenas stand on
    size_ratio: float = 1.25  # between the lengths, or the widths, of arenas of one kind
    least_cover: float = 0.04  # of the picture, by all arenas; less is a spot, a stone or an animal
    shape_match: float = 0.93  # of areas, for a floor to be taken as an ellipse or a box
    tube_wall: float = 0.12  # the shortest wall of a tube, as a share of the picture's longer side
    wall_seen: float = 0.75  # share of its wall that a tube must show
    wall_match: float = 0.82  # of the others' correlation with the usual wall, to add an arena with no floor


PARAMETERS = FindingParameters()


@dataclass(frozen=True, eq=False)
class Enclosure:
    outline: Array  # (n, 2) float32, convex
    area: float
    sides: tuple[float, float]  # width and length
    fill: float

    @cached_property
    def centre(self) -> tuple[float, float]:
        x, y = (self.outline.min(axis=0) + self.outline.max(axis=0)) / 2
        return float(x), float(y)

    def overlaps(self, other: "Enclosure") -> bool:
        pairs = ((self, other), (other, self))
        return any(cv2.pointPolygonTest(a.outline, b.centre, False) >= 0 for a, b in pairs)


def convex_enclosures(calm: Array) -> Iterator[Enclosure]:
    """The convex patches of a mask."""
    height, width = calm.shape
    _, labels, stats, _ = cv2.connectedComponentsWithStats(calm.astype(np.uint8), connectivity=4)
    for label in np.flatnonzero(stats[1:, cv2.CC_STAT_AREA] >= 2 * PARAMETERS.least_width**2) + 1:
        left, top, wide, high, area = stats[label].tolist()
        patch = (labels[top : top + high, left : left + wide] == label).astype(np.uint8)
        contour = cv2.findContours(patch, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE, offset=(left, top))[0][0]
        hull = cv2.convexHull(contour).astype(np.float32)
        hull_area, (short, long) = cv2.contourArea(hull), sorted(cv2.minAreaRect(hull)[1])
        perimeter, (x, y) = cv2.arcLength(hull, True), contour[:, 0].T
        fill = area / (hull_area + perimeter / 2 + 1)  # by Pick's theorem
        on_border = np.sum((x == 0) | (y == 0) | (x == width - 1) | (y == height - 1)) / perimeter
        if (
            short >= PARAMETERS.least_width
            and fill >= PARAMETERS.least_fill
            and on_border <= PARAMETERS.most_on_border
        ):
            yield Enclosure(hull[:, 0], hull_area, (short, long), fill)


def merit(floors: list[Enclosure]) -> float:
    """The area, favouring many: the wells of a plate over the plate."""
    return sum(floor.area * floor.fill for floor in floors) * (1 + np.log(max(len(floors), 1)))


def best_family(floors: list[Enclosure]) -> list[Enclosure]:
    """The best set of floors of one size, with the most typical of those that were found in one place."""
    floors = sorted(floors, key=lambda floor: -floor.area * floor.fill**2)
    sizes = np.log([floor.sides for floor in floors]).reshape(-1, 2)
    reach = np.log(PARAMETERS.size_ratio)
    best: list[Enclosure] = []
    rivals = best
    for size in np.unique((sizes / (reach / 2)).round(), axis=0) * reach / 2:
        alike = [floors[place] for place in np.flatnonzero(np.abs(sizes - size).max(axis=1) <= reach)]
        if merit(alike) > merit(best) and merit(chosen := _apart(alike)) > merit(best):
            best, rivals = chosen, alike
    usual = np.median([floor.area for floor in best] or [1])
    return _apart(sorted(rivals, key=lambda floor: abs(np.log(floor.area / usual)) + 1 - floor.fill))


def _apart(floors: list[Enclosure]) -> list[Enclosure]:
    centres = np.array([floor.centre for floor in floors])
    free, kept = np.ones(len(floors), bool), []
    for place, floor in enumerate(floors):
        if free[place]:
            kept.append(floor)
            for near in np.flatnonzero(free & (np.hypot(*(centres - centres[place]).T) < floor.sides[1])):
                free[near] = not floor.overlaps(floors[near])
    return kept


def tube_enclosures(across: Array, down: Array, levels: Array) -> list[Enclosure]:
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
    rows, found = np.arange(size[1])[:, None], list[Enclosure]()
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
            long = (floor for floor in convex_enclosures(mended) if floor.sides[1] > 3 * floor.sides[0])
            found += [floor for floor in long if _walled(floor, sharp, level)]
    family = best_family(found)
    bounds = np.array([[*floor.outline.min(axis=0), *floor.outline.max(axis=0)] for floor in family])
    back, boxes = cv2.invertAffineTransform(turn), []
    for floor, (left, top, right, bottom) in zip(family, bounds, strict=True):
        # Tubes that lie side by side are equally long, though a wall may fade before its end.
        beside = bounds[(bounds[:, 0] < (left + right) / 2) & ((left + right) / 2 < bounds[:, 2])]
        outline = box((beside[:, 0].min(), top), (beside[:, 2].max(), bottom)) @ back[:, :2].T + back[:, 2]
        outline = outline.astype(np.float32)
        boxes.append(Enclosure(outline, cv2.contourArea(outline), floor.sides, floor.fill))
    return boxes


def _walled(floor: Enclosure, sharp: Array, level: float) -> bool:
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
