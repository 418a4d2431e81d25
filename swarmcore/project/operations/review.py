"""The review queue, less what the user has answered, and the answers."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.records import Doubt
from swarmcore.correction.questions import Fix, Question
from swarmcore.correction.tuning import ReviewTuning
from swarmcore.project.edits.noting import AddNote
from swarmcore.project.operations import corrections
from swarmcore.project.operations.corrections import Correction, Trial
from swarmcore.project.operations.identities import IdentityEditing
from swarmcore.project.operations.lineage import LineageEditing
from swarmcore.project.state.anchors import Anchor
from swarmcore.project.state.state import State
from swarmcore.runtime.control import Control

if TYPE_CHECKING:
    from swarmcore.correction.evidence import Looks


class Reviewing(IdentityEditing, LineageEditing):
    def review_queue(self, control: Control | None = None) -> list[Question]:
        """The places most worth checking, each with its likely fix. Slow; it runs under ``control``."""
        from swarmcore.correction.offers import ask

        snapshot = self._document.snapshot
        about: defaultdict[int, list[_Settled]] = defaultdict(list)
        for settled in (*_answered(snapshot.state), *_edited(snapshot.state)):
            for element in settled.elements or (0,):
                about[element].append(settled)
        return [
            question
            for question in ask(snapshot.results, self._looks, control or Control(), ReviewTuning())
            if not any(settled.covers(question) for settled in about[next(iter(question.elements), 0)])
        ]

    def dismiss(self, doubt: Doubt) -> None:
        """Keep the place of a ``doubt`` off the review queue, through later edits and reruns."""
        with self._document.changing():
            note = _answer(self._document.state, doubt, range(doubt.frame, doubt.frame + 1))
            self._document.edit(note, f"Dismiss a doubt in frame {doubt.frame}")

    def accept(self, question: Question, control: Control | None = None) -> None:
        """Make the fix that a ``question`` of the review queue offers, as one edit, under ``control``."""
        if (fix := question.fix) is None:
            raise EditError("No fix is offered here. Correct it by hand, or dismiss it.")
        with self._document.changing():
            trial = Trial(self._document)
            for glimpse in question.before + question.after:
                row = trial.state.tracks.row(glimpse.element, glimpse.frame)
                if row is None or trial.state.tracks.geometry[row].item()[3:] != glimpse.box:
                    raise EditError("These tracks have been edited since the fix was offered.")
            if self._relink(fix):
                return
        mended = _mend(trial, question, fix, control)
        if not mended.reach:
            raise EditError(f"That would change nothing. {mended.note}".strip())
        trial.add(_answer(trial.state, question, mended.frames or fix.frames[:1], mended.elements))
        mended.apply()

    @cached_property
    def _looks(self) -> "Looks":
        from swarmcore.correction.evidence import Looks

        return Looks()

    def _relink(self, fix: Fix) -> bool:
        """Make the fix if it is one of identities alone."""
        match fix.kind, fix.elements:
            case "swap", (one, other):
                self.swap(one, other, fix.frames.start)
            case "cut", (element,):
                self.cut(element, fix.frames.start)
            case "join", (keep, other):
                self.join(keep, other)
            case "divide", (parent, _):
                self.mark_division(fix.frames.start, fix.elements, parent)
            case _:
                return False
        return True


def _mend(trial: Trial, question: Question, fix: Fix, control: Control | None) -> Correction:
    element, frames = fix.elements[0], fix.frames
    if fix.kind == "delete":
        corrections.remove(trial, {element: trial.state.frames_of(element)})
        return Correction(trial, f"Delete track {element}", fix.elements)
    if fix.kind == "merge":
        corrections.merge(trial, element, [fix.elements[1]], frames)
        corrections.absorb(trial, element, fix.elements[1], question.frame)
        return Correction(trial, f"Merge {fix.elements[1]} into {element}", fix.elements)
    if fix.kind in ("forward", "back"):
        onward = frames if fix.kind == "forward" else frames[::-1]
        elements, note = corrections.carry(trial, onward.start - onward.step, onward, {element}, control)
        return Correction(trial, f"Carry {fix.kind}", sorted(elements), note)
    if fix.kind == "redraw":
        corrections.remove(trial, {element: frames})
    label = f"Redraw {element}" if fix.kind == "redraw" else f"Fill the gap in {element}"
    return Correction(trial, label, sorted(corrections.fill(trial, element, frames)))


@dataclass(frozen=True)
class _Settled:
    """A place that the user has dealt with. A question that brings in another element is still open."""

    elements: frozenset[int]
    frames: range
    kinds: tuple[str, ...] = ()  # the only kinds of question that it answers, if not all
    any_partner: bool = False

    def covers(self, doubt: Doubt) -> bool:
        margin = ReviewTuning().same_place
        near = self.frames.start - margin <= doubt.frame < self.frames.stop + margin
        named = self.any_partner or self.elements.issuperset(doubt.elements)
        return near and named and (not self.kinds or doubt.kind in self.kinds)


def _answer(state: State, doubt: Doubt, frames: range, others: tuple[int, ...] = ()) -> AddNote:
    """The note that settles a doubt. It has each element on both sides, since later edits may part those."""
    anchors = []
    for element in {*doubt.elements, *others}:
        life = state.frames_of(element)
        place = int(np.searchsorted(life, doubt.frame))
        anchors += [Anchor.at(state, element, [frame]) for frame in life[max(place - 1, 0) : place + 1]]
    first, stop = min(frames.start, doubt.frame), max(frames.stop, doubt.frame + 1)
    return AddNote("answered", (int(first), int(stop), tuple(anchors), not doubt.elements))


def _answered(state: State) -> Iterator[_Settled]:
    for first, stop, anchors, of_count in state.notes.listed("answered"):
        if (elements := frozenset(filter(None, (anchor.find(state) for anchor in anchors)))) or of_count:
            yield _Settled(elements, range(first, stop))
    for frame, anchor in state.notes.listed("dismissed"):  # as format 1 has them: by the main element alone
        if (element := anchor and anchor.find(state)) or anchor is None:
            yield _Settled(frozenset([element] if element else []), range(frame, frame + 1), any_partner=True)


def _edited(state: State) -> Iterator[_Settled]:
    """Where the user has decided who is who. An edit of masks alone answers only what the tracker doubted."""
    summaries = [step.summary for step in state.history[: state.done] if not step.summary.problem]
    later = [(number, change) for number, summary in enumerate(summaries) for change in summary.relabellings]
    for number, summary in enumerate(summaries):
        if summary.start == summary.stop or not summary.elements:
            continue
        elements = set()
        for frame in (summary.start - 1, summary.stop):
            named = set(summary.elements)
            for step, change in later:
                if step > number and change.start <= frame < change.stop:
                    named = {change.mapping.get(element, element) for element in named}
            elements |= named
        if not summary.relabellings:
            if len(elements) > 1:
                yield _Settled(frozenset(elements), range(summary.start, summary.stop), ("contact",))
            continue
        # A link reaches from the last sighting before it to the first one after.
        lives = [state.tracks.frame[state.tracks.rows_of(element)] for element in elements]
        first = min([summary.start, *(n for life in lives for n in life[life < summary.start][-1:])])
        last = max([summary.stop - 1, *(n for life in lives for n in life[life >= summary.start][:1])])
        yield _Settled(frozenset(elements), range(int(first), int(last) + 1))
