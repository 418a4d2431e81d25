"""What a figure shows and how, as a value that a project can keep. Needs no matplotlib."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path, PureWindowsPath
from typing import Any

from swarmcore.core.errors import SettingsError
from swarmcore.figures.edits import Edits, as_json
from swarmcore.figures.kinds import KINDS, OPTIONS, checked_option, one_of, whole_number
from swarmcore.figures.styles import STYLES

MAX_PANELS = 26  # one for each letter
MOST_IN_ROW = 6
ROW_PARTS = 120  # of the page's width, which any number of panels in a row divides
ROW_HEIGHTS_MM = 8, 250


@dataclass(frozen=True)
class Panel:
    """One plot. ``options`` holds only what differs from the defaults; ``panel[name]`` gives any option."""

    kind: str
    options: Mapping[str, Any] = field(default_factory=dict)
    edits: Edits = field(default_factory=Edits)

    def __post_init__(self) -> None:
        kind = one_of("kind of figure", self.kind, KINDS)
        options = {}
        for given, value in self.options.items():
            name = one_of(f"option of {kind}", given, KINDS[kind].options)
            if (checked := checked_option(name, value)) != OPTIONS[name].default:
                options[name] = checked
        object.__setattr__(self, "kind", kind)
        object.__setattr__(self, "options", options)

    def __getitem__(self, name: str) -> Any:
        return self.options.get(name, OPTIONS[name].default)

    def changed(self, **options: Any) -> "Panel":
        return replace(self, options={**self.options, **options})

    def to_json(self) -> dict[str, Any]:
        options = {name: list(v) if isinstance(v, tuple) else v for name, v in self.options.items()}
        return {"kind": self.kind} | options | ({"edits": edits} if (edits := as_json(self.edits)) else {})


@dataclass(frozen=True)
class Row:
    """Panels side by side."""

    widths: tuple[int, ...]  # in ``ROW_PARTS``; they need not fill the row
    height_mm: int | None = None  # of the plot areas; None chooses

    def __post_init__(self) -> None:
        widths = tuple(whole_number("A panel's width", width, 1, ROW_PARTS) for width in self.widths)
        if not 1 <= len(widths) <= MOST_IN_ROW or sum(widths) > ROW_PARTS:
            raise SettingsError(f"A row has 1 to {MOST_IN_ROW} widths, which add up to {ROW_PARTS} at most.")
        object.__setattr__(self, "widths", widths)
        if self.height_mm is not None:
            object.__setattr__(self, "height_mm", whole_number("height_mm", self.height_mm, *ROW_HEIGHTS_MM))


@dataclass(frozen=True)
class Recipe:
    panels: tuple[Panel, ...]
    style: str = "nature"
    columns: int = 1  # of the journal's page
    per_row: int | None = None  # panels side by side; None chooses
    name: str = ""
    file: str = ""  # what a redraw calls the figure
    data_file: str = ""  # and its numbers, if they are wanted
    rows: tuple[Row, ...] = ()  # as the user arranged them, in place of ``per_row``

    def __post_init__(self) -> None:
        if not 1 <= len(self.panels) <= MAX_PANELS:
            raise SettingsError(f"A figure has from 1 to {MAX_PANELS} panels, not {len(self.panels)}.")
        try:
            rows = tuple(row if isinstance(row, Row) else Row(**row) for row in self.rows)
        except TypeError as error:
            raise SettingsError("Each of the rows has widths, and may have a height_mm.") from error
        if rows and (places := sum(len(row.widths) for row in rows)) != len(self.panels):
            raise SettingsError(f"The rows have places for {places} panels, not {len(self.panels)}.")
        checked = {
            "rows": rows,
            "style": one_of("style", self.style, STYLES),
            "columns": whole_number("columns", self.columns, 1, 2),
            "per_row": None
            if self.per_row is None
            else whole_number("per_row", self.per_row, 1, MOST_IN_ROW),
            # Bare names only, whichever the separator: a project must not steer a redraw out of its folder.
            "file": PureWindowsPath(self.file).name,
            "data_file": PureWindowsPath(self.data_file).name,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def width_mm(self) -> float:
        return STYLES[self.style].widths_mm[self.columns - 1]

    def saved_as(self, name: str, figure: str | Path = "", numbers: str | Path = "") -> "Recipe":
        """The recipe under a name, with the files that a redraw is to make; those not given stay."""
        return replace(
            self, name=name, file=str(figure or self.file), data_file=str(numbers or self.data_file)
        )

    def to_json(self) -> dict[str, Any]:
        stored = {entry.name: getattr(self, entry.name) for entry in fields(self) if entry.name != "rows"}
        rows = {"rows": as_json(self.rows)} if self.rows else {}
        return stored | {"panels": [panel.to_json() for panel in self.panels]} | rows

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Recipe":
        try:
            panels = tuple(_stored_panel(**panel) for panel in stored["panels"])
            return cls(**{**stored, "panels": panels})
        except (KeyError, TypeError) as error:
            raise SettingsError("The figure's recipe is damaged, or from a newer version.") from error


def make_recipe(
    kinds: str | Sequence[str | Mapping[str, Any]], style: str = "nature", **options: Any
) -> Recipe:
    """A recipe from kinds, as ``"overlay"``, ``"overlay:frame=9,residuals"`` or a list.

    A list's entries may be such text, or mappings with a ``kind``, that panel's options and its ``edits``.
    Other keywords are a ``Recipe``'s fields, or options for each panel that takes them and lacks its own.
    """
    page = {entry.name: options.pop(entry.name) for entry in fields(Recipe)[2:] if entry.name in options}
    wanted = [
        _kind_and_options(part)
        for entry in (kinds if isinstance(kinds, list | tuple) else [kinds])
        for part in (entry.split(",") if isinstance(entry, str) else [entry])
    ]
    shared = {one_of("figure option", name, OPTIONS): value for name, value in options.items()}
    for name, value in shared.items():
        if value is not None and not any(name in KINDS[kind].options for kind, _ in wanted):
            takers = ", ".join(kind for kind in KINDS if name in KINDS[kind].options)
            raise SettingsError(f"No panel of this figure takes {name}. It applies to {takers}.")
    panels = tuple(
        _panel(kind, {name: shared[name] for name in KINDS[kind].options if name in shared} | own)
        for kind, own in wanted
    )
    return Recipe(panels, style, **page)


def _stored_panel(kind: str, **options: Any) -> Panel:
    if not isinstance(options.get("recognition", {}), Mapping):  # a stored recipe never names a file to read
        raise TypeError("recognition")
    return _panel(kind, options)


def _panel(kind: str, options: dict[str, Any]) -> Panel:
    edits = Edits.from_json(options.pop("edits", {}))
    return Panel(kind, options, edits)


def _kind_and_options(entry: Any) -> tuple[str, dict[str, Any]]:
    if isinstance(entry, Mapping):
        options = dict(entry)
        kind = options.pop("kind", "")
    else:
        kind, *pairs = str(entry).split(":")
        # An option without a value is a switch that is on.
        options = {key: value if sign else True for key, sign, value in (p.partition("=") for p in pairs)}
    return one_of("kind of figure", kind, KINDS), options
