"""From clicks or a box to an element's mask: by SAM on a crop round it, or else classically."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.segmentation.classical.images import edge_strength, grey, shrink, stretch
from swarmcore.segmentation.classical.watershed import Watershed
from swarmcore.segmentation.prompted.weights import outlining_network
from swarmcore.segmentation.tuning import PromptTuning

if TYPE_CHECKING:
    from swarmcore.segmentation.prompted.sam import Sam

Places = Sequence[Sequence[float]]  # (x, y) in pixels
OUTSIDE, INSIDE, TOP_LEFT, BOTTOM_RIGHT = range(4)  # SAM's kinds of prompt
_CORNERS = np.array([[-0.5], [0.5]])  # of a unit box about its centre


@dataclass(frozen=True, eq=False)
class _Crop:
    """A square of a frame, at the size that the network takes and with all of its contrast."""

    picture: Array  # (side, side, 3) from 0 to 1
    motion: Array  # (2, 3) from the frame to it
    shape: tuple[int, ...]  # of the frame

    @classmethod
    def of(cls, image: Array, centre: Array, width: float, side: int) -> "_Crop":
        zoom = side / max(width, 16)
        motion = np.column_stack([zoom * np.eye(2), (side - 1) / 2 - zoom * centre])
        left, top = np.clip(centre - side / zoom / 2 - 3, 0, np.array(image.shape[1::-1]) - 1).astype(int)
        right, bottom = np.maximum(centre + side / zoom / 2 + 4, 1).astype(int)
        part: Array = np.nan_to_num(image[top:bottom, left:right].astype(np.float32), posinf=0, neginf=0)
        if zoom < 0.7:
            part = cv2.GaussianBlur(part, (0, 0), 0.4 / zoom)
        moved = np.column_stack([motion[:, :2], motion @ (left, top, 1)])
        part = cv2.warpAffine(
            part, moved, (side, side), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE
        )
        low, high = np.percentile(part[::2, ::2], (0.2, 99.8)).astype(np.float32)
        part = np.clip((part - low) / max(high - low, np.float32(1e-12)), 0, 1)
        return cls(part if part.ndim == 3 else np.dstack([part] * 3), motion, image.shape[:2])

    def places(self, points: Places | Array) -> Array:
        return np.reshape(points, (-1, 2)) @ self.motion[:, :2].T + self.motion[:, 2]

    def in_frame(self, odds: Array) -> Array:
        """(height, width) bool: where some odds of the crop are positive."""
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(odds, self.motion, self.shape[::-1], flags=flags, borderValue=-99) > 0


class Outliner:
    """Masks are (height, width) bool, and a ``size`` is the square root of an element's usual area."""

    def __init__(self, tuning: PromptTuning) -> None:
        self._tuning = tuning
        self.network: Sam | None = outlining_network()

    def at(self, image: Array, inside: Places, size: float, outside: Places = ()) -> Array:
        """The element that covers the clicks ``inside`` and none ``outside``."""
        if self.network is None:
            patches = [np.any([even_patch(image, p, size) for p in ps], axis=0) for ps in (inside, outside)]
            return patches[0] & ~patches[1]
        tuning, clicks = self._tuning, np.array([*inside, *outside], float)
        # On a grid, so that the pointer can move a little without the network having to look again.
        middle = (clicks.min(axis=0) + clicks.max(axis=0)) / 2
        grid = tuning.grid * size
        width = max(tuning.click_crop * size, tuning.box_crop * np.ptp(clicks, axis=0).max())
        crop = _Crop.of(image, np.rint(middle / grid) * grid, width, tuning.side)
        kinds = [INSIDE] * len(inside) + [OUTSIDE] * len(outside)
        usual, candidates = (size * crop.motion[0, 0]) ** 2, list[tuple[Array, float]]()

        def try_box(corners: Array | None) -> Array:
            """Adds the candidates for the clicks and a box, and returns the best of them."""
            places = clicks if corners is None else np.vstack([clicks, corners])
            odds, scores = self._ask(crop, places, [*kinds, TOP_LEFT, BOTTOM_RIGHT][: len(places)])
            for each, score in zip(odds, scores, strict=True):
                crisp, each = _crispness(each), _pieces_at(each, crop.places(inside))
                score += tuning.crisp_weight * crisp - np.sum(
                    (_values(each, crop.places(clicks)) > 0) != kinds
                )
                misfit = abs(np.log((np.count_nonzero(each > 0) + 1) / usual))
                candidates.append((each, score - tuning.size_weight * misfit))
            return max(candidates[-len(odds) :], key=lambda candidate: candidate[1])[0] > 0

        # A click alone often gives a shirt for a person, and a guessed box cuts off what reaches beyond it.
        # So boxes of several shapes are tried, each also grown round its mask, and their masks vote.
        for shape in (None, *tuning.guessed_boxes):
            if shape and max(score for _, score in candidates[:4]) > tuning.beyond_doubt:
                break
            mask = try_box(shape and np.mean(inside, axis=0) + _CORNERS * size * shape)
            if mask.any():
                corners = (bounds(mask) - crop.motion[:, 2]) / crop.motion[0, 0]
                try_box(corners + _CORNERS * tuning.growth * np.ptp(corners, axis=0))
        masks = np.array([each[::4, ::4].ravel() > 0 for each, _ in candidates], np.float32)
        scores, shared = np.array([score for _, score in candidates]), masks @ masks.T
        overlaps = shared / (shared.diagonal()[:, None] + shared.diagonal() - shared + 1)
        votes = np.average(overlaps, axis=1, weights=np.maximum(scores, 0.01) ** 2)
        return crop.in_frame(candidates[np.argmax(scores + tuning.vote_weight * votes)][0])

    def within(self, image: Array, box: Sequence[float], inside: Places = (), outside: Places = ()) -> Array:
        """The element that fills a (left, top, right, bottom) box."""
        corners = np.reshape(box, (2, 2)).astype(float)
        width = self._tuning.box_crop * np.ptp(corners, axis=0).max()
        crop = _Crop.of(image, corners.mean(axis=0), width, self._tuning.side)
        if self.network is None:
            return crop.in_frame(_grab_cut(crop.picture, crop.places(corners)))
        kinds = [INSIDE] * len(inside) + [OUTSIDE] * len(outside) + [TOP_LEFT, BOTTOM_RIGHT]
        odds, scores = self._ask(crop, np.array([*inside, *outside, *corners]), kinds)
        fits = [_overlap(bounds(each > 0), crop.places(corners)) for each in odds]
        return crop.in_frame(_without_specks(odds[np.argmax(scores + fits)]))

    def among(
        self, image: Array, click: Array, guesses: Sequence[Array], others: Array, size: float
    ) -> Array:
        """The element at a click, from ``guesses`` at its box and (n, 2) clicks on its neighbours.

        Clicks with the same ``tile`` share the network's slow look at the picture, if they come in a row.
        """
        tuning = self._tuning
        crop = _Crop.of(image, np.array(self.tile(click, size)), tuning.tile_crop * size, tuning.side)
        near = others[np.argsort(np.linalg.norm(others - click, axis=1))[:4]]
        kinds, answers = [INSIDE, *[OUTSIDE] * len(near), TOP_LEFT, BOTTOM_RIGHT], []
        for corners in guesses:
            corners = corners + _CORNERS * tuning.growth / 2 * np.ptp(corners, axis=0)
            odds, scores = self._ask(crop, np.vstack([click, near, corners]), kinds)
            best = odds[np.argmax(scores)]
            answers.append((scores.max() + tuning.crisp_weight * _crispness(best), best))
        return crop.in_frame(_pieces_at(max(answers, key=lambda answer: answer[0])[1], crop.places(click)))

    def tile(self, click: Array, size: float) -> tuple[float, ...]:
        step = self._tuning.tile_grid * size
        return tuple((np.floor(click / step) + 0.5) * step)

    def part(self, image: Array, mask: Array, click: Sequence[float], size: float) -> Array:
        """What a click adds to an element's ``mask`` or, if it lies on that, takes away."""
        x, y = np.rint(click).astype(int)
        removing = bool(mask[y, x])
        patch = even_patch(image, click, size) & (mask == removing)
        if self.network is None:
            return patch
        corners = np.vstack([bounds(mask), click])
        width = self._tuning.box_crop * max(np.ptp(corners, axis=0).max(), size)
        crop = _Crop.of(image, (corners.min(axis=0) + corners.max(axis=0)) / 2, width, self._tuning.side)
        places = [_heart(mask, away_from=click if removing else None), click]
        odds, scores = self._ask(crop, np.array(places), [INSIDE, OUTSIDE if removing else INSIDE])
        best, best_score = patch, -np.inf
        for each, score in zip(odds, scores, strict=True):
            whole = crop.in_frame(each)
            change = (mask & ~whole if removing else whole & ~mask).view(np.uint8)
            # Opened, or the sliver between two versions of one outline would come along with the part.
            pieces = cv2.connectedComponents(cv2.morphologyEx(change, cv2.MORPH_OPEN, np.ones((3, 3))))[1]
            change = (pieces == pieces[y, x]) & (pieces > 0)
            share = change.sum() / (mask.sum() if removing else max(mask.sum(), size**2))
            if 0 < share < (0.8 if removing else 2) and score - share / 2 > best_score:
                best, best_score = change, score - share / 2
        return best

    def _ask(self, crop: _Crop, points: Array, kinds: list[int]) -> tuple[list[Array], Array]:
        network = self.network
        assert network is not None
        odds, scores = network.masks(network.embed(crop.picture), crop.places(points), kinds)
        return [stretch(each, crop.picture.shape[:2]) for each in odds], scores


class Follower:
    """Outlines one element in frame after frame, from the box of its last mask moved by the optical flow."""

    def __init__(self, outliner: Outliner, tuning: PromptTuning, image: Array, mask: Array) -> None:
        self._outliner, self._tuning, self._image, self._mask = outliner, tuning, image, mask
        self._first_area = mask.sum()

    def find(self, image: Array) -> Array | None:
        """Its mask in the next frame; None if what is there differs too much from what was expected."""
        corners, tuning = bounds(self._mask), self._tuning
        width = tuning.flow_crop * np.ptp(corners, axis=0).max()
        crops = [_Crop.of(each, corners.mean(axis=0), width, 96) for each in (image, self._image)]
        now, before = ((255 * grey(crop.picture)).astype(np.uint8) for crop in crops)
        flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM).calc(now, before, None)  # type: ignore[call-overload]
        last = cv2.warpAffine(self._mask.astype(np.float32), crops[0].motion, (96, 96))
        sources = flow + np.indices((96, 96), np.float32)[::-1].transpose(1, 2, 0)
        expected = crops[0].in_frame(cv2.remap(last, sources, None, cv2.INTER_LINEAR) - 0.5)
        if not expected.any():
            return None
        found = self._outliner.within(image, bounds(expected).ravel().tolist(), [_heart(expected)])
        agreed = np.sum(found & expected) > tuning.least_overlap * np.sum(found | expected)
        if not agreed or abs(np.log(found.sum() / self._first_area)) > np.log(tuning.most_growth):
            return None
        self._image, self._mask = image, found
        return found


def bounds(mask: Array) -> Array:
    """(2, 2) the top left and bottom right of the box that just clears a mask."""
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    return np.array([[left - 1, top - 1], [left + width, top + height]], float)


def _overlap(one: Array, other: Array) -> float:
    shared = np.prod(np.maximum(np.minimum(one[1], other[1]) - np.maximum(one[0], other[0]), 0))
    return float(shared / (np.prod(one[1] - one[0]) + np.prod(other[1] - other[0]) - shared))


def _heart(mask: Array, away_from: Sequence[float] | None = None) -> tuple[int, int]:
    """The (x, y) that is deepest in a mask, or that is both deep and far from a place."""
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    depth = cv2.distanceTransform(
        np.pad(mask[top : top + height, left : left + width], 1).view(np.uint8), 2, 3
    )
    rows, columns = np.nonzero(depth)
    x, y = columns + left - 1, rows + top - 1
    far = 1 if away_from is None else np.hypot(x - away_from[0], y - away_from[1])
    best = np.argmax(depth[rows, columns] * far)
    return int(x[best]), int(y[best])


def _crispness(odds: Array) -> float:
    """The share of a mask that is beyond doubt."""
    return np.count_nonzero(odds > 1) / (np.count_nonzero(odds > -1) + 1)


def _values(image: Array, places: Array) -> Array:
    x, y = np.clip(np.rint(places).astype(int), 0, len(image) - 1).T
    return image[y, x]


def _pieces_at(odds: Array, places: Array) -> Array:
    """The odds with only the pieces that are clicked on."""
    count, pieces = cv2.connectedComponents((odds > 0).view(np.uint8))
    kept = np.zeros(count, bool)
    kept[[0, *_values(pieces, places)]] = True
    return odds if kept.all() else np.where(kept[np.asarray(pieces, int)], odds, np.float32(-1))


def _without_specks(odds: Array) -> Array:
    _, pieces, stats, _ = cv2.connectedComponentsWithStats((odds > 0).view(np.uint8))
    areas = stats[:, cv2.CC_STAT_AREA]
    return np.where((pieces == 0) | (areas > 0.1 * areas[1:].max(initial=0))[pieces], odds, np.float32(-1))


def _grab_cut(picture: Array, corners: Array) -> Array:
    """Odds of ±1 by GrabCut (Rother et al., 2004), begun from the ellipse that fills the box."""
    small = (255 * shrink(picture, 2)).astype(np.uint8)
    offsets = np.indices(small.shape[:2])[::-1].transpose(1, 2, 0) * 2 + 0.5 - corners.mean(axis=0)
    offsets /= np.ptp(corners, axis=0) / 2
    reach = np.linalg.norm(offsets, axis=2)
    zones = np.abs(offsets).max(axis=2) > 1, reach < 0.15, reach < 1
    labels = np.select(zones, (cv2.GC_BGD, cv2.GC_FGD, cv2.GC_PR_FGD), cv2.GC_PR_BGD).astype(np.uint8)
    if np.sum(labels & 1) > 5:
        cv2.setRNGSeed(0)
        cv2.grabCut(
            small, labels, (0, 0, 0, 0), np.zeros((1, 65)), np.zeros((1, 65)), 2, cv2.GC_INIT_WITH_MASK
        )
    found = labels & 1 if np.sum(labels & 1) > 0.25 * np.sum(reach < 1) else reach < 1
    return _without_specks(stretch(2 * found.astype(np.float32) - 1, picture.shape[:2]))


def even_patch(image: Array, click: Sequence[float], size: float) -> Array:
    """The basin of the picture's edges that a click lies in, as far as one and a half sizes from it."""
    mask, (x, y) = np.zeros(image.shape[:2], bool), map(round, click)
    reach = max(6, round(1.5 * size))
    top, left = max(0, y - reach), max(0, x - reach)
    window = np.s_[top : y + reach + 1, left : x + reach + 1]
    patch = np.nan_to_num(image[window].astype(np.float32))
    step = max(1, min(patch.shape[:2]) // 160)  # so that the watershed is quick
    edges = cv2.GaussianBlur(edge_strength(cv2.GaussianBlur(shrink(patch, step), (3, 3), 0)), (3, 3), 0)
    hills = Watershed.of(np.arange(edges.size), (edges.max() - edges).ravel(), edges.shape)
    leaders = hills.joined(1.0, margin=0.12 * float(edges.max()), least_area=0.04 * (size / step) ** 2)
    ranges = leaders[hills.of_pixel].reshape(edges.shape)
    row, column = np.minimum([(y - top) // step, (x - left) // step], np.array(edges.shape) - 1)
    rows, columns = np.ogrid[: patch.shape[0], : patch.shape[1]]
    near = np.hypot(rows + top - y, columns + left - x) <= reach
    mask[window] = near & (stretch((ranges == ranges[row, column]).astype(np.float32), patch.shape) >= 0.5)
    mask[y, x] = True
    return mask
