"""Zeiss's CZI."""

import struct
from collections import Counter
from itertools import product
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from pylibCZIrw import czi

from swarmcore.core.records import Array
from swarmcore.media.calibration import FileCalibration, micrometres, seconds
from swarmcore.media.files import read_bytes
from swarmcore.media.hyperstack import ListedPlanes

_OTHER_AXES = {"V": "view", "I": "illumination", "R": "rotation", "H": "phase", "B": "block"}
_SEGMENT_HEADER, _ATTACHMENT_ENTRY, _ATTACHMENT_HEADER = 32, 128, 256  # bytes
_ATTACHMENTS_AT = 104  # where the file's header gives the place of their directory


class CziImages(ListedPlanes[dict[str, int]]):
    """Tiles are put together. Each scene is a series, and so is each view, phase and the like."""

    format_name = "Zeiss CZI"

    def _open(self, series: int | None) -> None:
        self._file = file = czi.CziReader(str(self.path))
        described = ElementTree.fromstring(file.raw_metadata or "<none/>")
        blocks = self._blocks()
        scenes = file.scenes_bounding_rectangle_no_pyramid or {None: file.total_bounding_rectangle_no_pyramid}
        names = {scene.get("Index"): scene.get("Name") for scene in described.iterfind(".//Scenes/Scene")}
        ranges = {axis: sorted({block.get(axis, 0) for block in blocks}) for axis in _OTHER_AXES}
        others = [axis for axis in _OTHER_AXES if len(ranges[axis]) > 1]
        choices = list(product(scenes, *(ranges[axis] for axis in others)))
        labels = [
            ", ".join(
                [names.get(str(scene)) or f"scene {scene or 0}"]
                + [f"{_OTHER_AXES[axis]} {place}" for axis, place in zip(others, places, strict=True)]
            )
            for scene, *places in choices
        ]
        self._scene, *places = choices[self._choose(series, labels)]
        self._box = scenes[self._scene]
        fixed = dict(zip(others, places, strict=True)) | ({} if self._scene is None else {"S": self._scene})
        # The library fills with zeros whatever it is asked for and the file lacks.
        own = [block for block in blocks if all(block.get(axis, at) == at for axis, at in fixed.items())]
        tiles = Counter(map(_plane_of, own))
        if len(set(tiles.values())) > 1:
            self.warnings.append(f"Some planes of {self.path.name} lack tiles, which are left black.")
        all_times = sorted({block.get("T", 0) for block in blocks})
        planned = range(min(tiles, default=(0,))[0], all_times[-1] + 1)
        times, slices, _ = self._arrange({_plane_of(block): block for block in own}, planned)
        self.calibration = self._calibration(described, times, all_times)
        colour = [file.get_channel_pixel_type(channel).startswith("Bgr") for channel in self._planes]
        shape, channels = (self._box.h, self._box.w), len(colour) + 2 * sum(colour)
        self._measure(shape, len(times), slices, channels, any(colour))

    def _blocks(self) -> list[dict[str, int]]:
        """Where each tile of full resolution lies along the axes."""
        blocks = []

        def note(_: int, block: Any) -> bool:
            blocks.append(block.coordinate.to_dict())
            return True

        self._file.enumerate_subblocks_subset(note, only_layer0=True)
        return blocks

    def _calibration(
        self, described: ElementTree.Element, times: list[int], all_times: list[int]
    ) -> FileCalibration:
        width, height = (
            micrometres(described.findtext(f".//Scaling/Items/Distance[@Id='{axis}']/Value") or None)
            for axis in "XY"
        )
        interval = seconds(described.findtext(".//Dimensions/T/Positions/Interval/Increment"), "s")
        stamps = _time_stamps(self.path)
        # A part of a recording may keep the stamps of the whole.
        by_time = dict(enumerate(stamps, 0 if len(stamps) > all_times[-1] else all_times[0]))
        names = [c.get("Name", "") for c in described.iterfind(".//Image/Dimensions/Channels/Channel")]
        names = [names[channel] if channel < len(names) else "" for channel in self._planes]
        return FileCalibration.of(width, height, interval, [by_time.get(t, np.nan) for t in times], names)

    def _plane(self, place: dict[str, int]) -> Array:
        at = {axis: value for axis, value in place.items() if axis != "S"}
        return self._file.read(self._box, at, self._scene)[..., ::-1]  # colour is stored as blue, green, red


def _plane_of(block: dict[str, int]) -> tuple[int, int, int]:
    return block.get("T", 0), block.get("Z", 0), block.get("C", 0)


def _time_stamps(path: Path) -> Array:
    """Seconds for each time point. They are an attachment, which the library does not give."""
    try:
        (directory,) = struct.unpack("<q", read_bytes(path, 8, _ATTACHMENTS_AT))
        (count,) = (
            struct.unpack("<i", read_bytes(path, 4, directory + _SEGMENT_HEADER)) if directory else (0,)
        )
        for number in range(count):
            start = directory + _SEGMENT_HEADER + _ATTACHMENT_HEADER + number * _ATTACHMENT_ENTRY
            place, kind = struct.unpack_from("<12xq20x8s", read_bytes(path, _ATTACHMENT_ENTRY, start))
            if kind.startswith(b"CZTIMS"):
                data = place + _SEGMENT_HEADER + _ATTACHMENT_HEADER
                (stamps,) = struct.unpack("<4xI", read_bytes(path, 8, data))
                return np.frombuffer(read_bytes(path, min(8 * stamps, path.stat().st_size), data + 8), "<f8")
    except (struct.error, ValueError):
        pass  # the pictures are still good
    return np.empty(0)
