"""Find the elements of every frame and follow them."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from swarmcore.control import Control
from swarmcore.layout.draft import Draft, LayoutReport
from swarmcore.masks import FrameMasks
from swarmcore.media import Footage
from swarmcore.records import Region, Scribble
from swarmcore.settings import Settings


def find_layout(
    footage: Footage,
    settings: Settings,
    draft: Draft,
    control: Control,
    regions: Sequence[Region] = (),
    scribbles: Sequence[Scribble] = (),
) -> LayoutReport:
    """Put the masks of every analysed frame in ``draft``."""
    from swarmcore.layout.foreground import learn_foreground

    frames = settings.frame_range(len(footage))
    foreground = learn_foreground(footage, settings, regions, scribbles, control)
    images = footage.frames(frames.start, frames.stop)
    blobs = (foreground.segment(number, image).blobs for number, image in zip(frames, images, strict=True))
    for number, masks in zip(frames, link_nearest(blobs), strict=True):
        draft.put(number, masks)
        control.progress("Finding elements", number + 1 - frames.start, len(frames))
    return LayoutReport(dict(foreground.estimates), [], foreground.camera(), foreground.advice)


def link_nearest(sequence: Iterable[FrameMasks]) -> Iterator[FrameMasks]:
    last, issued = FrameMasks.empty((0, 0)), 0
    for masks in sequence:
        a, b = last.geometry, masks.geometry
        reach = 2 * np.sqrt(np.median(b["area"])) if len(b) else 1
        cost = np.hypot(a["x"][:, None] - b["x"], a["y"][:, None] - b["y"]) / reach
        rows, columns = linear_sum_assignment(np.minimum(cost, 1))
        near = cost[rows, columns] < 1
        ids = np.zeros(len(masks), np.int32)
        ids[columns[near]] = last.ids[rows[near]]
        new = np.flatnonzero(ids == 0)
        ids[new] = issued + 1 + np.arange(len(new))
        issued += len(new)
        yield (last := masks.with_ids(ids))
