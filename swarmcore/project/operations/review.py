"""The review queue, less what the user has answered, and the answers."""

from collections import defaultdict
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.records import Doubt
from swarmcore.core.wording import counted
from swarmcore.correction.questions import Fix, Question
from swarmcore.correction.tuning import ReviewTuning
from swarmcore.project.edits import Edit, Together
from swarmcore.project.edits.linking import Link
from swarmcore.project.edits.noting import AddNote
from swarmcore.project.operations import corrections
from swarmcore.project.operations.corrections import Correction, Trial
from swarmcore.project.operations.identities import IdentityEditing, swapping
from swarmcore.project.operations.lineage import LineageEditing
from swarmcore.project.state.anchors import Anchor
from swarmcore.project.state.answers import Settled, settled_in
from swarmcore.project.state.state import State
from swarmcore.runtime.control import Control

if TYPE_CHECKING:
    from swarmcore.correction.evidence import Looks


class Reviewing(IdentityEditing, LineageEditing):
    def review_queue(self, control: Control | None = None) -> list[Question]:
        """The places most worth checking, each with its likely fix. Slow; it runs under ``control``."""
        from swarmcore.correction.offers import ask

        snapshot = self._document.snapshot
        about: defaultdict[int, list[Settled]] = defaultdict(list)
        for settled in settled_in(snapshot.state):
            for element in settled.elements or (0,):
                about[element].append(settled)
        return [
            question
            for question in ask(snapshot.results, self._looks, control or Control(), ReviewTuning())
            if not any(settled.covers(question) for settled in about[next(iter(question.elements), 0)])
        ]

    def dismiss(self, doubt: Doubt) -> None:
        """Keep the place of a ``doubt`` off the review queue, through later edits and reruns.

        If it asks who is who, the answer holds as a swap would, and what follows from it is mended too.
        """
        with self._document.changing():
            trial, label = Trial(self._document), f"Dismiss a doubt in frame {doubt.frame}"
            trial.add(_answer(trial.state, doubt, range(doubt.frame, doubt.frame + 1)))
            if isinstance(doubt, Question) and doubt.fix and doubt.fix.kind == "swap":
                for edit in _as_they_are(trial.state, doubt):
                    trial.add(edit)
                label += _follow_through(trial)
            self._document.edit(Together(tuple(trial.edits)), label)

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
            if fix.kind == "swap":
                return self._swap_as_asked(trial, question, fix)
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

    def _swap_as_asked(self, trial: Trial, question: Question, fix: Fix) -> None:
        (one, other), frame = fix.elements, fix.frames.start
        self.reach("swap", one, other, frame)
        trial.add(swapping(trial.state, one, other, frame))
        trial.add(note := _answer(trial.state, question, fix.frames[:1]))
        label = f"Swap {one} and {other}{_follow_through(trial)}"
        elements = {
            anchor.require(trial.state) for anchor in note.value[2]
        }  # an earlier swap may have followed
        self._document.edit(Together(tuple(trial.edits)), label, fix.frames[:1], tuple(sorted(elements)))

    def _relink(self, fix: Fix) -> bool:
        """Make the fix if it is one of identities alone."""
        match fix.kind, fix.elements:
            case "cut", (element,):
                self.cut(element, fix.frames.start)
            case "join", (keep, other):
                self.join(keep, other)
            case "divide", (parent, _):
                self.mark_division(fix.frames.start, fix.elements, parent)
            case _:
                return False
        return True


def _as_they_are(state: State, question: Question) -> list[Edit]:
    """An edit that changes nothing now, but links the same sightings in a rerun that does not."""
    after = {glimpse.element: glimpse.frame for glimpse in question.after}
    pairs = [(g.element, g.frame, after[g.element]) for g in question.before if g.element in after]
    anchors = tuple(
        (Anchor.at(state, element, [earlier]), Anchor.at(state, element, [later]))
        for element, earlier, later in pairs
        if all(element in state.frames[frame].ids for frame in (earlier, later))
    )
    return [Link(question.frame, anchors)] if anchors else []


def _follow_through(trial: Trial) -> str:
    """Add the swaps that an answer has made likeliest, and return the words for them."""
    before = trial.document.snapshot.results.certainty
    if not before.recognised:  # motion alone says nothing of any other place
        return ""
    known = {mixup.frame for mixup in before.mixups if mixup.likeliest}
    mixups = trial.document.snapshot_of(trial.state.copy()).results.certainty.mixups
    swaps = [mixup for mixup in mixups if mixup.likeliest and mixup.frame not in known]
    for mixup in reversed(swaps):  # so that the earlier ones still name the right tracks
        trial.add(swapping(trial.state, *mixup.elements, mixup.frame))
    return f", and {counted(len(swaps), 'swap')} to match" if swaps else ""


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


def _answer(state: State, doubt: Doubt, frames: range, others: tuple[int, ...] = ()) -> AddNote:
    """The note that settles a doubt. It has each element on both sides, since later edits may part those."""
    anchors = []
    for element in {*doubt.elements, *others}:
        life = state.frames_of(element)
        place = int(np.searchsorted(life, doubt.frame))
        anchors += [Anchor.at(state, element, [frame]) for frame in life[max(place - 1, 0) : place + 1]]
    first, stop = min(frames.start, doubt.frame), max(frames.stop, doubt.frame + 1)
    return AddNote("answered", (int(first), int(stop), tuple(anchors), not doubt.elements))
