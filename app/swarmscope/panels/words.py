"""Numbers and ranges as the panels write them."""

import math

_ARROWS = "→↘↓↙←↖↑↗"  # clockwise on screen, as headings run


def number(value: float) -> str:
    """Three significant figures, without an exponent at everyday sizes; a dash if it is not defined."""
    if not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    size = math.floor(math.log10(abs(value)))
    text = f"{value:.{max(0, 2 - size)}f}" if -4 <= size < 7 else f"{value:.1e}"
    return text.replace("-", "−")


def quantity(value: float, unit: str) -> str:
    if not unit or not math.isfinite(value):
        return number(value)
    if unit.startswith("1/"):
        return f"{number(value)} {unit[1:]}"
    return number(value) + ("" if unit.startswith("°") else " ") + unit


def reading(key: str, value: float, unit: str) -> str:
    """The value of one of an element's measures. A heading gets an arrow, since 0° could be any way."""
    if key == "heading" and math.isfinite(value):
        return f"{round(value) % 360}° {_ARROWS[round(value / 45) % 8]}"
    return quantity(value, unit)


def frame_span(start: int, stop: int) -> str:
    return str(start) if stop - start == 1 else f"{start}–{stop - 1}"


def frames(start: int, stop: int) -> str:
    return ("frame " if stop - start == 1 else "frames ") + frame_span(start, stop)
