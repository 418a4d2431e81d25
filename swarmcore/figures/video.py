"""The footage with its masks and trails, as an H.264 MP4 that any player shows."""

from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from swarmcore.control import Control
from swarmcore.errors import ExportError, SettingsError
from swarmcore.figures.kinds import checked_option
from swarmcore.figures.video_frames import Painter
from swarmcore.output import writing
from swarmcore.records import Array
from swarmcore.results import Results
from swarmcore.version import __version__

_TICK = Fraction(1, 90_000)  # seconds; divides the frames of all the usual rates
_WATCHABLE = (0.5, 1000.0)  # frames a second
_USUAL_RATE = 10.0
_BT601 = 6  # FFmpeg's number for the matrix that turns RGB into YUV unless another is asked for


def write_overlay_video(
    results: Results,
    path: str | Path,
    *,
    colour_by: str = "group",
    trails: int = 25,
    captions: bool = True,
    frame_rate: float | None = None,
    overwrite: bool = False,
    control: Control | None = None,
) -> None:
    """Write the analysed frames, each at its real time unless ``frame_rate`` is given. Call it from a worker.

    An odd width or height gains a copy of the last column or row, since players need even sizes.
    """
    control, frames = control or Control(), results.frames
    colour_by, trails = checked_option("colour_by", colour_by), checked_option("trails", trails)
    if Path(path).suffix.lower() != ".mp4":
        raise ExportError(f"The video is an MP4 file, so its name must end in .mp4, which {path} does not.")
    if "libx264" not in av.codecs_available:
        raise ExportError("This installation of PyAV cannot write H.264. Install it with `pip install av`.")
    results.spare_footage(path)
    stamps = _stamps(results, frame_rate, control)
    durations = dict(zip(stamps[:-1].tolist(), np.diff(stamps).tolist(), strict=True))
    height, width = results.shape
    with writing(path, overwrite) as temporary:
        painter = Painter(results, colour_by, trails, captions, control)
        try:
            # An absolute path, so that FFmpeg cannot take a name with a colon for a protocol.
            with av.open(
                str(temporary.resolve()), "w", "mp4", options={"movflags": "+faststart"}
            ) as container:
                container.metadata["comment"] = f"Swarmscope {__version__}"
                rate = (len(frames) / (int(stamps[-1]) * _TICK)).limit_denominator(1001)
                # Without B-frames, each frame lasts exactly until the next, the last one included.
                stream = container.add_stream("libx264", rate, {"crf": "18", "preset": "veryfast", "bf": "0"})
                stream.width, stream.height = width + width % 2, height + height % 2
                stream.pix_fmt = "yuv420p"
                stream.time_base = stream.codec_context.time_base = _TICK
                stream.codec_context.colorspace = _BT601

                def encode(picture: av.VideoFrame | None) -> None:
                    for packet in stream.encode(picture):
                        packet.duration = durations[packet.pts]
                        container.mux(packet)

                images = results.footage.frames(frames.start, frames.stop)
                for done, (frame, image) in enumerate(zip(frames, images, strict=True)):
                    control.progress("Writing the video", done, len(frames))
                    canvas = np.pad(
                        painter.paint(frame, image), ((0, height % 2), (0, width % 2), (0, 0)), "edge"
                    )
                    picture = av.VideoFrame.from_ndarray(canvas, "rgb24")
                    picture.pts, picture.time_base = int(stamps[done]), _TICK
                    encode(picture)
                encode(None)
        except av.FFmpegError as error:
            raise ExportError(f"Cannot write {path}: {error.strerror}.") from error
    control.progress("Writing the video", len(frames), len(frames))


def _stamps(results: Results, frame_rate: float | None, control: Control) -> Array:
    """In ticks, when each frame begins and when the last one ends."""
    times = results.times[results.frames.start : results.frames.stop]
    slowest, fastest = _WATCHABLE
    if frame_rate is not None and not slowest <= frame_rate <= fastest:
        raise SettingsError(
            f"The video's frame rate must be from {slowest:g} to {fastest:g}, not {frame_rate:g}."
        )
    step = float(np.median(np.diff(times))) if len(times) > 1 and results.units.timed else None
    if frame_rate is None and step and slowest <= round(1 / step, 6) <= fastest:
        times = np.append(times, times[-1] + step) - times[0]
    else:
        if frame_rate is None and step:
            control.warn(
                f"The frames are {step:g} s apart, so the video shows {_USUAL_RATE:g} a second instead."
            )
        times = np.arange(len(times) + 1) / (frame_rate or _USUAL_RATE)
    ticks, order = np.round(times * _TICK.denominator).astype(np.int64), np.arange(len(times))
    return np.maximum.accumulate(ticks - order) + order  # at least one tick apart
