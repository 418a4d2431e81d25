"""The kinds of panel and their options, declared once for the dialog, the flags and the checks."""

import difflib
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from swarmcore.errors import SettingsError
from swarmcore.figures.scores import recognition_scores
from swarmcore.settings.values import BOOLEANS

MEASURES = ("count", "polarisation", "milling", "nearest_neighbour", "density", "speed")


@dataclass(frozen=True)
class Option:
    type: type  # bool, int, str, list (several of ``choices``) or dict (a recognition result)
    default: Any  # None leaves the choice to the data
    label: str
    help: str
    choices: tuple[str, ...] = ()
    low: int = 0
    high: int = 2**31 - 1


@dataclass(frozen=True)
class Kind:
    label: str
    help: str
    options: tuple[str, ...]


OPTIONS: dict[str, Option] = {
    "title": Option(str, "", "Title", "Words above the panel."),
    "frame": Option(int, None, "Frame", "The frame to show; auto is a well-filled one near the middle."),
    "element": Option(int, None, "Element", "The id of the element to single out.", low=1),
    "first": Option(int, None, "First frame", "The first frame to cover; auto is the first analysed."),
    "last": Option(int, None, "Last frame", "The last frame to cover; auto is the last analysed."),
    "show": Option(
        str, "masks", "Show", "What is drawn over the footage.", ("masks", "outlines", "voronoi", "nothing")
    ),
    "colour_by": Option(str, "group", "Colour by", "What colours stand for.", ("group", "identity")),
    "trails": Option(int, 0, "Trails", "How many earlier frames of each path to draw.", high=100_000),
    "names": Option(bool, False, "Names", "Write each element's name or id beside it, where there is room."),
    "zoom": Option(bool, False, "Zoom in", "Crop the picture to the elements."),
    "scale_bar": Option(bool, True, "Scale bar", "Draw a scale bar, in real units if they are known."),
    "background": Option(bool, False, "On the footage", "Draw the paths over the last frame, without axes."),
    "matrix": Option(
        str,
        "auto",
        "Matrix",
        "A whole, or its change A − I; auto takes the one with smaller entries.",
        ("auto", "whole", "change"),
    ),
    "count": Option(int, 6, "Pictures", "How many frames the strip shows.", low=2, high=24),
    "measures": Option(
        list, ("polarisation", "milling", "nearest_neighbour"), "Measures", "The measures to plot.", MEASURES
    ),
    "recognition": Option(dict, None, "Recognition", "What `swarmscope recognise --json` printed."),
}

_PICTURE = ("colour_by", "names", "zoom", "scale_bar")
_SPAN = ("first", "last")


def _kind(label: str, help: str, *options: str) -> Kind:
    return Kind(label, help, (*options, "title"))


KINDS: dict[str, Kind] = {
    "overlay": _kind(
        "Frame with overlay", "A frame with masks, Voronoi regions or groups.",
        "frame", "element", "show", "trails", *_PICTURE,
    ),
    "neighbourhood": _kind(
        "Neighbourhood graph", "A frame with the edges between neighbours, drawn by weight.",
        "frame", "element", *_PICTURE,
    ),
    "strip": _kind(
        "Strip of frames", "Evenly spaced frames, whole or following one element.",
        *_SPAN, "count", "element", "show", "colour_by", "scale_bar",
    ),
    "trajectories": _kind(
        "Trajectories", "The path of every element, or of one among the rest.",
        *_SPAN, "element", "colour_by", "background",
    ),
    "transformation": _kind(
        "Transformation", "The matrix that takes an element's features to the next frame.",
        "frame", "element", "matrix",
    ),
    "residuals": _kind("Residuals", "The reconstruction, spatial and temporal residual over time.", *_SPAN),
    "distances": _kind("Distance matrix", "DTW distances between tracks or windows, ordered by group."),
    "embedding": _kind("Embedding", "Tracks or windows placed by MDS in two dimensions."),
    "embedding3d": _kind("Embedding, 3-D", "Tracks or windows placed by MDS in three dimensions."),
    "ethogram": _kind("Ethogram", "Each element's motion group over time, and the groups' sizes.", *_SPAN),
    "collective": _kind("Collective measures", "Measures of the whole swarm over time.", "measures", *_SPAN),
    "recognition": _kind("Recognition curve", "Accuracy by the number of training examples.", "recognition"),
    "confusion": _kind("Confusion matrix", "Which classes are taken for which.", "recognition"),
}  # fmt: skip


def one_of(what: str, name: Any, known: Iterable[str]) -> str:
    """``name`` in its standard spelling, or an error that suggests one."""
    names = list(known)
    spelt = str(name).strip().lower().replace("-", "_")
    if spelt in names:
        return spelt
    close = difflib.get_close_matches(spelt, names, n=1)
    hint = f" Did you mean {close[0]}?" if close else ""
    raise SettingsError(f"There is no {what} called {name!r}.{hint} Choose from {', '.join(names)}.")


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    text = str(value).strip()
    digits = isinstance(value, str | numbers.Integral) and text.isdecimal() and len(text) < 12
    if digits and low <= int(text) <= high:
        return int(text)
    limits = f"from {low}" + (f" to {high}" if high < Option.high else "")
    raise SettingsError(f"{name} must be a whole number {limits}, not {value!r}.")


def checked_option(name: str, value: Any) -> Any:
    """The value of an option, which may be given as text, as it is kept in a recipe."""
    option = OPTIONS[name]
    word = value.strip().lower() if isinstance(value, str) else None
    if value is None or (option.default is None and word == "auto"):
        return option.default
    if option.type is int:
        return whole_number(name, value, option.low, option.high)
    if option.type is bool:
        return BOOLEANS[one_of(f"value of {name}", value, BOOLEANS)]
    if option.type is list:
        words = (
            value
            if isinstance(value, list | tuple)
            else str(value).replace("+", " ").replace(",", " ").split()
        )
        if not words:
            raise SettingsError(f"{name} needs at least one of {', '.join(option.choices)}.")
        return tuple(dict.fromkeys(one_of("measure", word, option.choices) for word in words))
    if option.type is dict:
        return recognition_scores(value)
    return one_of(f"value of {name}", value, option.choices) if option.choices else str(value)
