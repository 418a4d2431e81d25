"""A decoder that gives the same picture for a frame however it gets there."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import cached_property
from itertools import chain
from pathlib import Path

import av
import numpy as np
from av.packet import PacketSideData

from swarmcore.media.container import READ_ERRORS, VideoFile
from swarmcore.media.video_index import VideoIndex

# In these codecs nothing leans on a frame marked as no reference, so a seek need not decode it.
_SKIPPING_CODECS = ("h264", "mpeg2video", "mpeg1video")
_SEEK_COST = 8  # in frames decoded


class KeyFrames:
    """Where decoding can begin. Shared by all the cursors of one video."""

    def __init__(self, index: VideoIndex) -> None:
        rows = index.packets
        self.places = np.union1d([0], np.flatnonzero(rows["key"]))
        # The first frame that each can give: its own, or the next one shown if it is hidden.
        before = np.maximum.accumulate(np.concatenate([[-1], index.numbers]))[self.places]
        self.numbers = np.maximum.accumulate(np.maximum(index.numbers[self.places], before + 1))
        marks = list(
            zip(rows["position"][self.places].tolist(), rows["size"][self.places].tolist(), strict=True)
        )
        self.by_mark: dict[tuple[int, int], int | None] = {}
        for mark, place in zip(marks, self.places.tolist(), strict=True):
            self.by_mark[mark] = None if mark in self.by_mark else place  # an edit list can repeat a packet

    def before(self, number: int) -> int:
        """Which of ``places`` to begin at for a frame."""
        return max(int(np.searchsorted(self.numbers, number, side="right")) - 1, 0)


class Cursor:
    """Reads frames in any order, and fastest in rising order. Use it from one thread at a time.

    It decodes on several threads and skips what it can, until it meets damage. Decoders hide damage
    repeatably only when they see every packet on one thread, so from then on it is *careful*.
    """

    def __init__(
        self, path: Path, index: VideoIndex, keys: KeyFrames, on_damage: Callable[[int], None]
    ) -> None:
        self._path, self._index, self._keys, self._on_damage = path, index, keys, on_damage
        self._file: VideoFile | None = None
        self._frames: Iterator[tuple[int, av.VideoFrame]] = iter(())
        self._last: tuple[int, av.VideoFrame] | None = None  # the latest at or before ``_wanted``
        self._ahead: tuple[int, av.VideoFrame] | None = None  # decoded, but past ``_wanted``
        self._wanted = 0
        self._careful = self._failed = False

    @cached_property
    def _palette(self) -> PacketSideData | None:
        """Video with indexed colours, as ImageJ saves it, gives them with its first packet only."""
        assert self._file is not None
        if not (stored := self._file.stream.format) or not stored.has_palette:
            return None
        with closing(VideoFile(self._path, self._index.by_index)) as file:
            first = next(file.packets(), None)
            return first.get_sidedata("palette") if first and first.has_sidedata("palette") else None

    def distance(self, number: int) -> int | None:
        """How many frames lie between here and a frame; None if seeking is the way to it."""
        if self._file is None or number < self._wanted:
            return None
        key = self._keys.numbers[self._keys.before(number)]
        return number - self._wanted if key <= self._wanted + _SEEK_COST else None

    def read(self, number: int) -> av.VideoFrame | None:
        """A frame, or the last one before it that can be decoded, or None if there is none."""
        seek = self.distance(number) is None
        self._wanted = number
        if seek:
            self._begin()
        self._advance()
        whole = self._last is not None and self._last[0] == number and not self._last[1].is_corrupt
        if not self._careful and (self._failed or not whole):
            self.close()
            self._careful = True
            return self.read(number)
        if not whole:
            self._on_damage(number)
        return self._last[1] if self._last else None

    def close(self) -> None:
        self._frames, self._last, self._ahead = iter(()), None, None
        if self._file is not None:
            self._file.close()
            self._file = None

    def _advance(self) -> None:
        while self._last is None or self._last[0] < self._wanted:
            self._ahead = self._ahead or next(self._frames, None)
            if self._ahead is None or self._ahead[0] > self._wanted:
                return
            self._last, self._ahead = self._ahead, None

    def _begin(self) -> None:
        """Start at a key frame that really is one: files mark others too, and it may be damaged."""
        key, back = self._keys.before(self._wanted), 1
        while True:
            self._frames, self._last = self._decode_from(key), None
            self._ahead = next(self._frames, None)
            if key == 0:
                return
            if self._ahead and self._ahead[0] <= self._wanted:
                frame = self._ahead[1]
                if frame.key_frame and not frame.is_corrupt:
                    return
            key, back = max(key - back, 0), 2 * back

    def _decode_from(self, key: int) -> Iterator[tuple[int, av.VideoFrame]]:
        """Frames with rising numbers. The number rides through the decoder in place of the timestamp."""
        file, packets = self._packets_from(key)
        codec = file.stream.codec_context
        skipping = codec.name in _SKIPPING_CODECS and not self._careful
        start, reached = int(self._keys.places[key]), -1
        for place, packet in chain(packets, [(0, None)]):
            if packet is not None:
                packet.pts = number = self._index.number(place, packet)
                packet.dts = None
                if place == start and key:
                    reached = number - 1  # frames shown before the key frame lean on earlier ones
                    if self._palette is not None and not packet.has_sidedata("palette"):
                        packet.set_sidedata(self._palette)
                if skipping:
                    codec.skip_frame = "NONREF" if 0 <= number < self._wanted else "DEFAULT"
            frames = file.decode(packet)
            self._failed |= frames is None
            for frame in frames or ():
                if frame.pts is not None and frame.pts > reached:
                    reached = frame.pts
                    self._failed |= frame.is_corrupt
                    yield reached, frame

    def _packets_from(self, key: int) -> tuple[VideoFile, Iterator[tuple[int, av.Packet]]]:
        """The packets from a key frame on, with their places. Seeks are inexact, so each is checked."""
        rows, start = self._index.packets, int(self._keys.places[key])
        for aim in (key, key - 1, key - 4):
            if aim <= 0:
                break
            file = self._open(afresh=self._careful)
            row = rows[self._keys.places[aim]]
            stamp = row["pts"] if aim == key and not np.isnan(row["pts"]) else np.fmin(row["pts"], row["dts"])
            if not abs(stamp) < 2**62:
                break
            try:
                file.container.seek(int(stamp), stream=file.stream)
            except READ_ERRORS:
                break
            packets = file.packets()
            for packet in packets:
                place = self._keys.by_mark.get((-1 if packet.pos is None else packet.pos, packet.size))
                if place is not None:
                    if place > start:
                        break
                    return file, self._numbered(chain([packet], packets), place, start)
        file = self._open(afresh=True)
        return file, self._numbered(file.packets(), 0, start)

    def _numbered(
        self, packets: Iterator[av.Packet], first: int, start: int
    ) -> Iterator[tuple[int, av.Packet]]:
        places = range(first, len(self._index.packets))
        return (pair for pair in zip(places, packets, strict=False) if pair[0] >= start)

    def _open(self, afresh: bool) -> VideoFile:
        if self._file is None or afresh:
            if self._file is not None:
                self._file.close()
                self._file = None
            self._file = VideoFile(self._path, self._index.by_index)
            codec = self._file.stream.codec_context
            codec.thread_type, codec.thread_count = "AUTO", 1 if self._careful else 0
        return self._file
