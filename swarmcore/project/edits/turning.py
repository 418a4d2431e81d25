"""Turning heads round. The edits say where the heads are, so a rerun that has them right is left alone."""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.posture.midlines import as_lines, distances_both_ways, lengths_of
from swarmcore.project.state.changes import Turning, Work
from swarmcore.project.state.state import State
from swarmcore.project.store.codec import storable

_KEPT_POINTS = np.s_[::4]  # of a midline, which is enough to know it again
_SAME_BODY = 0.3  # of its length, between the middles of two midlines


@storable("Heads")
@dataclass(frozen=True, eq=False)
class Heads:
    """Some bodies as the user says that they lie."""

    frames: Array
    lines: Array  # (n, 5, 2) x, y from the head
    for_all: bool  # they are a sample, and every body follows what most of them need

    @classmethod
    def opposite(cls, state: State, frames: Array, element: int | None) -> "Heads":
        """The other way round from now: one element in these frames, or for None the first with a head."""
        numbers, lines = [], []
        for number in frames.tolist():
            masks = state.masks(number)
            fit = masks.headed if element is None else np.isfinite(masks.all_midlines[:, 0, 0])
            if len(slots := np.flatnonzero(fit if element is None else fit & (masks.ids == element))):
                numbers.append(number)
                lines.append(masks.all_midlines[slots[number % len(slots)], ::-1][_KEPT_POINTS])
        return cls(np.array(numbers, np.int32), np.array(lines, np.float32), element is None)

    def carry_out(self, work: Work) -> None:
        state = work.state
        found = [
            (number, *match)
            for number, line in zip(self.frames.tolist(), as_lines(self.lines), strict=True)
            if (match := _body_at(state.masks(number), line))
        ]
        if not found:
            raise EditError("No body with a midline is found there any more.")
        frames, ids, backwards, unknown = map(np.array, zip(*found, strict=True))
        if not self.for_all:
            if (changed := backwards | unknown).any():
                before = unknown[changed]
                work.apply(Turning(frames[changed], ids[changed], backwards[changed], before, before & False))
        elif 2 * backwards.sum() > len(backwards):
            every = state.occupied
            work.apply(Turning(every, np.zeros_like(every), np.ones(len(every), bool), None, None))


def _body_at(masks: FrameMasks, line: Array) -> tuple[int, bool, bool] | None:
    """The id whose midline lies there, whether that runs the other way, and whether its head is unknown."""
    if masks.midlines is None:
        return None
    lines = as_lines(masks.midlines)[:, _KEPT_POINTS]
    same, turned = distances_both_ways(lines, line)
    apart = np.abs(lines.mean(axis=1) - line.mean())
    slot = int(np.nanargmin(apart**2 + np.minimum(same, turned)))
    if apart[slot] > _SAME_BODY * lengths_of(line):
        return None
    return int(masks.ids[slot]), bool(turned[slot] < same[slot]), not masks.headed[slot]
