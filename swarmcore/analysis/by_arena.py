"""Any table, split by arena."""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from swarmcore.analysis.groups.landmarks import only_spans
from swarmcore.analysis.measures.base import PlainTable
from swarmcore.analysis.zones import element_arenas, require_arenas
from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array, Neighbours, Observed, OnDemand, Tracks
from swarmcore.results import Results

_ELEMENT_COLUMNS = ("Id", "Elements")


def split_by_arena(results: Results, make: Callable[[Results], Any], apart: bool = False) -> PlainTable:
    """``make``'s table with the arena in front.

    Rows that are about an element stay as they are, unless the arenas must be taken ``apart``. Any other
    table is made once for each arena.
    """
    require_arenas(results)
    whole = make(results)
    header = list(whole.header)
    if "Arena" in header:
        return PlainTable(header, [list(row) for row in whole.rows])
    if not apart and (column := next((name for name in _ELEMENT_COLUMNS if name in header[:2]), None)):
        homes = dict(zip(map(str, results.tracks.elements), element_arenas(results).tolist(), strict=True))
        names, place = ["", *(arena.name for arena in results.arenas)], header.index(column)
        placed = [(homes.get(str(row[place]).partition(" ")[0], 0), row) for row in whole.rows]
        rows = [[names[home], *row] for home, row in sorted(placed, key=lambda entry: entry[0])]
    else:
        rows = [[name, *(row.get(title, "") for title in header)] for name, row in _records(results, make)]
    return PlainTable(["Arena", *header], rows)


def _records(results: Results, make: Callable[[Results], Any]) -> list[tuple[str, dict[str, Any]]]:
    """Each arena's name with each of its rows by title.

    One that has too little for the table, such as a lone animal or no group, has none, unless all are so.
    """
    records: list[tuple[str, dict[str, Any]]] = []
    refusal = None
    for name, part in each_arena(results):
        if not len(part.tracks):
            continue
        try:
            table = make(part)
        except SwarmError as error:
            if type(error) is not SwarmError:  # cancelled, or a fault that is not this arena's
                raise
            refusal = error
        else:
            records += [(name, dict(zip(table.header, row, strict=True))) for row in table.rows]
    if refusal and not records:
        raise refusal
    return records


def each_arena(results: Results) -> Iterator[tuple[str, Results]]:
    """Each arena's name, and the results as if it held the only elements."""
    homes = element_arenas(results)
    for number, arena in enumerate(results.arenas, 1):
        yield arena.name, _only(results, results.tracks.elements[homes == number])


def _only(results: Results, elements: Array) -> Results:
    whole = results.tracks
    kept = np.isin(whole.id, elements)
    tracks = Tracks(np.append(0, np.cumsum(kept))[whole.offsets], whole.id[kept], whole.geometry[kept])

    def slots(frame: int) -> Array:
        return kept[whole.rows_in(frame)]

    grouping, count = results.grouping, len(results.times)
    return replace(
        results,
        tracks=tracks,
        masks=OnDemand(len(results.masks), lambda frame: results.masks[frame].only(elements)),
        observed=OnDemand(count, lambda frame: _observed_of(results.observed[frame], slots(frame))),
        fits=OnDemand(count, lambda frame: _rows_of(results.fits[frame], slots(frame))),
        grouping=grouping and only_spans(grouping, np.isin(grouping.spans[:, 0], elements)),
    )


def _observed_of(observed: Observed, kept: Array) -> Observed:
    edges: Neighbours = _rows_of(observed.neighbours, np.logical_and(*kept[observed.neighbours.pairs].T))
    pairs = (np.cumsum(kept) - 1)[edges.pairs].astype(edges.pairs.dtype)
    return replace(_rows_of(observed, kept), neighbours=replace(edges, pairs=pairs))


def _rows_of(record: Any, kept: Array) -> Any:
    """A record with only some rows of each array that has one row for each of ``kept``."""
    values = {entry.name: getattr(record, entry.name) for entry in fields(record)}
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    return replace(record, **{name: array[kept] for name, array in arrays.items() if len(array) == len(kept)})
