"""Settings for arenas."""

from dataclasses import dataclass

from swarmcore.settings.declare import setting


@dataclass(frozen=True, kw_only=True)
class ArenaSettings:
    arenas: str = setting(
        str, "drawn", "Arenas", "Use only those that are drawn, or find wells, dishes or tubes if none are.",
        "Elements", "layout", choices=("drawn", "find"),
    )  # fmt: skip
