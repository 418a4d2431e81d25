"""The verdict, on generated scenes whose faults are known."""

import cv2
import numpy as np
import pytest
import tifffile

from swarmcore import Project, Settings
from swarmcore.core.masks import FrameMasks
from swarmcore.segmentation.signs import unmasked_share
from swarmcore.segmentation.tuning import SignsTuning
from tests.segmentation.helpers import make_scene
from tests.segmentation.test_choice import plate


def quality_of(folder, images, masks=None, **settings):
    tifffile.imwrite(folder / "clip.tif", np.array(images))
    if masks is not None:
        tifffile.imwrite(folder / "masks.tif", np.array(masks, np.uint16))
    masks = None if masks is None else folder / "masks.tif"
    with Project.create(
        folder / "p.swarm", folder / "clip.tif", Settings(**settings), masks=masks
    ) as project:
        project.analyse()
        return project.quality


def test_a_right_result_is_good_and_an_empty_one_poor(tmp_path_factory):
    assert quality_of(tmp_path_factory.mktemp("a"), make_scene(rough=5).images).verdict == "good"
    empty = quality_of(tmp_path_factory.mktemp("b"), make_scene(count=0).images)
    assert (empty.verdict, empty.reasons) == ("poor", ("No elements were found.",))


def test_wells_taken_for_elements_are_poor(tmp_path):
    quality = quality_of(tmp_path, plate().images, foreground="light", element_size=46)
    assert quality.verdict == "poor"
    assert any("wells" in reason for reason in quality.reasons) and quality.advice


@pytest.mark.parametrize(
    ("contrasts", "settings", "words"),
    [((-90, 90), {}, "reflections"), ((-120, 120), {"foreground": "darkening"}, "cover only")],
)
def test_a_mixture_and_a_missed_kind_are_doubted(tmp_path, contrasts, settings, words):
    quality = quality_of(tmp_path, make_scene(level=128, contrasts=contrasts).images, **settings)
    assert quality.verdict != "good" and words in " ".join(quality.reasons)


def test_imported_tracks_that_keep_breaking_are_poor(tmp_path):
    scene = make_scene(shape=(300, 400))
    renumbered = [(labels + 6 * (frame // 4)) * (labels > 0) for frame, labels in enumerate(scene.labels)]
    framed = [[cv2.copyMakeBorder(p, 60, 60, 60, 60, 1) for p in part] for part in (scene.images, renumbered)]
    quality = quality_of(tmp_path, *framed, mask_ids="keep")
    assert quality.verdict == "poor" and "keep breaking" in quality.reasons[0]


@pytest.mark.parametrize(("sway", "share"), [(3, 4 / 21), (0, 0)])
def test_a_thing_like_the_elements_that_has_no_mask_counts_only_if_it_stirs(sway, share):
    frames = []
    for frame in range(4):
        labels = np.zeros((160, 240), np.int32)
        for element in range(1, 4):
            cv2.circle(labels, (30 + 40 * frame, 35 * element - 10), 10, element, -1)
        image = cv2.circle(np.where(labels, 200, 40).astype(np.uint8), (120 + sway * frame, 135), 10, 200, -1)
        frames.append((image, FrameMasks.from_labels(labels)))
    assert unmasked_share(frames, (), SignsTuning()) == pytest.approx(share)


def test_masks_that_keep_taking_in_a_neighbour_are_doubted(tmp_path):
    scene = make_scene(shape=(300, 400))
    joined = [np.where((own == 2) & (frame % 4 == 1), 1, own) for frame, own in enumerate(scene.labels)]
    assert "may often hold two" in " ".join(
        quality_of(tmp_path, scene.images, joined, mask_ids="keep").reasons
    )
