"""A plain picture on which to show tracks that come without footage."""

import numpy as np

from swarmcore.core.errors import InputError, LimitError
from swarmcore.core.records import Array
from swarmcore.exchange.tracks.track_file import TrackFile
from swarmcore.media import Footage
from swarmcore.media.pixels import MAX_PIXELS, MAX_SIDE, check_frame_size

MOST_FRAMES = 5_000_000
_SIDE = 1000  # pixels that tracks in real units span, when nothing gives a pixel size
_LONGEST_SIDE = 4096  # for tracks that fit no picture as they are
_GREY = 48
_LEAST_SPAN = 8  # pixels; tracks within less are in some other unit
_MARGIN = 0.02  # of the side


class Ground(Footage):
    """Plain frames, timed as the tracks are. The tracks keep their numbers where those fit a picture.

    Otherwise, as for a map's coordinates, the picture is a view of them: see ``corner`` and ``file_step``.
    """

    blank = True

    def __init__(self, tracks: TrackFile) -> None:
        if tracks.frames.stop > MOST_FRAMES:
            raise LimitError(
                f"{tracks.path} runs to frame {tracks.frames[-1]}; the limit is {MOST_FRAMES:,}."
            )
        self.tracks, self.path, self.format_name, self.warnings = tracks, tracks.path, tracks.format_name, []
        self.timed, self.times = tracks.clock is not None, _times(tracks)
        self.first_frame, self.pixel_size = tracks.frames.start, tracks.pixel_size
        places = tracks.points[:, 2:]
        least, most = places.min(axis=0), places.max(axis=0)
        extent = float((most - least).max()) or 1.0
        low = np.where(np.quantile(places, 0.01, axis=0) < 0, least, 0) * (tracks.shape is None)
        if tracks.unit is not None and self.pixel_size is None:
            low = np.where(least > 10 * extent, least - _MARGIN * extent, low)
            size = tracks.unit[0] * (float((most - low).max()) or 1) / _SIDE
            self.pixel_size = float(f"{size:.2g}"), tracks.unit[1]
        self._scale, step = tracks.pixels_per_unit(self.pixel_size), 1.0
        cramped = tracks.unit is None and extent < 1  # as degrees of longitude and latitude often are
        if tracks.shape is None and (cramped or not _is_picture((most - low) * self._scale)):
            low, step = least - _MARGIN * extent, 2 ** np.ceil(np.log2(extent * self._scale / _LONGEST_SIDE))
            if cramped or (tracks.unit is None and np.abs(places).max() < _LEAST_SPAN):
                self.warnings.append(
                    f"The positions in {self.path.name} are too small to be pixels, so px stands for their "
                    "own unit. Name it in the headings, as in x_m and y_m, or longitude and latitude."
                )
        self._scale /= float(step)
        self.file_step = float(step) if tracks.unit is None else None
        if tracks.unit is not None and self.pixel_size:
            self.pixel_size = self.pixel_size[0] * float(step), self.pixel_size[1]
        self.corner = float(low[0] * self._scale), float(low[1] * self._scale)
        self.shape = tracks.shape or _shape((most - low) * self._scale)
        check_frame_size(tracks.path, *self.shape)
        self._fits = True

    def frame(self, number: int) -> Array:
        self._checked(number)
        if not hasattr(self, "_image"):
            self._image = np.full(self.shape, _GREY, np.uint8)
        return self._image

    @property
    def value_range(self) -> tuple[float, float]:
        return 0.0, 255.0

    def in_picture(self, tracks: TrackFile) -> TrackFile:
        """Tracks of the same file, in pixels of this picture."""
        if not self._fits:
            raise InputError(
                f"{self.path} is now read more exactly than when this project was made. The project keeps "
                "its results; to analyse the file again, start a new project."
            )
        return tracks.moved(self._scale, np.negative(self.corner))

    def stand_in_for(self, shape: tuple[int, int], frame_count: int) -> None:
        """Be the picture of a project that an earlier release laid out otherwise."""
        self.shape, self.times, self._fits = (
            shape,
            np.arange(frame_count) * (self.tracks.interval or 1.0),
            False,
        )


def _shape(span: Array) -> tuple[int, int]:
    width, height = np.minimum(np.ceil(span + _MARGIN * span.max()) + 1, 2**31)
    return int(height), int(width)


def _is_picture(span: Array) -> bool:
    height, width = _shape(span)
    return span.max() >= _LEAST_SPAN and max(height, width) <= MAX_SIDE and height * width <= MAX_PIXELS


def _times(tracks: TrackFile) -> Array:
    """Even, unless the file's own times are too far from that to have been rounded."""
    numbers, step = np.arange(tracks.frames.stop), tracks.interval or 1.0
    if tracks.clock is None or (np.diff(tracks.clock[:, 1]) <= 0).any():
        return numbers * step
    frames, seconds = tracks.clock.T
    late = np.interp(numbers, frames, seconds - frames * step)
    return numbers * step + (late - late[0] if np.ptp(late) > step / 4 else 0)
