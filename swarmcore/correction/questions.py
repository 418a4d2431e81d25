"""What review asks, and the fixes that it offers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from swarmcore.core.records import Doubt, Tracks

FixKind = Literal["swap", "cut", "join", "divide", "merge", "delete", "fill", "redraw", "forward", "back"]


@dataclass(frozen=True)
class Glimpse:
    """An element in one frame, with its box."""

    element: int
    frame: int
    box: tuple[int, int, int, int]  # left, top, right, bottom

    @classmethod
    def of(cls, tracks: Tracks, row: int) -> "Glimpse":
        return cls(int(tracks.id[row]), int(tracks.frame[row]), tracks.geometry[row].item()[3:])


@dataclass(frozen=True)
class Fix:
    """An edit that one key makes."""

    kind: FixKind
    elements: tuple[int, ...]
    frames: range  # it holds for these, or from the first of them on


@dataclass(frozen=True)
class Question(Doubt):
    """A doubt with what it takes to answer it."""

    fix: Fix | None = None  # None if it has to be mended by hand
    frames: range = range(0)  # the moment, with some frames on either side
    before: tuple[Glimpse, ...] = ()  # each of the elements that is there before the moment
    after: tuple[Glimpse, ...] = ()
    chance: float | None = None  # that the fix is right, if it is one of identities
    at_stake: int = 0  # the rows that it would then put right


def same_tracks(one: Tracks, other: Tracks) -> bool:
    """Whether what was worked out for one still holds for the other."""
    parts = ("offsets", "id", "geometry")
    return one is other or all(np.array_equal(getattr(one, part), getattr(other, part)) for part in parts)
