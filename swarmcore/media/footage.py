"""What every kind of footage offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from swarmcore.core.records import Array

_MOST_WARNINGS = 10


class Footage(ABC):
    """Numbered frames of one size, upright and at full bit depth. Any thread may call any method.

    A frame is (height, width) or, in RGB, (height, width, 3), of uint8, uint16 or float32.
    Do not write to one: it may be shared.
    """

    path: Path
    shape: tuple[int, int]  # height, width
    times: Array  # (frames,) seconds from the first frame, rising
    timed: bool  # False if the file gives no times: frames are then one "second" apart
    channel_names: tuple[str, ...] = ()  # what the ``channel`` setting can choose from
    series_names: tuple[str, ...] = ()  # what the ``series`` setting can choose from, if there is a choice
    series = 0  # which of those this is
    format_name: str = "video"
    blank = False  # True if the input is a file of tracks, and the frames only a ground to draw them on
    # For such a ground: the first frame that has tracks; the place of its corner, in its own pixels; and a
    # pixel's size in the file's numbers, or None if those name their unit.
    first_frame = 0
    corner = (0.0, 0.0)
    file_step: float | None = 1.0
    aspect = 1.0  # by which the width is scaled to make the stored pixels square
    first_number: int | None = None  # in the name of a folder's first frame, if its frames are counted
    pixel_size: tuple[float, str] | None = None  # from the file: a value and a ``length_unit``
    warnings: list[str]  # grows as damaged frames are met

    def __len__(self) -> int:
        return len(self.times)

    @abstractmethod
    def frame(self, number: int) -> Array:
        """One frame, through a bounded cache."""

    def frames(self, start: int = 0, stop: int | None = None) -> Iterator[Array]:
        """Consecutive frames, without disturbing the cache or other readers."""
        return map(self.frame, range(start, len(self) if stop is None else stop))

    @cached_property
    def value_range(self) -> tuple[float, float]:
        """The values that stand for black and white."""
        # Several frames, since the first may be dark; few, since seeking is slow.
        return value_range(map(self.frame, sorted({0, len(self) // 2, len(self) - 1})))

    def twin(self) -> "Footage | None":
        """A reader that shares no open file with this one, if seeking is slow enough to do it elsewhere."""
        return None

    def close(self) -> None:  # noqa: B027
        """Release any open file. Reading another frame opens it again."""

    def _checked(self, number: int) -> int:
        if not 0 <= number < len(self):
            raise IndexError(f"There is no frame {number}: the frames run from 0 to {len(self) - 1}.")
        return int(number)

    def _warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def _note_damage(self, number: int) -> None:
        if len(self.warnings) >= _MOST_WARNINGS:
            self._warn(f"More frames of {self.path.name} are damaged.")
        else:
            self._warn(
                f"Frame {number} of {self.path.name} is damaged. It keeps its number, and shows what could "
                "be read of it or else its nearest neighbour."
            )


def value_range(images: Iterable[Array], allowed: Array | None = None) -> tuple[float, float]:
    """Black and white: the whole of 8 bits, or else the extremes of these frames where ``allowed``.

    Lone hot or dead pixels are left out, but not small elements in a large frame.
    """
    lows, highs = [], []
    for image in images:
        if image.dtype == np.uint8:
            return 0.0, 255.0
        above, below = (image[:-1], image[1:]) if len(image) > 1 else (image, image)
        inside = allowed[: len(above)] > 0 if allowed is not None and allowed[:-1].any() else ...
        lows.append(np.fmin.reduce(np.maximum(above, below)[inside], axis=None))
        highs.append(np.fmax.reduce(np.minimum(above, below)[inside], axis=None))
    low, high = (float(np.nan_to_num(value)) for value in (np.fmin.reduce(lows), np.fmax.reduce(highs)))
    return low, high if high > low else low + max(1.0, abs(low))


class ArrayFootage(Footage):
    """Footage held in memory."""

    def __init__(self, images: Array | list[Array], frame_rate: float = 25.0) -> None:
        self._images = images
        self.path, self.shape, self.warnings = Path("memory"), images[0].shape[:2], []
        self.times, self.timed = np.arange(len(images)) / frame_rate, True

    def frame(self, number: int) -> Array:
        return self._images[number]
