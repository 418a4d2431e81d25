"""Classical blobs lending their outlines to the network's elements."""

import cv2
import numpy as np

from swarmcore import Detections
from swarmcore.core.masks import FrameMasks
from swarmcore.segmentation.taught.fusion import blobs_fit_better, fused
from swarmcore.segmentation.tuning import TeachingTuning

SIZE, TUNING = 20, TeachingTuning()


def boxes(*sides):
    labels = np.zeros((60, 200), np.int32)
    for label, (left, top, right, bottom) in enumerate(sides, 1):
        labels[top:bottom, left:right] = label
    return labels


def test_a_blob_outlines_one_element_joins_its_halves_and_leaves_a_pair_apart():
    blobs = boxes((10, 10, 20, 50), (40, 10, 50, 50), (70, 10, 90, 50), (150, 10, 160, 50))
    taught = boxes(
        (8, 12, 22, 48),
        (39, 10, 51, 30),
        (39, 30, 51, 50),
        (70, 9, 80, 50),
        (80, 9, 90, 50),
        (120, 9, 130, 50),
    )
    scores = np.array([0.9, 0.6, 0.8, 0.7, 0.7, 0.9])
    found = fused(Detections.from_labels(taught, scores), FrameMasks.from_labels(blobs), SIZE, TUNING)
    expected = (blobs == 1) + 3 * (blobs == 2) + taught * (taught > 3)
    assert np.array_equal(found.segments.to_labels(), expected)
    assert found.scores.tolist() == [0.9, 0.8, 0.7, 0.7, 0.9]


def test_blobs_are_preferred_only_if_their_outlines_lie_on_the_edges():
    exact, swollen = boxes((10, 10, 30, 50)), boxes((7, 7, 33, 53))
    image = cv2.GaussianBlur(200 * exact.astype(np.uint8), (0, 0), 1)

    def prefers(taught, blobs):
        frames = [(image, Detections.from_labels(taught), FrameMasks.from_labels(blobs))]
        return blobs_fit_better(frames, SIZE, TUNING)

    assert prefers(swollen, exact) and not prefers(exact, swollen) and not prefers(exact, 0 * exact)
