"""Micro-Manager's NDTiff: TIFF files in the order acquired, and an index of what each plane is."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.media.calibration import FileCalibration, length, micro_manager_times
from swarmcore.media.files import ndtiff_index, read_bytes
from swarmcore.media.hyperstack import ListedPlanes

_METADATA_TAG = 51123
_EIGHT_BITS, _SIXTEEN_BITS, _RGB = 0, 1, 2  # pixel types; all higher ones are stored in 16 bits


class _Plane(NamedTuple):
    axes: dict[str, Any]
    file: Path
    start: int
    shape: tuple[int, int]
    pixel_type: int
    notes: tuple[int, int]  # the length and the start of its JSON

    @property
    def size(self) -> int:
        return math.prod(self.shape) * {_EIGHT_BITS: 1, _RGB: 3}.get(self.pixel_type, 2)

    def described(self) -> dict[str, Any]:
        try:
            return json.loads(read_bytes(self.file, *self.notes).rstrip(b"\0").decode(errors="replace"))
        except ValueError:
            return {}


class NdTiffImages(ListedPlanes[_Plane]):
    """Each place along any axis but time, z and channel is a series."""

    format_name = "Micro-Manager NDTiff"

    def _open(self, series: int | None) -> None:
        index = ndtiff_index(self.path if self.path.is_dir() else self.path.parent)
        listed = list(_indexed(index)) if index else []
        if self.path.is_file() and all(plane.file.name != self.path.name for plane in listed):
            listed = list(_paged(self.path))  # it has been copied out of its folder, or renamed
        sizes = {file: file.stat().st_size for file in {plane.file for plane in listed} if file.is_file()}
        held = [plane for plane in listed if plane.start + plane.size <= sizes.get(plane.file, 0)]
        if not held:
            raise InputError(f"{self.path} holds none of the planes that its index lists.")
        if len(held) < len(listed):
            self.warnings.append(f"{len(listed) - len(held)} planes of {self.path.name} are missing.")
        positions = list(dict.fromkeys(map(_position, held)))
        position = positions[self._choose(series, positions)]
        held = [plane for plane in held if _position(plane) == position]
        channels = list(dict.fromkeys(plane.axes.get("channel", 0) for plane in held))
        if all(isinstance(channel, int) for channel in channels):
            channels.sort()
        times, slices, count = self._arrange(
            {
                (p.axes.get("time", 0), p.axes.get("z", 0), channels.index(p.axes.get("channel", 0))): p
                for p in held
            }
        )
        firsts = {plane.axes.get("time", 0): plane for plane in reversed(held)}
        stamps = micro_manager_times([firsts[time].described() for time in times])
        described = held[0].described()
        size = length(described.get("PixelSizeUm", described.get("PixelSize_um")), "µm")
        names = [channel if isinstance(channel, str) else "" for channel in channels]
        self.calibration = FileCalibration.of(size, size, None, stamps, names)
        rgb = held[0].pixel_type == _RGB
        self._measure(held[0].shape, len(times), slices, count * (3 if rgb else 1), rgb)

    def _plane(self, place: _Plane) -> Array:
        dtype = np.uint8 if place.pixel_type in (_EIGHT_BITS, _RGB) else np.dtype("<u2")
        return np.frombuffer(read_bytes(place.file, place.size, place.start), dtype).reshape(*place.shape, -1)


def _position(plane: _Plane) -> str:
    others = sorted(plane.axes.keys() - {"time", "z", "channel"})
    return ", ".join(f"{axis} {plane.axes[axis]}" for axis in others)


def _indexed(index: Path) -> Iterator[_Plane]:
    for axes, name, start, width, height, kind, _, notes, count, _ in tifffile.read_ndtiff_index(index):
        yield _Plane(axes, index.parent / Path(name).name, start, (height, width), kind, (count, notes))


def _axes_of(described: dict[str, Any]) -> dict[str, Any]:
    """The first version has no index file, and older names."""
    older = {"time": "FrameIndex", "z": "SliceIndex", "channel": "ChannelIndex", "position": "PositionIndex"}
    counted = {axis: described[key] for axis, key in older.items() if key in described}
    return described.get("Axes") or counted | described.get("AxesPositions", {})


def _paged(path: Path) -> Iterator[_Plane]:
    with tifffile.TiffFile(path, is_ndtiff=False) as file:
        for page in (each.aspage() for each in file.pages):
            tag = page.tags[_METADATA_TAG]
            kind = (
                _RGB
                if page.samplesperpixel > 1
                else _EIGHT_BITS
                if page.bitspersample == 8
                else _SIXTEEN_BITS
            )
            shape = page.imagelength, page.imagewidth
            yield _Plane(
                _axes_of(tag.value), path, page.dataoffsets[0], shape, kind, (tag.count, tag.valueoffset)
            )
