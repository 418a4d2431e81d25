"""Edits of identities. They say which sightings are one element, so a rerun that agrees needs no change."""

from dataclasses import dataclass

import numpy as np

from swarmcore.errors import EditError
from swarmcore.project.anchors import Anchor
from swarmcore.project.changes import Work
from swarmcore.project.codec import storable
from swarmcore.project.edits.following import cut_off, hand_on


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
