"""Teaching by pointing: the examples, learning from them, and passing a set-up on to other clips."""

import hashlib
import operator
from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from swarmcore.core.errors import EditError
from swarmcore.core.records import Example
from swarmcore.project.document import Operations
from swarmcore.project.edits import Edit, Together
from swarmcore.project.edits.noting import SetNotes
from swarmcore.project.jobs.learning import learn_examples
from swarmcore.project.jobs.previewing import Previewing
from swarmcore.project.operations.arenas import ArenaEditor
from swarmcore.project.operations.behaviours import Labeller
from swarmcore.project.state.notes import Lesson, Lessons
from swarmcore.project.store.codec import pack
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings
from swarmcore.world.files import RegionSet


class Teaching(Operations):
    """A change of examples takes effect at the next ``learn`` or ``analyse``."""

    @property
    def examples(self) -> tuple[Example, ...]:
        """The marks that teach the network."""
        return self._document.state.notes.lessons.examples

    @property
    def taught(self) -> bool:
        """Whether there is a network, and it has learned all the examples."""
        return (
            self._document.state.notes.lessons.current is not None
            and not self._document.state.notes.lessons.pending
        )

    def add_examples(self, examples: Iterable[Example]) -> None:
        """Add ``examples`` of elements, false elements and wholly marked areas, as one edit."""
        Teacher(self).change("Add examples", added=list(examples))

    def remove_examples(self, examples: Iterable[Example] | None = None) -> None:
        """Remove ``examples``. With none named all go, and what was taken from another project's teaching."""
        with self._document.changing():
            if examples is not None:
                Teacher(self).change("Remove examples", removed=list(examples))
            else:
                forget = SetNotes("input", {"lesson": None})
                Teacher(self).change("Forget the teaching", removed=self.examples, also=[forget])

    def load_examples(self, path: str | PathLike[str]) -> list[str]:
        """Take the examples of the CSV file at ``path`` in place of any others. Returns warnings."""
        from swarmcore.exchange.examples import read_examples

        examples, warnings = read_examples(Path(path)).within(
            self._document.shape, self._document.frame_count
        )
        with self._document.changing():
            Teacher(self).change(f"Load {Path(path).name}", examples, self.examples)
        return warnings

    def save_examples(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        """Write the examples as CSV to ``path``, which is replaced only with ``overwrite``."""
        from swarmcore.exchange.examples import write_examples

        if not self.examples:
            raise EditError("There are no examples to save.")
        write_examples(self.examples, Path(path), overwrite)

    def learn(self, control: Control | None = None, afresh: bool = False) -> None:
        """Learn the examples under ``control``, on from where the network is or ``afresh``."""
        if not self._document.state.notes.lessons.teachable and not self.taught:
            raise EditError(
                "There is nothing to learn from. Mark some elements, with foreground set to auto."
            )
        learn_examples(self._document, control or Control(), previews=True, afresh=afresh)

    def frame_to_mark(self, control: Control | None = None) -> int | None:
        """The unmarked frame in which the segmenter is least sure, or None; found under ``control``."""
        from swarmcore.segmentation.taught.suggestion import frame_to_mark

        notes, footage = self._document.state.notes, self._document.footage
        span, marked = (
            notes.settings.frame_range(len(footage)),
            {mark.frame for mark in notes.lessons.examples},
        )
        return frame_to_mark(footage, span, Previewing(self).segmenter(control), marked, control or Control())

    def copy_setup(
        self, other: "Teaching", settings: Settings | None = None, control: Control | None = None
    ) -> None:
        """Take the regions, network, labelled behaviours and settings of the project ``other``, as one edit.

        Any ``settings`` stand in for its own. If it has examples yet to learn, it does so under ``control``.
        """
        digest, drawn = Teacher(other).setup_digest, Teacher(other)._shared_regions
        lesson = Teacher(other)._lesson_to_lend(control or Control())
        behaviours = Labeller(other).lent(control or Control())
        with self._document.changing():
            old, new = self._document.state.notes.settings, Teacher(self).suited(other, settings)
            self._document.check_channel(new)
            held = self._document.state.notes.lessons.borrowed
            kept = held if held and lesson and held.digest == lesson.digest else lesson
            changes = {name: value for name, value in new.as_dict().items() if value != getattr(old, name)}
            edits: list[Edit] = [
                SetNotes("setting", changes),
                SetNotes("input", {"lesson": kept, "like": digest}),
            ]
            edits += [ArenaEditor(self).adoption(drawn, new)] if drawn else []
            edits += [Labeller(self).borrowing(*behaviours)] if behaviours[1] else []
            self._document.edit(Together(tuple(edits)), f"Set up like {other._document.path.name}")


class Teacher(Operations):
    """What ``Teaching`` is made of, for the window and studies."""

    @property
    def lessons(self) -> Lessons:
        return self._document.state.notes.lessons

    def change(
        self,
        label: str,
        added: Sequence[Example] = (),
        removed: Sequence[Example] = (),
        also: Sequence[Edit] = (),
    ) -> None:
        """One step of the history. An element that is marked must count, so the foreground gives way."""
        added, gone = [self._checked(example) for example in added], set(removed)
        with self._document.changing():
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

    @property
    def setup_digest(self) -> str:
        """Changes when what ``copy_setup`` would take from this project does."""
        drawn, settings = self._shared_regions, self._document.state.notes.settings
        chosen = {
            name: value for name, value in settings.as_dict().items() if value != getattr(Settings, name)
        }
        parts = [chosen, drawn.regions, drawn.arenas, drawn.zones, self.lessons.inputs]
        return hashlib.sha256(pack(parts)).hexdigest()[:16]

    def has_setup_of(self, other: Operations) -> bool:
        """Whether ``copy_setup`` has been given that project, as it now is."""
        return self._document.state.notes.section("input").get("like") == Teacher(other).setup_digest

    def suited(self, other: Operations, settings: Settings | None = None) -> Settings:
        """Those settings, with this project's series, and without a range that only suits the other clip."""
        theirs = other._document.state.notes.settings
        new, count = settings or theirs, self._document.frame_count
        own: dict[str, Any] = {"series": self._document.state.notes.settings.series}
        if new.last_frame == theirs.last_frame and (new.last_frame or 0) >= other._document.frame_count - 1:
            own["last_frame"] = None
        if new.first_frame == theirs.first_frame >= count:
            own |= {"first_frame": 0, "last_frame": None}
        (new := new.changed(own)).frame_range(count)
        return new

    @property
    def _shared_regions(self) -> RegionSet:
        """Arenas that were found are found again in each clip."""
        drawn = ArenaEditor(self).drawn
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
