"""Other ways to link the tracks, each with the odds that it is the right one.

Tracks are opened at every *joint*: a gap, a jump, the closest point of a meeting, and either end. One end is
then tried with another start. That is a swap if either has a partner already, and a join if neither has.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from swarmcore.analysis.paths import edge_distances
from swarmcore.analysis.review.suspicions import closest_meetings
from swarmcore.core.records import Array
from swarmcore.correction.evidence import TrackEvidence
from swarmcore.correction.tuning import ReviewTuning
from swarmcore.results import Results
from swarmcore.tracking.assignment import best_of_each
from swarmcore.tracking.shapes import length_of, nearest

NONE = -1  # in place of a place


@dataclass(frozen=True, eq=False)
class Relinks:
    """In each, ``start`` continues ``end``; with no start, the track is cut after the end."""

    end: Array  # (n,) places
    start: Array
    old_start: Array  # what follows the end now, or NONE
    old_end: Array  # what the start follows now, or NONE
    chance: Array  # that the relink is right
    stake: Array  # the rows that it would put right
    score: Array  # see ``worth``


@dataclass(frozen=True, eq=False)
class Joints:
    """The links that motion alone finds worth trying."""

    broken: Array  # the places after which a track has a gap or a jump
    end: Array  # places, each with a later start of another track
    start: Array

    @classmethod
    def of(cls, evidence: TrackEvidence, tuning: ReviewTuning) -> "Joints":
        broken = _broken_links(evidence, tuning)
        return cls(broken, *_candidates(evidence, broken, tuning))


def find_relinks(evidence: TrackEvidence, joints: Joints, results: Results, tuning: ReviewTuning) -> Relinks:
    """The likeliest first, with each pair of joints once."""
    frame, odds = evidence.paths.frame, _LinkOdds(evidence, results.frames, tuning)
    broken, end, start = joints.broken, joints.end, joints.start
    old_start = np.where(end < evidence.last[end], end + 1, NONE)
    old_end = np.where(start > evidence.first[start], start - 1, NONE)
    # A swap needs one frame before which both pasts end, and from which both futures begin.
    possible = (old_start == NONE) | (old_end == NONE) | (frame[old_end] < frame[old_start])
    arena, lineage = evidence.paths.ordered(results.row_arenas), results.parents
    possible &= (arena[end] == arena[start]) | (arena[end] * arena[start] == 0)
    # A division accounts for the end of the parent and for the starts of its daughters.
    ids = evidence.paths.ordered(evidence.tracks.id)
    possible &= (old_start != NONE) | ~np.isin(ids[end], list(lineage.values()))
    possible &= (old_end != NONE) | ~np.isin(ids[start], list(lineage))
    end, start, old_start, old_end = (places[possible] for places in (end, start, old_start, old_end))
    gain = odds(end, start) + np.maximum(odds(old_end, old_start), 0)
    # The rival of a swap is the better of keeping and cutting each link, and that of a cut is any swap.
    gain -= np.maximum(odds(end, old_start), 0) + np.maximum(odds(old_end, start), 0)
    rival = np.zeros(len(frame) + 1)  # by end; the last is for NONE
    np.maximum.at(rival, np.append(end, old_end), np.tile(gain, 2))

    nothing, keeping = np.full(len(broken), NONE), odds(broken, broken + 1)
    gain = np.append(gain, np.minimum(-keeping, np.where(rival[broken] > 0, -rival[broken], np.inf)))
    gain -= tuning.trust
    end, start = np.append(end, broken), np.append(start, nothing)
    old_start, old_end = np.append(old_start, broken + 1), np.append(old_end, nothing)
    chance = expit(gain / tuning.temper)
    pasts = [np.where(each == NONE, 0, each + 1 - evidence.first[each]) for each in (end, old_end)]
    futures = [np.where(each == NONE, 0, evidence.last[each] + 1 - each) for each in (start, old_start)]
    stake = np.minimum(np.add(*pasts), np.add(*futures))
    score = worth(evidence, chance, stake)

    ends = np.sort([end, np.where(old_end == NONE, NONE - 1 - start, old_end)], axis=0).astype(np.int64)
    kept = best_of_each(ends[1] * 4 * len(frame) + ends[0], -score)
    kept = kept[chance[kept] >= tuning.least_chance]
    for place, partner in ((end, old_start), (start, old_end)):  # one question for each loose end
        loose = (partner[kept] == NONE) & (place[kept] != NONE)
        kept = np.append(kept[~loose], kept[loose][best_of_each(place[kept[loose]], -score[kept[loose]])])
    kept = kept[np.argsort(-score[kept], kind="stable")[: tuning.most_questions]]
    return Relinks(*(column[kept] for column in (end, start, old_start, old_end, chance, stake, score)))


def at_edge(evidence: TrackEvidence, places: Array, forwards: bool) -> Array:
    """Whether each element is within a step or two of the picture's edge."""
    boxes = evidence.tracks.geometry[evidence.tracks.by_track[places]]
    step = length_of(evidence.velocity(places, forwards))
    return edge_distances(boxes, evidence.shape) <= 0.25 * np.sqrt(boxes["area"]) + 1.5 * step


class _LinkOdds:
    """The log odds of links, against one element vanishing and a new one appearing; 0 for no link."""

    def __init__(self, evidence: TrackEvidence, frames: range, tuning: ReviewTuning) -> None:
        self._evidence, self._tuning = evidence, tuning
        births = np.count_nonzero(evidence.paths.frame[evidence.tracks.track_offsets[:-1]] > frames.start)
        self._room = evidence.shape[0] * evidence.shape[1] * len(frames) / (1 + births)

    def __call__(self, ends: Array, starts: Array) -> Array:
        evidence, real, odds = self._evidence, (ends != NONE) & (starts != NONE), np.zeros(len(ends))
        ends, starts, tuning = ends[real], starts[real], self._tuning
        lag = evidence.paths.frame[starts] - evidence.paths.frame[ends]
        leaves, enters = at_edge(evidence, ends, False), at_edge(evidence, starts, True)
        returns = np.where((leaves | enters) & (lag > 1), tuning.returns_from_edge, tuning.returns)
        # Newcomers are common where elements come and go, and rare elsewhere.
        room = self._room * np.where(leaves & enters & (lag > 1), tuning.returns_from_edge**2, 1)
        odds[real] = np.log(returns * 0.5 / (lag + 1) ** 1.5) + evidence.log_odds(ends, starts, room)
        # That evidence is from outside a contact. The step itself tells where within it the link belongs.
        step = length_of(evidence.xy[starts] - evidence.xy[ends]) / evidence.size
        odds[real] -= np.log1p((step / tuning.step) ** 2 / lag**2)
        return odds


def _broken_links(evidence: TrackEvidence, tuning: ReviewTuning) -> Array:
    paths, places = evidence.paths, np.arange(len(evidence.paths))
    step = paths.steps(evidence.xy @ np.array([1, 1j])) / paths.body_length[paths.owner]
    surprise = np.fmin(*(np.abs(step - np.roll(step, shift)) for shift in (1, -1)))
    known = surprise[np.isfinite(surprise)]
    usual = max(float(np.median(known)) if len(known) else 0, 0.1)
    return np.flatnonzero((places < evidence.last) & (~paths.continues | (surprise > tuning.jump * usual)))


def _candidates(evidence: TrackEvidence, broken: Array, tuning: ReviewTuning) -> tuple[Array, Array]:
    offsets, frame = evidence.tracks.track_offsets, evidence.paths.frame
    met = closest_meetings(evidence.paths, evidence.meetings)[0]
    inner = met[met < evidence.last[met]]
    loose_ends, loose_starts = np.append(offsets[1:] - 1, broken), np.append(offsets[:-1], broken + 1)
    pairs = [np.stack([one, other + 1])[:, other < evidence.last[other]] for one, other in (met, met[::-1])]
    for ends, starts in ((loose_ends, np.append(loose_starts, inner + 1)), (inner, loose_starts)):
        velocity, lag = evidence.velocity(ends, False), 1
        while lag <= tuning.longest_lag and len(ends):
            carry, noise, _ = evidence.persistence.at(np.array(lag))
            pace = 4 * noise / lag  # pixels that a frame's difference in time counts for
            expected = np.column_stack([evidence.xy[ends] + carry * velocity, (frame[ends] + lag) * pace])
            found = np.column_stack([evidence.xy[starts], frame[starts] * pace])
            end, start = nearest(expected, found, tuning.candidates)
            pairs.append(np.stack([ends[end], starts[start]]))
            lag *= 3
    end, start = np.concatenate(pairs, axis=1).astype(np.int64)
    end, start = np.divmod(np.unique(end * len(frame) + start), len(frame))
    lags = frame[start] - frame[end]
    usable = (lags > 0) & (lags <= tuning.longest_lag) & (evidence.first[end] != evidence.first[start])
    return end[usable], start[usable]


def worth(evidence: TrackEvidence, chance: Array | float, stake: Array | int) -> Array:
    """From 0 to 1, rising with the rows that a fix is expected to put right."""
    expected = np.multiply(chance, stake)
    return expected / (expected + evidence.usual_life / 8)


def stake_of(evidence: TrackEvidence, past: Array | int, future: Array | int) -> Array:
    """From 0 to 1: how much a link between so many frames matters, beside the length of a usual track."""
    frames = np.minimum(past, future)
    return np.sqrt(frames / (frames + evidence.usual_life / 4))
