"""The design of a study: which video or arena is in which condition."""

import csv
import difflib
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from swarmcore.core.errors import InputError, SettingsError
from swarmcore.runtime.files import read_text
from swarmcore.settings import Settings

COLUMNS = ("input", "condition", "masks", "arena")
SETTING_PREFIX = "set:"  # a column such as set:pixel_size gives each video its own value
_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 20  # lines; a title may stand above it
_MOST_FAULTS = 8
_DECIMAL_COMMA = re.compile(r"(?i)[+-]?\d*,\d+(e[+-]?\d+)?(\s*[^\W\d]+)?")
_GENOTYPE = re.compile(r"(([a-z])/?\2\W*)+")  # as aa and Aa, whose case is their meaning


@dataclass(frozen=True)
class StudyClip:
    """What is analysed once, however many of its arenas the design lists."""

    footage: Path
    masks: Path | None = None


@dataclass(frozen=True)
class Row:
    clip: StudyClip
    condition: str = ""  # with none, it is analysed but not compared
    arena: str = ""  # none stands for the whole video
    factors: Mapping[str, str] = field(default_factory=dict)
    line: int = field(default=0, compare=False)  # in the file that it was read from

    @property
    def settings(self) -> dict[str, str]:
        own = {name: value for name, value in self.factors.items() if name.startswith(SETTING_PREFIX)}
        return {name.removeprefix(SETTING_PREFIX).strip(): value for name, value in own.items() if value}


def folded(text: str) -> str:
    """What spellings of one name have in common."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def arena_key(name: str) -> str:
    """Plate maps write the well A1 as A01 too."""
    return re.sub(r"(?<!\d)0+(?=\d)|(?<=\d)[.,]0+$", "", folded(name))


def read_design(path: Path) -> list[Row]:
    """Raises InputError with every faulty line, up to a few."""
    delimiter, ((header_line, header), *lines) = _lines(path)
    names, rows, faults = _column_names(path, header_line, header), [], []
    for line, cells in lines:
        if [folded(cell) for cell in cells] == [folded(cell) for cell in header]:
            continue  # where two files were joined
        try:
            rows.append(_row(path.absolute().parent, line, names, cells, delimiter))
        except (InputError, SettingsError) as error:
            faults.append((line, str(error)))
    faults += [(row.line, fault) for row, fault in repeats(rows)]
    if faults:
        listed = [f"Line {line} of {path}: {fault}" for line, fault in sorted(faults)[:_MOST_FAULTS]]
        more = [f"And {len(faults) - _MOST_FAULTS} more."] * (len(faults) > _MOST_FAULTS)
        raise InputError("\n".join(listed + more))
    if not rows:
        raise InputError(f"{path} lists no video beneath its header on line {header_line}.")
    return with_one_spelling(rows)


def repeats(rows: Sequence[Row]) -> Iterator[tuple[Row, str]]:
    """The rows that would count the same elements twice, each with the reason."""
    earlier: dict[StudyClip, dict[str, Row]] = {}
    for row in rows:
        same, name = earlier.setdefault(row.clip, {}), row.clip.footage.name
        first = same.get(arena_key(row.arena)) or next(iter(same.values()), None)
        where = f" on line {first.line}" if first and first.line else ""
        if arena_key(row.arena) in same:
            yield row, f"{f'arena {row.arena} of ' * bool(row.arena)}{name} is listed already{where}."
        elif first and not (row.arena and first.arena):
            yield row, f"{name} is listed both whole and by arena, here and{where or ' in another row'}."
        elif first and row.settings != first.settings:
            yield row, f"{name} is given other settings{where}."
        same.setdefault(arena_key(row.arena), row)


def with_one_spelling(rows: Sequence[Row]) -> list[Row]:
    """Control and control are one condition, spelt as it first is."""
    first: dict[str, str] = {}
    keys = [row.condition if _GENOTYPE.fullmatch(key := folded(row.condition)) else key for row in rows]
    return [replace(r, condition=first.setdefault(k, r.condition)) for r, k in zip(rows, keys, strict=True)]


def _lines(path: Path) -> tuple[str, list[tuple[int, list[str]]]]:
    """The delimiter; and from the header on, the number and trimmed cells of each row that says something."""
    text = read_text(path).split("\n")

    def likeness(place: tuple[int, str]) -> float:
        cells = [folded(cell) for cell in re.split(f"[{place[1]}]", text[place[0]].replace('"', ""))]
        return sum(
            max(difflib.SequenceMatcher(None, name, cell[:40]).ratio() for cell in cells) ** 4
            for name in COLUMNS[:2]
        )

    filled = [number for number, line in enumerate(text) if line.strip(_DELIMITERS + '" ')][:_HEADER_WITHIN]
    if not filled:
        raise InputError(f"{path} is empty. A design has the columns input and condition.")
    start, delimiter = best = max(((n, mark) for n in filled for mark in _DELIMITERS), key=likeness)
    if likeness(best) < 0.4:
        start, delimiter = filled[0], max(_DELIMITERS, key=text[filled[0]].count)
    reader = csv.reader((line + "\n" for line in text[start:]), delimiter=delimiter, skipinitialspace=True)
    found, line = list[tuple[int, list[str]]](), start + 1
    try:
        for raw in reader:
            cells = [_tidy(cell) for cell in raw]
            if any(cells) and not (found and cells[0].startswith("#") and not any(cells[1:])):
                found.append((line, cells))
            if any(cell.count("\n") and delimiter in cell for cell in raw[-1:]) and raw[-1].endswith("\n"):
                raise csv.Error("a quotation mark is never closed")
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Line {line} of {path} cannot be read as CSV: {error}.") from error
    return delimiter, found


def _tidy(cell: str) -> str:
    """Without the marks that keep a spreadsheet from reading text as a number or a formula."""
    text = cell.replace("\u200b", "").strip()
    return re.sub(r"^'(?=[-+=@\d])", "", re.sub(r'^="(.*)"$', r"\1", text))


def _column_names(path: Path, line: int, header: list[str]) -> list[str]:
    names = [folded(cell) if folded(cell) in COLUMNS else " ".join(cell.split()) for cell in header]
    names = [folded(name) if folded(name).startswith(SETTING_PREFIX) else name for name in names]
    keys = [folded(name) for name in names]

    def fault(what: str) -> InputError:
        return InputError(f"Line {line} of {path}: {what}")

    for name, key in zip(names, keys, strict=True):
        if name and keys.count(key) > 1:
            raise fault(f"there are two columns called {name!r}.")
        meant = difflib.get_close_matches(key, [each for each in COLUMNS if each not in names], 1, 0.75)
        if meant and key != "area":
            raise fault(f"there is a column {name!r}. Did you mean {meant[0]}? If it is a factor, rename it.")
    for required in COLUMNS[:2]:
        if required not in names:
            raise fault(f"there is no column {required!r}. The columns are {', '.join(filter(None, names))}.")
    return names


def _row(folder: Path, line: int, names: list[str], cells: list[str], delimiter: str) -> Row:
    if surplus := [cell for cell in cells[len(names) :] if cell]:
        raise InputError(f"{surplus[0]!r} is under no column. Put a name that holds a comma in quotes.")
    values = {name: cell for name, cell in zip(names, cells + [""] * len(names), strict=False) if name}
    footage, condition, masks, arena = (values.pop(name, "") for name in COLUMNS)
    if not footage:
        raise InputError("the input is empty.")
    if not condition:
        raise InputError(f"{footage} has no condition.")
    values = {name: _with_decimal_point(name, cell, delimiter) for name, cell in values.items()}
    clip = StudyClip(_existing(folder, footage), _existing(folder, masks) if masks else None)
    row = Row(clip, " ".join(unicodedata.normalize("NFC", condition).split()), arena, values, line)
    Settings().changed(row.settings)
    return row


def _with_decimal_point(column: str, cell: str, delimiter: str) -> str:
    """A setting such as 0,25 or 2,5 min, as much of the world writes it."""
    if not column.startswith(SETTING_PREFIX) or not _DECIMAL_COMMA.fullmatch(cell):
        return cell
    if delimiter != ";" and re.match(r"[1-9]\d{0,2},\d{3}(?!\d)", cell):
        raise InputError(f"the comma in {cell!r} could mark decimals or thousands. Write 1234 or 1.234.")
    return cell.replace(",", ".")


def _existing(folder: Path, name: str) -> Path:
    """The file, as Windows or macOS may have spelt it."""
    plain = name.replace("\\", "/").replace("\u00a0", " ").strip('"')
    for spelling in (name, *(unicodedata.normalize(form, plain) for form in ("NFC", "NFD"))):
        if os.path.exists(place := folder / spelling):  # noqa: PTH110 - never raises
            return place.resolve()
    wanted = folder / plain
    others = [path.name for path in wanted.parent.glob("*")] if os.path.isdir(wanted.parent) else []  # noqa: PTH112
    close = [other for other in others if folded(other) == folded(wanted.name)]
    close = close or difflib.get_close_matches(wanted.name, others, 1, 0.8)
    raise InputError(f"there is no file {wanted}." + (f" Did you mean {close[0]}?" if close else ""))
