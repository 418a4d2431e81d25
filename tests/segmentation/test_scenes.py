"""With no settings, the masks of generated scenes must come out right."""

import cv2
import numpy as np
import pytest

from swarmcore.samples import make_sample
from tests.segmentation.helpers import Scene, make_scene, score

ACROSS = np.linspace(0, 1, 240, dtype=np.float32)


def two_rest_until_late(element, frame):
    return 2 * max(0, frame - 28) if element < 2 else frame


SCENES = {
    "plain": ("time", {}),
    "noiseless": ("time", {"noise": 0}),
    "gravel": ("time", {"rough": 20}),
    "heavy noise": ("time", {"noise": 25, "contrasts": (-40,)}),
    "low contrast": ("time", {"noise": 1, "contrasts": (-10,)}),
    "light and dark": ("time", {"level": 128, "contrasts": (-90, 90)}),
    "hue alone": ("time", {"contrasts": ((60, -30, 0),)}),
    "some dim": ("time", {"contrasts": (-150, -150, -20)}),
    "some dim, at rest": ("space", {"contrasts": (-150, -150, -20), "speed": 0, "turn": 0.1}),
    "ghosts on gravel": ("time", {"rough": 20, "moves": two_rest_until_late}),
    "a lone ghost": ("time", {"count": 1, "rough": 15, "moves": two_rest_until_late}),
    "two never move": ("time", {"moves": lambda element, frame: frame * (element >= 2)}),
    "none moves": ("space", {"speed": 0}),
    "one frame": ("space", {"frames": 1}),
    "turning, with holes": ("space", {"speed": 0, "turn": 0.12, "markings": 1}),
    "one large": ("space", {"count": 1, "radius": 35}),
    "dense": ("space", {"count": 48, "radius": 9, "speed": 0, "turn": 0.05}),
    "vignette": ("space", {"speed": 0, "turn": 0.1, "light": lambda i, _: i * (1 - 2 * (ACROSS - 0.5) ** 2)}),
    "fade in": ("time", {"rough": 15, "light": lambda image, frame: image * min(1, 0.15 + frame / 20)}),
    "fade out on plain ground": ("time", {"light": lambda image, frame: image * (1 - frame / 50)}),
    "uneven drift": ("time", {"level": 130, "rough": 10, "light": lambda i, frame: i + 2 * frame * ACROSS}),
    "drift in a crowd": (
        "space",
        {"count": 48, "radius": 7, "speed": 1, "light": lambda i, frame: i + frame},
    ),
    "flicker": ("time", {"rough": 10, "light": lambda image, frame: image * (1 + 0.25 * np.sin(2 * frame))}),
    "shadows on gravel": ("time", {"rough": 12, "shadow": 0.6, "contrasts": (-150,)}),
    "shadows in colour": ("time", {"shadow": 0.55, "contrasts": ((60, -90, -120),)}),
}


@pytest.mark.parametrize("name", SCENES)
def test_elements_are_found(name):
    mode, options = SCENES[name]
    scene = make_scene(**options)
    foreground = scene.learn()
    assert min(score(scene, foreground)) >= 0.97
    assert foreground.estimates["foreground"] == mode
    assert foreground.camera() is None
    assert not foreground.advice


CHANGES = {
    "inverted": lambda scene: scene.changed(np.invert),
    "mirrored": lambda scene: scene.changed(np.fliplr, also_labels=True),
    "doubled": lambda scene: scene.changed(lambda a: a.repeat(2, 0).repeat(2, 1), also_labels=True),
    "reversed": lambda scene: Scene(scene.images[::-1], scene.labels[::-1]),
    "narrow 16-bit": lambda scene: scene.changed(lambda image: image.astype(np.uint16) * 3 + 30_000),
    "tiny floats": lambda scene: scene.changed(lambda image: image * 1e-9),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", ["ghosts on gravel", "some dim, at rest", "fade out on plain ground"])
def test_the_form_of_the_footage_does_not_matter(name, change):
    scene = CHANGES[change](make_scene(**SCENES[name][1]))
    assert min(score(scene, scene.learn())) >= 0.97


def test_shadows_are_left_out_of_a_negative_too_and_can_be_kept():
    scene = make_scene(**SCENES["shadows on gravel"][1]).changed(np.invert)
    assert min(score(scene, scene.learn())) >= 0.97
    assert score(scene, scene.learn(remove_shadows=False))[0] < 0.5


def test_faint_elements_can_be_left_out():
    scene = make_scene(**SCENES["some dim"][1])
    assert score(scene, scene.learn(faint_elements=False)) == pytest.approx((2 / 3, 1))


def test_walls_and_lettering_are_not_elements_at_rest():
    def furnished(image):
        image = cv2.rectangle(image.copy(), (0, 0), (239, 179), 60, 5)
        return cv2.putText(image, "12:30", (100, 95), cv2.FONT_HERSHEY_SIMPLEX, 0.5, 20)

    scene = make_scene(speed=0, turn=0.1).changed(furnished)
    assert score(scene, scene.learn()) == (1, 1)


def test_a_nudged_stone_is_no_element():
    scene = make_scene(count=2, radius=12, contrasts=((-140, -30, 60),))
    for number, image in enumerate(scene.images):
        cv2.circle(image, (120 + 4 * (number > 25), 20), 12, (215, 215, 215), -1)
    assert score(scene, scene.learn()) == (1, 1)


@pytest.mark.parametrize(("radius", "shape", "speed"), [(2, (800, 1000), 3), (70, (901, 1203), 50)])
def test_centres_and_size_are_true_at_any_scale(radius, shape, speed):
    scene = make_scene(shape, frames=11, count=4, radius=radius, speed=10 * speed)
    foreground = scene.learn()
    found = foreground.detect(5, scene.images[5])
    assert len(found.blobs) == 4
    for element in range(1, 5):
        y, x = np.argwhere(scene.labels[5] == element).mean(axis=0)
        assert np.hypot(found.blobs.geometry["x"] - x, found.blobs.geometry["y"] - y).min() < 0.6
    assert foreground.element_size == pytest.approx(np.sqrt(np.sum(scene.labels[5] == 1)), rel=0.05, abs=1)


def test_textured_elements_that_turn_on_the_spot_are_whole():
    sample = make_sample("crossed")
    scene = Scene(*([draw(n) for n in range(len(sample.footage))] for draw in (sample.image, sample.labels)))
    assert score(scene, scene.learn(), overlap=0.95) == (1, 1)
