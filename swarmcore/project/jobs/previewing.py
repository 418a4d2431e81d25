"""What the present settings and hints would find, before an analysis."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.project.document import Operations
from swarmcore.project.state.state import State
from swarmcore.runtime.control import Control
from swarmcore.segmentation.registry import fit_segmenter
from swarmcore.segmentation.segmenter import Hints, Segmenter
from swarmcore.world.walls import arena_labels

_COMPARED_FRAMES = 30


@dataclass(frozen=True)
class FrameDifference:
    """How many masks a frame holds, and how many a new analysis would gain and lose."""

    frame: int
    now: int
    gained: int
    lost: int


class Previewing(Operations):
    """Slow at first, so call it from a worker. Another frame or threshold is then quick."""

    def preview(self, frame: int, control: Control | None = None) -> tuple[FrameMasks, dict[str, Any]]:
        """One frame's blobs as an analysis would find them, and what "auto" comes to."""
        segmenter = self.segmenter(control)
        found = segmenter.detect(frame, self._document.footage.frame(frame))
        return found.blobs.only(found.blob[found.scores >= 0.5] + 1), dict(segmenter.estimates)

    def segmenter(self, control: Control | None = None) -> Segmenter:
        state, footage = self._document.state, self._document.footage
        return self._document.previewed.get(
            (footage, self.inputs(state)),
            lambda: fit_segmenter(footage, state.notes.settings, hints_of(state), control or Control()),
        )

    def inputs(self, state: State | None = None) -> dict[str, Any]:
        """All that a preview depends on. Examples count only once they have been learned."""
        return (state or self._document.state).inputs("layout") | {"examples": None}

    @property
    def differs(self) -> bool:
        """Whether it can show anything that the analysis does not."""
        return self._document.state.outdated("layout", apart_from="examples")

    @property
    def reteaches(self) -> bool:
        return reteaches(self._document.state)

    def differences(self, control: Control) -> list[FrameDifference]:
        """In frames from all over the clip. The tracker may yet bridge some of what is lost."""
        state, differences = self._document.state, list[FrameDifference]()
        span = state.analysed_frames
        numbers = np.unique(np.linspace(span[0], span[-1], _COMPARED_FRAMES).astype(int)).tolist()
        for number in numbers:
            control.progress("Comparing with the present result", len(differences), len(numbers))
            now, found = state.masks(number), self.preview(number, control)[0]
            lost = len(self.lost(now, found))
            differences.append(FrameDifference(number, len(now), len(found) - len(now) + lost, lost))
        return differences

    @staticmethod
    def lost(now: FrameMasks, found: FrameMasks) -> FrameMasks:
        """The masks that have no counterpart of their own, when the largest overlaps are paired first."""
        slots, places = now.pixels()
        pairs = np.column_stack([now.ids[slots], found.to_labels().ravel()[places]]).astype(np.int64)
        keys, shared = np.unique(pairs[:, 0] << 32 | pairs[:, 1], return_counts=True)
        heirs: dict[int, int] = {}
        kept: set[int] = set()
        for old, new in (divmod(key, 1 << 32) for key in keys[np.argsort(-shared, kind="stable")].tolist()):
            if new and old not in kept and heirs.setdefault(new, old) == old:
                kept.add(old)
        return now.without(kept)


def hints_of(state: State) -> Hints:
    arenas = arena_labels(state.arenas, state.source.shape)
    lesson = state.notes.lessons.current
    network = lesson.network if lesson else None
    return Hints(state.notes.listed("region"), state.notes.listed("scribble"), network, arenas=arenas)


def reteaches(state: State) -> bool:
    """Whether the next analysis would replace a whole result because of new teaching."""
    used, taught = state.used("layout"), state.notes.lessons.inputs
    whole = used is not None and not state.status.partial
    return whole and any(taught.values()) and any((used or {}).get(k) != v for k, v in taught.items())
