"""Putting matplotlib into a style for as long as a figure is drawn."""

import base64
import io
import logging
import threading
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text

from swarmcore.figures.styles import Style
from swarmcore.runtime.control import Control
from swarmcore.runtime.folders import resource_path

# The journals' fonts, then free ones with the same widths, then one that comes with matplotlib. All have
# TrueType outlines, which a Type 42 font in a PDF needs.
TYPEFACES = {
    "sans": ("sans-serif", ["Arial", "Liberation Sans", "Arimo", "DejaVu Sans"]),
    "serif": ("serif", ["Times New Roman", "Liberation Serif", "Tinos", "STIXGeneral"]),
}


def font_settings(typeface: str, text: str) -> tuple[dict[str, list[str]], str]:
    """The rcParams that draw ``text`` in a typeface, and the characters that no installed font has."""
    generic, wanted = TYPEFACES[typeface]
    installed = {entry.name for entry in fontManager.ttflist}
    families = [next(name for name in wanted if name in installed)]
    missing = ""
    for character in sorted(set(text)):
        if character.isprintable() and not any(_has(_file_of(name), character) for name in families):
            if family := _family_with(character):
                families.append(family)
            else:
                missing += character
    return {"font.family": [generic, *families[1:]], f"font.{generic}": wanted}, missing


def embed_in_svg(svg: str, figure: Figure) -> str:
    """The SVG with the glyphs that it uses as web fonts, so that it looks the same on any machine."""
    characters: dict[tuple[str, str], set[str]] = defaultdict(set)
    for text in figure.findobj(Text):
        left = set(text.get_text())
        for family in text.get_fontfamily():
            face = text.get_fontproperties().copy()
            face.set_family(family)
            if left and (found := {c for c in left if _has(findfont(face), c)}):
                characters[findfont(face), str(face.get_weight())] |= found
                left -= found
    faces = "".join(_font_face(file, weight, used) for (file, weight), used in sorted(characters.items()))
    return svg.replace("<defs>", f'<defs>\n  <style type="text/css">{faces}</style>', 1)


def _font_face(file: str, weight: str, characters: set[str]) -> str:
    from fontTools import subset

    logging.getLogger("fontTools.subset").setLevel(logging.ERROR)  # it reports each table that it drops
    options = subset.Options(font_number=getattr(file, "face_index", 0))
    data = io.BytesIO()
    with subset.load_font(str(file), options) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(text="".join(characters))
        subsetter.subset(font)
        font.save(data)
    source = f"url(data:font/ttf;base64,{base64.b64encode(data.getvalue()).decode()})"
    return f'@font-face{{font-family:"{get_font(file).family_name}";font-weight:{weight};src:{source}}}'


def _file_of(family: str) -> str:
    return findfont(FontProperties(family=[family]))


def _has(file: str, character: str) -> bool:
    try:
        return bool(get_font(file).get_char_index(ord(character)))
    except (OSError, RuntimeError):  # removed since matplotlib listed it, or damaged
        return False


@cache
def _family_with(character: str) -> str | None:
    upright = [e for e in fontManager.ttflist if e.style == "normal" and "Last Resort" not in e.name]
    upright.sort(key=lambda e: (e.name != "DejaVu Sans", Path(e.fname).suffix.lower() != ".ttf", e.name))
    return next(
        (e.name for e in upright if _has(e.fname, character) and _has(_file_of(e.name), character)), None
    )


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
