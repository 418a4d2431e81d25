"""What the user's gestures mean for the examples, and examples made from results and corrections."""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Example
from swarmcore.project.document import Operations
from swarmcore.project.edits.noting import SetNotes
from swarmcore.project.operations.teaching import Teacher
from swarmcore.project.state.changes import Remasking
from swarmcore.project.state.state import State, Step
from swarmcore.runtime.control import Control
from swarmcore.segmentation.taught.marks import (
    Box,
    boxed,
    covers,
    example_of,
    implied_areas,
    own_area,
    usual_kind,
)

_LEARNED_STEPS = "corrections_taught"  # how many steps of the history have been made into examples
_FRAMES_OF_A_STEP, _MOST_FRAMES, _LEAST_FRAMES = 3, 12, 4
_REJECT_WIDTH = 0.7  # of a mark: small enough to spare a true neighbour


_redrawing = WeakKeyDictionary[Step, bool]()


class Marking(Teacher):
    def in_frame(self, frame: int) -> list[Example]:
        return [example for example in self.lessons.examples if example.frame == frame]

    def areas(self, frame: int) -> list[Example]:
        """Where all that is not marked is taught as background."""
        own = self.in_frame(frame)
        lone = {own_area(mark) for mark in own if mark.is_element}
        return [area for area in own if area.kind == "area" and area not in lone] + implied_areas(own)

    def at(self, frame: int, x: float, y: float) -> Example | None:
        """The nearest of the marks that cover a place."""
        marks = (mark for mark in self.in_frame(frame) if mark.kind != "area" and covers(mark, x, y))
        return min(marks, key=lambda mark: math.hypot(mark.x - x, mark.y - y), default=None)

    def mark(self, mark: Example) -> None:
        """Mark an element, in place of a reject or of an accepted mask that is there.

        Once there is a network the user marks only its mistakes, so no area may grow to take them in.
        """
        with self._document.changing():
            own, old = self.in_frame(mark.frame), self.at(mark.frame, mark.x, mark.y)
            added = [mark]
            if self.lessons.current and not any(example.kind == "area" for example in own):
                added += implied_areas(own) or [own_area(mark)]
            replaced = old and (old.kind == "reject" or (old.outline and _inside(old, mark.x, mark.y)))
            self.change("Mark an element", added, [old] if old and replaced else [])

    def unmark(self, mark: Example) -> None:
        with self._document.changing():
            own = self.in_frame(mark.frame)
            rest = [other for other in own if other not in (mark, own_area(mark))]
            # Without the area that it had to itself, another would be implied round the other marks.
            lone = [own_area(other) for other in rest if other.is_element] if own_area(mark) in own else []
            self.change("Remove a mark", lone[:1] if implied_areas(rest) else [], [mark, own_area(mark)])

    def reject(self, frame: int, x: float, y: float, size: float) -> None:
        """Say that there is no element at a place; ``size`` is the width of one."""
        side = max(_REJECT_WIDTH * size, 1)
        self.change("Reject a false element", [Example(frame, "reject", x, y, side, side)])

    def set_area(self, frame: int, box: Box | None = None, adding: bool = False) -> None:
        """Say that every element in a box, or in the whole frame, is marked."""
        with self._document.changing():
            old = [] if adding else [example for example in self.in_frame(frame) if example.kind == "area"]
            label = "Set the marked area" if box else "Mark the whole frame as done"
            kept = implied_areas(self.in_frame(frame)) if adding else []
            self.change(label, [*kept, self._area(frame, box)], old)

    def clear(self, frame: int) -> None:
        self.change("Clear a frame's marks", removed=self.in_frame(frame))

    def resize(self, old: float, new: float) -> None:
        """Give the circles of one size another."""
        with self._document.changing():
            examples = set(self.lessons.examples)
            points = [mark for mark in self.lessons.examples if mark.kind == "point" and mark.width == old]
            points += [own_area(mark) for mark in points if own_area(mark) in examples]
            resized = [replace(mark, width=new, height=new) for mark in points]
            self.change("Resize the circles", resized, points)

    def accept(self, frame: int, found: FrameMasks, box: Box | None = None) -> int:
        """Take what is found in a box as examples, where no mark says otherwise. Returns how many."""
        with self._document.changing():
            area, kind = self._area(frame, box), usual_kind(self.lessons.examples)
            marks = [mark for mark in self.in_frame(frame) if mark.kind != "area"]
            overruled = {found.id_at(round(mark.x), round(mark.y)) for mark in marks}
            added = [
                example_of(frame, found, slot, kind)
                for slot, (x, y) in enumerate(found.geometry[["x", "y"]].tolist())
                if covers(area, x, y)
                and found.ids[slot] not in overruled
                and not any(covers(_core(mark), x, y) for mark in marks)
            ]
            self.change("Accept what is found", [*added, area])
        return len(added)

    def _area(self, frame: int, box: Box | None) -> Example:
        height, width = self._document.shape
        whole = (-0.5, -0.5, width - 0.5, height - 0.5)
        return boxed(frame, "area", tuple(np.clip(box or whole, -0.5, whole[2:] * 2)))

    @property
    def has_corrections(self) -> bool:
        """Whether ``teach_corrections`` has anything new to go on. Quick, since the window keeps asking."""
        state = self._document.state
        return any(_redraws(state.history[number]) for number in reversed(_new_steps(state)))


class CorrectionTeaching(Operations):
    def teach_corrections(self, control: Control | None = None) -> int:
        """Make examples of the masks that were drawn, changed or deleted, for the next ``analyse`` to learn.

        Returns how many corrections were taken. It runs under ``control``.
        """
        from swarmcore.correction.teaching import examples_from_corrections
        from swarmcore.correction.tuning import TrustTuning

        state, results = (snapshot := self._document.snapshot).state, snapshot.results
        redrawings = _redrawings(state)
        if not redrawings:
            raise EditError(
                "There is no new correction to learn from. Delete, add, split or paint a mask first."
            )
        kind = usual_kind(Teacher(self).lessons.examples)
        corrections, trusted = examples_from_corrections(
            results, redrawings, kind, control or Control(), TrustTuning()
        )
        with self._document.changing():
            old = Teacher(self).lessons.examples
            marked = {example.frame for example in old}
            overruled = [
                mark
                for mark in old
                if mark.kind != "area"
                and any(new.frame == mark.frame and covers(_core(new), mark.x, mark.y) for new in corrections)
            ]
            added = [*corrections, *(example for example in trusted if example.frame not in marked)]
            added += implied_areas(old)  # as they are, or they would grow round the corrections
            added += [own_area(mark) for mark in corrections if mark.is_element and mark.frame in marked]
            if not corrections or not any(example.is_element for example in (*added, *old)):
                raise EditError(
                    "The corrections do not show what an element looks like. Mark a few by pointing."
                )
            done = SetNotes("input", {_LEARNED_STEPS: state.done})
            Teacher(self).change("Learn from the corrections", added, overruled, [done])
        return len(corrections)


def _redraws(step: Step) -> bool:
    if step not in _redrawing:  # unpacking a long track's changes would take seconds
        _redrawing[step] = bool(step.changes and b'"record":["Remasking"' in step.changes.data())
    return _redrawing[step]


def _core(mark: Example) -> Example:
    return mark if mark.kind == "reject" else replace(mark, width=mark.width / 2, height=mark.height / 2)


def _inside(mask: Example, x: float, y: float) -> bool:
    import cv2

    return cv2.pointPolygonTest(np.array(mask.outline, np.float32), (x, y), False) >= 0


def _new_steps(state: State) -> range:
    return range(state.notes.section("input").get(_LEARNED_STEPS, 0), state.done)


def _redrawings(state: State) -> dict[int, list[tuple[FrameMasks, FrameMasks]]]:
    """All that was redrawn in a few frames of each correction; with other frames, if those are few."""
    by_frame: dict[int, list[tuple[FrameMasks, FrameMasks]]] = {}
    by_step = []
    for number in _new_steps(state):
        stored = state.history[number].changes
        changes = [change for change in (stored.get() if stored else ()) if isinstance(change, Remasking)]
        for change in changes:
            by_frame.setdefault(change.frame, []).append((change.before, change.after))
        by_step.append({change.frame for change in changes})
    chosen: set[int] = set()
    for turn in range(_FRAMES_OF_A_STEP):  # every correction gets one frame before any gets a second
        for frames in reversed(by_step):
            if len(frames & chosen) <= turn and frames - chosen and len(chosen) < _MOST_FRAMES:
                chosen.add(_farthest(frames - chosen, chosen))
    others = set(state.occupied.tolist())
    while chosen and len(chosen) < _LEAST_FRAMES and others - chosen:
        chosen.add(_farthest(others - chosen, chosen))
    return {frame: by_frame.get(frame, []) for frame in chosen}


def _farthest(frames: set[int], chosen: set[int]) -> int:
    ordered = np.array(sorted(frames))
    if not chosen:
        return int(ordered[len(ordered) // 2])
    return int(ordered[np.abs(ordered[:, None] - list(chosen)).min(axis=1).argmax()])
