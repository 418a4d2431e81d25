"""Laying another tracker's points on our masks, and judging whether they belong to this footage."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.exchange.tracks.placing import readings
from swarmcore.exchange.tracks.track_file import TrackFile
from swarmcore.media.calibration import Length


@dataclass(frozen=True)
class Matching:
    reach: float = 1.5  # element sizes between a point and the centre of the element that it marks
    close: float = 0.3  # element sizes; in a crowd, where every point is in reach, only this tells a fit
    least_fit: float = 0.4  # the share matched of those that chance would not have matched
    displacement: float = 3.0  # element sizes by which the points are moved to see what chance gives
    clearly_nearer: float = 0.5  # the distance a frame off, over that as given, that shows a miscount
    candidates: int = 8  # of the nearest elements to a point
    sure: float = 0.8  # the share matched from which no other unit is tried
    judged_frames: int = 40  # spread over the file


MATCHING = Matching()
_PAIRS_AT_ONCE = 500
_DIRECTIONS = np.array([[1, 0.4], [-0.4, 1], [-1, -0.4], [0.4, -1]])


def match(places: Array, masks: FrameMasks) -> tuple[Array, Array, Array]:
    """The points and slots that pair up, and how many element sizes apart they are."""
    from scipy.spatial import cKDTree

    if not len(masks) or not len(places):
        return np.empty(0, int), np.empty(0, int), np.empty(0)
    geometry, order = masks.geometry, np.argsort(masks.ids)
    centres, sizes = np.column_stack([geometry["x"], geometry["y"]]), np.sqrt(geometry["area"])
    # Only the nearest few and the one beneath are tried, so that the work grows as the elements do.
    nearest = cKDTree(centres).query(places, range(1, min(MATCHING.candidates, len(masks)) + 1))[1]
    beneath = masks.ids_at(np.rint(np.clip(places, -1, 2**20)).astype(int))
    under = np.where(beneath > 0, order[np.searchsorted(masks.ids, beneath, sorter=order)], nearest[:, 0])
    points, rank = np.nonzero(np.column_stack([nearest != under[:, None], np.ones(len(places), bool)]))
    slots = np.column_stack([nearest, under])[points, rank]
    distances = np.linalg.norm(places[points] - centres[slots], axis=1) / sizes[slots]
    costs = np.where(beneath[points] == masks.ids[slots], distances / 100, distances)
    chosen = _cheapest(points, slots, costs, beneath[points] == masks.ids[slots])
    return points[chosen], slots[chosen], distances[chosen]


def _cheapest(points: Array, slots: Array, costs: Array, on_mask: Array) -> Array:
    """The pairs to take. A mask has the nearest point on it; the rest are solved by neighbourhood."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    from swarmcore.tracking.assignment import best_matching, best_of_each

    chosen = [np.flatnonzero(on_mask)[best_of_each(slots[on_mask], costs[on_mask])]]
    taken = np.isin(points, points[chosen[0]]) | np.isin(slots, slots[chosen[0]])
    rest, size = np.flatnonzero(~taken & (costs < MATCHING.reach)), points.max() + slots.max() + 2
    graph = coo_array((np.ones(len(rest)), (points[rest], size - 1 - slots[rest])), (size, size))
    groups = connected_components(graph, directed=False)[1][points[rest]]
    rest, groups = rest[np.argsort(groups, kind="stable")], np.sort(groups)
    for part in np.split(rest, np.unique(np.searchsorted(groups, groups[_PAIRS_AT_ONCE::_PAIRS_AT_ONCE]))):
        rows, columns = (np.unique(side[part], return_inverse=True)[1] for side in (points, slots))
        chosen.append(part[best_matching(rows, columns, 100 * (MATCHING.reach - costs[part]))])
    return np.sort(np.concatenate(chosen))


def by_frame(points: Array) -> dict[int, Array]:
    points = points[np.argsort(points[:, 0], kind="stable")]
    frames = np.split(points, np.flatnonzero(np.diff(points[:, 0])) + 1)
    return {int(rows[0, 0]): rows for rows in frames if len(rows)}


def fitted_points(
    tracks: TrackFile,
    masks_of: Callable[[int], FrameMasks],
    frames: range,
    pixel_size: Length | None,
    aspect: float = 1.0,
) -> tuple[Array, list[str]]:
    """The points within ``frames``, in pixels, and any warnings. Raises if they do not fit the masks."""
    points = tracks.points[(tracks.points[:, 0] >= frames.start) & (tracks.points[:, 0] < frames.stop)]
    if not len(points):
        raise InputError(f"{tracks.path} has no point in frames {frames.start} to {frames[-1]}.")
    rows = by_frame(points)
    judged = [(n, rows[n][:, 2:]) for n in list(rows)[:: len(rows) // MATCHING.judged_frames + 1]]
    masks = {number: masks_of(number) for number, _ in judged}
    # Files misname their unit, so another reading is taken if that one fits better.
    counts = {}
    for reading in readings(tracks, masks[judged[0][0]].shape, pixel_size, aspect):
        counts[reading] = fits, matched, _, tried = _fit([(reading.places(xy), masks[n]) for n, xy in judged])
        if fits and matched >= MATCHING.sure * tried:
            break
    if fitting := [reading for reading in counts if counts[reading][0]]:
        best = max(fitting, key=lambda reading: counts[reading][1] * (1 if reading.words else 1.2))
        placed = [(number, best.places(places)) for number, places in judged]
        warnings = [
            *best.of(tracks).warnings[len(tracks.warnings) :],
            *_miscount(tracks, placed, masks_of, frames),
        ]
        return np.hstack([points[:, :2], best.places(points[:, 2:])]), warnings
    tracks.pixels_per_unit(pixel_size)  # if the scale is missing, that is the thing to say
    _, matched, chance, tried = next(iter(counts.values()))
    raise InputError(
        f"{tracks.path} does not fit this footage: {matched:.0f} of the {tried:.0f} points tried lie on an "
        f"element, and chance would give {chance:.0f}. Is it for another video, or in other units?"
    )


def _fit(frames: list[tuple[Array, FrameMasks]]) -> tuple[bool, float, float, float]:
    """Whether the points fit; and how many match, how many would by chance, and how many there are."""
    possible, real, chance = 0, np.zeros(2), np.zeros(2)

    def hits(places: Array, masks: FrameMasks) -> Array:
        distances = match(places, masks)[2]
        return np.array([len(distances), np.count_nonzero(distances < MATCHING.close)])

    for places, masks in frames:
        if len(masks):
            possible += min(len(places), len(masks))
            real += hits(places, masks)
            step = MATCHING.displacement * np.sqrt(np.median(masks.geometry["area"]))
            # Wrapped round the points' own extent, so that none leaves a crowd.
            low, extent = places.min(axis=0), np.maximum(np.ptp(places, axis=0), 3 * step)
            moved = (low + (places - low + step * direction) % extent for direction in _DIRECTIONS)
            chance += np.mean([hits(each, masks) for each in moved], axis=0)
    beyond_chance = real - chance
    fits = (beyond_chance >= MATCHING.least_fit * (possible - chance)) & (beyond_chance > 0.1 * possible)
    return bool(fits.any()), real[0], chance[0], sum(len(places) for places, _ in frames)


def _miscount(
    tracks: TrackFile, judged: list[tuple[int, Array]], masks_of: Callable[[int], FrameMasks], frames: range
) -> list[str]:
    """A warning if the points lie much better on the frame before, or after, their own."""

    def distance(shift: int) -> float:
        found = [match(at, masks_of(n + shift))[2] for n, at in judged if n + shift in frames]
        return float(np.median(apart)) if len(apart := np.concatenate([[], *found])) else np.inf

    own = distance(0)
    return [
        f"The points in {tracks.path.name} lie much closer to the elements one frame {side}. Its frames "
        "must count from 0, and from the start of this footage."
        for shift, side in ((-1, "earlier"), (1, "later"))
        if distance(shift) < MATCHING.clearly_nearer * own
    ]
