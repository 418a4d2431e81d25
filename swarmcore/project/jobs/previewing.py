"""What the present settings and hints would find, before an analysis."""

from typing import Any

from swarmcore.core.masks import FrameMasks
from swarmcore.project.document import Operations
from swarmcore.project.state.state import State
from swarmcore.runtime.control import Control
from swarmcore.segmentation.registry import fit_segmenter
from swarmcore.segmentation.segmenter import Hints, Segmenter
from swarmcore.world.walls import arena_labels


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


def hints_of(state: State) -> Hints:
    arenas = arena_labels(state.arenas, state.source.shape)
    lesson = state.notes.lessons.current
    network = lesson.network if lesson else None
    return Hints(state.notes.listed("region"), state.notes.listed("scribble"), network, arenas=arenas)
