"""Which packet of a video holds which frame, and when it is shown.

Headers often lie about the number of frames and their rate, so the packets are counted. Their timestamps
give the order of the frames, once a short trial decode has borne them out; otherwise the decoder does.
A packet's *place* is its position in the file's own order, which differs from the order shown.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import av
import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array
from swarmcore.media.container import VideoFile
from swarmcore.media.video_packets import Packets, list_packets, listed_by_header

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
MOST_REORDERING = 32  # places; codecs allow 16 frames, which may be 32 fields
_TRIAL_PACKETS = 12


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


@dataclass(frozen=True, eq=False)
class VideoIndex:
    packets: Array  # (places,) of video_packets.PACKET
    numbers: Array  # (places,) the frame that each packet holds, or -1
    times: Array  # (frames,) seconds
    timed: bool
    warnings: tuple[str, ...]
    by_index: bool = False  # how to open the ``VideoFile``
    stamps: Array | None = None  # (frames,) if given, these name the frames and ``numbers`` is only close

    def number(self, place: int, packet: av.Packet) -> int:
        """The frame that a packet holds, or -1."""
        if self.stamps is None:
            return int(self.numbers[place])
        if packet.pts is None:
            return -1
        number = int(np.searchsorted(self.stamps, packet.pts))
        return number if number < len(self.stamps) and self.stamps[number] == packet.pts else -1


def index_video(path: Path) -> VideoIndex:
    if (listed := listed_by_header(path)) is not None:
        packets, stamps, tick = listed
        times = (stamps - stamps[0]) * tick
        return VideoIndex(packets.rows, np.arange(len(times)), times, True, (), packets.by_index, stamps)
    packets = list_packets(path)
    rows = packets.rows
    with closing(VideoFile(path, packets.by_index)) as file:
        step, tick = nominal_step(file), float(file.stream.time_base or 1)
        order = _order_by_stamps(packets, file)
        if order is not None and not _trial_agrees(file, order):
            order = None
    if order is None:
        order = _order_by_decoding(path, packets)
    if packets.cut_off:
        order = _without_ragged_end(order, rows)
    if not len(order):
        raise InputError(f"{path} holds no frame that can be read.")
    times, trusted = frame_times(rows[order], tick, step)
    shown = np.arange(len(order)) + np.cumsum(lost_before(times, rows["after_damage"][order]))
    numbers = np.full(len(rows), -1)
    numbers[order] = shown
    times = np.interp(np.arange(shown[-1] + 1), shown, times)
    warnings = []
    if packets.cut_off:
        warnings.append(f"{path.name} seems to be cut off. The {len(times)} frames that it holds are used.")
    elif rows["after_damage"].any():
        warnings.append(f"Part of {path.name} is damaged, so some frames may be wrong or missing.")
    if not trusted:
        warnings.append(f"Some times in {path.name} are missing or wrong; its usual rate fills the gaps.")
    return VideoIndex(rows, numbers, times, step is not None, tuple(warnings), packets.by_index)


def _order_by_stamps(packets: Packets, file: VideoFile) -> Array | None:
    """The place of each frame; None if the timestamps cannot tell."""
    rows = packets.rows
    first = int(np.argmax(rows["key"])) if len(rows) else 0  # nothing before it can be decoded
    places = first + np.flatnonzero(~rows["hidden"][first:])
    stamps = rows["pts"][places]
    reorders = file.stream.codec_context.has_b_frames
    rising = (np.diff(stamps) > 0).all()
    if not len(places) or (rising and not reorders):
        return places
    if rising and file.container.format.name in ("avi", "asf"):  # these only count their packets
        return None
    ranks = np.argsort(stamps, kind="stable")
    if (np.diff(stamps[ranks]) > 0).all() and np.abs(ranks - np.arange(len(ranks))).max() <= MOST_REORDERING:
        order = places[ranks]
        # Frames shown before the first key frame lean on pictures from before the file began.
        return order if rows["hidden"][first] else order[np.argmax(order == first) :]
    return None if reorders else places


def _decoded_places(file: VideoFile, count: int, failed: list[int]) -> Iterator[int]:
    """The places of the first ``count`` packets' frames, as the decoder shows them."""
    for place, packet in enumerate(islice(file.packets(), count)):
        packet.pts = packet.dts = place
        if (frames := file.decode(packet)) is None:
            failed.append(place)
        yield from (frame.pts for frame in frames or () if frame.pts is not None)
    yield from (frame.pts for frame in file.decode(None) or () if frame.pts is not None)


def _trial_agrees(file: VideoFile, order: Array) -> bool:
    """Whether the first frames come in this order, and one to a packet: some cameras store one field."""
    if len(order) < 2 or file.stream.codec_context.codec.intra_only:
        return True
    count = int(order.min()) + _TRIAL_PACKETS
    failed: list[int] = []
    expected = order[order < count].tolist()
    seen = [place for place in _decoded_places(file, count, failed) if place in expected]
    if seen != [place for place in expected if place in seen]:
        return False
    return bool(failed) or not seen or 3 * len(seen) > 2 * len(expected)


def _order_by_decoding(path: Path, packets: Packets) -> Array:
    failed: list[int] = []
    with closing(VideoFile(path, packets.by_index)) as file:
        order = list(dict.fromkeys(_decoded_places(file, len(packets.rows), failed)))
    # A damaged frame keeps a number, as near to its own as can be known.
    lost = sorted(place for place in set(failed) - set(order) if order and place > order[0])
    return np.insert(np.array(order, int), np.searchsorted(sorted(order), lost), lost)


def _without_ragged_end(order: Array, rows: Array) -> Array:
    """Drop the last frames of a cut-off file if frames shown before them were stored after the cut."""
    steps = np.diff(rows["pts"][order])
    if (np.diff(order) > 0).all() or not (steps > 0).all():
        return order
    gaps = np.flatnonzero(steps[-3:] > 1.5 * np.median(steps))
    return order[: len(order) - len(steps[-3:]) + gaps[0]] if len(gaps) else order
