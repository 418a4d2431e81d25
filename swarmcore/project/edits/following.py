"""Names, weights and pins are kept by id, so an edit that gives a track another id moves them too."""

from dataclasses import replace

import numpy as np

from swarmcore.project.changes import Work
from swarmcore.records import Array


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
    names = {ids[element]: name for element, name in notes.section("name").items() if element in ids}
    for element in sorted(notes.section("name").keys() | names.keys()):
        work.note("name", element, names.get(element))
    for key, rule in notes.section("weight").items():
        work.note("weight", key, replace(rule, one=renamed(rule.one), other=renamed(rule.other)))
    for key, pin in notes.section("pin").items():
        work.note("pin", key, replace(pin, element=ids[pin.element]) if pin.element in ids else None)
