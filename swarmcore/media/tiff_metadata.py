"""The pixel size, times and channel names that ImageJ, OME and LSM files record."""

import math
from xml.etree import ElementTree

import tifffile

from swarmcore.media.calibration import FileCalibration, length, micrometres, seconds, seconds_in


def read_calibration(file: tifffile.TiffFile, frames: int, series: int) -> FileCalibration:
    """Whatever is recorded and makes sense. A plain TIFF's dots per inch are a printer's, and are ignored."""
    try:
        if file.is_ome:
            images = ElementTree.fromstring(file.ome_metadata or "").findall(".//{*}Pixels")
            return ome_calibration(images[min(series, len(images) - 1)], range(frames))
        if file.is_lsm:
            return _from_lsm(file, frames)
        if file.is_imagej:
            return _from_imagej(file)
    except (ElementTree.ParseError, LookupError, ValueError, TypeError, ZeroDivisionError):
        pass  # the pictures are still good
    return FileCalibration()


def _from_imagej(file: tifffile.TiffFile) -> FileCalibration:
    """Its ``fps`` is only how fast ImageJ plays the stack, and says nothing of the filming."""
    described = file.imagej_metadata or {}
    across, down = file.pages.first.resolution
    unit = described.get("unit")
    interval = seconds(described.get("finterval"), described.get("tunit", "s"))
    if (width := length(1 / across, unit)) is None:
        return FileCalibration(None, down / across if 0.1 < down / across < 10 else 1.0, interval)
    return FileCalibration.of(width, length(1 / down, described.get("yunit", unit)), interval)


def _from_lsm(file: tifffile.TiffFile, frames: int) -> FileCalibration:
    described = file.lsm_metadata or {}
    stamps = described.get("TimeStamps", ())
    return FileCalibration.of(
        micrometres(described.get("VoxelSizeX")),
        micrometres(described.get("VoxelSizeY")),
        seconds(described.get("TimeIntervall"), "s"),
        stamps if len(stamps) == frames else (),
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
