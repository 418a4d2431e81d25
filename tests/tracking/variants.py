"""New footage with known truth, derived from a real clip."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count, islice

import cv2
import numpy as np

from swarmcore.media import Footage
from swarmcore.media.display import Level, to_display

JOLT = 0.02  # the spread of a frame's displacement, as a share of its height


@dataclass(frozen=True)
class Variant:
    """Which frames are shown, which part of each and how large, and what is then done to the picture."""

    frames: Callable = lambda numbers: numbers
    window: tuple = (0, 0, 1, 1)  # left, top, right and bottom, as shares of the picture
    pan: float = 0.0  # the share of the width that the window travels
    jolt: float = 0.0
    zoom: float = 1.0
    mirrored: bool = False
    transposed: bool = False
    look: Callable = lambda image, number: image
    eight_bit: bool = False  # ``look`` needs 8 bits


class Varied(Footage):
    def __init__(self, source, variant):
        self.source, self.variant, self.numbers = source, variant, variant.frames(range(len(source)))
        self.path, self.timed, self.warnings = source.path, source.timed, []
        self.times = source.times[: len(self.numbers)]
        first, last = np.rint(np.reshape(variant.window, (2, 2)) * source.shape[::-1]).astype(int)
        jolts = np.random.default_rng(0).normal(0, variant.jolt * source.shape[0], (len(self), 2))
        path = np.outer(np.linspace(0, variant.pan * source.shape[1], len(self)), (1, 0))
        self._corners, self._window = first + path - jolts.round(), last - first
        self._size = np.rint(self._window * variant.zoom).astype(int)
        self.shape = tuple(self._size.tolist()[:: 1 if variant.transposed else -1])
        # Decoding backwards is slow, so such a clip is held in memory.
        self._held = list(source.frames()) if self.numbers.step < 0 else None

    def frame(self, number):
        original = self.numbers[number]
        return self._vary(self._held[original] if self._held else self.source.frame(original), number)

    def frames(self, start=0, stop=None):
        numbers = self.numbers[start:stop]
        if self._held or not numbers:
            return super().frames(start, stop)
        images = islice(self.source.frames(numbers[0], numbers[-1] + 1), 0, None, numbers.step)
        return map(self._vary, images, count(start))

    def _vary(self, image, number):
        variant = self.variant
        image = to_display(image, (Level(*self.source.value_range),)) if variant.eight_bit else image
        if self._corners.any() or tuple(self._window) != self.source.shape[::-1]:
            shift = np.column_stack([np.eye(2), -self._corners[number]])
            image = cv2.warpAffine(image, shift, self._window.tolist(), borderMode=cv2.BORDER_REPLICATE)
        if variant.zoom != 1:
            method = cv2.INTER_AREA if variant.zoom < 1 else cv2.INTER_LINEAR
            image = cv2.resize(image, self._size.tolist(), interpolation=method)
        image = cv2.flip(image, 1) if variant.mirrored else image
        return variant.look(cv2.transpose(image) if variant.transposed else image, number)

    def restored(self, boxes):
        """Rows of frame, id, centre and size, moved back to the original clip."""
        boxes, frames, factor = boxes.copy(), boxes[:, 0].astype(int), self._window / self._size
        if self.variant.transposed:
            boxes[:, 2:] = boxes[:, (3, 2, 5, 4)]
        if self.variant.mirrored:
            boxes[:, 2] = self._size[0] - 1 - boxes[:, 2]
        boxes[:, 0] = np.array(self.numbers)[frames]
        boxes[:, 2:4] = (boxes[:, 2:4] + 0.5) * factor - 0.5 + self._corners[frames]
        boxes[:, 4:] *= factor
        return boxes

    def shown(self, truth):
        """The rows of the original clip's truth that are in these frames, and in the window."""
        truth = truth[np.isin(truth[:, 0], self.numbers)]
        if self.variant.window == Variant.window:
            return truth
        places = truth[:, 2:4] - self._corners[[self.numbers.index(int(frame)) for frame in truth[:, 0]]]
        return truth[((places >= 0) & (places < self._window)).all(axis=1)]


def _grey(image, _):
    return image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)


def _compressed(image, _):
    return cv2.imdecode(cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, 15))[1], cv2.IMREAD_UNCHANGED)


def _noisy(image, number):
    noise = np.random.default_rng(number).standard_normal(image.shape, np.float32)
    return cv2.addWeighted(image, 1, noise, 12, 0, dtype=cv2.CV_8U)


def _vignetted(image, _):
    y, x = (np.linspace(-1, 1, side, dtype=np.float32) ** 2 for side in image.shape[:2])
    return (image.T * (1 - 0.35 * (x[:, None] + y))).T.astype(np.uint8, order="C")


def _with_clock(image, number):
    scale = len(image) / 600
    text, corner = f"12:{number // 25:02}:{number % 25 * 4:02}", (10, round(40 * scale))
    return cv2.putText(image.copy(), text, corner, cv2.FONT_HERSHEY_SIMPLEX, scale, (255, 255, 255), 2)


def _letterboxed(image, _):
    image, bar = image.copy(), len(image) // 50
    image[:bar] = image[-bar:] = 0
    return image


def _painted(look):
    return Variant(look=look, eight_bit=True)


VARIANTS = {
    "mirrored": Variant(mirrored=True),
    "rescaled": Variant(zoom=0.7),
    "inverted": Variant(look=lambda image, _: np.invert(image)),
    "reversed": Variant(frames=lambda numbers: numbers[::-1]),
    "jolted": Variant(jolt=JOLT),
    "short": Variant(frames=lambda numbers: numbers[len(numbers) // 2 :][: max(8, len(numbers) // 10)]),
    "thinned": Variant(frames=lambda numbers: numbers[::3]),
    "cropped": Variant(window=(0.3, 0.2, 0.8, 0.7)),
    "panned": Variant(window=(0, 0.1, 0.7, 0.9), pan=0.3),
    "small": Variant(zoom=0.4),
    "close": Variant(window=(0.4, 0.2, 0.8, 0.6), zoom=2),
    "transposed": Variant(transposed=True),
    "grey": Variant(look=_grey),
    "compressed": _painted(_compressed),
    "noisy": _painted(_noisy),
    "blurred": Variant(look=lambda image, _: cv2.GaussianBlur(image, (0, 0), len(image) / 250)),
    "dull": _painted(lambda image, _: image // 5 + 100),
    "vignetted": _painted(_vignetted),
    "flickering": _painted(lambda image, n: cv2.convertScaleAbs(image, alpha=0.85 + 0.15 * np.sin(2 * n))),
    "letterboxed": _painted(_letterboxed),
    "clock": _painted(_with_clock),
}
