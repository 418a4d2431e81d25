"""The operations on masks."""

import operator
from collections.abc import Iterable

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.correction import retouch
from swarmcore.project.document import Document
from swarmcore.project.edits.drawing import Draw, Drawn, Remove
from swarmcore.project.operations.planning import Planning, Points, masks_with, split_masks
from swarmcore.project.state.anchors import Anchor, life_of
from swarmcore.runtime.control import Control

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
            labels = masks_with(self._document, frame, keep, other).to_labels()
            labels[labels == other] = keep
            self._draw(f"Merge {other} into {keep}", frame, labels, [keep])

    def split_by_line(self, frame: int, element: int, points: Points) -> list[int]:
        """Cut an element along a line of (x, y) points, and return the pieces' ids."""
        return self._split(frame, element, points, "line")

    def split_by_seeds(self, frame: int, element: int, points: Points) -> list[int]:
        """Divide an element among (x, y) points, and return the pieces' ids in the points' order."""
        return self._split(frame, element, points, "seeds")

    def redraw_border(self, frame: int, one: int, other: int, points: Points) -> None:
        """Move the border between two elements to a line of (x, y) points, drawn right across the pair."""
        if one == other:
            raise EditError("A border lies between two different elements.")
        with self._document.changing:
            labels = retouch.redivided(
                masks_with(self._document, frame, one, other).only([one, other]), points
            )
            self._draw(f"Redraw the border of {one} and {other}", frame, labels, [one, other])

    def carry_forward(self, frame: int, elements: Iterable[int], control: Control | None = None) -> range:
        """Follow these elements' masks into the next frames, until they agree with what is there, part, or
        cannot be followed safely. Returns the frames that changed. Slow: call it from a worker.
        """
        correction = Planning(self._document).carry(frame, elements, control=control)
        correction.apply()
        return range(frame + 1, max(correction.frames.stop, frame + 1))

    def _mask(self, mask: Array) -> Array:
        if np.shape(mask) != self._document.shape:
            raise EditError(
                f"A mask must have the frame's shape {self._document.shape}, not {np.shape(mask)}."
            )
        return np.asarray(mask, bool)

    def _split(self, frame: int, element: int, points: Points, by: str) -> list[int]:
        with self._document.changing:
            pieces = split_masks(self._document, frame, element, points, by)
            self._draw(f"Split {element}", frame, pieces.to_labels(), pieces.ids.tolist())
            return pieces.ids.tolist()

    def _draw(
        self, label: str, frame: int, labels: Array, elements: list[int], erased: FrameMasks | None = None
    ) -> None:
        drawn = Drawn.over(
            self._document.state, int(frame), FrameMasks.from_labels(labels).only(elements), erased
        )
        self._document.edit(
            Draw.of(self._document.state, [drawn]), label, range(frame, frame + 1), tuple(elements)
        )
