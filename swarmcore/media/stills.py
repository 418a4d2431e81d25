"""Footage from a stack, a microscope's file or a folder of images."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.media import pixels
from swarmcore.media.cache import FrameCache
from swarmcore.media.files import file_numbers
from swarmcore.media.footage import Footage
from swarmcore.media.series import ImageSeries


class StillFootage(Footage):
    def __init__(self, path: Path, channel: int | None = None, series: int | None = None) -> None:
        self.path, self._channel = path, channel
        self._series = ImageSeries(path, series=series)
        try:
            self._describe()
        except BaseException:
            self._series.close()
            raise

    def _describe(self) -> None:
        series, calibration = self._series, self._series.calibration
        self.warnings = list(series.warnings)
        self.pixel_size = calibration.pixel_size
        if len(series.files) == len(series) > 1:
            self.first_number = next(iter(file_numbers(series.files) or ()), None)
        self.format_name = series.format_name
        self.series, self.series_names = series.first.series, series.first.series_names
        self.shape = series.shape[0], max(round(series.shape[1] * calibration.aspect), 1)
        self.aspect = self.shape[1] / series.shape[1]
        pixels.check_frame_size(self.path, *self.shape)
        recorded = calibration.times
        if calibration.guessed_times:
            self._warn(
                f"The times of {calibration.guessed_times} of the {len(series)} frames of {self.path.name} "
                "are missing or do not rise, and are filled in from the others."
            )
        self.timed = recorded is not None or calibration.interval is not None
        self.times = np.arange(len(series)) * (calibration.interval or 1.0) if recorded is None else recorded
        if series.channels > 1:
            named = series.first.channels == series.channels
            self.channel_names = series.first.channel_names if named else pixels.RGB_NAMES
        pixels.check_channel(self.path, self._channel, self.channel_names)
        first, has_alpha = self._nearest_readable(0)
        self._dtype = first.dtype
        self._backdrop = pixels.backdrop_for(first) if has_alpha else 0.0
        self._cache: FrameCache[Array] = FrameCache(self.shape[0] * self.shape[1] * first[0, 0].nbytes)

    def frame(self, number: int) -> Array:
        image = self._cache.get(number)
        if image is None:
            image = self._read(number)
            self._cache.put(number, image)
        return image

    def frames(self, start: int = 0, stop: int | None = None) -> Iterator[Array]:
        return map(self._read, range(start, len(self) if stop is None else stop))

    def close(self) -> None:
        self._series.close()
        self._cache.clear()

    def _read(self, number: int) -> Array:
        image, has_alpha = self._nearest_readable(self._checked(number))
        if has_alpha:
            image = pixels.without_alpha(image, self._backdrop)
        # Some programs save each image in the smallest form that holds it.
        if image.shape[2] != self._series.channels:
            image = np.repeat(image[..., :1], self._series.channels, axis=2)
        if image.dtype != self._dtype:
            self._warn(f"The images of {self.path.name} differ in bit depth; all are scaled to the first.")
            white = pixels.white_of(self._dtype)
            image = np.clip(image * (white / pixels.white_of(image.dtype)), 0, white).astype(self._dtype)
        image = pixels.as_frame(image, self._channel)
        if image.shape[:2] != self.shape:
            import cv2  # rarely needed, and slow to import

            image = cv2.resize(image, self.shape[::-1], interpolation=cv2.INTER_LINEAR)
        return image

    def _nearest_readable(self, number: int) -> tuple[Array, bool]:
        """A frame; for a damaged one, the last good frame before it or else the first after it."""
        faults = []
        for other in chain(range(number, -1, -1), range(number + 1, len(self))):
            try:
                image, has_alpha = self._series.read(other)
            except InputError as error:
                if not self.path.exists():
                    raise InputError(f"{self.path} has been moved or deleted.") from error
                faults.append(error)
                continue
            if faults:
                self._note_damage(number)
            return pixels.working_type(image), has_alpha
        raise faults[0]
