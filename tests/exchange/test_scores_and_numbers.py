"""Detectors' scores, and masks for only some frames."""

import json

import numpy as np
import pytest
import tifffile

from swarmcore.control import Control
from swarmcore.exchange.imports import open_masks, open_masks_for
from swarmcore.exchange.scores import as_probabilities
from swarmcore.media import ArrayFootage, open_footage
from swarmcore.segmentation.imported import ImportedSegmenter
from swarmcore.segmentation.segmenter import Hints
from swarmcore.settings import Settings
from tests.exchange.helpers import SHAPE

# Frame, track, left and score: a track that is weak once, one that is never sure, and noise.
BOXES = [(0, 1, 2, 0.9), (1, 1, 2, 0.3), (0, 2, 5, 0.4), (1, 2, 20, 0.4), (0, 3, 3, 0.02)]


def write_boxes(path, format, tracked):
    if format == "mot":
        path.write_text(
            "".join(f"{f + 1},{e if tracked else -1},{x + 1},3,6,6,{s}\n" for f, e, x, s in BOXES)
        )
        return path
    found = [
        {"image_id": f, "bbox": [x, 2, 6, 6], "score": s} | ({"track_id": e} if tracked else {})
        for f, e, x, s in BOXES
    ]
    path.write_text(json.dumps({"images": [{"id": 0}, {"id": 1}], "annotations": found}))
    return path


@pytest.mark.parametrize("format", ["mot", "coco"])
def test_detections_keep_their_scores_and_weak_ones_take_nothing_from_sure_ones(tmp_path, format):
    masks = open_masks(write_boxes(tmp_path / "a", format, tracked=False), SHAPE, 2)
    assert masks.scores(0) == pytest.approx([0.9, 0.4]) and masks[0].geometry["area"].tolist() == [36, 18]
    assert "1 of the 5 detections" in masks.warnings[0]


@pytest.mark.parametrize("format", ["mot", "coco"])
@pytest.mark.parametrize(("tracked", "kept"), [(True, [[1], [1]]), (False, [[1], []])])
def test_weak_detections_are_no_elements_when_ids_are_kept(tmp_path, format, tracked, kept):
    masks = open_masks(write_boxes(tmp_path / "a", format, tracked), SHAPE, 2)
    footage = ArrayFootage(np.zeros((2, *SHAPE), np.uint8))
    segmenter = ImportedSegmenter.fit(footage, Settings(mask_ids="keep"), Hints(masks=masks), Control())
    assert [segmenter.identified_masks(footage, frame).ids.tolist() for frame in range(2)] == kept


def test_scales_of_scores():
    assert all(as_probabilities(np.full(3, filler)) is None for filler in (-1, 0, 1, np.nan))
    assert as_probabilities(np.array([2, 95, -1])) == pytest.approx([0.02, 0.95, 1])
    assert (as_probabilities(np.array([-0.4, 0.1, 3])) > 0.5).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("name", "first_frame", "expected", "warns"),
    [
        ("man_seg", None, [1, 5, 6], False),
        ("mask", 0, [1, 5, 6], False),
        ("mask", 1, [0, 4, 5], False),
        ("mask", None, [0, 4, 5], True),
    ],
)
def test_sparse_masks_count_as_their_footage_or_their_convention_does(
    tmp_path, name, first_frame, expected, warns
):
    (tmp_path / "masks").mkdir()
    for number in (1, 5, 6):
        tifffile.imwrite(tmp_path / f"masks/{name}{number:03}.tif", np.full(SHAPE, 3, np.uint8))
    footage = ArrayFootage(np.zeros((9, *SHAPE), np.uint8))
    if first_frame is not None:
        for number, image in enumerate(footage.frames(), first_frame):
            tifffile.imwrite(tmp_path / f"t{number:03}.tif", image)
        footage = open_footage(tmp_path)
    masks = open_masks_for(tmp_path / "masks", footage, Settings())
    assert [frame for frame in range(9) if len(masks[frame])] == expected
    assert bool(masks.warnings) == warns
