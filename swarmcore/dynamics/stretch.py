"""Consecutive frames as one graph, with a node for every row: one element in one frame."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array, Observed, Tracks
from swarmcore.dynamics.features import channel_count
from swarmcore.settings import Settings


@dataclass(frozen=True, eq=False)
class Stretch:
    """A row is ``valid``, and has a transformation, if its element is in the next frame too.

    It is ``seen`` if both ends were observed. The features of a hidden frame are NaN on the way in.
    """

    first_frame: int
    offsets: Array  # (frames + 1,) the first row of each frame
    frame: Array  # (rows,) counted from the stretch's first
    valid: Array  # (rows,)
    seen: Array  # (rows,)
    following: Array  # (rows,) the same element a frame later where seen, or else the row itself
    previous: Array  # (rows,) the valid row a frame earlier, or the row itself if there is none
    features: Array  # (rows, channels, bins) float32
    step: Array  # (rows, 2) displacement on the floor, in body lengths; 0 unless seen
    interval: Array  # (rows,) the time that the step took; 0 unless seen
    pairs: Array  # (edges, 2) rows that were seen: only the AR model rebuilds the others
    weights: Array  # (edges,) above 0
    edited: Array  # (edges,)

    def __len__(self) -> int:
        return len(self.valid)

    def rows(self, frames: range) -> slice:
        """The rows of some frames, which are numbered as in the footage."""
        return slice(*(int(self.offsets[end - self.first_frame]) for end in (frames.start, frames.stop)))


def link_frames(frames: Sequence[Observed], settings: Settings, first_frame: int = 0) -> Stretch:
    """Join frames by their ids. A track with a gap in it is two separate chains."""
    tracks = Tracks.from_frames([frame.ids for frame in frames], [frame.geometry for frame in frames])
    rows = np.arange(len(tracks))
    earlier, later = tracks.by_track[:-1], tracks.by_track[1:]
    linked = (tracks.id[earlier] == tracks.id[later]) & (tracks.frame[earlier] + 1 == tracks.frame[later])
    earlier, later = earlier[linked], later[linked]
    following, previous = rows.copy(), rows.copy()
    following[earlier] = later
    valid = following != rows
    previous[later] = np.where(valid[later], earlier, later)

    nothing = np.empty((0, channel_count(settings), settings.bins), np.float32)
    features = np.concatenate([nothing, *(frame.features for frame in frames if len(frame.ids))])
    visible = np.isfinite(features.sum(axis=(1, 2)))
    features[~visible] = 0
    seen = valid & visible & visible[following]
    following = np.where(seen, following, rows)

    place = tracks.xy.astype(float)
    body_length = np.sqrt(np.maximum((tracks.area + tracks.area[following]) / 2, 1))
    time = np.array([frame.time for frame in frames], float)[tracks.frame]

    edges = [frame.neighbours for frame in frames]
    pairs = np.concatenate([np.empty((0, 2), np.intp), *(part.pairs for part in edges)])
    pairs += np.repeat(tracks.offsets[:-1], [len(part.pairs) for part in edges])[:, None]
    weights = np.concatenate([np.empty(0, np.float32), *(part.weights for part in edges)])
    edited = np.concatenate([np.empty(0, bool), *(part.edited for part in edges)])
    kept = (weights > 0) & seen[pairs[:, 0]] & seen[pairs[:, 1]]
    return Stretch(
        first_frame=first_frame,
        offsets=tracks.offsets,
        frame=tracks.frame,
        valid=valid,
        seen=seen,
        following=following,
        previous=previous,
        features=features,
        step=(place[following] - place) / body_length[:, None],
        interval=time[following] - time,
        pairs=pairs[kept],
        weights=weights[kept],
        edited=edited[kept],
    )
