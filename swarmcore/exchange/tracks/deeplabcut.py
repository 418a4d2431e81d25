"""DeepLabCut's tables of poses, as CSV or HDF5."""

import pickletools
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.exchange.delimited import DelimitedFile, is_number
from swarmcore.exchange.tracks.poses import (
    is_placeholder,
    placeholder_warning,
    posed_tracks,
    texts,
    without_placeholders,
)
from swarmcore.exchange.tracks.track_file import TrackFile, number_names, unguarded

LEAST_LIKELIHOOD = 0.6  # DeepLabCut's own default cut-off
_LANDMARKS = "single"  # the individual that holds parts belonging to no animal
_LEVELS = ("individuals", "bodyparts", "coords")
Column = tuple[str, ...]  # the individual, if there are several; the body part; and x, y or likelihood


def is_table(headings: list[str]) -> bool:
    return next(filter(None, headings), "") == "scorer"


def read_table(table: DelimitedFile, start: int, headings: list[str]) -> TrackFile:
    index, levels = headings.index("scorer"), []
    for line, cells in table.head():
        if line > start:
            if cells[index].lower() not in _LEVELS:
                if not is_number(cells[index]):
                    what = f"{cells[index]!r} is neither a video's frame nor one of {', '.join(_LEVELS)}"
                    raise table.fault(line, what)
                break
            levels.append(cells[index + 1 :])
            start = line
    if len(levels) < 2:
        raise InputError(f"{table.path} lacks DeepLabCut's rows of bodyparts and coords.")
    columns = list(zip(*levels, strict=False))
    values = table.numbers(start, range(index, index + 1 + len(columns)))
    table.check_frames(start, values[:, 0])
    return _tracks(table.path, "DeepLabCut CSV", values[:, 0], columns, values[:, 1:])


def frame_group(file: Any) -> Any:
    """The group in which pandas keeps its table, if there is one."""
    return next((group for group in file.values() if "pandas_type" in group.attrs), None)


def read_hdf5(path: Path, file: Any) -> TrackFile:
    """Not through pandas, which would load the pickles in the file."""
    group, columns, blocks = frame_group(file), [], []
    if "table" in group:
        rows = group["table"][()]
        frames = rows["index"]
        for name in (name for name in rows.dtype.names if name.startswith("values_block")):
            columns += _tuples_in(bytes(group["table"].attrs[f"{name}_kind"]))
            blocks.append(rows[name])
    else:
        frames = group["axis1"][()] if "axis1" in group else np.array(["pictures"])
        for block in (f"block{number}" for number in range(group.attrs["nblocks"])):
            levels = [
                np.array(texts(group[f"{block}_items_level{n}"][()]))[group[f"{block}_items_label{n}"][()]]
                for n in range(group.attrs.get(f"{block}_items_nlevels", 0))
            ]
            columns += zip(*(level.tolist() for level in levels), strict=True)
            blocks.append(group[f"{block}_values"][()])
    if frames.dtype.kind not in "iu" or not any(column[-1:] == ("x",) for column in columns):
        raise InputError(f"{path} is a pandas HDF5 table, but not DeepLabCut's poses in an analysed video.")
    return _tracks(path, "DeepLabCut HDF5", frames, [column[1:] for column in columns], np.hstack(blocks))


def _tuples_in(pickled: bytes) -> list[Column]:
    """The tuples of text in a pickled list, found by reading its instructions without carrying any out."""
    found: list[Column] = []
    words: list[str] = []
    memo: dict[Any, str | None] = {}
    latest = None
    for instruction, argument, _ in pickletools.genops(pickled):
        name = instruction.name
        if name.endswith("PUT") or name == "MEMOIZE":
            memo[len(memo) if argument is None else argument] = latest
        elif name.startswith("TUPLE"):
            found.append(tuple(words))
            words, latest = [], None
        else:
            is_text = "UNICODE" in name or "STRING" in name
            latest = memo.get(argument) if name.endswith("GET") else str(argument) if is_text else None
            words += [] if latest is None else [latest]
    return found


def _tracks(path: Path, format_name: str, frames: Array, columns: list[Column], values: Array) -> TrackFile:
    if not len(frames):
        raise InputError(f"{path} holds no points.")
    animals: dict[str, dict[str, dict[str, int]]] = defaultdict(lambda: defaultdict(dict))
    numbers, names = number_names([(0, column[0]) for column in columns if len(column) > 2])
    for place, (*owner, part, coordinate) in enumerate(columns):
        if coordinate.lower() in ("x", "y", "likelihood"):
            animals[names[numbers[owner[0]]] if owner else ""][part][coordinate.lower()] = place
    if len(animals) > 1:
        animals.pop(_LANDMARKS, None)
    names_of_parts = list(dict.fromkeys(part for parts in animals.values() for part in parts))
    places = np.full((len(animals), len(frames), len(names_of_parts), 2), np.nan)
    left_out, placeholders, doubtful = 0, 0, False
    for poses, parts in zip(places, animals.values(), strict=True):
        unlikely = np.zeros(poses.shape[:2], bool)
        for part, at in parts.items():
            poses[:, (number := names_of_parts.index(part))] = values[:, [at["x"], at["y"]]]
            if "likelihood" in at:
                unlikely[:, number] = values[:, at["likelihood"]] < LEAST_LIKELIHOOD
        placeholders += is_placeholder(poses).sum()
        poses[:] = without_placeholders(poses)
        seen = np.isfinite(poses).all(axis=2)
        found, sure = seen.any(axis=1).sum(), (seen & ~unlikely).any(axis=1).sum()
        doubtful |= found > 0 and not sure
        if sure:
            left_out += found - sure
            poses[unlikely] = np.nan
    under = f"likelihoods under {LEAST_LIKELIHOOD}"
    warnings = [f"{left_out} poses in {path.name} have only {under}, and are left out."] * bool(left_out)
    warnings += [f"An animal in {path.name} has only {under}; its poses are used anyway."] * bool(doubtful)
    # Our own export calls a track by its id until it has a name.
    ids = {name: int(name) for name in animals if re.fullmatch("[1-9][0-9]{0,8}", name)}
    named = dict(enumerate((name for name in animals if name not in ids), max(ids.values(), default=0) + 1))
    ids |= {name: number for number, name in named.items()}
    return posed_tracks(
        path, format_name, np.tile(frames, len(animals)), np.repeat([ids[n] for n in animals], len(frames)),
        places.reshape(-1, len(names_of_parts), 2), names_of_parts,
        names={number: unguarded(name) for number, name in named.items() if name},
        warnings=(*warnings, *placeholder_warning(path, placeholders)),
        listed=range(int(frames.min()), int(frames.max()) + 1),
    )  # fmt: skip
