"""Real times for a video's frames, from timestamps that may be coarse, missing or wrong."""

import numpy as np

from swarmcore.media.container import VideoFile
from swarmcore.records import Array

_UNTIMED_FORMATS = (
    "image2",
    "mjpeg",
    "mjpeg_2000",
    "fits",
    "ser",
)  # bare pictures, for which FFmpeg makes up 25 a second
# Streams with no container. FFmpeg makes up a rate for these too, unless the codec itself states one.
_BARE_FORMATS = ("h264", "hevc", "vvc", "evc", "obu", "av1", "m4v", "h261", "h263", "dnxhd", "mpjpeg")
_DAMAGE_REACH = 5  # frames between a sign of damage and the gap that it explains
_MOST_LOST = 1000  # a longer gap is a pause or a wrong timestamp


def nominal_step(file: VideoFile) -> float | None:
    """The seconds per frame that the file claims, if it claims any."""
    kind, stream = file.container.format.name, file.stream
    if kind in _UNTIMED_FORMATS or kind.endswith("_pipe"):
        return None
    rate = stream.codec_context.framerate
    if kind not in _BARE_FORMATS:
        rate = stream.guessed_rate or stream.average_rate or rate
    return float(1 / rate) if rate and rate > 0 else None


def frame_times(rows: Array, tick: float, step: float | None) -> tuple[Array, bool]:
    """Rising seconds from 0 for packets in the order shown, and whether their timestamps were all sound."""
    counted = np.arange(len(rows), dtype=float)
    if step is None:
        return counted, True
    steps = np.diff(rows["pts"])
    if np.isnan(steps).any() or (steps <= 0).sum() > len(steps) / 10:
        # Containers that only count their packets do so in the order stored.
        steps = np.diff(np.sort(rows["dts"]))
    sound = steps > 0
    if not sound.any():  # a bare stream has a rate but no timestamps
        return counted * step, bool(np.isnan(steps).all())
    usual = np.median(steps[sound])
    # A leap beside a step back or a stall is one wrong timestamp, not a pause.
    leaps = np.flatnonzero((steps[:-1] <= 0) | (steps[1:] <= 0))
    wild = leaps[np.abs(steps[leaps] + steps[leaps + 1] - 2 * usual) < usual / 2]
    sound[wild] = sound[wild + 1] = False
    times = np.concatenate([[0], np.cumsum(np.where(sound, steps, usual))]) * tick
    # Matroska rounds to milliseconds, which at 240 frames a second would make speeds jitter by a fifth.
    for even in (counted * step, counted * times[-1] / counted[-1]):
        if np.abs(times - even).max() <= min(1.01 * tick, 0.45 * even[1]):
            times = even
            break
    return times, bool((sound | np.isnan(steps)).all())


def lost_before(times: Array, after_damage: Array) -> Array:
    """How many frames are missing before each one: gaps in a steady rate, next to damage in the file."""
    lost = np.zeros(len(times), int)
    if after_damage.any() and len(times) > 2:
        steps = np.diff(times)
        missing = np.rint(np.minimum(steps / np.median(steps), _MOST_LOST + 2)).astype(int) - 1
        near = np.convolve(after_damage, np.ones(2 * _DAMAGE_REACH + 1))[_DAMAGE_REACH + 1 : -_DAMAGE_REACH]
        if (missing != 0).mean() < 0.2:
            lost[1:] = np.where((near > 0) & (missing > 0) & (missing <= _MOST_LOST), missing, 0)
    return lost
