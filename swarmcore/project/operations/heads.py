"""Correcting which end of a body is the head."""

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.posture.midlines import as_lines, distances_both_ways
from swarmcore.project.document import Operations
from swarmcore.project.edits.turning import Heads
from swarmcore.project.operations.planning import FrameChoice, runs_of
from swarmcore.project.state.anchors import life_of
from swarmcore.project.state.state import State

_SAMPLED_FRAMES = 400  # by which all heads are known again after a rerun


class HeadEditing(Operations):
    def turn_round(self, element: int | None = None, frames: FrameChoice = None) -> None:
        """Exchange head and tail: of ``element`` in some ``frames`` or its whole track, or of every element.

        A body whose head was not known has one from then on. No mask changes, so nothing becomes stale.
        """
        with self._document.changing():
            state = self._document.state
            if element is None:
                if frames is not None:
                    raise EditError("Name the element to turn round in those frames.")
                chosen = state.occupied[:: len(state.occupied) // _SAMPLED_FRAMES + 1]
            else:
                chosen = life_of(state, element)
                if frames is not None:
                    chosen = np.intersect1d(chosen, np.concatenate(runs_of(frames, len(state.frames))))
            heads = Heads.opposite(state, chosen, element)
            if not len(heads.frames):
                raise EditError(
                    "No element has a head to turn round."
                    if element is None
                    else f"Element {element} has no midline{'' if frames is None else ' in those frames'}."
                )
            if element is None:
                self._document.edit(heads, "Turn all heads round")
            else:
                span = range(int(heads.frames[0]), int(heads.frames[-1]) + 1)
                self._document.edit(heads, f"Turn {element} round", span, (element,))

    def head_bout(self, element: int, frame: int) -> range:
        """The frames round ``frame`` over which the head of ``element`` is all right or all wrong.

        They end at a gap, where the head jumps to the other end, or within a contact, where the body moves
        most.
        """
        state, frame = self._document.state, self._document.checked_frame(frame)
        life_of(state, element, range(frame, frame + 1))
        return range(_bout_end(state, element, frame, -1), _bout_end(state, element, frame, 1) + 1)


def _bout_end(state: State, element: int, frame: int, way: int) -> int:
    last, weakest, been_clear = None, (-1.0, frame), False
    for number in range(frame, len(state.frames) if way > 0 else -1, way):
        masks = state.masks(number)
        slot = masks.slot(element)
        if slot is None or np.isnan(line := as_lines(masks.all_midlines[slot])).any():
            return frame if number == frame else number - way
        same, turned = (0.0, 1.0) if last is None else distances_both_ways(line, last)
        if turned < same:
            return number - way
        if masks.touching[slot] and been_clear:
            weakest = max(weakest, (float(same / (turned + 1e-9)), number - way))
        elif weakest[0] >= 0:
            return weakest[1]
        last, been_clear = line, been_clear or not masks.touching[slot]
    return number
