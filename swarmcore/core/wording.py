"""Numbers, times and rates in words, the same in the window, the figures and the terminal.

Values are kept in seconds everywhere else. ``times`` is the time of each frame of the footage.
"""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the command line reads its flags before it loads numpy
    from swarmcore.core.records import Array

_SECONDS = {"µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_SPELLINGS = {
    "µs": "µs|μs|us|microseconds?", "ms": "ms|msec|milliseconds?", "s": "s|secs?|seconds?",
    "min": "m|mins?|minutes?", "h": "h|hrs?|hours?", "d": "d|days?",
}  # fmt: skip
_AMOUNT = r"(\d*[.,]?\d+(?:e[-+]?\d+)?)\s*([^\W\d]+)\s*"


def number(value: float) -> str:
    """Three significant figures, without an exponent at everyday sizes; a dash if it is not defined."""
    if not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    size = math.floor(math.log10(abs(value)))
    text = f"{value:.{max(0, 2 - size)}f}" if -7 <= size < 7 else f"{value:.1e}"
    return text.replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def duration(seconds: float) -> str:
    """Such as "40 ms", "10 min" or "15 h"."""
    if not math.isfinite(seconds):
        return "–"
    fitting = [
        unit for unit, size in _SECONDS.items() if abs(seconds) >= size * (3 if unit == "d" else 0.9995)
    ]
    unit = fitting[-1] if fitting else "µs" if seconds else "s"
    amount = number(seconds / _SECONDS[unit])
    return f"{amount.rstrip('0').rstrip('.') if '.' in amount and 'e' not in amount else amount} {unit}"


def parse_duration(text: str) -> float:
    """The seconds in "10 min", "every 2h" or "1 min 30 s". Raises ValueError for anything else."""
    text = text.strip().lower().removeprefix("every").strip()
    if not re.fullmatch(f"(?:{_AMOUNT})+", text):
        raise ValueError(f"{text!r} is not a length of time.")
    seconds = 0.0
    for amount, word in re.findall(_AMOUNT, text):
        units = [unit for unit, spellings in _SPELLINGS.items() if re.fullmatch(spellings, word)]
        if not units:
            raise ValueError(f"{word!r} is not a unit of time.")
        seconds += float(amount.replace(",", ".")) * _SECONDS[units[0]]
    return seconds


def time_unit(times: Array, timed: bool = True) -> tuple[str, float]:
    """The unit for an axis along the footage, and how many seconds it has."""
    if not timed:
        return "frame", 1.0
    length = float(times[-1])
    longer = [unit for unit, least in (("min", 900), ("h", 4 * 3600), ("d", 10 * 86400)) if length > least]
    unit = longer[-1] if longer else "ms" if 0 < length < 0.2 else "s"
    return unit, _SECONDS[unit]


def time_stamp(times: Array, frame: int, timed: bool = True) -> str:
    """A frame's time, just fine enough to tell it from the next: "3.24 s", "14 h 50 min", "59 min 2.04 s"."""
    if not timed:
        return f"Frame {frame}"
    step, time = _interval(times), float(times[frame])
    if times[-1] < 180:
        unit, size = time_unit(times)
        return f"{time / size:.{_decimals(step / size)}f} {unit}"
    finest = "h" if step >= 3599 and round(step) % 3600 == 0 else "min" if step >= 59.99 else "s"
    decimals = _decimals(step / _SECONDS[finest])
    rest, parts = round(time / _SECONDS[finest], decimals), []
    for unit in ("h", "min"):
        if _SECONDS[finest] < _SECONDS[unit] <= times[-1]:
            whole, rest = divmod(rest, _SECONDS[unit] / _SECONDS[finest])
            parts.append(f"{whole:.0f} {unit}")
    return " ".join([*parts, f"{rest:.{decimals}f} {finest}"])


def suited_unit(unit: str, times: Array) -> tuple[str, float]:
    """A unit that has seconds in it as it suits the footage, and what to multiply its values by.

    With frames ten minutes apart, "°/s" gives ("°/h", 3600), "Hz" ("1/h", 3600) and "s" ("h", 1 / 3600).
    Video keeps its seconds, and a unit with no seconds in it stays as it is.
    """
    step = _interval(times)
    name = "h" if step >= 120 else "min" if step >= 2 else "s"
    size = _SECONDS[name]
    if name == "s":
        return unit, 1.0
    if unit == "s":
        return name, 1 / size
    if per := re.fullmatch(r"(.*)/s(²?)", "1/s" if unit == "Hz" else unit):
        return f"{per[1]}/{name}{per[2]}", size ** (2 if per[2] else 1)
    return unit, 1.0


def _interval(times: Array) -> float:
    return float(times[-1]) / max(len(times) - 1, 1)


def _decimals(step: float) -> int:
    return min(4, max(0, math.ceil(-math.log10(step) - 1e-6))) if step > 0 else 0
