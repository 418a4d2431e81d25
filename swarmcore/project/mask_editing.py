"""The operations on masks."""

import operator
from collections.abc import Iterable, Sequence

import numpy as np

from swarmcore.control import Control
from swarmcore.errors import EditError
from swarmcore.masks import FrameMasks
from swarmcore.project import retouch
from swarmcore.project.anchors import Anchor, life_of
from swarmcore.project.carrying import carry
from swarmcore.project.document import Document
from swarmcore.project.edits import Edit, Together
from swarmcore.project.edits.drawing import Draw, Drawn, Remove
from swarmcore.project.edits.linking import Link
from swarmcore.project.state import State
from swarmcore.records import Array

Points = Sequence[tuple[float, float]]
LARGEST_ID = 2**31 - 2**20  # leaves room for new ids in 32 bits


class MaskEditing:
    def __init__(self, document: Document) -> None:
        self._document = document

    def paint(self, frame: int, element: int, mask: Array, protect: bool = False) -> None:
        """Add a boolean mask to an element, new or not; id 0 erases. ``protect`` spares other elements."""
        if not 0 <= operator.index(element) <= LARGEST_ID:
            raise EditError(f"An id must be from 0 to {LARGEST_ID}, not {element}.")
        if element == 0:
            return self.erase(frame, None, mask)
        with self._document.changing:
            labels, mask = self._document.labels(frame), self._mask(mask)
            labels[mask & (labels == 0) if protect else mask] = element
            self._draw(f"Paint {element}", frame, labels, [element])

    def erase(self, frame: int, element: int | None, mask: Array) -> None:
        """Take the pixels of a boolean mask from one element, or with None from all."""
        with self._document.changing:
            labels, mask = self._document.labels(frame), self._mask(mask)
            erased = mask & (labels == element if element else labels > 0)
            touched = np.unique(labels[erased]).tolist()
            labels[erased] = 0
            self._draw("Erase", frame, labels, touched, FrameMasks.from_labels(erased.view(np.uint8)))

    def add_element(self, frame: int, mask: Array) -> int:
        """Make a new element from a boolean mask, and return its id."""
        with self._document.changing:
            if not self._mask(mask).any():
                raise EditError("A new element needs at least one pixel.")
            element = self._document.new_id()
            self.paint(frame, element, mask)
            return element

    def fill(self, frame: int, element: int, x: float, y: float) -> None:
        """Give an element the connected patch of one label at a pixel: a hole, or a piece of another."""
        with self._document.changing:
            self.paint(frame, element, retouch.patch_at(self._document.labels(frame), round(x), round(y)))

    def delete(self, frame: int, element: int) -> None:
        """Remove an element from one frame."""
        with self._document.changing:
            here = range(self._document.checked_frame(frame), frame + 1)
            anchor = Anchor.at(self._document.state, element, life_of(self._document.state, element, here))
            self._document.edit(Remove(anchor), f"Delete {element}", here, (element,))

    def merge(self, frame: int, keep: int, other: int) -> None:
        """In one frame, make ``other`` part of ``keep``."""
        if keep == other:
            raise EditError("Choose two different elements to merge.")
        with self._document.changing:
            labels = self._labels_with(frame, keep, other)
            labels[labels == other] = keep
            self._draw(f"Merge {other} into {keep}", frame, labels, [keep])

    def split_by_line(self, frame: int, element: int, points: Points) -> list[int]:
        """Cut an element along a line of (x, y) points, and return the pieces' ids."""
        with self._document.changing:
            labels = self._labels_with(frame, element)
            return self._split(frame, element, labels, retouch.cut_along(labels == element, points))

    def split_by_seeds(self, frame: int, element: int, points: Points) -> list[int]:
        """Divide an element among (x, y) points, and return the pieces' ids in the points' order."""
        with self._document.changing:
            labels = self._labels_with(frame, element)
            return self._split(frame, element, labels, retouch.grow_from(labels == element, points))

    def carry_forward(self, frame: int, elements: Iterable[int], control: Control | None = None) -> range:
        """Repeat these elements' masks in the following frames, moving with them, until they agree with what
        is there or are lost from sight. Returns the frames that changed. Slow: call it from a worker.
        """
        before, elements = self._document.state, {*map(int, elements)}
        if not elements:
            raise EditError("Choose at least one element to carry forward.")
        self._labels_with(frame, *elements)
        elements |= _corrected_with(before, frame, elements)
        stop = before.analysed_frames.stop
        carried, successors = carry(
            self._document.footage, before.masks, frame, stop, sorted(elements), control or Control()
        )
        changed = range(frame + 1, frame + 1 + len(carried))
        with self._document.changing:
            state = self._document.state
            if any(
                state.frames[n].ids is not before.frames[n].ids
                for n in range(frame, min(changed.stop + 1, stop))
            ):
                raise EditError(
                    "These frames were edited in the meantime. Carry the correction forward again."
                )
            anchors = {element: Anchor.at(state, element, [frame]) for element in elements}
            drawn = tuple(
                Drawn.over(state, number, masks) for number, masks in zip(changed, carried, strict=True)
            )
            links = tuple(
                (anchors[e], Anchor.at(state, other, [changed.stop])) for e, other in successors.items()
            )
            edits: list[Edit] = [Draw(drawn, dict(anchors))] if drawn else []
            if links:
                edits.append(Link(changed.stop, links))
            self._document.edit(Together(tuple(edits)), "Carry forward", changed, tuple(sorted(elements)))
        return changed

    def _mask(self, mask: Array) -> Array:
        if np.shape(mask) != self._document.shape:
            raise EditError(
                f"A mask must have the frame's shape {self._document.shape}, not {np.shape(mask)}."
            )
        return np.asarray(mask, bool)

    def _labels_with(self, frame: int, *elements: int) -> Array:
        masks = self._document.masks(frame)
        for element in elements:
            if element not in masks.ids:
                raise EditError(f"There is no element {element} in frame {frame}.")
        return masks.to_labels()

    def _split(self, frame: int, element: int, labels: Array, pieces: Array) -> list[int]:
        masks = FrameMasks.from_labels(pieces)
        beside = [
            self._document.state.frames[n]
            for n in (frame - 1, frame + 1)
            if 0 <= n < self._document.frame_count
        ]
        others = set(self._document.masks(frame).ids.tolist()) - {element}
        ids = retouch.name_pieces(masks.geometry, element, beside, others, self._document.new_id())
        slots, places = masks.pixels()
        labels.ravel()[places] = np.array(ids)[slots]
        self._draw(f"Split {element}", frame, labels, ids)
        return ids

    def _draw(
        self, label: str, frame: int, labels: Array, elements: list[int], erased: FrameMasks | None = None
    ) -> None:
        drawn = Drawn.over(
            self._document.state, int(frame), FrameMasks.from_labels(labels).only(elements), erased
        )
        self._document.edit(
            Draw.of(self._document.state, [drawn]), label, range(frame, frame + 1), tuple(elements)
        )


def _corrected_with(state: State, frame: int, elements: set[int]) -> set[int]:
    """The elements of the last edit of these in this frame: the pieces of a split are one correction."""
    for step in reversed(state.history[: state.done]):
        named = set(step.summary.elements)
        if (step.summary.start, step.summary.stop) == (frame, frame + 1) and named & elements:
            return named & set(state.frames[frame].ids.tolist())
    return set()
