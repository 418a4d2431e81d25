"""How outlines are drawn: what the footage suggests, overruled by the settings."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from swarmcore.records import Array
from swarmcore.segmentation.classical.calibration import Calibration
from swarmcore.segmentation.classical.faint import Faint, learn_faint
from swarmcore.segmentation.classical.images import WHITE, above, disc, shading, square
from swarmcore.segmentation.classical.morphology import sizes_in
from swarmcore.segmentation.classical.shadows import Shadow, learn_shadow
from swarmcore.segmentation.classical.thresholds import SizeModel
from swarmcore.settings import Settings


@dataclass(frozen=True)
class OutlineRules:
    """In working pixels and levels."""

    threshold: float
    sizes: SizeModel
    faint: Faint | None = None
    shadow: Shadow | None = None
    shaded: bool = False  # elements are even inside, so a valley in contrast lies between two of them
    literal: bool = False  # the threshold is the user's, so it alone decides
    holes: bool = True  # are filled

    @property
    def least(self) -> float:
        """The contrast below which nothing is foreground."""
        return self.faint.floor if self.faint else self.threshold

    @property
    def seed(self) -> float:
        """The contrast that a blob must pass somewhere."""
        return self.threshold if self.literal else min(1.4 * self.threshold, (self.threshold + WHITE) / 2)


def choose_rules(scene: Calibration, settings: Settings) -> OutlineRules:
    levels, views, steps = scene.levels, scene.views, scene.steps
    threshold = levels.threshold if settings.threshold is None else settings.threshold * WHITE
    sizes = scene.sizes if levels.clear else sizes_in([view.contrast for view in views], threshold)
    sizes = sizes or SizeModel(max(1.0, min(scene.scale.working_shape) / 20))
    faint = shadow = None
    literal = settings.threshold is not None
    in_space = scene.background.mode == "space"
    if levels.clear and scene.background.mode != "scribbles":
        shadow = (
            learn_shadow(views, levels.threshold, sizes.typical)
            if settings.remove_shadows and steps.shadows
            else None
        )
        if shadow:
            views = [shadow.erased_from(view, levels.noise) for view in views]
            sizes = sizes_in([view.contrast for view in views], levels.threshold) or sizes
        if settings.faint_elements and steps.faint and not literal:
            faint = learn_faint(views, levels, sizes, smooth_ground=in_space)
    if settings.element_size:
        sizes = sizes.resized(settings.element_size / scene.scale.step)
    sizes = replace(sizes, crack=sizes.crack * steps.cracks, slope=sizes.slope * steps.perspective)
    shaded = steps.valleys and in_space and _even(views[0].contrast, levels.threshold, sizes.typical)
    return OutlineRules(threshold, sizes, faint, shadow, shaded, literal, steps.holes)


def _even(contrast: Array, threshold: float, size: float) -> bool:
    """Whether the elements have no marking or waist that could be taken for the gap between two."""
    inside = cv2.morphologyEx(above(contrast, threshold), cv2.MORPH_CLOSE, square(size / 10))
    plump = cv2.morphologyEx(inside, cv2.MORPH_OPEN, disc(0.3 * size)).sum() > 0.75 * inside.sum()
    return bool(plump and np.sum(shading(contrast, size)[inside > 0] < 0.8) < 0.03 * inside.sum())
