"""Footage from a video file."""

import copy
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.media import pixels
from swarmcore.media.cache import CACHE_BYTES, FrameCache
from swarmcore.media.container import VideoFile
from swarmcore.media.footage import Footage
from swarmcore.media.video_cursor import Cursor, KeyFrames
from swarmcore.media.video_memo import remembered_index

_IDLE_CURSORS = 2  # one for the window and one for a background job
_UNSPECIFIED = 2  # in each of FFmpeg's lists of colour standards
_STEP_BACK = 10  # frames; a longer move backwards is a jump, and says nothing of the next


class VideoFootage(Footage):
    """The cache holds frames as decoded, which is half their size in RGB and saves converting unseen ones."""

    def __init__(self, path: Path, channel: int | None = None) -> None:
        self.path, self._channel = path, channel
        self._index = remembered_index(path)
        self._keys = KeyFrames(self._index)
        self.times, self.timed = self._index.times, self._index.timed
        self.warnings = list(self._index.warnings)
        self._lock = threading.Lock()
        self._idle: list[Cursor] = []
        self._reformatter, self._converting = VideoReformatter(), threading.Lock()
        self._latest: tuple[int, Array] | None = None
        try:
            self._describe()
        except BaseException:
            self._close_cursors()
            raise

    def _describe(self) -> None:
        with self._cursor(0) as cursor:
            first = next(filter(None, map(cursor.read, range(len(self)))), None)
        if first is None:
            raise InputError(f"{self.path} holds no frame that can be read.")
        self._first = first  # stands in for any damaged frames before it
        with closing(VideoFile(self.path)) as file:
            aspect = file.stream.sample_aspect_ratio or 1
        self._size = first.height, max(round(first.width * aspect), 1) if 0.1 < aspect < 10 else first.width
        self.aspect = self._size[1] / first.width
        pixels.check_frame_size(self.path, *self._size)
        self._orientation = pixels.Orientation()
        if (matrix := first.side_data.get("DISPLAYMATRIX")) is not None:
            self._orientation = pixels.Orientation.from_matrix(np.frombuffer(bytes(matrix), np.int32))
        self.shape = self._orientation.shape(*self._size)
        self._format = _working_format(first.format)
        self.channel_names = () if self._format.startswith("gray") else pixels.RGB_NAMES
        pixels.check_channel(self.path, self._channel, self.channel_names)
        self._backdrop = pixels.backdrop_for(self._convert(first)) if "rgba" in self._format else None
        self._cache: FrameCache[av.VideoFrame] = FrameCache(sum(plane.buffer_size for plane in first.planes))

    def frame(self, number: int) -> Array:
        number, latest = self._checked(number), self._latest
        if latest is not None and latest[0] == number:
            return latest[1]
        decoded = self._cache.get(number)
        if decoded is None:
            start = number
            if latest is not None and 0 < latest[0] - number <= _STEP_BACK:
                # Each step back means decoding from the key frame again, so keep what is passed on the way.
                key = int(self._keys.numbers[self._keys.before(number)])
                start = min(max(key, number - self._cache.capacity + 1), number)
            with self._cursor(start) as cursor:
                for passed in range(start, number):
                    self._cache.put(passed, cursor.read(passed) or self._first)
                decoded = cursor.read(number) or self._first
            self._cache.put(number, decoded)
        image = self._picture(decoded)
        self._latest = number, image
        return image

    def frames(self, start: int = 0, stop: int | None = None) -> Iterator[Array]:
        with closing(self._new_cursor()) as cursor:
            for number in range(start, len(self) if stop is None else stop):
                yield self._picture(cursor.read(self._checked(number)) or self._first)

    def twin(self) -> "VideoFootage":
        twin = copy.copy(self)
        twin._idle, twin._cache = [], FrameCache(CACHE_BYTES)
        return twin

    def close(self) -> None:
        self._close_cursors()
        self._cache.clear()

    def _close_cursors(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().close()

    def _new_cursor(self) -> Cursor:
        return Cursor(self.path, self._index, self._keys, self._note_damage)

    @contextmanager
    def _cursor(self, number: int) -> Iterator[Cursor]:
        """Borrow the idle cursor nearest to a frame, so that no reader waits for another."""
        with self._lock:
            near = {cursor: gap for cursor in self._idle if (gap := cursor.distance(number)) is not None}
            if near or len(self._idle) >= _IDLE_CURSORS:
                cursor = min(near, key=near.__getitem__, default=self._idle[0])
                self._idle.remove(cursor)
            else:
                cursor = self._new_cursor()
        try:
            yield cursor
        except BaseException:
            cursor.close()
            raise
        with self._lock:
            self._idle.append(cursor)
            if len(self._idle) > _IDLE_CURSORS:
                self._idle.pop(0).close()

    def _convert(self, decoded: av.VideoFrame) -> Array:
        """In the working format, with square pixels."""
        height, width = self._size
        with self._converting:  # the reformatter is costly to make, and not safe to share
            for _ in range(2):
                try:
                    return self._reformatter.reformat(
                        decoded, width, height, self._format, threads=1
                    ).to_ndarray()
                except av.FFmpegError:  # a rare colour space: read as an ordinary one, only the hues are off
                    decoded.colorspace = decoded.color_trc = decoded.color_primaries = _UNSPECIFIED
                    self._reformatter = VideoReformatter()
        raise InputError(
            f"{self.path} stores its pixels as {decoded.format.name}, which cannot be converted."
        )

    def _picture(self, decoded: av.VideoFrame) -> Array:
        if (decoded.width, decoded.height) != (self._first.width, self._first.height):
            self._warn(f"The picture in {self.path.name} changes size; all frames are scaled to the first.")
        image = pixels.working_type(self._convert(decoded))
        if self._backdrop is not None:
            image = pixels.without_alpha(image, self._backdrop)
        return np.ascontiguousarray(self._orientation.apply(pixels.as_frame(image, self._channel)))


def _working_format(stored: av.VideoFormat) -> str:
    """The plainest pixel format that loses nothing of the stored one."""
    components = stored.components
    deep = max(component.bits for component in components) > 8 or "16" in stored.name
    if stored.name.startswith(("grayf", "gbrpf")):
        return "grayf32le" if len(components) == 1 else "gbrpf32le"
    if stored.has_palette or any(component.is_alpha for component in components):
        return "rgba64le" if deep else "rgba"
    if len(components) == 1:
        return "gray16le" if deep else "gray"
    return "rgb48le" if deep else "rgb24"
