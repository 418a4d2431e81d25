"""Tracks as text: MOTChallenge, DeepLabCut's CSV, and what our own CSV shares with them."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from swarmcore.core.errors import ExportError, LimitError
from swarmcore.core.records import Array, Tracks
from swarmcore.exchange.tables import csv_line
from swarmcore.results import Results
from swarmcore.runtime.control import Control
from swarmcore.version import __version__

MOST_DLC_CELLS = 500_000_000
_CHUNK = 20_000  # rows


def write_mot(results: Results, path: Path, control: Control) -> None:
    tracks = results.tracks
    with text_file(path) as file:
        for rows in row_chunks(tracks, control):
            left, top, width, height = boxes(tracks.geometry[rows])
            columns = [tracks.frame[rows] + 1, tracks.id[rows], left + 1, top + 1, width, height]
            file.write(text_lines("%d,%d,%d,%d,%d,%d,1,-1,-1,-1", columns))


def write_dlc(results: Results, path: Path, control: Control) -> None:
    """A row for every frame of the footage, since readers count rows to tell the time.

    Each individual has its centroid, and then its keypoints or else its midline, if any element has them.
    """
    from swarmcore.analysis.measures.posture import body_parts, body_points

    tracks, frames = results.tracks, len(results.times)
    elements = tracks.elements.tolist()
    if not elements:
        raise ExportError("There are no elements, and a DeepLabCut table needs at least one.")
    if 3 * len(elements) * frames > MOST_DLC_CELLS:
        raise LimitError(
            f"A DeepLabCut table of {len(elements)} tracks and {frames} frames is past the limit of "
            f"{MOST_DLC_CELLS // 10**6} million cells. Export csv, which has no empty cells."
        )
    parts = body_parts(results, control)
    if 3 * (1 + len(parts)) * len(elements) * frames > MOST_DLC_CELLS:
        control.warn(
            "So many tracks and frames leave room only for centroids. The posture table has the rest."
        )
        parts = ()
    kept = [place for place, part in enumerate(parts) if part != "centroid"]
    parts = ("centroid", *(parts[place] for place in kept))
    names, width, digits = distinct_names(results).values(), 3 * len(parts), results.units.given_digits
    with text_file(path) as file:
        file.write(csv_line(["scorer", *[f"Swarmscope_{__version__}"] * width * len(names)]))
        file.write(csv_line(["individuals", *(name for name in names for _ in range(width))]))
        file.write(csv_line(["bodyparts", *[part for part in parts for _ in range(3)] * len(names)]))
        file.write(csv_line(["coords", *["x", "y", "likelihood"] * len(parts) * len(names)]))
        for frame in range(frames):
            control.progress("Exporting", frame, frames)
            rows, cells = tracks.rows_in(frame), ["," * (width - 1)] * len(names)
            points = np.full((tracks.counts[frame], len(parts), 3), np.nan)
            points[:, 0, :2], points[..., 2] = tracks.xy[rows], 1
            if kept and len(points):
                masks = results.masks[frame]
                if len((own := body_points(masks))[0]) > kept[-1]:
                    points[:, 1:, :2] = own[1][:, kept]
                if masks.keypoints is None:  # where the head is unknown, each point may be its mirror's
                    points[~masks.headed, 1:, 2] = 0.5
            points[..., :2] = results.units.as_given(points[..., :2])
            for place, body in zip(
                tracks.elements.searchsorted(tracks.id[rows]), points.tolist(), strict=True
            ):
                cells[place] = ",".join(
                    f"{x:.{digits}f},{y:.{digits}f},{sure:g}" if x == x else ",," for x, y, sure in body
                )
            file.write(f"{frame},{','.join(cells)}\n")


def distinct_names(results: Results) -> dict[int, str]:
    """By id, in order. A name that several tracks share is followed by the id."""
    names = {element: results.name(element) for element in results.tracks.elements.tolist()}
    uses = Counter(name.casefold() for name in names.values())
    return {e: name if uses[name.casefold()] == 1 else f"{name} ({e})" for e, name in names.items()}


def text_file(path: Path) -> TextIO:
    return path.open("w", encoding="utf-8", newline="")


def row_chunks(tracks: Tracks, control: Control) -> Iterator[Array]:
    """Row numbers by frame and then by id, some whole frames at a time."""
    start = 0
    while start < len(tracks):
        control.progress("Exporting", start, len(tracks))
        stop = int(tracks.offsets[tracks.offsets.searchsorted(min(start + _CHUNK, len(tracks)))])
        yield start + np.lexsort((tracks.id[start:stop], tracks.frame[start:stop]))
        start = stop


def boxes(geometry: Array) -> list[Array]:
    left, top = geometry["left"], geometry["top"]
    return [left, top, geometry["right"] - left, geometry["bottom"] - top]


def text_lines(pattern: str, columns: list[Array]) -> str:
    pattern += "\n"
    return "".join([pattern % row for row in zip(*(column.tolist() for column in columns), strict=True)])
