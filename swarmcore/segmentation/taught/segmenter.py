"""The taught network as a segmenter."""

from dataclasses import replace

import numpy as np

from swarmcore.core.detections import Detections
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, TaughtNetwork
from swarmcore.core.regions import allowed_pixels
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.runtime.memo import Memo
from swarmcore.segmentation.classical.choice import choose_classical
from swarmcore.segmentation.classical.sampling import SampledFrames, sampled_frames
from swarmcore.segmentation.segmenter import Hints, Segmenter
from swarmcore.segmentation.taught.decoding import Attention, find_elements, seeing
from swarmcore.segmentation.taught.frames import WorkingFrames
from swarmcore.segmentation.taught.fusion import fused
from swarmcore.settings import Settings

_last_frames, _last_attention = Memo[WorkingFrames](), Memo[Attention | None]()


class TaughtSegmenter(Segmenter):
    effort = 6

    def __init__(
        self,
        network: TaughtNetwork,
        frames: WorkingFrames,
        allowed: Array | None,
        attention: Attention | None = None,
        classical: Segmenter | None = None,
    ) -> None:
        self._network, self._frames, self._allowed, self._attention = network, frames, allowed, attention
        self._classical, self.element_size = classical, network.element_size
        self.stateless = frames.stateless and (classical is None or classical.stateless)
        self.estimates = {"foreground": "taught", "element_size": round(network.element_size, 1)}

    @classmethod
    def fit(cls, footage: Footage, settings: Settings, hints: Hints, control: Control) -> Segmenter:
        network, span = hints.network, settings.frame_range(len(footage))
        assert network is not None
        frames, attention = working_frames(footage, settings, hints, network, control), None
        # A network that is still learning has seen no examples yet, and is only previewed.
        if network.examples and frames.stateless and len(span) >= frames.tuning.least_attended_frames:
            attention = _last_attention.get(
                (frames, network),
                lambda: _attention(
                    network, frames, sampled_frames(footage, span, hints.tuning.sampling, control)
                ),
            )
        classical = untaught(footage, settings, hints, control) if network.fused else None
        return cls(network, frames, allowed_pixels(hints.regions, footage.shape), attention, classical)

    def detect(self, number: int, image: Array) -> Detections:
        frame, see = self._frames.frame(number, image), seeing(self._network, self._frames.level)
        found = find_elements(
            self._network,
            self._attention.answer(see, frame) if self._attention else see(frame),
            self._frames.tuning,
        )
        masks = FrameMasks.from_labels(found.labels(self._network, image.shape[:2]))
        if self._allowed is not None:
            x, y = (np.rint(masks.geometry[side]).astype(int) for side in "xy")
            masks = masks.only(masks.ids[self._allowed[y, x] > 0])
        taught = Detections.of(masks, found.scores[masks.ids - 1])
        if self._classical is None or not len(masks):
            return taught
        return fused(
            taught, self._classical.detect(number, image).blobs, self.element_size, self._frames.tuning
        )

    def camera(self) -> Array | None:
        return self._frames.camera()


def untaught(footage: Footage, settings: Settings, hints: Hints, control: Control) -> Segmenter:
    return choose_classical(
        footage, settings.changed({"foreground": "auto"}), replace(hints, network=None), control
    )


def _attention(network: TaughtNetwork, frames: WorkingFrames, sample: SampledFrames) -> Attention | None:
    pictures = (frames.frame(number, sample.frames[number]) for number in sample.numbers[::2])
    return Attention.learn(seeing(network, frames.level), pictures, frames.tuning)


def working_frames(
    footage: Footage, settings: Settings, hints: Hints, network: TaughtNetwork, control: Control
) -> WorkingFrames:
    inputs = footage, settings.frame_range(len(footage)), network.zoom, network.colour
    return _last_frames.get(
        (inputs, hints.regions, hints.tuning), lambda: WorkingFrames(*inputs, hints, control)
    )
