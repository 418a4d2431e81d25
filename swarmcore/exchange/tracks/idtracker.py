"""idtracker.ai's trajectories, as HDF5 or CSV."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from swarmcore.exchange.delimited import DelimitedFile
from swarmcore.exchange.tracks.poses import given_names, texts
from swarmcore.exchange.tracks.track_file import TrackFile, clock_of, points_of, steady_clock


def read_hdf5(path: Path, file: Any) -> TrackFile:
    places, described = file["trajectories"][()], file.attrs
    rate, body = (float(described.get(name, 0)) for name in ("frames_per_second", "body_length"))
    sized = "height" in described and "width" in described
    return TrackFile(
        path, "idtracker.ai HDF5", points_of(places),
        names=given_names(texts(described.get("identities_labels", ()))),
        radius=body / 4 if body > 0 else None,  # about that of a disc with a slim body's area
        listed=range(len(places)),
        shape=(int(described["height"]), int(described["width"])) if sized else None,
        clock=steady_clock(1 / rate) if rate > 0 else None,
    )  # fmt: skip


def numbered(headings: list[str]) -> list[str]:
    """For a single animal, idtracker.ai heads x and y as trajectories1 and trajectories2."""
    if "trajectories3" in headings:
        return headings
    return [{"trajectories1": "x1", "trajectories2": "y1"}.get(name, name) for name in headings]


def read_table(table: DelimitedFile, start: int, headings: list[str], frame_column: int | None) -> TrackFile:
    """A row for each frame, with the columns x1, y1, x2, y2..."""
    numbers = [
        name[1:] for name in headings if re.fullmatch(r"x[0-9]{1,9}", name) and f"y{name[1:]}" in headings
    ]
    columns = [headings.index(axis + number) for number in numbers for axis in "xy"]
    places = table.numbers(start, columns).reshape(-1, len(numbers), 2)
    if frame_column is not None:
        frames = table.numbers(start, [frame_column])[:, 0]
        table.check_frames(start, frames)
    else:
        # A row with nothing in it is a frame in which nobody was found.
        lines = np.array([line for line, _ in table.rows(start)], int)
        frames = np.cumsum(table.empty_rows(start))[lines - start - 1] + np.arange(len(lines))
    ids = np.array(numbers, int)
    timed = next((headings.index(name) for name in ("seconds", "time") if name in headings), None)
    return TrackFile(
        table.path, "idtracker.ai CSV", points_of(places, frames, ids + (0 in ids)),
        listed=range(int(frames.min()), int(frames.max()) + 1) if len(frames) else None,
        clock=None if timed is None else clock_of(frames, table.numbers_if_any(start, timed)),
    )  # fmt: skip
