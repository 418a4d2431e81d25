"""What every generated scene offers."""

from abc import ABC, abstractmethod
from functools import cached_property
from pathlib import Path

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.media import Footage


class Sample(ABC):
    """A scene whose frames are drawn on demand, by any thread. Element ``id`` is column ``id - 1``."""

    name: str
    shape: tuple[int, int]  # height, width
    frame_rate: float
    motion: Array  # (frames, elements) the true class of motion, a place in ``motion_names``
    motion_names: tuple[str, ...]
    parents: Array | None = None  # (elements,) the id of the one that each divided from, or 0

    @abstractmethod
    def image(self, frame: int) -> Array:
        """(height, width) or (height, width, 3) uint8."""

    @abstractmethod
    def labels(self, frame: int) -> Array:
        """(height, width) int32 ids; 0 is background."""

    def centres(self, frame: int) -> tuple[Array, Array]:
        """The ids that can be seen in a frame, and their (n, 2) centroids."""
        masks = FrameMasks.from_labels(self.labels(frame))
        return masks.ids, np.column_stack([masks.geometry["x"], masks.geometry["y"]])

    @cached_property
    def footage(self) -> Footage:
        return _DrawnFootage(self)


class _DrawnFootage(Footage):
    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self.path, self.shape, self.warnings = Path(sample.name), sample.shape, []
        self.times, self.timed = np.arange(len(sample.motion)) / sample.frame_rate, True

    def frame(self, number: int) -> Array:
        return self._sample.image(self._checked(number))
