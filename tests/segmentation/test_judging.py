"""When the marks prefer the classical segmenter to the network."""

import cv2
import numpy as np

from swarmcore import Control, Detections, Segmenter, Settings
from swarmcore.core.records import Example
from swarmcore.segmentation.segmenter import Hints
from swarmcore.segmentation.taught.learning import better_classical
from tests.segmentation.helpers import make_scene


class Finds(Segmenter):
    """Stands for a network that has learned some of the true elements."""

    element_size = 14

    def __init__(self, scene, elements):
        self._scene, self._elements = scene, elements

    def detect(self, number, image):
        labels = self._scene.labels[number]
        return Detections.from_labels(labels * np.isin(labels, self._elements))


def choice(scene, marked, learned):
    centres = [np.argwhere(scene.labels[0] == element).mean(axis=0)[::-1] for element in marked]
    examples = [Example(0, "area", 120, 90, 240, 180), *(Example(0, "point", *xy, 20, 20) for xy in centres)]
    return better_classical(scene.footage, Settings(), Hints(), Finds(scene, learned), examples, Control())


def test_the_classical_result_is_kept_only_if_it_fits_the_marks_and_beats_the_network():
    scene, every = make_scene(), range(1, 7)
    assert choice(scene, marked=every, learned=[1, 2]) == {"foreground": "auto"}
    assert choice(scene, marked=every, learned=every) is None
    assert choice(scene, marked=[1, 2], learned=[1, 2]) is None


def test_an_intruder_in_unmarked_frames_keeps_the_network():
    scene = make_scene(count=1, speed=6)
    for number in range(10, 24):
        cv2.circle(scene.images[number], (4 * number - 10, 10), 28, 40, -1)
    assert choice(scene, marked=[1], learned=[1]) is None
