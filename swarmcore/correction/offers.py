"""The review queue as questions: each doubt with its likely fix, the most worthwhile first."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from swarmcore.analysis.review import queue
from swarmcore.core.errors import InputError
from swarmcore.core.wording import counted
from swarmcore.correction.evidence import Looks, TrackEvidence
from swarmcore.correction.questions import Fix, Question
from swarmcore.correction.relinking import NONE, Joints, Relinks, find_relinks
from swarmcore.correction.remedies import Remedies, missed_divisions
from swarmcore.correction.tuning import ReviewTuning
from swarmcore.results import Results
from swarmcore.runtime.control import Control


def ask(results: Results, looks: Looks, control: Control, tuning: ReviewTuning) -> list[Question]:
    """Every question, answered or not. It reads footage: call it from a worker."""
    if not len(results.tracks):
        return []
    evidence = TrackEvidence(results.tracks, results.shape, results.camera, tuning.evidence)
    joints = Joints.of(evidence, tuning)
    with suppress(InputError):  # the footage has moved, and motion alone must do
        frames = _worth_reading(evidence, joints, results, tuning)
        looks.read(results.footage, results.masks.__getitem__, results.tracks, frames, control)
    evidence.see(looks)
    remedies, relinks = Remedies(evidence, results, tuning), find_relinks(evidence, joints, results, tuning)
    questions = [
        *_relink_questions(remedies, relinks),
        *remedies.pieces(),
        *missed_divisions(remedies, results),
    ]
    rivals = _rivals_of_carrying(remedies, relinks)
    for doubt in queue.review_queue(results)[: tuning.most_questions]:
        control.check()
        question = remedies.for_doubt(doubt)
        if (fix := question.fix) and (rival := rivals.get((fix.kind, fix.elements[0]))):
            question = replace(question, score=question.score * (1 - rival))
        questions.append(question)
    return list(map(_strongest, queue.by_place(questions, tuning.same_place)[: tuning.most_questions]))


def _worth_reading(
    evidence: TrackEvidence, joints: Joints, results: Results, tuning: ReviewTuning
) -> list[int]:
    """All frames of a short clip; of a long one, those round the links that motion alone finds weakest."""
    most = min(
        tuning.evidence.frames_read, tuning.evidence.pixels_read / (results.shape[0] * results.shape[1])
    )
    if len(results.frames) <= most:
        return list(results.frames)
    relinks, frames = find_relinks(evidence, joints, results, tuning), set[int]()
    for places in zip(relinks.end, relinks.old_end, relinks.start, relinks.old_start, strict=True):
        for place, direction in zip(places, (-1, -1, 1, 1), strict=True):
            if place != NONE:
                clear = int(evidence.paths.frame[evidence.clear(place, direction > 0)])
                frames.update(range(clear, clear + direction * tuning.context, direction))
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
        away = f"after {counted(missing, 'frame')} out of sight" if missing else "in the next frame"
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


def _rivals_of_carrying(remedies: Remedies, relinks: Relinks) -> dict[tuple[str, int], float]:
    """By fix and element, the chance that another track continues its loose end instead."""
    chances = {}
    for way, ends, partners in (
        ("forward", relinks.end, relinks.old_start),
        ("back", relinks.start, relinks.old_end),
    ):
        loose = (ends != NONE) & (partners == NONE)
        for place, chance in zip(ends[loose].tolist(), relinks.chance[loose].tolist(), strict=True):
            chances[way, remedies.element(place)] = chance
    return chances


def _strongest(place: list[Question]) -> Question:
    """If it has no fix, it takes that of the next question about the same elements."""
    fixes = (q.fix for q in place if q.fix and set(q.elements) == set(place[0].elements))
    return replace(place[0], fix=next(fixes, None))
