"""Opening one local video file with FFmpeg, and nothing beyond that file."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import av
from av.stream import Disposition

from swarmcore.core.errors import InputError
from swarmcore.media.files import VIDEO_SUFFIXES, read_bytes
from swarmcore.media.pixels import MAX_PIXELS, check_frame_size

# FFmpeg is handed an open file and allowed no protocol, so it cannot open another file or a connection.
_OPTIONS = {"protocol_whitelist": "none", "max_pixels": str(MAX_PIXELS)}
_PLAYLIST_MARKS = (b"#extm3u", b"ffconcat", b"[playlist]", b"<mpd", b"<asx", b"<smil", b"v=0")
_TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg would draw these as terminal art
# FFmpeg finds these anywhere in a file, as it would a thumbnail. What each must begin with to be believed:
_UNMARKED_FORMATS = (
    dict.fromkeys(("h264", "hevc", "vvc", "m4v", "mpegvideo", "mpeg", "vc1", "cavsvideo"), rb"\0\0+\x01")
    | dict.fromkeys(("mjpeg", "ingenient"), rb"\xff\xd8|.{0,200}image/jpeg|MJPG")
    | {
        "mpegts": rb"(.{4})?G(.{187}|.{191}|.{203})G",
        "h261": rb"\0\x01",
        "h263": rb"\0\0",
        "dv": rb"\x1f\x07",
    }
)
READ_ERRORS = (av.FFmpegError, OSError)


class VideoFile:
    """An open file and its main video stream. Use it from one thread at a time."""

    def __init__(self, path: Path, by_index: bool = False) -> None:
        """``by_index`` reads an AVI file by its index, in place of walking from chunk to chunk."""
        options = _OPTIONS | ({"fflags": "+sortdts"} if by_index else {})
        head = read_bytes(path, 512)
        self._file = path.open("rb")
        try:
            self.container = av.open(self._file, "r", options=options, metadata_errors="replace")
        except (*READ_ERRORS, ValueError) as error:
            self._file.close()
            raise InputError(_why_unreadable(path, head)) from error
        try:
            self.stream = self._main_stream(path, head)
        except BaseException:
            self.close()
            raise

    def _main_stream(self, path: Path, head: bytes) -> av.VideoStream:
        streams = self.container.streams
        mark = _UNMARKED_FORMATS.get(self.container.format.name)
        if mark and not re.match(mark, head, re.DOTALL) and path.suffix.lower() not in VIDEO_SUFFIXES:
            raise InputError(
                f"{path} is not a video or a stack that Swarmscope can read, though it holds pictures, which "
                "may be previews. Export it from its own program as TIFF or AVI."
            )
        videos = [stream for stream in streams.video if not stream.disposition & Disposition.attached_pic]
        if not videos and streams.audio:
            raise InputError(f"{path} has sound but no picture.")
        if not videos or self.container.format.name in _TEXT_FORMATS:
            raise InputError(_why_unreadable(path, head))
        videos = [stream for stream in videos if stream.codec_context is not None]
        if not videos:
            raise InputError(f"{path} uses a video codec that FFmpeg cannot decode. Convert it to H.264.")
        stream = max(videos, key=lambda video: video.width * video.height)
        if not stream.width:  # FFmpeg forgets a size that is past ``max_pixels``
            self._check_declared_size(path)
        check_frame_size(path, stream.height, stream.width)
        stream.codec_context.options = {"max_pixels": str(MAX_PIXELS)}
        return stream

    def _check_declared_size(self, path: Path) -> None:
        options = {"protocol_whitelist": "none", "codec_whitelist": "none"}  # so nothing is decoded
        with (
            suppress(*READ_ERRORS),
            path.open("rb") as file,
            av.open(file, "r", options=options, metadata_errors="replace") as container,
        ):
            for video in container.streams.video:
                if video.codec_context is not None:
                    check_frame_size(path, video.height, video.width)

    def packets(self, every_stream: bool = False) -> Iterator[av.Packet]:
        """The packets from here to the end of the file, or to where it can no longer be read."""
        try:
            for packet in self.container.demux() if every_stream else self.container.demux(self.stream):
                if packet.size:
                    yield packet
        except (*READ_ERRORS, IndexError):  # PyAV raises IndexError for a stream that appears midway
            return

    def decode(self, packet: av.Packet | None) -> list[av.VideoFrame] | None:
        """The frames that a packet completes, or None if it is damaged. No packet drains the decoder."""
        try:
            return self.stream.codec_context.decode(packet)
        except av.FFmpegError:
            return None

    def close(self) -> None:
        self.container.close()
        self._file.close()


def _why_unreadable(path: Path, head: bytes) -> str:
    text = head.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if text.startswith(_PLAYLIST_MARKS) or b"<mpd" in text:
        return f"{path} is a playlist, which points to other files. Open the video itself."
    if text.startswith((b"<!doctype html", b"<html")):
        return f"{path} is a web page, not a video. The download probably failed: fetch it again."
    if head[4:8] in (b"ftyp", b"mdat", b"wide"):
        return f"{path} has no usable index: the recording or the copy was never finished, or it is damaged."
    if head.startswith(b"SQLite format"):
        return f"{path} is a project or another database, not footage."
    return f"{path} is not a video, a TIFF stack or an image that Swarmscope can read, or it is damaged."
