"""What segmentation hands to tracking."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array


@dataclass(frozen=True, eq=False)
class Detections:
    """What was found in one frame, in pixels of the footage."""

    segments: FrameMasks  # low-level segments, or whole elements
    blob: Array  # (segments,) the piece of foreground, from 0, that each is part of
    scores: Array  # (segments,) from 0 to 1; one under a half may continue a track, but is no element alone

    @classmethod
    def of(cls, masks: FrameMasks, scores: Array | None = None) -> "Detections":
        """Each mask is a detection of its own."""
        return cls(
            masks, np.arange(len(masks)), np.ones(len(masks)) if scores is None else np.asarray(scores)
        )

    @classmethod
    def from_labels(cls, labels: Array, scores: Array | None = None) -> "Detections":
        """From a label image with 0 as background. ``scores`` go by ascending label."""
        return cls.of(FrameMasks.from_labels(labels), scores)

    @cached_property
    def blobs(self) -> FrameMasks:
        """The segments of each blob together, with ids from 1."""
        return FrameMasks.from_labels(self.segments.with_ids(self.blob + 1).to_labels())


class Detector(Protocol):
    """A segmenter as the tracker sees it. Any thread may call it, for frames in any order."""

    element_size: float  # the square root of a typical element's area, in pixels
    instances: bool = True  # each detection is one element; False if a blob may hold several, or part of one
    droppable: bool = True  # instances may be false or missed; if not, every mask is kept as it is
    stateless: bool = False  # it can be pickled, and ``detect`` reads no file and remembers nothing
    effort: int = 1  # for a pixel, over that of background subtraction; it decides how the work is spread
    parents: Mapping[int, int] = {}  # by child, if the masks' own ids are kept

    def detect(self, number: int, image: Array) -> Detections:
        """The detections of the frame with this number, given as the footage gives it."""
