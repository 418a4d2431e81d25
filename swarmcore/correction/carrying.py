"""Following a correction into the frames after it or before it, for as long as that is safe."""

from dataclasses import dataclass, field, replace
from typing import Literal

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.correction import contacts, proximity
from swarmcore.correction.clip import Clip
from swarmcore.correction.contacts import Coasting
from swarmcore.correction.proximity import area_of, ellipses_of, pixels_under, widest_gap
from swarmcore.correction.tuning import CarryTuning
from swarmcore.runtime.control import Control
from swarmcore.tracking.assignment import surprise
from swarmcore.tracking.contacts.mixture import divided
from swarmcore.tracking.shapes import AREA, CENTRE, length_of

_RIM = np.ones((5, 5), np.uint8)  # two pixels of background, without which a flat element has no pattern


class Template:
    """An element as it looked where it was corrected. It is never updated, so it cannot drift off it."""

    def __init__(self, image: Array, mask: Array, tuning: CarryTuning) -> None:
        self._tuning = tuning
        left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
        self._half = half = int(np.hypot(width, height) / 2) + 3
        self._reach = max(width, height, 8)
        self._centre, self._angle = (left + width // 2, top + height // 2), 0.0
        self._grey = _window(_grey(image), self._centre, half, cv2.BORDER_REPLICATE)
        self._mask = _window(mask.view(np.uint8), self._centre, half, cv2.BORDER_CONSTANT)
        near = cv2.dilate(self._mask, _RIM) > 0
        inside, rim = self._grey[self._mask > 0], self._grey[near & (self._mask == 0)]
        self._spread = float(self._grey[near].std())
        self._level = (inside.mean() + (np.median(rim) if len(rim) else inside.mean())) / 2
        self._bright = inside.mean() > self._level
        found = self._thresholded(self._grey, self._mask)
        self._plain = (found & (self._mask > 0)).sum() >= self._tuning.plain * (
            found | (self._mask > 0)
        ).sum()

    def find(self, image: Array) -> Array | None:
        """Its mask in the next frame, near where it was last found; None if it is not clearly there."""
        if not self._spread:
            return None
        grey, reach = _grey(image), self._reach
        area = _window(grey, self._centre, self._half + reach, cv2.BORDER_REPLICATE)
        rows, columns = np.indices((2 * reach + 1,) * 2) - reach
        # Neighbours look alike, so of two equal matches the nearer wins.
        distant, tried = 0.2 * np.hypot(rows, columns) / reach, []
        for turns in (0, -1, 1, -2, 2):
            angle = self._angle + turns * self._tuning.turn
            scores = self._correlate(area, angle)
            best = int(np.argmax(scores - distant))
            tried.append(((scores - distant).flat[best] - 0.01 * abs(turns), scores.flat[best], best, angle))
        _, score, best, angle = max(tried)
        centre = (self._centre[0] + int(columns.flat[best]), self._centre[1] + int(rows.flat[best]))
        if score < self._tuning.lost or not (
            0 <= centre[0] < grey.shape[1] and 0 <= centre[1] < grey.shape[0]
        ):
            return None
        self._centre, self._angle = centre, angle
        mask = self._turned(self._mask, angle, cv2.INTER_NEAREST)
        if self._plain:
            found = self._thresholded(_window(grey, centre, self._half, cv2.BORDER_REPLICATE), mask)
            if self._tuning.least_area < found.sum() / self._mask.sum() < self._tuning.most_area:
                mask = found.view(np.uint8)
        shift = np.array([[1, 0, centre[0] - self._half], [0, 1, centre[1] - self._half]], np.float32)
        return cv2.warpAffine(mask, shift, grey.shape[::-1], flags=cv2.INTER_NEAREST) > 0

    def _correlate(self, area: Array, angle: float) -> Array:
        """The correlation at each offset, over the element and its rim; 0 where the contrast has faded."""
        weights = cv2.dilate(self._turned(self._mask, angle, cv2.INTER_NEAREST), _RIM).astype(np.float32)
        weights /= weights.sum()
        pattern = self._turned(self._grey, angle, cv2.INTER_LINEAR)
        pattern, area = ((each - (pattern * weights).sum()) / self._spread for each in (pattern, area))
        mean, square, product = (
            cv2.matchTemplate(values, kernel, cv2.TM_CCORR)
            for values, kernel in ((area, weights), (area * area, weights), (area, pattern * weights))
        )
        spread = np.sqrt(np.maximum(square - mean * mean, 1e-6))
        own = max(float(np.sqrt((pattern * pattern * weights).sum())), 1e-6)
        return np.where(spread >= self._tuning.faded, product / (spread * own), 0)

    def _turned(self, window: Array, angle: float, interpolation: int) -> Array:
        turn = cv2.getRotationMatrix2D((self._half, self._half), angle, 1)
        return cv2.warpAffine(
            window, turn, window.shape, flags=interpolation, borderMode=cv2.BORDER_REPLICATE
        )

    def _thresholded(self, grey: Array, mask: Array) -> Array:
        """The patches on the element's side of the threshold that meet ``mask``."""
        parts = cv2.connectedComponents(((grey > self._level) == self._bright).view(np.uint8))[1]
        return np.isin(parts, parts[mask > 0]) & (parts > 0)


def _grey(image: Array) -> Array:
    values = np.nan_to_num(image.astype(np.float32), copy=False, posinf=0, neginf=0)
    return cv2.cvtColor(values, cv2.COLOR_RGB2GRAY) if values.ndim == 3 else values


def _window(image: Array, centre: tuple[int, int], half: int, border: int) -> Array:
    """The square round a pixel of the image, padded where it runs off."""
    (x, y), (height, width) = centre, image.shape
    inside = image[max(y - half, 0) : y + half + 1, max(x - half, 0) : x + half + 1]
    padding = (half - y, y + half + 1 - height, half - x, x + half + 1 - width)
    top, bottom, left, right = (max(side, 0) for side in padding)
    return cv2.copyMakeBorder(inside, top, bottom, left, right, border)


Ending = Literal["agreed", "parted", "unsure", "lost", "end"]


@dataclass
class Carried:
    """One element, or several in contact, in the frames that were reached, the nearest first."""

    elements: list[int]
    masks: list[FrameMasks] = field(default_factory=list)
    replaced: list[FrameMasks] = field(default_factory=list)  # the found masks that give way
    ending: Ending = "end"
    successors: dict[int, int] = field(default_factory=dict)  # who each is in the frame beyond, if known


def carry(clip: Clip, start: int, frames: range, elements: set[int], control: Control) -> list[Carried]:
    """Follow the elements' masks of frame ``start`` through ``frames``, which lead away from it."""
    if not frames:
        return [Carried(sorted(elements))]
    return [
        (_follow_one if len(group) == 1 else _follow_contact)(clip, start, frames, group, control)
        for group in _groups(clip, start, frames[0], elements)
    ]


def _groups(clip: Clip, start: int, following: int, elements: set[int]) -> list[list[int]]:
    """Elements that touch or are about to share an outline, with anyone whose outline that is."""
    here, there = clip.masks(start), clip.masks(following)
    groups: list[set[int]] = []
    hosts: dict[int, set[int]] = {}
    for element in sorted(elements):
        mask = here.only([element]).to_labels() > 0
        moved = Template(clip.footage.frame(start), mask, clip.tuning).find(clip.footage.frame(following))
        group = {element} | elements.intersection(proximity.touching(here, [element]))
        under = pixels_under(mask if moved is None else moved, there)
        if len(there) and under.max() >= clip.tuning.intruding * mask.sum():
            host = int(there.ids[under.argmax()])
            gained = area_of(there.only([host])) - area_of(here.only([host]))
            if host in here.ids and gained >= clip.tuning.grown * mask.sum() and element not in there.ids:
                group.add(host)
            group |= hosts.setdefault(host, group)
        linked = [other for other in groups if other & group]
        groups = [other for other in groups if other not in linked] + [group.union(*linked)]
    return sorted(map(sorted, groups))


class _Pieces:
    """Picks out, frame by frame, the found masks that make up what is being carried."""

    def __init__(self, corrected: FrameMasks, elements: list[int], tuning: CarryTuning) -> None:
        self._tuning = tuning
        self._others = set(corrected.ids.tolist()) - set(elements)
        self._area = area_of(corrected.only(elements))
        self.ids: set[int] = set()

    def take(self, present: FrameMasks, expected: Array) -> FrameMasks:
        """Those of the last frame, and any newcomer where ``expected``. Bystanders are never taken."""
        self.ids &= set(present.ids.tolist())
        under = pixels_under(expected, present)
        near = under >= np.minimum(
            self._tuning.beneath * present.visible_areas, self._tuning.covering * self._area
        )
        self.ids |= set(present.ids[near].tolist()) - self._others
        self._others |= set(present.ids.tolist()) - self.ids
        return present.only(self.ids)

    def plausible(self, pieces: FrameMasks) -> bool:
        return self._tuning.least_area <= area_of(pieces) / self._area <= self._tuning.most_area


def _follow_one(clip: Clip, start: int, frames: range, elements: list[int], control: Control) -> Carried:
    """A merge, or a mask that was painted or trimmed."""
    (element,), corrected, carried = elements, clip.masks(start), Carried(elements)
    last = corrected.only(elements)
    first = clip.footage.frame(start), last.to_labels() > 0
    find = clip.follower(*first) if clip.follower else Template(*first, clip.tuning).find
    finder = _Pieces(corrected, elements, clip.tuning)
    parting, merging = proximity.parting_gap(last, clip.tuning.parting), False
    loose, close = (
        proximity.parting_gap(last, clip.tuning.loose),
        0,
    )  # and the frames up to the last close one
    for done, number in enumerate(frames):
        control.progress("Following the correction", done, len(frames))
        present = clip.masks(number)
        moved = None if merging else find(clip.footage.frame(number))
        pieces = finder.take(
            present, proximity.surroundings(last, clip.tuning.stray) if moved is None else moved
        )
        if element in present.ids and element not in pieces.ids:
            return replace(carried, ending="unsure")  # its identity is in use elsewhere
        gap = widest_gap(pieces)
        close = done + 1 if gap <= loose else close
        if gap > parting or done + 1 - close > clip.tuning.loose_frames:
            return Carried(elements, carried.masks[:close], carried.replaced[:close], "parted")
        if len(pieces) > 1 and finder.plausible(pieces):
            last, merging = proximity.united(pieces, element), True
        elif len(pieces) == 1 and _agrees(pieces, last, moved, merging, clip.tuning):
            return replace(carried, ending="agreed", successors={element: int(pieces.ids[0])})
        elif moved is None:
            return replace(carried, ending="unsure" if len(pieces) else "lost")
        else:
            others = present.without(pieces.ids).to_labels() > 0
            if (moved & others).sum() > clip.tuning.intruding * moved.sum() or area_of(
                pieces
            ) > 3 * moved.sum():
                return replace(carried, ending="unsure")
            last = FrameMasks.from_labels((moved & ~others) * np.int32(element))
        carried.masks.append(last)
        carried.replaced.append(pieces)
    return carried


def _agrees(
    found: FrameMasks, last: FrameMasks, moved: Array | None, merging: bool, tuning: CarryTuning
) -> bool:
    """Whether one found mask is the whole element, and needs no correction."""
    area = area_of(last) if moved is None else moved.sum()
    return bool(abs(area_of(found) / area - 1) <= tuning.same_area * (1 + merging))


def _follow_contact(clip: Clip, start: int, frames: range, elements: list[int], control: Control) -> Carried:
    """A split or a redrawn border. If the elements are seen to part, it is solved from there too."""
    corrected, carried = clip.masks(start), Carried(elements)
    first, turning = clip.members(start, elements, frames.step), clip.turning(start)
    coasting, forward = Coasting(first, turning, clip.tuning), list[Array]()
    finder = _Pieces(corrected, elements, clip.tuning)
    last, far_end = corrected.only(elements), None
    for done, number in enumerate(frames):
        control.progress("Following the correction", done, len(frames))
        present = clip.masks(number)
        finder.ids |= set(elements) if not done else set()
        pieces = finder.take(present, proximity.surroundings(last, clip.tuning.stray))
        if not finder.plausible(pieces) or present.without(pieces.ids).only(elements):
            carried.ending = "unsure" if len(pieces) else "lost"
            break
        expected = coasting.expected()
        ellipses = coasting.advance(pieces)
        last = divided(pieces, ellipses, elements)
        if whole := _left_contact(pieces, last, first.ellipses, clip.tuning):
            far_end = _match_ends(clip, start, number, elements, whole, expected)
            carried.ending, carried.successors = "agreed", dict(zip(elements, far_end, strict=True))
            break
        forward.append(ellipses)
        carried.replaced.append(pieces)
    if far_end and forward:
        beyond = clip.members(frames[len(forward)], far_end, -frames.step)
        forward = list(contacts.from_both_ends(carried.replaced, first, beyond, turning, clip.tuning))
    elif not far_end:
        # With no far end to check against, nothing is known past the point where they hide each other.
        limit = min(clip.tuning.blurred, contacts.separation(first.ellipses) / 2)
        sure = next((n for n, each in enumerate(forward) if contacts.separation(each) < limit), None)
        if sure is not None:
            forward, carried.replaced, carried.ending = forward[:sure], carried.replaced[:sure], "unsure"
    carried.masks = [divided(*pair, elements) for pair in zip(carried.replaced, forward, strict=True)]
    return carried


def _left_contact(pieces: FrameMasks, division: FrameMasks, members: Array, tuning: CarryTuning) -> list[int]:
    """The found masks that are the members, once those are apart or already divided rightly; else none."""
    largest = pieces.only(pieces.ids[np.argsort(-pieces.visible_areas)[: len(members)]])
    if len(largest) < len(members):
        return []
    sizeable = (np.sort(largest.visible_areas) >= tuning.whole * np.sort(members[:, AREA])).all()
    apart = not any(proximity.touching(largest, [each]) for each in largest.ids.tolist())
    agreed = len(division.counterparts(largest, tuning.agreed)) == len(members)
    return largest.ids.tolist() if (sizeable and apart) or agreed else []


def _match_ends(
    clip: Clip, start: int, end: int, elements: list[int], found: list[int], expected: Array
) -> list[int]:
    """Which of ``found`` each element is: by where it was followed to, and by its motion and look."""
    arrived = ellipses_of(clip.masks(end), found)
    away = length_of(expected[:, None, CENTRE] - arrived[:, CENTRE]) / np.sqrt(arrived[:, AREA].mean())
    odds = -surprise((away / clip.tuning.blurred) ** 2, 2)
    if abs(end - start) > 1:
        odds += clip.log_odds(start, elements, end, found)
    return [found[column] for column in linear_sum_assignment(-odds)[1]]
