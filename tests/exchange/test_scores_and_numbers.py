"""Detectors' scores, and masks for only some frames."""

import json

import numpy as np
import pytest
import tifffile

from swarmcore.exchange.imports import open_masks, open_masks_for
from swarmcore.exchange.scores import as_probabilities
from swarmcore.exchange.tracks.reading import read_tracks
from swarmcore.media import ArrayFootage, open_footage
from swarmcore.runtime.control import Control
from swarmcore.segmentation.imported import ImportedSegmenter
from swarmcore.segmentation.segmenter import Hints
from swarmcore.settings import Settings
from tests.exchange.helpers import SHAPE
from tests.media.microscope_files import write_ome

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
    first, scores = masks.scored(0)
    assert scores == pytest.approx([0.9, 0.4]) and first.geometry["area"].tolist() == [36, 18]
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


def test_boxes_that_are_left_out_of_tracks_get_their_warning_too(tmp_path):
    tracks = read_tracks(write_boxes(tmp_path / "a", "mot", tracked=True))
    assert len(tracks.points) == 2 and "3 of the 5 detections" in tracks.warnings[0]


def test_masks_of_several_series_are_those_of_the_footages_series(tmp_path):
    write_ome(tmp_path / "footage.tif")
    labels = np.ones((2, 3, 6, 10), np.uint8).cumsum(axis=0, dtype=np.uint8)
    with tifffile.TiffWriter(tmp_path / "labels.tif", ome=True) as file:
        for series in labels:
            file.write(series, photometric="minisblack", metadata={"axes": "TYX"})
    tifffile.imwrite(tmp_path / "one.tif", labels[1], photometric="minisblack")
    footage = open_footage(tmp_path / "footage.tif", series=1)
    for name in ("labels.tif", "one.tif"):
        masks = open_masks_for(tmp_path / name, footage, Settings(series=1))
        assert masks[0].ids.tolist() == [2] and not masks.warnings
    assert "holds 2 series" in open_masks(tmp_path / "labels.tif", (6, 10), 3).warnings[0]


def test_labels_in_three_dimensions_are_flattened_with_a_warning(tmp_path):
    labels = np.full((5, 2, *SHAPE), 3, np.uint8)
    tifffile.imwrite(tmp_path / "l.tif", labels, imagej=True, metadata={"axes": "TZYX"})
    assert "merged by maximum" in open_masks(tmp_path / "l.tif", SHAPE, 5).warnings[0]
