"""What a frame would show without its elements: for a fixed or shaking camera, or from itself alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.media.footage import Footage
from swarmcore.segmentation.classical.images import (
    WHITE,
    WorkingScale,
    difference,
    edge_strength,
    excess,
    lattice,
    like,
    median_of,
    square,
)
from swarmcore.segmentation.classical.median_background import (
    BOOST_UNIT,
    MedianBackground,
    learn_median_background,
)
from swarmcore.segmentation.classical.registration import Texture, coverage, moved, register, warp
from swarmcore.segmentation.classical.spatial_background import spatial_background
from swarmcore.segmentation.classical.tuning import CALIBRATION
from swarmcore.segmentation.segmenter import Refinements


@dataclass(frozen=True, eq=False)
class Subtraction:
    """A working picture set against its background."""

    picture: Array
    ground: Array
    contrast: Array  # (h, w), in the picture's type


class BackgroundModel(Protocol):
    """Any thread may call any method."""

    @property
    def mode(self) -> str:
        """The value of the ``foreground`` setting that this stands for."""

    def view(self, number: int, picture: Array) -> Subtraction: ...

    def offsets(self) -> Array | None:
        """(frames, 2) working pixels to add to a position to get it against the ground; None if all are 0."""


def compare(picture: Array, background: MedianBackground) -> Subtraction:
    """The contrast with a background, allowing for a change of light and for restless scenery."""
    light = background.lighting and background.lighting.change(picture, background.picture)
    ground = light.apply(background.picture) if light else background.picture
    contrast = difference(picture, ground)
    if light and background.lighting and abs(light.gain - 1) > 0.1:
        # A fade weakens the elements but not the noise, which must stay under the threshold.
        noise = 3 * float(np.median(contrast[::8, ::8])) + 1
        contrast = cv2.multiply(
            contrast, min(1 / light.gain, max(1.0, background.lighting.threshold / noise))
        )
    contrast = excess(contrast, background.unrest)
    if background.boost is not None:
        contrast = cv2.multiply(contrast, background.boost, scale=1 / BOOST_UNIT)
    return Subtraction(picture, ground, contrast)


@dataclass(frozen=True, eq=False)
class FixedBackground:
    background: MedianBackground

    @property
    def mode(self) -> str:
        return "space" if self.background.spatial else "time"

    def view(self, number: int, picture: Array) -> Subtraction:
        return compare(picture, self.background)

    def offsets(self) -> None:
        return None


@dataclass(frozen=True)
class SpatialBackground:
    """Each frame against its own smooth backdrop, whatever the other frames show."""

    window: float
    mode = "space"

    def view(self, number: int, picture: Array) -> Subtraction:
        ground = spatial_background(picture, self.window)
        return Subtraction(picture, ground, difference(picture, ground))

    def offsets(self) -> None:
        return None


class ShakyBackground:
    """For a camera that sways or drifts but keeps to one view: each frame is registered to one mosaic."""

    mode = "camera"

    def __init__(
        self,
        footage: Footage,
        span: range,
        scale: WorkingScale,
        pictures: dict[int, Array],
        motions: list[Array],
        steps: Refinements,
    ) -> None:
        """``motions`` lead from a common view to each of the sampled ``pictures``, which go by frame."""
        self._footage, self._span, self._scale = footage, span, scale
        self._sampled = dict(zip(pictures, motions, strict=True))
        self._motions = dict(self._sampled)
        self._mosaic = Mosaic.of(list(pictures.values()), motions, motions, steps, spatial=True)
        self._texture = Texture.of(self._mosaic.seen_after(np.eye(3), scale.working_shape).picture)

    def view(self, number: int, picture: Array) -> Subtraction:
        return compare(picture, self._mosaic.seen_after(self._motion(number, picture), picture.shape))

    def offsets(self) -> Array:
        for number in self._span:
            if number not in self._motions:
                self._motion(number, self._scale.picture(self._footage.frame(number)))
        motions = [self._motions[number] for number in self._span]
        centre = np.array(self._scale.working_shape[::-1]) / 2
        path = np.array([centre - moved(centre, motion) for motion in motions])
        return spread_over(path, self._span, len(self._footage))

    def _motion(self, number: int, picture: Array) -> Array:
        if number not in self._motions:
            guess = self._sampled[min(self._sampled, key=lambda sampled: abs(sampled - number))]
            found = register(self._texture, Texture.of(picture, points=False), guess)
            self._motions[number] = guess if found is None else found
        return self._motions[number]


@dataclass(frozen=True, eq=False)
class Mosaic:
    """A background made of pictures from a moving camera, on a canvas wider than any of them."""

    background: MedianBackground
    to_view: Array  # the motion from the canvas to the view that the pictures were aligned with

    @classmethod
    def of(
        cls,
        pictures: Sequence[Array],
        motions: Sequence[Array],
        served: Sequence[Array],
        steps: Refinements,
        *,
        spatial: bool,
    ) -> "Mosaic":
        """``motions`` lead from one view to each picture; the canvas covers where ``served`` lead."""
        height, width = pictures[0].shape[:2]
        corners = np.array([(0, 0), (width, 0), (0, height), (width, height)])
        reach = np.concatenate([moved(corners, np.linalg.inv(motion)) for motion in served])
        reach = np.clip(reach, (-width, -height), (2 * width, 2 * height))
        low = np.floor(reach.min(axis=0))
        shape = tuple(np.ceil(reach.max(axis=0) - low).astype(int)[::-1])
        to_view = np.array([[1, 0, low[0]], [0, 1, low[1]], [0, 0, 1]])
        inward = [np.linalg.inv(motion @ to_view) for motion in motions]
        layers = [warp(picture, motion, shape) for picture, motion in zip(pictures, inward, strict=True)]
        shown = [coverage((height, width), motion, shape) for motion in inward]
        _expose_alike(layers, shown)
        _complete(layers, [1 - mask for mask in shown])
        background = learn_median_background(layers, steps, spatial=spatial)
        # Alignment and resampling are good to a fraction of a pixel, which shows at every sharp edge.
        slack = like(
            CALIBRATION.alignment_slack * cv2.dilate(edge_strength(background.picture), square(1)),
            background.picture,
        )
        return cls(replace(background, unrest=cv2.max(background.unrest, slack)), to_view)

    def seen_after(self, motion: Array, shape: tuple[int, ...]) -> MedianBackground:
        motion = motion @ self.to_view
        picture, unrest = (
            warp(image, motion, shape) for image in (self.background.picture, self.background.unrest)
        )
        boost = None if self.background.boost is None else warp(self.background.boost, motion, shape)
        return replace(self.background, picture=picture, unrest=unrest, boost=boost)


def _expose_alike(layers: list[Array], shown: list[Array]) -> None:
    """Bring each layer, in place, to the brightness of the middle one, or their borders would show."""
    middle = len(layers) // 2
    for layer, mask in zip(layers, shown, strict=True):
        both = lattice(mask & shown[middle], 2000) > 0
        usual, own = (lattice(each, 2000)[both] + np.float32(1) for each in (layers[middle], layer))
        if (
            both.any()
            and abs((gain := np.median(usual / np.maximum(own, 1))) - 1) > CALIBRATION.same_exposure
        ):
            layer[:] = like(layer * gain, layer)


def _complete(layers: list[Array], gaps: list[Array]) -> None:
    """Fill each layer's gaps, in place, with the median of the layers that do show those pixels."""
    unseen = np.minimum.reduce(gaps)
    black, white = np.zeros_like(layers[0]), np.full_like(layers[0], WHITE)
    odd, padded = np.zeros_like(unseen), []
    for layer, gap in zip(layers, gaps, strict=True):
        # Gaps count as black and as white in turn, which leaves the median where it was.
        gap = gap - unseen
        padded.append(cv2.copyTo(white, gap & odd, cv2.copyTo(black, gap, layer.copy())))
        odd ^= gap
    median = median_of(padded if len(padded) % 2 == 0 else [*padded, cv2.copyTo(white, odd, black.copy())])
    for layer, gap in zip(layers, gaps, strict=True):
        cv2.copyTo(median, gap, layer)


def spread_over(path: Array, span: range, frame_count: int) -> Array:
    """Offsets for the frames of a span as offsets for all frames, counted from its first."""
    return np.pad(path - path[0], ((span.start, frame_count - span.stop), (0, 0)), mode="edge")
