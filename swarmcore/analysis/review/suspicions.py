"""The signs that a mask or an identity is wrong, each looked for in all rows at once."""

from collections.abc import Iterator

import numpy as np

from swarmcore.analysis.measures import mean_by
from swarmcore.analysis.paths import Paths, edge_distances, positions
from swarmcore.core.records import Array, Doubt, Tracks
from swarmcore.results import Results

_MOST_OF_A_KIND = 2000  # nobody reviews more at a sitting, and the rest move up as these are mended
_USUAL_ENDS = 4  # in one spot, which chance may give
_REJOIN_FRAMES = 30  # how long after one track ends another may still be the same element


def suspicions(results: Results, paths: Paths) -> Iterator[Doubt]:
    """Every doubt that the tracks and the fit raise, in no order and with repeats."""
    of_shape = (_residuals, _area_jumps) if results.outlined else ()  # discs at points have no shape to doubt
    for find in (*of_shape, _position_jumps, _loose_ends, _gaps, _wrong_counts):
        yield from find(results, paths)


def _residuals(results: Results, paths: Paths) -> Iterator[Doubt]:
    if results.model is None:
        return
    residuals = (paths.ordered(column) for column in results.row_residuals.T)
    # A bad mask raises its neighbours' spatial residuals too, but all three only for its own element.
    excess = np.mean(
        [np.nan_to_num(_above_habit(part, paths, floor=0.01), nan=1) for part in residuals], axis=0
    )
    for place, score in _strongest(0.4 * _rising(excess, 2.5, 6)):
        reason = f"The model's error is {excess[place]:.0f} times its usual size."
        yield _doubt(paths, "residual", place + paths.continues[place], score, reason)


def _area_jumps(results: Results, paths: Paths) -> Iterator[Doubt]:
    area = paths.ordered(results.tracks.area).astype(np.float32)
    # A few pixels more or less are nothing, even to a tiny element.
    change = np.abs(paths.steps(np.log(area + 8)))
    excess = _above_habit(change, paths, floor=0.04)
    for place, score in _strongest(0.6 * _rising(excess, 5, 12)):
        before, after = area[place : place + 2]
        reason = f"The area goes from {before:.0f} to {after:.0f} pixels in one frame."
        yield _doubt(paths, "area", place + 1, score, reason)


def _position_jumps(results: Results, paths: Paths) -> Iterator[Doubt]:
    step = paths.steps(positions(results, paths)) / paths.body_length[paths.owner].astype(np.float32)
    surprise = np.abs(step - np.roll(step, 1))
    excess = _above_habit(surprise, paths, floor=0.1)  # a start from rest is under half a body length
    for place, score in _strongest(0.7 * _rising(excess, 5, 15)):
        reason = f"It leaps {surprise[place]:.1f} body lengths off course."
        yield _doubt(paths, "jump", place + 1, score, reason)


def _loose_ends(results: Results, paths: Paths) -> Iterator[Doubt]:
    """Tracks that begin or end away from the picture's edge, the more so if another takes over there."""
    offsets = results.tracks.track_offsets
    firsts, lasts = offsets[:-1], offsets[1:] - 1
    place = positions(results, paths)
    speed = np.nan_to_num(mean_by(paths.owner, np.abs(paths.steps(place)), len(firsts)))
    margin = 0.25 * paths.body_length + 1.5 * speed
    room = edge_distances(results.tracks.geometry[results.tracks.by_track[[firsts, lasts]]], results.shape)
    begins = (paths.frame[firsts] > results.frames.start) & (room[0] > margin)
    ends = (paths.frame[lasts] < results.frames.stop - 1) & (room[1] > margin)
    begins &= ~np.isin(results.tracks.elements, list(results.parents))  # a division explains both
    ends &= ~np.isin(results.tracks.elements, list(results.parents.values()))
    # Mending a long track is worth more than deleting a speck.
    weight = 0.5 + 0.5 * _rising(np.diff(offsets), 0, 15)
    weight = weight * _rarity(paths, np.stack([firsts, lasts]), np.stack([begins, ends]))
    for track, score in _strongest(0.45 * weight[1] * ends):
        yield _doubt(paths, "end", lasts[track], score, "The track ends in mid-picture.")
    ended = lasts[ends][np.argsort(paths.frame[lasts[ends]], kind="stable")]
    end_frames, arena = paths.frame[ended], paths.ordered(results.row_arenas)
    for track, score in _strongest(0.6 * weight[0] * begins):
        first = firsts[track]
        frame = paths.frame[first]
        earlier = ended[slice(*np.searchsorted(end_frames, [frame - _REJOIN_FRAMES, frame]))]
        reach = 2 * paths.body_length[track] + speed[track] * (frame - paths.frame[earlier])
        away = np.abs(place[earlier] - place[first]) / reach
        away[arena[earlier] != arena[first]] = np.inf
        if (away < 1).any():
            reason = "The track begins close to where another has just ended."
            yield _doubt(paths, "start", first, 1.4 * score, reason, earlier[away.argmin()])
        else:
            yield _doubt(paths, "start", first, score, "The track begins in mid-picture.")


def _rarity(paths: Paths, places: Array, loose: Array) -> Array:
    """1 for a loose end, or less where many gather: that is a door, a nest or the rim of a region."""
    x, y = (paths.tracks.xy[paths.tracks.by_track[places]] // (2 * np.median(paths.body_length))).transpose(
        2, 0, 1
    )
    cells = np.unique(x + 1j * y, return_inverse=True)[1].reshape(places.shape)
    return np.minimum(1, _USUAL_ENDS / np.maximum(np.bincount(cells.ravel(), loose.ravel())[cells], 1))


def _gaps(results: Results, paths: Paths) -> Iterator[Doubt]:
    missing = np.where(np.diff(paths.owner, prepend=-1) == 0, np.diff(paths.frame, prepend=0) - 1, 0)
    for place, score in _strongest(0.5 * _rising(missing, 0, 10)):
        frames = "1 frame" if missing[place] == 1 else f"{missing[place]} frames"
        yield _doubt(paths, "gap", place, score, f"It comes back after {frames} out of sight.")


def closest_meetings(paths: Paths, meetings: Array) -> tuple[Array, Array, Array]:
    """Of (2, n) places that meet: the closest in each spell, how many pixels apart, and its frames."""
    pairs = np.sort(meetings, axis=0)
    pairs = pairs[:, np.lexsort((pairs[0], paths.owner[pairs[1]]))]
    distance = np.linalg.norm(np.subtract(*paths.tracks.xy[paths.tracks.by_track[pairs]]), axis=1)
    new_pair = np.diff(paths.owner[pairs], prepend=-1).any(axis=0)
    begins = new_pair | (np.diff(paths.frame[pairs[0]], prepend=0) > 3)
    closest = np.lexsort((distance, np.cumsum(begins)))[begins]
    frames = paths.frame[pairs[0]]
    spells = np.column_stack([frames[begins], frames[np.roll(begins, -1)] + 1])
    return pairs[:, closest], distance[closest], spells


def meeting_boxes(tracks: Tracks, shape: tuple[int, int]) -> Array:
    """(2, n) the pairs of rows in one frame whose boxes touch, by a sweep from left to right."""
    shift = tracks.frame.astype(np.int64) * (shape[1] + 2)
    order = np.argsort(shift + tracks.geometry["left"], kind="stable")
    left, right = (tracks.geometry[side][order] + shift for side in ("left", "right"))
    top, bottom = (tracks.geometry[side][order] for side in ("top", "bottom"))
    followers = np.searchsorted(left, right, side="right") - np.arange(len(order)) - 1
    pairs, active = [np.empty((2, 0), np.intp)], np.arange(len(order))
    for ahead in range(1, followers.max() + 1):
        active = active[followers[active] >= ahead]
        met = active[(top[active] <= bottom[active + ahead]) & (top[active + ahead] <= bottom[active])]
        pairs.append(np.stack([met, met + ahead]))
    return order[np.concatenate(pairs, axis=1)]


def _wrong_counts(results: Results, paths: Paths) -> Iterator[Doubt]:
    """Spells with another count than the one given, or than the one that the footage keeps returning to."""
    counts, given = results.tracks.counts[results.frames.start : results.frames.stop], results.settings.count
    expected = given or int(np.bincount(counts).argmax())
    if not given and (not expected or (counts == expected).mean() < 0.6):
        return
    starts = np.flatnonzero(np.diff(counts, prepend=-1))
    lengths = np.diff(starts, append=len(counts))
    scores = (counts[starts] != expected) * (0.8 if given else 0.4) * (0.6 + 0.4 * _rising(lengths, 0, 10))
    for spell, score in _strongest(scores):
        frames = "this frame" if lengths[spell] == 1 else f"{lengths[spell]} frames"
        usual = "should be" if given else "is usually"
        reason = f"The count is {counts[starts[spell]]} for {frames}, and {usual} {expected}."
        yield Doubt("count", results.frames.start + int(starts[spell]), (), score, reason)


def _times_usual(values: Array, floor: float) -> Array:
    known = values[np.isfinite(values)]
    return values / max(float(np.median(known)) if len(known) else 0.0, floor)


def _above_habit(values: Array, paths: Paths, floor: float) -> Array:
    """Values as multiples of what is usual both in the footage and just then: a beating wing is no error."""
    overall = _times_usual(values, floor)
    return overall / np.fmax(paths.smooth(np.minimum(overall, 6), 10), 1)


def _rising(values: Array, low: float, high: float) -> Array:
    """0 up to ``low`` and for NaN, about three quarters at ``high``, and towards 1 beyond, so never tied."""
    return np.tanh(np.fmax(values - low, 0) / (high - low))


def _strongest(scores: Array) -> Iterator[tuple[int, float]]:
    places = np.flatnonzero(scores > 0.02)
    places = places[np.argsort(-scores[places], kind="stable")[:_MOST_OF_A_KIND]]
    return zip(places.tolist(), scores[places].tolist(), strict=True)


def _doubt(paths: Paths, kind: str, place: int, score: float, reason: str, *others: int) -> Doubt:
    elements = paths.tracks.elements[paths.owner[[place, *others]]]
    return Doubt(kind, int(paths.frame[place]), tuple(elements.tolist()), score, reason)
