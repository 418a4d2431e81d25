"""The learned foreground of some footage."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from swarmcore.masks import FrameMasks
from swarmcore.records import Array
from swarmcore.segmentation.classical.outlines import outline
from swarmcore.segmentation.classical.pictures import WHITE, grey, stretch
from swarmcore.segmentation.classical.rules import Rules, choose_rules
from swarmcore.segmentation.classical.scene import Scene
from swarmcore.settings import Settings


@dataclass(frozen=True, eq=False)
class Segmented:
    """The foreground of one frame, in pixels of the footage."""

    blobs: FrameMasks  # connected foreground, parted only where a deep neck lies between two elements
    segments: FrameMasks  # low-level segments that tile the blobs
    working_contrast: Array

    @cached_property
    def contrast(self) -> Array:
        """(height, width) evidence for an element, from 0 to 255."""
        return stretch(self.working_contrast, self.blobs.shape)

    @cached_property
    def parents(self) -> Array:
        """(segments,) the slot of the blob that each lies in."""
        starts = self.blobs.runs[:, 1].astype(np.int64) * self.blobs.shape[1] + self.blobs.runs[:, 2]
        order = np.argsort(starts)
        first = self.segments.runs[self.segments.run_offsets[:-1]].astype(np.int64)
        within = np.searchsorted(starts[order], first[:, 1] * self.blobs.shape[1] + first[:, 2], "right") - 1
        return self.blobs.runs[order[within], 0]


class Foreground:
    """Finds the elements of any frame. It does not change once made, and any thread may call it.

    ``estimates`` holds the values in use, by setting name. ``advice`` is empty unless nothing can be found.
    """

    def __init__(self, scene: Scene, settings: Settings, advice: str = "") -> None:
        self._scene, self._rules = scene, choose_rules(scene, settings)
        self.element_size = self._rules.sizes.typical * scene.scale.step
        self.advice = advice or _advice(scene, self._rules, settings)
        self.estimates: dict[str, Any] = {
            "foreground": scene.background.mode,
            "threshold": round(self._rules.threshold / WHITE, 4),
            "element_size": round(self.element_size, 1),
        }
        # Noise must not be mistaken for elements, unless a threshold of the user's own asks for that.
        self._blind = bool(advice) or (not scene.levels.clear and settings.threshold is None)

    def size_at(self, rows: Array) -> Array:
        """The square root of the area of one element centred on each of these rows, given perspective."""
        step = self._scene.scale.step
        return self._rules.sizes.at(np.asarray(rows) / step) * step

    def segment(self, number: int, image: Array) -> Segmented:
        """The foreground of the frame with this number, given as the footage gives it."""
        view, scale = self._scene.view(number, image), self._scene.scale
        if self._blind:
            return Segmented(FrameMasks.empty(scale.shape), FrameMasks.empty(scale.shape), view.contrast)
        blobs, segments = outline(view, self._rules)
        return Segmented(scale.enlarge(blobs), scale.enlarge(segments), view.contrast)

    def camera(self) -> Array | None:
        """(frames, 2) to add to a position to get it against the ground, or None for a fixed camera.

        Quick once every frame has been segmented; before that, it has to read them.
        """
        offsets = self._scene.background.offsets()
        return None if offsets is None else offsets * self._scene.scale.step


def _advice(scene: Scene, rules: Rules, settings: Settings) -> str:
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
