"""The review queue as questions: each doubt with its likely fix, the most worthwhile first."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from swarmcore.analysis import review
from swarmcore.control import Control
from swarmcore.correction.divisions import missed_divisions
from swarmcore.correction.evidence import TrackEvidence
from swarmcore.correction.looks import Looks
from swarmcore.correction.questions import Fix, Question
from swarmcore.correction.relinking import NONE, Relinks, find_relinks
from swarmcore.correction.remedies import Remedies
from swarmcore.correction.tuning import EVIDENCE, REVIEW
from swarmcore.errors import InputError
from swarmcore.results import Results


def ask(results: Results, looks: Looks, control: Control) -> list[Question]:
    """Every question, answered or not. It reads footage: call it from a worker."""
    if not len(results.tracks):
        return []
    try:
        frames = _worth_reading(results)
        looks.read(results.footage, results.masks.__getitem__, results.tracks, frames, control)
    except InputError:  # the footage has moved, and motion alone must do
        pass
    evidence = TrackEvidence(results.tracks, results.shape, results.camera, looks)
    remedies = Remedies(evidence, results)
    questions = [*_relink_questions(remedies, find_relinks(evidence, results)), *remedies.pieces()]
    questions += missed_divisions(remedies, results)
    for doubt in review.review_queue(results)[: REVIEW.most_questions]:
        control.check()
        questions.append(remedies.for_doubt(doubt))
    return _one_for_each_place(sorted(questions, key=lambda q: (-q.score, q.frame, q.elements)))


def _worth_reading(results: Results) -> list[int]:
    """All frames of a short clip; of a long one, those round the links that motion alone finds weakest."""
    most = min(EVIDENCE.frames_read, EVIDENCE.pixels_read / (results.shape[0] * results.shape[1]))
    if len(results.frames) <= most:
        return list(results.frames)
    evidence = TrackEvidence(results.tracks, results.shape, results.camera, Looks())
    relinks, frames = find_relinks(evidence, results), set[int]()
    for places in zip(relinks.end, relinks.old_end, relinks.start, relinks.old_start, strict=True):
        for place, direction in zip(places, (-1, -1, 1, 1), strict=True):
            if place != NONE:
                clear = int(evidence.paths.frame[evidence.clear(place, direction > 0)])
                frames.update(range(clear, clear + direction * REVIEW.context, direction))
        if len(frames) >= most / 2:  # each burst also costs a seek
            break
    return [number for number in frames if number in results.frames]


def _relink_questions(remedies: Remedies, relinks: Relinks) -> Iterator[Question]:
    evidence = remedies.evidence
    frame = evidence.paths.frame
    for end, start, old_start, old_end, _, score in zip(
        *(c.tolist() for c in vars(relinks).values()), strict=True
    ):
        ends, starts = ([p for p in pair if p != NONE] for pair in ((end, old_end), (old_start, start)))
        at = int(frame[starts].min())
        elements = tuple(dict.fromkeys(map(remedies.element, (end, *starts))))
        missing = at - int(frame[ends].max()) - 1
        away = f"after {missing} frame{'s' * (missing != 1)} out of sight" if missing else "in the next frame"
        onward = range(at, int(frame[evidence.last[starts]].max()) + 1)
        if start == NONE:
            kind, fix = "gap" if missing else "jump", Fix("cut", elements, onward)
            reason = f"It {'comes back' if missing else 'is somewhere else'} {away}. Is that another one?"
        elif old_start == old_end == NONE:
            kind, fix = "start", Fix("join", elements, onward)
            reason = f"One track ends, and a like one begins {away}. Are they the same one?"
        else:
            kind, fix = "jump" if evidence.alone[ends].all() else "contact", Fix("swap", elements, onward)
            reason = "Two elements come close here. Have their identities been mixed up?"
        yield remedies.question(kind, at, elements, score, reason, fix, ends, starts)


def _one_for_each_place(ranked: list[Question]) -> list[Question]:
    """Drop each question that a stronger one covers: near it in time, and about no further element."""
    kept: list[Question] = []
    about: defaultdict[int, list[int]] = defaultdict(list)
    for question in ranked:
        elements = set(question.elements)
        near = (place for place in about[min(elements, default=0)] if _covers(kept[place], question))
        if (place := next(near, None)) is None:
            for element in elements or (0,):
                about[element].append(len(kept))
            kept.append(question)
        elif kept[place].fix is None and question.fix and elements == set(kept[place].elements):
            kept[place] = replace(kept[place], fix=question.fix)
    return kept[: REVIEW.most_questions]


def _covers(stronger: Question, weaker: Question) -> bool:
    return abs(stronger.frame - weaker.frame) <= REVIEW.same_place and set(weaker.elements) <= set(
        stronger.elements
    )
