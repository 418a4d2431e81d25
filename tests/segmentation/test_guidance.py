"""Settings, regions, scribbles, the preview, and what the user is told when nothing is found."""

import numpy as np
import pytest

from swarmcore.core.errors import Cancelled, InputError
from swarmcore.core.records import Region, Scribble
from swarmcore.media.footage import ArrayFootage
from swarmcore.runtime.control import Control
from swarmcore.segmentation.registry import fit_segmenter
from swarmcore.segmentation.segmenter import Hints
from swarmcore.settings import Settings
from tests.segmentation.helpers import Scene, make_scene, score

TOP = ((0, 0), (239, 0), (239, 89), (0, 89))
LEFT = ((0, 0), (79, 0), (79, 179), (0, 179))


@pytest.fixture(scope="module")
def scene():
    return make_scene(rough=10)


def found_elements(scene, foreground, number=7):
    geometry = foreground.detect(number, scene.images[number]).blobs.geometry
    return sorted(scene.labels[number][geometry["y"].astype(int), geometry["x"].astype(int)].tolist())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"noise": 0}, "blank"),
        ({"noise": 8}, "noise"),
        ({"rough": 20}, "scribble"),
        ({"rough": 20, "light": lambda image, frame: image * (1 - frame / 50)}, "noise"),
        ({"rough": 20, "camera": lambda frame: (3.3 * frame, 0)}, "noise"),
    ],
)
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_empty_footage_gives_no_elements_and_says_why(options, words, dtype):
    empty = make_scene(count=0, **options).changed(lambda image: image.astype(dtype))
    foreground = empty.learn()
    assert not any(len(foreground.detect(n, empty.images[n]).blobs) for n in range(0, 40, 3))
    assert words in foreground.advice


def test_a_threshold_that_is_too_high_is_named(scene):
    foreground = scene.learn(threshold=0.9)
    assert found_elements(scene, foreground) == []
    assert "threshold of 0.9" in foreground.advice


def test_the_estimates_given_back_as_settings_find_the_same(scene):
    estimates = scene.learn().estimates
    foreground = scene.learn(**estimates)
    assert foreground.estimates == estimates
    assert score(scene, foreground) == (1, 1)


@pytest.mark.parametrize("mode", ["time", "space", "camera"])
def test_a_mode_can_be_chosen(mode):
    scene = make_scene(rough=4)
    foreground = scene.learn(foreground=mode)
    assert foreground.estimates["foreground"] == mode
    assert score(scene, foreground) == (1, 1)


@pytest.mark.parametrize(
    ("regions", "elements"),
    [
        ([Region(TOP, True)], [1, 2, 3]),
        ([Region(LEFT, False)], [2, 3, 5, 6]),
        ([Region(LEFT, False), Region(TOP, True)], [2, 3]),
    ],
)
def test_regions_limit_the_search(scene, regions, elements):
    assert found_elements(scene, scene.learn(regions)) == elements


def test_regions_that_leave_nothing_are_named(scene):
    assert "regions" in scene.learn([Region(TOP, True), Region(TOP, False)]).advice


def dab(scene, element, is_element):
    y, x = np.argwhere(scene.labels[0] == element).mean(axis=0)
    return Scribble(0, ((x, y),), 4, is_element)


GROUND = Scribble(0, ((5, 90), (235, 90)), 2, False)


def test_scribbles_pick_out_one_kind():
    both = make_scene(rough=8, contrasts=((70, -80, -80), (-80, -80, 70)))
    red = Scene(both.images, [labels * (labels % 2) for labels in both.labels])
    foreground = red.learn(scribbles=[dab(both, 1, True), dab(both, 2, False), GROUND])
    assert foreground.estimates["foreground"] == "scribbles"
    assert score(red, foreground, overlap=0.8) == (1, 1)


def test_scribbles_find_still_elements_that_differ_only_in_grain():
    scene = make_scene(speed=0, radius=16, contrasts=(0,), frames=6)
    grain = np.random.default_rng(0).normal(0, 25, scene.labels[0].shape) * (scene.labels[0] > 0)
    scene = scene.changed(lambda image: np.clip(image + grain, 0, 255).astype(np.uint8))
    assert score(scene, scene.learn(scribbles=[dab(scene, 1, True), dab(scene, 5, True), GROUND])) == (1, 1)


def test_one_kind_of_scribble_is_not_enough(scene):
    assert scene.learn(scribbles=[GROUND]).estimates["foreground"] == "time"
    foreground = scene.learn(scribbles=[GROUND], foreground="scribbles")
    assert found_elements(scene, foreground) == []
    assert "Scribble" in foreground.advice


def test_the_preview_matches_the_analysis_and_learns_only_once(scene):
    class Counting(ArrayFootage):
        reads = 0

        def frame(self, number):
            self.reads += 1
            return super().frame(number)

    def preview(footage, settings, number):
        segmenter = fit_segmenter(footage, settings, Hints(), Control())
        return segmenter.detect(number, footage.frame(number)).blobs, segmenter.estimates

    footage, analysed = Counting(scene.images), scene.learn()
    masks, estimates = preview(footage, Settings(), 7)
    assert np.array_equal(masks.runs, analysed.detect(7, scene.images[7]).blobs.runs)
    footage.reads = 0
    tighter, _ = preview(footage, Settings(threshold=2 * estimates["threshold"]), 7)
    assert footage.reads == 1
    assert 0 < tighter.geometry["area"].sum() < masks.geometry["area"].sum()


def test_learning_can_be_cancelled(scene):
    control = Control()
    control.cancel()
    with pytest.raises(Cancelled):
        fit_segmenter(scene.footage, Settings(), Hints(), control)


def test_missing_values_do_no_harm(scene):
    holed = scene.changed(lambda image: np.where(np.arange(240) < 2, np.nan, image).astype(np.float32))
    assert score(holed, holed.learn()) == (1, 1)


@pytest.mark.parametrize("shape", [(5, 5), (6, 300), (31, 31, 3)])
@pytest.mark.parametrize("mode", ["auto", "space", "camera"])
def test_small_frames_are_taken(shape, mode):
    images = list((np.random.default_rng(0).random((4, *shape)) ** 8 * 200).astype(np.uint8))
    assert Scene(images, []).learn(foreground=mode).detect(0, images[0]).blobs.shape == shape[:2]


def test_a_frame_of_a_few_pixels_is_refused():
    with pytest.raises(InputError, match="3 × 2 pixels"):
        Scene([np.zeros((2, 3), np.uint8)], []).learn()
