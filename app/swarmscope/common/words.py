"""Numbers and ranges as the panels write them."""

import math

from swarmcore.core import Array, number as number, suited_unit

_ARROWS = "→↘↓↙←↖↑↗"  # clockwise on screen, as headings run


def quantity(value: float, unit: str, times: Array | None = None) -> str:
    """With the footage's ``times``, seconds give way to the unit that suits it."""
    if times is not None:
        unit, factor = suited_unit(unit, times)
        value *= factor
    if not unit or not math.isfinite(value):
        return number(value)
    if unit.startswith("1/"):
        return f"{number(value)} {unit[1:]}"
    return number(value) + ("" if unit.startswith("°") else " ") + unit


def reading(key: str, value: float, unit: str, times: Array | None = None) -> str:
    """The value of one of an element's measures. A heading gets an arrow, since 0° could be any way."""
    if key == "heading" and math.isfinite(value):
        return f"{round(value) % 360}° {_ARROWS[round(value / 45) % 8]}"
    return quantity(value, unit, times)


def frame_span(start: int, stop: int) -> str:
    return str(start) if stop - start == 1 else f"{start}–{stop - 1}"


def frames(start: int, stop: int) -> str:
    return ("frame " if stop - start == 1 else "frames ") + frame_span(start, stop)
