"""Take another tool's masks as the layout."""

from collections.abc import Sequence

from swarmcore.control import Control
from swarmcore.layout.draft import Draft, LayoutReport
from swarmcore.layout.finder import link_nearest
from swarmcore.masks import FrameMasks
from swarmcore.media import Footage
from swarmcore.records import Region
from swarmcore.settings import Settings


def adopt_masks(
    footage: Footage,
    settings: Settings,
    masks: Sequence[FrameMasks],
    has_identities: bool | None,
    draft: Draft,
    control: Control,
    regions: Sequence[Region] = (),
) -> LayoutReport:
    """Put ``masks`` in ``draft``, under their own ids or linked anew."""
    frames = settings.frame_range(len(footage))
    keep = settings.mask_ids == "keep" or (settings.mask_ids == "auto" and has_identities is not False)
    given = (masks[number] for number in frames)
    for number, found in zip(frames, given if keep else link_nearest(given), strict=True):
        draft.put(number, found)
        control.progress("Reading masks", number + 1 - frames.start, len(frames))
    return LayoutReport({"mask_ids": "keep" if keep else "link"})
