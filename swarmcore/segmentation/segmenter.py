"""The protocol that every kind of segmenter follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from swarmcore.core.detections import Detector
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Region, Scribble, TaughtNetwork
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.segmentation.tuning import (
    Tuning,
)
from swarmcore.settings import Settings


@dataclass(frozen=True)
class Hints:
    """What the user has shown of the footage."""

    regions: tuple[Region, ...] = ()
    scribbles: tuple[Scribble, ...] = ()
    network: TaughtNetwork | None = None  # what their examples have taught
    masks: Sequence[FrameMasks] | None = None  # another tool's, for every frame
    tuning: Tuning = field(default_factory=Tuning)  # only tests and benchmarks change it
    arenas: Array | None = None  # (height, width) a number from 1 in each arena, and 0 outside them all


class Segmenter(Detector, Protocol):
    """Fitted once to the footage, it then turns any frame into detections. Subclass it for the defaults."""

    identified: bool = False  # its masks' ids already follow the elements, so nothing is tracked
    advice: str = ""  # if little or nothing can be found: why, and what to try
    estimates: Mapping[str, Any] = {}  # what "auto" came to, by setting name

    @classmethod
    def fit(cls, footage: Footage, settings: Settings, hints: Hints, control: Control) -> "Segmenter":
        """The same input must give the same segmenter, since an interrupted analysis fits it again."""
        raise TypeError(f"{cls.__name__} has no way to be fitted.")

    def identified_masks(self, footage: Footage, number: int) -> FrameMasks:
        """If ``identified``: a frame's final masks."""
        return self.detect(number, footage.frame(number)).segments

    def camera(self) -> Array | None:
        """(frames, 2, 3) affine motions from each frame to the first analysed, or None for a fixed camera.

        (frames, 2) shifts will do too. NaN marks a frame in which the scene is out of view.
        """
        return None
