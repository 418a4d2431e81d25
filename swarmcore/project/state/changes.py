"""The reversible changes that every edit is made of, and what each makes stale."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.project.state.frames import Frame, Held
from swarmcore.project.state.kinds import KINDS, bits
from swarmcore.project.state.state import Relabelling, State
from swarmcore.project.state.weights import WeightRule
from swarmcore.project.store.codec import storable

BEHAVIOUR_INPUTS = (
    "behaviour",
    "label",
    "borrowed",
    "setting",
    "roi",
)  # the sections of notes that bear on them


@storable("Remasking")
@dataclass(frozen=True, eq=False)
class Remasking:
    """Some elements of a frame give way to others. Untouched elements are not stored."""

    frame: int
    before: FrameMasks
    after: FrameMasks


@storable("Noting")
@dataclass(frozen=True, eq=False)
class Noting:
    """A note is set, replaced or (with None) removed."""

    section: str
    key: Any
    before: Any
    after: Any


@storable("Turning")
@dataclass(frozen=True, eq=False)
class Turning:
    """Some midlines are turned end for end, or their heads become known. It makes nothing stale."""

    frames: Array
    ids: Array  # one for each of the frames; 0 for every element there
    turned: Array  # bool
    before: Array | None  # bool: the head is unknown; None leaves that as it is
    after: Array | None


AnyChange = Remasking | Relabelling | Noting | Turning


def inverse(change: AnyChange) -> AnyChange:
    if isinstance(change, Relabelling):
        return replace(change, mapping={new: old for old, new in change.mapping.items()})
    return replace(change, before=change.after, after=change.before)  # type: ignore[arg-type]


@dataclass
class Work:
    """A state being changed, with a record of the changes."""

    state: State
    changes: list[AnyChange] = field(default_factory=list)

    def apply(self, change: AnyChange) -> None:
        match change:
            case Remasking():
                _remask(self.state, change)
            case Relabelling():
                _relabel(self.state, change)
            case Noting():
                _note(self.state, change)
            case Turning():
                _turn(self.state, change)
        self.changes.append(change)

    def revert(self, changes: list[AnyChange]) -> None:
        for change in reversed(changes):
            self.apply(inverse(change))

    def swap(self, one: int, other: int, start: int, stop: int | None = None) -> None:
        if one != other:
            self.apply(Relabelling(start, stop or len(self.state.frames), {one: other, other: one}))

    def note(self, section: str, key: Any, value: Any) -> None:
        before = self.state.notes.section(section).get(key)
        if before is not value and before != value:
            self.apply(Noting(section, key, before, value))

    def append(self, section: str, value: Any) -> None:
        self.note(section, max(self.state.notes.section(section), default=-1) + 1, value)


def _remask(state: State, change: Remasking) -> None:
    old = state.frames[change.frame]
    masks = state.masks(change.frame).without(change.before.ids).plus(change.after)
    # What was computed moves to the new slots, to be shown until it is replaced and to warm-start the fit.
    known = {element: slot for slot, element in enumerate(old.ids.tolist())}
    origin = np.array([known.get(element, -1) for element in masks.ids.tolist()], np.intp)
    derived = {name: Held(KINDS[name].moved(part.get(), origin)) for name, part in old.derived.items()}
    state.set_elements(change.frame, Frame(masks.ids, masks.geometry, Held(masks), derived, old.needs))
    for step in {step for kind in KINDS.values() for step in kind.reach}:
        reached = (k for k in KINDS.values() if step in k.reach and (len(change.after) or not k.per_mask))
        state.mark(change.frame + step, bits(list(reached).__contains__))
    _mark_after(state, change.frame)


def _mark_after(state: State, frame: int) -> None:
    """The kinds that remember a track's past, which has changed at this frame."""
    for kind in KINDS.values():
        if frames := kind.memory(state.notes.settings):
            state.mark(np.arange(frame, frame + frames + 1), bits([kind].__contains__))


def _turn(state: State, change: Turning) -> None:
    for place, (number, element) in enumerate(zip(change.frames.tolist(), change.ids.tolist(), strict=True)):
        masks = state.masks(number)
        if masks.midlines is not None:
            chosen, lines, unknown = (
                (masks.ids == element) | (element == 0),
                masks.midlines.copy(),
                ~masks.headed,
            )
            if change.turned[place]:
                lines[chosen] = lines[chosen, ::-1]
            if change.after is not None:
                unknown[chosen] = change.after[place]
            state.frames[number] = replace(
                state.frames[number], masks=Held(masks.with_midlines(lines, unknown))
            )


def _linked() -> int:
    return bits(lambda kind: kind.follows_tracks)


def _relabel(state: State, change: Relabelling) -> None:
    named = {*change.mapping, *change.mapping.values()}
    rules = [rule for rule in state.notes.listed("weight") if rule.names(named)]
    before = state.frames.copy()
    touched = state.frames.relabel(range(change.start, change.stop), change.mapping)
    for rule in rules:
        for number in touched[(rule.start <= touched) & (touched < rule.stop)].tolist():
            if any(rule.reaches(number, frames[number].ids) for frames in (state.frames, before)):
                state.mark(number, _linked())
    # Inside the range every element keeps its successor, so only the two seams change the fit.
    for inside, outside in ((change.start, change.start - 1), (change.stop - 1, change.stop)):
        if inside in touched and 0 <= outside < len(state.frames):
            state.mark(inside, _linked())
            state.mark(outside, _linked())
    for seam in (change.start, change.stop):
        _mark_after(state, seam)
    state.status, state.motion_revision = replace(state.status, groups_stale=True), state.revision


def _note(state: State, change: Noting) -> None:
    state.notes = state.notes.with_value(change.section, change.key, change.after)
    if change.section in BEHAVIOUR_INPUTS and (state.notes.section("behaviour") or state.labelling):
        state.status = replace(state.status, behaviours_stale=True)
    for rule in (change.before, change.after):
        if isinstance(rule, WeightRule):
            for number in range(rule.start, rule.stop):
                if rule.reaches(number, state.frames[number].ids):
                    state.mark(number, _linked())
