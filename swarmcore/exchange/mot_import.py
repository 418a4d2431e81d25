"""MOTChallenge boxes as masks."""

import re
from pathlib import Path

import numpy as np

from swarmcore.errors import InputError
from swarmcore.exchange.delimited import Table, is_number, not_whole, repeated_row
from swarmcore.exchange.imported_masks import ImportedMasks
from swarmcore.masks import FrameMasks
from swarmcore.records import Array

_COLUMNS = "frame, id, left, top, width, height"
# What a heading ends with, if the file has headings.
_HEADINGS = (
    "frame(id|number)?",
    "id|track",
    "left|^x1?",
    "top|^y1?",
    "width|^w",
    "height|^h",
    "conf(idence)?",
)


class MotMasks(ImportedMasks):
    """Each box is filled. Where boxes overlap, a pixel goes to the one that it lies deepest in."""

    def __init__(self, path: Path, shape: tuple[int, int], frame_count: int) -> None:
        super().__init__(path, shape, frame_count)
        table = Table(path)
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
            if wrong.any():
                raise table.fault(table.line_of(start, int(wrong.argmax()), header), what)
        kept = (ids >= 0) | (not self.has_identities)
        if len(columns) > 6 and set(np.unique(rows[:, 6]).tolist()) == {0, 1}:
            kept &= rows[:, 6] == 1  # truth files mark the boxes to ignore with 0
        places = np.flatnonzero(kept)
        if self.has_identities and (row := repeated_row(frames[places], ids[places])) is not None:
            twice = places[row]
            what = f"id {ids[twice]:.0f} occurs twice in frame {frames[twice]:.0f}"
            raise table.fault(table.line_of(start, twice, header), what)
        rows = rows[places[np.argsort(frames[places], kind="stable")]]
        self._offsets = np.searchsorted(rows[:, 0], np.arange(frame_count + 1) + 1)
        self._ids = (rows[:, 1] + (rows[:, 1] == 0).any()).astype(np.int32)
        self._boxes = rows[:, 2:6] - (1, 1, 0, 0)

    def _masks(self, frame: int) -> FrameMasks:
        rows = slice(self._offsets[frame], self._offsets[frame + 1])
        ids = self._ids[rows] if self.has_identities else np.arange(1, rows.stop - rows.start + 1)
        labels = np.zeros(self.shape, np.int32)
        paint_boxes(labels, ids, self._boxes[rows])
        return FrameMasks.from_labels(labels)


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


def _layout(table: Table) -> tuple[int, list[int], list[str]]:
    """The last line before the boxes, the columns to read, and the row of headings if there is one."""
    start, header = 0, list[str]()
    for line, cells in table.head():
        if sum(map(is_number, cells)) >= 4:
            break
        start, header = line, cells
    else:
        raise InputError(f"{table.path} is not label images, COCO JSON or MOT text with rows of {_COLUMNS}.")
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
    if len(columns) >= 6:
        return start, columns, header
    if len(cells) < 6 or len(columns) == 4:
        raise InputError(
            f"{table.path} has no boxes: MOT rows begin with {_COLUMNS}. A table of points cannot give "
            "masks, but can be imported to seed identities."
        )
    first = next(column for column, cell in enumerate(cells) if cell)  # a sheet may begin with empty columns
    return start, list(range(first, min(first + 7, len(cells)))), header
