"""Settings for where elements are looked for, and how they are found."""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from swarmcore.settings.declare import setting

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint


@cache
def added_segmenters() -> "dict[str, EntryPoint]":
    """Those of other packages, by name. Looking takes a moment, so it waits until it is needed."""
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group="swarmscope.segmenters")}


@dataclass(frozen=True, kw_only=True)
class ForegroundSettings:
    foreground: str = setting(
        str, "auto", "Foreground", "What sets elements apart from the background.",
        "Elements", "layout",
        choices=(
            "auto", "time", "space", "camera", "change", "calm", "darkening", "brightening", "dark", "light",
            "scribbles", "taught",
        ),
        more_choices=added_segmenters,
    )  # fmt: skip
    threshold: float | None = setting(
        float, None, "Threshold", "The least contrast of an element, as a share of the footage's range.",
        "Elements", "layout", low=0.0, high=1.0,
    )  # fmt: skip
    element_size: float | None = setting(
        float, None, "Element size", "The square root of a typical element's area.",
        "Elements", "layout", low=1.0, high=5000.0, unit="px",
    )  # fmt: skip
    faint_elements: bool = setting(
        bool, True, "Find faint elements", "Also look for dim elements, below an automatic threshold.",
        "Elements", "layout", advanced=True,
    )  # fmt: skip
    remove_shadows: bool = setting(
        bool, True, "Leave out shadows", "Cut off the shadows that elements cast, if the footage shows any.",
        "Elements", "layout", advanced=True,
    )  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class ArenaSettings:
    arenas: str = setting(
        str, "drawn", "Arenas", "Use only those that are drawn, or find wells, dishes or tubes if none are.",
        "Elements", "layout", choices=("drawn", "find"),
    )  # fmt: skip
