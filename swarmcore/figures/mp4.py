"""Pictures as an H.264 MP4 that any player shows."""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from swarmcore.core.errors import ExportError
from swarmcore.core.records import Array
from swarmcore.runtime.control import Control
from swarmcore.runtime.files import writing
from swarmcore.version import __version__

WATCHABLE = (0.5, 1000.0)  # frames a second
USUAL_RATE = 10.0
_TICK = Fraction(1, 90_000)  # seconds; divides the frames of all the usual rates
_BT601 = 6  # FFmpeg's number for the matrix that turns RGB into YUV unless another is asked for


def watchable(rate: float) -> bool:
    return WATCHABLE[0] <= round(rate, 6) <= WATCHABLE[1]


def even_times(frames: int, rate: float | None) -> Array:
    """For ``write_mp4``: at that rate if a player can show it, and else at the usual one."""
    return np.arange(frames + 1) / (rate if rate and watchable(rate) else USUAL_RATE)


def write_mp4(
    path: str | Path,
    pictures: Iterable[Array],
    shape: tuple[int, int],
    times: Array,
    overwrite: bool,
    control: Control,
    quality: int = 18,
) -> None:
    """Write RGB pictures. ``times`` are the seconds at which each begins and the last one ends.

    An odd width or height gains a copy of the last column or row, since players need even sizes.
    ``quality`` is x264's constant rate factor, where lower is better.
    """
    if Path(path).suffix.lower() != ".mp4":
        raise ExportError(f"The video is an MP4 file, so its name must end in .mp4, which {path} does not.")
    if "libx264" not in av.codecs_available:
        raise ExportError("This installation of PyAV cannot write H.264. Install it with `pip install av`.")
    ticks, order = np.round(times * _TICK.denominator).astype(np.int64), np.arange(len(times))
    stamps = np.maximum.accumulate(ticks - order) + order  # at least one tick apart
    durations = dict(zip(stamps[:-1].tolist(), np.diff(stamps).tolist(), strict=True))
    (height, width), count = shape, len(durations)
    with writing(path, overwrite) as temporary:
        try:
            # An absolute path, so that FFmpeg cannot take a name with a colon for a protocol.
            with av.open(str(temporary.resolve()), "w", "mp4", options={"movflags": "+faststart"}) as file:
                file.metadata["comment"] = f"Swarmscope {__version__}"
                rate = (count / (int(stamps[-1]) * _TICK)).limit_denominator(1001)
                # Without B-frames, each frame lasts exactly until the next, the last one included.
                options = {"crf": str(quality), "preset": "veryfast", "bf": "0"}
                stream = file.add_stream("libx264", rate, options)
                stream.width, stream.height = width + width % 2, height + height % 2
                stream.pix_fmt = "yuv420p"
                stream.time_base = stream.codec_context.time_base = _TICK
                stream.codec_context.colorspace = _BT601

                def encode(picture: av.VideoFrame | None) -> None:
                    for packet in stream.encode(picture):
                        packet.duration = durations[packet.pts]
                        file.mux(packet)

                for done, pixels in enumerate(pictures):
                    control.progress("Writing the video", done, count)
                    padded = np.pad(pixels, ((0, height % 2), (0, width % 2), (0, 0)), "edge")
                    picture = av.VideoFrame.from_ndarray(padded, "rgb24")
                    picture.pts, picture.time_base = int(stamps[done]), _TICK
                    encode(picture)
                encode(None)
        except av.FFmpegError as error:
            raise ExportError(f"Cannot write {path}: {error.strerror}.") from error
    control.progress("Writing the video", count, count)
