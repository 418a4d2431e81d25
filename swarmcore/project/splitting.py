"""What edits of one frame and corrections of many both need to know about a split."""

from collections.abc import Sequence

import numpy as np

from swarmcore.correction import retouch
from swarmcore.errors import EditError
from swarmcore.masks import FrameMasks
from swarmcore.project.document import Document
from swarmcore.project.state import State

Points = Sequence[tuple[float, float]]


def masks_with(document: Document, frame: int, *elements: int) -> FrameMasks:
    """A frame's masks, which must include these."""
    masks = document.masks(frame)
    for element in elements:
        if element not in masks.ids:
            raise EditError(f"There is no element {element} in frame {frame}.")
    return masks


def split_masks(document: Document, frame: int, element: int, points: Points, by: str) -> FrameMasks:
    """The pieces of an element that is cut ``by`` a "line" or "seeds", under the ids that suit them."""
    if by not in ("line", "seeds"):
        raise EditError(f'An element is split by "line" or by "seeds", not by {by!r}.')
    masks = masks_with(document, frame, element)
    divide = retouch.cut_along if by == "line" else retouch.grow_from
    pieces = FrameMasks.from_labels(divide(masks.to_labels() == element, points))
    beside = [document.state.masks(n) for n in (frame - 1, frame + 1) if 0 <= n < document.frame_count]
    others = set(masks.ids.tolist()) - {element}
    return pieces.with_ids(
        np.array(retouch.name_pieces(pieces.geometry, element, beside, others, document.new_id()))
    )


def corrected_with(state: State, frame: int, elements: set[int]) -> set[int]:
    """The elements of the last edit of these in this frame: the pieces of a split are one correction."""
    for step in reversed(state.history[: state.done]):
        named = set(step.summary.elements)
        if (step.summary.start, step.summary.stop) == (frame, frame + 1) and named & elements:
            return set() if step.summary.relabellings else named & set(state.masks(frame).ids.tolist())
    return set()
