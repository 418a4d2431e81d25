"""Take another tool's masks as the layout."""

from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np

from swarmcore.control import Control
from swarmcore.masks import FrameMasks
from swarmcore.media import Footage
from swarmcore.records import Array, Doubt, Region
from swarmcore.settings import Settings
from swarmcore.tracking.draft import Draft, LayoutReport
from swarmcore.tracking.matching import best_of_each
from swarmcore.tracking.passes import Passes
from swarmcore.tracking.shapes import length_of, nearest
from swarmcore.tracking.views import Scale, View, view_frame

_INSPECTED_FRAMES = 200
_SIZED_FRAMES = 20
_MOST_LEAPS = 0.02  # the share of a real tracker's steps that may look like a change of element


def adopt_masks(
    footage: Footage,
    settings: Settings,
    masks: Sequence[FrameMasks],
    has_identities: bool | None,
    draft: Draft,
    control: Control,
    regions: Sequence[Region] = (),
) -> LayoutReport:
    """Put ``masks`` in ``draft`` pixel for pixel, under their own ids or linked anew.

    A mask whose centroid the ``regions`` rule out is left out. Blocks, so call it from a worker.
    """
    frames = settings.frame_range(len(footage))
    allowed = _allowed_pixels(footage.shape, regions)

    def read(number: int) -> FrameMasks:
        control.check()
        found = masks[number]
        if allowed is None:
            return found
        x, y = np.rint(_centres(found)).astype(int).T
        return found.only(found.ids[allowed[y, x]])

    if settings.mask_ids != "auto":
        has_identities = settings.mask_ids == "keep"
    elif has_identities is None:
        has_identities = ids_are_identities([masks[number] for number in frames[:_INSPECTED_FRAMES]])
    areas = np.concatenate([read(n).geometry["area"] for n in frames[:: len(frames) // _SIZED_FRAMES + 1]])
    size = settings.element_size or float(np.sqrt(np.median(areas)) if len(areas) else 10)

    doubts: list[Doubt] = []
    if has_identities:
        for done, number in enumerate(frames):
            draft.put(number, read(number))
            control.progress("Reading masks", done + 1, len(frames))
    else:
        scale = Scale(size, lambda rows: np.full(np.shape(rows), size), footage.value_range)

        def view(number: int, image: Array) -> View:
            found = read(number)
            return view_frame(image, found, np.arange(len(found)), scale)

        doubts = Passes(footage, settings, draft, control, scale, view, whole=True).run()
    found_any = any(len(draft.get(number)) for number in frames)
    advice = "" if found_any else "The imported masks are empty in the chosen frames and regions."
    estimates = {"mask_ids": "keep" if has_identities else "link", "element_size": size}
    return LayoutReport(estimates, doubts, advice=advice)


def ids_are_identities(sequence: Sequence[FrameMasks]) -> bool:
    """Whether the ids of consecutive frames follow elements, and do not just number each frame's masks."""
    sequence = [masks for masks in sequence if len(masks)]
    if len(sequence) < 2:
        return True
    if all(map(_numbered_by_scanning, sequence)):
        return False
    steps = kept = leaps = 0
    for before, after in pairwise(sequence):
        _, was, now = np.intersect1d(before.ids, after.ids, return_indices=True)
        start, ends = _centres(before)[was], _centres(after)
        element, other = nearest(start, ends, 2)
        distances = length_of(start[element] - ends[other])
        closest, own = distances[best_of_each(element, distances)], length_of(start - ends[now])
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


def _centres(masks: FrameMasks) -> Array:
    return np.column_stack([masks.geometry["x"], masks.geometry["y"]])


def _allowed_pixels(shape: tuple[int, int], regions: Sequence[Region]) -> Array | None:
    if not regions:
        return None
    allowed = np.full(shape, not any(region.include for region in regions), np.uint8)
    for region in sorted(regions, key=lambda region: not region.include):  # ignoring wins
        cv2.fillPoly(allowed, [np.rint(region.points).astype(np.int32)], (int(region.include),))
    return allowed.view(bool)
