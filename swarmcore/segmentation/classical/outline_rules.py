"""How outlines are drawn: what the footage suggests, overruled by the settings."""

from dataclasses import dataclass

from swarmcore.segmentation.classical.calibration import Calibration
from swarmcore.segmentation.classical.faint import Faint, learn_faint
from swarmcore.segmentation.classical.images import WHITE
from swarmcore.segmentation.classical.morphology import size_in
from swarmcore.segmentation.classical.shadows import Shadow, learn_shadow
from swarmcore.segmentation.classical.tuning import OUTLINES
from swarmcore.settings import Settings


@dataclass(frozen=True)
class OutlineRules:
    """In working pixels and levels."""

    threshold: float
    size: float
    faint: Faint | None = None
    shadow: Shadow | None = None
    literal: bool = False  # the threshold is the user's, so it alone decides
    holes: bool = True  # are filled

    @property
    def least(self) -> float:
        """The contrast below which nothing is foreground."""
        return self.faint.floor if self.faint else self.threshold

    @property
    def seed(self) -> float:
        """The contrast that a blob must pass somewhere."""
        return (
            self.threshold
            if self.literal
            else min(OUTLINES.seed * self.threshold, (self.threshold + WHITE) / 2)
        )


def choose_rules(scene: Calibration, settings: Settings) -> OutlineRules:
    levels, views, steps = scene.levels, scene.views, scene.steps
    threshold = levels.threshold if settings.threshold is None else settings.threshold * WHITE
    size = scene.size if levels.clear else size_in([view.contrast for view in views], threshold)
    size = size or max(1.0, min(scene.scale.working_shape) * OUTLINES.default_size)
    faint = shadow = None
    literal = settings.threshold is not None
    in_space = scene.background.mode == "space"
    if levels.clear and scene.background.mode != "scribbles":
        shadow = (
            learn_shadow(views, levels.threshold, size) if settings.remove_shadows and steps.shadows else None
        )
        if shadow:
            views = [shadow.erased_from(view, levels.noise) for view in views]
            size = size_in([view.contrast for view in views], levels.threshold) or size
        if settings.faint_elements and steps.faint and not literal:
            faint = learn_faint(views, levels, size, smooth_ground=in_space)
    if settings.element_size:
        size = settings.element_size / scene.scale.step
    return OutlineRules(threshold, size, faint, shadow, literal, steps.holes)
