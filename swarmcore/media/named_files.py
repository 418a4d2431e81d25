"""A folder with a file for each channel, slice or position."""

from collections import defaultdict
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.media.file_names import Arrangement, Planes
from swarmcore.media.files import gap_warning, is_tiff, stray_warning
from swarmcore.media.hyperstack import ListedPlanes
from swarmcore.media.images import Images
from swarmcore.media.picture import PictureFile
from swarmcore.media.tiff import TiffImages

_MOST_OPEN = 16  # files


def open_image(file: Path, one_of_many: bool) -> Images:
    return TiffImages(file, one_of_many) if is_tiff(file) else PictureFile(file)


class NamedFiles(ListedPlanes[tuple[Path, int]]):
    format_name = "folder of images"

    def __init__(self, path: Path, series: int | None, arrangement: Arrangement) -> None:
        self._arrangement, self._opened = arrangement, dict[Path, Images]()
        super().__init__(path, series)

    def _open(self, series: int | None) -> None:
        names = list(self._arrangement.series)
        files = self._arrangement.series[names[self._choose(series, names)]]
        # Where the names give the times, a file's own pages are slices.
        self._timed_by_name = len({time for time, _, _ in files}) > 1
        with closing(open_image(files[min(files)], self._timed_by_name)) as first:
            stamped = self._timed_by_name and len(first) == 1 and np.isfinite(first.moment())
            planes, starts = {}, dict[tuple[int, int], int]()
            for (time, depth, channel), file in sorted(files.items()):
                if len(first) == 1:
                    planes[time, depth, channel] = file, 0
                    continue
                start, count = starts.get((depth, channel), 0), len(self._file(file))
                planes |= {(start + page, depth, channel): (file, page) for page in range(count)}
                starts[depth, channel] = start + count
        times, slices, channels = self._arrange(planes)
        self.warnings += first.warnings + stray_warning(self.path, self._arrangement.strays)
        self.warnings += _gap_warning(self.path, files)
        # Programs often save each channel tinted, as a colour picture.
        self._tinted = channels > 1 and first.channels == 3
        self.has_alpha = first.has_alpha and channels == 1
        named = first.channel_names if channels == 1 else self._arrangement.channel_names
        self.calibration = replace(first.calibration, channel_names=named)
        if len(first) != len(times):
            self.calibration = replace(self.calibration, times=None, guessed_times=0)
        if stamped:
            firsts = {time: file for (time, _, _), file in sorted(files.items(), reverse=True)}
            self.calibration = self.calibration.stamped([self._moment(firsts[time]) for time in times])
        self._measure(
            first.shape, len(times), slices, channels * (1 if self._tinted else first.channels), False
        )

    def _file(self, file: Path) -> Images:
        if file not in self._opened:
            if len(self._opened) >= _MOST_OPEN:
                self.close()
            self._opened[file] = open_image(file, self._timed_by_name)
        return self._opened[file]

    def _moment(self, file: Path) -> float:
        try:
            return self._file(file).moment()
        except InputError:  # it is reported when its frame is read
            return np.nan

    def _plane(self, place: tuple[Path, int]) -> Array:
        images = self._file(place[0])
        if images.shape != self.shape:
            raise InputError(f"{images.path} is not the same size as the other frames.")
        image = images.read(place[1])
        if images.has_alpha and not self.has_alpha:
            image = image[..., :-1]
        return image.max(axis=2) if self._tinted else image

    def close(self) -> None:
        while self._opened:
            self._opened.popitem()[1].close()


def _gap_warning(folder: Path, files: Planes) -> list[str]:
    """For the first slice or channel whose times skip."""
    in_time: dict[tuple[int, int], list[Path]] = defaultdict(list)
    for (_, depth, channel), file in sorted(files.items()):
        in_time[depth, channel].append(file)
    return [warning for run in in_time.values() for warning in gap_warning(folder, run)][:1]
