"""Where tracking keeps its work, and where the finished masks go."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from swarmcore.core.masked_pixels import MaskedPixels
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array, Doubt


@dataclass
class Scratch:
    """The tracker's provisional masks and its checkpoint. A project's subclass keeps them in the file."""

    masks: dict[int, FrameMasks] = field(default_factory=dict)
    state: dict[str, Any] | None = None  # the last checkpoint of an interrupted run on the same input

    def put(self, frame: int, masks: FrameMasks) -> None:
        self.masks[frame] = masks

    def get(self, frame: int) -> FrameMasks:
        return self.masks[frame]

    def keep_pixels(self, frame: int, pixels: MaskedPixels) -> None:
        """Offers what the frame shows under its detections, which would spare decoding it again."""

    def pixels(self, frame: int) -> MaskedPixels | None:
        """Those that were offered, if they have been kept."""
        return None

    def checkpoint(self, state: dict[str, Any]) -> None:
        """Make the masks so far and ``state`` durable together."""
        self.state = state


class Draft(Protocol):
    """Takes the final masks of each frame, once. The tracker never reads them back."""

    scratch: Scratch

    def put(self, frame: int, masks: FrameMasks) -> None: ...

    def put_points(self, frame: int, bodies: FrameMasks, geometry: Array) -> None:
        """In place of ``put``, for ``bodies`` that have no pixels."""


@dataclass(frozen=True)
class LayoutReport:
    """What a finished layout knows beyond its masks."""

    estimates: dict[str, Any] = field(default_factory=dict)  # what "auto" came to, by setting name
    doubts: list[Doubt] = field(default_factory=list)
    camera: Array | None = None  # as ``Segmenter.camera`` gives it
    advice: str = ""  # if little or nothing was found: why, and what to try
    parents: dict[int, int] = field(default_factory=dict)  # by child
    names: dict[int, str] = field(default_factory=dict)  # of imported tracks whose ids are kept
    signs: dict[str, float] = field(default_factory=dict)  # of the masks against the picture, for the verdict
    warnings: tuple[str, ...] = ()  # about imported masks
