"""A scene of dark elements among bright decoys, and ways to teach it cheaply."""

from dataclasses import replace
from functools import cache

import numpy as np
import tifffile

from swarmcore import Detections, Example, Segmenter
from swarmcore.core.masks import FrameMasks
from swarmcore.segmentation.tuning import TeachingTuning, Tuning
from tests.segmentation.helpers import make_scene

SHAPE, FRAMES, WIDTH = (120, 160), 16, 12
DARK, BRIGHT = list(range(1, 13, 2)), list(range(2, 13, 2))


@cache
def scene():
    return make_scene(SHAPE, FRAMES, count=12, radius=5, level=130, contrasts=(-80, 80), speed=2.0)


def write_scene(folder):
    tifffile.imwrite(folder / "scene.tif", np.array(scene().images), photometric="minisblack")
    return folder / "scene.tif"


def truth(frame, elements=DARK):
    return FrameMasks.from_labels(scene().labels[frame]).only(elements)


def centres(frame, elements=DARK):
    return truth(frame, elements).geometry[["x", "y"]].tolist()


def points(frame, elements=DARK):
    return [Example(frame, "point", x, y, WIDTH, WIDTH) for x, y in centres(frame, elements)]


def whole(frame):
    return Example(frame, "area", (SHAPE[1] - 1) / 2, (SHAPE[0] - 1) / 2, SHAPE[1], SHAPE[0])


def true_ids(frame, places):
    """The true element at each (x, y), sorted."""
    return sorted(int(scene().labels[frame][round(y), round(x)]) for x, y in places)


def found(project, frame):
    return true_ids(frame, project.masks(frame).geometry[["x", "y"]].tolist())


def use_steps(monkeypatch, steps, further=10, preview_every=50):
    from swarmcore.segmentation.taught import learning

    brief = Tuning(teaching=TeachingTuning(steps=steps, further_steps=further, preview_every=preview_every))

    def learn(footage, settings, hints, *more, real=learning.learn):
        return real(footage, settings, replace(hints, tuning=brief), *more)

    monkeypatch.setattr(learning, "learn", learn)


class PretendLearning:
    """Stands in for training and for the network, where only the project's bookkeeping is under test."""

    def __init__(self, monkeypatch):
        from swarmcore.segmentation import registry, signs
        from swarmcore.segmentation.taught import learning

        self.began_from, self.meanwhile, choose = [], lambda: None, registry._chosen
        monkeypatch.setattr(learning, "learn", self)
        monkeypatch.setattr(signs, "picture_signs", lambda *_: {})  # or the decoys count as missed
        monkeypatch.setattr(registry, "_chosen", lambda *a: _Oracle.fit if a[1].network else choose(*a))

    def __call__(self, footage, settings, hints, examples, control, on_preview):
        from swarmcore.core.records import TaughtNetwork

        self.began_from.append(hints.network.steps if hints.network else 0)
        network = TaughtNetwork(
            {"head": np.arange(4.0)}, 1, WIDTH, 9, False, False, 1, (), self.began_from[-1]
        )
        self.meanwhile()
        on_preview(replace(network, steps=network.steps + 1))
        control.check()
        return replace(network, examples=tuple(examples), steps=network.steps + 10)


class _Oracle(Segmenter):
    element_size = 9.0

    @classmethod
    def fit(cls, footage, settings, hints, control):
        return cls()

    def detect(self, number, image):
        return Detections.of(truth(number))
