import cv2
import numpy as np
import pytest

from swarmcore.world.floor import Floor
from tests.segmentation.helpers import Scene, make_scene, score

PATHS = {
    "pan": lambda frame: (4.3 * frame, 0.7 * frame),
    "fast pan": lambda frame: (17 * frame, 0),
    "drift": lambda frame: (0.4 * frame, 0),
    "shake": lambda frame: (4 * np.sin(1.3 * frame), 3 * np.cos(2.1 * frame)),
    "knock": lambda frame: (7 * (frame > 32), -4 * (frame > 32)),
    "late start": lambda frame: (6 * max(0, frame - 28), 0),
}


def shifts(foreground):
    return Floor.of(foreground.camera()).shifts((120, 160))


def offsets(path, frames):
    return np.array([path(frame) for frame in frames]) - path(frames[0])


@pytest.mark.parametrize("name", PATHS)
def test_a_moving_camera_is_noticed_and_measured(name):
    scene = make_scene(rough=15, camera=PATHS[name])
    foreground = scene.learn()
    assert foreground.estimates["foreground"] == "camera"
    assert min(score(scene, foreground)) >= 0.97
    assert shifts(foreground) == pytest.approx(offsets(PATHS[name], range(40)), abs=1)


def test_a_camera_that_turns_and_climbs():
    scene = make_scene(rough=15, frames=26)
    views = [cv2.getRotationMatrix2D((80, 60), 0.4 * frame, 1.4 - frame / 100) for frame in range(26)]
    images = [
        cv2.warpAffine(image, view, image.shape[1::-1])
        for image, view in zip(scene.images, views, strict=True)
    ]
    floor, points = (
        Floor.of(Scene(images, scene.labels).learn().camera()),
        np.array([(50, 40, 1), (110, 80, 1)]),
    )
    np.testing.assert_allclose(floor.points(points @ views[-1].T, 25), points @ views[0].T, atol=0.6)


def test_a_camera_that_follows_the_elements_behind_a_letterbox():
    scene = make_scene(rough=15, speed=0, camera=PATHS["pan"])
    scene = scene.changed(lambda image: np.pad(image, ((14, 14), (0, 0))), also_labels=True)
    foreground = scene.learn()
    assert min(score(scene, foreground)) >= 0.97
    assert shifts(foreground) == pytest.approx(offsets(PATHS["pan"], range(40)), abs=1)


def test_the_exposure_may_change_during_a_pan():
    scene = make_scene(
        rough=15, camera=lambda frame: (frame, 0), light=lambda image, frame: image * (1 - frame / 70)
    )
    assert min(score(scene, scene.learn())) >= 0.97


def test_offsets_cover_all_frames_when_only_some_are_analysed():
    camera = shifts(make_scene(rough=15, camera=PATHS["pan"]).learn(first_frame=10, last_frame=34))
    assert camera.shape == (40, 2)
    assert camera[10:35] == pytest.approx(offsets(PATHS["pan"], range(10, 35)), abs=1)


def test_a_flock_that_moves_as_one_is_no_camera():
    flock = make_scene(count=24, radius=6, speed=0, frames=1, noise=0)
    rolled = ([np.roll(part[0], 3 * n, axis=1) for n in range(40)] for part in (flock.images, flock.labels))
    assert Scene(*rolled).learn().camera() is None


def test_the_order_of_frames_does_not_change_their_masks():
    scene = make_scene(rough=15, camera=PATHS["pan"])
    one, other = scene.learn(), scene.learn()
    forwards = {n: one.detect(n, scene.images[n]).blobs.runs for n in range(0, 40, 5)}
    for n in reversed(forwards):
        assert np.array_equal(other.detect(n, scene.images[n]).blobs.runs, forwards[n])
