"""Finding wells, dishes and tubes: calm, convex floors of one size, each enclosed by edges that stay put."""

import cv2
import numpy as np

from swarmcore.arenas.floors import PARAMETERS, Floor, best_family, convex_floors, merit
from swarmcore.arenas.naming import named_in_reading_order
from swarmcore.arenas.rois import Roi, ellipse
from swarmcore.arenas.tubes import tube_floors
from swarmcore.control import Control
from swarmcore.errors import InputError
from swarmcore.media import Footage
from swarmcore.records import Array

STAGE = "Finding the arenas"


def find_arenas(footage: Footage, frames: range, control: Control) -> tuple[Roi, ...]:
    """The arenas in reading order. Raises InputError if there are none."""
    height, width = footage.shape
    shrink = min(1.0, PARAMETERS.longest_side / max(height, width))
    size = (max(1, round(width * shrink)), max(1, round(height * shrink)))
    places = np.unique(np.linspace(0, len(frames) - 1, PARAMETERS.frames).round().astype(int))
    images = []
    for done, place in enumerate(places):
        control.progress(STAGE, done, len(places))
        image = footage.frame(frames[place]).astype(np.float32)
        images.append(cv2.resize(image, size, interpolation=cv2.INTER_AREA))
    outlines = arena_outlines(np.median(images, axis=0).astype(np.float32))
    if not outlines:
        raise InputError(
            f"No wells, dishes or tubes were found in {footage.path.name}. Draw the arenas, or give them "
            "with --regions, in place of arenas=find."
        )
    scale = np.array([width, height]) / size
    return named_in_reading_order([Roi.of("", (outline + 0.5) * scale - 0.5) for outline in outlines])


def arena_outlines(background: Array) -> list[Array]:
    """The middle of the wall of each arena in a float32 picture."""
    smooth = np.atleast_3d(cv2.GaussianBlur(background, (0, 0), PARAMETERS.blur))
    if min(smooth.shape[:2]) < 2 * PARAMETERS.least_width:
        return []
    down, across = np.gradient(smooth, axis=(0, 1))
    edges = np.hypot(down, across).max(axis=2)
    strongest = float(np.percentile(edges, 99.5))
    weakest = max(PARAMETERS.above_noise * float(np.median(edges)), strongest / 50)
    if not strongest > 0:
        return []
    levels = np.geomspace(min(weakest, strongest / 4), strongest * 0.8, PARAMETERS.levels)
    closed = [floor for level in levels for floor in convex_floors(edges < level)]
    floors = max(best_family(closed), tube_floors(across.mean(axis=2), down.mean(axis=2), levels), key=merit)
    if sum(floor.area for floor in floors) < PARAMETERS.least_cover * edges.size:
        return []
    if len(floors) == 1 and floors[0].fill < PARAMETERS.lone_fill:
        return []
    outlines = [_out_to_wall(floor, edges) for floor in floors]
    return outlines + _overlooked(outlines, edges)


def _out_to_wall(floor: Floor, edges: Array) -> Array:
    """The floor as an ellipse or a box if it is one, widened to the middle of the edges round it."""
    reach = int(np.clip(floor.sides[0] / 8, 3, 12))
    low = np.maximum(floor.outline.min(axis=0) - reach - 1, 0).astype(int)
    high = (floor.outline.max(axis=0) + reach + 2).astype(int)
    near = edges[low[1] : high[1], low[0] : high[0]]
    outside = cv2.fillConvexPoly(
        np.ones(near.shape, np.uint8), np.rint(floor.outline - low).astype(np.int32), 0
    )
    ring = np.rint(cv2.distanceTransform(outside, cv2.DIST_L2, cv2.DIST_MASK_PRECISE))
    steps = np.array([step for step in range(1, reach + 1) if (ring == step).any()])
    strength = np.array([np.median(near[ring == step]) for step in steps]) ** 2
    margin = float(steps @ strength / strength.sum()) if strength.sum() > 0 else 0.0

    centre, sides, degrees = cv2.minAreaRect(floor.outline)
    if floor.area >= PARAMETERS.shape_match * sides[0] * sides[1]:
        return cv2.boxPoints((centre, (sides[0] + 2 * margin, sides[1] + 2 * margin), degrees))
    if len(floor.outline) >= 5:
        centre, sides, degrees = cv2.fitEllipse(floor.outline)
        oval = ellipse((centre[0], centre[1]), (sides[0] / 2, sides[1] / 2), degrees).astype(np.float32)
        shared = cv2.intersectConvexConvex(oval, floor.outline)[0]
        if shared >= PARAMETERS.shape_match * (cv2.contourArea(oval) + floor.area - shared):
            return ellipse((centre[0], centre[1]), (sides[0] / 2 + margin, sides[1] / 2 + margin), degrees)
    widened = floor.outline[:, None] + ellipse((0, 0), (margin, margin))[::8]
    return cv2.convexHull(widened.reshape(-1, 2).astype(np.float32))[:, 0]


def _overlooked(outlines: list[Array], edges: Array) -> list[Array]:
    """More arenas like those found, where the wall shows though a glare or a scratch spoils the floor."""
    if len(outlines) < 2:
        return []
    typical = sorted(outlines, key=lambda outline: cv2.contourArea(outline.astype(np.float32)))[
        len(outlines) // 2
    ]
    corners = np.rint(typical - typical.min(axis=0)).astype(np.int32)
    blank = np.zeros(corners.max(axis=0)[::-1] + 1, np.float32)
    if blank.shape[0] > edges.shape[0] or blank.shape[1] > edges.shape[1]:
        return []
    wall, floor = cv2.polylines(blank.copy(), [corners], True, 1), cv2.fillPoly(blank.copy(), [corners], 1)
    nearby = cv2.dilate(edges, np.ones((3, 3), np.uint8))
    drawn = [np.rint(outline).astype(np.int32) for outline in outlines]
    known = cv2.polylines(np.zeros(edges.shape, np.uint8), drawn, True, 1) > 0
    seen = (nearby >= np.median(nearby[known]) / 3).astype(np.float32)
    taken = cv2.fillPoly(np.zeros(edges.shape, np.float32), drawn, 1)

    def share(picture: Array, part: Array) -> Array:
        return cv2.matchTemplate(picture, part / part.sum(), cv2.TM_CCORR)

    inner = cv2.erode(floor, np.ones((5, 5), np.uint8), borderValue=0)
    # Clutter shows edges all along any outline, but within it too.
    plausible = (share(seen, wall) >= PARAMETERS.wall_seen) & (share(seen, inner) < 0.5)
    fit, more = share(nearby * seen, wall) * plausible, []
    while (fit := fit * (share(taken, floor) < 0.05)).max() > 0:
        shift = np.array(np.unravel_index(fit.argmax(), fit.shape)[::-1])
        more.append(typical - typical.min(axis=0) + shift)
        cv2.fillPoly(taken, [(corners + shift).astype(np.int32)], 1)
    return more
