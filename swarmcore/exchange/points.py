"""Another tracker's positions, as a CSV of points."""

import re
import sys
from pathlib import Path

import numpy as np

from swarmcore.errors import InputError
from swarmcore.exchange.delimited import Table, is_missing, is_number, not_whole, repeated_row
from swarmcore.records import Array

# The headings that each column goes by, best first, in lower case and without punctuation.
_HEADINGS = {
    "frame": (
        "frame",
        "frameid",
        "frameindex",
        "frameidx",
        "framenumber",
        "frameno",
        "imagenumber",
        "frames",
    ),
    "id": ("trackid", "track", "particle", "trajectory", "identity", "individual", "id", "animal", "label"),
    "x": ("x", "xpx", "positionx", "posx", "centroidx", "centerx", "centrex", "xbody"),
    "y": ("y", "ypx", "positiony", "posy", "centroidy", "centery", "centrey", "ybody"),
}


def read_points(path: str | Path) -> Array:
    """(n, 4) frame from 0, id from 1, x and y, in the file's order. Rows with no position are left out.

    The file has the columns frame, id, x and y in any order, or else x1, y1, x2, y2... and a row for each
    frame, as idtracker.ai writes. Ids that count from 0 are raised by one; names are numbered as they come.
    """
    table = Table(Path(path))
    nearest: list[str] = list(_HEADINGS)
    for line, cells in table.head():
        headings = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells]
        columns = {
            column: headings.index(found[0])
            for column, names in _HEADINGS.items()
            if (found := [name for name in names if name in headings])
        }
        if len(columns) == len(_HEADINGS):
            return _one_row_each(table, line, cells, list(columns.values()))
        if "x1" in headings and "y1" in headings and "id" not in columns:
            return _one_row_a_frame(table, line, headings, columns.get("frame"))
        nearest = min(nearest, [column for column in _HEADINGS if column not in columns], key=len)
    raise InputError(f"{path} has no column headed {' or '.join(nearest)}. It needs frame, id, x and y.")


def _one_row_each(table: Table, start: int, header: list[str], columns: list[int]) -> Array:
    frame, element, x, y = columns
    for line, cells in table.head():  # TrackMate adds more rows of headings and units
        if line > start:
            if any(is_number(cell) for cell in cells):
                break
            start = line
    ids = []
    for line, cells in table.rows(start):
        if any(cells[len(header) :]):
            raise table.fault(line, "it has more values than headings, perhaps from decimal commas")
        if cells != header:
            ids.append(sys.intern(cells[element]) if element < len(cells) else "")
    if all(is_number(text) or is_missing(text) for text in set(ids)):
        points = table.numbers(start, columns, header)
    else:
        names = dict.fromkeys(text for text in ids if not is_missing(text))
        numbers = {name: number for number, name in enumerate(names, 1)}
        points = table.numbers(start, [frame, x, y], header)
        points = np.insert(points, 1, [numbers.get(text, np.nan) for text in ids], axis=1)
    # Trackers leave the id empty, or write -1, for a point that belongs to no track.
    rows = np.flatnonzero(np.isfinite(points[:, 1:]).all(axis=1) & (points[:, 1] != -1))
    points = points[rows]
    for column, name in enumerate(("frame", "id")):
        if (wrong := np.flatnonzero(not_whole(points[:, column], 0))).size:
            line = table.line_of(start, rows[wrong[0]], header)
            raise table.fault(
                line, f"the {name} must be a whole number from 0, not {points[wrong[0], column]:g}"
            )
    if (row := repeated_row(points[:, 0], points[:, 1])) is not None:
        line = table.line_of(start, rows[row], header)
        raise table.fault(line, f"id {points[row, 1]:.0f} occurs twice in frame {points[row, 0]:.0f}")
    points[:, 1] += (points[:, 1] == 0).any()
    return _some(table, points)


def _one_row_a_frame(table: Table, start: int, headings: list[str], frame_column: int | None) -> Array:
    numbers = [
        name[1:] for name in headings if re.fullmatch(r"x[0-9]{1,9}", name) and f"y{name[1:]}" in headings
    ]
    columns = [headings.index(axis + number) for number in numbers for axis in "xy"]
    places = table.numbers(start, columns).reshape(-1, len(numbers), 2)
    if frame_column is not None:
        frames = table.numbers(start, [frame_column])[:, 0]
        if (wrong := np.flatnonzero(not_whole(frames, 0))).size:
            raise table.fault(table.line_of(start, wrong[0]), "the frame must be a whole number from 0")
    else:
        # A row with nothing in it is a frame in which nobody was found.
        lines = np.array([line for line, _ in table.rows(start)], int)
        frames = np.cumsum(table.empty_rows(start))[lines - start - 1] + np.arange(len(lines))
    ids = np.array(numbers, int)
    rows, slots = np.nonzero(np.isfinite(places).all(axis=2))
    return _some(table, np.column_stack([frames[rows], ids[slots] + (0 in ids), places[rows, slots]]))


def _some(table: Table, points: Array) -> Array:
    if not len(points):
        raise InputError(f"{table.path} holds no points.")
    return points
