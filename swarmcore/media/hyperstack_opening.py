"""Choosing the reader for a path whose planes lie along more axes than time."""

from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from swarmcore.core.errors import InputError
from swarmcore.media.file_names import arrange
from swarmcore.media.files import frame_files, is_ome_companion, is_tiff, natural_key
from swarmcore.media.images import Images
from swarmcore.media.kinds import microscope_format
from swarmcore.media.microscopes.ome_set import OmeSet, OmeSetImages
from swarmcore.media.named_files import NamedFiles, open_image

_READERS = {
    "nd2": ("nikon", "Nd2Images"),
    "czi": ("zeiss", "CziImages"),
    "lif": ("leica", "LifImages"),
    "zarr": ("ome_zarr", "OmeZarrImages"),
    "ndtiff": ("ndtiff", "NdTiffImages"),
}


def hyperstack_opener(path: Path, series: int | None, labels: bool) -> Callable[[], Images] | None:
    """What opens it; None for one plain file, or for a folder whose files just follow each other."""
    if (kind := microscope_format(path)) is not None:
        module, name = _READERS[kind]
        if kind == "czi" and find_spec("pylibCZIrw") is None:
            raise InputError(
                f"{path} is a Zeiss CZI file, whose reader pylibCZIrw is not installed; it has no build for "
                "Intel Macs. Save the file from ZEN or Fiji as OME-TIFF."
            )
        reader = getattr(import_module(f"swarmcore.media.microscopes.{module}"), name)
        return partial(reader, path, series, labels) if kind == "zarr" else partial(reader, path, series)
    frames, strays = frame_files(path, labels) if path.is_dir() else ([path], [])
    if path.is_dir() and microscope_format(frames[0]) == "ndtiff":
        if len(frames) > 1:
            raise InputError(
                f"{path} holds NDTiff files without NDTiff.index. Put it back, or open one file."
            )
        return hyperstack_opener(frames[0], series, labels)
    stacks = False
    if is_tiff(frames[0]) or is_ome_companion(frames[0]):
        described = _ome_set(frames[0], alone=len(frames) == 1)
        if described and described.spread and described.files >= set(frames) - {path}:
            return partial(OmeSetImages, path, series, described)
        if path.is_dir():
            with suppress(InputError), closing(open_image(frames[0], one_of_many=False)) as first:
                stacks = len(first) > 1
    if (
        path.is_dir()
        and not labels
        and (arrangement := arrange(sorted(frames + strays, key=natural_key), stacks))
    ):
        return partial(NamedFiles, path, series, arrangement)
    return None


def _ome_set(file: Path, alone: bool) -> OmeSet | None:
    try:
        return OmeSet(file)
    except InputError:
        if alone:
            raise
        return None  # one damaged frame does not spoil a folder
