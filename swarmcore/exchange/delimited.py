"""Tables of numbers as spreadsheets and other programs save them."""

import csv
import re
import sys
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.runtime.files import read_text

_DELIMITERS = "\t;|, "  # among equals the first wins: a comma beside a semicolon is a decimal comma
_SAMPLE_LINES = 60
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "inf", "-inf"}
_PLAIN = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}(\1[0-9]{3})*((?!\1)[.,][0-9]*)?")
_DIGIT_GAPS = re.compile(r"(?<=[0-9])[ \u00a0\u202f\u2009'’](?=[0-9]{3}(?![0-9]))")


class DelimitedFile:
    """The lines of a delimited file, without empty rows and comments. Errors name the line and the value."""

    def __init__(self, path: Path) -> None:
        self.path, self._lines = path, read_text(path).split("\n")
        filled = (line for line in self._lines if line.strip(_DELIMITERS + '"') and not line.startswith("#"))
        sample = list(islice(filled, _SAMPLE_LINES))
        self._delimiter = _delimiter_of(sample)

    def rows(self, start: int = 0) -> Iterator[tuple[int, list[str]]]:
        """Line numbers from 1, and trimmed cells, for the rows after line ``start``."""
        lines = (
            line.strip() if self._delimiter == " " else line for line in islice(self._lines, start, None)
        )
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                cells = [cell.strip().strip("\u200b") for cell in cells]
                if any(cells) and not (cells[0].startswith("#") and len(cells) < 2):
                    yield start + reader.line_num, cells
        except csv.Error as error:
            raise self.fault(start + reader.line_num, f"it cannot be read as CSV ({error})") from error

    def head(self) -> list[tuple[int, list[str]]]:
        return list(islice(self.rows(), _SAMPLE_LINES))

    def empty_rows(self, start: int) -> list[bool]:
        """For each line after ``start``, whether it is a row of empty cells, as opposed to a blank line."""
        return [self._delimiter in line and not line.strip(_DELIMITERS) for line in self._lines[start:]]

    def numbers(self, start: int, columns: Sequence[int], skip: Sequence[str] = ()) -> Array:
        """(rows, columns) after line ``start``, but for rows equal to ``skip``; NaN for missing values."""
        if (plain := self._plain_numbers(start, columns)) is not None:
            return plain
        values = [
            [self.number(line, cells[column]) if column < len(cells) else np.nan for column in columns]
            for line, cells in self.rows(start)
            if cells != skip
        ]
        return np.array(values, float).reshape(-1, len(columns))

    def numbers_if_any(self, start: int, column: int, skip: Sequence[str] = ()) -> Array:
        """One column that can be done without: all NaN if it holds anything but numbers."""
        try:
            return self.numbers(start, [column], skip)[:, 0]
        except InputError:
            return np.full(len(self.texts(start, column, skip)), np.nan)

    def texts(self, start: int, column: int, skip: Sequence[str] = ()) -> list[str]:
        """One column of the rows that ``numbers`` gives."""
        rows = (cells for _, cells in self.rows(start) if cells != skip)
        return [sys.intern(cells[column]) if column < len(cells) else "" for cells in rows]

    def _plain_numbers(self, start: int, columns: Sequence[int]) -> Array | None:
        """The quick way, for a file with nothing odd in it."""
        if self._decimal_mark == "," or next(self.rows(start), None) is None:
            return None
        lines = (line for line in islice(self._lines, start, None))  # a generator lets other threads run
        delimiter = self._delimiter.strip(" ") or None
        try:
            return np.loadtxt(
                lines, delimiter=delimiter, usecols=columns, ndmin=2, quotechar='"', comments=None
            )
        except ValueError:
            return None

    def number(self, line: int, cell: str) -> float:
        text = _tidy(cell)
        if text in _MISSING:
            return np.nan
        plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
        if plain and grouped and grouped[1] == "," and self._decimal_mark is None:
            raise self.fault(
                line, f"the comma in {cell!r} could mark decimals or thousands. Save it as 1234.5"
            )
        if grouped and (not plain or self._decimal_mark not in (None, grouped[1])):
            text = text.replace(grouped[1], "")
        elif not plain:
            raise self.fault(line, f"{cell!r} is not a number")
        return float(text.replace(",", "."))

    @cached_property
    def _decimal_mark(self) -> str | None:
        """What the cells that can be read only one way use; otherwise what goes with the delimiter."""
        marks: set[str] = set()
        for _, cells in islice(self.rows(), 2000):
            for text in map(_tidy, cells):
                if grouped := _GROUPED.fullmatch(text):
                    marks.update((grouped[3] or "")[:1])
                elif _PLAIN.fullmatch(text):
                    marks.update(set(text) & set(".,"))
        if not marks and self._delimiter == ";":
            return "," if any("," in line for line in self._lines[-_SAMPLE_LINES:]) else "."
        return marks.pop() if len(marks) == 1 else None

    def refuse_rows(self, start: int, wrong: ArrayLike, what: str, skip: Sequence[str] = ()) -> None:
        """Raise for the first row of ``numbers`` that is ``wrong``, if any is."""
        if len(rows := np.flatnonzero(wrong)):
            raise self.fault(self.line_of(start, int(rows[0]), skip), what)

    def check_frames(self, start: int, frames: Array) -> None:
        self.refuse_rows(start, not_whole(frames, 0), "the frame must be a whole number from 0")

    def line_of(self, start: int, row: int, skip: Sequence[str] = ()) -> int:
        """The line that gave a row of ``numbers``."""
        return next(islice((line for line, cells in self.rows(start) if cells != skip), row, None), start)

    def fault(self, line: int, what: str) -> InputError:
        return InputError(f"Line {line} of {self.path}: {what}.")


def is_number(cell: str) -> bool:
    text = _tidy(cell)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def is_missing(cell: str) -> bool:
    return _tidy(cell) in _MISSING


def repeated_row(frames: Array, ids: Array) -> int | None:
    """A row whose frame and id an earlier row has too."""
    order = np.lexsort((ids, frames))
    repeats = order[1:][(np.diff(frames[order]) == 0) & (np.diff(ids[order]) == 0)]
    return int(repeats.min()) if len(repeats) else None


def not_whole(values: Array, low: int) -> Array:
    """Where values are not whole numbers from ``low`` that fit an id."""
    return ~((values == np.rint(values)) & (values >= low) & (values < 2**31 - 1))


def _tidy(cell: str) -> str:
    """Without the marks that keep a spreadsheet from reformatting a number, or gaps between its digits."""
    text = cell.lower().removeprefix("'").removeprefix('="').removesuffix('"').replace("−", "-")
    return _DIGIT_GAPS.sub("", text.strip())


def _delimiter_of(lines: list[str]) -> str:
    """The first of the delimiters that the most lines hold at least twice, outside quotes."""
    bare = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in lines]
    uses = {delimiter: sum(line.count(delimiter) >= 2 for line in bare) for delimiter in _DELIMITERS}
    # A title adds to the count of commas or spaces, so nearly the most will do.
    return next(delimiter for delimiter, count in uses.items() if 1.5 * count >= max(uses.values()))
