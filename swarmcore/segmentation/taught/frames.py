"""Frames as the network sees them: scaled to suit the elements, and beside the clip's median."""

import cv2
import numpy as np

from swarmcore.control import Control
from swarmcore.media import Footage
from swarmcore.records import Array
from swarmcore.segmentation.classical.calibration import camera_background
from swarmcore.segmentation.classical.images import grey, median_of, strongest
from swarmcore.segmentation.classical.sample import take_sample
from swarmcore.segmentation.segmenter import Hints


class WorkingFrames:
    """A working frame is (h, w, channels) float32 from about 0 to 255: the picture, the roughness that was
    lost in reducing it, and the ground. Any thread may call.
    """

    def __init__(
        self, footage: Footage, span: range, zoom: float, colour: bool, hints: Hints, control: Control
    ) -> None:
        self._footage, self._colour = footage, colour
        self.shape = max(2, round(footage.shape[0] * zoom)), max(2, round(footage.shape[1] * zoom))
        self.zoom_xy = np.array(self.shape[::-1]) / footage.shape[::-1]
        sample = take_sample(footage, span, control)
        self._scale, self._camera = camera_background(footage, sample, hints)
        self._median = median_of([self._reduced(self._levelled(image)) for image in sample.images])
        self.level = float(np.median(self._median))

    def frame(self, number: int, image: Array | None = None) -> Array:
        image = self._footage.frame(number) if image is None else image
        full = self._levelled(image)
        picture, light = self._reduced(full), grey(full)
        roughness = self._reduced(cv2.absdiff(light, cv2.blur(light, (5, 5))))
        ground = self._median
        if self._camera:
            ground = self._reduced(
                self._as_taught(self._camera.view(number, self._scale.picture(image)).ground)
            )
        return cv2.merge([picture, roughness, ground]).astype(np.float32)

    def camera(self) -> Array | None:
        offsets = self._camera.offsets() if self._camera else None
        return None if offsets is None else offsets * self._scale.step

    def to_working(self, xy: Array) -> Array:
        return (np.asarray(xy) + 0.5) * self.zoom_xy - 0.5

    def _levelled(self, image: Array) -> Array:
        return self._as_taught(self._scale.levelled(image))

    def _as_taught(self, picture: Array) -> Array:
        if not self._colour:
            return grey(picture)
        return picture if picture.ndim == 3 else cv2.cvtColor(picture, cv2.COLOR_GRAY2RGB)

    def _reduced(self, picture: Array) -> Array:
        while picture.shape[0] >= 2 * self.shape[0] and not (picture.shape[0] % 2 or picture.shape[1] % 2):
            picture = cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)  # a fast path
        how = cv2.INTER_AREA if picture.shape[0] > 1.5 * self.shape[0] else cv2.INTER_LINEAR
        return cv2.resize(picture, self.shape[::-1], interpolation=how)


def parts_of(frame: Array) -> tuple[Array, Array, Array]:
    """Views of a working frame's picture, roughness and ground."""
    channels = frame.shape[-1] // 2
    return frame[..., :channels], frame[..., channels : channels + 1], frame[..., channels + 1 :]


def network_inputs(frame: Array, level: float, spread: float) -> Array:
    """The picture, its roughness, and its signed and greatest difference from the ground, all compressed."""
    channels = frame.shape[-1] // 2
    layers = cv2.split(frame)
    changes = [layers[n] - layers[channels + 1 + n] for n in range(channels)]
    signed, greatest = sum(changes) / np.float32(channels), strongest(np.abs(cv2.merge(changes)))
    inputs = cv2.merge(
        [
            *(layer - np.float32(level) for layer in layers[:channels]),
            3 * layers[channels],
            signed,
            2 * greatest,
        ]
    )
    inputs *= np.float32(1 / spread)
    return inputs / np.sqrt(np.abs(inputs) + np.float32(0.3))
