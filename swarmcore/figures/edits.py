"""What a user has changed by hand in a panel, as values that a recipe keeps. Needs no matplotlib.

An edit names what it changes by its default label, and not by its place. So it survives corrections, and
lapses, with a warning, once that axis shows another measure or another unit.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

from swarmcore.core.errors import SettingsError
from swarmcore.figures.kinds import one_of

Point = tuple[float, float]

LEGEND_PLACES = ("outside", "upper_left", "upper_right", "lower_left", "lower_right", "hidden")
COLOUR_MAPS = {
    "viridis": "Violet to yellow", "cividis": "Blue to yellow", "magma": "Black to cream",
    "magma_r": "Cream to black", "Greys": "White to black", "Blues": "White to blue",
    "RdBu_r": "Blue, white, red", "PuOr_r": "Violet, white, orange",
}  # fmt: skip
MOST_LETTERS = 200  # of a label or a note


@dataclass(frozen=True)
class AxisEdit:
    """None leaves the choice to the plot."""

    label: str | None = None
    low: float | None = None
    high: float | None = None
    scale: str | None = None  # "linear" or "log"

    def __post_init__(self) -> None:
        _check_words(self.label)
        _check_numbers(*(limit for limit in (self.low, self.high) if limit is not None))
        if self.scale not in (None, "linear", "log"):
            raise SettingsError(f"A scale is linear or log, not {self.scale!r}.")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise SettingsError(f"An axis cannot run from {self.low:g} to {self.high:g}.")
        if self.scale == "log" and any(limit is not None and limit <= 0 for limit in (self.low, self.high)):
            raise SettingsError("The limits of a logarithmic axis must be above zero.")


@dataclass(frozen=True)
class KeyEdit:
    """Of an entry of the legend, and of the marks that it stands for."""

    label: str | None = None
    colour: str | None = None

    def __post_init__(self) -> None:
        _check_words(self.label)
        if self.colour is not None:
            _check_colour(self.colour)


@dataclass(frozen=True)
class Note:
    """Words, an arrow, or both. The arrow's tip is in the data's units, so it keeps to what it points at."""

    text: str
    place: Point  # as shares of the plot area, from its lower left
    colour: str = "#000000"
    tip: Point | None = None
    chart: str = ""  # whose units the tip is in; empty for the panel's first

    def __post_init__(self) -> None:
        _check_words(self.text + "", self.chart + "")
        _check_colour(self.colour)
        for name in ("place", "tip")[: 1 + (self.tip is not None)]:
            x, y = getattr(self, name)
            _check_numbers(x, y)
            object.__setattr__(self, name, (x, y))


@dataclass(frozen=True)
class Edits:
    axes: Mapping[str, AxisEdit] = field(default_factory=dict)  # by ``axis_name``, or by direction alone
    keys: Mapping[str, KeyEdit] = field(default_factory=dict)  # by the label, less its n
    legend: str = "outside"
    colour_map: str = ""
    notes: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        if self.colour_map not in ("", *COLOUR_MAPS):
            raise SettingsError(f"Choose a colour map from {', '.join(COLOUR_MAPS)}.")
        object.__setattr__(self, "legend", one_of("place for a legend", self.legend, LEGEND_PLACES))
        object.__setattr__(self, "axes", {k: edit for k, edit in self.axes.items() if edit != AxisEdit()})
        object.__setattr__(self, "keys", {k: edit for k, edit in self.keys.items() if edit != KeyEdit()})

    def with_axis(self, name: str, **changes: Any) -> "Edits":
        return replace(self, axes={**self.axes, name: replace(self.axes.get(name, AxisEdit()), **changes)})

    def with_key(self, name: str, **changes: Any) -> "Edits":
        return replace(self, keys={**self.keys, name: replace(self.keys.get(name, KeyEdit()), **changes)})

    def with_note(self, number: int, note: Note | None) -> "Edits":
        """None removes it, and a number past the last adds it."""
        return replace(self, notes=(*self.notes[:number], *filter(None, [note]), *self.notes[number + 1 :]))

    def without(self, names: frozenset[str]) -> "Edits":
        """Less the edits of the axes and keys of these names."""
        return replace(
            self,
            axes={name: edit for name, edit in self.axes.items() if name not in names},
            keys={name: edit for name, edit in self.keys.items() if name not in names},
        )

    @classmethod
    def from_json(cls, stored: Any) -> "Edits":
        try:
            parts = {
                "axes": {name: AxisEdit(**edit) for name, edit in stored.get("axes", {}).items()},
                "keys": {name: KeyEdit(**edit) for name, edit in stored.get("keys", {}).items()},
                "notes": tuple(Note(**note) for note in stored.get("notes", ())),
            }
            return cls(**{**stored, **parts})
        except (AttributeError, OverflowError, TypeError, ValueError) as error:
            raise SettingsError(f"A panel's edits cannot be read: {error}") from error


def as_json(value: Any) -> Any:
    """A record as plain values, without the fields that have their defaults."""
    if is_dataclass(value):
        parts = {f.name: as_json(own) for f in fields(value) if (own := getattr(value, f.name)) != f.default}
        return {name: part for name, part in parts.items() if part != {}}
    if isinstance(value, Mapping):
        return {name: as_json(part) for name, part in value.items()}
    return [as_json(part) for part in value] if isinstance(value, tuple) else value


def axis_name(direction: str, label: str) -> str:
    """Such as "y: Speed (mm/s)". Numbers are left out, since they change with corrections."""
    return f"{direction}: " + re.sub(r"\d[\d,.]*", "#", label)


def split_count(label: str) -> tuple[str, str]:
    """A key's label as its name and any " (n = 14)", which no edit replaces."""
    name, start, rest = label.partition(" (n = ")
    return name, start + rest


def _check_words(*texts: Any) -> None:
    if any(text is not None and (not isinstance(text, str) or len(text) > MOST_LETTERS) for text in texts):
        raise SettingsError(f"A label or a note is text of at most {MOST_LETTERS} characters.")


def _check_numbers(*values: Any) -> None:
    for value in values:
        if not isinstance(value, int | float) or not math.isfinite(value) or abs(value) > 1e30:
            raise SettingsError(f"{value!r} is not a number that an axis can show.")


def _check_colour(colour: Any) -> None:
    if not isinstance(colour, str) or not re.fullmatch("#[0-9a-fA-F]{6}", colour):
        raise SettingsError(f"A colour is written like #0072B2, not {colour!r}.")
