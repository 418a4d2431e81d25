"""The consecutive files of one recording, as one piece of footage."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.media.files import gap_warning, recording_files, stray_warning
from swarmcore.media.footage import Footage

_OPEN_PARTS = 2  # each holds decoders and a cache
_LEAP = 3.0  # a change across a join, over the changes just before it, that one recording would not show
_STEPS_COMPARED = 5
_COMPARED_SIDE = 200  # pixels, about


class JoinedFootage(Footage):
    """Each file is taken to begin one frame after the last one ends."""

    def __init__(self, folder: Path, open_part: Callable[[Path], Footage]) -> None:
        files, strays = recording_files(folder)
        self.path, self._parts = folder, list[Footage]()
        self._own_warnings = stray_warning(folder, strays) + gap_warning(folder, files)
        self._lock, self._recent = threading.Lock(), deque[Footage]()
        kinds: list[str] = []
        for file in files:
            with ExitStack() as opened:
                self._parts.append(part := open_part(file))
                opened.callback(part.close)
                kinds.append(_described(part, self._parts[0].pixel_size))
                self._check_alike(kinds)
        first = self._parts[0]
        self.shape, self.pixel_size, self.channel_names = first.shape, first.pixel_size, first.channel_names
        self.series, self.series_names, self.aspect = first.series, first.series_names, first.aspect
        self.format_name = f"{first.format_name} in {len(files)} files"
        self._starts = np.cumsum([0, *map(len, self._parts)])
        steps = np.concatenate([np.diff(part.times) for part in self._parts])
        self.timed = len(steps) > 0 and all(part.timed for part in self._parts)
        self.times = np.arange(self._starts[-1], dtype=float)
        if self.timed:
            usual = np.median(steps)
            joined = np.concatenate([np.append(np.diff(part.times), usual) for part in self._parts])
            self.times = np.append(0, np.cumsum(joined[:-1]))

    @property
    def warnings(self) -> list[str]:  # type: ignore[override]
        return [*self._own_warnings, *(warning for part in self._parts for warning in part.warnings)]

    def _check_alike(self, kinds: list[str]) -> None:
        if kinds[-1] != kinds[0]:
            raise InputError(
                f"{self._parts[-1].path} is {kinds[-1]}, but {self._parts[0].path.name} is {kinds[0]}, so "
                "they are not parts of one recording. Open one of them, or analyse each with "
                "`swarmscope batch`."
            )

    def frame(self, number: int) -> Array:
        place = int(np.searchsorted(self._starts, self._checked(number), side="right")) - 1
        part = self._parts[place]
        with self._lock:
            if part not in self._recent:
                self._recent.append(part)
                if len(self._recent) > _OPEN_PARTS:
                    self._recent.popleft().close()
        return part.frame(number - int(self._starts[place]))

    def frames(self, start: int = 0, stop: int | None = None) -> Iterator[Array]:
        stop = len(self) if stop is None else stop
        latest = deque[Array](maxlen=_STEPS_COMPARED + 1)
        for part, first in zip(self._parts, self._starts.tolist(), strict=False):
            numbers = range(max(start - first, 0), min(stop - first, len(part)))
            if not numbers:
                continue
            for number, image in zip(numbers, part.frames(numbers.start, numbers.stop), strict=True):
                if number == 0 and len(latest) > 1:
                    self._check_join(part, [*latest, image])
                latest.append(image)
                yield image
            if part not in self._recent:
                part.close()

    def _check_join(self, part: Footage, images: list[Array]) -> None:
        """Separate trials in one arena are named and sized like the parts of one recording."""
        step = max(max(self.shape) // _COMPARED_SIDE, 1)
        small = np.array([image[::step, ::step] for image in images], np.float32)
        changes = np.abs(np.diff(small, axis=0)).reshape(len(images) - 1, -1)
        # Only strong changes count, since a codec's noise differs at every key frame.
        moved = (changes > changes.max() / 3).sum(axis=1)
        message = (
            f"The picture jumps where {part.path.name} begins, so it may not continue the file before it. "
            "If these are separate recordings, analyse each by itself."
        )
        if moved[-1] > _LEAP * max(moved[:-1].max(), 3) and message not in self._own_warnings:
            self._own_warnings.append(message)

    def close(self) -> None:
        for part in self._parts:
            part.close()


def _described(part: Footage, first_size: tuple[float, str] | None) -> str:
    """All in which the parts of one recording must agree. Often only the first gives a pixel's size."""
    (height, width), bits = part.shape, 8 * part.frame(0).itemsize
    size = " of {:.3g} {}".format(*part.pixel_size or first_size) if first_size else ""
    return f"{width} × {height} pixels{size} with {max(len(part.channel_names), 1)} channels of {bits} bits"
