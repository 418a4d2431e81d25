"""Tracks as a table of text: a row for each point, or one of the trackers' own layouts."""

import re
import sys
import unicodedata
from collections.abc import Callable
from functools import partial

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.exchange.delimited import DelimitedFile, is_missing, is_number, not_whole, repeated_row
from swarmcore.exchange.tracks import deeplabcut, idtracker, sleap, trex
from swarmcore.exchange.tracks.globe import in_metres
from swarmcore.exchange.tracks.lineage import tracks_of_graph
from swarmcore.exchange.tracks.track_file import (
    LARGEST_ID,
    TrackFile,
    clock_of,
    depth_warning,
    number_names,
    unguarded,
    unit_called,
)
from swarmcore.exchange.tracks.trackmate import split_families
from swarmcore.media.calibration import length, seconds_in

_DEGREES = {"x": ("longitude", "lon", "long", "locationlong"), "y": ("latitude", "lat", "locationlat")}
# The headings that each column goes by, best first, in lower case and without punctuation.
_HEADINGS = {
    "frame": (
        "frame", "frameid", "frameindex", "frameidx", "framenumber", "frameno", "imagenumber", "frames", "t",
    ),
    "id": (
        "trackid", "trackletid", "track", "particle", "trajectory", "identity", "individual", "id", "animal",
        "label",
    ),
} | {
    axis: tuple(
        pattern.replace("?", axis)
        for pattern in ("?", "?px", "position?", "pos?", "centroid?", "center?", "centre?", "?body")
    ) + _DEGREES[axis]
    for axis in "xy"
}  # fmt: skip
_UNIT = re.compile(r"(.+?)[\s_(\[]+([^\W\d_]+)[)\]]?")  # as in x_um or X (cm)


def table_reader(table: DelimitedFile) -> Callable[[], TrackFile] | list[str]:
    """What reads the table; or, if it holds no tracks, the columns that it lacks."""
    lacking: list[str] = list(_HEADINGS)
    for line, cells in table.head():
        lowered = [unicodedata.normalize("NFKC", cell).lower() for cell in cells]
        for layout in (deeplabcut, sleap, trex):
            if layout.is_table(lowered):
                return partial(layout.read_table, table, line, lowered)
        headings = idtracker.numbered(list(map(_plain, cells)))
        bare = [_plain(named[1]) if (named := _with_unit(cell)) else "" for cell in cells]
        columns = {
            column: found[0]
            for column, names in _HEADINGS.items()
            if (found := [row.index(name) for row in (headings, bare) for name in names if name in row])
        }
        if "frame" not in columns and {"time", "parentid"} <= set(headings):  # as motile has also called it
            columns = {"frame": headings.index("time")} | columns
        if len(columns) == len(_HEADINGS):
            return _PointRows(table, line, cells, list(columns.values())).read
        if "x1" in headings and "y1" in headings and "id" not in columns:
            counter = columns.get("frame")
            counter = None if counter is None or headings[counter] == "t" else counter
            return partial(idtracker.read_table, table, line, headings, counter)
        lacking = min(lacking, [column for column in _HEADINGS if column not in columns], key=len)
    return lacking


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def _with_unit(heading: str) -> re.Match[str] | None:
    named = _UNIT.fullmatch(unicodedata.normalize("NFKC", heading))
    return named if named and (length(1, named[2]) or named[2].lower() in ("px", "pixel", "pixels")) else None


class _PointRows:
    """Ids that count from 0 are raised by one; names are numbered as they come."""

    def __init__(self, table: DelimitedFile, start: int, header: list[str], columns: list[int]) -> None:
        self._table, self._header, self._columns = table, header, columns
        self._headings = list(map(_plain, header))
        self._units: dict[int, str] = {}
        for line, cells in table.head():  # TrackMate adds more rows of headings, and one of units
            if line > start:
                if any(is_number(cell) for cell in cells):
                    break
                start = line
                self._units = {n: cell.strip("()") for n, cell in enumerate(cells) if cell.startswith("(")}
        self._start = start

    def read(self) -> TrackFile:
        path, headings = self._table.path, self._headings
        points, names = self._points()
        # Trackers leave the id empty, or write -1, for a point that belongs to no track.
        self._rows = np.flatnonzero(np.isfinite(points[:, 1:]).all(axis=1) & (points[:, 1] != -1))
        points = points[self._rows]
        self._check_counters(points)
        shift = (points[:, 1] == 0).any()
        points[:, 1] += shift
        format_name, parents, warnings = "table of points", dict[int, int](), tuple[str, ...]()
        nodes = self._column("id")
        if {"positionx", "trackid"} <= set(headings):
            format_name = "TrackMate CSV"
            points[:, 1], parents, warnings = split_families(path, points)
        elif "parentid" in headings and len(np.unique(nodes[np.isfinite(nodes)])) == len(nodes):
            format_name = "motile CSV"  # each row is a point with an id, and names the point before it
            rows = {node: row for row, node in enumerate(nodes.tolist())}
            links = [(rows[p], row) for row, p in enumerate(self._column("parentid").tolist()) if p in rows]
            labels = None if headings[self._columns[1]] == "id" else points[:, 1]
            points[:, 1], parents = tracks_of_graph(points[:, 0], np.array(links, int).reshape(-1, 2), labels)
        else:
            if (row := repeated_row(points[:, 0], points[:, 1])) is not None:
                twice = names.get(int(points[row, 1]), f"{points[row, 1] - shift:.0f}")
                raise self._fault(row, f"id {twice} occurs twice in frame {points[row, 0]:.0f}")
            parents = _parents(points, self._column("parenttrackid", "parentid", "parent") + shift)
            names = names | self._names(points[:, 1], int(shift))
        x = self._columns[2]
        unit = self._units.get(x) or (named[2] if (named := _with_unit(self._header[x])) else "")
        if headings[x] in _DEGREES["x"] and headings[self._columns[3]] in _DEGREES["y"]:
            points[:, 2:], said = in_metres(path, points[:, 2:])
            unit, warnings = "m", (*warnings, said)
        radii = (
            self._column("radius")
            if unit or "area" not in headings
            else np.sqrt(self._column("area") / np.pi)
        )
        return TrackFile(
            path, format_name, points, unit_called(path, unit), names, parents,
            radius=float(np.median(radii[radii > 0])) if (radii > 0).any() else None,
            warnings=warnings + depth_warning(path, self._column("z", "positionz")),
            facing=_if_any(self._column("facing")),
            body_length=_if_any(self._column("bodylength", _plain(f"bodylength{unit}"))),
            pixel_size=None if unit else self._pixel_size(points[:, 2]),
            clock=clock_of(points[:, 0], self._seconds()),
        )  # fmt: skip

    def _points(self) -> tuple[Array, dict[int, str]]:
        table, start, header = self._table, self._start, self._header
        frame, element, x, y = self._columns
        ids = []
        for line, cells in table.rows(start):
            if any(cells[len(header) :]):
                raise table.fault(line, "it has more values than headings, perhaps from decimal commas")
            if cells != header:
                ids.append(sys.intern(cells[element]) if element < len(cells) else "")
        spellings = {text for text in set(ids) if not is_missing(text)}
        # A tag's number is a name if it is too long for an id, and 007 must stay 007.
        digits = {text: int(text) for text in spellings if text.isascii() and text.isdigit()}
        fit = len(set(digits.values())) == len(digits) and max(digits.values(), default=0) < LARGEST_ID
        if fit and all(map(is_number, spellings)):
            padded = any(text != str(number) for text, number in digits.items())
            names = {number + (0 in digits.values()): text for text, number in digits.items() if padded}
            return table.numbers(start, self._columns, header), names
        points = table.numbers(start, [frame, x, y], header)
        named = [pair for pair in zip(points[:, 0].tolist(), ids, strict=True) if not is_missing(pair[1])]
        numbers, names = number_names(named)
        return np.insert(points, 1, [numbers.get(text, np.nan) for text in ids], axis=1), names

    def _check_counters(self, points: Array) -> None:
        steps = np.diff(np.unique(points[:, 0]))
        heading = self._header[self._columns[0]]
        if _plain(heading) in ("t", "time") and len(steps) and steps.min() != 1:
            raise InputError(
                f"The column {heading} of {self._table.path} does not count frames. Add one headed frame."
            )
        for column, name in enumerate(("frame", "id")):
            if (wrong := np.flatnonzero(not_whole(points[:, column], 0))).size:
                value = points[wrong[0], column]
                raise self._fault(wrong[0], f"the {name} must be a whole number from 0, not {value:g}")

    def _fault(self, row: int, what: str) -> InputError:
        return self._table.fault(self._table.line_of(self._start, self._rows[row], self._header), what)

    def _column(self, *names: str) -> Array:
        """The first of these that the table has, for the rows in use; NaN if it has none."""
        for name in names:
            if name in self._headings:
                return self._table.numbers_if_any(self._start, self._headings.index(name), self._header)[
                    self._rows
                ]
        return np.full(len(self._rows), np.nan)

    def _seconds(self) -> Array:
        if "positiont" in self._headings:
            return self._column("positiont") * seconds_in(self._units.get(self._headings.index("positiont")))
        times = self._column("times", "seconds")
        # Our own export counts frames there when the footage has no rate.
        return times * np.nan if (times == self._column("frame")).all() else times

    def _pixel_size(self, x: Array) -> tuple[float, str] | None:
        """From a second column of x in real units, as our own export has.

        That column may count from another origin. On a slanted floor it is no multiple of x, and gives none.
        """
        for heading in self._header:
            if (named := _with_unit(heading)) and _plain(named[1]) == "x" and x.any():
                real = self._column(_plain(heading))
                if np.ptp(x):
                    x, real = x - x.mean(), real - real.mean()
                x, real = np.abs(x), np.abs(real)
                size = real.sum() / x.sum()
                rounding = size / 2 + 0.01 * real.mean()
                return length(size, named[2]) if np.abs(real - size * x).mean() <= rounding else None
        return None

    def _names(self, ids: Array, shift: int) -> dict[int, str]:
        if "name" not in self._headings:
            return {}
        cells = self._table.texts(self._start, self._headings.index("name"), self._header)
        names = {int(e): unguarded(cells[row]) for e, row in zip(ids, self._rows, strict=True)}
        return {element: name for element, name in names.items() if name and name != str(element - shift)}


def _if_any(values: Array) -> Array | None:
    return values if np.isfinite(values).any() else None


def _parents(points: Array, mothers: Array) -> dict[int, int]:
    """From a column of parent tracks. What a file writes for none is never a track that has ended."""
    order = np.argsort(points[:, 0], kind="stable")
    last = dict(points[order, 1::-1].tolist())
    first = dict(points[order[::-1], 1::-1].tolist())
    named = dict(zip(points[:, 1].tolist(), mothers.tolist(), strict=True))
    return {int(child): int(m) for child, m in named.items() if last.get(m, np.inf) < first[child]}
