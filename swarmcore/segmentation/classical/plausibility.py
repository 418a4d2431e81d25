"""How much some masks look like elements that move, judged on a few short excerpts and with no truth.

One measure serves both to choose among segmenters and to warn of a poor result.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numba import njit

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.segmentation.classical.images import WorkingScale, edge_strength, grey, square, strongest
from swarmcore.segmentation.classical.registration import translation, warp
from swarmcore.segmentation.classical.sampling import FrameSample
from swarmcore.segmentation.classical.thresholds import noise_ceiling
from swarmcore.segmentation.tuning import Tuning

_STRAND = 4  # times as slender as the stouter masks
_TEXTURE = 5  # levels between neighbouring pixels
_PRIOR_MASKS = 2  # so many middling masks are counted in, since a single mask is always regular
_SIZE_CHANGE = 0.5  # of log area, between frames, at which a match counts 1/e


@dataclass(frozen=True)
class Ramp:
    """A factor that rises from ``floor`` at the value ``bad`` to 1 at ``good``."""

    sign: str
    bad: float
    good: float
    floor: float

    def __call__(self, signs: dict[str, float]) -> float:
        along = (signs.get(self.sign, self.good) - self.bad) / (self.good - self.bad)
        return self.floor + (1 - self.floor) * min(max(along, 0), 1)


# The lower a floor, the less a right answer is ever seen to fail that sign.
RAMPS = (
    Ramp("continuity", 0.1, 0.95, 0.25),  # masks go on smoothly from frame to frame
    Ramp("size_spread", 1.0, 0.15, 0.3),  # they are of one size: the mean deviation of log area
    Ramp("coverage", 0.3, 0.98, 0.1),  # they cover the strong changes in the picture
    Ramp("faint_coverage", 0.2, 0.95, 0.7),  # and the faint ones
    Ramp("liveliness", 0.01, 0.06, 0.05),  # something in them moves: wells and stones are no elements
    Ramp("compactness", 0.3, 0.9, 0.3),  # they fill their ellipses
    Ramp("sharpness", 0.25, 0.75, 0.3),  # edges lie on their outlines, not inside: a colony is no cell
    Ramp("evenness", 0.3, 0.7, 0.6),  # they differ from their surroundings more than within
    Ramp("minority", 0.35, 0.1, 0.6),  # all are lighter or all darker, unlike halos and glints
    Ramp("strands", 0.3, 0.05, 0.6),  # none is far more slender than the rest, as cables and walls are
    Ramp("width", 0.7, 0.25, 0.2),  # they are small beside the picture
    Ramp("contrast", 2, 20, 0.3),  # they stand out, in levels of 255
    Ramp("log_count", 0, 2.5, 0.6),  # of two regular answers, the one that finds more is the whole one
)
# Masks that never move, or that cover everything, are scenery unless they are as alike as packed beads.
_MOVING = Ramp("liveliness", 0.05, 0.7, 0.3), Ramp("area", 0.8, 0.2, 0.6)
_ALIKE = (Ramp("size_spread", 0.38, 0.2, 0),)


def plausibility(signs: dict[str, float]) -> float:
    """From 0 to 1. A sign that was not measured counts as good."""
    if not signs:
        return 0.0
    always, moving, alike = (math.prod(ramp(signs) for ramp in ramps) for ramps in (RAMPS, _MOVING, _ALIKE))
    return always * max(moving, alike)


class Excerpts:
    """Runs of three frames from all over the footage, and what changes between one run and another."""

    def __init__(
        self, sample: FrameSample, scale: WorkingScale, allowed: Array | None, tuning: Tuning
    ) -> None:
        self.scale, self.runs = scale, sample.excerpts
        self.images = sample.frames
        self.middles = [run[len(run) // 2] for run in self.runs]
        smooth = [cv2.GaussianBlur(self.picture(number), (0, 0), 0.8) for number in self.middles]
        # A fade changes every pixel, and is no motion.
        levels = [float(np.median(picture[::8, ::8])) + 5 for picture in smooth]
        smooth = [
            cv2.multiply(p, (np.median(levels) / level,) * 4) for p, level in zip(smooth, levels, strict=True)
        ]
        self._greys = [grey(picture).astype(np.float32) for picture in smooth]
        self._edges = [edge_strength(picture).astype(np.float32) for picture in smooth]
        self._others = [(n + max(1, len(smooth) // 2)) % len(smooth) for n in range(len(smooth))]
        self._shifts, self._later, self._changes, self._strong, self._faint = [], [], [], [], []
        for one, other in enumerate(self._others):
            self._shifts.append(shift := _shake(self._greys[one], self._greys[other], self._edges[one]))
            self._later.append(_shifted(self._greys[other], shift))
            change = strongest(cv2.absdiff(smooth[one], _shifted(smooth[other], shift))).astype(np.float32)
            # Edges that are in both frames are scenery, whose trembling is not worth covering.
            lasting = np.minimum(self._edges[one], _shifted(self._edges[other], shift))
            lasting = cv2.blur(cv2.dilate(lasting, square(1)), (7, 7))
            excess = change - np.float32(max(noise_ceiling(change[::5, ::5], tuning.thresholds), 3)) - lasting
            excess = excess if allowed is None else excess * allowed
            self._changes.append(np.maximum(change - lasting / 2, 0))
            self._strong.append(np.maximum(excess - lasting / 2, 0))
            self._faint.append(np.clip(excess, 0, 6))

    def picture(self, number: int) -> Array:
        return self.scale.picture(self.images[number])

    def signs(self, masks_of: Callable[[int], FrameMasks], continuity: bool = True) -> dict[str, float]:
        """Those of ``plausibility``, if there is any mask. They may be at full size or at ``scale``."""
        found = [masks_of(number) for number in self.middles]
        if not (count := sum(map(len, found))):
            return {}
        labels = [self._working_labels(masks) for masks in found]
        pictures = zip(labels, self._greys, self._later, self._edges, self._changes, strict=True)
        shapes = np.concatenate([mask_signs(*each, len(m)) for each, m in zip(pictures, found, strict=True)])
        names = ("liveliness", "compactness", "sharpness", "evenness", "contrast")
        signs = dict(zip(names, shapes[:, :5].mean(axis=0).tolist(), strict=True))
        areas = np.concatenate([masks.geometry["area"] / np.prod(masks.shape) for masks in found])
        whole = areas[np.concatenate([_clear_of_edge(masks) for masks in found])]
        deviation = np.abs(np.log(whole / np.median(whole))).sum() if len(whole) else 0
        signs |= {
            "size_spread": float(deviation + 0.6 * _PRIOR_MASKS) / (len(whole) + _PRIOR_MASKS),
            "minority": float(min(np.mean(shapes[:, 5] > 0), np.mean(shapes[:, 5] < 0))),
            "polarity": float(shapes[:, 5].mean()),
            "strands": float(np.mean(shapes[:, 6] > _STRAND * np.percentile(shapes[:, 6], 20))),
            "largest": float(areas.max() / np.median(areas)),
            "width": float(np.sqrt(areas.mean())),
            "log_count": float(np.log(count / len(found))),
            **self._coverage(labels, float(np.sqrt(np.median(areas) * labels[0].size))),
        }
        if continuity and len(self.runs[0]) == 3:
            matches = sum(
                continuity_of(masks_of(run[0]), masks, masks_of(run[2]))
                for run, masks in zip(self.runs, found, strict=True)
            )
            signs["continuity"] = (matches + 0.4 * _PRIOR_MASKS) / (count + _PRIOR_MASKS)
        return signs

    def _working_labels(self, masks: FrameMasks) -> Array:
        labels = masks.with_ids(np.arange(1, len(masks) + 1)).to_labels()
        step, (height, width) = self.scale.step, self.scale.working_shape
        if labels.shape == (height, width):
            return labels
        return labels[step // 2 :: step, step // 2 :: step][:height, :width].copy()

    def _coverage(self, labels: Sequence[Array], size: float) -> dict[str, float]:
        """The share of the change between two excerpts that lies in or beside a mask of either."""
        near = [cv2.dilate((each > 0).view(np.uint8), square(min(2 + size / 5, 12))) for each in labels]
        either = [
            near[one] | _shifted(near[other], self._shifts[one]) for one, other in enumerate(self._others)
        ]
        shares = {"area": float(np.mean([cv2.countNonZero(mask) / mask.size for mask in either]))}
        for name, changes in (("coverage", self._strong), ("faint_coverage", self._faint)):
            covered = sum(
                cv2.mean(c, mask)[0] * cv2.countNonZero(mask) for c, mask in zip(changes, either, strict=True)
            )
            total = sum(cv2.sumElems(change)[0] for change in changes)
            shares[name] = (covered + 10) / (total + 10)  # where nothing changes, nothing is left out
        return shares


def _shake(one: Array, other: Array, edges: Array) -> Array:
    """The (x, y) shift that lays ``other`` on ``one``, if the camera has moved over textured ground."""
    textured = edges[::3, ::3] > _TEXTURE

    def misfit(shift: Array) -> float:
        return float(np.median(np.abs(one - _shifted(other, shift))[::3, ::3][textured]))

    none = np.zeros(2)
    if textured.mean() < 0.2 or min(one.shape) < 32 or misfit(none) < _TEXTURE:
        return none
    small = [
        cv2.resize(picture, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA) for picture in (other, one)
    ]
    shift = 4 * np.array(
        cv2.phaseCorrelate(small[0], small[1], cv2.createHanningWindow(small[0].shape[::-1], cv2.CV_32F))[0]
    )
    return shift if misfit(shift) < 0.8 * misfit(none) else none


def _shifted(picture: Array, shift: Array) -> Array:
    return warp(picture, translation(shift), picture.shape) if shift.any() else picture


def _clear_of_edge(masks: FrameMasks) -> Array:
    (height, width), box = masks.shape, masks.geometry
    return (box["left"] > 0) & (box["top"] > 0) & (box["right"] < width) & (box["bottom"] < height)


def continuity_of(before: FrameMasks, now: FrameMasks, after: FrameMasks) -> float:
    """The sum over masks of how well, from 0 to 1, each lies between two like it in the frames around."""
    if not (len(before) and len(now) and len(after)):
        return 0.0
    tables = (
        np.column_stack([m.geometry[name] for name in ("x", "y", "area")]).astype(float)
        for m in (before, now, after)
    )
    return _best_matches(*tables)


@njit(cache=True, nogil=True)
def _best_matches(before: Array, now: Array, after: Array) -> float:
    total, stride = 0.0, len(now) // 300 + 1
    for x, y, area in now[::stride]:
        best = np.inf
        later = np.argsort((after[:, 0] - x) ** 2 + (after[:, 1] - y) ** 2)[:3]
        for a in np.argsort((before[:, 0] - x) ** 2 + (before[:, 1] - y) ** 2)[:3]:
            for b in later:
                swerve = (before[a, 0] + after[b, 0] - 2 * x) ** 2 + (before[a, 1] + after[b, 1] - 2 * y) ** 2
                growth = (
                    np.log((before[a, 2] + 4) / (area + 4)) ** 2 + np.log((after[b, 2] + 4) / (area + 4)) ** 2
                )
                best = min(best, swerve / (np.sqrt(area) + 2) ** 2 + growth / _SIZE_CHANGE**2)
        total += np.exp(-best)
    return total * len(now) / len(now[::stride])


@njit(cache=True, nogil=True)
def mask_signs(labels: Array, light: Array, later: Array, edges: Array, change: Array, count: int) -> Array:
    """(masks, 7) liveliness, compactness, sharpness, evenness, contrast, polarity, and length over width.

    Polarity is 1 for a mask that is clearly lighter than its surroundings, -1 if darker, and else 0.
    """
    height, width = labels.shape
    inside, rim = np.zeros((count, 9)), np.zeros((count, 2))
    core, ring = np.zeros((count, 2)), np.zeros((count, 2))
    inside_later, ring_later = np.zeros(count), np.zeros(count)
    for y in range(height):
        for x in range(width):
            n = labels[y, x] - 1
            if n < 0:
                continue
            value = np.float64(light[y, x])
            u, v = np.float64(x), np.float64(y)
            terms = 1.0, value, value**2, np.float64(change[y, x]), u, v, u * u, v * v, u * v
            for k, term in enumerate(terms):
                inside[n, k] += term
            inside_later[n] += later[y, x]
            on_rim = False
            for dy, dx in ((0, 1), (0, -1), (1, 0), (-1, 0)):
                if 0 <= y + dy < height and 0 <= x + dx < width and labels[y + dy, x + dx] != n + 1:
                    on_rim = True
                    rim[n, 0] += 2
                    rim[n, 1] += edges[y, x] + edges[y + dy, x + dx]
                    row, column = y + 3 * dy, x + 3 * dx
                    if 0 <= row < height and 0 <= column < width and labels[row, column] == 0:
                        ring[n, 0] += 1
                        ring[n, 1] += light[row, column]
                        ring_later[n] += later[row, column]
            if not on_rim:
                core[n, 0] += 1
                core[n, 1] += edges[y, x]
    signs = np.zeros((count, 7))
    for n in range(count):
        area = max(inside[n, 0], 1)
        _, mean, squares, changed, mid_x, mid_y, xx, yy, xy = inside[n] / area
        outline = rim[n, 1] / max(rim[n, 0], 1)
        step = abs(mean - ring[n, 1] / ring[n, 0]) if ring[n, 0] else outline
        spread = np.sqrt(max(squares - mean**2, 0))
        contrast = np.hypot(step, 0.8 * spread)
        moments = (xx - mid_x**2 + 1 / 12) * (yy - mid_y**2 + 1 / 12) - (xy - mid_x * mid_y) ** 2
        signs[n, 0] = min(changed / (contrast + 3), 1)
        signs[n, 1] = min(area / (4 * np.pi * np.sqrt(max(moments, 1e-3))), 1)
        signs[n, 2] = outline / (outline + (core[n, 1] / core[n, 0] if core[n, 0] else outline) + 1e-3)
        signs[n, 3] = (step + 1) / (step + spread + 2)
        signs[n, 4] = contrast
        mean_variance = (xx - mid_x**2 + yy - mid_y**2) / 2 + 1 / 12
        signs[n, 6] = (mean_variance + np.sqrt(max(mean_variance**2 - moments, 0))) / np.sqrt(
            max(moments, 1e-3)
        )
        if ring[n, 0] and step > spread:
            signs[n, 5] = np.sign(mean - ring[n, 1] / ring[n, 0])
            # Scenery under a shaking camera changes too, but still stands out in the same place.
            remains = signs[n, 5] * (inside_later[n] / area - ring_later[n] / ring[n, 0]) / step
            signs[n, 0] = min(signs[n, 0], abs(1 - remains))
    return signs
