"""Pixel sizes and times as files record them, in units that the rest of the engine knows."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from swarmcore.core.records import Array

Length = tuple[float, str]  # a value, and one of the ``length_unit`` setting's choices

METRES = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3}
_PREFIXES = {"nano": "nm", "micro": "µm", "milli": "mm", "centi": "cm", "": "m", "kilo": "km"}
UNIT_NAMES = {unit: f"{prefix}meter" for prefix, unit in _PREFIXES.items()}
# Each spelling's size in one of those units.
_LENGTHS: dict[str, Length] = (
    {unit: (1.0, unit) for unit in METRES}
    | {f"{p}met{end}": (1.0, unit) for p, unit in _PREFIXES.items() for end in ("er", "re", "ers", "res")}
    | dict.fromkeys(("μm", "um", "micron", "microns", "\\u00b5m", "âμm"), (1.0, "µm"))
    | dict.fromkeys(("å", "angstrom"), (0.1, "nm"))
    | dict.fromkeys(("pm", "picometer"), (1e-3, "nm"))
)
_SECONDS = (
    dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0)
    | dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3)
    | dict.fromkeys(("μs", "us", "usec", "\\u00b5s", "microsecond"), 1e-6)
    | dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0)
    | dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0)
    | dict.fromkeys(("d", "day", "days"), 86400.0)
    | dict.fromkeys(("ns", "nanosecond"), 1e-9)
)


@dataclass(frozen=True, eq=False)
class FileCalibration:
    pixel_size: Length | None = None  # a pixel's height
    aspect: float = 1.0  # a pixel's width over its height
    interval: float | None = None  # seconds
    times: Array | None = None  # (frames,) seconds from the first, if each frame's own was recorded
    channel_names: tuple[str, ...] = ()
    guessed_times: int = 0  # how many of ``times`` stand in for one that was missing or did not rise

    @classmethod
    def of(
        cls,
        width: Length | None,
        height: Length | None,
        interval: float | None = None,
        stamps: Sequence[float] | Array = (),
        channel_names: Sequence[str] = (),
    ) -> "FileCalibration":
        """From a pixel's sides, and from each frame's time in seconds, which is NaN where it is unknown."""
        aspect = in_unit(width, height[1]) / height[0] if width and height else 1.0
        aspect = aspect if 0.1 < aspect < 10 else 1.0
        return cls(height or width, aspect, interval, channel_names=tuple(channel_names)).stamped(stamps)

    def stamped(self, stamps: Sequence[float] | Array) -> "FileCalibration":
        """With these times of the frames, if they are enough to go by."""
        times, guessed = rising_times(np.asarray(stamps, float))
        if times is None or (self.interval and 2 * guessed > len(times)):
            return self
        return replace(self, times=times, guessed_times=guessed)


def rising_times(stamps: Array) -> tuple[Array | None, int]:
    """Seconds from the first frame, and how many were filled in; None if no two stamps rise.

    Stamps that are missing, repeat the one before or dip for one frame are interpolated. Where the clock
    starts again, the frames go on at the usual step.
    """
    frames = np.flatnonzero(np.isfinite(stamps))
    frames = frames[np.diff(stamps[frames], prepend=np.nan) != 0]
    known = stamps[frames]
    dips = 1 + np.flatnonzero((known[1:-1] < known[:-2]) & (known[2:] > known[:-2]))
    frames, known = np.delete(frames, dips), np.delete(known, dips)
    apart, steps = np.diff(frames), np.diff(known)
    if not (rises := steps > 0).any():
        return None, 0
    usual, numbers = np.median((steps / apart)[rises]), np.arange(len(stamps))
    late = np.append(0, np.cumsum(np.where(rises, steps - usual * apart, 0)))
    times = known - known[0] if rises.all() and len(known) == len(stamps) else None
    if times is None:
        times = numbers * usual + np.interp(numbers, frames, late)
    return times, len(stamps) - 1 - int(rises.sum())


def clock_time(text: object) -> float:
    """Seconds since 1970 from a date and time in ISO form; NaN for anything else."""
    try:
        moment = datetime.fromisoformat(str(text).strip(" -"))
    except ValueError:
        return math.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def micro_manager_times(planes: Sequence[Mapping[str, Any]]) -> Array:
    """Seconds for each plane, from its JSON. Some cameras leave the elapsed time at 0."""
    elapsed = np.array([float(plane.get("ElapsedTime-ms", math.nan)) / 1000 for plane in planes])
    received = [plane.get("TimeReceivedByCore", plane.get("ReceivedTime")) for plane in planes]
    return min(elapsed, np.array(list(map(clock_time, received))), key=_times_lacking)


def _times_lacking(stamps: Array) -> int:
    times, guessed = rising_times(stamps)
    return len(stamps) if times is None else guessed


def length(value: str | float | None, unit: object) -> Length | None:
    """None unless the value is a sensible size and the unit one of length."""
    size, known = _positive(value), _LENGTHS.get(_spelling(unit))
    return (size * known[0], known[1]) if size and known else None


def micrometres(metres: str | float | None) -> Length | None:
    return length(None if metres is None else float(metres) * 1e6, "µm")


def in_unit(size: Length, unit: str) -> float:
    return size[0] if size[1] == unit else size[0] * METRES[size[1]] / METRES[unit]


def seconds(value: str | float | None, unit: object) -> float | None:
    size = _positive(value)
    return size * scale if size and not math.isnan(scale := seconds_in(unit)) else None


def seconds_in(unit: object) -> float:
    """NaN for what is no unit of time."""
    return _SECONDS.get(_spelling(unit), math.nan)


def _spelling(unit: object) -> str:
    return unicodedata.normalize("NFKC", str(unit)).strip().lower()  # the micro sign becomes a mu


def _positive(value: str | float | None) -> float | None:
    try:
        return float(value) if value is not None and 1e-12 < float(value) < 1e12 else None
    except (TypeError, ValueError):
        return None
