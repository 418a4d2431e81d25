"""Finding wells, dishes and tubes, and naming them by row and column, as on a plate."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.world.enclosures import (
    PARAMETERS,
    Enclosure,
    best_family,
    convex_enclosures,
    merit,
    tube_enclosures,
)
from swarmcore.world.knocks import first_view
from swarmcore.world.rois import Roi, ellipse, well_name

STAGE = "Finding the arenas"


def find_arenas(footage: Footage, frames: range, control: Control) -> tuple[Roi, ...]:
    """The arenas in reading order. Raises InputError if there are none."""
    height, width = footage.shape
    shrink = min(1.0, PARAMETERS.longest_side / max(height, width))
    size = (max(1, round(width * shrink)), max(1, round(height * shrink)))
    places = np.unique(np.linspace(0, len(frames) - 1, PARAMETERS.frames).round().astype(int))
    sampled = {}
    for done, place in enumerate(places):
        control.progress(STAGE, done, len(places))
        image = footage.frame(frames[place]).astype(np.float32)
        sampled[frames[place]] = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
    # Wells that move would show twice, so only the first view is searched.
    images = [sampled[number] for number in first_view(sampled, footage.value_range)]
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
    closed = [floor for level in levels for floor in convex_enclosures(edges < level)]
    across, down = across.mean(axis=2), down.mean(axis=2)
    wells, tubes = best_family(closed), tube_enclosures(across, down, levels)
    # A row of wells also passes for a lane, which then covers more than they do.
    floors = wells if merit(wells) * (2 if len(wells) > len(tubes) else 1) >= merit(tubes) else tubes
    if sum(floor.area for floor in floors) < PARAMETERS.least_cover * edges.size:
        return []
    if len(floors) == 1 and floors[0].fill < PARAMETERS.lone_fill:
        return []
    outlines = [_out_to_wall(floor, edges) for floor in floors]
    return outlines if floors is tubes else _completed(outlines, across, down)


def _out_to_wall(floor: Enclosure, edges: Array) -> Array:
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


def _completed(outlines: list[Array], across: Array, down: Array) -> list[Array]:
    """With those added, or mended, whose wall is like the rest but whose floor something spoils."""
    areas = np.array([cv2.contourArea(outline.astype(np.float32)) for outline in outlines])
    order = np.argsort(np.abs(np.log(areas / np.median(areas))))
    whole = [outlines[k] for k in order if areas[k] >= PARAMETERS.shape_match * np.median(areas)]
    if len(whole) < 2:
        return outlines
    margin, width = 4, np.ptp(whole[0], axis=0)
    typical = whole[0] - whole[0].min(axis=0) + margin
    corners, (wide, high) = np.rint(typical).astype(np.int32), np.ceil(width).astype(int) + 2 * margin + 1
    blank, pad = np.zeros((high, wide), np.float32), ((margin, margin), (margin, margin), (0, 0))
    slopes = np.pad(np.dstack([across, down]), pad).astype(np.float32)
    origins = [np.rint((one.min(axis=0) + one.max(axis=0) - width) / 2).astype(int) for one in whole]
    patches = [slopes[max(y, 0) : y + high, max(x, 0) : x + wide] for x, y in origins]
    if not (patches := [patch for patch in patches if patch.shape[:2] == blank.shape]):
        return outlines
    band = cv2.polylines(blank.copy(), [corners], True, 1, 2 * margin - 1)
    wall = (np.median(patches, axis=0) * band[..., None]).astype(np.float32)
    # Edges count for no more than a wall's, or one animal would outweigh it.
    strongest = np.linalg.norm(wall, axis=2).max()
    slopes /= np.maximum(np.linalg.norm(slopes, axis=2, keepdims=True) / strongest, 1)
    energy = cv2.matchTemplate((slopes**2).sum(axis=2), band, cv2.TM_CCORR)
    least = (wall**2).sum() / 25  # a wall a fifth as strong as the others
    fit = cv2.matchTemplate(slopes, wall, cv2.TM_CCORR) / np.sqrt(np.maximum(energy, least) * (wall**2).sum())
    known = np.clip(origins, 0, np.array(fit.shape[::-1]) - 1)
    enough = max(PARAMETERS.wall_match * np.median(fit[known[:, 1], known[:, 0]]), 0.5)
    floor, taken = cv2.fillPoly(blank.copy(), [corners], 1), np.zeros(slopes.shape[:2], np.float32)
    cv2.fillPoly(taken, [np.rint(outline + margin).astype(np.int32) for outline in whole], 1)
    fit[cv2.matchTemplate(taken, floor / floor.sum(), cv2.TM_CCORR) > 0.15] = 0
    while fit.max() >= enough:
        y, x = map(int, np.unravel_index(fit.argmax(), fit.shape))
        whole.append(typical + np.array([x, y]) - margin)
        across_reach, down_reach = (0.7 * width).astype(int)
        fit[max(y - down_reach, 0) : y + down_reach + 1, max(x - across_reach, 0) : x + across_reach + 1] = 0
    rois = [Roi.of("", outline) for outline in whole]
    centres = np.array([Roi.of("", outline).centre for outline in outlines])
    covered = np.any([roi.contains(centres) for roi in rois], axis=0)
    return whole + [outline for outline, held in zip(outlines, covered, strict=True) if not held]


def named_in_reading_order(arenas: Sequence[Roi]) -> tuple[Roi, ...]:
    """A missing well shifts no other's name. Arenas that form no grid are numbered."""
    centres = np.array([complex(*arena.centre) for arena in arenas])
    level = np.exp(-1j * _tilt(centres))
    turned = [(np.array(arena.points) @ np.array([1, 1j])) * level for arena in arenas]
    width, height = np.median([(np.ptp(rim.real), np.ptp(rim.imag)) for rim in turned], axis=0)
    rows, columns = _lines((centres * level).imag, height / 2), _lines((centres * level).real, width / 2)
    shape = int(rows.max()) + 1, int(columns.max()) + 1
    distinct = len(set(zip(rows, columns, strict=True))) == len(arenas)
    on_grid = distinct and 3 * len(arenas) > 2 * shape[0] * shape[1]
    return tuple(
        replace(arenas[k], name=well_name(rows[k], columns[k], *shape) if on_grid else str(number))
        for number, k in enumerate(np.lexsort(((centres * level).real, rows)), 1)
    )


def _tilt(centres: Array) -> float:
    """The slope of the rows in radians, from the directions between nearest neighbours."""
    if len(centres) < 2:
        return 0.0
    steps = centres[:, None] - centres
    np.fill_diagonal(steps, np.inf)
    nearest = steps[np.arange(len(centres)), np.abs(steps).argmin(axis=1)]
    mean = np.mean(np.exp(4j * np.angle(nearest)))
    return float(np.angle(mean) / 4) if abs(mean) > 0.8 else 0.0


def _lines(places: Array, least_gap: float) -> Array:
    order = np.argsort(places)
    lines = np.empty(len(places), int)
    lines[order] = np.cumsum(np.diff(places[order], prepend=places.min()) > least_gap)
    return lines
