"""A camera that is knocked, or a plate that is put back: a few steady views, and the frames between them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import groupby, pairwise

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.media import Footage


@dataclass(frozen=True)
class KnockTuning:
    pixels: int = 70_000  # of the pictures that are compared
    tiles: int = 5  # along each side; they vote, so that one animal cannot pass for the scene
    alike: float = 0.6  # the correlation from which a tile shows the same thing in two pictures
    better: float = 0.15  # the gain in correlation by which a tile votes for a motion, or against it
    least_votes: int = 5
    unchanged: float = 0.75  # of the tiles that are usually alike; with fewer, a motion is looked for
    reach: float = 0.25  # of the shorter side: the furthest that the view may move
    most_unknown: float = 0.34  # the share of the sampled frames that may belong to no view
    probes: int = 8  # frames between two views that are aligned one by one


TUNING = KnockTuning()


@dataclass(frozen=True, eq=False)
class Detail:
    """A small picture of edges and texture, without the lighting."""

    band: Array  # float32
    step: float  # pixels of the footage to one of its own
    floor: float  # a tile fainter than this is noise, which a codec holds in place
    tuning: KnockTuning

    @classmethod
    def of(cls, image: Array, values: tuple[float, float], tuning: KnockTuning = TUNING) -> "Detail":
        step = int(np.ceil(np.sqrt(image.shape[0] * image.shape[1] / tuning.pixels)))
        height, width = (max(side // step, 1) for side in image.shape[:2])
        small = cv2.resize(
            image[: height * step, : width * step], (width, height), interpolation=cv2.INTER_AREA
        )
        small = np.atleast_3d(small).mean(axis=2, dtype=np.float32) * np.float32(
            255 / (values[1] - values[0])
        )
        band = cv2.GaussianBlur(small, (5, 5), 1) - cv2.blur(small, (9, 9))
        strengths = np.sqrt(_tile_means(band * band, tuning.tiles))
        return cls(band, step, max(0.5, 0.1 * float(np.percentile(strengths, 90))), tuning)

    def likeness(self, other: "Detail", motion: Array | None = None) -> Array:
        """Each tile's correlation with the other picture, to which the (3, 3) ``motion`` leads."""
        band = other.band
        if motion is not None:
            small = np.linalg.inv(self._enlarging) @ motion @ self._enlarging
            band = cv2.warpAffine(
                band, small[:2], band.shape[::-1], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            )
        both, own, theirs = (
            _tile_means(a * b, self.tuning.tiles)
            for a, b in ((self.band, band), (self.band,) * 2, (band,) * 2)
        )
        return both / (np.sqrt(own * theirs) + self.floor**2)

    def alike(self, other: "Detail") -> int:
        """How many tiles show the same thing in the same place."""
        return int(np.sum(self.likeness(other) > self.tuning.alike))

    def votes(self, other: "Detail", motion: Array) -> tuple[int, int]:
        """How many tiles the motion fits better than none does, and how many it fits worse."""
        moved, still, tuning = self.likeness(other, motion), self.likeness(other), self.tuning
        ayes, noes = (
            int(np.sum((one > tuning.alike) & (one > rival + tuning.better)))
            for one, rival in ((moved, still), (still, moved))
        )
        return ayes, noes

    def motion_to(self, other: "Detail") -> Array | None:
        """The (3, 3) shift and turn of the scene, in pixels of the footage, if the tiles vote for it."""
        # Limited, so that a few dark animals weigh no more than the walls.
        one, two = (np.tanh(each.band / (10 * self.floor)) for each in (self, other))
        reach = int(self.tuning.reach * min(one.shape))
        scores = cv2.matchTemplate(np.pad(two, reach), one, cv2.TM_CCORR)
        if not (shift := np.array(cv2.minMaxLoc(scores)[3]) - reach).any():
            return None
        warp: Array = np.column_stack([np.eye(2), shift]).astype(np.float32)
        until = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 15, 1e-4)
        try:
            for blur in (3, 0.5):
                pair = [cv2.GaussianBlur(band, (0, 0), blur) for band in (one, two)]
                warp = cv2.findTransformECC(pair[0], pair[1], warp, cv2.MOTION_EUCLIDEAN, until)[1]
        except cv2.error:  # they have nothing in common
            return None
        motion = self._enlarging @ np.vstack([warp, (0, 0, 1)]) @ np.linalg.inv(self._enlarging)
        ayes, noes = self.votes(other, motion)
        return motion if ayes >= self.tuning.least_votes and ayes > noes else None

    @property
    def _enlarging(self) -> Array:
        return enlarging(self.step)


def enlarging(step: float) -> Array:
    """(3, 3) from a picture reduced by ``step`` to the whole one."""
    return np.array([[step, 0, (step - 1) / 2], [0, step, (step - 1) / 2], [0, 0, 1]])


def _tile_means(values: Array, tiles: int) -> Array:
    return cv2.resize(values, (tiles, tiles), interpolation=cv2.INTER_AREA)


def find_knocks(
    footage: Footage, images: Mapping[int, Array], values: tuple[float, float], tuning: KnockTuning = TUNING
) -> Array | None:
    """(frames, 3, 3) from the first steady view to each frame, or None unless the view changes by steps.

    ``images`` are some frames by number, spread over all that are analysed, with black and white ``values``.
    Each change of view among them is narrowed down to its frames by bisection. Frames between two views that
    match neither, as while a plate is out, are NaN.
    """
    details = {number: Detail.of(images[number], values, tuning) for number in sorted(images)}
    views, usual = _steady_views(details, tuning)
    if not (known := sorted(views)):
        return None

    def detail(number: int) -> Detail:
        return Detail.of(footage.frame(number), values, tuning)

    motions = np.repeat(views[known[0]][None], len(footage), axis=0)
    for one, other in ((a, b) for a, b in pairwise(known) if views[a] is not views[b]):
        before, after = details[one], details[other]
        last = _edge(one, other, detail, before, after, usual)
        first = _edge(other, last, detail, after, before, usual)
        motions[first:], motions[last + 1 : first] = views[other], np.nan
        between = range(last + 1, first)
        found = {n: before.motion_to(detail(n)) for n in between[:: len(between) // tuning.probes + 1]}
        aligned = {number: motion for number, motion in found.items() if motion is not None}
        if len(found) < len(between) and 2 * len(aligned) > len(found):
            return None  # a slow slide
        for number, motion in aligned.items() if len(found) == len(between) else ():
            motions[number] = motion @ views[one]
    return motions @ np.linalg.inv(views[known[0]])


def first_view(images: Mapping[int, Array], values: tuple[float, float]) -> list[int]:
    """The numbers of those frames that were taken before any knock."""
    views, _ = _steady_views({number: Detail.of(images[number], values) for number in sorted(images)}, TUNING)
    return [number for number in views if views[number] is views[min(views)]] or list(images)


def _steady_views(details: Mapping[int, Detail], tuning: KnockTuning) -> tuple[dict[int, Array], float]:
    """As ``_views``, but none unless the view changes by steps; and how many tiles are usually alike."""
    numbers = list(details)
    steady = [one.alike(other) for one, other in pairwise(details.values())]
    if len(steady) < 4 or (usual := float(np.median(steady))) < tuning.least_votes:
        return {}, 0
    start = next(place for place, tiles in enumerate(steady) if tiles >= usual)
    views = _views(numbers[start:], details, usual)
    views |= _views(numbers[start::-1], details, usual, views[numbers[start]])
    moves = [views[one] is not views[other] for one, other in pairwise(sorted(views))]
    # A camera that moves between one sample and the next, twice running, pans or shakes.
    if (
        not any(moves)
        or any(map(all, pairwise(moves)))
        or len(views) < (1 - tuning.most_unknown) * len(numbers)
    ):
        return {}, 0
    # So does one that creeps, too slowly to tell between two samples.
    for _, run in groupby(sorted(views), lambda number: id(views[number])):
        first, *others = (details[number] for number in run)
        if others and (first.alike(others[-1]) < usual / 2 or first.motion_to(others[-1]) is not None):
            return {}, 0
    return views, usual


def _views(
    numbers: list[int], details: Mapping[int, Detail], usual: float, first: Array | None = None
) -> dict[int, Array]:
    """The motion from the first frame to each that can be placed. Frames of one view share an array."""
    views, latest = {numbers[0]: np.eye(3) if first is None else first}, numbers[0]
    for number in numbers[1:]:
        known, tuning = details[latest], details[latest].tuning
        tiles = known.alike(details[number])
        motion = None if tiles >= tuning.unchanged * usual else known.motion_to(details[number])
        if motion is not None or tiles >= usual / 2:
            views[number], latest = views[latest] if motion is None else motion @ views[latest], number
    return views


def _edge(
    inside: int, outside: int, detail: Callable[[int], Detail], view: Detail, rival: Detail, usual: float
) -> int:
    """The frame furthest from ``inside``, towards ``outside``, that still shows the view."""
    while abs(outside - inside) > 1:
        middle = detail(number := (inside + outside) // 2)
        likelier = (
            view.alike(middle) >= usual / 2 and view.likeness(middle).sum() > rival.likeness(middle).sum()
        )
        if likelier and view.motion_to(middle) is None:
            inside = number
        else:
            outside = number
    return inside
