"""The Cell Tracking Challenge's layout: a 16-bit label TIFF for each frame, and a list of the tracks."""

import json
import re
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from swarmcore.core.errors import LimitError
from swarmcore.core.records import Array, Tracks
from swarmcore.exchange.provenance import provenance
from swarmcore.media.files import SYSTEM_FILES
from swarmcore.results import Results
from swarmcore.runtime.control import Control

RECORD = "swarmscope.json"
_OWN_FILES = re.compile(r"mask\d+\.tif|res_track\.txt|swarmscope\.json")
_MOST_LABELS = 2**16 - 1
_THREADS, _BATCH = 4, 32


def is_export(folder: Path) -> bool:
    names = {file.name for file in folder.iterdir()} - SYSTEM_FILES
    return RECORD in names and all(map(_OWN_FILES.fullmatch, names))


def write_ctc(results: Results, folder: Path, control: Control) -> None:
    import tifffile  # slow to import, and listing the formats must be quick

    tracks, frames = results.tracks, len(results.times)
    row_labels, pieces = _unbroken_pieces(tracks)
    _add_divisions(pieces, results.parents)
    np.savetxt(folder / "res_track.txt", pieces[pieces[:, 0].argsort(), :4], fmt="%d")
    relabelled = {str(label): element for label, *_, element in pieces.tolist() if label != element}
    record = provenance(results) | {"ids_of_labels": relabelled}
    (folder / RECORD).write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    digits = max(3, len(str(frames - 1)))

    def write(frame: int) -> None:
        slots, places = results.masks[frame].pixels()
        image = np.zeros(results.shape, np.uint16)
        image.ravel()[places] = row_labels[tracks.rows_in(frame)][slots]
        name = f"mask{frame:0{digits}d}.tif"
        tifffile.imwrite(folder / name, image, compression="zlib", compressionargs={"level": 1}, maxworkers=1)

    with ThreadPoolExecutor(_THREADS) as pool:  # compression takes nearly all the time, and frees the GIL
        for start in range(0, frames, _BATCH):
            control.progress("Exporting", start, frames)
            list(pool.map(write, range(start, min(start + _BATCH, frames))))


def _add_divisions(pieces: Array, parents: Mapping[int, int]) -> None:
    """Give a child's first piece its parent's last. The format has no place for a parent that lives on."""
    last_pieces = dict(zip(pieces[:, 4].tolist(), pieces, strict=True))
    for place in np.flatnonzero(pieces[:, 3] == 0):
        parent = last_pieces.get(parents.get(pieces[place, 4], 0))
        if parent is not None and parent[2] < pieces[place, 1]:
            pieces[place, 3] = parent[0]


def _unbroken_pieces(tracks: Tracks) -> tuple[Array, Array]:
    """Each row's label, and (pieces, 5) label, first frame, last frame, parent label and id.

    The format allows no gap in a track, so each piece after a gap is a new label, the child of the one
    before. A track's first piece keeps its id, if that fits in 16 bits.
    """
    element, frame = tracks.id[tracks.by_track].astype(np.int64), tracks.frame[tracks.by_track]
    new_track = np.diff(element, prepend=-1) != 0
    starts = np.flatnonzero(new_track | (np.diff(frame, prepend=-1) != 1))
    if len(starts) > _MOST_LABELS:
        raise LimitError(f"There are {len(starts)} unbroken tracks, but ctc can hold only {_MOST_LABELS}.")
    lengths, labels = np.diff(starts, append=len(frame)), element[starts]
    fresh = ~new_track[starts] | (labels > _MOST_LABELS)
    labels[fresh] = np.setdiff1d(np.arange(1, _MOST_LABELS + 1), labels[~fresh])[: fresh.sum()]
    parents = np.where(new_track[starts], 0, np.roll(labels, 1))
    row_labels = np.empty(len(frame), np.uint16)
    row_labels[tracks.by_track] = np.repeat(labels, lengths)
    pieces = [labels, frame[starts], frame[starts + lengths - 1], parents, element[starts]]
    return row_labels, np.column_stack(pieces)
