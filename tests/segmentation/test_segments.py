import cv2
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import ndimage

from swarmcore.core.masks import FrameMasks
from swarmcore.segmentation.classical.components import filled
from swarmcore.segmentation.classical.images import ranked_layers
from swarmcore.segmentation.classical.outlines import Packed
from swarmcore.segmentation.classical.watershed import Watershed, depths
from swarmcore.segmentation.tuning import Tuning
from tests.segmentation.helpers import Scene

seeds = st.integers(0, 10_000)


@pytest.mark.parametrize("count", range(1, 23))
def test_the_sorting_network_sorts(count):
    stack = np.random.default_rng(count).integers(0, 256, (count, 70, 2000), np.uint8)
    assert np.array_equal(ranked_layers(list(stack), range(count)), np.sort(stack, axis=0))


@settings(derandomize=True, deadline=None, max_examples=30)
@given(seeds)
def test_hills_joined_at_every_pass_are_the_connected_components(seed):
    random = np.random.default_rng(seed)
    mask = random.random((17, 23)) < 0.45
    places = np.flatnonzero(mask)
    hills = Watershed.of(places, random.random(len(places)), mask.shape)
    masks = hills.masks(places, mask.shape, hills.joined(dip=0))
    expected, count = ndimage.label(mask, np.ones((3, 3)))
    assert len(masks) == count == len(set(zip(masks.to_labels()[mask], expected[mask], strict=True)))
    assert np.array_equal(masks.runs, FrameMasks.from_labels(masks.to_labels()).runs)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(seeds)
def test_depths_are_near_the_euclidean_distance(seed):
    mask = np.random.default_rng(seed).random((30, 40)) < 0.97
    exact = ndimage.distance_transform_edt(np.pad(mask, 1))[1:-1, 1:-1]
    assert depths(np.flatnonzero(mask), mask.shape) == pytest.approx(exact[mask], rel=0.09)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(seeds)
def test_leaving_out_empty_lines_changes_no_filled_mask(seed):
    random, mask = np.random.default_rng(seed), np.zeros((70, 90), np.uint8)
    for x, y, radius in random.integers((0, 0, 1), (90, 70, 8), (6, 3)).tolist():
        cv2.circle(mask, (x, y), radius, 1, 1 + radius // 6)
    packed = Packed.of(mask)
    found = packed.unpacked(FrameMasks.from_labels(filled(packed.mask, 30, Tuning().outlines)))
    assert np.array_equal(found.to_labels(), filled(mask, 30, Tuning().outlines))


def test_touching_nuclei_are_parted_and_lone_ones_stay_whole():
    centres = [(30, 30), (80, 30), (130, 30), (180, 30), (30, 80), (90, 80), (108, 80), (170, 80)]
    image = np.full((110, 210), 20, np.uint8)
    for centre in centres:
        cv2.circle(image, centre, 10, 200, -1)
    found = Scene([image] * 3, []).learn().detect(0, image)
    for masks in (found.blobs, found.segments):
        assert len(masks) == len({masks.id_at(*centre) for centre in centres} - {0}) == len(centres)


def test_an_animal_with_a_waist_is_one_blob_of_two_segments():
    images = [np.full((120, 200), 200, np.uint8) for _ in range(20)]
    for number, image in enumerate(images):
        for y in (25, 60, 95):
            cv2.circle(image, (20 + 7 * number, y), 8, 40, -1)
            cv2.circle(image, (35 + 7 * number, y), 8, 40, -1)
    found = Scene(images, []).learn().detect(9, images[9])
    assert len(found.blobs) == 3
    assert np.bincount(found.blob).tolist() == [2, 2, 2]
    lookup = np.append(0, found.blobs.ids[found.blob])
    assert np.array_equal(lookup[found.segments.to_labels()], found.blobs.to_labels())
