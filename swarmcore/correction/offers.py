"""The review queue as questions: each doubt with its likely fix, the most worthwhile first."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from swarmcore.analysis.review import queue
from swarmcore.core.errors import InputError
from swarmcore.core.identity import SURE, Certainty
from swarmcore.core.records import Array
from swarmcore.core.wording import counted
from swarmcore.correction.evidence import Looks, TrackEvidence
from swarmcore.correction.questions import Fix, Question
from swarmcore.correction.relinking import NONE, Joints, Relinks, find_relinks, worth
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
        *_mixup_questions(remedies, results.certainty),
        # Our own tracks have had every swap weighed already, and on better evidence.
        *_relink_questions(remedies, relinks, swaps=not results.certainty.tracked),
        *_namesakes(remedies, results),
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
    questions = [question for question in questions if _in_doubt(question, results, tuning)]
    return list(map(_strongest, queue.by_place(questions, tuning.same_place)[: tuning.most_questions]))


def _in_doubt(question: Question, results: Results, tuning: ReviewTuning) -> bool:
    """Those with different names are two. A dart or a cut makes no newcomer, if all are there anyway."""
    at_cut = any(abs(question.frame - cut) <= tuning.glitch for cut in results.certainty.cuts)
    if at_cut and question.chance is None and question.kind in ("jump", "area", "residual"):
        return False
    if question.fix and question.fix.kind == "join":
        return len({results.names.get(element) for element in question.fix.elements} - {None}) < 2
    if not question.fix or question.fix.kind != "cut" or question.kind not in ("jump", "gap"):
        return True
    if len(results.tracks.elements) <= results.tracks.counts.max():
        return question.kind == "gap" and not results.certainty.recognised
    return question.kind == "gap" or (question.chance or question.score) >= tuning.least_jump_chance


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


def _mixup_questions(remedies: Remedies, certainty: Certainty) -> Iterator[Question]:
    evidence, tracks = remedies.evidence, remedies.evidence.tracks
    for mixup in certainty.mixups:
        if mixup.chance < remedies.tuning.least_chance or mixup.at_stake <= remedies.tuning.speck:
            continue
        ends, starts = remedies.either_side(mixup.elements, mixup.frame)
        frames = counted(max(len(mixup.spell), 1), "frame")
        what = {
            "contact": f"Together for {frames}",
            "gap": f"Both out of sight for {frames}",
            "jump": "Both jump off their course",
            "cut": "The footage jumps",
        }[mixup.kind]
        why = "their looks do not settle it" if certainty.recognised else "only their motion tells them apart"
        why = "they then look like each other" if certainty.recognised and mixup.chance > SURE else why
        stop = int(tracks.frame[tracks.by_track[evidence.last[starts]]].max(initial=mixup.frame)) + 1
        fix = Fix("swap", mixup.elements, range(mixup.frame, stop))
        score, reason = (
            worth(evidence, mixup.chance, mixup.at_stake),
            f"{what}, and {why}. Are they mixed up?",
        )
        question = remedies.question(
            mixup.kind, mixup.frame, mixup.elements, float(score), reason, fix, ends, starts
        )
        yield replace(question, chance=mixup.chance, at_stake=mixup.at_stake)


def _namesakes(remedies: Remedies, results: Results) -> Iterator[Question]:
    """Tracks that follow one another under one name."""
    tracks, latest = results.tracks, dict[str, tuple[int, Array]]()
    lives = ((element, tracks.frame[tracks.rows_of(element)]) for element in results.names)
    for element, life in sorted((each for each in lives if len(each[1])), key=lambda each: each[1][0]):
        earlier, past = latest.get(results.names[element], (0, life))
        latest[results.names[element]] = element, life
        if past[-1] < life[0]:
            elements, at, stake = (earlier, element), int(life[0]), min(len(past), len(life))
            fix, reason = (
                Fix("join", elements, range(at, int(life[-1]) + 1)),
                "Two tracks have the same name. Are they one?",
            )
            question = remedies.question(
                "start", at, elements, 1.0, reason, fix, *remedies.either_side(elements, at)
            )
            yield replace(question, chance=1.0, at_stake=stake)


def _relink_questions(remedies: Remedies, relinks: Relinks, swaps: bool) -> Iterator[Question]:
    evidence = remedies.evidence
    frame = evidence.paths.frame
    for end, start, old_start, old_end, chance, stake, score in zip(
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
            far = np.hypot(*(evidence.xy[old_start] - evidence.xy[end])) / evidence.size
            reason = f"It is {far:.1f} times its size away {away}. Is that another one?"
        elif old_start == old_end == NONE:
            kind, fix = "start", Fix("join", elements, onward)
            reason = f"One track ends, and a like one begins {away}. Are they the same one?"
        elif not swaps and NONE not in (old_start, old_end):
            continue
        else:
            kind, fix = "jump" if evidence.alone[ends].all() else "contact", Fix("swap", elements, onward)
            reason = (
                "Each goes on more like the other than like itself. Are they mixed up?"
                if chance > 0.5
                else "Two elements come close here. Are they mixed up?"
            )
        question = remedies.question(kind, at, elements, score, reason, fix, ends, starts)
        yield replace(question, chance=chance, at_stake=stake)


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
