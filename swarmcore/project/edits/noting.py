"""Edits of weights, names, pins and other notes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.records import Array
from swarmcore.project.state.anchors import Anchor
from swarmcore.project.state.changes import Work
from swarmcore.project.state.notes import Pin
from swarmcore.project.state.state import State
from swarmcore.project.state.weights import WeightRule
from swarmcore.project.store.codec import storable


@storable("SetNotes")
@dataclass(frozen=True, eq=False)
class SetNotes:
    """Set notes that name no element; None removes one."""

    section: str
    values: dict[Any, Any]

    def carry_out(self, work: Work) -> None:
        for key, value in self.values.items():
            work.note(self.section, key, value)


@storable("AddNote")
@dataclass(frozen=True, eq=False)
class AddNote:
    section: str
    value: Any

    def carry_out(self, work: Work) -> None:
        work.append(self.section, self.value)


@storable("Name")
@dataclass(frozen=True, eq=False)
class Name:
    anchor: Anchor
    name: str | None

    def carry_out(self, work: Work) -> None:
        work.note("name", self.anchor.require(work.state), self.name)


@storable("PinToGroup")
@dataclass(frozen=True, eq=False)
class PinToGroup:
    anchor: Anchor
    start: int
    stop: int
    group: int | None

    def carry_out(self, work: Work) -> None:
        work.append("pin", Pin(self.anchor.require(work.state), self.start, self.stop, self.group))


# Elements, each with a first frame and an end; None is everyone.
Side = tuple[tuple[Anchor, int, int], ...] | None


@storable("Weigh")
@dataclass(frozen=True, eq=False)
class Weigh:
    action: Any
    value: float
    start: int
    stop: int
    one: Side
    other: Side

    def carry_out(self, work: Work) -> None:
        one, other = _spans(work.state, self.one), _spans(work.state, self.other)
        if one is not None and other is not None and np.array_equal(one, other):
            raise EditError("The two elements are now found as one.")
        work.append("weight", WeightRule(self.action, self.value, self.start, self.stop, one, other))


def _spans(state: State, side: Side) -> Array | None:
    if side is None:
        return None
    found = [(element, start, stop) for anchor, start, stop in side if (element := anchor.find(state))]
    if not found:
        side[0][0].require(state)
    return np.array(found)
