"""The review queue: the places most likely to be wrong."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from swarmcore.analysis.paths import Paths
from swarmcore.analysis.review.suspicions import suspicions
from swarmcore.core.records import Doubt
from swarmcore.results import Results

D = TypeVar("D", bound=Doubt)

_NEAR = 5  # frames within which doubts of one element are the same place
_MOST_REASONS = 3


def review_queue(results: Results) -> list[Doubt]:
    """The doubts of the layout and of ``suspicions``, merged by place, the likeliest error first.

    It reads the residuals of every frame: call it from a worker.
    """
    if not len(results.tracks):
        return []
    doubts = [*_still_standing(results), *suspicions(results, Paths(results.tracks))]
    return sorted(map(_merged, by_place(doubts, _NEAR)), key=_rank)


def _rank(doubt: Doubt) -> tuple[float, int, tuple[int, ...]]:
    return -doubt.score, doubt.frame, doubt.elements


def _still_standing(results: Results) -> list[Doubt]:
    """The layout's doubts, less those of deleted elements, and contacts, which ``certainty`` weighs."""
    present = set(results.tracks.elements.tolist())
    return [
        doubt for doubt in results.doubts if doubt.kind != "contact" and present.issuperset(doubt.elements)
    ]


def by_place(doubts: Iterable[D], within: int) -> list[list[D]]:
    """Each doubt joins the strongest one within so many frames that names its elements, or leads a place."""
    places: list[list[D]] = []
    led: defaultdict[tuple[int, int], list[int]] = defaultdict(list)  # by element and frame // within
    for doubt in sorted(doubts, key=_rank):
        elements, period = doubt.elements or (0,), doubt.frame // within
        near = [place for step in (-1, 0, 1) for place in led.get((elements[0], period + step), ())]
        near = [place for place in near if abs(places[place][0].frame - doubt.frame) <= within]
        near = [place for place in near if set(doubt.elements) <= set(places[place][0].elements)]
        if near:
            places[min(near)].append(doubt)
            continue
        for element in elements:
            led[element, period].append(len(places))
        places.append([doubt])
    return places


def _merged(doubts: list[Doubt]) -> Doubt:
    """One entry for a place. Other kinds of sign add to the strongest by half, as they share a cause."""
    kinds = {doubt.kind: doubt for doubt in reversed(doubts)}
    main, *others = sorted(kinds.values(), key=_rank)
    score = main.score
    for other in others:
        score += (1 - score) * other.score / 2
    return replace(
        main,
        score=score,
        reason=" ".join(doubt.reason for doubt in [main, *others][:_MOST_REASONS]),
    )
