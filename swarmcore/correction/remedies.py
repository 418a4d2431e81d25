"""The likely fix for each sign of a wrong mask, a loose end or a missed division."""

from collections.abc import Iterator

import numpy as np

from swarmcore.core.records import Doubt
from swarmcore.core.wording import counted
from swarmcore.correction.evidence import TrackEvidence
from swarmcore.correction.questions import Fix, Glimpse, Question
from swarmcore.correction.relinking import at_edge, stake_of
from swarmcore.correction.tuning import ReviewTuning
from swarmcore.results import Results
from swarmcore.tracking.shapes import length_of


class Remedies:
    def __init__(self, evidence: TrackEvidence, results: Results, tuning: ReviewTuning) -> None:
        self.tuning = tuning
        self.evidence, self._frames, self._parents = evidence, results.frames, results.parents
        self._frame, self._area = evidence.paths.frame, evidence.paths.ordered(evidence.tracks.area)

    def element(self, place: int) -> int:
        return int(self.evidence.tracks.id[self.evidence.tracks.by_track[place]])

    def question(
        self,
        kind: str,
        frame: int,
        elements: tuple[int, ...],
        score: float,
        reason: str,
        fix: Fix | None,
        ends: list[int],
        starts: list[int],
    ) -> Question:
        """With each element shown clear of the others, if it can be, from ``ends`` back and ``starts`` on."""
        before, after = (
            tuple(self._glimpse(p, way) for p in places) for places, way in ((ends, -1), (starts, 1))
        )
        seen = [frame, *(glimpse.frame for glimpse in before + after)]
        first, last = min(seen) - self.tuning.context // 2, max(seen) + self.tuning.context // 2
        frames = range(max(first, self._frames.start), min(last + 1, self._frames.stop))
        return Question(kind, frame, elements, score, reason, fix, frames, before, after)

    def either_side(self, elements: tuple[int, ...], seam: int) -> tuple[list[int], list[int]]:
        """Their last places before the frame ``seam``, and their first from then on."""
        tracks, ends, starts = self.evidence.tracks, [], []
        for element in elements:
            track = int(np.searchsorted(tracks.elements, element))
            first, stop = tracks.track_offsets[track : track + 2].tolist()
            place = first + int(np.searchsorted(self._frame[first:stop], np.int32(seam)))  # or all are cast
            ends += [place - 1] * (place > first)
            starts += [place] * (place < stop)
        return ends, starts

    def for_doubt(self, doubt: Doubt) -> Question:
        frame = doubt.frame
        ends, starts = self.either_side(doubt.elements, frame + (doubt.kind == "end"))
        fix = self._fix(doubt, ends, starts) if doubt.elements else None
        if (
            doubt.kind == "division"
            and starts
            and (parent := self._parent_end(doubt.elements[0])) is not None
        ):
            # If it did not divide, the parent goes on as the nearer of the two.
            heir = min(
                starts, key=lambda start: np.hypot(*(self.evidence.xy[start] - self.evidence.xy[parent]))
            )
            onward = range(int(self._frame[heir]), int(self._frame[self.evidence.last[heir]]) + 1)
            ends, fix = [parent], Fix("join", (self.element(parent), self.element(heir)), onward)
        score = doubt.score * self.tuning.mask_weight * (1 if fix else self.tuning.by_hand)
        if fix and fix.kind in ("swap", "cut", "join"):
            past = sum(end + 1 - self.evidence.first[end] for end in ends)
            score *= float(stake_of(self.evidence, past, len(fix.frames)))
        return self.question(doubt.kind, frame, doubt.elements, score, doubt.reason, fix, ends, starts)

    def pieces(self) -> Iterator[Question]:
        """Pairs that touch for nearly all the frames that they share, and together are one element's size."""
        evidence, paths = self.evidence, self.evidence.paths
        met = np.sort(evidence.meetings, axis=0)
        pairs, pair, counts = np.unique(paths.owner[met], axis=1, return_inverse=True, return_counts=True)
        joint = np.bincount(pair.ravel(), self._area[met].sum(axis=0), len(counts)) / counts
        offsets = evidence.tracks.track_offsets
        born, gone = self._frame[offsets[pairs]].max(axis=0), self._frame[offsets[pairs + 1] - 1].min(axis=0)
        shared = np.minimum(gone + 1 - born, np.diff(offsets)[pairs].min(axis=0))
        # What one of them measures when it is on its own says most, and the usual element the rest.
        alone = np.bincount(paths.owner, evidence.alone)
        own = np.bincount(paths.owner, self._area * evidence.alone) / np.maximum(alone, 1)
        whole = np.maximum(own[pairs].max(axis=0), evidence.size**2)
        for chosen in np.flatnonzero(
            (counts >= self.tuning.clinging * shared) & (joint <= self.tuning.one_area * whole)
        ):
            places = met[:, pair.ravel() == chosen]
            places = places[:, np.argsort(self._frame[places[0]])]
            middle = sorted(
                places[:, places.shape[1] // 2].tolist(), key=lambda p: evidence.first[p] - evidence.last[p]
            )
            frame, elements = int(self._frame[middle[0]]), tuple(map(self.element, middle))
            count = int(counts[chosen])
            reason = f"Two small outlines stay together for {counted(count, 'frame')}. Are they one?"
            fix = Fix("merge", elements, range(int(born[chosen]), int(gone[chosen]) + 1))
            score = self.tuning.mask_weight * (1 + count / (count + self.tuning.speck)) / 2
            yield self.question("pieces", frame, elements, score, reason, fix, middle, middle)

    def _parent_end(self, child: int) -> int | None:
        rows = self.evidence.tracks.rows_of(self._parents.get(child, 0))
        return int(self.evidence.paths.places[rows[-1]]) if len(rows) else None

    def _fix(self, doubt: Doubt, ends: list[int], starts: list[int]) -> Fix | None:
        elements, frame, evidence = doubt.elements, doubt.frame, self.evidence
        if doubt.kind == "division" or len(elements) > 2:
            return None
        if len(elements) == 2 and starts and ends:
            onward = range(int(self._frame[starts].min()), int(self._frame[evidence.last[starts]].max()) + 1)
            if len(ends) == len(starts) == 1:
                return Fix("join", (self.element(ends[0]), self.element(starts[0])), onward)
            return Fix("swap", elements, onward)
        if len(elements) != 1:
            return None
        first, last = (int(side[(ends + starts)[0]]) for side in (evidence.first, evidence.last))
        life = range(int(self._frame[first]), int(self._frame[last]) + 1)
        if not (ends and starts):
            if last - first < self.tuning.speck:
                return Fix("delete", elements, life)
            if starts:
                return Fix("back", elements, range(self._frames.start, life.start))
            return Fix("forward", elements, range(life.stop, self._frames.stop))
        if not evidence.paths.continues[ends[0]]:
            if at_edge(evidence, np.array(ends), False)[0] and at_edge(evidence, np.array(starts), True)[0]:
                return Fix("cut", elements, range(frame, life.stop))  # it left: there is nothing to fill
            return Fix("fill", elements, range(int(self._frame[ends[0]]) + 1, int(self._frame[starts[0]])))
        if glitch := self._glitch(starts[0]):
            return Fix("redraw", elements, glitch)
        return Fix("cut", elements, range(frame, life.stop)) if doubt.kind in ("jump", "gap") else None

    def _glitch(self, place: int) -> range:
        """The few frames at a place in which a mask leaves its size or its path, and then returns to it."""
        evidence, best, frames = self.evidence, 0.0, range(0)

        def change(one: int, other: int) -> float:
            moved = evidence.xy[other] - evidence.xy[one] - pace * (other - one)
            return (
                abs(np.log(self._area[other] / self._area[one])) + np.hypot(*moved) / self._area[one] ** 0.5
            )

        for length in range(1, self.tuning.glitch + 1):
            for start in (place, place - length):
                before, after = start - 1, start + length
                if before >= 0 and evidence.paths.continues[before:after].all():
                    pace = (evidence.xy[after] - evidence.xy[before]) / (length + 1)
                    odd = min(change(before, start), change(after - 1, after)) - 2 * change(before, after)
                    if odd > best:
                        best, frames = odd, range(int(self._frame[start]), int(self._frame[after]))
        return frames

    def _glimpse(self, place: int, direction: int) -> Glimpse:
        """A few frames out from the moment, since an element that enters or leaves is only half seen."""
        evidence = self.evidence
        further = place + direction * (self.tuning.context // 2)
        further = min(max(further, evidence.first[place]), evidence.last[place])
        if abs(self._frame[further] - self._frame[place]) > self.tuning.context:  # beyond a gap
            further = place
        clear = evidence.clear(np.array([further]), direction > 0)[0]
        return Glimpse.of(evidence.tracks, evidence.tracks.by_track[clear])


def missed_divisions(remedies: Remedies, results: Results) -> Iterator[Question]:
    """Where a track shrinks for good to about half. Its sister may have been found, or not."""
    if not results.parents:
        return
    evidence, tracks, tuning = remedies.evidence, results.tracks, remedies.tuning
    area, frame = evidence.paths.ordered(tracks.area), evidence.paths.frame
    ends = np.flatnonzero(evidence.paths.continues & (np.roll(area, -1) < tuning.divided * area))
    # A cell condenses just before it divides, and a track that ends at once has not been seen to stay small.
    divides = np.isin(tracks.elements[evidence.paths.owner[ends]], list(results.parents.values()))
    ends = ends[evidence.last[ends] - ends >= np.where(divides, tuning.condensing, tuning.settling)]
    reach = np.arange(tuning.settling)[:, None]
    before = np.median(area[np.maximum(ends - reach, evidence.first[ends])], axis=0)
    after = np.median(area[np.minimum(ends + 1 + reach, evidence.last[ends])], axis=0)
    halved = np.clip((tuning.divided - after / before) / (tuning.divided - 0.5), 0, 1)
    scores = halved * stake_of(evidence, ends + 1 - evidence.first[ends], evidence.last[ends] - ends)
    firsts = tracks.track_offsets[:-1]
    orphans = firsts[
        ~np.isin(tracks.elements, list(results.parents)) & (frame[firsts] > results.frames.start)
    ]
    for end, score in zip(ends[scores > 0].tolist(), scores[scores > 0].tolist(), strict=True):
        at, element = int(frame[end]) + 1, remedies.element(end)
        born = orphans[(np.abs(frame[orphans] - at) < tuning.settling) & (orphans != evidence.first[end])]
        away = length_of(evidence.xy[born] - evidence.xy[end]) / np.sqrt(area[end])
        starts, fix = [end + 1], Fix("cut", (element,), range(at, int(frame[evidence.last[end]]) + 1))
        if len(born) and away.min() <= tuning.sister:
            sister = int(born[away.argmin()])
            starts.append(sister)
            fix = Fix(
                "divide",
                (element, remedies.element(sister)),
                range(int(frame[starts].max()), fix.frames.stop),
            )
        reason = "It shrinks to about half, and stays small. Has it divided?"
        yield remedies.question("division", at, fix.elements, score, reason, fix, [end], starts)
