"""Telling a file of tracks by its content, and choosing its reader."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from swarmcore.core.errors import InputError
from swarmcore.exchange.delimited import DelimitedFile
from swarmcore.exchange.tracks import deeplabcut, faults, geff, idtracker, sleap, trackmate, trex
from swarmcore.exchange.tracks.mot import box_centres, is_mot
from swarmcore.exchange.tracks.poses import with_parts
from swarmcore.exchange.tracks.table import table_reader
from swarmcore.exchange.tracks.track_file import NoPoints, TrackFile
from swarmcore.media.files import IMAGE_SUFFIXES, holds_recordings, local_path, read_bytes
from swarmcore.media.images import reading
from swarmcore.media.kinds import HDF5_MARK, refuse_foreign
from swarmcore.runtime.files import is_unicode

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
_HEAD = 1024  # bytes


def read_tracks(path: str | Path, body_parts: str | None = None) -> TrackFile:
    """Any tracker's file or folder that is known, or else a table with the columns frame, id, x and y.

    ``body_parts`` is as the setting is. Placeholders are left out, and leaps get a warning.
    """
    tracks = with_parts(faults.without_placeholders(_read(local_path(path))), body_parts)
    return tracks.warned(*faults.leap_warning(tracks))


def _read(path: Path) -> TrackFile:
    refuse_foreign(path)
    with reading(path, "a file of tracks"):
        if (read := _reader(path)) is not None:
            return read()
        if path.is_dir():
            raise InputError(f"The folder {path} is not a GEFF, and holds none of TRex's exports.")
        if read_bytes(path, len(HDF5_MARK)) == HDF5_MARK:
            raise InputError(f"{path} is HDF5, but not from SLEAP, DeepLabCut or idtracker.ai.")
        table = DelimitedFile(path)
        read_table = table_reader(table)
        if is_mot(table, has_points=callable(read_table)):
            return box_centres(path)
        if not callable(read_table):
            lacking = " or ".join(read_table)
            raise InputError(f"{path} has no column headed {lacking}. It needs frame, id, x and y.")
        return _with_doubted_names(read_table())


def _with_doubted_names(tracks: TrackFile) -> TrackFile:
    doubted = next((name for name in tracks.names.values() if not name.isascii()), None)
    if doubted is None or is_unicode(tracks.path):
        return tracks
    warning = (
        f"{tracks.path.name} is not UTF-8, so names such as {doubted!r} are read as Western European. "
        "If they are garbled, save it as CSV UTF-8."
    )
    return tracks.warned(warning)


def holds_tracks(path: Path, tables: bool = True) -> bool:
    """Whether ``read_tracks`` is the reader to try. A table counts by its suffix, without being read."""
    with reading(path, "a file of tracks"):
        return _reader(path) is not None or (
            tables and path.is_file() and path.suffix.lower() in TABLE_SUFFIXES
        )


def _reader(path: Path) -> Callable[[], TrackFile] | None:
    """For all but tables of text."""
    if path.is_dir():
        if store := geff.store_in(path):
            return partial(geff.read_geff, path, store)
        animals = trex.animal_files(path)
        if (
            not animals
            or holds_recordings(path)
            or any(f.suffix.lower() in IMAGE_SUFFIXES for f in path.iterdir())
        ):
            return None
        return partial(_read_animals, path, animals)
    head = read_bytes(path, _HEAD)
    if head.startswith(HDF5_MARK):
        return _hdf5_reader(path)
    if head.startswith(b"PK"):
        return partial(trex.read_npz, path) if trex.is_npz(path) else None
    text = head.replace(b"\0", b"").decode("latin-1")
    return partial(trackmate.read_xml, path) if trackmate.MARK.search(text) else None


def _read_animals(folder: Path, files: list[Path]) -> TrackFile:
    animals = []
    for file in files:
        with suppress(NoPoints):  # TRex writes a file for an animal that it never found
            animals.append(_read(file))
    if not animals:
        raise NoPoints(f"{folder} holds no points.")
    return trex.joined(folder, animals)


def _hdf5_reader(path: Path) -> Callable[[], TrackFile] | None:
    import h5py  # slow to import

    def read(with_reader: Callable[[Path, Any], TrackFile]) -> TrackFile:
        with h5py.File(path, "r", locking=False) as file:
            return with_reader(path, file)

    with h5py.File(path, "r", locking=False) as file:
        known = {
            sleap.read_project: "instances" in file and "frames" in file,
            sleap.read_analysis: "tracks" in file and "node_names" in file,
            idtracker.read_hdf5: "trajectories" in file,
            deeplabcut.read_hdf5: deeplabcut.frame_group(file) is not None,
        }
    return next((partial(read, reader) for reader, fits in known.items() if fits), None)
