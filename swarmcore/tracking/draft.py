"""Where a layout is kept while it is being made, and what it hands back."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from swarmcore.masks import FrameMasks
from swarmcore.records import Array, Doubt


class Draft(Protocol):
    """Masks by frame, held outside memory. One thread at a time may write."""

    def put(self, frame: int, masks: FrameMasks) -> None:
        """Set or replace a frame's masks. The window shows them at once."""

    def get(self, frame: int) -> FrameMasks: ...

    def checkpoint(self, state: dict[str, Any]) -> None:
        """Make the masks so far and ``state`` durable together."""

    def resumed_state(self) -> dict[str, Any] | None:
        """The last checkpoint of an interrupted run on the same input, if there is one."""


@dataclass
class MemoryDraft:
    """A draft for work that needs no project."""

    masks: dict[int, FrameMasks] = field(default_factory=dict)
    state: dict[str, Any] | None = None

    def put(self, frame: int, masks: FrameMasks) -> None:
        self.masks[frame] = masks

    def get(self, frame: int) -> FrameMasks:
        return self.masks[frame]

    def checkpoint(self, state: dict[str, Any]) -> None:
        self.state = state

    def resumed_state(self) -> dict[str, Any] | None:
        return self.state


@dataclass(frozen=True)
class LayoutReport:
    """What a finished layout knows beyond its masks."""

    estimates: dict[str, Any] = field(default_factory=dict)  # what "auto" came to, by setting name
    doubts: list[Doubt] = field(default_factory=list)
    camera: Array | None = None  # (frames of the footage, 2) add to a position to get it against the ground
    advice: str = ""  # if little or nothing was found: why, and what to try
