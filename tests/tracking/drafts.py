"""A draft for laying out without a project."""

from dataclasses import dataclass, field

from swarmcore.tracking.draft import Scratch


@dataclass
class MemoryDraft:
    masks: dict = field(default_factory=dict)
    scratch: Scratch = field(default_factory=Scratch)

    def put(self, frame, masks):
        self.masks[frame] = masks
