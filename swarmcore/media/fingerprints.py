"""Recognising an input after a move or a rename, and noticing that it has changed."""

import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from swarmcore.core.errors import InputError
from swarmcore.media.files import (
    IMAGE_SUFFIXES,
    MICROSCOPE_SUFFIXES,
    VIDEO_SUFFIXES,
    ZARR_MARKS,
    frame_files,
    holds_recordings,
    is_zarr,
    listed_files,
    local_path,
    ndtiff_index,
    read_bytes,
    recording_files,
    spread,
)
from swarmcore.runtime.folders import user_folder

_DIGITS = 32  # of each half of a fingerprint
_BLOCK = 1 << 16
_ZARR_FILES = 256  # that the sample is taken from
_MOST_FILES = 200_000  # of a Zarr, which may have millions
# Bytes that are read. Recordings are written once and never retouched, unlike stacks of masks.
_MOST_READ, _MOST_READ_OF_RECORDING = 4 * 2**30, 256 * 2**20
_SETTLED = 2.0  # seconds after a write, within which some file systems would give another the same time
_SLOW = 0.5  # seconds of reading, from which the digest is kept for other processes
_MOST_KEPT = 1000
_digests: dict[str, str] = {}  # by ``change_stamp``


def fingerprint(path: str | Path) -> str:
    """A digest of a file's or a folder's content, which is the same after a move or a rename.

    Its first half is of the sizes and a small sample, and is all that projects of formats 1 and 2 hold. The
    second is of every byte, up to 4 GB or to 256 MB of a video or a microscope's own file, and of evenly
    spread blocks beyond that.
    """
    path = local_path(path)
    return _sample_digest(path) + _whole_digest(path)


def has_fingerprint(path: str | Path, recorded: str) -> bool:
    """Whether this is the content that ``recorded`` was taken of, by this release or an earlier one."""
    path = local_path(path)
    sample, whole = recorded[:_DIGITS], recorded[_DIGITS:]
    return sample == _sample_digest(path) and (not whole or whole == _whole_digest(path))


def change_stamp(path: Path) -> str:
    """Differs once any of an input's files has been written, added or removed. It reads none of them."""
    try:
        return _stamp(_all_files(path))[0]
    except (OSError, InputError):
        return ""


def _stamp(files: list[Path]) -> tuple[str, float]:
    """And when the latest was written."""
    found = [file.stat() for file in files]
    # Copying with the dates kept restores the time of modification, but not that of change.
    facts = [(each.st_ino, each.st_size, each.st_mtime_ns, each.st_ctime_ns) for each in found]
    latest = max((max(each.st_mtime, each.st_ctime) for each in found), default=0)
    return hashlib.sha256(ascii((files[:1], facts)).encode()).hexdigest()[:_DIGITS], latest


def _sample_digest(path: Path) -> str:
    files = _telling_files(path) if path.is_dir() else [path]
    sizes = [file.stat().st_size for file in files]
    digest = hashlib.sha256(repr(sizes).encode())
    for place in spread(len(files), 16):
        for block in spread(-(-sizes[place] // _BLOCK), max(4, 64 // len(files))):
            digest.update(read_bytes(files[place], _BLOCK, block * _BLOCK))
    return digest.hexdigest()[:_DIGITS]


def _whole_digest(path: Path) -> str:
    """Read again only if the files have been touched."""
    files = _all_files(path)
    stamp, written = _stamp(files)
    memo = user_folder("fingerprints", make=False) / stamp
    with suppress(OSError, ValueError):
        if len(known := _digests.get(stamp) or memo.read_text("ascii")) == _DIGITS:
            return known
    began = time.time()
    digest = _read_digest(files)
    if began - written > _SETTLED and _stamp(files)[0] == stamp:
        _digests[stamp] = digest
        if time.time() - began > _SLOW:
            with suppress(OSError):
                kept = sorted(user_folder("fingerprints").iterdir(), key=lambda file: file.stat().st_mtime)
                memo.write_text(digest, "ascii")
                for old in kept[:-_MOST_KEPT]:
                    old.unlink()
    return digest


def _read_digest(files: list[Path]) -> str:
    sizes = [file.stat().st_size for file in files]
    recording = all(file.suffix.lower() in VIDEO_SUFFIXES | MICROSCOPE_SUFFIXES for file in files)
    stride = max(-(-sum(sizes) // (_MOST_READ_OF_RECORDING if recording else _MOST_READ)), 1)
    digest, block = hashlib.sha256(repr(sizes).encode()), 4 * _BLOCK
    passed = 0  # blocks in the files before
    for file, size in zip(files, sizes, strict=True):
        starts = range(0, size, block)
        for start in starts[-passed % stride :: stride]:
            digest.update(read_bytes(file, block, start))
        passed += len(starts)
    return digest.hexdigest()[:_DIGITS]


def _all_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if is_zarr(path):
        return list(islice(_zarr_files(path), _MOST_FILES))
    return _telling_files(path) + sorted(path.glob("*_track.txt"))  # the lineage of label images


def _telling_files(folder: Path) -> list[Path]:
    if is_zarr(folder):
        return list(islice(_zarr_files(folder), _ZARR_FILES))
    if holds_recordings(folder):
        return recording_files(folder)[0]
    if not listed_files(folder, IMAGE_SUFFIXES):
        index = ndtiff_index(folder)
        if (
            others := [index] if index else listed_files(folder, frozenset({".npz", ".csv"}))
        ):  # or a file a track
            return others
    # It may be read as frames or as labels.
    return list(dict.fromkeys(frame_files(folder)[0] + frame_files(folder, labels=True)[0]))


def _zarr_files(folder: Path) -> Iterator[Path]:
    """Without what other programs add to an image, or a system to any folder."""
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(set(folders) - {"labels", "tables"})
        kept = (name for name in sorted(names) if name[0] in "0123456789c" or name in ZARR_MARKS)
        yield from (Path(parent, name) for name in kept)
