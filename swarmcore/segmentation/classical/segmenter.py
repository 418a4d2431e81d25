"""The classical segmenter: a background model, a threshold and a watershed."""

import numpy as np

from swarmcore.core.detections import Detections
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.runtime.memo import Memo
from swarmcore.segmentation.classical.calibration import Calibration, calibrate
from swarmcore.segmentation.classical.images import WHITE, grey
from swarmcore.segmentation.classical.outlines import OutlineRules, choose_rules, outline
from swarmcore.segmentation.segmenter import Hints, Segmenter
from swarmcore.settings import Settings

_last_calibration, _last_rules = Memo[Calibration](), Memo[OutlineRules]()


class ClassicalSegmenter(Segmenter):
    instances = False

    def __init__(self, scene: Calibration, settings: Settings, advice: str = "") -> None:
        self._scene = scene
        self._rules = _last_rules.get(
            (scene, settings.as_dict("layout")), lambda: choose_rules(scene, settings)
        )
        self.element_size = self._rules.size * scene.scale.step
        self.stateless = scene.background.mode in ("time", "space")
        self.advice = advice or _advice(scene, self._rules, settings)
        self.estimates = {
            "foreground": scene.background.mode,
            "threshold": round(self._rules.threshold / WHITE, 4),
            "element_size": round(self.element_size, 1),
        }
        # Noise must not be mistaken for elements, unless a threshold of the user's own asks for that.
        self._blind = bool(advice) or (not scene.levels.clear and settings.threshold is None)

    @classmethod
    def fit(cls, footage: Footage, settings: Settings, hints: Hints, control: Control) -> Segmenter:
        return cls(calibration_for(footage, settings, hints, control), settings)

    def detect(self, number: int, image: Array) -> Detections:
        view, scale = self._scene.view(number, image), self._scene.scale
        if self._blind:
            return Detections.of(FrameMasks.empty(scale.shape))
        segments, blob = outline(view, self._rules)
        return Detections(scale.enlarge(segments), blob, np.ones(len(blob)))

    def camera(self) -> Array | None:
        """Quick once every frame has been segmented; before that, it has to read them."""
        return self._scene.background.motions()


def calibration_for(footage: Footage, settings: Settings, hints: Hints, control: Control) -> Calibration:
    mode = "auto" if settings.foreground == "scribbles" else settings.foreground
    inputs = footage, settings.frame_range(len(footage)), mode, settings.element_size
    return _last_calibration.get(
        (inputs, hints.regions, hints.tuning), lambda: calibrate(*inputs, hints, control)
    )


def _advice(scene: Calibration, rules: OutlineRules, settings: Settings) -> str:
    if scene.allowed is not None and not scene.allowed.any():
        return "The regions leave none of the picture to search. Clear them, or draw them anew."
    if settings.threshold is not None:
        highest = max(float(view.contrast.max()) for view in scene.views)
        if highest > rules.seed:
            return ""
        return f"Nothing passes the threshold of {settings.threshold:g}. Lower it, or set it to auto."
    if scene.levels.clear:
        return ""
    if all(np.ptp(grey(view.picture)) <= 2 for view in scene.views):
        return "The picture is blank. Check the file, the channel and the frame range."
    other = 'If the elements do not move, set the foreground to "space". ' * (
        scene.background.mode != "space"
    )
    return (
        f"Nothing stands out from the background by more than the noise. {other}"
        "Try a lower threshold, or scribble on a few elements and on the background."
    )
