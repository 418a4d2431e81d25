"""Small generated scenes with known masks, and a way to compare a foreground with them."""

from dataclasses import dataclass

import cv2
import numpy as np

from swarmcore.media.footage import ArrayFootage
from swarmcore.runtime.control import Control
from swarmcore.segmentation.registry import fit_segmenter
from swarmcore.segmentation.segmenter import Hints
from swarmcore.settings import Settings


@dataclass
class Scene:
    images: list
    labels: list

    @property
    def footage(self):
        return ArrayFootage(self.images)

    def learn(self, regions=(), scribbles=(), **settings):
        return fit_segmenter(
            self.footage, Settings(**settings), Hints(tuple(regions), tuple(scribbles)), Control()
        )

    def changed(self, change, also_labels=False):
        labels = [np.ascontiguousarray(change(part)) for part in self.labels] if also_labels else self.labels
        return Scene([np.ascontiguousarray(change(image)) for image in self.images], labels)


def texture(shape, strength, grain=2.0, seed=1):
    """Smooth random relief with this standard deviation."""
    relief = cv2.GaussianBlur(
        np.random.default_rng(seed).normal(size=shape).astype(np.float32), (0, 0), grain
    )
    return relief * strength / relief.std()


def make_scene(
    shape=(180, 240), frames=40, count=6, radius=8, level=170, rough=0, noise=2.0, contrasts=(-110,),
    speed=3.0, moves=lambda element, frame: frame, turn=0.0, markings=0, camera=lambda frame: (0, 0),
    light=lambda image, frame: image, shadow=None, seed=0,
):  # fmt: skip
    """Ellipses that circle in cells of a grid, so that they never touch.

    ``moves`` gives an element's own clock, so that it can rest. A contrast of three values makes colour.
    The elements keep their places in the picture while ``camera`` shifts the ground.
    """
    random = np.random.default_rng(seed)
    height, width = shape
    shifts = np.array([camera(frame) for frame in range(frames)], float)
    margin = int(np.abs(shifts).max()) + 2
    ground = level + texture((height + 2 * margin, width + 2 * margin), rough, seed=seed + 1)
    columns = int(np.ceil(np.sqrt(count * width / height))) if count > 1 else 1
    cell = np.array([width / columns, height / max(1, np.ceil(count / columns))])
    orbit = cell.min() / 2 - 1.5 * radius - 2
    phases = random.uniform(0, 2 * np.pi, count)
    colour = np.ndim(contrasts[0]) > 0
    y, x = np.indices(shape, np.float32)
    images, labels = [], []
    for frame in range(frames):
        move = np.array([[1, 0, -margin - shifts[frame, 0]], [0, 1, -margin - shifts[frame, 1]]])
        image = cv2.warpAffine(ground, move, (width, height))
        image = np.dstack([image] * 3) if colour else image
        label, looks = np.zeros(shape, np.int32), image.copy()
        for element in range(count):
            clock = moves(element, frame)
            phase = phases[element] + clock * speed / max(orbit, 1)
            centre = cell * (element % columns + 0.5, element // columns + 0.5)
            centre = centre + bool(speed) * orbit * np.array([np.cos(phase), np.sin(phase)])
            angle, size = phase + turn * clock, radius
            near = tuple(slice(max(0, int(c - 2 * size)), int(c + 2 * size)) for c in centre[::-1])
            dx, dy = x[near] - centre[0], y[near] - centre[1]
            along, across = dx * np.cos(angle) + dy * np.sin(angle), dy * np.cos(angle) - dx * np.sin(angle)
            inside = np.hypot(along / 1.4, across / 0.75) <= size
            label[near][inside] = element + 1
            pattern = 1 - markings * (np.hypot(along - 0.3 * size, across) < 0.35 * size)[inside]
            looks[near][inside] = level + np.multiply.outer(pattern, contrasts[element % len(contrasts)])
        if shadow:
            cast = cv2.GaussianBlur(
                np.roll(label > 0, (radius, radius), (0, 1)).astype(np.float32), (0, 0), 0.7
            )
            image = (image.T * (1 - (1 - shadow) * cast.T)).T
        image[label > 0] = looks[label > 0]
        image = light(image, frame) + noise * random.standard_normal(image.shape, np.float32)
        images.append(np.ascontiguousarray(np.clip(image + 0.5, 0, 255), np.uint8))
        labels.append(label)
    return Scene(images, labels)


def score(scene, foreground, overlap=0.65, every=4):
    """Recall and precision of the blobs, matched to the true masks by intersection over union."""
    matched = true = found = 0
    for number in range(0, len(scene.images), every):
        blobs, truth = foreground.detect(number, scene.images[number]).blobs, scene.labels[number]
        both = np.zeros((truth.max() + 1, len(blobs) + 1))
        np.add.at(both, (truth.ravel(), blobs.to_labels().ravel()), 1)
        union = both.sum(axis=0) + both.sum(axis=1, keepdims=True) - both
        matched += int(np.sum((both >= overlap * union)[1:, 1:]))
        true, found = true + len(np.unique(truth)) - 1, found + len(blobs)
    return matched / max(true, 1), matched / max(found, 1)
