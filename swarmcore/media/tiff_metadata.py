"""The pixel size, times and channel names that ImageJ, OME and LSM files record."""

import math
from contextlib import suppress
from xml.etree import ElementTree

import numpy as np
import tifffile

from swarmcore.media.calibration import (
    FileCalibration,
    length,
    micro_manager_times,
    micrometres,
    seconds,
    seconds_in,
)

_MICRO_MANAGER_TAG = 51123
_UNREADABLE = (ElementTree.ParseError, LookupError, ValueError, TypeError, ZeroDivisionError, AttributeError)


def read_calibration(file: tifffile.TiffFile, first: int, pages: list[int], series: int) -> FileCalibration:
    """Whatever is recorded and makes sense. A plain TIFF's dots per inch are a printer's, and are ignored.

    The frames begin at the file's time point ``first``, and ``pages`` has the first page of each.
    """
    found, frames = FileCalibration(), range(first, first + len(pages))
    with suppress(*_UNREADABLE):  # the pictures are still good
        if file.is_ome:
            images = ElementTree.fromstring(file.ome_metadata or "").findall(".//{*}Pixels")
            found = ome_calibration(images[min(series, len(images) - 1)], frames)
        elif file.is_lsm:
            found = _from_lsm(file, frames)
        elif file.is_imagej:
            found = _from_imagej(file)
        if found.times is None and _MICRO_MANAGER_TAG in file.pages.first.tags:
            notes = [file.pages[page].aspage().tags.valueof(_MICRO_MANAGER_TAG, {}) for page in pages]
            found = found.stamped(micro_manager_times(notes))
        elif found.times is None and file.is_stk:
            taken = (file.stk_metadata or {})["DatetimeCreated"][pages]
            found = found.stamped((taken - taken[0]) / np.timedelta64(1, "s"))
    return found


def read_moment(file: tifffile.TiffFile) -> float:
    """When Micro-Manager took the first page, in seconds from the start of the acquisition; or NaN."""
    with suppress(*_UNREADABLE):
        return float(file.pages.first.tags[_MICRO_MANAGER_TAG].value["ElapsedTime-ms"]) / 1000
    return math.nan


def _from_imagej(file: tifffile.TiffFile) -> FileCalibration:
    """Its ``fps`` is only how fast ImageJ plays the stack, and says nothing of the filming."""
    described = file.imagej_metadata or {}
    across, down = file.pages.first.resolution
    unit = described.get("unit")
    interval = seconds(described.get("finterval"), described.get("tunit", "s"))
    if (width := length(1 / across, unit)) is None:
        return FileCalibration(None, down / across if 0.1 < down / across < 10 else 1.0, interval)
    return FileCalibration.of(width, length(1 / down, described.get("yunit", unit)), interval)


def _from_lsm(file: tifffile.TiffFile, frames: range) -> FileCalibration:
    described = file.lsm_metadata or {}
    stamps = described.get("TimeStamps", ())
    return FileCalibration.of(
        micrometres(described.get("VoxelSizeX")),
        micrometres(described.get("VoxelSizeY")),
        seconds(described.get("TimeIntervall"), "s"),
        [stamps[frame] if frame < len(stamps) else math.nan for frame in frames],
        described.get("ChannelColors", {}).get("ColorNames", ()),
    )


def ome_calibration(image: ElementTree.Element, frames: range | list[int]) -> FileCalibration:
    """From a ``Pixels`` element, for the time points with these numbers."""
    width, height = (
        length(image.get(f"PhysicalSize{axis}"), image.get(f"PhysicalSize{axis}Unit", "µm")) for axis in "XY"
    )
    recorded: dict[int, float] = {}
    for plane in image.iterfind("{*}Plane[@DeltaT]"):
        time = float(plane.attrib["DeltaT"]) * seconds_in(plane.get("DeltaTUnit", "s"))
        recorded.setdefault(int(plane.get("TheT", 0)), time)
    return FileCalibration.of(
        width,
        height,
        seconds(image.get("TimeIncrement"), image.get("TimeIncrementUnit", "s")),
        [recorded.get(frame, math.nan) for frame in frames],
        [channel.get("Name", "") for channel in image.iterfind("{*}Channel")],
    )
