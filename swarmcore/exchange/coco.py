"""COCO JSON with run-length masks, and the video and track fields that its tracking variants add.

pycocotools does the same from one full-size image per mask, which is too slow for millions of masks.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.exchange.provenance import provenance
from swarmcore.results import Results
from swarmcore.runtime.control import Control
from swarmcore.version import __version__

_FIRST_LETTER, _MORE, _SIGN, _BITS = 48, 0x20, 0x10, 5
_MOST_LETTERS = 7


def encode(masks: FrameMasks) -> list[str]:
    """The ``counts`` text of each slot, with its hidden part."""
    if not len(masks):
        return []
    if masks.hidden is not None:  # the rest takes each pixel to have one owner
        texts = encode(replace(masks, hidden=None))
        for slot in np.unique(masks.hidden[:, 0]).tolist():
            texts[slot] = encode(masks.only([masks.ids[slot]]).whole)[0]
        return texts
    slots, counts = _column_runs(masks)
    firsts = np.searchsorted(slots, np.arange(len(masks) + 1))
    # From a mask's fourth run on, what is stored is the change since the run before last.
    values = counts - np.where(np.arange(len(counts)) - firsts[slots] > 2, np.roll(counts, 2), 0)
    lengths = np.frexp(np.where(values < 0, ~values, values))[1] // _BITS + 1
    ends = np.cumsum(lengths)
    place = np.arange(ends[-1]) - np.repeat(ends - lengths, lengths)
    letters = ((np.repeat(values, lengths) >> (_BITS * place)) & (_MORE - 1)) + _MORE + _FIRST_LETTER
    letters[ends - 1] -= _MORE
    text = letters.astype(np.uint8).tobytes().decode("ascii")
    bounds = np.concatenate([[0], ends])[firsts].tolist()
    return [text[bounds[slot] : bounds[slot + 1]] for slot in range(len(masks))]


def _column_runs(masks: FrameMasks) -> tuple[Array, Array]:
    """The slot and the length of every run, background included."""
    height, width = masks.shape
    size, (slots, places) = height * width, masks.pixels()
    owner = np.zeros(size + 2 * width, np.min_scalar_type(len(masks)))  # with a blank row above and below
    owner[width:][places] = own = (slots + 1).astype(owner.dtype)
    edges = [np.arange(len(masks)) * (size + 1) + size]  # every mask's last run ends with the picture
    for beside, step in ((owner, 0), (owner[2 * width :], 1)):
        at = np.flatnonzero(beside[places] != own)
        rows, columns = np.divmod(places[at], width)
        edges.append(slots[at].astype(np.int64) * (size + 1) + columns * height + rows + step)
    keys, repeats = np.unique(np.concatenate(edges), return_counts=True)
    # An edge found twice is a run that carries on from the foot of one column to the head of the next.
    slots, bounds = np.divmod(keys[(repeats == 1) | (keys % (size + 1) == size)], size + 1)
    return slots, np.where(np.diff(slots, prepend=-1) > 0, bounds, np.diff(bounds, prepend=0))


def decode(counts: str | list[int], shape: tuple[int, int]) -> tuple[Array, Array]:
    """The rows and columns of a mask's pixels. Raises ``ValueError`` if the runs do not fill ``shape``."""
    runs = _unpack(counts) if isinstance(counts, str) else np.array(counts, np.int64, ndmin=1)
    size = shape[0] * shape[1]
    if runs.ndim > 1 or (runs < 0).any() or (runs > size).any() or runs.sum() != size:
        raise ValueError("its run lengths do not add up to the size of the picture")
    ends, lengths = np.cumsum(runs)[1::2], runs[1::2]
    columns, rows = np.divmod(
        np.repeat(ends - np.cumsum(lengths), lengths) + np.arange(lengths.sum()), shape[0]
    )
    return rows, columns


def _unpack(text: str) -> Array:
    letters = np.frombuffer(text.encode("ascii"), np.uint8).astype(np.int64) - _FIRST_LETTER
    ends = np.flatnonzero((letters & _MORE) == 0) + 1
    lengths = np.diff(ends, prepend=0)
    if not len(ends) or ends[-1] != len(letters) or lengths.max() > _MOST_LETTERS or (letters >> 6).any():
        raise ValueError("its run-length text is damaged")
    place = np.arange(len(letters)) - np.repeat(ends - lengths, lengths)
    values = np.add.reduceat((letters & (_MORE - 1)) << (_BITS * place), ends - lengths)
    values -= np.where(letters[ends - 1] & _SIGN, 1 << (_BITS * lengths), 0)
    values[1::2], values[2::2] = np.cumsum(values[1::2]), np.cumsum(values[2::2])
    return values


def write_coco(results: Results, path: Path, control: Control, whole: bool = False) -> None:
    """What is in view of each element, or with ``whole`` its whole body, which may overlap others."""
    height, width = map(int, results.shape)
    images = [
        {"id": frame + 1, "file_name": f"frame_{frame:06d}.png", "width": width, "height": height}
        | {"video_id": 1, "frame_id": frame, "time_s": time}
        for frame, time in enumerate(results.times.tolist())
    ]
    head = {
        "info": {
            "description": "Made by Swarmscope",
            "version": __version__,
            "swarmscope": provenance(results),
        },
        "licenses": [],
        "categories": [{"id": 1, "name": "element", "supercategory": "element"}],
        "videos": [{"id": 1, "name": results.source_name}],
        "images": images,
    }
    # Written by hand and a frame at a time: millions of dictionaries would not fit in memory.
    annotation = (
        '{"id":%d,"image_id":%d,"category_id":1,"track_id":%d,"cluster":%d,"iscrowd":0,"score":1.0,"area":%d,'
        f'"bbox":[%d,%d,%d,%d],"segmentation":{{"size":[{height},{width}],"counts":"%s"}}}}'
    )
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(json.dumps(head).removesuffix("}") + ', "annotations": [')
        for done, frame in enumerate(results.frames):
            control.progress("Exporting", done, len(results.frames))
            masks, rows = results.masks[frame], results.tracks.rows_in(frame)
            masks = masks if whole or masks.hidden is None else replace(masks, hidden=None)
            parts = (
                masks.ids.tolist(),
                results.row_groups[rows].tolist(),
                masks.geometry.tolist(),
            )
            slots = zip(*parts, encode(masks), strict=True)
            for row, (element, group, (_, _, area, left, top, right, bottom), text) in enumerate(
                slots, rows.start
            ):
                box, counts = (left, top, right - left, bottom - top), text.replace("\\", "\\\\")
                file.write(",\n" if row else "\n")
                file.write(annotation % (row + 1, frame + 1, element, group, area, *box, counts))
        file.write("\n]}\n")
