"""The operations on masks."""

import operator
from collections.abc import Iterable
from typing import Literal

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.correction import retouch
from swarmcore.project.document import Operations
from swarmcore.project.edits.drawing import Draw, Drawn
from swarmcore.project.operations.planning import Planning, Points, masks_with
from swarmcore.runtime.control import Control

LARGEST_ID = 2**31 - 2**20  # leaves room for new ids in 32 bits


class MaskEditing(Operations):
    @property
    def plan(self) -> Planning:
        """Corrections of many frames, each worked out first and made by its ``apply``."""
        return Planning(self)

    def paint(
        self, frame: int, element: int, mask: Array, protect: bool = False, under: bool = False
    ) -> None:
        """In ``frame``, add a (height, width) boolean ``mask`` to ``element``, new or not; id 0 erases.

        ``protect`` spares the other elements. So does ``under``, and what lies on them becomes a hidden part.
        """
        if not 0 <= operator.index(element) <= LARGEST_ID:
            raise EditError(f"An id must be from 0 to {LARGEST_ID}, not {element}.")
        if element == 0:
            return self.erase(frame, None, mask)
        with self._document.changing():
            masks, mask = self._document.masks(frame), self._mask(mask)
            labels = masks.to_labels()
            body = (masks.only([element]).whole.to_labels() > 0) | (
                mask & (labels == 0) if protect and not under else mask
            )
            labels[mask & (labels == 0) if protect or under else mask] = element
            if under and not (labels == element).any():
                raise EditError("Some of an element must be in view. Paint that part first.")
            self._draw(f"Paint {element}", frame, retouch.with_bodies(labels, {element: body}), [element])

    def erase(self, frame: int, element: int | None, mask: Array) -> None:
        """In ``frame``, take the pixels of a boolean ``mask`` from one ``element``, or with None from all."""
        with self._document.changing():
            masks, mask = self._document.masks(frame), self._mask(mask)
            labels, (slots, places) = masks.to_labels(), masks.whole.pixels()
            erased = mask & (labels == element if element else labels > 0)
            labels[erased] = 0
            bodies = {}
            for each in masks.ids[np.unique(slots[mask.ravel()[places]])].tolist():
                body = masks.only([each]).whole.to_labels() > 0
                if not element or each == element:
                    bodies[each] = body & ~mask
                elif (uncovered := body & erased).any():
                    labels[uncovered], bodies[each] = each, body
            gone = FrameMasks.from_labels(erased.view(np.uint8))
            self._draw("Erase", frame, retouch.with_bodies(labels, bodies), list(bodies), gone)

    def add_element(self, frame: int, mask: Array) -> int:
        """Make a new element in ``frame`` from a (height, width) boolean ``mask``, and return its id."""
        with self._document.changing():
            if not self._mask(mask).any():
                raise EditError("A new element needs at least one pixel.")
            element = self._document.new_id()
            self.paint(frame, element, mask)
            return element

    def fill(self, frame: int, element: int, x: float, y: float) -> None:
        """In ``frame``, give ``element`` the patch of one label at ``x``, ``y``, such as a hole."""
        with self._document.changing():
            self.paint(frame, element, retouch.patch_at(self._document.labels(frame), round(x), round(y)))

    def delete(self, frame: int, element: int) -> None:
        """Remove ``element`` from one ``frame``; ``plan.delete`` reaches over many."""
        with self._document.changing():
            self.plan.delete(frame, [element], frame).apply()

    def merge(self, frame: int, keep: int, other: int) -> None:
        """In one ``frame``, make ``other`` part of ``keep``; ``plan.merge`` reaches over many."""
        with self._document.changing():
            self.plan.merge(frame, [keep, other], frame).apply()

    def split_by_line(self, frame: int, element: int, points: Points) -> list[int]:
        """Cut ``element`` in one ``frame`` along a line of ``points``, and return the pieces' ids."""
        return self._split(frame, element, points, "line")

    def split_by_seeds(self, frame: int, element: int, points: Points) -> list[int]:
        """Divide ``element`` in one ``frame`` among ``points``, and return the pieces' ids in their order."""
        return self._split(frame, element, points, "seeds")

    def redraw_border(self, frame: int, one: int, other: int, points: Points) -> None:
        """In ``frame``, move the border between ``one`` and ``other`` to a line of ``points`` across both."""
        if one == other:
            raise EditError("A border lies between two different elements.")
        with self._document.changing():
            labels = retouch.redivided(
                masks_with(self._document, frame, one, other).only([one, other]), points
            )
            self._draw(
                f"Redraw the border of {one} and {other}", frame, FrameMasks.from_labels(labels), [one, other]
            )

    def carry_forward(self, frame: int, elements: Iterable[int], control: Control | None = None) -> range:
        """Follow the masks of ``elements`` on from ``frame`` while that is safe, under ``control``.

        Returns the frames that changed. It is ``plan.carry``, applied at once.
        """
        correction = self.plan.carry(frame, elements, control=control)
        correction.apply()
        return range(frame + 1, max(correction.frames.stop, frame + 1))

    def _mask(self, mask: Array) -> Array:
        if np.shape(mask) != self._document.shape:
            raise EditError(
                f"A mask must have the frame's shape {self._document.shape}, not {np.shape(mask)}."
            )
        return np.asarray(mask, bool)

    def _split(self, frame: int, element: int, points: Points, by: Literal["line", "seeds"]) -> list[int]:
        with self._document.changing():
            split = self.plan.split(frame, element, points, by, frame)
            split.apply()
            return list(split.elements)

    def _draw(
        self, label: str, frame: int, masks: FrameMasks, elements: list[int], erased: FrameMasks | None = None
    ) -> None:
        drawn = Drawn.over(self._document.state, int(frame), masks, erased)
        self._document.edit(
            Draw.of(self._document.state, [drawn]), label, range(frame, frame + 1), tuple(elements)
        )
