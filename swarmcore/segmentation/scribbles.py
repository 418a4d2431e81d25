"""A pixel classifier taught by scribbles, for footage in which contrast alone does not find the elements."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from swarmcore.core.records import Array, Scribble
from swarmcore.core.regions import reduced_pixels
from swarmcore.media.footage import Footage
from swarmcore.runtime.control import Control
from swarmcore.runtime.memo import Memo
from swarmcore.segmentation.classical.backgrounds import BackgroundModel, Subtraction
from swarmcore.segmentation.classical.calibration import Calibration
from swarmcore.segmentation.classical.components import size_in
from swarmcore.segmentation.classical.images import WHITE, WorkingScale, grey
from swarmcore.segmentation.classical.segmenter import ClassicalSegmenter, calibration_for
from swarmcore.segmentation.classical.thresholds import ContrastLevels
from swarmcore.segmentation.segmenter import Hints, Segmenter
from swarmcore.settings import Settings

_EXAMPLES = 1500  # of each class
_ROUGHNESSES = 6  # the last features
_BATCH = 1 << 15
_EVEN_ODDS = WHITE / 2
_last_taught = Memo[Calibration | None]()


class ScribbleSegmenter(ClassicalSegmenter):
    """Outlines the classifier's probability, as the classical segmenter outlines contrast."""

    @classmethod
    def fit(cls, footage: Footage, settings: Settings, hints: Hints, control: Control) -> Segmenter:
        scene = calibration_for(footage, settings, hints, control)
        taught = _last_taught.get((scene, hints.scribbles), lambda: teach(scene, footage, hints.scribbles))
        if settings.foreground == "scribbles" and not taught:
            advice = "Scribble on a few elements and on the background, or set the foreground to auto."
            return cls(scene, settings, advice)
        return cls(taught or scene, settings)


class ScribbledBackground:
    """A background whose contrast is the probability of an element, from 0 to 255."""

    mode = "scribbles"

    def __init__(self, base: BackgroundModel, features: Array, is_element: Array) -> None:
        # Imported here, since it takes a second and most runs do without it.
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPClassifier

        self._base = base
        # The added level keeps a feature that is only noise, or constant, from being blown up.
        self._mean, self._spread = features.mean(axis=0), features.std(axis=0) + 2
        self._network = MLPClassifier((12,), solver="lbfgs", alpha=1.0, max_iter=60, random_state=0)
        with warnings.catch_warnings(category=ConvergenceWarning, action="ignore"):
            self._network.fit((features - self._mean) / self._spread, is_element)

    def view(self, number: int, picture: Array) -> Subtraction:
        view = self._base.view(number, picture)
        features = _features(view)
        batches = (features[start : start + _BATCH] for start in range(0, len(features), _BATCH))
        chances = [
            self._network.predict_proba((batch - self._mean) / self._spread)[:, 1] for batch in batches
        ]
        contrast = (np.concatenate(chances) * WHITE).astype(np.uint8).reshape(picture.shape[:2])
        return replace(view, contrast=cv2.GaussianBlur(contrast, (3, 3), 0))

    def motions(self) -> Array | None:
        return self._base.motions()


def teach(scene: Calibration, footage: Footage, scribbles: Sequence[Scribble]) -> Calibration | None:
    """The scene as a classifier sees it, or None unless both elements and background are scribbled on."""
    features, classes, views = [], [], {}
    for number in sorted({scribble.frame for scribble in scribbles if 0 <= scribble.frame < len(footage)}):
        view = views[number] = scene.background.view(number, scene.scale.picture(footage.frame(number)))
        marks = _marks([scribble for scribble in scribbles if scribble.frame == number], scene.scale).ravel()
        features.append(_features(view)[marks > 0])
        classes.append(marks[marks > 0] == 2)
    if not classes or (is_element := np.concatenate(classes)).all() or not is_element.any():
        return None
    background = ScribbledBackground(scene.background, *_examples(np.concatenate(features), is_element))
    taught = replace(
        scene,
        background=background,
        levels=ContrastLevels(noise=_EVEN_ODDS, typical=WHITE, tuning=scene.levels.tuning),
    )
    seen = [taught.view(number, footage.frame(number)) for number in list(views)[:3]]
    return replace(
        taught, views=seen, size=size_in([view.contrast for view in seen], _EVEN_ODDS, scene.tuning)
    )


def _examples(features: Array, is_element: Array) -> tuple[Array, Array]:
    """As many rows of one class as of the other, however long the strokes were, and their classes.

    People scribble far from outlines, where a pixel's surroundings hold both classes. Half of the examples
    are made to look like that, or the masks would come out swollen.
    """
    random = np.random.default_rng(0)
    ground, elements = (random.choice(features[is_element == kind], _EXAMPLES) for kind in (False, True))
    own, other = np.vstack([ground, elements]), np.vstack([elements, ground])
    share = random.uniform(-0.45, 0.45, (len(own), 1)).clip(0).astype(np.float32)
    sharp = (own.shape[1] - _ROUGHNESSES) // 2
    step = np.abs(other - own)[:, : sharp - 1].mean(axis=1, keepdims=True)
    own[:, :sharp] += share**2 / 0.5 * (other - own)[:, :sharp]
    own[:, sharp:] += share * (other - own)[:, sharp:]
    own[:, -_ROUGHNESSES:] += share * step * random.uniform(0, 0.8, (len(own), _ROUGHNESSES))
    return own, np.arange(len(own)) >= _EXAMPLES


def _marks(scribbles: Sequence[Scribble], scale: WorkingScale) -> Array:
    """(h, w) 2 on elements, 1 on background and 0 elsewhere. A later stroke covers an earlier one."""
    marks = np.zeros(scale.working_shape, np.uint8)
    for scribble in scribbles:
        points = reduced_pixels([*scribble.points, *scribble.points[-1:]], scale.step)
        cv2.polylines(
            marks, [points], False, 1 + scribble.element, max(1, round(2 * scribble.radius / scale.step))
        )
    return marks


def _features(view: Subtraction) -> Array:
    """(pixels, features) float32: colour and contrast, the same over the surroundings, then roughness."""
    picture, contrast = view.picture.astype(np.float32), view.contrast.astype(np.float32)
    light = grey(picture)
    slopes = [np.abs(cv2.Sobel(light, -1, *order, scale=0.25)) for order in ((1, 0), (0, 1))]
    detail = np.abs(light - cv2.blur(light, (3, 3)))
    sharp = [cv2.GaussianBlur(picture, (3, 3), 0), contrast]
    layers = [*sharp, *(cv2.blur(layer, (7, 7)) for layer in sharp)]
    layers += [cv2.blur(rough, (width, width)) for rough in (*slopes, detail) for width in (5, 11)]
    return cv2.merge(layers).reshape(light.size, -1)
