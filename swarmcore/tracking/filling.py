"""Masks for the frames in which a detector missed an element, or gave it and a neighbour one mask."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, reduce

import cv2
import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.tracking.contacts.mixture import divided, fit_members, sample_points
from swarmcore.tracking.shapes import AREA, CENTRE, gap_between, pixel_sums, regroup, to_ellipses
from swarmcore.tracking.tuning import OcclusionTuning, TrackerTuning

Masks = Callable[[int], FrameMasks]
_SIDES = ("left", "top", "right", "bottom")


class GapFiller:
    """Gives a frame's ``masks``, with those that are missing by ``Labelling.gaps``.

    ``detections`` gives a frame's masks before the tracker dropped any.
    """

    def __init__(
        self, masks: Masks, detections: Masks, gaps: Array, clock: Array, tuning: TrackerTuning
    ) -> None:
        self._detections, self._gaps, self._clock, self._tuning = detections, gaps, clock, tuning
        self._masks = lru_cache(3 * tuning.scores.longest_merge if len(gaps) else 0)(masks)
        self._shares = lru_cache(1024)(self._shares_with_host)

    def __call__(self, frame: int) -> FrameMasks:
        gaps, found, tuning = self._gaps, self._masks(frame), self._tuning.scores
        first, stop = (bisect_left(gaps[:, 1], number) for number in (frame - tuning.longest_merge, frame))
        if not len(missing := gaps[first:stop][gaps[first:stop, 2] > frame]):
            return found
        labels = found.to_labels()
        for element, before, after in missing.tolist():
            ends = [self._masks(number).only([element]) for number in (before, after)]
            if not all(map(len, ends)):
                continue
            added = self._shares(element, before, after).get(frame)
            if added is None and after - before - 1 <= tuning.longest_fill:
                start, now, end = self._clock[[before, frame, after]]
                added = _drawn(labels, ends, (now - start) / (end - start), tuning.least_visible)
            if added is not None:
                slots, places = added.pixels()
                if np.isin(labels.ravel()[places], (0, *added.ids)).all():  # or another gap was filled there
                    found, labels.ravel()[places] = found.without(added.ids).plus(added), added.ids[slots]
        return found

    def _shares_with_host(self, element: int, before: int, after: int) -> dict[int, FrameMasks]:
        """By frame, the masks of the element and of a neighbour that swells while it is missing, if any."""
        numbers, tuning = range(before, after + 1), self._tuning.scores
        ends = self._masks(before), self._masks(after)
        others = reduce(np.intersect1d, (self._masks(number).ids for number in numbers))
        own = np.array([_ellipses(end, [element])[0] for end in ends])
        apart = [gap_between(_ellipses(end, others), ellipse) for end, ellipse in zip(ends, own, strict=True)]
        size, best = np.sqrt(own[:, AREA].mean()), dict[int, FrameMasks]()
        for host in others[np.maximum(*apart) < tuning.beside * size].tolist():
            usual = np.array([_ellipses(end, [host])[0] for end in ends])
            least = usual[:, AREA].mean() + tuning.swollen * size**2
            outlines = {number: self._outline(number, host) for number in numbers[1:-1]}
            swollen = {number: each for number, each in outlines.items() if each.visible_areas[0] > least}
            if len(swollen) > max(len(best), tuning.often_swollen * len(outlines)):
                best = _shared(
                    swollen, np.stack([own, usual], axis=1), [element, host], self._tuning.occlusion
                )
        return best

    def _outline(self, number: int, host: int) -> FrameMasks:
        """The host's mask, together with the dropped detections that touch it."""
        kept, detections = self._masks(number), self._detections(number)
        _, rows, columns, _ = detections.runs[detections.run_offsets[:-1]].T
        dropped = detections.only(detections.ids[kept.ids_at(np.column_stack([columns, rows])) == 0])
        own = kept.only([host])
        if not len(dropped):
            return own
        touching = gap_between(to_ellipses(pixel_sums(dropped)), _ellipses(own, [host])) < 1
        whole = own.plus(dropped.only(dropped.ids[touching]).with_ids(-1 - np.arange(touching.sum())))
        return regroup(whole, np.zeros(len(whole), np.intp), own.ids)


def _shared(
    outlines: dict[int, FrameMasks], ends: Array, pair: list[int], tuning: OcclusionTuning
) -> dict[int, FrameMasks]:
    """The two may circle each other, so they are followed from both of their (2, 2, 6) ``ends``."""

    def followed(members: Array, samples: list[Array]) -> Iterator[Array]:
        yield members
        for points in samples:
            members = members.copy()
            members[:, CENTRE] += points.mean(axis=0) - np.average(members[:, CENTRE], 0, members[:, AREA])
            yield (members := fit_members(points, members, 1.0, tuning))

    def travel(path: Array) -> float:
        """If the two accounts disagree, there is a leap; best where there is one anyway, as at a cut."""
        return float(np.log1p(np.sum(np.diff(path[..., CENTRE], axis=0) ** 2, axis=2)).sum())

    samples = [sample_points(outline.runs, 2) for outline in outlines.values()]
    onward, back = list(followed(ends[0], samples)), list(followed(ends[1], samples[::-1]))[::-1]
    path = min((np.array(onward[: n + 1] + back[n:]) for n in range(len(onward))), key=travel)
    return {n: divided(outlines[n], members, pair) for n, members in zip(outlines, path[1:-1], strict=True)}


def _ellipses(masks: FrameMasks, elements: Sequence[int] | Array) -> Array:
    return to_ellipses(pixel_sums(masks))[np.searchsorted(masks.ids, elements)]


def _drawn(labels: Array, ends: list[FrameMasks], share: float, least_visible: float) -> FrameMasks | None:
    """An element on the straight path between its masks at the ``ends``, unless ``labels`` hide it there."""
    boxes = [[end.geometry[side][0] for side in _SIDES] for end in ends]
    left, top, right, bottom = np.floor(np.array([1 - share, share]) @ boxes + 0.5).astype(int)
    window = labels[top:bottom, left:right]
    shape = ends[round(share)].crop(0)[0].view(np.uint8)
    drawn = cv2.resize(shape, window.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT) > 0
    free = drawn & (window == 0)
    if free.sum() <= least_visible * drawn.sum():
        return None
    return FrameMasks.from_labels(free * ends[0].ids[0], ends[0].shape, (top, left))
