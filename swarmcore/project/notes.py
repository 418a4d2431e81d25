"""What the user has said about a clip, apart from masks and identities."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from swarmcore.arenas.rois import Roi
from swarmcore.project.codec import storable
from swarmcore.project.lessons import Lessons
from swarmcore.settings import Settings


@storable("Pin")
@dataclass(frozen=True)
class Pin:
    element: int
    start: int
    stop: int
    group: int | None  # None lifts earlier pins


@dataclass(frozen=True, eq=False)
class Notes:
    """Values by section and key. A section that is a list is keyed by 0, 1, 2 and so on.

    The sections are setting, input, place, name, descent, weight, pin, group_name, group_colour, merge,
    shared, region, scribble, example, lesson, roi, answered, dismissed, recipe and display.
    """

    sections: dict[str, dict[Any, Any]] = field(default_factory=dict)

    def section(self, name: str) -> dict[Any, Any]:
        return self.sections.get(name, {})

    def listed(self, name: str) -> tuple[Any, ...]:
        return tuple(value for _, value in sorted(self.section(name).items()))

    def with_value(self, section: str, key: Any, value: Any) -> "Notes":
        """A copy with one value set, or removed if it is None."""
        entries = {**self.section(section), key: value}
        if value is None:
            del entries[key]
        return Notes({**self.sections, section: entries})

    @property
    def arenas(self) -> tuple[Roi, ...]:
        return self.section("roi").get("arenas", ())

    @property
    def masks_link(self) -> dict[str, str] | None:
        """The paths and fingerprint of the imported masks, if any are in use."""
        return self.section("input").get("masks")

    @cached_property
    def settings(self) -> Settings:
        return Settings.stored(self.section("setting"))

    @cached_property
    def lessons(self) -> Lessons:
        wanted = self.settings.foreground in ("auto", "taught") and not self.masks_link
        learned, borrowed = self.section("lesson"), self.section("input").get("lesson")
        return Lessons(self.listed("example"), learned, borrowed, self.settings.channel, wanted)
