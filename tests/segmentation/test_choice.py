"""Choosing among simple candidates, on generated scenes where background subtraction goes wrong."""

import pickle

import cv2
import numpy as np
import pytest

from swarmcore.core.records import Region
from swarmcore.runtime.control import Control
from swarmcore.segmentation.registry import fit_segmenter
from swarmcore.segmentation.segmenter import Hints
from swarmcore.segmentation.tuning import Refinements, Tuning
from swarmcore.settings import Settings
from tests.segmentation.helpers import Scene, make_scene, score, texture


def drawn(ground, places, radius, level, frames=30):
    """Discs on a ground, at ``places(frame)``."""
    random, images, labels = np.random.default_rng(0), [], []
    for frame in range(frames):
        label = np.zeros(ground(frame).shape, np.int32)
        for number, place in enumerate(places(frame), 1):
            cv2.circle(label, np.rint(place).astype(int).tolist(), radius, number, -1)
        image = cv2.GaussianBlur(np.where(label > 0, level, ground(frame)).astype(np.float32), (0, 0), 0.7)
        images.append(np.clip(image + random.normal(0, 1.5, image.shape), 0, 255).astype(np.uint8))
        labels.append(label)
    return Scene(images, labels)


def in_a_worker(segmenter):
    assert segmenter.stateless
    return pickle.loads(pickle.dumps(segmenter))


def plate():
    """Bright wells on black, with a small animal in each. The last never moves."""
    centres = np.array([(35 + 60 * column, 35 + 60 * row) for row in range(3) for column in range(4)])
    ground = np.full((190, 250), 15.0)
    for centre in centres.tolist():
        cv2.circle(ground, centre, 26, 220, -1)
    phases, speeds = np.arange(12) * 2.0, np.append(np.full(11, 0.17), 0)

    def places(frame):
        return centres + 15 * np.column_stack([f(phases + speeds * frame) for f in (np.cos, np.sin)])

    return drawn(lambda _: ground, places, 3, 90)


def pack():
    """Touching beads, of which only the top row moves."""
    still = [(15 + 19 * column + 9 * (row % 2), 70 + 17 * row) for row in range(6) for column in range(11)]
    ground = np.full((175, 240), 220.0)
    return drawn(lambda _: ground, lambda n: [*still, *((15 + 40 * k + 2 * n, 30) for k in range(4))], 9, 30)


def trees():
    """Birds in a plain sky, over foliage that sways."""
    leaves, random = 120 + texture((70, 260), 60, grain=1.2), np.random.default_rng(3)
    sways = random.uniform(-2, 2, (30, 70, 1)) * (np.arange(30) % 3 == 0)[:, None, None]  # in gusts

    def ground(frame):
        y, x = np.indices((70, 240), np.float32)
        return np.vstack(
            [np.full((110, 240), 90.0), cv2.remap(leaves, x + 10 + sways[frame].astype("f"), y, 1)]
        )

    return drawn(ground, lambda n: [(20 + 30 * k + 3 * n, 15 + 22 * k) for k in range(4)], 3, 220)


@pytest.mark.parametrize("make", [pack, trees])
def test_a_simple_candidate_is_chosen_where_it_is_right(make):
    scene = make()
    plain = Hints(tuning=Tuning(Refinements(candidates=False)))
    assert min(score(scene, fit_segmenter(scene.footage, Settings(), plain, Control()), overlap=0.5)) < 0.95
    chosen = scene.learn()
    assert min(score(scene, chosen, overlap=0.5)) >= 0.98
    assert score(scene, in_a_worker(chosen), overlap=0.5) == score(scene, chosen, overlap=0.5)


def test_an_element_that_never_moves_is_found_by_its_likeness_to_the_others():
    scene, settings = plate(), Settings(foreground="darkening")
    movers = fit_segmenter(
        scene.footage, settings, Hints(tuning=Tuning(Refinements(resting=False))), Control()
    )
    assert score(scene, movers, overlap=0.4) == (11 / 12, 1)
    both = scene.learn(foreground="darkening")
    assert score(scene, both, overlap=0.4) == score(scene, in_a_worker(both), overlap=0.4) == (1, 1)


@pytest.mark.parametrize("foreground", ["time", "change", "darkening", "dark"])
def test_a_threshold_is_the_least_contrast_of_an_element(foreground):
    scene = make_scene(contrasts=(-150, -150, -50), level=200)
    found = [
        len(scene.learn(foreground=foreground, threshold=share).detect(7, scene.images[7]).blobs)
        for share in (30 / 255, 65 / 255, 190 / 255)
    ]
    assert found == [6, 4, 0]


def test_a_bright_patch_that_is_ruled_out_does_not_hide_dim_elements():
    def dimmed(image):
        stack = image.astype(np.uint16)
        stack[:6, :30] = 60_000
        return stack

    scene = make_scene().changed(dimmed)
    ignored = Region(((0, 0), (34, 0), (34, 8), (0, 8)), include=False)
    assert score(scene, scene.learn([ignored])) == (1, 1)
