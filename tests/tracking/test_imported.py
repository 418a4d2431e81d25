import cv2
import numpy as np
import pytest

from swarmcore import pipeline
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Region
from swarmcore.media.footage import ArrayFootage
from swarmcore.runtime.control import Control
from swarmcore.segmentation.segmenter import Hints
from swarmcore.settings import Settings
from tests.tracking.drafts import MemoryDraft
from tests.tracking.helpers import Mover, all_ids, draw, draw_labels, during, ids_along, line, same_layout

MOVERS = [
    Mover(line((60, 100), (60, 20))),
    Mover(line((100, 20), (100, 100))),
    Mover(during(line((10, 60), (40, 60)), 0, 30), axes=(1, 1)),
]
TRACKED = [FrameMasks.from_labels(labels) for labels in draw_labels(MOVERS)]
RNG = np.random.default_rng(0)
UNTRACKED = {
    "scanned": [FrameMasks.from_labels(cv2.connectedComponents(image)[1]) for image in draw(MOVERS)],
    "shuffled": [masks.with_ids(RNG.permutation(masks.ids)) for masks in TRACKED],
    "never repeated": [masks.with_ids(masks.ids + 3 * frame) for frame, masks in enumerate(TRACKED)],
}


def adopt(masks, has_identities=None, regions=(), **settings):
    draft, footage = MemoryDraft(), ArrayFootage(draw(MOVERS))
    imported = type("Imported", (list,), {"has_identities": has_identities})(masks)
    report = pipeline.lay_out(footage, Settings(**settings), draft, Control(), Hints(regions, masks=imported))
    return [draft.masks[frame] for frame in range(len(masks))], report


@pytest.mark.parametrize("factor", [1, 7])
def test_a_trackers_ids_are_kept(factor):
    given = [masks.with_ids(masks.ids * factor) for masks in TRACKED]
    layout, report = adopt(given)
    assert same_layout(layout, given) and report.estimates["mask_ids"] == "keep"


@pytest.mark.parametrize("kind", UNTRACKED)
def test_ids_that_only_number_each_frame_are_linked_and_no_pixel_changes(kind):
    layout, report = adopt(UNTRACKED[kind])
    assert report.estimates["mask_ids"] == "link"
    assert sorted(sorted(ids_along(layout, mover)) for mover in MOVERS) == [[1], [2], [3]]
    assert all(
        np.array_equal(a.to_labels() > 0, b.to_labels() > 0) for a, b in zip(layout, TRACKED, strict=True)
    )


def test_the_setting_overrules_the_file_and_the_file_the_guess():
    shuffled = UNTRACKED["shuffled"]
    assert same_layout(adopt(shuffled, True)[0], shuffled)
    assert same_layout(adopt(shuffled, False, mask_ids="keep")[0], shuffled)
    assert not same_layout(adopt(shuffled, True, mask_ids="link")[0], shuffled)


def test_regions_leave_masks_out():
    left, middle = (((a, 0), (b, 0), (b, 119), (a, 119)) for a, b in ((45, 130), (85, 115)))
    assert all_ids(adopt(TRACKED, regions=[Region(middle, False), Region(left, True)])[0]) == [1]


def test_empty_masks_come_with_advice():
    layout, report = adopt([FrameMasks.empty(TRACKED[0].shape)] * 40, False)
    assert all_ids(layout) == [] and "empty" in report.advice
