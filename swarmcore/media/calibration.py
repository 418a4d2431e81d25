"""Pixel sizes and times as files record them, in units that the rest of the engine knows."""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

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

    @classmethod
    def of(
        cls,
        width: Length | None,
        height: Length | None,
        interval: float | None = None,
        stamps: Sequence[float] | Array = (),
        channel_names: Sequence[str] = (),
    ) -> "FileCalibration":
        """From a pixel's sides, and from each frame's time in seconds, which counts only if all rise."""
        aspect = in_unit(width, height[1]) / height[0] if width and height else 1.0
        times = np.asarray(stamps, float)
        rising = len(times) > 1 and np.isfinite(times).all() and (np.diff(times) > 0).all()
        return cls(
            height or width,
            aspect if 0.1 < aspect < 10 else 1.0,
            interval,
            times - times[0] if rising else None,
            tuple(channel_names),
        )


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
