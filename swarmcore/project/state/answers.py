"""What the user has settled, and how sure that and the analysis's clues make the identities."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from swarmcore.core.identity import Answer, Certainty, Clues, Looks, Meetings
from swarmcore.core.records import Doubt, Tracks
from swarmcore.correction.tuning import ReviewTuning
from swarmcore.project.state.state import State
from swarmcore.project.store.codec import storable
from swarmcore.results import Results

if TYPE_CHECKING:
    from swarmcore.tracking.identity.crossings import Scene

storable("Clues")(Clues)
storable("Looks")(Looks)
storable("Meetings")(Meetings)

_LATEST: WeakKeyDictionary[Tracks, tuple[tuple[object, ...], Certainty]] = WeakKeyDictionary()
_OLD_SCORES = 4  # times the chance, in a project that has no clues: there a score only ranked the doubts


def scene_of(results: Results) -> "Scene":
    from swarmcore.tracking.identity.crossings import Scene

    return Scene.of(
        results.tracks, results.shape, results.times, results.floor, results.arenas, results.parents
    )


def certainty_in(state: State, results: Results) -> Certainty:
    """Of the ``results`` of a ``state``. A revision that only has new fits or groups reuses the last."""
    basis = state.clues, state.doubts, state.history, state.notes, state.findings
    known_basis, known = _LATEST.get(results.tracks, ((), None))
    if known is None or not all(map(operator.is_, basis, known_basis)):
        known = _assessed(state, results)
        _LATEST[results.tracks] = basis, known
    return known


def _assessed(state: State, results: Results) -> Certainty:
    if not len(results.tracks) or (not results.outlined and not state.clues):
        # Another tracker's points have no bodies that could meet, so its ids are taken on trust.
        return Certainty(np.ones(len(results.tracks), np.float32), assessed=False)
    from swarmcore.tracking.identity.crossings import meetings_in
    from swarmcore.tracking.identity.recognition import assess
    from swarmcore.tracking.tuning import RecognitionTuning

    scene = scene_of(results)
    scale = 1 if state.clues or state.status.partial else _OLD_SCORES  # an early result has no clues yet
    doubts = [replace(doubt, score=doubt.score / scale) for doubt in results.doubts]
    clues = state.clues.get() if state.clues else Clues(meetings_in(scene, doubts), None)
    answers = [Answer(each.elements, each.frames) for each in settled_in(state)]
    return replace(assess(scene, clues, doubts, answers, RecognitionTuning()), tracked=bool(state.clues))


@dataclass(frozen=True)
class Settled:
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


def settled_in(state: State) -> list[Settled]:
    return [*_answered(state), *_edited(state)]


def _answered(state: State) -> Iterator[Settled]:
    for first, stop, anchors, of_count in state.notes.listed("answered"):
        if (elements := frozenset(filter(None, (anchor.find(state) for anchor in anchors)))) or of_count:
            yield Settled(elements, range(first, stop))
    for frame, anchor in state.notes.listed("dismissed"):  # as format 1 has them: by the main element alone
        if (element := anchor and anchor.find(state)) or anchor is None:
            yield Settled(frozenset([element] if element else []), range(frame, frame + 1), any_partner=True)


def _edited(state: State) -> Iterator[Settled]:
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
                yield Settled(frozenset(elements), range(summary.start, summary.stop), ("contact",))
            continue
        # A link reaches from the last sighting before it to the first one after.
        lives = [state.tracks.frame[state.tracks.rows_of(element)] for element in elements]
        first = min([summary.start, *(n for life in lives for n in life[life < summary.start][-1:])])
        last = max([summary.stop - 1, *(n for life in lives for n in life[life >= summary.start][:1])])
        yield Settled(frozenset(elements), range(int(first), int(last) + 1))
