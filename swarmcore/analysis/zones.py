"""Where the elements are: visits to zones, distance to the arena's wall, and occupancy."""

from typing import Any

import numpy as np

from swarmcore.analysis.measures import Measure, in_units, mean_by, ratio, table_rows
from swarmcore.analysis.measures.base import PlainTable
from swarmcore.analysis.paths import Paths, bridged_gaps, frame_intervals
from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array
from swarmcore.results import Results

# In body sizes, the square root of the area. A centre that trembles on the line then enters only once.
LEAVING_MARGIN = 0.25

ZONE_MEASURES = {
    "time": Measure(
        "Time inside", "{time}", "How long its centre is in the zone. A short gap counts as its start does."
    ),
    "share": Measure("Share of time", "", "The time inside over the time for which it is seen."),
    "entries": Measure("Entries", "", "How often it comes in. Being inside when first seen counts as once."),
    "latency": Measure("Latency", "{time}", "From first being seen to first being inside; blank if never."),
    "depth": Measure("Distance to its wall", "{length}", "The mean distance to the outline while inside."),
}
WALL_DISTANCE = Measure("Distance to the wall", "{length}", "The mean distance to the wall of its arena.")


def _table(columns: dict[str, Any]) -> PlainTable:
    return PlainTable(list(columns), table_rows(list(columns.values())))


def element_arenas(results: Results) -> Array:
    """For each of ``tracks.elements``, the arena from 1 in which it is most often, or 0."""
    paths, size = Paths(results.floor_tracks), len(results.arenas) + 1
    cells, stays = np.unique(
        paths.owner.astype(np.int64) * size + paths.ordered(results.row_arenas), return_counts=True
    )
    homes = np.zeros(len(results.tracks.elements), np.int32)
    owner, arena = np.divmod(cells[np.argsort(stays, kind="stable")], size)
    homes[owner] = arena  # the longest stay is written last
    return homes


def wall_distances(results: Results) -> Array:
    """For each row of ``tracks``, the distance to the wall of its arena in real units; NaN outside them."""
    distances = np.full(len(results.tracks), np.nan)
    for number, arena in enumerate(results.floor_arenas, 1):
        rows = np.flatnonzero(results.row_arenas == number)
        distances[rows] = arena.distance(results.floor_xy[rows])
    return distances * results.units.per_pixel


def zone_visits(results: Results) -> dict[str, dict[str, Array]]:
    """By zone and by the keys of ZONE_MEASURES, a value for each of ``tracks.elements``."""
    paths, count = Paths(results.floor_tracks), len(results.tracks.elements)
    lasts = np.maximum(frame_intervals(results)[paths.frame], bridged_gaps(results, paths))
    times = results.times[paths.frame]
    firsts, places = results.tracks.track_offsets[:-1], np.arange(len(paths))
    margin = LEAVING_MARGIN * paths.body_length[paths.owner]
    visits = {}
    for name in dict.fromkeys(zone.name for zone in results.zones):
        depth = paths.ordered(_depths(results, name, float(margin.max(initial=0))))
        inside = depth >= 0
        decided = inside | (depth < -margin)
        decided[firsts] = True
        visiting = inside[np.maximum.accumulate(np.where(decided, places, 0))]
        enters = visiting & ~np.roll(visiting, 1)
        enters[firsts] = visiting[firsts]
        arrival = np.full(count, np.nan)
        np.fmin.at(arrival, paths.owner[enters], times[enters])
        time = np.bincount(paths.owner, lasts * inside, count)
        visits[name] = {
            "time": time,
            "share": ratio(time, np.bincount(paths.owner, lasts, count)),
            "entries": np.bincount(paths.owner[enters], minlength=count),
            "latency": arrival - times[firsts],
            "depth": mean_by(paths.owner, np.where(inside, depth, np.nan), count) * results.units.per_pixel,
        }
    return visits


def _depths(results: Results, name: str, reach: float) -> Array:
    """By row, the pixels to the zone's outline: negative outside, and only exact within ``reach`` there."""
    xy, depths = results.floor_xy, np.full(len(results.tracks), -np.inf)
    for zone in (zone for zone in results.floor_zones if zone.name == name):
        low, high = zone.bounds
        near = np.flatnonzero(((xy >= low - reach) & (xy <= high + reach)).all(axis=1))
        signed = zone.distance(xy[near]) * np.where(zone.contains(xy[near]), 1, -1)
        depths[near] = np.maximum(depths[near], signed)
    return depths


def zone_table(results: Results) -> PlainTable:
    """A row for each zone and element."""
    if not results.zones:
        raise SwarmError("There are no zones. Draw some, or give them with --regions.")
    visits, elements = zone_visits(results), results.tracks.elements.tolist()
    columns: dict[str, Any] = {
        "Zone": [name for name in visits for _ in elements],
        "Id": elements * len(visits),
        "Name": [results.name(element) for element in elements] * len(visits),
    }
    if results.arenas:
        names = ["", *(arena.name for arena in results.arenas)]
        columns["Arena"] = [names[home] for home in element_arenas(results)] * len(visits)
    for key, measure in in_units(ZONE_MEASURES, results.units).items():
        columns[measure.title] = np.concatenate([values[key] for values in visits.values()])
    return _table(columns)


def arena_table(results: Results) -> PlainTable:
    """A row for each arena, empty ones too."""
    require_arenas(results)
    size, units = len(results.arenas) + 1, results.units
    wall = in_units({"wall": WALL_DISTANCE}, units)["wall"]
    return _table(
        {
            "Arena": [arena.name for arena in results.arenas],
            f"Area ({units.length}²)": np.array([a.area for a in results.floor_arenas]) * units.per_pixel**2,
            "Tracks": np.bincount(element_arenas(results), minlength=size)[1:],
            "Mean count": np.bincount(results.row_arenas, minlength=size)[1:] / len(results.frames),
            wall.title: mean_by(results.row_arenas, wall_distances(results), size)[1:],
        }
    )


def require_arenas(results: Results) -> None:
    if not results.arenas:
        raise SwarmError("There are no arenas. Draw some, give them with --regions, or set arenas=find.")


def occupancy(
    results: Results, rows: Array, xy: Array, bounds: Array, cells: int
) -> tuple[Array, Array, Array]:
    """The time that rows at ``xy`` spend in each square of a grid, by (y, x), and its edges in x and in y.

    The grid covers ``bounds`` and every position, with ``cells`` squares along its longer side.
    """
    low, high = np.minimum(xy.min(axis=0), bounds[0]), np.maximum(xy.max(axis=0), bounds[1])
    side = (high - low).max() / cells * (1 + 1e-9)
    x, y = (low[axis] + side * np.arange(np.ceil((high - low)[axis] / side) + 1) for axis in (0, 1))
    lasts = frame_intervals(results)[results.tracks.frame[rows]]
    return np.histogram2d(xy[:, 1], xy[:, 0], (y, x), weights=lasts)[0], x, y
