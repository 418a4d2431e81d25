"""The flock, with two things that an analysis gets wrong."""

import numpy as np

from swarmcore.core.records import Array
from swarmcore.samples.drawing import Patch, turned
from swarmcore.samples.flock import Flock

HIDDEN = range(70, 130)  # frames: longer than a track is kept for by default
LEAF = range(20, 60)
_LEAF_OUTLINE = np.array([(-15, 0), (-8, -7), (3, -8), (15, 0), (3, 8), (-8, 7)], float)


class Practice(Flock):
    """One bird vanishes in the haze and comes back as another track, and a leaf blows by as one more."""

    name = "practice"

    def __init__(self, seed: int, elements: int = 14, frames: int = 200) -> None:
        super().__init__(seed, elements, frames)
        apart = np.abs(self._places[:, :, None] - self._places[:, None]) + 1e6 * np.eye(elements)
        self._hidden = int(apart.min(axis=2).min(axis=0).argmax())  # the one that keeps most clear

    def image(self, frame: int) -> Array:
        image = super().image(frame)
        if frame in LEAF:
            age = frame - LEAF.start
            place = np.array([self.shape[1] - 30 + 8 * np.sin(age / 3), 16 + 9.0 * age])
            leaf = Patch.of([turned(_LEAF_OUTLINE, age / 3) + place], self.shape)
            leaf.paint(image, np.array([70.0, 40, 20]))
        return image

    def _patch(self, frame: int, bird: int) -> Patch:
        patch = super()._patch(frame, bird)
        if bird != self._hidden:
            return patch
        clear = np.interp(max(HIDDEN.start - frame, frame - HIDDEN[-1]), (0, 2), (0, 1))
        return Patch(patch.box, patch.cover * np.float32(clear))
