"""Names that users type, made safe and short enough to draw."""

import unicodedata

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path


def plain(text: str) -> str:
    """One line, without the control characters that XML forbids."""
    kept = (" " if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in text)
    return " ".join("".join(kept).split())


def text_width(text: str, points: float) -> float:
    """Inches, in the current style's font."""
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=points), False)[0] / 72


def shortened(text: str, points: float, inches: float) -> str:
    """The text as one line, cut with an ellipsis if it is wider than ``inches``."""
    text = plain(text)[:300]
    while len(text) > 2 and (width := text_width(text, points)) > inches:
        keep = min(len(text) - 2, int(len(text) * inches / width))
        text = text[: max(keep, 1)] + "…"
    return text


def wrapped(text: str, points: float, inches: float) -> list[str]:
    """The text in lines no wider than ``inches``."""
    lines: list[str] = []
    for word in plain(text).split():
        if lines and text_width(f"{lines[-1]} {word}", points) <= inches:
            lines[-1] += f" {word}"
        else:
            lines.append(shortened(word, points, inches))
    return lines
