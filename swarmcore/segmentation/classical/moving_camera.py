"""Backgrounds for a camera that shakes, pans or is knocked: mosaics of aligned frames."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import cv2
import numpy as np

from swarmcore.core.records import Array
from swarmcore.media.footage import Footage
from swarmcore.segmentation.classical.backgrounds import (
    MedianBackground,
    Subtraction,
    compare,
    learn_median_background,
)
from swarmcore.segmentation.classical.images import (
    WHITE,
    WorkingScale,
    edge_strength,
    lattice,
    like,
    median_of,
    square,
)
from swarmcore.segmentation.classical.registration import Texture, coverage, moved, register, travel, warp
from swarmcore.segmentation.tuning import Tuning
from swarmcore.world.knocks import enlarging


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
        tuning: Tuning,
    ) -> None:
        """``motions`` lead from a common view to each of the sampled ``pictures``, which go by frame."""
        self._footage, self._span, self._scale, self._tuning = footage, span, scale, tuning
        self._sampled = dict(zip(pictures, motions, strict=True))
        self._motions = dict(self._sampled)
        self._mosaic = Mosaic.of(list(pictures.values()), motions, motions, tuning, spatial=True)
        self._texture = Texture.of(self._mosaic.seen_after(np.eye(3), scale.working_shape).picture, tuning)

    def view(self, number: int, picture: Array) -> Subtraction:
        return compare(picture, self._mosaic.seen_after(self._motion(number, picture), picture.shape))

    def motions(self) -> Array:
        for number in self._span:
            if number not in self._motions:
                self._motion(number, self._scale.picture(self._footage.frame(number)))
        motions = np.array([self._motions[number] for number in self._span])
        return _to_first_view(motions, self._scale.step, self._span, len(self._footage))

    def _motion(self, number: int, picture: Array) -> Array:
        if number not in self._motions:
            guess = self._sampled[min(self._sampled, key=lambda sampled: abs(sampled - number))]
            found = register(self._texture, Texture.of(picture, self._tuning, points=False), guess)
            self._motions[number] = guess if found is None else found
        return self._motions[number]


class PanningBackground:
    """For a camera that pans or follows. Mosaics are made on demand and a few are kept, to bound memory."""

    mode = "camera"

    def __init__(self, footage: Footage, span: range, scale: WorkingScale, tuning: Tuning) -> None:
        self._tuning = tuning
        self._block_frames, self._reach = tuning.calibration.mosaic_frames, tuning.calibration.mosaic_reach
        self._footage, self._span, self._scale = footage, span, scale
        self._lock = threading.Lock()
        self._steps: dict[int, Array | None] = {}
        self._frame = lru_cache(2 * self._reach + 2 * self._block_frames)(self._read)
        self._aligned, self._block = lru_cache(None)(self._align), lru_cache(4)(self._build)

    def view(self, number: int, picture: Array) -> Subtraction:
        number = min(max(number, self._span[0]), self._span[-1])
        with self._lock:
            mosaic, motions = self._block((number - self._span.start) // self._block_frames)
        return compare(picture, mosaic.seen_after(motions[number], picture.shape))

    def motions(self) -> Array:
        """From one block's middle to the next, since errors would add up faster from frame to frame."""
        motions, to_middle = [], np.eye(3)
        with self._lock:
            for block in range(-(-len(self._span) // self._block_frames)):
                own = self._aligned(block)[0]
                motions += [own[number] @ to_middle for number in self._served(block)]
                if following := self._served(block + 1):
                    to_middle = own[following[len(following) // 2]] @ to_middle
        return _to_first_view(np.array(motions), self._scale.step, self._span, len(self._footage))

    def _read(self, number: int) -> tuple[Array, Texture]:
        picture = self._scale.picture(self._footage.frame(number))
        return picture, Texture.of(picture, self._tuning)

    def _chain(self, frames: range) -> list[Array]:
        """The motion from each frame to the next. Where it cannot be seen, the nearest known stands in."""
        for number in frames[:-1]:
            if number not in self._steps:
                self._steps[number] = register(self._frame(number)[1], self._frame(number + 1)[1])
        known = {number: step for number in frames[:-1] if (step := self._steps[number]) is not None}
        nearby = sorted(range(-self._reach, self._reach + 1), key=abs)
        return [next((known[n + by] for by in nearby if n + by in known), np.eye(3)) for n in frames[:-1]]

    def _served(self, block: int) -> range:
        return self._span[block * self._block_frames : (block + 1) * self._block_frames]

    def _align(self, block: int) -> tuple[dict[int, Array], list[int]]:
        """The motion from a block's middle frame to each frame that it needs, and those of its mosaic."""
        served, following = self._served(block), self._served(block + 1)
        middle = served[len(served) // 2]
        first = max(self._span.start, min(middle - self._reach, self._span[-1] - 2 * self._reach))
        frames = range(first, min(first + 2 * self._reach + 1, self._span.stop))
        steps = self._chain(frames)
        motions = {middle: np.eye(3)}
        for number in range(middle + 1, frames.stop):
            motions[number] = steps[number - 1 - first] @ motions[number - 1]
        for number in range(middle - 1, first - 1, -1):
            motions[number] = np.linalg.inv(steps[number - first]) @ motions[number + 1]
        shape = self._scale.working_shape
        near = [n for n in frames if n in served or travel(motions[n], shape) < 0.5 * max(shape)]
        places = np.linspace(0, len(near) - 1, self._tuning.calibration.mosaic_layers).round().astype(int)
        layers = sorted({near[place] for place in places})
        needed = {*layers, *served, *following[len(following) // 2 :][:1]}
        # Errors add up along the chain, so each frame that is used is aligned afresh.
        for number in needed - {middle}:
            direct = register(self._frame(middle)[1], self._frame(number)[1], motions[number])
            if direct is None:
                continue
            correction = travel(direct @ np.linalg.inv(motions[number]), shape)
            if correction < 3 + 0.05 * travel(direct, shape):  # or else it is a false match
                motions[number] = direct
        return {number: motions[number] for number in needed}, layers

    def _build(self, block: int) -> tuple["Mosaic", dict[int, Array]]:
        """A block's mosaic, and the motion from its middle frame to each of its frames."""
        motions, layers = self._aligned(block)
        pictures, served = [self._frame(n)[0] for n in layers], [motions[n] for n in self._served(block)]
        # While no element is in view, the scenery must not be taken for elements at rest.
        return Mosaic.of(pictures, [motions[n] for n in layers], served, self._tuning, spatial=False), motions


class KnockedBackground:
    """For a camera that keeps still between knocks, or a plate that is taken out and put back."""

    mode = "camera"

    def __init__(self, views: Array, scale: WorkingScale, pictures: dict[int, Array], tuning: Tuning) -> None:
        """``views`` are as ``find_knocks`` gives them, and the sampled ``pictures`` go by frame."""
        self._views = views
        self._working = np.linalg.inv(enlarging(scale.step)) @ views @ enlarging(scale.step)
        shown = [number for number in pictures if np.isfinite(views[number]).all()]
        motions = list(self._working[shown])
        mosaic = Mosaic.of([pictures[number] for number in shown], motions, motions, tuning, spatial=True)
        self._seen_after = lru_cache(4)(
            lambda motion: mosaic.seen_after(np.reshape(motion, (3, 3)), scale.working_shape)
        )

    def view(self, number: int, picture: Array) -> Subtraction:
        if np.isnan(motion := self._working[number]).any():
            return Subtraction(picture, picture, np.zeros(picture.shape[:2], picture.dtype))
        return compare(picture, self._seen_after(tuple(motion.ravel())))

    def motions(self) -> Array:
        motions, known = np.full_like(self._views, np.nan), np.isfinite(self._views).all(axis=(1, 2))
        motions[known] = np.linalg.inv(self._views[known])
        return motions[:, :2]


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
        tuning: Tuning,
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
        _expose_alike(layers, shown, tuning.calibration.same_exposure)
        _complete(layers, [1 - mask for mask in shown])
        background = learn_median_background(layers, tuning, spatial=spatial)
        # Alignment and resampling are good to a fraction of a pixel, which shows at every sharp edge.
        slack = like(
            tuning.calibration.alignment_slack * cv2.dilate(edge_strength(background.picture), square(1)),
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


def _expose_alike(layers: list[Array], shown: list[Array], leeway: float) -> None:
    """Bring each layer, in place, to the brightness of the middle one, or their borders would show."""
    middle = len(layers) // 2
    for layer, mask in zip(layers, shown, strict=True):
        both = lattice(mask & shown[middle], 2000) > 0
        usual, own = (lattice(each, 2000)[both] + np.float32(1) for each in (layers[middle], layer))
        if both.any() and abs((gain := np.median(usual / np.maximum(own, 1))) - 1) > leeway:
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


def _to_first_view(motions: Array, step: int, span: range, frame_count: int) -> Array:
    """What ``Segmenter.camera`` gives, from motions that lead from one view to a span's working pictures."""
    back = enlarging(step) @ motions[0] @ np.linalg.inv(enlarging(step) @ motions)
    return np.pad(back[:, :2], ((span.start, frame_count - span.stop), (0, 0), (0, 0)), mode="edge")
