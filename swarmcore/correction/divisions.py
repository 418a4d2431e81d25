"""Divisions that the tracker has missed, in footage where it has found others."""

from collections.abc import Iterator

import numpy as np

from swarmcore.correction.questions import Fix, Question
from swarmcore.correction.relinking import stake_of
from swarmcore.correction.remedies import Remedies
from swarmcore.correction.tuning import REVIEW
from swarmcore.results import Results
from swarmcore.tracking.shapes import length_of


def missed_divisions(remedies: Remedies, results: Results) -> Iterator[Question]:
    """Where a track shrinks for good to about half. Its sister may have been found, or not."""
    if not results.parents:
        return
    evidence, tracks = remedies.evidence, results.tracks
    area, frame = evidence.paths.ordered(tracks.area), evidence.paths.frame
    ends = np.flatnonzero(evidence.paths.continues & (np.roll(area, -1) < REVIEW.divided * area))
    # A cell condenses just before it divides, and a track that ends at once has not been seen to stay small.
    divides = np.isin(tracks.elements[evidence.paths.owner[ends]], list(results.parents.values()))
    ends = ends[evidence.last[ends] - ends >= np.where(divides, REVIEW.condensing, REVIEW.settling)]
    reach = np.arange(REVIEW.settling)[:, None]
    before = np.median(area[np.maximum(ends - reach, evidence.first[ends])], axis=0)
    after = np.median(area[np.minimum(ends + 1 + reach, evidence.last[ends])], axis=0)
    halved = np.clip((REVIEW.divided - after / before) / (REVIEW.divided - 0.5), 0, 1)
    scores = halved * stake_of(evidence, ends + 1 - evidence.first[ends], evidence.last[ends] - ends)
    firsts = tracks.track_offsets[:-1]
    orphans = firsts[
        ~np.isin(tracks.elements, list(results.parents)) & (frame[firsts] > results.frames.start)
    ]
    for end, score in zip(ends[scores > 0].tolist(), scores[scores > 0].tolist(), strict=True):
        at, element = int(frame[end]) + 1, remedies.element(end)
        born = orphans[(np.abs(frame[orphans] - at) < REVIEW.settling) & (orphans != evidence.first[end])]
        away = length_of(evidence.xy[born] - evidence.xy[end]) / np.sqrt(area[end])
        starts, fix = [end + 1], Fix("cut", (element,), range(at, int(frame[evidence.last[end]]) + 1))
        if len(born) and away.min() <= REVIEW.sister:
            sister = int(born[away.argmin()])
            starts.append(sister)
            fix = Fix(
                "divide",
                (element, remedies.element(sister)),
                range(int(frame[starts].max()), fix.frames.stop),
            )
        reason = "It shrinks to about half, and stays small. Has it divided?"
        yield remedies.question("division", at, fix.elements, score, reason, fix, [end], starts)
