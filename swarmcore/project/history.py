"""Doing, undoing and redoing edits, and carrying them over to a new layout."""

from dataclasses import dataclass, replace

from swarmcore.errors import EditError
from swarmcore.project.changes import AnyChange, Work
from swarmcore.project.edits import Edit
from swarmcore.project.state import Relabelling, State, Step, Summary
from swarmcore.project.stored import Stored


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
