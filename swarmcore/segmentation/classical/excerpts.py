"""Short runs of frames, and the signs of plausibility that some masks show on them."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.segmentation.classical.images import WorkingScale, edge_strength, grey, square, strongest
from swarmcore.segmentation.classical.mask_signs import continuity_of, mask_signs
from swarmcore.segmentation.classical.registration import translation, warp
from swarmcore.segmentation.classical.sample import FrameSample
from swarmcore.segmentation.classical.thresholds import noise_ceiling

_STRAND = 4  # times as slender as the stouter masks
_TEXTURE = 5  # levels between neighbouring pixels
_PRIOR_MASKS = 2  # so many middling masks are counted in, since a single mask is always regular


class Excerpts:
    """Runs of three frames from all over the footage, and what changes between one run and another."""

    def __init__(self, sample: FrameSample, scale: WorkingScale, allowed: Array | None) -> None:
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
            excess = change - np.float32(max(noise_ceiling(change[::5, ::5]), 3)) - lasting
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
        return (
            labels
            if labels.shape == (height, width)
            else labels[step // 2 :: step, step // 2 :: step][:height, :width].copy()
        )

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
