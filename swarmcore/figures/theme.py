"""Putting matplotlib into a style for as long as a figure is drawn."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style

from swarmcore.bundled import resource_path
from swarmcore.control import Control
from swarmcore.figures.fonts import font_settings
from swarmcore.figures.styles import Style

# matplotlib's settings and font objects belong to the whole process, so one thread draws at a time.
_DRAWING = threading.RLock()


@contextmanager
def styled(style: Style, text: str, control: Control) -> Iterator[None]:
    """Make, measure and save figures inside this. ``text`` holds the names that will need glyphs.

    Any thread may call. The user's own matplotlib settings are ignored, and are back afterwards.
    """
    with _DRAWING, matplotlib.style.context(["default", resource_path("styles", "common.mplstyle")]):
        fonts, missing = font_settings(style.typeface, text)
        settings: Any = fonts | _sizes(style)
        matplotlib.rcParams.update(settings)
        if not missing:
            yield
            return
        control.warn(f"No installed font has {missing[:20]}, so a box stands in for each such character.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            yield


def _sizes(style: Style) -> dict[str, float]:
    sizes = {
        "font.size": style.small_pt,
        "legend.fontsize": style.small_pt,
        "axes.labelsize": style.text_pt,
        "axes.titlesize": style.text_pt,
        "axes.labelpad": 0.4 * style.small_pt,
        "axes.titlepad": 0.4 * style.small_pt,
        "axes.linewidth": style.line_pt,
        "grid.linewidth": 0.8 * style.line_pt,
        "patch.linewidth": style.line_pt,
        "lines.linewidth": 1.6 * style.line_pt,
        "lines.markersize": 0.55 * style.small_pt,
        "lines.markeredgewidth": style.line_pt,
    }
    for tick in ("xtick", "ytick"):
        sizes |= {
            f"{tick}.labelsize": style.small_pt,
            f"{tick}.major.size": 0.36 * style.small_pt,
            f"{tick}.minor.size": 0.2 * style.small_pt,
            f"{tick}.major.pad": 0.28 * style.small_pt,
            f"{tick}.major.width": style.line_pt,
            f"{tick}.minor.width": 0.8 * style.line_pt,
        }
    return sizes
