"""What the present settings and hints would find, before an analysis."""

from typing import Any

from swarmcore.arenas.walls import arena_labels
from swarmcore.control import Control
from swarmcore.masks import FrameMasks
from swarmcore.project.document import Document
from swarmcore.project.state import State
from swarmcore.records import Array
from swarmcore.segmentation.memo import Memo
from swarmcore.segmentation.registry import fit_segmenter
from swarmcore.segmentation.segmenter import Hints, Segmenter


class Previewing:
    """Slow at first, so call it from a worker. Another frame or threshold is then quick."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._segmenter = Memo[Segmenter]()

    def preview(self, frame: int, control: Control | None = None) -> tuple[FrameMasks, dict[str, Any]]:
        """One frame's blobs as an analysis would find them, and what "auto" comes to."""
        state, footage = self._document.state, self._document.footage
        segmenter = self._segmenter.get(
            (footage, state.inputs("layout")),
            lambda: fit_segmenter(footage, state.notes.settings, hints_of(state), control or Control()),
        )
        return segmenter.detect(frame, footage.frame(frame)).blobs, dict(segmenter.estimates)

    def segment_at(self, frame: int, x: int, y: int, element_size: float) -> Array:
        """(height, width) bool: the patch of even colour round a pixel."""
        from swarmcore.segmentation.classical.picking import segment_at

        return segment_at(self._document.footage.frame(frame), x, y, element_size)


def hints_of(state: State) -> Hints:
    arenas = arena_labels(state.arenas, state.source.shape)
    return Hints(state.notes.listed("region"), state.notes.listed("scribble"), arenas=arenas)
