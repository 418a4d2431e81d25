"""Listing the packets of a video without decoding them, and noticing that some are missing."""

from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import av
import numpy as np

from swarmcore.core.records import Array
from swarmcore.media.container import READ_ERRORS, VideoFile
from swarmcore.media.files import read_bytes

# Timestamps are in the stream's ticks, and NaN where missing. An edit list hides packets.
PACKET = np.dtype(
    [("pts", "f8"), ("dts", "f8"), ("position", "i8"), ("size", "i8")]
    + [(flag, "?") for flag in ("key", "hidden", "after_damage")]
)
LARGE_FILE = 64 << 20  # bytes; smaller files are read through in a few hundredths of a second
_MP4, _MATROSKA = "mov,mp4,m4a,3gp,3g2,mj2", "matroska,webm"
_MATROSKA_OVERHEAD = 96  # bytes between one block's data and the next, at most
_AVI_CHUNK_HEADER = 8  # bytes
_CHECKED_PACKETS = 40


@dataclass(frozen=True, eq=False)
class Packets:
    rows: Array  # (places,) of PACKET
    cut_off: bool
    by_index: bool


def list_packets(path: Path, by_index: bool = False) -> Packets:
    """Read the whole file, but decode nothing."""
    with closing(VideoFile(path, by_index)) as file:
        kind, listed = file.container.format.name, len(file.stream.index_entries)
        begins_with_key = kind == _MP4 and listed > 0 and file.stream.index_entries[0].is_keyframe
        rows: list[tuple[float | None, ...]] = []
        end, last_byte = 0.0, 0
        damaged = torn = recoloured = False
        for packet in file.packets(every_stream=True):
            position = -1 if packet.pos is None else packet.pos
            if (stamp := packet.dts if packet.pts is None else packet.pts) is not None:
                end = max(end, (stamp + (packet.duration or 0)) * float(packet.time_base or 0))
            # FFmpeg steps silently over a damaged stretch of Matroska.
            damaged |= kind == _MATROSKA and 0 < last_byte < position - _MATROSKA_OVERHEAD
            last_byte = max(last_byte, position) + packet.size
            if packet.stream_index == file.stream.index:
                torn = packet.is_corrupt
                # A seek would miss a change of palette, so after one, decoding has to start before it.
                recoloured |= bool(rows) and packet.has_sidedata("palette")
                flags = packet.is_keyframe and not recoloured, packet.is_discard, damaged or torn
                rows.append((packet.pts, packet.dts, position, packet.size, *flags))
                damaged = False
        if kind == "avi" and len(rows) < listed and not by_index:
            # Walking past a damaged chunk header would renumber every later frame.
            indexed = list_packets(path, by_index=True)
            if len(indexed.rows) > len(rows):
                return indexed
        torn |= kind == "gif" and read_bytes(path, 1, path.stat().st_size - 1) != b";" and len(rows) > 1
        table = np.array(rows[:-1] if torn else rows, PACKET)
        table["key"][:1] |= begins_with_key  # FFmpeg takes the mark off a damaged key frame
        return Packets(table, torn or _ends_early(path, file, len(rows), listed, end), by_index)


def _ends_early(path: Path, file: VideoFile, count: int, listed: int, end: float) -> bool:
    kind, size = file.container.format.name, path.stat().st_size
    if kind == _MP4:
        return count < listed
    if kind == "mpegts":
        return all(size % packet_size for packet_size in (188, 192, 204))
    if kind == "avi":  # the index comes last, so a file that has one is whole, whatever its header says
        declared = int.from_bytes(read_bytes(path, 4, 4), "little")
        return (count < listed or declared > size) and (count < file.stream.frames or not file.stream.frames)
    promised = (file.container.duration or 0) / av.time_base
    return kind in (_MATROSKA, "flv", "asf") and promised > end + 1.5 * end / max(count, 1)


def listed_by_header(path: Path) -> tuple[Packets, Array, float] | None:
    """For a large, whole MP4, MOV or AVI: its packets, each frame's timestamp, and a tick in seconds.

    The header gives only decoding times. They stand for the times shown if the rate is constant or the
    frames are stored in order, which is checked at both ends. None means that the file must be read.
    """
    size = path.stat().st_size
    if size < LARGE_FILE:
        return None
    by_index = read_bytes(path, 4) == b"RIFF"
    with closing(VideoFile(path, by_index)) as file:
        rows = _header_rows(file, size)
        if rows is None:
            return None
        first = list(islice(file.packets(), _CHECKED_PACKETS))
        try:
            file.container.seek(int(rows["dts"][-_CHECKED_PACKETS]), stream=file.stream)
        except READ_ERRORS:
            return None
        shown = [packet.pts for packet in first] + [packet.pts for packet in file.packets()]
        if (
            not first
            or None in shown
            or (first[0].pos, first[0].size) != rows[["position", "size"]][0].item()
        ):
            return None
        stamps = (rows["dts"] - rows["dts"][0]).astype(np.int64) + shown[0]
        if not np.isin(np.array(shown), stamps).all() or stamps[-1] not in shown:
            return None
        return Packets(rows, False, by_index), stamps, float(file.stream.time_base or 1)


def _header_rows(file: VideoFile, size: int) -> Array | None:
    """The header's list of packets, if it is complete and has nothing unusual in it."""
    kind, stream, codec = file.container.format.name, file.stream, file.stream.codec_context
    if kind not in (_MP4, "avi") or len(stream.index_entries) < 2 * _CHECKED_PACKETS:
        return None
    skip = _AVI_CHUNK_HEADER if kind == "avi" else 0
    entries = [
        (None, entry.timestamp, entry.pos + skip, entry.size, entry.is_keyframe, entry.is_discard, False)
        for entry in stream.index_entries
    ]
    rows = np.array(entries, PACKET)
    steps = np.diff(rows["dts"])
    count = rows["dts"][-1] + 1 if kind == "avi" else len(rows)  # AVI counts its dropped frames too
    whole = count == stream.frames and (rows["position"] + rows["size"]).max() <= size
    plain = rows["key"][0] and not rows["hidden"].any() and rows["size"].all() and codec.field_order <= 1
    ordered = not codec.has_b_frames or (kind == _MP4 and steps.min() == steps.max())
    return rows if whole and plain and ordered and steps.min() > 0 else None
