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

from swarmcore.errors import InputError
from swarmcore.media.container import VideoFile
from swarmcore.media.video_packets import Packets, list_packets, listed_by_header
from swarmcore.media.video_times import frame_times, lost_before, nominal_step
from swarmcore.records import Array

MOST_REORDERING = 32  # places; codecs allow 16 frames, which may be 32 fields
_TRIAL_PACKETS = 12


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
