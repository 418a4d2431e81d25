"""Turning stored pixels into an upright grey or RGB frame, and the limit on its size."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from swarmcore.core.errors import LimitError, SettingsError
from swarmcore.core.records import Array

MAX_SIDE = 16_384
MAX_PIXELS = 80_000_000  # 8K video has 33 million
RGB_NAMES = ("red", "green", "blue")


def check_frame_size(path: Path, height: int, width: int) -> None:
    if max(height, width) > MAX_SIDE or height * width > MAX_PIXELS:
        raise too_large(path, f"{width} × {height}")


def too_large(path: Path, size: str = "too many") -> LimitError:
    return LimitError(
        f"The frames of {path} have {size} pixels. The limit is {MAX_SIDE} on a side and "
        f"{MAX_PIXELS // 10**6} million in all: crop the footage or scale it down."
    )


def check_channel(path: Path, channel: int | None, names: tuple[str, ...]) -> None:
    if channel is not None and not 0 <= channel < max(len(names), 1):
        choices = ", ".join(f"{number} ({name})" for number, name in enumerate(names)) or "channel 0"
        raise SettingsError(f"The setting channel is {channel}, but {path} has only {choices}.")


@dataclass(frozen=True)
class Orientation:
    """What makes a stored picture upright: first swap the axes, then mirror."""

    transpose: bool = False
    mirror_x: bool = False
    mirror_y: bool = False

    @classmethod
    def from_exif(cls, code: object) -> "Orientation":
        return cls(code in (5, 6, 7, 8), code in (2, 3, 6, 7), code in (3, 4, 7, 8))

    @classmethod
    def from_matrix(cls, matrix: Array) -> "Orientation":
        """From the nine numbers of a video's display matrix, to the nearest quarter turn."""
        a, b, _, c, d = matrix[:5].tolist()
        return cls(True, c < 0, b < 0) if abs(b) > abs(a) else cls(False, a < 0, d < 0)

    def shape(self, height: int, width: int) -> tuple[int, int]:
        return (width, height) if self.transpose else (height, width)

    def apply(self, image: Array) -> Array:
        if self == Orientation():
            return image
        if image.dtype in (np.uint8, np.uint16) and (image.ndim == 2 or 1 < image.shape[2] <= 4):
            import cv2  # ten times faster than numpy on colour frames

            image = cv2.transpose(image) if self.transpose else image
            if self.mirror_x or self.mirror_y:
                image = cv2.flip(image, -1 if self.mirror_x and self.mirror_y else int(self.mirror_x))
            return image
        image = image.swapaxes(0, 1) if self.transpose else image
        return image[:: -1 if self.mirror_y else 1, :: -1 if self.mirror_x else 1]


def working_type(image: Array) -> Array:
    """As uint8, uint16 or finite float32, which is all that later stages have to handle."""
    if image.dtype.kind == "b":
        return image.astype(np.uint8) * np.uint8(255)
    if image.dtype.kind == "u" and image.itemsize <= 2:
        return image.astype(image.dtype.newbyteorder("="), copy=False)
    with np.errstate(over="ignore", invalid="ignore"):
        image = (np.abs(image) if image.dtype.kind == "c" else image).astype(np.float32, copy=False)
    finite = np.isfinite(image)
    if finite.all():
        return image
    # The median is the background's value, so that missing pixels do not look like elements.
    return np.where(finite, image, np.median(image[finite]) if finite.any() else np.float32(0))


def white_of(dtype: np.dtype) -> float:
    return float(np.iinfo(dtype).max) if dtype.kind == "u" else 1.0


def backdrop_for(image: Array) -> float:
    """Black or white, whichever the opaque part of a picture with alpha stands out from."""
    white, opaque = white_of(image.dtype), image[..., -1] > 0
    return white if opaque.any() and image[opaque][:, :-1].mean() < white / 2 else 0.0


def without_alpha(image: Array, backdrop: float) -> Array:
    """Lay a picture over a plain backdrop. An alpha that is the same everywhere says nothing."""
    colour, alpha = image[..., :-1], image[..., -1:]
    if alpha.min() == alpha.max():
        return colour
    blended = backdrop + (colour - np.float32(backdrop)) * (alpha / np.float32(white_of(image.dtype)))
    return (np.rint(blended) if image.dtype.kind == "u" else blended).astype(image.dtype)


def as_frame(image: Array, channel: int | None) -> Array:
    """A contiguous grey or RGB frame from (height, width) or (height, width, channels).

    With no choice of channel, two become magenta and green, and more than three their maximum.
    """
    if image.ndim == 3:
        count = image.shape[2]
        if channel is not None or count == 1:
            image = image[..., channel or 0]
        elif count != 3:
            image = image[..., [0, 1, 0]] if count == 2 else image.max(axis=2)
    return np.ascontiguousarray(image)
