"""Examples for teaching, as CSV: ``frame,kind,x,y,width,height``, and ``outline`` for masks."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from swarmcore.core.errors import InputError
from swarmcore.core.records import Example
from swarmcore.exchange.delimited import DelimitedFile, is_number
from swarmcore.exchange.tables import write_csv

COLUMNS = ("frame", "kind", "x", "y", "width", "height")
KINDS = ("point", "box", "mask", "reject", "area")


@dataclass(frozen=True)
class ExampleFile:
    path: Path
    by_line: dict[int, Example]

    def within(self, shape: tuple[int, int], frame_count: int) -> tuple[list[Example], list[str]]:
        """Those that lie in the picture, and a warning if any do not."""
        for line, example in self.by_line.items():
            if fault := example_fault(example, shape, frame_count):
                raise InputError(f"Line {line} of {self.path}: {fault}.")
        outside = [line for line, example in self.by_line.items() if not in_picture(example, shape)]
        kept = [example for example in self.by_line.values() if in_picture(example, shape)]
        if not outside:
            return kept, []
        line = min(outside, key=lambda line: not self.by_line[line].is_element)
        fault = f"Line {line} of {self.path}: {outside_fault(self.by_line[line], shape)}"
        if not any(example.is_element for example in kept):
            raise InputError(f"{fault}, and no marked element lies inside it.")
        return kept, [
            f"{fault}. It is left out" + f", with {len(outside) - 1} more" * (len(outside) > 1) + "."
        ]


def example_fault(example: Example, shape: tuple[int, int], frame_count: int) -> str:
    """Why this can be no example of such footage, as part of a sentence; empty if it can."""
    sizes = example.width, example.height
    if example.kind not in KINDS:
        return f"the kind {example.kind!r} is none of {', '.join(KINDS)}"
    if not 0 <= example.frame < frame_count:
        return f"there is no frame {example.frame}; the footage has frames 0 to {frame_count - 1}"
    if not all(map(math.isfinite, (example.x, example.y, *sizes, *map(sum, example.outline)))):
        return "its place and size must be finite numbers"
    if min(sizes) < 1:
        return f"its width and height must be at least 1 pixel, not {sizes[0]:g} and {sizes[1]:g}"
    if example.kind != "area" and max(sizes) > 2 * max(shape):
        return f"a {example.kind} of {sizes[0]:g} × {sizes[1]:g} pixels is far larger than the picture"
    if example.kind == "mask" and len(example.outline) < 3:
        return "a mask needs an outline of at least 3 points"
    return ""


def in_picture(example: Example, shape: tuple[int, int]) -> bool:
    """An area need only overlap it."""
    x, y = (example.width / 2, example.height / 2) if example.kind == "area" else (0, 0)
    return -0.5 - x <= example.x <= shape[1] - 0.5 + x and -0.5 - y <= example.y <= shape[0] - 0.5 + y


def outside_fault(example: Example, shape: tuple[int, int]) -> str:
    place = f"({example.x:g}, {example.y:g})"
    return f"the {example.kind} at {place} lies outside the picture of {shape[1]} × {shape[0]} pixels"


def read_examples(path: Path) -> ExampleFile:
    table = DelimitedFile(path)
    if not (head := table.head()):
        raise InputError(f"{path} is empty. It needs the columns {', '.join(COLUMNS)}.")
    start, header = max(head, key=lambda row: len(set(COLUMNS) & set(map(_column_name, row[1]))))
    names = [_column_name(cell) for cell in header]
    if missing := [name for name in COLUMNS if name not in names]:
        raise table.fault(start, f"the header lacks {', '.join(missing)}. It needs {', '.join(COLUMNS)}")
    if twice := [name for name in COLUMNS if names.count(name) > 1]:
        raise table.fault(start, f"two columns are called {twice[0]}")
    by_line = {}
    for line, cells in table.rows(start):
        if any(cells[len(names) :]):
            raise table.fault(line, f"it has {len(cells)} values, and the header {len(names)}")
        if cells != header:
            by_line[line] = _example(table, line, dict(zip(names, cells, strict=False)))
    if not any(example.is_element for example in by_line.values()):
        raise table.fault(max(by_line, default=start), "the file ends, and no point, box or mask is marked")
    return ExampleFile(path, by_line)


def _column_name(cell: str) -> str:
    return re.sub(r"\s*[(\[](px|pixels?)[)\]]$", "", cell.casefold())


def _example(table: DelimitedFile, line: int, cells: dict[str, str]) -> Example:
    kind = cells.get("kind", "").casefold()
    if kind not in KINDS:
        raise table.fault(line, f"the kind {cells.get('kind', '')!r} is none of {', '.join(KINDS)}")
    values = {name: table.number(line, cells.get(name, "")) for name in COLUMNS if name != "kind"}
    if missing := [name for name, value in values.items() if not math.isfinite(value)]:
        raise table.fault(line, f"it has no {missing[0]}")
    if (frame := values.pop("frame")) != int(frame):
        raise table.fault(line, f"the frame {cells['frame']} is not a whole number")
    parts = cells.get("outline", "").split() if kind == "mask" else []
    if len(parts) % 2 or not all(map(is_number, parts)):
        raise table.fault(line, "the outline must be x y x y and so on, with spaces between")
    numbers = [table.number(line, part) for part in parts]
    return Example(int(frame), kind, **values, outline=tuple(zip(numbers[::2], numbers[1::2], strict=True)))


def write_examples(examples: Sequence[Example], path: Path, overwrite: bool = False) -> None:
    outlined = any(example.outline for example in examples)
    rows = (
        [*(getattr(example, name) for name in COLUMNS)]
        + [" ".join(str(value) for point in example.outline for value in point)] * outlined
        for example in examples
    )
    write_csv(path, [*COLUMNS, *["outline"] * outlined], rows, overwrite=overwrite)
