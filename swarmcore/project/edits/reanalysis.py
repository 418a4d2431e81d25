"""A new analysis as a step of the history, so that undoing it brings the old result back at once."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swarmcore.core.records import Array
from swarmcore.project.edits import history
from swarmcore.project.state.changes import Work
from swarmcore.project.state.frames import FrameBlock, Frames
from swarmcore.project.state.kinds import MASKS_BIT
from swarmcore.project.state.state import Findings, State, Step, Summary
from swarmcore.project.store.codec import storable
from swarmcore.project.store.database import Stored

REANALYSIS = "Analyse with the new teaching"  # the label of such a step


@storable("OtherLayout")
@dataclass(frozen=True, eq=False)
class OtherLayout:
    """The layout that is not in use, before any edit: the old one or, once the step is undone, the new."""

    blocks: list[
        tuple[Array, Array, Array, Array, Array | None]
    ]  # as ``FrameBlock``, with masks still packed
    doubts: list[Any]
    clues: Any
    findings: Findings
    inputs: dict[str, Any]

    @classmethod
    def of(cls, state: State) -> "OtherLayout":
        state = state.copy()
        while state.done:
            history.undo(state)
        state.frames.seal()
        blocks = []
        for block in state.frames.blocks:
            masks = np.frombuffer(block.stacks["masks"].data(), np.uint8) if "masks" in block.stacks else None
            blocks.append((block.offsets, block.ids, block.geometry, block.present & MASKS_BIT, masks))
        doubts, clues = state.doubts.get() if state.doubts else [], state.clues and state.clues.get()
        return cls(blocks, doubts, clues, state.findings, state.status.used["layout"])

    def carry_out(self, work: Work) -> None:
        """Nothing, since the other edits are carried out again on whichever layout is in use."""


def record(state: State, old: OtherLayout) -> None:
    """Add the step to the history of a state that has just been given its new layout."""
    state.history = (*state.history[: state.done], Step(Summary(REANALYSIS), Stored.of(old), Stored.of([])))


def exchange(state: State, number: int) -> None:
    """Put the layout that a step holds in use, and give the step the present one."""
    other, present = state.history[number].edit.get(), OtherLayout.of(state)
    blocks = [
        FrameBlock(offsets, ids, geometry, has, {} if masks is None else {"masks": Stored(masks.tobytes())})
        for offsets, ids, geometry, has, masks in other.blocks
    ]
    state.status = state.status.having_used("layout", other.inputs)
    history.adopt_layout(state, Frames(blocks), other.doubts, keep_ids=True, given_names={})
    state.findings, state.clues = other.findings, other.clues and Stored.of(other.clues)
    steps = list(state.history)
    steps[number] = replace(steps[number], edit=Stored.of(present))
    state.history = tuple(steps)
