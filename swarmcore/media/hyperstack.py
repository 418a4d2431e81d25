"""Recordings whose planes lie along time, depth and channel."""

from abc import abstractmethod
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import reduce
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.media import pixels
from swarmcore.media.images import Images, reading

Place = TypeVar("Place")


class Hyperstack(Images):
    """A frame is the maximum over a time point's slices. Slices and channels never count as time."""

    _file: Any = None  # a library's open file, for readers that have just one

    def __init__(self, path: Path, series: int | None = None) -> None:
        super().__init__(path)
        try:
            with reading(path, f"{self.format_name} data"):
                self._open(series)
        except BaseException:
            self.close()
            raise

    @abstractmethod
    def _open(self, series: int | None) -> None:
        """Read the headers, set ``calibration`` and then call ``_measure``."""

    @abstractmethod
    def _channels_at(self, time: int) -> Iterable[Iterable[Array]]:
        """For each channel, or group of channels stored together, its slices as (height, width[, n])."""

    def _measure(self, shape: tuple[int, int], times: int, slices: int, channels: int, rgb: bool) -> None:
        pixels.check_frame_size(self.path, *shape)
        if not times:
            raise InputError(f"{self.path} is cut off, and holds no whole frame.")
        self.shape, self._length = (int(shape[0]), int(shape[1])), times
        self._name_channels(channels)
        if rgb and channels == 3:
            self.channel_names = pixels.RGB_NAMES
        self._note_slices(slices)

    def __len__(self) -> int:
        return self._length

    def read(self, number: int, raw: bool = False) -> Array:
        with reading(self.path, f"{self.format_name} data"):
            # Joining copies, so that no frame points into a file that a library has mapped.
            return np.dstack([reduce(np.maximum, slices) for slices in self._channels_at(number)])

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None


class ListedPlanes(Hyperstack, Generic[Place]):
    """A hyperstack that lists its planes one by one, and may lack some."""

    def _arrange(
        self, planes: Mapping[tuple[int, int, int], Place], planned: range | None = None
    ) -> tuple[list[int], int, int]:
        """Take the planes by time, slice and channel. Returns the times, and the slices and channels.

        A time point that was ``planned`` and is lacking keeps its number, unless none follows it.
        """
        self._planes: dict[int, dict[int, list[Place]]] = defaultdict(lambda: defaultdict(list))
        for (time, _, channel), place in sorted(planes.items(), key=lambda item: item[0][::-1]):
            self._planes[channel][time].append(place)
        times = sorted({time for time, _, _ in planes})
        held = [[len(by_time.get(time, ())) for by_time in self._planes.values()] for time in times]
        if cut := len(times) > 1 and sum(held[-1]) < min(map(sum, held[:-1])):
            del times[-1], held[-1]
        name = self.path.name
        if not all(map(all, held)):
            self.warnings.append(f"Some time points of {name} lack a channel; they show its last picture.")
        if any(len(set(slices) - {0}) > 1 for slices in zip(*held, strict=True)):
            self.warnings.append(f"Some time points of {name} have fewer slices than others.")
        if planned and times:
            cut |= times[-1] < planned[-1]
            taken, times = set(times), list(range(planned.start, times[-1] + 1))
            if lacking := [frame for frame, time in enumerate(times) if time not in taken]:
                self.warnings.append(
                    f"{name} lacks {len(lacking)} of its {len(times)} frames, beginning with frame "
                    f"{lacking[0]}. Each keeps its number, and repeats the last picture that was taken."
                )
        if cut:
            self._note_cut(len(times))
        self._times = times
        self._taken = {channel: sorted(by_time) for channel, by_time in self._planes.items()}
        return times, max(map(max, held), default=0), len(self._planes)

    @abstractmethod
    def _plane(self, place: Place) -> Array: ...

    def _channels_at(self, time: int) -> Iterable[Iterable[Array]]:
        for channel, taken in self._taken.items():
            latest = taken[max(bisect_right(taken, self._times[time]) - 1, 0)]
            yield map(self._plane, self._planes[channel][latest])
