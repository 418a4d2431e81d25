"""The camera's motion as the elements themselves show it, and all such motion in words."""

import warnings
from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array, Tracks
from swarmcore.media import Footage
from swarmcore.world.floor import Floor


@dataclass(frozen=True)
class JumpTuning:
    least: float = 1.5  # pixels
    over_usual: float = 4.0  # times the usual change in the elements' mean step
    over_spread: float = 4.0  # times what three quarters of the elements differ from the jump by
    together: float = 0.8  # the length of the mean change of pace, over the mean of the lengths
    fewest: int = 3  # elements; under twice as many, they must agree twice as well
    reach: int = 3  # frames to either side that give an element's own pace
    most_skipped: float = 8.0  # steps along a school's course that pass for dropped frames


JUMPS = JumpTuning()
_FALSE_ZOOM = 1.3  # times the variance of the elements' log areas


def settled_camera(camera: Array | None, tracks: Tracks, footage: Footage) -> Array | None:
    """What the ground showed of the camera, checked against the elements; or else the jumps that they show.

    With little ground in view, errors in the zoom and the turn add up. A real zoom makes each element's size
    steadier once it is taken out, so one that does the opposite is dropped, and the turn with it.
    """
    if camera is None or not len(tracks):
        return stage_jumps(tracks, footage) if camera is None else camera
    floor, owner = Floor.of(camera), np.searchsorted(tracks.elements, tracks.id)
    seen = np.log(tracks.area)
    raw, corrected = (
        np.var(sizes - (np.bincount(owner, sizes) / np.bincount(owner))[owner])
        for sizes in (seen, seen + 2 * np.log(floor.scales(tracks.xy, tracks.frame)))
    )
    if corrected <= _FALSE_ZOOM * raw + 1e-4:
        return camera
    frames = np.arange(len(camera) - 1)
    middle = np.broadcast_to((np.array(footage.shape[::-1]) - 1) / 2, (len(frames), 2))
    steps = floor.unsteadied(floor.steadied(middle, frames + 1), frames) - middle
    return np.vstack([(0, 0), np.cumsum(steps, axis=0)])


def stage_jumps(tracks: Tracks, footage: Footage, tuning: JumpTuning = JUMPS) -> Array | None:
    """(frames, 2) to add to positions to take out sudden jumps of the whole scene; None if there are none.

    In a jump all elements leave their own pace by the same amount, for one frame. A school that swims one way
    keeps its pace, and so has none. Nor is it a jump if the scenery stays where it was.
    """
    velocities, frames, track = _velocities(tracks, footage.times)
    counts = np.bincount(frames, minlength=len(footage))
    if not len(crowded := np.flatnonzero(counts >= tuning.fewest)):
        return None
    intervals = np.append(np.diff(footage.times), 1)
    means = _sums(frames, velocities, len(counts))[crowded] / counts[crowded]
    around = np.lib.stride_tricks.sliding_window_view(
        np.pad(means, tuning.reach, "reflect"), 2 * tuning.reach + 1
    )
    sudden = (
        np.abs(means - np.median(around.real, axis=1) - 1j * np.median(around.imag, axis=1))
        * intervals[crowded]
    )
    # A quick sieve, which few frames of animals that go their own ways get through.
    changes = np.diff(velocities, prepend=0) * (np.diff(track, prepend=-1) == 0)
    together = np.abs(_sums(frames, changes, len(counts))) / (
        np.bincount(frames, np.abs(changes), len(counts)) + 1e-9
    )
    together = np.maximum(together, np.roll(together, -1))[crowded] > tuning.together
    by_frame, starts = np.argsort(frames, kind="stable"), np.append(0, np.cumsum(counts))
    jumps = np.zeros(len(counts), complex)
    lags = np.delete(np.arange(-tuning.reach, tuning.reach + 1), tuning.reach)
    for frame in crowded[
        together & (sudden > max(tuning.least, tuning.over_usual * np.median(sudden)))
    ].tolist():
        rows = by_frame[starts[frame] : starts[frame + 1]]
        near = np.clip(rows[:, None] + lags, 0, len(frames) - 1)
        own = (track[near] == track[rows, None]) & (near != rows[:, None])
        paces = _median(np.where(own, velocities[near], complex(np.nan, np.nan)))
        known = np.isfinite(paces)
        jump = _shared(velocities[rows][known] * intervals[frame], paces[known] * intervals[frame], tuning)
        if jump and _scenery_agrees(footage, frame, jump):
            jumps[frame + 1] = jump
    return _as_shifts(jumps) if jumps.any() else None


def mean_drift(tracks: Tracks) -> Array:
    """(frames, 2) to add to positions so that the elements' mean step is zero in every frame."""
    count = len(tracks.counts)
    steps, frames, _ = _velocities(tracks, np.arange(count))
    return _as_shifts(
        _sums(frames + 1, steps, count) / np.maximum(np.bincount(frames + 1, minlength=count), 1)
    )


def _velocities(tracks: Tracks, times: Array) -> tuple[Array, Array, Array]:
    """Each step to the next frame as x + iy over its time, with its frame and its id, in order of tracks."""
    frames, ids = tracks.frame[tracks.by_track], tracks.id[tracks.by_track]
    rows = np.flatnonzero((np.diff(ids) == 0) & (np.diff(frames) == 1))
    steps = np.diff(tracks.xy[tracks.by_track] @ np.array([1, 1j]))[rows]
    return steps / np.diff(times)[frames[rows]], frames[rows], ids[rows]


def _shared(steps: Array, paces: Array, tuning: JumpTuning) -> complex:
    """What all the steps have beyond their paces, or 0."""
    if len(steps) < tuning.fewest:
        return 0
    jump, course = complex(_median(steps - paces)), complex(_median(paces))
    spread = np.percentile(np.abs(steps - paces - jump), 75) * (1 + (len(steps) < 2 * tuning.fewest))
    if abs(jump) < max(tuning.least, tuning.over_spread * spread):
        return 0
    schooling = abs(course) > np.median(np.abs(paces)) / 2
    along = jump / course if schooling else np.inf
    return 0 if abs(along) < tuning.most_skipped and abs(along.imag) < abs(along) / 3 else jump


def _scenery_agrees(footage: Footage, frame: int, jump: complex) -> bool:
    if footage.blank:
        return True
    from swarmcore.world.knocks import Detail

    before, after = (Detail.of(footage.frame(n), footage.value_range) for n in (frame, frame + 1))
    ayes, noes = before.votes(after, np.array([[1, 0, jump.real], [0, 1, jump.imag], [0, 0, 1]]))
    return ayes >= noes


def _median(values: Array) -> Array:
    """Of x and of y, along the last axis."""
    if np.isfinite(values).all():
        return np.median(values.real, axis=-1) + 1j * np.median(values.imag, axis=-1)
    with warnings.catch_warnings(action="ignore"):  # of an element with no other step
        return np.nanmedian(values.real, axis=-1) + 1j * np.nanmedian(values.imag, axis=-1)


def _sums(frames: Array, values: Array, count: int) -> Array:
    return np.bincount(frames, values.real, count) + 1j * np.bincount(frames, values.imag, count)


def _as_shifts(steps: Array) -> Array:
    return -np.cumsum(np.column_stack([steps.real, steps.imag]), axis=0)


def describe_camera(camera: Array, shape: tuple[int, int]) -> list[str]:
    """What is taken out of the measures, for the user. ``camera`` is as a segmenter gives it."""
    floor, said = Floor.of(camera), []
    shifts, motions = floor.shifts(shape), floor.camera
    assert shifts is not None and motions is not None
    steps = np.hypot(*np.diff(shifts, axis=0).T)
    turned = motions[:, 0, 0] + 1j * motions[:, 1, 0]
    turn, zoom = np.degrees(np.abs(np.unwrap(np.angle(turned))).max()), np.abs(np.abs(turned) - 1).max()
    if 0 < len(moves := np.flatnonzero(steps > 0.01)) <= 3:
        parts = ["jumps " + " and ".join(f"by {steps[move]:.0f} px at frame {move + 1}" for move in moves)]
    else:
        furthest = np.hypot(*shifts.T).max()
        parts = [f"shifts by up to {furthest:.0f} px"] * bool(furthest >= 0.5)
    parts += [f"turns by {turn:.0f}°"] * bool(turn >= 1) + [f"zooms by {zoom:.0%}"] * bool(zoom >= 0.02)
    if parts:
        said.append(
            f"The view {', '.join(parts[:-1])}{' and ' * (len(parts) > 1)}{parts[-1]}. This is taken out "
            "of places and speeds, and arenas and zones follow it. To leave it in, set camera_motion to off."
        )
    if len(away := np.flatnonzero(np.isnan(camera).reshape(len(camera), -1).any(axis=1))):
        said.append(
            f"The scene is out of view in {len(away)} frame{'s' * (len(away) > 1)}, from frame {away[0]}, so "
            "nothing is looked for there."
        )
    return said
