"""Teaching by pointing: the examples, learning from them, and passing a set-up on to other clips."""

import hashlib
import operator
from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarmcore.core.errors import EditError
from swarmcore.core.records import Example
from swarmcore.project.document import Document
from swarmcore.project.edits import Edit, Together
from swarmcore.project.edits.noting import SetNotes
from swarmcore.project.jobs.learning import learn_examples
from swarmcore.project.operations.arenas import ArenaEditing
from swarmcore.project.state.notes import Lesson, Lessons
from swarmcore.project.store.codec import pack
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings
from swarmcore.world.files import RegionSet

if TYPE_CHECKING:
    from swarmcore.project.project import Project


class Teaching:
    """A change of examples takes effect at the next ``learn`` or ``analyse``."""

    def __init__(self, document: Document, arena_editor: ArenaEditing) -> None:
        self._document, self._arena_editor = document, arena_editor

    @property
    def lessons(self) -> Lessons:
        return self._document.state.notes.lessons

    @property
    def examples(self) -> tuple[Example, ...]:
        return self.lessons.examples

    @property
    def taught(self) -> bool:
        """Whether there is a network, and it has learned all the examples."""
        return self.lessons.current is not None and not self.lessons.pending

    def add_examples(self, examples: Iterable[Example]) -> None:
        """Mark elements, false elements and the areas in which all are marked, as one step of the history."""
        self.change("Add examples", added=list(examples))

    def remove_examples(self, examples: Iterable[Example] | None = None) -> None:
        """With none named, all of them go, and what was taken from another project's teaching."""
        with self._document.changing:
            if examples is not None:
                self.change("Remove examples", removed=list(examples))
            else:
                forget = SetNotes("input", {"lesson": None})
                self.change("Forget the teaching", removed=self.examples, also=[forget])

    def load_examples(self, path: str | PathLike[str]) -> list[str]:
        """Take a CSV file's examples in place of any that there are. Returns warnings."""
        from swarmcore.exchange.examples import read_examples

        examples, warnings = read_examples(Path(path)).within(
            self._document.shape, self._document.frame_count
        )
        with self._document.changing:
            self.change(f"Load {Path(path).name}", examples, self.examples)
        return warnings

    def save_examples(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        from swarmcore.exchange.examples import write_examples

        if not self.examples:
            raise EditError("There are no examples to save.")
        write_examples(self.examples, Path(path), overwrite)

    def change(
        self,
        label: str,
        added: Sequence[Example] = (),
        removed: Sequence[Example] = (),
        also: Sequence[Edit] = (),
    ) -> None:
        """One step of the history. An element that is marked must count, so the foreground gives way."""
        added, gone = [self._checked(example) for example in added], set(removed)
        with self._document.changing:
            notes = self._document.state.notes
            section = notes.section("example")
            values: dict[int, Example | None] = {key: None for key, old in section.items() if old in gone}
            kept = set(section.values()) - gone
            new = [example for example in dict.fromkeys(added) if example not in kept]
            values.update(enumerate(new, max(section, default=-1) + 1))
            edits = [SetNotes("example", values), *also]
            if any(example.is_element for example in added):
                if notes.masks_link:
                    raise EditError("This project takes its elements from a file, so it cannot be taught.")
                if notes.settings.foreground not in ("auto", "taught"):
                    edits.append(SetNotes("setting", {"foreground": "auto"}))
            frames = {example.frame for example in (*added, *removed)}
            span = range(min(frames), max(frames) + 1) if frames else range(0)
            self._document.edit(Together(tuple(edits)), label, span)

    def _checked(self, example: Example) -> Example:
        from swarmcore.exchange.examples import example_fault, in_picture, outside_fault

        box, shape = (example.x, example.y, example.width, example.height), self._document.shape
        x, y, width, height = map(float, box)
        outline = tuple((float(x), float(y)) for x, y in example.outline)
        example = Example(operator.index(example.frame), example.kind, x, y, width, height, outline)
        fault = example_fault(example, shape, self._document.frame_count)
        if fault or not in_picture(example, shape):
            raise EditError(f"This example cannot be used: {fault or outside_fault(example, shape)}.")
        return example

    def learn(self, control: Control | None = None, afresh: bool = False) -> None:
        """Learn on from where the network is, or ``afresh``. ``analyse`` does this itself if it must."""
        if not self.lessons.teachable and not self.taught:
            raise EditError(
                "There is nothing to learn from. Mark some elements, with foreground set to auto."
            )
        learn_examples(self._document, control or Control(), previews=True, afresh=afresh)

    @property
    def setup_digest(self) -> str:
        """Changes when what ``copy_setup`` would take from this project does."""
        drawn, settings = self._shared_regions, self._document.state.notes.settings
        chosen = {
            name: value for name, value in settings.as_dict().items() if value != getattr(Settings, name)
        }
        parts = [chosen, drawn.regions, drawn.arenas, drawn.zones, self.lessons.inputs]
        return hashlib.sha256(pack(parts)).hexdigest()[:16]

    def has_setup_of(self, other: "Project") -> bool:
        """Whether ``copy_setup`` has been given that project, as it now is."""
        return self._document.state.notes.section("input").get("like") == other.teacher.setup_digest

    def copy_setup(
        self, other: "Project", settings: Settings | None = None, control: Control | None = None
    ) -> None:
        """Take another project's settings (or these), regions and network, as one step of the history."""
        digest, drawn = other.teacher.setup_digest, other.teacher._shared_regions
        lesson = other.teacher._lesson_to_lend(control or Control())
        with self._document.changing:
            old, new = self._document.state.notes.settings, self.suited(other, settings)
            self._document.check_channel(new)
            held = self.lessons.borrowed
            kept = held if held and lesson and held.digest == lesson.digest else lesson
            changes = {name: value for name, value in new.as_dict().items() if value != getattr(old, name)}
            edits: list[Edit] = [
                SetNotes("setting", changes),
                SetNotes("input", {"lesson": kept, "like": digest}),
            ]
            edits += [self._arena_editor.adoption(drawn)] if drawn else []
            self._document.edit(Together(tuple(edits)), f"Set up like {other.path.name}")

    def suited(self, other: "Project", settings: Settings | None = None) -> Settings:
        """Those settings, with this project's series, and without a range that only suits the other clip."""
        new, count = settings or other.settings, self._document.frame_count
        own: dict[str, Any] = {"series": self._document.state.notes.settings.series}
        if new.last_frame == other.settings.last_frame and (new.last_frame or 0) >= other.frame_count - 1:
            own["last_frame"] = None
        if new.first_frame == other.settings.first_frame >= count:
            own |= {"first_frame": 0, "last_frame": None}
        (new := new.changed(own)).frame_range(count)
        return new

    @property
    def _shared_regions(self) -> RegionSet:
        """Arenas that were found are found again in each clip."""
        drawn = self._arena_editor.drawn
        return replace(drawn, arenas=()) if self._document.state.notes.settings.arenas == "find" else drawn

    def _lesson_to_lend(self, control: Control) -> Lesson | None:
        learn_examples(self._document, control)
        notes, lesson = self._document.state.notes, self.lessons.current
        if not lesson and notes.listed("scribble") and notes.settings.foreground in ("auto", "scribbles"):
            raise EditError(
                f"{self._document.path.name} was taught by scribbles, which hold only for its own frames. "
                "Teach it by pointing, and that will serve other clips."
            )
        return lesson and Lesson(lesson.network, lesson.digest)
