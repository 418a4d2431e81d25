"""All kinds of panel and their options, for the dialog, the flags and the checks."""

import difflib
import numbers
import pkgutil
from collections.abc import Iterable
from importlib import import_module
from typing import Any

from swarmcore.core.errors import SettingsError
from swarmcore.figures import catalogue
from swarmcore.figures.catalogue import Kind, Option
from swarmcore.figures.scores import recognition_scores
from swarmcore.settings.values import BOOLEANS

KINDS: dict[str, Kind] = {}
OPTIONS: dict[str, Option] = {}
for _entry in pkgutil.iter_modules(catalogue.__path__, f"{catalogue.__name__}."):
    _module = import_module(_entry.name)
    KINDS |= _module.KINDS
    OPTIONS |= getattr(_module, "OPTIONS", {})

_ANSWERS = {
    "What is in the picture?": ("overlay", "strip", "follow", "contact"),
    "Where do they go?": ("trajectories", "occupancy", "msd", "persistence"),
    "How fast, how far, how much?": ("over_time", "by_track", "histogram", "scatter", "collective"),
    "How do their bodies move?": ("beat", "kymograph"),
    "How do they keep together?": ("density", "correlation", "pairs", "order", "states", "neighbourhood"),
    "Who reacts to whom?": ("reactions", "attraction", "leaders", "influence", "delays"),
    "Do neighbours help to predict?": ("prediction", "horizons", "rules"),
    "What do they do, and when?": ("ethogram", "bouts", "transitions", "recognition", "confusion"),
    "Which move alike?": ("embedding", "embedding3d", "distances"),
    "How well does the model fit?": (
        "residuals", "transformation", "transformation_distances", "transformation_embedding",
    ),
}  # fmt: skip


def kinds_by_question() -> dict[str, tuple[str, ...]]:
    """Every kind, under the question that it answers. Those that have none yet come last."""
    rest = tuple(name for name in KINDS if not any(name in names for names in _ANSWERS.values()))
    return _ANSWERS | ({"What else is there?": rest} if rest else {})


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
