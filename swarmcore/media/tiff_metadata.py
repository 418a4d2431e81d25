"""The pixel size, times and channel names that ImageJ and OME files record."""

import math
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import tifffile

from swarmcore.records import Array

# Each spelling's size in one of the ``length_unit`` setting's choices.
_LENGTHS = (
    {unit: (1.0, unit) for unit in ("nm", "mm", "cm", "m", "km")}
    | dict.fromkeys(("µm", "μm", "um", "micron", "microns", "micrometer", "\\u00b5m"), (1.0, "µm"))
    | {"meter": (1.0, "m"), "å": (0.1, "nm"), "pm": (1e-3, "nm")}
)
_SECONDS = (
    dict.fromkeys(("s", "sec", "second", "seconds"), 1.0)
    | dict.fromkeys(("ms", "msec"), 1e-3)
    | dict.fromkeys(("µs", "μs", "us", "usec", "\\u00b5s"), 1e-6)
    | dict.fromkeys(("min", "minute", "minutes"), 60.0)
    | dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0)
    | {"ns": 1e-9, "d": 86400.0}
)


@dataclass(frozen=True, eq=False)
class Calibration:
    pixel_size: tuple[float, str] | None = None  # a pixel's height, and its unit
    aspect: float = 1.0  # a pixel's width over its height
    interval: float | None = None  # seconds
    times: Array | None = None  # (frames,) seconds from the first, if each frame's own was recorded
    channel_names: tuple[str, ...] = ()


def read_calibration(file: tifffile.TiffFile, frames: int) -> Calibration:
    """Whatever is recorded and makes sense. A plain TIFF's dots per inch are a printer's, and are ignored."""
    try:
        if file.is_ome:
            return _from_ome(file.ome_metadata or "", frames)
        if file.is_imagej:
            return _from_imagej(file)
    except (ElementTree.ParseError, ValueError, TypeError, ZeroDivisionError):
        pass  # the pictures are still good
    return Calibration()


def _from_imagej(file: tifffile.TiffFile) -> Calibration:
    described = file.imagej_metadata or {}
    across, down = file.pages.first.resolution
    interval = _seconds(described.get("finterval"), described.get("tunit", "s"))
    if interval is None and (rate := _positive(described.get("fps"))):
        interval = 1 / rate
    return Calibration(_length(1 / down, described.get("unit")), _aspect(down / across), interval)


def _from_ome(xml: str, frames: int) -> Calibration:
    image = ElementTree.fromstring(xml).find(".//{*}Pixels")
    if image is None:
        return Calibration()
    width, height = (
        _length(image.get(f"PhysicalSize{axis}"), image.get(f"PhysicalSize{axis}Unit", "µm")) for axis in "XY"
    )
    aspect = _aspect(width[0] / height[0]) if width and height and width[1] == height[1] else 1.0
    recorded: dict[int, float] = {}
    for plane in image.iterfind("{*}Plane[@DeltaT]"):
        scale = _SECONDS.get(plane.get("DeltaTUnit", "s"), math.nan)
        recorded.setdefault(int(plane.get("TheT", 0)), float(plane.attrib["DeltaT"]) * scale)
    times = np.array([recorded.get(frame, math.nan) for frame in range(frames)])
    rising = frames > 1 and np.isfinite(times).all() and (np.diff(times) > 0).all()
    return Calibration(
        height or width,
        aspect,
        _seconds(image.get("TimeIncrement"), image.get("TimeIncrementUnit", "s")),
        times - times[0] if rising else None,
        tuple(channel.get("Name", "") for channel in image.iterfind("{*}Channel")),
    )


def _positive(value: str | float | None) -> float | None:
    return float(value) if value is not None and 1e-12 < float(value) < 1e12 else None


def _aspect(ratio: float) -> float:
    return ratio if 0.1 < ratio < 10 else 1.0


def _length(value: str | float | None, unit: object) -> tuple[float, str] | None:
    size, known = _positive(value), _LENGTHS.get(str(unit).lower())
    return (size * known[0], known[1]) if size and known else None


def _seconds(value: str | float | None, unit: object) -> float | None:
    size, scale = _positive(value), _SECONDS.get(str(unit).lower())
    return size * scale if size and scale else None
