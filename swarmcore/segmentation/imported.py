"""Another tool's masks as detections."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, cast

import numpy as np

from swarmcore.core.detections import Detections
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.core.regions import allowed_pixels
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.segmentation.segmenter import Hints, Segmenter
from swarmcore.settings import Settings

_INSPECTED_FRAMES = 200
_SIZED_FRAMES = 20
_LEAST_SIDE = 48  # pixels; less shows too little ground to follow the camera by
_MOST_LEAPS = 0.02  # the share of a real tracker's steps that may look like a change of element


class ImportedSegmenter(Segmenter):
    """Gives the masks pixel for pixel, but for those whose centroid the regions rule out."""

    _view: Callable[[], Array | None]

    def __init__(self, masks: Sequence[FrameMasks], allowed: Array | None) -> None:
        self._allowed, self._tracked = allowed, getattr(masks, "has_identities", None)
        self._scored = getattr(masks, "scored", lambda number: (masks[number], None))

    @classmethod
    def fit(cls, footage: Footage, settings: Settings, hints: Hints, control: Control) -> Segmenter:
        assert hints.masks is not None
        self = cls(hints.masks, allowed_pixels(hints.regions, footage.shape))
        frames = settings.frame_range(len(footage))
        known = getattr(hints.masks, "has_identities", None)
        if settings.mask_ids != "auto":
            known = settings.mask_ids == "keep"
        elif known is None:
            known = ids_are_identities([hints.masks[number] for number in frames[:_INSPECTED_FRAMES]])
        sized = frames[:: len(frames) // _SIZED_FRAMES + 1]
        areas = np.concatenate([_sure(self.detect(number)).geometry["area"] for number in sized])
        self.identified = bool(known)
        self.element_size = settings.element_size or float(np.sqrt(np.median(areas)) if len(areas) else 10)
        self.estimates = {"mask_ids": "keep" if known else "link", "element_size": self.element_size}
        if not getattr(hints.masks, "outlined", True):
            parts = getattr(hints.masks, "body_parts", None)
            self.estimates = {**self.estimates, "outlines": "none"} | ({"body_parts": parts} if parts else {})
            said = f"{cast(Any, hints.masks).path.name} gives positions but no outlines."
            control.warn(f"{said} Shapes are not measured." + f" Positions come from {parts}." * bool(parts))
        self.parents = getattr(hints.masks, "parents", {}) if known else {}
        self._view = partial(_camera_of, footage, frames, hints, control)
        self.droppable = self._scored(frames[0])[1] is not None
        if not any(len(_sure(self.detect(number))) for number in frames):
            self.advice = (
                "The imported masks are empty, or all score under a half, in the chosen frames and regions."
            )
        for warning in getattr(hints.masks, "warnings", ()):
            control.warn(warning)
        return self

    def camera(self) -> Array | None:
        return self._camera

    @cached_property
    def _camera(self) -> Array | None:
        return self._view()

    def identified_masks(self, footage: Footage, number: int) -> FrameMasks:
        """A file with ids has lost its weak tracks already. Other ids say nothing for a weak detection."""
        found = self.detect(number)
        return found.segments if self._tracked else _sure(found)

    def detect(self, number: int, image: Array | None = None) -> Detections:
        found, scores = self._scored(number)
        if self._allowed is not None:
            x, y = np.clip(np.rint(_centres(found)), 0, np.array(found.shape[::-1]) - 1).astype(int).T
            inside = self._allowed[y, x] > 0
            found, scores = found.only(found.ids[inside]), None if scores is None else scores[inside]
        return Detections.of(found, scores)


def _camera_of(footage: Footage, frames: range, hints: Hints, control: Control) -> Array | None:
    if footage.blank or min(footage.shape) < _LEAST_SIDE or len(frames) < 3:
        return None
    from swarmcore.segmentation.classical.calibration import camera_background
    from swarmcore.segmentation.classical.sampling import sample_of

    background = camera_background(footage, sample_of(footage, frames, hints, control), hints)
    return background.motions() if background else None


def ids_are_identities(sequence: Sequence[FrameMasks]) -> bool:
    """Whether the ids of consecutive frames follow elements, and do not just number each frame's masks."""
    from scipy.spatial import cKDTree

    sequence = [masks for masks in sequence if len(masks)]
    if len(sequence) < 2:
        return True
    if all(map(_numbered_by_scanning, sequence)):
        return False
    steps = kept = leaps = 0
    for before, after in pairwise(sequence):
        _, was, now = np.intersect1d(before.ids, after.ids, return_indices=True)
        start, ends = _centres(before)[was], _centres(after)
        closest, own = cKDTree(ends).query(start)[0], np.linalg.norm(start - ends[now], axis=1)
        leaps += int((own > 2 * closest + np.sqrt(before.geometry["area"][was])).sum())
        steps, kept = steps + min(len(before), len(after)), kept + len(was)
    # A tracker never closes up its numbers when an element leaves.
    closed_up = all(masks.ids.max() == len(masks) for masks in sequence) and any(
        len(after) < len(before) for before, after in pairwise(sequence)
    )
    return kept > steps / 2 and leaps <= (0 if closed_up else _MOST_LEAPS * kept)


def _numbered_by_scanning(masks: FrameMasks) -> bool:
    """Whether the ids are 1, 2, 3... from the top or from the left, as connected components give them."""
    geometry = masks.geometry[np.argsort(masks.ids)]
    ordered = any((np.diff(geometry[side]) >= -1).all() for side in ("top", "left"))
    return bool(ordered and masks.ids.max() == len(masks))


def _sure(found: Detections) -> FrameMasks:
    return found.segments.only(found.segments.ids[found.scores >= 0.5])


def _centres(masks: FrameMasks) -> Array:
    return np.column_stack([masks.geometry["x"], masks.geometry["y"]])
