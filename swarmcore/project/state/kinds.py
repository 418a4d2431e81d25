"""Kinds of data that are computed for each frame. Storage, staleness and snapshots follow from a ``Kind``."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.core.records import Array

KINDS: dict[str, "Kind"] = {}  # in the order in which they are computed
MASKS_BIT = 1  # among the bits for what a frame has; a kind's own is ``2 * bit``


def moved_rows(values: Array, origin: Array) -> Array:
    """A row for each new slot, given its old slot in ``origin``. A new element, -1, gets zeros."""
    return np.concatenate([values, np.zeros((1, *values.shape[1:]), values.dtype)])[origin]


@dataclass(frozen=True, eq=False)
class Kind:
    """A frame's value is an array, or a ``storable`` record of arrays. It is by slot, so it follows swaps.

    The callables that take a state or a job get those of ``state.state`` and ``jobs.job``.
    """

    name: str  # of its table; the name and the number are part of the file format
    number: int  # of its bit, from 0 to 29
    compute: Callable[[Any], None]  # stores a job's stale frames; kinds that share one are computed together
    blank: Callable[[Any, int], Any]  # from the settings and a count: stands in until it is computed
    stage: str = ""  # of the settings that bear on it, if that is not its name
    inputs: Callable[[Any], Mapping[str, Any]] = lambda state: {}  # what else does, such as a model's hash
    reads: tuple[str, ...] = ()  # the kinds that it is computed from
    reach: tuple[int, ...] = (0,)  # the frames that a changed mask makes stale, counted from its own
    memory: Callable[[Any], int] = lambda settings: 0  # earlier frames of each track that a value rests on
    per_mask: bool = True  # each row rests on one mask alone, so that a deletion leaves the others current
    follows_tracks: bool = False  # it rests on who is who in the next frame, and on the weights
    moved: Callable[[Any, Array], Any] = moved_rows  # after an edit, to be shown until it is replaced
    restart: Callable[[Any], None] | None = None  # drops from a state what else its new inputs make useless
    due: Callable[[Any], bool] | None = (
        None  # for a kind that takes up new inputs by itself: whether a job must
    )
    deflate: bool = False  # pays for whole numbers
    stacked: Callable[[list[Any]], list[Any]] = list  # makes the values of one block alike

    @property
    def bit(self) -> int:
        return 1 << self.number

    @property
    def used_key(self) -> str:
        """Its entry in ``Status.used``."""
        return self.stage or self.name


def register(kind: Kind) -> Kind:
    """Kinds that it reads must be registered first."""
    if any(kind.name == other.name or kind.number == other.number for other in KINDS.values()):
        raise ValueError(f"The name or the number of the kind {kind.name} is taken.")
    if unknown := set(kind.reads) - KINDS.keys():
        raise ValueError(f"The kind {kind.name} reads {', '.join(unknown)}, which is not registered.")
    KINDS[kind.name] = kind
    return kind


def bits(chosen: Callable[[Kind], object] = bool) -> int:
    """Those of the chosen kinds, and of all that are computed from them."""
    found = 0
    for kind in KINDS.values():
        if chosen(kind) or any(found & KINDS[name].bit for name in kind.reads):
            found |= kind.bit
    return found
