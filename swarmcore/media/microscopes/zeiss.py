"""Zeiss's CZI."""

import struct
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from pylibCZIrw import czi

from swarmcore.core.records import Array
from swarmcore.media.calibration import FileCalibration, micrometres, seconds
from swarmcore.media.files import read_bytes
from swarmcore.media.hyperstack import Hyperstack

_OTHER_AXES = {"V": "view", "I": "illumination", "R": "rotation", "H": "phase", "B": "block"}
_SEGMENT_HEADER, _ATTACHMENT_ENTRY, _ATTACHMENT_HEADER = 32, 128, 256  # bytes
_ATTACHMENTS_AT = 104  # where the file's header gives the place of their directory


class CziImages(Hyperstack):
    """Tiles are put together. Each scene is a series, and so is each view, phase and the like."""

    format_name = "Zeiss CZI"

    def _open(self, series: int | None) -> None:
        self._file = file = czi.CziReader(str(self.path))
        self._axes = axes = {axis: range(*ends) for axis, ends in file.total_bounding_box_no_pyramid.items()}
        described = ElementTree.fromstring(file.raw_metadata or "<none/>")
        scenes = file.scenes_bounding_rectangle_no_pyramid or {None: file.total_bounding_rectangle_no_pyramid}
        names = {scene.get("Index"): scene.get("Name") for scene in described.iterfind(".//Scenes/Scene")}
        others = [axis for axis in _OTHER_AXES if len(axes.get(axis, ())) > 1]
        choices = list(product(scenes, *(axes[axis] for axis in others)))
        labels = [
            ", ".join(
                [names.get(str(scene)) or f"scene {scene or 0}"]
                + [f"{_OTHER_AXES[axis]} {place}" for axis, place in zip(others, places, strict=True)]
            )
            for scene, *places in choices
        ]
        self._scene, *places = choices[self._choose(series, labels)]
        self._fixed, self._box = dict(zip(others, places, strict=True)), scenes[self._scene]
        self.calibration = self._calibration(described)
        colour = [file.get_channel_pixel_type(channel).startswith("Bgr") for channel in axes["C"]]
        shape, channels = (self._box.h, self._box.w), len(colour) + 2 * sum(colour)
        self._measure(shape, len(axes["T"]), len(axes["Z"]), channels, any(colour))

    def _calibration(self, described: ElementTree.Element) -> FileCalibration:
        width, height = (
            micrometres(described.findtext(f".//Scaling/Items/Distance[@Id='{axis}']/Value") or None)
            for axis in "XY"
        )
        interval = seconds(described.findtext(".//Dimensions/T/Positions/Interval/Increment"), "s")
        stamps = _time_stamps(self.path)
        names = [c.get("Name", "") for c in described.iterfind(".//Image/Dimensions/Channels/Channel")]
        return FileCalibration.of(
            width, height, interval, stamps if len(stamps) == len(self._axes["T"]) else (), names
        )

    def _channels_at(self, time: int) -> Iterable[Iterable[Array]]:
        for channel in self._axes["C"]:
            at = self._fixed | {"T": self._axes["T"][time], "C": channel}
            # Colour is stored as blue, green, red.
            yield (self._file.read(self._box, at | {"Z": z}, self._scene)[..., ::-1] for z in self._axes["Z"])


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
