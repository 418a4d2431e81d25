"""The footage with its masks, names and trails, as a video."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from swarmcore.core.errors import SettingsError
from swarmcore.core.records import Array
from swarmcore.core.wording import duration
from swarmcore.figures.kinds import checked_option
from swarmcore.figures.mp4 import USUAL_RATE, WATCHABLE, even_times, watchable, write_mp4
from swarmcore.figures.shapes import frames_between
from swarmcore.figures.video_frames import Painter
from swarmcore.results import Results
from swarmcore.runtime.control import Control


def write_overlay_video(
    results: Results,
    path: str | Path,
    *,
    colour_by: str = "group",
    trails: int = 25,
    captions: bool = True,
    names: bool = True,
    midlines: bool = True,
    first: int | None = None,
    last: int | None = None,
    frame_rate: float | None = None,
    overwrite: bool = False,
    control: Control | None = None,
) -> None:
    """Write the analysed frames from ``first`` to ``last``. Call it from a worker.

    Each is at its real time unless ``frame_rate`` is given.
    """
    control = control or Control()
    colour_by, trails = checked_option("colour_by", colour_by), checked_option("trails", trails)
    frames = frames_between(results, checked_option("first", first), checked_option("last", last))
    results.spare_footage(path)

    def pictures() -> Iterator[Array]:
        painter = Painter(results, colour_by, trails, captions, names, midlines, control)
        yield from map(painter.paint, frames, results.footage.frames(frames.start, frames.stop))

    write_mp4(
        path, pictures(), results.shape, _times(results, frames, frame_rate, control), overwrite, control
    )


def _times(results: Results, frames: range, frame_rate: float | None, control: Control) -> Array:
    """When each frame begins, and when the last one ends."""
    if frame_rate is not None and not watchable(frame_rate):
        slowest, fastest = WATCHABLE
        raise SettingsError(
            f"The video's frame rate must be from {slowest:g} to {fastest:g}, not {frame_rate:g}."
        )
    times = results.times[frames.start : frames.stop]
    step = float(np.median(np.diff(times))) if len(times) > 1 and results.units.timed else None
    if frame_rate is None and step:
        if watchable(1 / step):
            return np.append(times, times[-1] + step) - times[0]
        control.warn(f"The frames are {duration(step)} apart, so the video shows {USUAL_RATE:g} a second.")
    return even_times(len(times), frame_rate)
