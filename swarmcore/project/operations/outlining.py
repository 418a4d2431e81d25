"""The outline of one element from clicks or a box, and what the Segment tool makes of it."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from swarmcore.core.errors import EditError
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.project.document import Operations
from swarmcore.project.edits.drawing import Draw, Drawn
from swarmcore.segmentation.tuning import PromptTuning

if TYPE_CHECKING:
    from swarmcore.segmentation.prompted.outliner import Outliner

Points = Sequence[Sequence[float]]
Finder = Callable[[Array], Array | None]  # from each next frame to an element's mask in it
_OUTLINED = "Outline"  # how the history's label of such an edit begins


class Outlining(Operations):
    def outline(
        self,
        frame: int,
        points: Points | None = None,
        box: Sequence[float] | None = None,
        size: float | None = None,
        outside: Points | None = None,
    ) -> Array:
        """A (height, width) boolean mask of the element in a ``frame`` that is clicked on or boxed.

        ``points`` are (x, y) on it, those ``outside`` are not, and ``box`` is (left, top, right, bottom).
        ``size`` is the square root of an element's usual area, which tells a click how much is meant; by
        default the project's. All are in pixels. It changes nothing, and needs no analysis.

        SAM 2.1 draws it if ``swarmscope weights`` has fetched that. If not, a warning is logged, a click
        gives a patch of even colour, and a box is cut out by GrabCut.
        """
        tool = Segmenting(self)
        image, inside, outside = tool.image(frame), tool.checked(points), tool.checked(outside)
        if size is not None and not 0 < size < math.inf:
            raise EditError(f"The size must be a positive number of pixels, not {size}.")
        if box is None and not inside:
            raise EditError("Give a point on the element, or a box round it.")
        box = None if box is None else tool.checked_box(box)
        if (outliner := tool.outliner()).network is None and not self._document.warned_of_weights:
            self._document.warned_of_weights = True
            logging.getLogger("swarmcore").warning(
                "The outlining network is not here, so outlines are rough. `swarmscope weights` fetches it."
            )
        if box is None:
            return outliner.at(image, inside, size or tool.usual_size(frame), outside)
        return outliner.within(image, box, inside, outside)


@dataclass(frozen=True, eq=False)
class Segment:
    """What a click or a box would do to a frame."""

    frame: int
    pixels: FrameMasks  # one mask, or none
    element: int  # whose they are; 0 for a new element
    effect: str  # "outline" replaces its mask, "add" extends it and "remove" trims it


class Segmenting(Operations):
    """Works out a ``Segment`` on any thread, which is slow at first, and applies it."""

    tuning = PromptTuning()

    def outliner(self) -> "Outliner":
        from swarmcore.segmentation.prompted.outliner import Outliner

        return Outliner(self.tuning)

    def prepare(self) -> bool:
        """Load and compile the network, which takes some seconds. False if its weights are not here."""
        outliner = self.outliner()
        outliner.within(np.zeros((8, 8)), (0, 0, 7, 7))
        return outliner.network is not None

    def follower(self, elements: set[int]) -> Callable[[Array, Array], Finder] | None:
        """What carries these elements on, if the last that was done to one of them was to outline it."""
        state = self._document.state
        steps = (step.summary for step in reversed(state.history[: state.done]))
        own = (step for step in steps if elements.intersection(step.elements))
        last = next((step for step in own if not step.label.startswith("Carry")), None)
        if not last or not last.label.startswith(_OUTLINED):
            return None
        from swarmcore.segmentation.prompted.outliner import Follower

        outliner = self.outliner()
        return (lambda *first: Follower(outliner, self.tuning, *first).find) if outliner.network else None

    def at(
        self, frame: int, x: int, y: int, selected: int, removing: bool = False, size: float = 0
    ) -> Segment:
        """A click adds to the ``selected`` element if it is beside that, and else outlines what it is on."""
        image, masks, outliner = self.image(frame), self._document.masks(frame), self.outliner()
        size, under = size or self.usual_size(frame), masks.id_at(x, y)
        if removing:
            part = outliner.part(image, masks.only([under]).to_labels() > 0, (x, y), size) if under else None
            pixels = FrameMasks.empty(masks.shape) if part is None else _one(part)
            return Segment(frame, pixels, under, "remove")
        own, whole = masks.only([selected]), outliner.at(image, [(x, y)], size)
        if len(own) and under != selected:
            _, row, column, length = own.runs.T
            gap = np.hypot(np.clip(x, column, column + length - 1) - x, row - y).min()
            mask = own.to_labels() > 0
            # A neighbour that touches it has an outline of its own, of the usual size.
            apart = (whole & mask).sum() < 0.2 * mask.sum() and whole.sum() > self.tuning.whole * size**2
            if gap < self.tuning.part_reach * size and not apart:
                return Segment(frame, _one(outliner.part(image, mask, (x, y), size)), selected, "add")
        segment = self._whole(frame, masks, whole, selected)
        if under and not segment.element:
            clicked = masks.only([under]).to_labels() > 0
            single = clicked.sum() < self.tuning.single * size**2
            if single and (whole & clicked).sum() > self.tuning.covered * whole.sum():
                return replace(segment, element=under)  # a tighter outline of it, and no second element
        return segment

    def within(self, frame: int, box: Sequence[float], selected: int) -> Segment:
        mask = self.outliner().within(self.image(frame), self.checked_box(box))
        return self._whole(frame, self._document.masks(frame), mask, selected)

    def _whole(self, frame: int, masks: FrameMasks, mask: Array, selected: int) -> Segment:
        """An outline goes to the element that it mostly covers, or to one that is selected and not here."""
        slots, places = masks.pixels()
        shared = np.bincount(slots, mask.ravel()[places], len(masks))
        shared *= shared > self.tuning.covered * masks.visible_areas
        if selected and selected not in masks.ids:
            return Segment(frame, _one(mask), selected, "outline")
        return Segment(frame, _one(mask), int(masks.ids[shared.argmax()]) if shared.any() else 0, "outline")

    def apply(self, segment: Segment, protect: bool = False) -> int:
        """As one edit. Returns the element, or 0 if nothing was done. ``protect`` spares the others."""
        document, frame, mask = self._document, segment.frame, segment.pixels.to_labels() > 0
        with document.changing():
            element, before = segment.element or document.new_id(), document.labels(frame)
            own, labels = before == element, before.copy()
            if segment.effect == "remove":
                mask &= own
            elif protect:
                mask &= own | (before == 0)
            if not mask.any():
                return 0
            labels[own & (segment.effect == "outline")] = 0
            labels[mask] = 0 if segment.effect == "remove" else element
            named = [element]
            for other in set(np.unique(before[mask]).tolist()) - {0, element}:
                left = np.sum(labels == other) / np.sum(before == other)
                if left < self.tuning.scrap:
                    labels[labels == other] = 0
                # One that shared its mask with this is named too, so that Carry keeps the two apart.
                named += [other] * int(left < 1 - self.tuning.scrap)
            after, erased = FrameMasks.from_labels(labels).only(named), _one((before > 0) & (labels == 0))
            edit = Draw.of(document.state, [Drawn.over(document.state, frame, after, erased)])
            document.edit(edit, f"{_OUTLINED} {element}", range(frame, frame + 1), tuple(named))
        return element

    def image(self, frame: int) -> Array:
        return self._document.footage.frame(self._document.checked_frame(frame))

    def usual_size(self, frame: int) -> float:
        """From the settings, the user's marks, or the masks, in that order; else from the picture's size."""
        state = self._document.state
        marks = [mark for mark in state.notes.lessons.examples if mark.is_element]
        areas = [0.6 * mark.width * mark.height for mark in marks] or state.masks(frame).geometry["area"]
        found = (
            float(np.sqrt(np.median(areas))) if len(areas) else state.findings.estimates.get("element_size")
        )
        return state.notes.settings.element_size or found or min(self._document.shape) / 12

    def checked(self, points: Points | None) -> list[tuple[float, float]]:
        (height, width), checked = self._document.shape, []
        for point in () if points is None else points:
            if np.shape(point) != (2,):
                raise EditError(f"Points are a list of (x, y), and {point!r} is no such pair.")
            if not (-0.5 <= point[0] < width - 0.5 and -0.5 <= point[1] < height - 0.5):
                raise EditError(f"The point {tuple(point)} is outside the picture of {width} × {height}.")
            checked.append((float(point[0]), float(point[1])))
        return checked

    def checked_box(self, box: Sequence[float]) -> list[float]:
        height, width = self._document.shape
        if np.shape(box) == (4,):
            left, top, right, bottom = inside = np.clip(box, -1, (width, height) * 2).tolist()
            if left < right and top < bottom:
                return inside
        raise EditError(f"A box is (left, top, right, bottom) round a part of the picture, unlike {box!r}.")


def _one(mask: Array) -> FrameMasks:
    return FrameMasks.from_labels(mask.view(np.uint8))
