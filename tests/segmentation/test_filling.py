import cv2
import numpy as np
import pytest

from swarmcore.segmentation.classical.components import filled, size_in
from swarmcore.segmentation.classical.images import WorkingScale, find_bars
from swarmcore.segmentation.tuning import Tuning


def test_the_gap_in_a_cluster_stays_open_and_the_insides_of_rings_do_not():
    mask = np.zeros((100, 100), np.uint8)
    centres = [(35, 35), (65, 35), (35, 65), (65, 65)]
    for centre in centres:
        cv2.circle(mask, centre, 14, 1, 3)
    whole = filled(mask, 24, Tuning().outlines)
    assert all(whole[y, x] for x, y in centres)
    assert not whole[50, 50]


def test_one_large_element_among_scraps_is_not_taken_for_a_crowd():
    contrast = cv2.circle(np.zeros((200, 200), np.uint8), (100, 100), 50, 100, -1)
    for left in range(10, 190, 20):
        contrast[10:16, left : left + 6] = 100
    assert size_in([contrast], 50, Tuning()) == pytest.approx(50 * np.sqrt(np.pi), rel=0.05)


def test_a_bar_thinner_than_a_working_pixel_is_found():
    image = np.tile(np.linspace(60, 250, 200).astype(np.uint8), (120, 1))
    image[-2:] = 0
    assert find_bars([image], WorkingScale(image.shape, (0, 255), step=4)) == (0, 1, 0, 0)
