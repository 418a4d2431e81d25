"""The geometry behind the mask tools."""

from collections.abc import Sequence

import cv2
import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array

CRUMB = 0.03  # of the element: a smaller piece left by a line joins its neighbour
REACH = 1.5  # element sizes within which a piece can continue a track of the next or last frame


def patch_at(labels: Array, x: int, y: int) -> Array:
    """The connected pixels that share the label at (x, y)."""
    if not (0 <= y < labels.shape[0] and 0 <= x < labels.shape[1]):
        raise EditError(f"({x}, {y}) is outside the picture.")
    parts = cv2.connectedComponents((labels == labels[y, x]).view(np.uint8), connectivity=4)[1]
    patch = parts == parts[y, x]
    if labels[y, x] == 0 and 2 * patch.sum() > (labels == 0).sum():
        raise EditError("That would fill the open background. Close the outline first.")
    return patch


def with_bodies(labels: Array, bodies: dict[int, Array]) -> FrameMasks:
    """The masks in ``labels`` of the ids in ``bodies``. What of a boolean body is not in view is hidden."""
    masks = FrameMasks.from_labels(labels).only(bodies)
    hidden = [masks.hidden_runs]
    for slot, element in enumerate(masks.ids.tolist()):
        if (under := bodies[element] & (labels != element)).any():
            hidden.append(FrameMasks.from_labels(under.view(np.uint8)).runs + np.array([slot, 0, 0, 0]))
    return masks.with_hidden(np.concatenate(hidden))


def cut_along(mask: Array, points: Sequence[tuple[float, float]]) -> Array:
    """The mask's pieces on either side of a line, numbered from 1."""
    if len(points) < 2:
        raise EditError("A line needs at least two points.")
    line = np.zeros(mask.shape, np.uint8)
    cv2.polylines(line, [np.round(points).astype(np.int32)], False, 1, lineType=cv2.LINE_4)
    _, parts, stats, centres = cv2.connectedComponentsWithStats((mask & (line == 0)).view(np.uint8))
    sizeable = stats[:, cv2.CC_STAT_AREA] >= CRUMB * mask.sum()
    sizeable[0] = False
    # Parts that were loose already go with the nearest piece that the line makes, or else by its sides.
    made = sizeable & np.isin(np.arange(len(stats)), parts[cv2.dilate(line, np.ones((3, 3), np.uint8)) > 0])
    pieces = np.cumsum(made) * made
    if made.sum() < 2:
        (across, down), offsets = np.subtract(points[-1], points[0]), centres - points[0]
        pieces = (1 + (across * offsets[:, 1] > down * offsets[:, 0])) * sizeable
    if len(np.unique(pieces[pieces > 0])) < 2:
        raise EditError("The line must cross the element from one side to the other.")
    return spread(mask, pieces[parts])


def grow_from(mask: Array, points: Sequence[tuple[float, float]]) -> Array:
    """The mask divided among seeds, numbered from 1. A seed beside the mask moves onto it."""
    rows, columns = np.nonzero(mask)
    seeds = np.zeros(mask.shape, np.int32)
    for number, (x, y) in enumerate(points, 1):
        nearest = np.argmin(np.hypot(columns - x, rows - y))
        seeds[rows[nearest], columns[nearest]] = number
    if np.count_nonzero(seeds) < max(len(points), 2):
        raise EditError("Put two or more seeds on different parts of the element.")
    return spread(mask, seeds)


def spread(mask: Array, seeds: Array) -> Array:
    """Each pixel of the mask takes the label of the nearest labelled pixel of ``seeds``."""
    from scipy.ndimage import distance_transform_edt

    left, top, width, height = cv2.boundingRect((mask | (seeds > 0)).view(np.uint8))
    box = np.s_[top : top + height, left : left + width]
    nearest = distance_transform_edt(seeds[box] == 0, return_distances=False, return_indices=True)
    pieces = np.zeros(mask.shape, np.int32)
    pieces[box] = seeds[box][tuple(nearest)] * mask[box]
    return pieces


def name_pieces(
    pieces: Array, element: int, beside: list[FrameMasks], others: set[int], unused: list[int]
) -> list[int]:
    """Ids for the pieces of a split, given their geometry.

    A track of a neighbouring frame that is missing here is probably the piece nearest to it. The rest
    take the first of the ``unused`` ids.
    """
    options = []
    for frame in beside:
        for candidate, place in zip(frame.ids.tolist(), frame.geometry, strict=True):
            distances = np.hypot(pieces["x"] - place["x"], pieces["y"] - place["y"]) / np.sqrt(pieces["area"])
            if candidate not in others:
                options += [(d, piece, candidate) for piece, d in enumerate(distances.tolist()) if d < REACH]
    ids: dict[int, int] = {}
    for _, piece, candidate in sorted(options):
        if piece not in ids and candidate not in ids.values():
            ids[piece] = candidate
    spare = iter([each for each in dict.fromkeys([element, *unused]) if each not in ids.values()])
    for piece in np.argsort(-pieces["area"], kind="stable").tolist():
        ids[piece] = ids.get(piece) or next(spare)
    return [ids[piece] for piece in range(len(pieces))]


def shifted(masks: FrameMasks, x: int, y: int) -> Array:
    """Where the masks would lie if moved, as a boolean image."""
    rows, columns = np.divmod(masks.pixels()[1], masks.shape[1])
    rows, columns = rows + y, columns + x
    inside = (rows >= 0) & (rows < masks.shape[0]) & (columns >= 0) & (columns < masks.shape[1])
    image = np.zeros(masks.shape, bool)
    image[rows[inside], columns[inside]] = True
    return image


def redivided(masks: FrameMasks, points: Sequence[tuple[float, float]]) -> Array:
    """The labels of two elements, with their border moved to a line. Each stays on the side it was on."""
    labels = masks.to_labels()
    pieces = cut_along(labels > 0, points)
    shares = [
        [np.count_nonzero((pieces == piece) & (labels == e)) for e in masks.ids]
        for piece in np.unique(pieces)[1:]
    ]
    leaning = np.array(shares) @ (np.array([1, -1]) / masks.visible_areas)
    owners = np.where(leaning > 0, masks.ids[0], masks.ids[1])
    owners[leaning.argmax()], owners[leaning.argmin()] = masks.ids
    if len(set(owners.tolist())) < 2:
        raise EditError("The line must leave each of the two mostly on one side.")
    return np.append(0, owners)[np.searchsorted(np.unique(pieces), pieces)]
