"""What no animal could have done: placeholders for "not found", leaps, and ids that follow no one."""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array
from swarmcore.exchange.tracks.poses import placeholder_warning
from swarmcore.exchange.tracks.track_file import TrackFile


@dataclass(frozen=True)
class LeapTuning:
    over_usual: float = 6.0  # times a brisk step of the same file
    over_nearby: float = 5.0  # times the steps round it, since a real dash takes several frames
    of_field: float = 0.05  # of the diagonal of all that the tracks cover
    most_swaps: float = 0.02  # the share of a real tracker's steps that may land on another animal


LEAPS = LeapTuning()
_PLACEHOLDERS = (0, -1, -999, -9999)


def leaps(points: Array, tuning: LeapTuning = LEAPS) -> Array:
    """The rows of (n, 4) points that are reached by a step far beyond all others, in order of time."""
    order, steps, brisk = _steps(points)
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(np.nan_to_num(steps), 3), 7)
    field = np.hypot(*np.ptp(np.percentile(points[:, 2:], (1, 99), axis=0), axis=0))
    far = np.flatnonzero(steps > max(tuning.over_usual * brisk, tuning.of_field * field))
    rows = order[far[steps[far] > tuning.over_nearby * np.median(nearby[far], axis=1)]]
    return rows[np.argsort(points[rows, 0], kind="stable")]


def _steps(points: Array) -> tuple[Array, Array, float]:
    """The rows by track; the distance a frame by which each is reached, NaN for a first; and a brisk one."""
    order = np.lexsort((points[:, 0], points[:, 1]))
    frames, ids, x, y = np.diff(points[order], axis=0, prepend=np.nan).T
    steps = np.hypot(x, y) / np.where(ids == 0, frames, np.nan)
    moves = steps[steps > 0]
    return order, steps, float(np.percentile(moves, 75)) if len(moves) else np.inf


def without_placeholders(tracks: TrackFile, tuning: LeapTuning = LEAPS) -> TrackFile:
    """Without points such as 0,0 that a track leaps to and from. One that it walks through is a position."""
    points = tracks.points
    suspect = np.isin(points[:, 2], _PLACEHOLDERS) & (points[:, 2] == points[:, 3])
    if not suspect.any() or suspect.all():
        return tracks
    brisk = _steps(points[~suspect])[2]
    order, steps, _ = _steps(points)
    marked = suspect[order]
    run = np.cumsum(np.diff(marked, prepend=False) | np.isnan(steps))
    # The shorter of the steps into and out of each run; infinite for a track that is nowhere else.
    walked = np.full(run[-1] + 1, np.inf)
    border = np.flatnonzero((np.diff(run, prepend=run[0]) > 0) & np.isfinite(steps))
    np.minimum.at(walked, run[border - ~marked[border]], steps[border])
    dropped = order[marked & (walked[run] > tuning.over_usual * brisk)]
    kept = np.delete(np.arange(len(points)), dropped)
    return tracks.only(kept).warned(*placeholder_warning(tracks.path, len(dropped)))


def leap_warning(tracks: TrackFile) -> tuple[str, ...]:
    if not len(rows := leaps(tracks.points)):
        return ()
    frame, element = map(int, tracks.points[rows[0], :2])
    return (
        f"Tracks in {tracks.path.name} leap further than they could have moved {len(rows)} "
        f"time{'s' * (len(rows) > 1)}, first {tracks.names.get(element, f'id {element}')} in frame {frame}. "
        "Leaps add to speeds and path lengths until they are corrected.",
    )


def changes_animal(tracks: TrackFile, tuning: LeapTuning = LEAPS) -> bool:
    """Whether the ids only number each frame's animals, or one id stands for several."""
    points = tracks.points[np.lexsort(tracks.points.T[1::-1])]
    frames = np.split(points, np.flatnonzero(np.diff(points[:, 0])) + 1)
    swaps = steps = 0
    for number in range(0, len(frames) - 1, len(frames) // 500 + 1):
        before, after = frames[number : number + 2]
        _, was, now = np.intersect1d(before[:, 1], after[:, 1], return_indices=True)
        apart = np.linalg.norm(before[was, None, 2:] - after[:, 2:], axis=2)
        swaps += int((apart[np.arange(len(was)), now] > 3 * apart.min(axis=1)).sum())
        steps += len(was)
    if swaps > tuning.most_swaps * steps:
        return True
    if tracks.poses is None or len(np.unique(points[:, 1])) > 1:
        return False
    places = tracks.poses.places
    size = np.median(np.linalg.norm(np.nanmax(places, axis=1) - np.nanmin(places, axis=1), axis=1))
    far = np.count_nonzero(_steps(points)[1] > 2 * size) if size else len(leaps(points))
    return bool(far > tuning.most_swaps * len(points))
