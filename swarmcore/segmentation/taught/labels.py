"""From the user's examples to what the network should answer.

Masks are guessed from clicks and boxes. A linear discriminant finds what tells the marks' cores from their
surroundings, and each mask is flooded from its mark, over the pixels that are more like the core.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import cv2
import numpy as np
from numba import njit

from swarmcore.core.records import Array, Example, TaughtNetwork
from swarmcore.runtime.control import Control
from swarmcore.runtime.memo import Memo
from swarmcore.segmentation.prompted.outliner import Outliner, bounds
from swarmcore.segmentation.taught.frames import WorkingFrames, change_in, parts_of
from swarmcore.segmentation.taught.marks import box_of, implied_areas
from swarmcore.segmentation.tuning import TeachingTuning

HEAT, INSIDE, KNOWN, WIDTH, HEIGHT = range(5)  # the layers of the targets
_last_outlines = Memo[dict[object, Array]]()  # so that one more mark does not outline them all again


def flood(inside: Array, seeds: Array, reach: float) -> Array:
    """(h, w) int32: from 1, the (n, 2) seed that each pixel is reached from first, within ``reach`` pixels.

    ``inside`` runs from 0 to 1. Paths keep to where it passes a third, and cost more the lower it is, so
    that two elements meet in the valley between them.
    """
    corner = np.array(inside.shape[::-1]) - 1
    pixels = np.clip(np.rint(seeds), 0, corner).astype(np.int64).reshape(-1, 2)
    return _flood(np.ascontiguousarray(inside, np.float32), pixels, float(reach))


@njit(cache=True, nogil=True)
def _flood(inside: Array, seeds: Array, reach: float) -> Array:
    height, width = inside.shape
    labels, costs = np.zeros((height, width), np.int32), np.full((height, width), np.inf)
    queue = [(0.0, 0, 0, 0)][:0]
    for n in range(len(seeds)):
        heapq.heappush(queue, (0.0, seeds[n, 1], seeds[n, 0], n))
    while queue:
        cost, y, x, n = heapq.heappop(queue)
        if labels[y, x]:
            continue
        labels[y, x] = n + 1
        for row in range(max(y - 1, 0), min(y + 2, height)):
            for column in range(max(x - 1, 0), min(x + 2, width)):
                if labels[row, column] or inside[row, column] < 1 / 3:
                    continue
                step = 1.0 if row == y or column == x else 1.414
                further = cost + step * (1 + 40 * (1 - inside[row, column]) ** 2)
                near = (row - seeds[n, 1]) ** 2 + (column - seeds[n, 0]) ** 2 <= reach**2
                if near and further < costs[row, column]:
                    costs[row, column] = further
                    heapq.heappush(queue, (further, row, column, n))
    return labels


@dataclass(frozen=True, eq=False)
class MarkedFrame:
    """In working pixels."""

    frame: Array
    known: Array  # (h, w) uint8: where all elements are marked
    centres: Array  # (n, 2)
    sizes: Array  # (n, 2) width and height
    is_box: Array  # (n,)
    drawn: Array  # (h, w) int32: from 1, the marks that came with an outline


def guess_masks(marked: Sequence[MarkedFrame], width: float, tuning: TeachingTuning) -> list[Array]:
    """For each frame, (h, w) int32 labels from 1 in the order of its marks."""
    features = [_features(each.frame, width) for each in marked]
    gaps = [_distances(each, tuning.longest) for each in marked]
    near, far = tuning.surroundings
    cores, rings, ridges = [], [], []
    for each, values, (gap, owner) in zip(marked, features, gaps, strict=True):
        boxed = each.is_box.any()
        cores.append(values[gap < (0.25 if boxed else tuning.core)])
        rings.append(values[(gap > (0.7 if boxed else near)) & (gap < far) & (each.known > 0)])
        ridges.append(values[_borders(owner) & (gap < far) & (each.known > 0)])
    core, ring, ridge = map(np.concatenate, (cores, rings, ridges))
    # In a pack there are no surroundings, but for what lies between neighbours.
    ring = ring if len(ring) > 3 * len(core) or not len(ridge) else np.concatenate([ring, ridge])
    if min(len(core), len(ring)) < 2:
        return [
            _masks(each, np.zeros_like(gap), gap, owner, width, tuning)
            for each, (gap, owner) in zip(marked, gaps, strict=True)
        ]
    # Roughness spreads beyond an outline, so it counts only where colour and change are not enough.
    direction, separation = _discriminant(core, ring, np.arange(core.shape[1]) > 0)
    with_roughness, better = _discriminant(core, ring, np.ones(core.shape[1], bool))
    if separation < min(tuning.clear_separation, 0.9 * better):
        direction = with_roughness
    ground, level = np.median(ring @ direction), np.median(core @ direction)
    return [
        _masks(
            each,
            ((values @ direction - ground) / max(level - ground, 1e-6)).astype(np.float32),
            *gap,
            width,
            tuning,
        )
        for each, values, gap in zip(marked, features, gaps, strict=True)
    ]


def _discriminant(core: Array, ring: Array, used: Array) -> tuple[Array, float]:
    """Fisher's direction in the ``used`` features, and how many deviations apart the classes lie along it."""
    scatter, gap = (
        (np.cov(core.T) + np.cov(ring.T)) / 2 * np.outer(used, used),
        (core.mean(0) - ring.mean(0)) * used,
    )
    direction = np.linalg.solve(scatter + np.diag(0.05 * scatter.diagonal() + 0.1), gap)
    return direction, float(np.sqrt(direction @ gap))


def _features(frame: Array, width: float) -> Array:
    (picture, roughness, _), change = parts_of(frame), change_in(frame)
    rough = cv2.GaussianBlur(roughness[..., 0], (0, 0), width / 12)
    return np.dstack([8 * np.sqrt(rough), picture, 8 * np.sqrt(np.minimum(change, 50))])


def _distances(marked: MarkedFrame, longest: float) -> tuple[Array, Array]:
    """(h, w) how far the nearest mark is, in its own widths and heights, and (h, w) its label."""
    gap = np.full(marked.known.shape, np.inf, np.float32)
    owner = np.zeros(gap.shape, np.int32)
    for label, (centre, size) in enumerate(zip(marked.centres, marked.sizes, strict=True), 1):
        window, dx, dy = window_round(centre, (longest + 0.1) * size, gap.shape)
        own = np.hypot(np.maximum(np.abs(dx) - 0.5, 0) / size[0], np.maximum(np.abs(dy) - 0.5, 0) / size[1])
        nearer = own < gap[window]
        gap[window][nearer], owner[window][nearer] = own[nearer], label
    return gap, owner


def _masks(
    marked: MarkedFrame, evidence: Array, gap: Array, owner: Array, width: float, tuning: TeachingTuning
) -> Array:
    count = len(marked.centres)
    if not count:
        return marked.drawn
    if marked.is_box.any():
        labels = fill_boxes(evidence > 0.45, marked.centres, marked.sizes)
    else:
        core = gap < tuning.core
        own = np.bincount(owner[core], evidence[core], count + 1) / np.bincount(
            owner[core], minlength=count + 1
        ).clip(1)
        # Each is outlined at half of its own level, so that dim ones keep their size.
        relative = evidence / np.clip(own, 0.15, None)[owner].astype(np.float32)
        inside = np.where(relative > 0.45, np.minimum(relative, 1), 0) * (gap < tuning.longest)
        labels = flood(np.where(core, 1, inside), marked.centres, tuning.longest * width)
        for label, (centre, size) in enumerate(zip(marked.centres, marked.sizes, strict=True), 1):
            window, dx, dy = window_round(centre, tuning.longest * size, gap.shape)
            mask = _tidied(labels[window] == label, dx, dy, size[0])
            if mask is None:
                mask = (owner[window] == label) & (gap[window] < 0.5)
            part = labels[window]
            part[part == label] = 0
            part[mask & ((part == 0) | (owner[window] == label))] = label
    labels[np.isin(labels, marked.drawn)] = 0
    return np.where(marked.drawn > 0, marked.drawn, labels)


def _tidied(mask: Array, dx: Array, dy: Array, width: float) -> Array | None:
    """The mask without holes or what has leaked to one side; None if it is no fit outline for its mark."""
    outlines, _ = cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    mask = cv2.drawContours(np.zeros(mask.shape, np.uint8), outlines, -1, 1, -1) > 0
    if mask.sum() < 3:
        return None
    # A mark is at its element's centre, so the element lies about as far to either side of it.
    x, y = dx[0, 0] * -2, dy[0, 0] * -2
    mirrored = cv2.warpAffine(
        mask.view(np.uint8), np.array([[-1, 0, x], [0, -1, y]], float), mask.shape[::-1], borderValue=1
    )
    slack = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * round(0.2 * width) + 1,) * 2)
    mask &= cv2.dilate(mirrored, slack) > 0
    hull = cv2.convexHull(cv2.findNonZero(mask.view(np.uint8))) if mask.any() else None
    if hull is None or mask.sum() < 0.6 * cv2.contourArea(hull) or mask.sum() > 3.5 * width**2:
        return None
    return mask


def fill_boxes(inside: Array, centres: Array, sizes: Array) -> Array:
    """(h, w) int32 labels from 1: each box takes the pixels ``inside`` it that are nearest to its axis."""
    labels, best = np.zeros(inside.shape, np.int32), np.full(inside.shape, np.inf, np.float32)
    for label, (centre, size) in enumerate(zip(centres, sizes, strict=True), 1):
        window, dx, dy = window_round(centre, size / 2, inside.shape)
        across, along = 2 * dx / size[0], 2 * dy / size[1]
        # An element that matches the ground in places still fills the middle of its box.
        body = inside[window] | (np.hypot(across / 0.6, along / 0.85) < 1)
        gap = np.hypot(across, 0.5 * along)
        nearer = body & (gap < best[window])
        labels[window][nearer], best[window][nearer] = label, gap[nearer]
    return labels


def window_round(
    centre: Array, reach: Array, shape: tuple[int, ...]
) -> tuple[tuple[slice, slice], Array, Array]:
    """The pixels within an (x, y) reach of a centre, and their (1, w) and (h, 1) offsets from it."""
    low = np.clip(np.ceil(centre - reach), 0, shape[1::-1]).astype(int)
    high = np.clip(np.floor(centre + reach) + 1, low, shape[1::-1]).astype(int)
    dx, dy = (np.arange(low[n], high[n], dtype=np.float32) - np.float32(centre[n]) for n in (0, 1))
    return np.s_[low[1] : high[1], low[0] : high[0]], dx[None], dy[:, None]


def _borders(labels: Array) -> Array:
    values, square = labels.astype(np.float32), np.ones((3, 3), np.uint8)
    return cv2.dilate(values, square) != cv2.erode(values, square)


@dataclass(frozen=True, eq=False)
class LabelledFrame:
    """In working pixels."""

    frame: Array
    labels: Array  # (h, w) float32, from 1
    targets: Array  # (h, w, 5) float32
    centres: Array  # (n, 2)
    sizes: Array  # (n, 2)
    rejects: Array  # (m, 2)


def label_frames(
    frames: WorkingFrames, examples: Sequence[Example], network: TaughtNetwork, control: Control
) -> list[LabelledFrame]:
    examples, width = [*examples, *implied_areas(examples)], network.width
    numbers = sorted({example.frame for example in examples})
    by_frame = [[example for example in examples if example.frame == number] for number in numbers]
    marked = [_marked(frames, own, width) for own in by_frame]
    masks = guess_masks(marked, width, frames.tuning)
    _outline_marks(frames, by_frame, masks, control)
    marked = [replace(each, is_box=each.is_box & network.boxes) for each in marked]
    return [
        _labelled(each, labels, width, frames.to_working(_centres(own, "reject")), frames.tuning)
        for own, each, labels in zip(by_frame, marked, masks, strict=True)
    ]


def _outline_marks(
    frames: WorkingFrames, by_frame: Sequence[Sequence[Example]], masks: Sequence[Array], control: Control
) -> None:
    """If the outlining network is here, put its masks in place of the guessed ones that they are like."""
    if (outliner := Outliner(replace(frames.prompts, side=frames.prompts.teaching_side))).network is None:
        return
    known, looks = _last_outlines.get(frames, dict), frames.prompts.most_looks // len(by_frame) + 1
    for done, (examples, labels) in enumerate(zip(by_frame, masks, strict=True)):
        marks, guessed = [example for example in examples if example.is_element], labels.copy()
        clicks, image, tiles = _centres(marks), frames.image(examples[0].frame), dict[object, list[int]]()
        for n, mark in enumerate(marks):
            if not mark.outline and np.sqrt(mark.width * mark.height) >= frames.prompts.least_mark:
                tile = n if mark.kind == "box" else (mark.width, outliner.tile(clicks[n], mark.width))
                tiles.setdefault(tile, []).append(n)
        for n in chain(*sorted(tiles.values(), key=len, reverse=True)[:looks]):
            control.progress("Outlining the marks", done, len(by_frame))
            mark, own = marks[n], guessed == n + 1
            guess = (bounds(own) + 0.5 + [[0.5], [-0.5]]) / frames.zoom_xy - 0.5
            others, box = np.delete(clicks, n, axis=0), np.reshape(box_of(mark), (2, 2))
            near = others[np.linalg.norm(others - clicks[n], axis=1) < frames.prompts.neighbours * mark.width]
            if (key := (mark, mark.kind == "box" or (guess.tobytes(), near.tobytes()))) not in known:
                if mark.kind == "box":
                    found = outliner.within(image, box_of(mark))
                else:
                    found = outliner.among(image, clicks[n], [guess, box], near, mark.width)
                small = cv2.resize(found.astype(np.float32), labels.shape[::-1], interpolation=cv2.INTER_AREA)
                known[key] = np.flatnonzero(small > 0.45)
            places = known[key][np.isin(labels.ravel()[known[key]], (0, n + 1))]
            shared = own.ravel()[places].sum()
            if shared > frames.prompts.like_guess * (own.sum() + len(places) - shared):
                labels[own] = 0
                labels.ravel()[places] = n + 1


def _centres(examples: Sequence[Example], kind: str | None = None) -> Array:
    return np.array([(e.x, e.y) for e in examples if kind in (None, e.kind)]).reshape(-1, 2)


def _marked(frames: WorkingFrames, examples: Sequence[Example], width: float) -> MarkedFrame:
    elements = [example for example in examples if example.is_element]
    known, drawn = np.zeros(frames.shape, np.uint8), np.zeros(frames.shape, np.int32)
    for example in examples:
        if example.kind == "area":
            half = np.array([example.width, example.height]) * frames.zoom_xy / 2 + 0.5
            known[window_round(frames.to_working(np.array([example.x, example.y])), half, known.shape)[0]] = 1
    known[:] = cv2.erode(known, np.ones((2 * round(frames.tuning.area_margin * width) + 1,) * 2, np.uint8))
    for example in examples:
        if example.kind == "reject":
            half = np.maximum(np.array([example.width, example.height]) * frames.zoom_xy / 2, 2)
            known[window_round(frames.to_working(np.array([example.x, example.y])), half, known.shape)[0]] = 1
    for label, example in enumerate(elements, 1):
        if example.outline:
            corners = np.rint(16 * frames.to_working(np.array(example.outline))).astype(np.int32)
            cv2.fillPoly(drawn, [corners], (label,), shift=4)
    sizes = np.array([(e.width, e.height) for e in elements]).reshape(-1, 2) * frames.zoom_xy
    is_box = np.array([example.kind == "box" for example in elements], bool)
    centres = frames.to_working(_centres(elements))
    return MarkedFrame(frames.frame(examples[0].frame), known, centres, np.maximum(sizes, 3), is_box, drawn)


def _labelled(
    marked: MarkedFrame, labels: Array, width: float, rejects: Array, tuning: TeachingTuning
) -> LabelledFrame:
    values, cross = labels.astype(np.float32), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
    targets = np.zeros((*labels.shape, 5), np.float32)
    # Where two elements touch, a line between them counts as outside, so that the network keeps them apart.
    touching = (cv2.dilate(values, cross) > values) | (
        cv2.erode(np.where(labels, values, np.inf), cross) < values
    )
    targets[..., INSIDE] = (labels > 0) * np.where(touching, 0.35, 1)
    targets[..., KNOWN] = marked.known | (labels > 0)
    for label, (centre, size) in enumerate(zip(marked.centres, marked.sizes, strict=True), 1):
        window, dx, dy = window_round(centre, np.maximum(size, tuning.longest * width), labels.shape)
        rows, columns = np.nonzero(labels[window] == label)
        if marked.is_box[label - 1] or len(rows) < 4:
            spread = np.diag((size / 4) ** 2)
        else:
            spread = np.cov(columns, rows)
        # A peak may be no narrower than a cell of the heat map.
        (a, b), (_, c) = np.linalg.inv(tuning.peak_spread**2 * spread + 1.7 * np.eye(2))
        heat, part = np.exp(-(a * dx**2 + 2 * b * dx * dy + c * dy**2) / 2), targets[window]
        higher = heat > part[..., HEAT]
        part[higher, HEAT], part[higher, WIDTH:] = (
            heat[higher],
            np.log(size / width) * marked.is_box[label - 1],
        )
        part[heat > 0.1, KNOWN] = 1
    return LabelledFrame(marked.frame, values, targets, marked.centres, marked.sizes, rejects)
