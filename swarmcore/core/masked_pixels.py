"""What a picture shows under some masks, which is all of it that measuring needs."""

import struct
import tempfile
from array import array
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from shutil import disk_usage

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array

_IN_MEMORY = 32 * 2**20  # bytes of a spool
_MOST_BYTES, _MOST_OF_FREE = 4 * 2**30, 0.1  # of the temporary folder
_HEAD = struct.Struct("<III4s")  # stretches, pixels, channels, and the values' type


@dataclass(frozen=True, eq=False)
class MaskedPixels:
    """Stretches of pixels in reading order, no two of which meet."""

    starts: Array  # (s,) int32 flat indices into the picture
    lengths: Array  # (s,) int32
    values: Array  # (pixels, channels), in the picture's type

    @classmethod
    def of(cls, masks: FrameMasks, image: Array) -> "MaskedPixels":
        if image.shape[:2] != masks.shape:
            raise ValueError(f"The masks are for a picture of {masks.shape}, not of {image.shape[:2]}.")
        starts = _starts(masks)
        # Where one run ends and another starts the two bounds are equal, and both go.
        bounds = np.setxor1d(starts, starts + masks.runs[:, 3], assume_unique=True)
        starts, lengths = bounds[::2], bounds[1::2] - bounds[::2]
        places = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
        places += np.arange(len(places))
        return cls(starts, lengths, image.reshape(masks.shape[0] * masks.shape[1], -1).take(places, axis=0))

    @cached_property
    def brightness(self) -> Array:
        """(pixels,) float32: the sum of the channels."""
        return sum(self.values.T[1:], self.values[:, 0].astype(np.float32)).astype(np.float32, copy=False)

    def covers(self, masks: FrameMasks) -> bool:
        return bool(self._covered(masks).all())

    def firsts(self, masks: FrameMasks) -> Array:
        """(runs,) where in ``values`` each run begins, of masks that this ``covers``."""
        starts, skipped = _starts(masks), self.starts - (np.cumsum(self.lengths) - self.lengths)
        return starts - skipped[self._stretches(starts)]

    def firsts_if_covered(self, masks: FrameMasks) -> Array:
        """``firsts`` of any masks, with -1 for each run that this does not cover."""
        covered = self._covered(masks)
        return np.where(covered, self.firsts(masks) if covered.any() else 0, -1)

    def _covered(self, masks: FrameMasks) -> Array:
        starts, ends = _starts(masks), np.append(self.starts + self.lengths, 0)
        return starts + masks.runs[:, 3] <= ends[self._stretches(starts)]

    def _stretches(self, places: Array) -> Array:
        return np.searchsorted(self.starts, places, "right") - 1


def _starts(masks: FrameMasks) -> Array:
    return (masks.runs[:, 1] * masks.shape[1] + masks.runs[:, 2]).astype(np.int32)


class PixelSpool:
    """The masked pixels of consecutive frames, in a temporary file. For one thread at a time.

    It only saves decoding, so when room runs out it just takes no more. The system removes the file.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._first, self._ends, self._room = 0, array("q", [0]), 0
        with suppress(OSError):
            self._room = min(_MOST_BYTES, int(_MOST_OF_FREE * disk_usage(tempfile.gettempdir()).free))

    def __contains__(self, frame: int) -> bool:
        return 0 <= frame - self._first < len(self._ends) - 1

    def put(self, frame: int, pixels: MaskedPixels) -> None:
        if len(self._ends) == 1:
            self._first = frame
        head = _HEAD.pack(len(pixels.starts), *pixels.values.shape, pixels.values.dtype.str.encode())
        data = b"".join([head, *(part.tobytes() for part in (pixels.starts, pixels.lengths, pixels.values))])
        if frame != self._first + len(self._ends) - 1 or self._ends[-1] + len(data) > self._room:
            return
        try:
            self._file.seek(self._ends[-1])
            self._file.write(data)
            self._file.flush()
        except OSError:
            self.close()
        else:
            self._ends.append(self._ends[-1] + len(data))

    def get(self, frame: int) -> MaskedPixels:
        start, stop = self._ends[frame - self._first : frame - self._first + 2]
        self._file.seek(start)
        data = self._file.read(stop - start)
        stretches, pixels, channels, kind = _HEAD.unpack_from(data)
        starts, lengths = np.frombuffer(data, np.int32, 2 * stretches, _HEAD.size).reshape(2, stretches)
        values = np.frombuffer(data, kind.rstrip(b"\0").decode(), offset=_HEAD.size + 8 * stretches)
        return MaskedPixels(starts, lengths, values.reshape(pixels, channels))

    def close(self) -> None:
        """It is then empty, and stays so."""
        self._ends, self._room = array("q", [0]), 0
        with suppress(OSError):
            self._file.close()
