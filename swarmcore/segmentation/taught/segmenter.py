"""The taught network as a segmenter."""

import numpy as np

from swarmcore.control import Control
from swarmcore.detections import Detections
from swarmcore.masks import FrameMasks
from swarmcore.media import Footage
from swarmcore.records import Array, TaughtNetwork
from swarmcore.regions import allowed_pixels
from swarmcore.segmentation.memo import Memo
from swarmcore.segmentation.segmenter import Hints, Segmenter
from swarmcore.segmentation.taught.decoding import find_elements
from swarmcore.segmentation.taught.frames import WorkingFrames
from swarmcore.settings import Settings

_last_frames = Memo[WorkingFrames]()


class TaughtSegmenter(Segmenter):
    def __init__(self, network: TaughtNetwork, frames: WorkingFrames, allowed: Array | None) -> None:
        self._network, self._frames, self._allowed = network, frames, allowed
        self.element_size, self.stateless = network.element_size, frames.stateless
        self.estimates = {"foreground": "taught", "element_size": round(network.element_size, 1)}

    @classmethod
    def fit(cls, footage: Footage, settings: Settings, hints: Hints, control: Control) -> Segmenter:
        assert hints.network is not None
        frames = working_frames(footage, settings, hints, hints.network, control)
        return cls(hints.network, frames, allowed_pixels(hints.regions, footage.shape))

    def detect(self, number: int, image: Array) -> Detections:
        found = find_elements(self._network, self._frames.frame(number, image), self._frames.level)
        masks = FrameMasks.from_labels(found.labels(self._network, image.shape[:2]))
        if self._allowed is not None:
            x, y = (np.rint(masks.geometry[side]).astype(int) for side in "xy")
            masks = masks.only(masks.ids[self._allowed[y, x] > 0])
        return Detections.of(masks, found.scores[masks.ids - 1])

    def camera(self) -> Array | None:
        return self._frames.camera()


def working_frames(
    footage: Footage, settings: Settings, hints: Hints, network: TaughtNetwork, control: Control
) -> WorkingFrames:
    inputs = footage, settings.frame_range(len(footage)), network.zoom, network.colour
    return _last_frames.get((inputs, hints.regions), lambda: WorkingFrames(*inputs, hints, control))
