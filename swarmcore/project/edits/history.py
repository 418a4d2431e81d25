"""Doing, undoing and redoing edits, and carrying them over to a new layout."""

from dataclasses import dataclass, replace

import numpy as np

from swarmcore.core.colours import IdentityColours
from swarmcore.core.errors import EditError
from swarmcore.core.records import Array, Doubt, Tracks
from swarmcore.project.edits import Edit
from swarmcore.project.state.changes import AnyChange, Work
from swarmcore.project.state.frames import Frames
from swarmcore.project.state.kinds import bits
from swarmcore.project.state.state import Relabelling, State, Step, Summary
from swarmcore.project.store.database import Stored

MATCHED_FRAMES = 400  # spread over the clip; enough to tell which track is which


@dataclass(frozen=True)
class Entry:
    """An edit as the history lists it."""

    label: str
    frames: range  # empty if it is about no frame in particular
    elements: tuple[int, ...]
    done: bool  # False once undone
    problem: str  # why it no longer applies after a rerun; empty if it does


def entries(state: State) -> list[Entry]:
    summaries = (step.summary for step in state.history)
    return [Entry(s.label, range(s.start, s.stop), s.elements, s.done, s.problem) for s in summaries]


def perform(state: State, edit: Edit, summary: Summary) -> list[AnyChange]:
    """Carry out a new edit. One that changes nothing leaves the history alone."""
    work = Work(state)
    edit.carry_out(work)
    if work.changes:
        state.history = (*state.history[: state.done], _step(summary, Stored.of(edit), work.changes))
    return work.changes


def undo(state: State) -> list[AnyChange]:
    number = state.done - 1
    step, work = state.history[number], Work(state)
    work.revert(step.changes.get() if step.changes else [])
    _put(state, number, replace(step, summary=replace(step.summary, done=False)))
    return work.changes


def redo(state: State) -> list[AnyChange]:
    number = state.done
    step, work = state.history[number], Work(state)
    if step.changes:
        for change in step.changes.get():
            work.apply(change)
        _put(state, number, replace(step, summary=replace(step.summary, done=True)))
        return work.changes
    problem = ""
    try:
        step.edit.get().carry_out(work)
    except EditError as error:
        Work(state).revert(work.changes)
        work.changes, problem = [], str(error)
    _put(state, number, _step(replace(step.summary, done=True, problem=problem), step.edit, work.changes))
    return work.changes


def forget_changes(state: State) -> None:
    """With every edit undone, make ``redo`` work each one out afresh."""
    state.history = tuple(replace(step, changes=None) for step in state.history)


def _step(summary: Summary, edit: Stored[Edit], changes: list[AnyChange]) -> Step:
    relabellings = tuple(change for change in changes if isinstance(change, Relabelling))
    return Step(replace(summary, relabellings=relabellings), edit, Stored.of(changes))


def _put(state: State, number: int, step: Step) -> None:
    state.history = (*state.history[:number], step, *state.history[number + 1 :])


def adopt_layout(
    state: State, frames: Frames, doubts: list[Doubt], keep_ids: bool, given_names: dict[int, str]
) -> None:
    """Replace every frame, then carry out the edits again.

    Unless ``keep_ids``, the new tracks take the ids of the old ones that they follow.
    """
    done = state.done
    while state.done:
        undo(state)
    forget_changes(state)
    if keep_ids:  # with the edits undone, any names are those of earlier imported masks
        state.notes = replace(state.notes, sections={**state.notes.sections, "name": dict(given_names)})
    new = frames.tracks
    renamed = new.elements
    if not keep_ids and len(state.tracks) and len(new):
        reserved = {element for step in state.history for element in step.summary.elements}
        renamed = _inherited_ids(state.tracks, new, reserved)
    names = dict(zip(new.elements.tolist(), renamed.tolist(), strict=True))
    frames.relabel(range(len(frames)), {old: name for old, name in names.items() if name != old})
    state.frames, state.remasked[:] = frames, state.revision
    state.mark(state.occupied, bits())
    state.doubts = Stored.of(
        [replace(d, elements=tuple(names[e] for e in d.elements if e in names)) for d in doubts]
    )
    state.model, state.status = None, replace(state.status, groups_stale=True)
    for _ in range(done):
        redo(state)
    state.colours = IdentityColours().including(state.tracks)


def _inherited_ids(old: Tracks, new: Tracks, reserved: set[int]) -> Array:
    """For each of ``new.elements``, the old id that it is most often on top of, or the lowest free one."""
    from scipy.spatial import cKDTree

    # The first frame of each new track is looked at too, or short tracks would fall between the others.
    births = new.frame[new.by_track[new.track_offsets[:-1]]]
    pairs = [np.empty((0, 2), np.int32)]
    for frame in np.union1d(np.linspace(0, len(new.counts) - 1, MATCHED_FRAMES).astype(int), births).tolist():
        was, now = old.rows_in(frame), new.rows_in(frame)
        if old.counts[frame] and new.counts[frame]:
            distance, nearest = cKDTree(old.xy[was]).query(new.xy[now])
            close = distance <= np.sqrt(new.area[now]) / 2
            pairs.append(np.column_stack([new.id[now][close], old.id[was][nearest[close]]]))
    candidates, votes = np.unique(np.concatenate(pairs), axis=0, return_counts=True)
    heirs: dict[int, int] = {}
    taken: set[int] = set()
    for element, ancestor in candidates[np.argsort(-votes, kind="stable")].tolist():
        if element not in heirs and ancestor not in taken:
            heirs[element] = ancestor
            taken.add(ancestor)
    taken |= reserved
    free = (element for element in range(1, len(taken) + len(new.elements) + 1) if element not in taken)
    return np.array([heirs.get(element) or next(free) for element in new.elements.tolist()], np.int32)
