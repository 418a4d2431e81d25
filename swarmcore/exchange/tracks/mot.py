"""MOTChallenge boxes as masks."""

import re
from pathlib import Path

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.exchange.delimited import DelimitedFile, is_number, not_whole, repeated_row
from swarmcore.exchange.imported_masks import ImportedMasks
from swarmcore.exchange.scores import SURE, as_probabilities, worth_keeping
from swarmcore.exchange.tracks.track_file import TrackFile

_COLUMNS = "frame, id, left, top, width, height"
_MOST_FRAMES = 2**31
# What a heading ends with, if the file has headings.
_HEADINGS = (
    "frame(id|number)?",
    "id|track",
    "left|^x1?",
    "top|^y1?",
    "width|^w",
    "height|^h",
    "conf(idence)?|score",
)


class MotMasks(ImportedMasks):
    """Each box is filled. Where boxes overlap, a pixel goes to the one that it lies deepest in."""

    def __init__(self, path: Path, shape: tuple[int, int], frame_count: int) -> None:
        super().__init__(path, shape, frame_count)
        table = DelimitedFile(path)
        start, columns, header = _layout(table)
        rows = table.numbers(start, columns, header)
        frames, ids = rows[:, 0], rows[:, 1]
        self.has_identities = bool((ids >= 0).any())  # a detector gives every box the id -1
        faults = {
            f"a box needs six numbers: {_COLUMNS}": ~np.isfinite(rows[:, :6]).all(axis=1),
            "the frame must be a whole number, and in MOT files frames count from 1": not_whole(frames, 1),
            f"the frame is past the footage's {frame_count} frames": frames > frame_count,
            "the id must be a whole number": not_whole(ids, -1),
            "the width and height cannot be negative": (rows[:, 4:6] < 0).any(axis=1),
        }
        for what, wrong in faults.items():
            table.refuse_rows(start, wrong, what, header)
        kept, self._scored = (ids >= 0) | (not self.has_identities), False
        if len(columns) > 6 and set(np.unique(rows[:, 6]).tolist()) == {0, 1}:
            kept &= rows[:, 6] == 1  # truth files mark the boxes to ignore with 0
        elif len(columns) > 6 and (scores := as_probabilities(rows[:, 6])) is not None:
            rows[:, 6], self._scored = scores, True
            kept[kept] = worth_keeping(path, scores[kept], ids[kept], self.warnings)
        places = np.flatnonzero(kept)
        if self.has_identities and (row := repeated_row(frames[places], ids[places])) is not None:
            twice = places[row]
            what = f"id {ids[twice]:.0f} occurs twice in frame {frames[twice]:.0f}"
            raise table.fault(table.line_of(start, twice, header), what)
        rows = rows[places[np.argsort(frames[places], kind="stable")]]
        self.frames = rows[:, 0].astype(np.int64) - 1
        self.ids = (rows[:, 1] + (ids == 0).any()).astype(np.int32)
        self.boxes = rows[:, 2:6] - (1, 1, 0, 0)
        self._certainty = rows[:, 6] if self._scored else np.ones(len(rows))

    def _rows(self, frame: int) -> tuple[slice, Array]:
        """A frame's rows and their ids."""
        rows = slice(*np.searchsorted(self.frames, [frame, frame + 1]))
        return rows, self.ids[rows] if self.has_identities else np.arange(1, rows.stop - rows.start + 1)

    def _masks(self, frame: int) -> FrameMasks:
        rows, ids = self._rows(frame)
        labels, sure = np.zeros(self.shape, np.int32), self._certainty[rows] >= SURE
        for chosen in (sure, ~sure):  # a weak box takes no pixel from a sure one
            if chosen.any():
                paint_boxes(labels, ids[chosen], self.boxes[rows][chosen])
        return FrameMasks.from_labels(labels)

    def _scores(self, frame: int) -> dict[int, float] | None:
        rows, ids = self._rows(frame)
        return dict(zip(ids.tolist(), self._certainty[rows].tolist(), strict=True)) if self._scored else None


def box_centres(path: Path) -> TrackFile:
    """A file's boxes as tracks, with the radius of a disc of their usual area."""
    boxes = MotMasks(path, (1, 1), _MOST_FRAMES)
    if not boxes.has_identities:
        raise InputError(f"{path} holds detections with no ids. Import it as masks, to have them tracked.")
    corners, sizes = boxes.boxes[:, :2], boxes.boxes[:, 2:]
    points = np.column_stack([boxes.frames, boxes.ids, corners + (sizes - 1) / 2])
    radius = float(np.sqrt(np.median(sizes.prod(axis=1)) / np.pi)) if len(points) else None
    return TrackFile(path, "MOT text", points, radius=radius, warnings=tuple(boxes.warnings))


def is_mot(table: DelimitedFile, has_points: bool) -> bool:
    """A table that has columns for points as well needs MOT's headings, and must not be our own export."""
    try:
        _, columns, header = _layout(table)
    except InputError:
        return False
    named = len(_named_columns(header)) >= 6
    if has_points:
        return named and "time_s" not in map(str.lower, header)
    return named or sum(map(bool, header)) < len(columns) - 1  # then any line above is only a title


def paint_boxes(labels: Array, ids: Array, boxes: Array) -> None:
    """Fill (n, 4) left, top, width, height, measured from the picture's corner, where ``labels`` is 0."""
    boxes = np.clip(boxes, -1e6, 1e6)
    low = np.floor(boxes[:, :2] + 0.5)
    high = np.maximum(np.floor(boxes[:, :2] + boxes[:, 2:] + 0.5), low + 1)
    centres, sizes = (low + high - 1) / 2, high - low
    corners = np.clip(np.hstack([low, high]), 0, labels.shape[::-1] * 2).astype(int).tolist()
    depth = (labels > 0).astype(np.float32) * 2
    for element, (left, top, right, bottom), (x, y), (width, height) in zip(
        ids, corners, centres, sizes, strict=True
    ):
        box = np.s_[top:bottom, left:right]
        own = 1 - np.hypot(
            (np.arange(left, right) - x) / width, (np.arange(top, bottom)[:, None] - y) / height
        )
        deeper = own > depth[box]
        labels[box][deeper], depth[box][deeper] = element, own[deeper]


def _layout(table: DelimitedFile) -> tuple[int, list[int], list[str]]:
    """The last line before the boxes, the columns to read, and the row of headings if there is one."""
    start, header = 0, list[str]()
    for line, cells in table.head():
        if sum(map(is_number, cells)) >= 4:
            break
        start, header = line, cells
    else:
        raise InputError(f"{table.path} is not label images, COCO JSON or MOT text with rows of {_COLUMNS}.")
    if len(columns := _named_columns(header)) >= 6:
        return start, columns, header
    if len(cells) < 6 or len(columns) == 4:
        raise InputError(
            f"{table.path} has no boxes: MOT rows begin with {_COLUMNS}. A table of points needs the "
            "headings frame, id, x and y."
        )
    first = next(column for column, cell in enumerate(cells) if cell)  # a sheet may begin with empty columns
    return start, list(range(first, min(first + 7, len(cells)))), header


def _named_columns(header: list[str]) -> list[int]:
    """The columns that ``_HEADINGS`` name, up to the first that is not there."""
    headings = [re.sub(r"[\W_]", "", cell.lower()) for cell in header]
    columns: list[int] = []
    for pattern in _HEADINGS:
        found = [
            c for c, name in enumerate(headings) if re.search(f"({pattern})$", name) and c not in columns
        ]
        # "left" is a surer sign than "x", which may be a centre or a position in the world.
        columns += sorted(found, key=lambda column: len(headings[column]) == 1)[:1]
        if not found:
            break
    return columns
