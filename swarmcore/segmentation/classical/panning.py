"""The background of a camera that pans or follows, from the frames round the one in hand."""

import threading
from functools import lru_cache

import numpy as np

from swarmcore.core.records import Array
from swarmcore.media.footage import Footage
from swarmcore.segmentation.classical.backgrounds import Mosaic, Subtraction, compare, spread_over
from swarmcore.segmentation.classical.images import WorkingScale
from swarmcore.segmentation.classical.registration import Texture, moved, register, travel
from swarmcore.segmentation.classical.tuning import CALIBRATION
from swarmcore.segmentation.segmenter import Refinements


class PanningBackground:
    """Mosaics are made on demand and a few are kept, so memory does not grow with the footage."""

    mode = "camera"

    def __init__(self, footage: Footage, span: range, scale: WorkingScale, steps: Refinements) -> None:
        self._refinements = steps
        self._footage, self._span, self._scale = footage, span, scale
        self._lock = threading.Lock()
        self._steps: dict[int, Array | None] = {}
        self._frame = lru_cache(2 * CALIBRATION.mosaic_reach + 2 * CALIBRATION.mosaic_frames)(self._read)
        self._block = lru_cache(4)(self._build)

    def view(self, number: int, picture: Array) -> Subtraction:
        number = min(max(number, self._span[0]), self._span[-1])
        with self._lock:
            mosaic, motions = self._block((number - self._span.start) // CALIBRATION.mosaic_frames)
        return compare(picture, mosaic.seen_after(motions[number], picture.shape))

    def offsets(self) -> Array:
        centre = np.array(self._scale.working_shape[::-1]) / 2
        with self._lock:
            steps = [centre - moved(centre, step) for step in self._chain(self._span)]
        return spread_over(np.cumsum([(0, 0), *steps], axis=0), self._span, len(self._footage))

    def _read(self, number: int) -> tuple[Array, Texture]:
        picture = self._scale.picture(self._footage.frame(number))
        return picture, Texture.of(picture)

    def _chain(self, frames: range) -> list[Array]:
        """The motion from each frame to the next. Where it cannot be seen, the nearest known stands in."""
        for number in frames[:-1]:
            if number not in self._steps:
                self._steps[number] = register(self._frame(number)[1], self._frame(number + 1)[1])
        known = {number: step for number in frames[:-1] if (step := self._steps[number]) is not None}
        nearby = sorted(range(-CALIBRATION.mosaic_reach, CALIBRATION.mosaic_reach + 1), key=abs)
        return [next((known[n + by] for by in nearby if n + by in known), np.eye(3)) for n in frames[:-1]]

    def _build(self, block: int) -> tuple[Mosaic, dict[int, Array]]:
        """A block's mosaic, and the motion from its middle frame to each of its frames."""
        served = self._span[block * CALIBRATION.mosaic_frames : (block + 1) * CALIBRATION.mosaic_frames]
        middle = served[len(served) // 2]
        first = max(
            self._span.start,
            min(middle - CALIBRATION.mosaic_reach, self._span[-1] - 2 * CALIBRATION.mosaic_reach),
        )
        frames = range(first, min(first + 2 * CALIBRATION.mosaic_reach + 1, self._span.stop))
        steps = self._chain(frames)
        motions = {middle: np.eye(3)}
        for number in range(middle + 1, frames.stop):
            motions[number] = steps[number - 1 - first] @ motions[number - 1]
        for number in range(middle - 1, first - 1, -1):
            motions[number] = np.linalg.inv(steps[number - first]) @ motions[number + 1]
        shape = self._scale.working_shape
        near = [n for n in frames if n in served or travel(motions[n], shape) < 0.5 * max(shape)]
        layers = sorted(
            {
                near[place]
                for place in np.linspace(0, len(near) - 1, CALIBRATION.mosaic_layers).round().astype(int)
            }
        )
        # Errors add up along the chain, so each frame that is used is aligned afresh.
        for number in {*layers, *served} - {middle}:
            direct = register(self._frame(middle)[1], self._frame(number)[1], motions[number])
            if direct is None:
                continue
            correction = travel(direct @ np.linalg.inv(motions[number]), shape)
            if correction < 3 + 0.05 * travel(direct, shape):  # or else it is a false match
                motions[number] = direct
        pictures = [self._frame(number)[0] for number in layers]
        # While no element is in view, the scenery must not be taken for elements at rest.
        mosaic = Mosaic.of(
            pictures,
            [motions[n] for n in layers],
            [motions[n] for n in served],
            self._refinements,
            spatial=False,
        )
        return mosaic, motions
