"""Elements far dimmer than most, each outlined at a share of its own contrast."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import cKDTree

from swarmcore.core.records import Array
from swarmcore.segmentation.classical.backgrounds import Subtraction
from swarmcore.segmentation.classical.images import above, colours_at
from swarmcore.segmentation.classical.thresholds import ContrastLevels, noise_ceiling
from swarmcore.segmentation.classical.watershed import Watershed
from swarmcore.segmentation.tuning import FaintTuning


@dataclass(frozen=True)
class Faint:
    floor: float  # no outline is drawn below this contrast
    sign: int  # 1 if nearly all elements are lighter than the ground, -1 if darker, else 0
    proof: float  # floors that a patch must reach to show that the footage has faint elements
    tuning: FaintTuning

    def find(
        self, view: Subtraction, threshold: float, size: float, fine: Array | None = None
    ) -> tuple[Array, Array]:
        """Flat indices of faint elements' pixels, and of a pixel in each that the threshold surely misses."""
        contrast, tuning = _fine_contrast(view, size) if fine is None else fine, self.tuning
        places = np.flatnonzero(contrast > self.floor)
        if not len(places):
            return places, places
        values = contrast.ravel()[places]
        hills = Watershed.of(places, values, contrast.shape)
        leaders = hills.joined(0.85, margin=self.floor / 3)
        owner = leaders[hills.of_pixel]
        peaks, summits, count = hills.peaks, places[hills.summits], len(hills.peaks)
        heights = values / peaks[owner]
        slopes = np.bincount(owner, (heights > 0.3) & (heights < 0.6), count)
        places, owner = places[heights > tuning.outline], owner[heights > tuning.outline]
        areas = np.maximum(np.bincount(owner, minlength=count), 1)
        expected = size**2
        # The weaker a patch, the larger it must be to be no accident of the noise.
        least = np.maximum(np.where(peaks > 4 * self.floor, 0.04, 0.2) * expected, 3)
        real = (
            (peaks > tuning.least_peak * self.floor)
            & (tuning.outline * peaks < threshold)
            & (least <= areas)
            & (areas < tuning.largest * expected)
        )
        # A glow, ripple or soft shadow is mostly slope. So is an element of a few pixels.
        real &= slopes < tuning.most_slope * areas + 25
        if self.sign:
            real &= self.sign * np.bincount(owner, _lightness(view, places), count) > 0
        alone = hills.footing(leaders) < tuning.alone * peaks
        whole = areas > tuning.whole * expected
        real &= alone | whole
        missed = (peaks < tuning.missed * threshold) & (areas > 5)
        sure = real & alone & whole & missed & (peaks > self.proof * self.floor)
        # Among much clutter, a few patches will look like elements by chance.
        return places[real[owner]], summits[sure & (sure.sum() > tuning.least_sure * missed.sum())]


def learn_faint(
    views: Sequence[Subtraction],
    levels: ContrastLevels,
    size: float,
    tuning: FaintTuning,
    *,
    smooth_ground: bool,
) -> Faint | None:
    """How to find faint elements, if most frames hold some."""
    views = views[:: len(views) // 4 + 1]
    least = 2.5 if views[0].picture.dtype == np.uint8 else 0
    fines = [(view, _fine_contrast(view, size)) for view in views]
    ground = [fine[view.contrast <= levels.threshold][::11] for view, fine in fines]
    floor = max(least, noise_ceiling(np.concatenate(ground), levels.tuning), tuning.deepest * levels.typical)
    strong = [np.flatnonzero(view.contrast > levels.threshold) for view in views]
    lighter = np.concatenate(
        [_lightness(view, places) > 0 for view, places in zip(views, strong, strict=True)]
    )
    if floor > tuning.highest_floor * levels.threshold or not len(lighter):
        return None
    # Against a median over time, compression leaves patches that look much like faint elements.
    faint = Faint(
        floor, int(lighter.mean() > 0.9) - int(lighter.mean() < 0.1), 2 if smooth_ground else 3, tuning
    )
    missed = [faint.find(view, levels.threshold, size, fine)[1] for view, fine in fines]
    found = len(lighter) / len(views) / size**2
    if np.median([len(places) for places in missed]) < max(1, tuning.least_share * found):
        return None
    return faint if smooth_ground or not _escorted(views, missed, levels, size, tuning) else None


def _escorted(
    views: Sequence[Subtraction],
    missed: Sequence[Array],
    levels: ContrastLevels,
    size: float,
    tuning: FaintTuning,
) -> bool:
    """Whether faint patches keep beside strong ones as those do not, and so are shadows or reflections."""
    faint_gaps, strong_gaps = [], []
    for view, places in zip(views, missed, strict=True):
        mask = above(view.contrast, tuning.missed * levels.threshold)
        _, _, stats, centres = cv2.connectedComponentsWithStats(mask)
        tree = cKDTree(centres[1:][stats[1:, cv2.CC_STAT_AREA] > 0.2 * size**2])
        faint_gaps.extend(tree.query(np.column_stack(np.divmod(places, mask.shape[1])[::-1]))[0])
        strong_gaps.extend(tree.query(tree.data, 2)[0][:, 1])
    escorted, by_chance = (
        np.mean(np.less(gaps or np.inf, tuning.escort * size)) for gaps in (faint_gaps, strong_gaps)
    )
    return bool(escorted > max(0.75, by_chance + 0.3))


def _fine_contrast(view: Subtraction, size: float) -> Array:
    """(h, w) float32. Unlike ``view.contrast`` it is smoothed with its sign, so that noise cancels."""
    sigma, fine = float(np.clip(size / 14, 0.7, 2)), np.zeros(view.contrast.shape, np.float32)
    for picture, ground in zip(cv2.split(view.picture), cv2.split(view.ground), strict=True):
        signed = cv2.subtract(picture, ground, dtype=cv2.CV_32F)
        cv2.max(fine, np.abs(cv2.GaussianBlur(signed, (0, 0), sigma, signed), out=signed), fine)
    # What was discounted or masked there stays so.
    limit = cv2.boxFilter(view.contrast, cv2.CV_32F, (3, 3))
    return np.minimum(fine, np.multiply(limit, 1.5, out=limit), out=fine)


def _lightness(view: Subtraction, places: Array) -> Array:
    return (colours_at(view.picture, places) - colours_at(view.ground, places)).sum(axis=1)
