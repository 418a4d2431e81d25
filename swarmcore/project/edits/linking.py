"""Edits of identities. They say which sightings are one element, so a rerun that agrees needs no change."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.records import Array
from swarmcore.project.state.anchors import Anchor
from swarmcore.project.state.changes import Work
from swarmcore.project.state.lineage import Descent
from swarmcore.project.state.state import Relabelling
from swarmcore.project.store.codec import storable


@storable("Link")
@dataclass(frozen=True, eq=False)
class Link:
    """In each pair, the second continues the first from ``frame`` on."""

    frame: int
    pairs: tuple[tuple[Anchor, Anchor], ...]

    def carry_out(self, work: Work) -> None:
        for side in zip(*self.pairs, strict=True):
            if len({anchor.require(work.state) for anchor in side}) < len(side):
                raise EditError(f"The two elements are now found as one near frame {self.frame}.")
        for earlier, later in self.pairs:
            work.swap(earlier.require(work.state), later.require(work.state), self.frame)


@storable("Exchange")
@dataclass(frozen=True, eq=False)
class Exchange:
    """Two elements with no past before ``frame`` take each other's ids."""

    frame: int
    one: Anchor
    other: Anchor

    def carry_out(self, work: Work) -> None:
        one, other = self.one.require(work.state), self.other.require(work.state)
        if (one, other) != (self.other.element, self.one.element):
            work.swap(one, other, self.frame)


@storable("Cut")
@dataclass(frozen=True, eq=False)
class Cut:
    earlier: Anchor
    later: Anchor
    new_id: int

    def carry_out(self, work: Work) -> None:
        if (element := self.earlier.require(work.state)) == self.later.require(work.state):
            cut_off(work, element, self.later.frame, self.new_id)


@storable("Join")
@dataclass(frozen=True, eq=False)
class Join:
    """Two tracks are one element; the anchors are where they come closest in time."""

    kept: Anchor
    other: Anchor

    def carry_out(self, work: Work) -> None:
        state = work.state
        kept, other = self.kept.require(state), self.other.require(state)
        if kept == other:
            return
        own, added = state.frames_of(kept), state.frames_of(other)
        if len(np.intersect1d(own, added)):
            work.swap(kept, other, max(self.kept.frame, self.other.frame))
            return
        for stretch in np.split(added, np.flatnonzero(np.diff(np.searchsorted(own, added))) + 1):
            work.swap(kept, other, int(stretch[0]), int(stretch[-1]) + 1)
        hand_on(work, other, kept, range(added[0], added[-1] + 1))
        names = state.notes.section("name")
        work.note("name", kept, names.get(kept, names.get(other)))
        work.note("name", other, None)


@storable("Matched")
@dataclass(frozen=True, eq=False)
class Matched:
    """Tracks take the ids and names of the same animals in another recording. The others get new ids."""

    matches: tuple[tuple[Anchor, int, str | None, float], ...]  # with the id, the name and the confidence
    highest: int  # of its ids

    def carry_out(self, work: Work) -> None:
        state = work.state
        found = {element: match[1:] for match in self.matches if (element := match[0].find(state))}
        elements, spare = state.tracks.elements.tolist(), count(max(self.highest + 1, state.unused_id()))
        ids = {e: found[e][0] if e in found else e if e > self.highest else next(spare) for e in elements}
        if changed := {old: new for old, new in ids.items() if old != new}:
            work.apply(Relabelling(0, len(state.frames), changed))
        rename(work, ids)
        for new, name, confidence in found.values():
            work.note("match", new, confidence)
            work.note("name", new, name or state.notes.section("name").get(new))


def hand_on(work: Work, old: int, new: int, frames: range) -> None:
    """``new`` takes over from ``old`` in ``frames``, with its weights and, if it has none, its pins."""

    def extended(side: Array | None) -> Array | None:
        if side is None:
            return None
        spans = np.clip(side[side[:, 0] == old, 1:], frames.start, frames.stop)
        return np.vstack([side, np.insert(spans, 0, new, axis=1)])

    notes = work.state.notes
    for key, rule in notes.section("weight").items():
        if rule.names([old]):
            work.note("weight", key, replace(rule, one=extended(rule.one), other=extended(rule.other)))
    pins = notes.listed("pin")
    if all(pin.element != new for pin in pins):
        for pin in pins:
            start, stop = max(pin.start, frames.start), min(pin.stop, frames.stop)
            if pin.element == old and start < stop:
                work.append("pin", replace(pin, element=new, start=start, stop=stop))


def cut_off(work: Work, element: int, frame: int, wanted_id: int) -> None:
    """Make a new track of an element from ``frame`` on, under ``wanted_id`` if that is still free."""
    state = work.state
    new = state.unused_id() if len(state.frames_of(wanted_id)) else wanted_id
    work.swap(element, new, frame)
    hand_on(work, element, new, range(frame, len(state.frames)))


def rename(work: Work, ids: dict[int, int]) -> None:
    """Whole tracks have taken new ``ids``, by old id. What was noted of any other id is dropped."""

    def renamed(side: Array | None) -> Array | None:
        if side is None:
            return None
        return np.column_stack([[ids.get(element, 0) for element in side[:, 0].tolist()], side[:, 1:]])

    notes = work.state.notes
    for element in notes.section("match"):
        work.note("match", element, None)
    names = {ids[element]: name for element, name in notes.section("name").items() if element in ids}
    for element in sorted(notes.section("name").keys() | names.keys()):
        work.note("name", element, names.get(element))
    for key, rule in notes.section("weight").items():
        work.note("weight", key, replace(rule, one=renamed(rule.one), other=renamed(rule.other)))
    for key, pin in notes.section("pin").items():
        work.note("pin", key, replace(pin, element=ids[pin.element]) if pin.element in ids else None)


def set_parents(work: Work, parents: Mapping[int, int]) -> None:
    """Within an edit, give tracks their parents, by child; 0 takes a parent away."""
    if parents:
        work.append("descent", Descent.of(work.state.tracks, parents))
