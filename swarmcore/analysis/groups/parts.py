"""A long clip in parts, so that memory stays small and an edit costs only the parts that it touched."""

import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swarmcore.analysis.groups.spans import AUTO_WINDOW, longest_gap
from swarmcore.core.records import Array, Tracks
from swarmcore.results import Results

WHOLE_ROWS = 60_000  # up to so many are grouped in one piece, and are a large enough sample of more
_PART_ROWS = 16_000
_MARGIN = 96  # frames either side that bear on a part: the longest average, and a bout's end beyond it
_EXCERPT = 300  # frames: long enough to show bouts


def part_length(results: Results, window: int | None) -> int:
    """In frames; all of them, if the clip is short or its spans are long."""
    if len(results.tracks) <= WHOLE_ROWS or window == 0 or (window or 0) > _MARGIN:
        return len(results.times)
    window, frames = window or AUTO_WINDOW, _PART_ROWS * len(results.frames) / len(results.tracks)
    return window * int(max(frames, 6 * _MARGIN) // window)


def parts_of(results: Results, length: int) -> list[range]:
    total = len(results.times)
    return [range(start, min(start + length, total)) for start in range(0, total, length)]


def with_margin(part: range) -> range:
    return range(max(part.start - _MARGIN, 0), part.stop + _MARGIN)


def only_frames(results: Results, frames: range) -> Results:
    """The same results, with no elements in any other frame."""
    tracks, rows = results.tracks, _rows(results.tracks, frames)
    if rows == slice(0, len(tracks)):
        return results
    offsets = np.clip(tracks.offsets, rows.start, rows.stop) - rows.start
    return replace(results, tracks=Tracks(offsets, tracks.id[rows], tracks.geometry[rows]), grouping=None)


def excerpts(results: Results, most_rows: int) -> Iterator[Results]:
    """Stretches spread evenly over the rows, about ``most_rows`` in all, and none empty."""
    tracks = results.tracks
    if len(tracks) <= most_rows:
        yield from [results] * bool(len(tracks))
        return
    frames = max(most_rows * int(np.count_nonzero(tracks.counts)) // len(tracks), _EXCERPT // 3)
    count, reached = max(frames // _EXCERPT, 1), 0
    for number in range(count):
        middle = int(tracks.offsets.searchsorted((number + 0.5) / count * len(tracks), "right")) - 1
        start = max(middle - frames // count // 2, reached)
        reached = start + frames // count
        if len((excerpt := only_frames(results, range(start, reached))).tracks):
            yield excerpt


def part_digests(results: Results, parts: list[range], window: int | None) -> Array:
    """A checksum of all that bears on each part: where the masks are and which follows which, but no ids."""
    tracks, gap, digests = results.floor_tracks, longest_gap(window), []
    for frames in map(with_margin, parts):
        rows, digest, during = _rows(tracks, frames), 0, slice(frames.start, frames.stop)
        for values in (tracks.geometry[rows], _links(tracks, frames, gap), tracks.counts[during]):
            digest = zlib.crc32(np.ascontiguousarray(values).data, digest)
        digests.append(digest)
    return np.array(digests)


def _links(tracks: Tracks, frames: range, gap: int) -> Array:
    """For the rows of some frames, how many rows back each was last seen within ``gap`` frames, or 0."""
    first = max(frames.start - gap, 0)
    rows = _rows(tracks, range(first, frames.stop))
    near = Tracks(
        tracks.offsets[first : frames.stop + 1] - rows.start, tracks.id[rows], tracks.geometry[rows]
    )
    order, links = near.by_track, np.zeros(len(near), np.int32)
    follows = (np.diff(near.id[order]) == 0) & (np.diff(near.frame[order]) <= gap)
    links[order[1:]] = np.diff(order) * follows
    return links[near.offsets[frames.start - first] :]


def _rows(tracks: Tracks, frames: range) -> slice:
    last = len(tracks.offsets) - 1
    return slice(int(tracks.offsets[min(frames.start, last)]), int(tracks.offsets[min(frames.stop, last)]))
