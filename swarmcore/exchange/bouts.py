"""Bouts of behaviour as our own CSV, and as the events that BORIS exports."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from swarmcore.analysis.paths import frame_intervals
from swarmcore.core.behaviours import NO_BEHAVIOUR
from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.core.wording import counted
from swarmcore.exchange.delimited import DelimitedFile, is_missing
from swarmcore.exchange.tables import csv_line
from swarmcore.exchange.track_tables import distinct_names, text_file
from swarmcore.exchange.tracks.track_file import unguarded
from swarmcore.results import Results
from swarmcore.runtime.control import Control

COLUMNS = ("id", "first_frame", "last_frame", "behaviour")
# Those of BORIS's "aggregated events".
_BORIS_COLUMNS = (
    "Observation id", "Observation date", "Description", "Observation type", "Source", "Time offset (s)",
    "Coding duration", "Media duration (s)", "FPS (frame/s)", "Subject",
    "Observation duration by subject by observation", "Behavior", "Behavioral category", "Modifier #1",
    "Behavior type", "Start (s)", "Stop (s)", "Duration (s)", "Media file name", "Image index start",
    "Image index stop", "Image file path start", "Image file path stop", "Comment start", "Comment stop",
)  # fmt: skip
_LEARNED = "Learned by Swarmscope"
_NO_SUBJECT = ("", "no focal subject")
_ROUNDING = 6e-4  # BORIS writes milliseconds

Cells = dict[str, str]


@dataclass(frozen=True, eq=False)
class ListedBout:
    behaviour: str
    rows: Array  # (frames, elements) of the tracks: of one element, or of a pair


def bout_rows(results: Results, elements: tuple[int, ...], start: int, stop: int) -> Array:
    """(frames, elements) the rows of the ``elements``, from ``start`` up to ``stop``, where all are seen."""
    tracks = results.tracks
    each = [tracks.rows_of(element) for element in elements]
    each = [
        rows[slice(*rows.searchsorted(tracks.offsets[np.clip([start, stop], 0, len(tracks.counts))]))]
        for rows in each
    ]
    shared = np.intersect1d(tracks.frame[each[0]], tracks.frame[each[-1]])
    return np.column_stack([rows[np.isin(tracks.frame[rows], shared)] for rows in each])


def read_bouts(path: Path, results: Results) -> tuple[list[ListedBout], list[str]]:
    """The bouts of our CSV or of BORIS's aggregated or tabular events, and warnings. An error names its line.

    Rows that our exports mark as learned are left out, or the classifier would be taught its own guesses.
    """
    reader = _Reader(DelimitedFile(path), results)
    for line, cells in reader.file.head():
        names = [re.sub("behavior", "behaviour", "_".join(cell.lower().split())) for cell in cells]
        if "behaviour" in names:
            rows = ((n, dict(zip(names, row, strict=False))) for n, row in reader.file.rows(line))
            return reader.read(line, set(names), rows)
    raise InputError(
        f"{path} needs a header with the columns {', '.join(COLUMNS)}, or those of BORIS's events."
    )


class _Reader:
    def __init__(self, file: DelimitedFile, results: Results) -> None:
        self.file, self._results = file, results
        self._ids = {str(element): element for element in results.tracks.elements.tolist()}
        self._named = {name.casefold(): e for e, name in distinct_names(results).items() if name != str(e)}
        self._shared = {results.name(e).casefold() for e in self._named.values()} - self._named.keys()
        self._bouts: list[ListedBout] = []
        self._line_of = np.zeros(len(results.tracks), np.int32)  # that labels each row
        self._behaviour_at: dict[int, str] = {}  # by line
        self._clashes: list[tuple[int, int]] = []
        self._points = self._learned = 0

    def read(
        self, line: int, names: set[str], rows: Iterator[tuple[int, Cells]]
    ) -> tuple[list[ListedBout], list[str]]:
        if names >= set(COLUMNS):
            for number, cells in rows:
                self._own(number, cells)
        elif names >= {"subject", "start_(s)", "stop_(s)"}:
            for number, cells in self._one_observation(rows):
                self._aggregated(number, cells)
        elif names >= {"subject", "time"} and names & {"behaviour_type", "status"}:
            self._tabular(self._one_observation(rows))
        else:
            raise self.file.fault(
                line, f"it lacks the columns {', '.join(c for c in COLUMNS if c not in names)}"
            )
        name, warnings = self.file.path.name, []
        if self._points:
            warnings.append(
                f"{name}: left out {counted(self._points, 'point event')}, since a bout needs a length."
            )
        if self._learned:
            warnings.append(f"{name}: left out {counted(self._learned, 'bout')} that no one had labelled.")
        if self._clashes:
            warnings.append(
                f"{name}: {counted(len(self._clashes), 'overlap')} of one element's behaviours, "
                f"first on lines {self._clashes[0][0]} and {self._clashes[0][1]}. The later line holds."
            )
        return self._bouts, warnings

    def _own(self, line: int, cells: Cells) -> None:
        if cells.get("labelled") == "0":
            self._learned += 1
            return
        first, last = (self._whole(line, cells, name) for name in COLUMNS[1:3])
        named = [cells.get("id", ""), *([] if is_missing(cells.get("partner", "")) else [cells["partner"]])]
        elements = tuple(
            self._element(line, cell, self._ids, self._named)
            for cell in named
            if cell != "0" or cell is named[0]
        )
        self._add(line, cells, elements, first, last + 1)

    def _aggregated(self, line: int, cells: Cells) -> None:
        if cells.get("comment_start", "").startswith(_LEARNED):
            self._learned += 1
        elif cells.get("behaviour_type", "").upper() == "POINT":
            self._points += 1
        else:
            self._event(
                line, cells, self._frame(line, cells, "start_(s)"), self._frame(line, cells, "stop_(s)")
            )

    def _tabular(self, rows: Iterator[tuple[int, Cells]]) -> None:
        begun: dict[tuple[str, ...], tuple[int, Cells]] = {}
        for line, cells in rows:
            status = (cells.get("status") or cells.get("behaviour_type", "")).upper()
            key = tuple(
                cell for name, cell in cells.items() if name in ("subject", "behaviour") or "modifier" in name
            )
            if status == "POINT":
                self._points += 1
            elif status == "START" and key not in begun:
                begun[key] = line, cells
            elif status == "STOP" and key in begun:
                opening = begun.pop(key)
                self._event(*opening, self._frame(*opening, "time"), self._frame(line, cells, "time"))
            else:
                raise self.file.fault(line, f"{status or 'an event without a status'} cannot come here")
        for line, _ in begun.values():
            raise self.file.fault(line, "this START has no STOP")

    def _one_observation(self, rows: Iterator[tuple[int, Cells]]) -> Iterator[tuple[int, Cells]]:
        """Of a file with several, those that were scored on this project's footage."""
        listed, footage = list(rows), self._results.source_name
        if len({cells.get("observation_id") for _, cells in listed}) > 1:
            listed = [
                (n, cells)
                for n, cells in listed
                if re.split(r"[/\\]", cells.get("media_file_name", ""))[-1] == footage
            ]
            if not listed:
                raise InputError(f"{self.file.path} holds several observations, and none is of {footage}.")
        return iter(listed)

    def _event(self, line: int, cells: Cells, start: int, stop: int) -> None:
        """A modifier that is an element's name is the partner."""
        subject = cells.get("subject", "")
        if subject.casefold() in _NO_SUBJECT and len(self._ids) == 1:
            subject = next(iter(self._ids))
        element = self._element(line, subject, self._named, self._ids)
        modifier = unguarded(cells.get("modifier_#1", "")).casefold()
        self._refuse_shared(line, modifier)
        partner = self._named.get(modifier) or self._ids.get(
            modifier.removeprefix("with ") * modifier.startswith("with ")
        )
        self._add(line, cells, (element, partner) if partner else (element,), start, max(stop, start + 1))

    def _add(self, line: int, cells: Cells, elements: tuple[int, ...], start: int, stop: int) -> None:
        tracks, behaviour = self._results.tracks, unguarded(cells.get("behaviour", ""))
        if not behaviour:
            raise self.file.fault(
                line, f"it names no behaviour. For a bout that is none of them, write {NO_BEHAVIOUR}"
            )
        if stop <= start:
            raise self.file.fault(line, f"the last frame, {stop - 1}, comes before the first, {start}")
        if len(set(elements)) < len(elements):
            raise self.file.fault(line, "an element cannot be its own partner")
        for element in elements:
            first, last = tracks.frame[tracks.rows_of(element)[[0, -1]]].tolist()
            if start < first or stop - 1 > last:
                raise self.file.fault(
                    line,
                    f"frames {start} to {stop - 1} reach outside the track of {element} ({first} to {last})",
                )
        if not len(rows := bout_rows(self._results, elements, start, stop)):
            raise self.file.fault(
                line, f"{' with '.join(map(str, elements))} is not seen in frames {start} to {stop - 1}"
            )
        self._behaviour_at[line] = behaviour.casefold()
        earlier = np.unique(self._line_of[rows]).tolist()
        self._clashes += [
            (n, line) for n in earlier if n and self._behaviour_at[n] != self._behaviour_at[line]
        ]
        self._line_of[rows] = line
        self._bouts.append(ListedBout(behaviour, rows))

    def _element(self, line: int, cell: str, *known: dict[str, int]) -> int:
        text = unguarded(cell).casefold()
        for names in known:
            if found := names.get(text) or names.get(text.removesuffix(".0")):
                return found
        self._refuse_shared(line, text)
        raise self.file.fault(line, f"there is no element with the id or the name {cell!r}")

    def _refuse_shared(self, line: int, name: str) -> None:
        if name in self._shared:
            raise self.file.fault(line, f"several elements are called {name!r}. Give them different names")

    def _whole(self, line: int, cells: Cells, name: str) -> int:
        if not (value := self.file.number(line, cells.get(name, ""))).is_integer():
            raise self.file.fault(line, f"{name} must be a whole number, not {cells.get(name, '')!r}")
        return int(value)

    def _frame(self, line: int, cells: Cells, name: str) -> int:
        """The frame that begins nearest to a time; one past the last at the footage's end."""
        if not self._results.units.timed:
            raise InputError(
                f"{self.file.path} gives seconds, and the footage has no frame rate. Set frame_rate."
            )
        if np.isnan(seconds := self.file.number(line, cells.get(name, "").replace(",", "."))):
            raise self.file.fault(line, "it gives no time")
        edges = _edges(self._results)
        if not -_ROUNDING <= seconds <= 2 * edges[-1] - edges[-2]:
            raise self.file.fault(
                line, f"{seconds:g} s lies outside the footage, which lasts {edges[-1]:g} s"
            )
        return int(((edges[:-1] + edges[1:]) / 2).searchsorted(seconds))


def write_bouts(results: Results, path: Path, control: Control) -> None:
    with text_file(path) as file:
        file.write(csv_line([*COLUMNS, "partner", "confidence", "labelled"]))
        for element, start, stop, name, partner, confidence, given in _every_bout(results, control):
            file.write(
                csv_line([element, start, stop - 1, name, partner or "", round(confidence, 3), int(given)])
            )


def write_boris(results: Results, path: Path, control: Control) -> None:
    """As BORIS's aggregated events, with a pair's partner as the modifier."""
    if not results.units.timed:
        control.warn(
            "The footage gives no frame rate, so the times count frames. Set frame_rate for seconds."
        )
    edges, footage, bouts = _edges(results), results.source_name, _every_bout(results, control)
    names, totals = distinct_names(results), dict[int, float]()
    for element, start, stop, *_ in bouts:
        totals[element] = totals.get(element, 0) + edges[stop] - edges[start]
    length, rate = f"{edges[-1]:.3f}", f"{len(results.times) / edges[-1]:.3f}"
    observation = [
        Path(footage).stem,
        "NA",
        "",
        "Media file",
        f"player #1:{footage}",
        0,
        length,
        length,
        rate,
    ]
    with text_file(path) as file:
        file.write(csv_line(_BORIS_COLUMNS))
        for element, start, stop, name, partner, confidence, given in bouts:
            other = (names[partner] if partner in results.names else f"with {partner}") if partner else ""
            what = [names[element], f"{totals[element]:.3f}", name, "Not defined", other, "STATE"]
            times = [f"{time:.3f}" for time in (edges[start], edges[stop], edges[stop] - edges[start])]
            comment = (
                "" if given else _LEARNED + f" with confidence {confidence:.2f}" * (confidence == confidence)
            )
            file.write(csv_line([*observation, *what, *times, footage, start, stop, "NA", "NA", comment, ""]))


def _every_bout(results: Results, control: Control) -> list[tuple[int, int, int, str, int, float, bool]]:
    """Id, first frame, one past the last, name, partner, confidence, and whether the user labelled it."""
    control.check()
    if (behaviours := results.behaviours) is None:
        control.warn("No behaviour has been labelled, so these are the bouts of the motion groups.")
    if (grouping := (results := results.by_behaviour).grouping) is None or not len(grouping.spans):
        return []
    element, start, stop = grouping.spans.T
    none = np.zeros(len(element), int)
    partners, given = (behaviours.partners, behaviours.given) if behaviours else (none, none)
    kinds = np.column_stack([element, grouping.labels, partners, given])
    first = np.flatnonzero(np.append(True, (kinds[1:] != kinds[:-1]).any(axis=1) | (start[1:] != stop[:-1])))
    last, lengths = np.append(first[1:], len(element)) - 1, stop - start
    certain = behaviours.confidence if behaviours else np.nan
    confidence = np.add.reduceat(certain * lengths, first) / np.add.reduceat(lengths, first)
    return [
        (one, begin, end, results.group_name(label) if label else NO_BEHAVIOUR, other, sure, bool(own))
        for (one, label, other, own), begin, end, sure in zip(
            kinds[first].tolist(),
            start[first].tolist(),
            stop[last].tolist(),
            confidence.tolist(),
            strict=True,
        )
        if label or own
    ]


def _edges(results: Results) -> Array:
    """When each frame begins, and when the last ends."""
    return np.append(results.times, results.times[-1] + frame_intervals(results)[-1])
