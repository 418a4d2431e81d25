"""Tracks as text: our own CSV, MOTChallenge, and DeepLabCut's CSV."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from swarmcore.control import Control
from swarmcore.errors import ExportError, LimitError
from swarmcore.exchange.tables import csv_cell, csv_line
from swarmcore.records import Array, Tracks
from swarmcore.results import Results
from swarmcore.version import __version__

MOST_DLC_CELLS = 500_000_000
_CHUNK = 20_000  # rows


def write_rows(results: Results, path: Path, control: Control) -> None:
    tracks, units = results.tracks, results.units
    if not units.timed:
        control.warn("The footage gives no frame rate, so time_s counts frames. Set frame_rate for seconds.")
    header = ["frame", "time_s", "id", "x", "y", "area", "cluster", "name", "cluster_name"]
    header += ["left", "top", "width", "height"]
    pattern = "%s,%d,%.3f,%.3f,%d,%d,%s,%s,%d,%d,%d,%d"
    if units.calibrated:
        unit = units.length.replace("µ", "u")
        header += [f"x_{unit}", f"y_{unit}", f"area_{unit}2"]
        pattern += ",%.7g,%.7g,%.7g"
    if moving := results.camera is not None:
        header += ["camera_x", "camera_y"]
        pattern += ",%.3f,%.3f"
    moments = np.array([f"{frame},{time:.12g}" for frame, time in enumerate(results.times.round(9))], object)
    names = _text_cells(tracks.elements, results.name)
    groups = np.array([0, *results.groups])
    group_names = _text_cells(groups, results.group_name)
    with _text_file(path) as file:
        file.write(csv_line(header))
        for rows in _chunks(tracks, control):
            frame, element, group = tracks.frame[rows], tracks.id[rows], results.row_groups[rows]
            shape = tracks.geometry[rows]
            x, y, area = shape["x"].astype(float), shape["y"].astype(float), shape["area"]
            columns = [moments[frame], element, x, y, area, group]
            columns += [names[tracks.elements.searchsorted(element)], group_names[groups.searchsorted(group)]]
            columns += _boxes(shape)
            if units.calibrated:
                columns += [x * units.per_pixel, y * units.per_pixel, area * units.per_pixel**2]
            if moving:
                columns += list(np.asarray(results.camera)[frame].T)
            file.write(_lines(pattern, columns))


def write_mot(results: Results, path: Path, control: Control) -> None:
    tracks = results.tracks
    with _text_file(path) as file:
        for rows in _chunks(tracks, control):
            left, top, width, height = _boxes(tracks.geometry[rows])
            columns = [tracks.frame[rows] + 1, tracks.id[rows], left + 1, top + 1, width, height]
            file.write(_lines("%d,%d,%d,%d,%d,%d,1,-1,-1,-1", columns))


def write_dlc(results: Results, path: Path, control: Control) -> None:
    """A row for every frame of the footage, since readers count rows to tell the time."""
    tracks, frames = results.tracks, len(results.times)
    elements = tracks.elements.tolist()
    if not elements:
        raise ExportError("There are no elements, and a DeepLabCut table needs at least one.")
    if 3 * len(elements) * frames > MOST_DLC_CELLS:
        raise LimitError(
            f"A DeepLabCut table of {len(elements)} tracks and {frames} frames is past the limit of "
            f"{MOST_DLC_CELLS // 10**6} million cells. Export csv, which has no empty cells."
        )
    names = [results.name(element) for element in elements]
    uses = Counter(names)
    names = [name if uses[name] == 1 else f"{name} ({e})" for name, e in zip(names, elements, strict=True)]
    with _text_file(path) as file:
        file.write(csv_line(["scorer", *[f"Swarmscope_{__version__}"] * 3 * len(names)]))
        file.write(csv_line(["individuals", *(name for name in names for _ in range(3))]))
        file.write(csv_line(["bodyparts", *["centroid"] * 3 * len(names)]))
        file.write(csv_line(["coords", *["x", "y", "likelihood"] * len(names)]))
        for frame in range(frames):
            control.progress("Exporting", frame, frames)
            rows, cells = tracks.rows_in(frame), [",,"] * len(names)
            places = tracks.elements.searchsorted(tracks.id[rows]).tolist()
            for place, (x, y) in zip(places, tracks.xy[rows].tolist(), strict=True):
                cells[place] = f"{x:.3f},{y:.3f},1"
            file.write(f"{frame},{','.join(cells)}\n")


def _text_file(path: Path) -> TextIO:
    return path.open("w", encoding="utf-8", newline="")


def _text_cells(numbers: Array, name: Callable[[int], str]) -> Array:
    return np.array([csv_cell(name(number)) for number in numbers.tolist()], object)


def _chunks(tracks: Tracks, control: Control) -> Iterator[Array]:
    """Row numbers by frame and then by id, some whole frames at a time."""
    start = 0
    while start < len(tracks):
        control.progress("Exporting", start, len(tracks))
        stop = int(tracks.offsets[tracks.offsets.searchsorted(min(start + _CHUNK, len(tracks)))])
        yield start + np.lexsort((tracks.id[start:stop], tracks.frame[start:stop]))
        start = stop


def _boxes(geometry: Array) -> list[Array]:
    left, top = geometry["left"], geometry["top"]
    return [left, top, geometry["right"] - left, geometry["bottom"] - top]


def _lines(pattern: str, columns: list[Array]) -> str:
    pattern += "\n"
    return "".join([pattern % row for row in zip(*(column.tolist() for column in columns), strict=True)])
