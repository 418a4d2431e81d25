"""What the user has said about a clip, apart from masks and identities."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from swarmcore.core.records import Example, TaughtNetwork
from swarmcore.project.store.codec import pack, storable
from swarmcore.settings import Settings
from swarmcore.world.rois import Roi

storable("Example")(Example)
storable("TaughtNetwork")(TaughtNetwork)


@storable("Lesson")
@dataclass(frozen=True, eq=False)
class Lesson:
    """A network, and what it came from."""

    network: TaughtNetwork
    digest: int  # of the network
    examples: tuple[Example, ...] = ()
    basis: tuple[Any, ...] = ()  # see ``Lessons.basis``
    finished: bool = True  # or it is a preview, made on the way
    number: int = 0  # later ones are higher

    @classmethod
    def of(cls, network: TaughtNetwork, *rest: Any) -> "Lesson":
        return cls(network, zlib.crc32(pack(network)), *rest)


@dataclass(frozen=True, eq=False)
class Lessons:
    """Examples and a borrowed lesson are edits. Those learned here are results, outside the history."""

    examples: tuple[Example, ...]
    learned: Mapping[int, Lesson]  # by digest: the latest, and the one that the layout ran with
    borrowed: Lesson | None  # from another project
    channel: Any
    wanted: bool  # the settings let a network find the elements

    @property
    def basis(self) -> tuple[Any, ...]:
        """What a lesson rests on, besides its examples."""
        return self.channel, self.borrowed and self.borrowed.digest

    @cached_property
    def teachable(self) -> bool:
        return self.wanted and any(example.is_element for example in self.examples)

    @cached_property
    def current(self) -> Lesson | None:
        """The one to find elements with, and to learn on from."""
        if not self.wanted:
            return None
        newest_first = sorted(self.learned.values(), key=lambda lesson: -lesson.number)
        own = [lesson for lesson in newest_first if self.teachable and lesson.basis == self.basis]
        exact = [lesson for lesson in own if lesson.finished and lesson.examples == self.examples]
        return next(iter(exact or [lesson for lesson in own if self._continues(lesson)]), self.borrowed)

    @cached_property
    def pending(self) -> bool:
        """Whether there are examples that have not been learned."""
        lesson = self.current
        return self.teachable and not (lesson and lesson.finished and lesson.examples == self.examples)

    @cached_property
    def inputs(self) -> dict[str, int | None]:
        """What bears on the layout."""
        return {
            "examples": zlib.crc32(pack(self.examples)) if self.teachable else None,
            "network": self.current.digest if self.current else None,
        }

    def _continues(self, lesson: Lesson) -> bool:
        """Once most of its marks are gone, the user means something else, and it would only mislead."""
        marks, kept = [example for example in lesson.examples if example.is_element], set(self.examples)
        return 2 * sum(mark in kept for mark in marks) >= len(marks)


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
    shared, region, scribble, example, lesson, roi, answered, dismissed, recipe, display, behaviour,
    label, check, borrowed, sorting and match.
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
