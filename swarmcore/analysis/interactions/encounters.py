"""What each two elements have to do with each other, and whom each has nearest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from swarmcore.analysis.interactions.horizons import Clock
from swarmcore.analysis.measures.base import direction, expand, mean_by, once_per_results, ratio, table_rows
from swarmcore.analysis.measures.body import bodies
from swarmcore.analysis.measures.kinematics import kinematics
from swarmcore.analysis.paths import frame_intervals, in_batches
from swarmcore.core.masks import touching_pairs
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.core.wording import number
from swarmcore.dynamics.crowd import Crowd
from swarmcore.dynamics.prediction.excerpt import SHIFT
from swarmcore.results import Results
from swarmcore.runtime.control import Control

_TOGETHER = 4.0  # body lengths, unless the settings say otherwise
_FACING, _FOLLOWING = np.cos(np.radians([30, 45]))
_FEW_ELEMENTS = 100  # up to so many, pairs that never meet are listed too
_MOST_SAMPLES = 3_000_000  # of all pairs' distances
_SUMS = ("together", "approaches", "following", "facing", "contacts", "in_contact")


@dataclass(frozen=True, eq=False)
class Encounters(Table):
    """A directed network, with a row for each pair either way. Times are in the project's unit."""

    ends: Array  # (rows, 2) ids: who acts, and on whom
    values: dict[str, Array]  # the keys of ``_SUMS``, "weight", "shifted", "distance" and "seen"
    within: float  # the distance that counts as together
    length_unit: str
    time_unit: str

    @property
    def titles(self) -> dict[str, str]:
        time = f" ({self.time_unit})"
        return {
            "weight": "weight", "shifted": "Weight, shifted",
            "distance": f"Mean distance ({self.length_unit})",
            "seen": "Both seen" + time, "together": "Together" + time, "approaches": "Approaches",
            "following": "Following" + time, "facing": "Facing" + time, "contacts": "Contacts",
            "in_contact": "In contact" + time,
        }  # fmt: skip

    @property
    def header(self) -> list[str]:
        """It begins as igraph and NetworkX expect an edge list to."""
        return ["from", "to", *self.titles.values(), f"Together within ({self.length_unit})"]

    @property
    def rows(self) -> list[list[Any]]:
        columns = (self.values[key] for key in self.titles)
        return table_rows([*self.ends.T, *columns, [self.within] * len(self.ends)])

    @property
    def verdict(self) -> str:
        if not len(self.ends):
            return "No two elements meet."
        seen = self.values["seen"]
        real, shifted = (np.average(self.values[key], weights=seen) for key in ("weight", "shifted"))
        return (
            f"These pairs are within {number(self.within)} {self.length_unit} of each other for {real:.1%} "
            f"of their time, against {shifted:.1%} when shifted in time."
        )


@once_per_results
def encounters(results: Results, control: Control | None = None) -> Encounters:
    """Every pair that ever comes together or touches, and in a small group every pair. Blocks."""
    control, tracks, units = control or Control(), results.tracks, results.units
    crowd, count = Crowd(results, range(len(tracks.counts))), len(tracks.elements)
    within = (results.settings.together_distance or 0) / units.file_step
    within = within or _TOGETHER * float(np.median(crowd.size) if count else 1)
    pause, intervals = 2 * Clock.of(results).brief, frame_intervals(results)
    motion = kinematics(results)
    ways, batches = (
        _ways(results, bodies(results, motion, control).facing[motion.paths.places]),
        in_batches(tracks),
    )
    parts, touches = [(np.empty(0, np.int64), np.empty((len(_SUMS), 0)))], [np.empty((0, 2), np.int64)]
    for done, frames in enumerate(batches):
        control.progress("Measuring pairs", done, len(batches))
        near = _pairs_within(crowd, frames, within)
        own, other = np.vstack([near, near[:, ::-1]]).T
        sums = np.zeros((len(_SUMS), len(own)))
        sums[[0, 2, 3]] = _stances(crowd, ways, own, other) * intervals[crowd.frame[own]]
        sums[1] = _approaches(crowd, own, other, within, pause)
        parts.append(_summed(crowd.track[own] * count + crowd.track[other], sums))
        touches.append(_touching(results, crowd, frames))
    parts.append(_contacts(crowd, np.vstack(touches), intervals, pause))
    if count <= _FEW_ELEMENTS:
        homes = crowd.arena[tracks.by_track[tracks.track_offsets[:-1]]]
        keys = np.flatnonzero((homes[:, None] == homes) & ~np.eye(count, dtype=bool))
        parts.append((keys, np.zeros((len(_SUMS), len(keys)))))
    keys, sums = _summed(*(np.concatenate(part, axis=-1) for part in zip(*parts, strict=True)))
    ends = np.column_stack(np.divmod(keys, max(count, 1)))
    values = dict(zip(_SUMS, sums, strict=True)) | _over_lives(results, crowd, ends, within)
    values |= {key: values[key].astype(int) for key in ("approaches", "contacts")}
    values["seen"] = np.maximum(values["seen"], values["together"])
    values["weight"] = ratio(values["together"], values["seen"])
    kept = values["seen"] > 0
    values = {key: column[kept] for key, column in values.items()}
    return Encounters(tracks.elements[ends[kept]], values, within * units.per_pixel, units.length, units.time)


def nearest_neighbours(results: Results, facing: Array, control: Control) -> tuple[Array, Array, Array]:
    """For each row of the tracks, the id of the nearest other in its arena, its distance and its bearing.

    The distance is in pixels, and the bearing in degrees from the row's ``facing``, which is in degrees
    too, or where that is NaN from its travel; positive to its right.
    Where there is no other the id is 0, and what is not known is NaN.
    """
    tracks = results.tracks
    ids, offsets = np.zeros(len(tracks), np.int32), np.full(len(tracks), np.nan, np.complex64)
    for frames in in_batches(tracks):
        control.check()
        crowd = Crowd(results, range(frames[0], frames[-1] + 1))
        seen = crowd.around(np.arange(len(crowd.frame)), 1)
        other, present = seen.row[:, 0], seen.present[:, 0]
        ids[crowd.rows] = tracks.id[crowd.rows][other] * present
        offsets[crowd.rows] = np.where(present, crowd.places[other] - crowd.places, np.nan)
    return ids, np.abs(offsets), np.angle(offsets * _ways(results, np.radians(facing))[1].conj(), deg=True)


def _ways(results: Results, facing: Array) -> tuple[Array, Array]:
    """For each row, unit vectors along its travel and along its ``facing``, or its travel if it has none."""
    motion = kinematics(results)
    travel = direction(motion.velocity)[motion.paths.places]
    return travel, np.where(np.isfinite(facing), np.exp(1j * np.nan_to_num(facing)), travel)


def _stances(crowd: Crowd, ways: tuple[Array, Array], own: Array, other: Array) -> Array:
    """(3, n) whether each is together with the other, which it is; follows it; and faces it."""
    travel, front = ways
    towards = direction(crowd.places[other] - crowd.places[own])
    behind, aligned = ((travel[own].conj() * way).real >= _FOLLOWING for way in (towards, travel[other]))
    return np.array([np.ones(len(own)), behind & aligned, (front[own].conj() * towards).real >= _FACING])


def _approaches(crowd: Crowd, own: Array, other: Array, within: float, pause: int) -> Array:
    """Whether two have just met after a ``pause`` apart, and the first did most to close the gap."""
    left, frames = np.arange(len(own)), crowd.frame[own]
    for back in range(1, pause + 1):
        was, other_was = (crowd.place(crowd.track[rows[left]], frames[left] - back) for rows in (own, other))
        apart = np.abs(was - other_was) > within
        left, was, other_was = left[apart], was[apart], other_was[apart]
    moves = crowd.places[own[left]] - was + crowd.places[other[left]] - other_was
    closing, found = (moves * (other_was - was).conj()).real, np.zeros(len(own), bool)
    found[left] = (closing > 0) | ((closing == 0) & (own[left] < other[left]))
    return found


def _pairs_within(crowd: Crowd, frames: Array, distance: float) -> Array:
    """(n, 2) rows of one frame and arena whose centres are so near."""
    rows = crowd.rows_in(range(frames[0], frames[-1] + 1))
    return rows[KDTree(crowd.apart(rows)).query_pairs(min(distance, crowd.extent), output_type="ndarray")]


def _touching(results: Results, crowd: Crowd, frames: Array) -> Array:
    """(n, 2) rows whose masks meet, or without outlines whose discs do."""
    if not results.outlined:
        near = _pairs_within(crowd, frames, 2 * float(crowd.size.max()))
        reach = crowd.size[near].sum(axis=1) / np.sqrt(np.pi)
        return near[np.abs(np.subtract(*crowd.places[near.T])) <= reach]
    shared = frames[results.tracks.counts[frames] > 1]
    rows = expand(results.tracks.offsets[shared], results.tracks.counts[shared])
    return rows[touching_pairs([results.masks[frame] for frame in shared.tolist()]).T]


def _contacts(crowd: Crowd, touches: Array, intervals: Array, pause: int) -> tuple[Array, Array]:
    """Touches that are at most a ``pause`` apart are one contact."""
    own, other = np.vstack([touches, touches[:, ::-1]]).T
    keys, frames = np.unique(
        [crowd.track[own] * len(crowd.elements) + crowd.track[other], crowd.frame[own]], axis=1
    )
    sums = np.zeros((len(_SUMS), len(keys)))
    sums[4] = (np.diff(keys, prepend=-1) != 0) | (np.diff(frames, prepend=0) > pause)
    sums[5] = intervals[frames]
    return _summed(keys, sums)


def _summed(keys: Array, values: Array) -> tuple[Array, Array]:
    unique, place = np.unique(keys, return_inverse=True)
    return unique, np.array([np.bincount(place, column, len(unique)) for column in values])


def _over_lives(results: Results, crowd: Crowd, ends: Array, within: float) -> dict[str, Array]:
    """What needs all of a pair's common frames; from evenly spaced ones, if they are too many."""
    tracks, (pairs, place) = results.tracks, np.unique(np.sort(ends), axis=0, return_inverse=True)
    firsts, lasts = (
        tracks.frame[tracks.by_track[at]] for at in (tracks.track_offsets[:-1], tracks.track_offsets[1:] - 1)
    )
    start = firsts[pairs].max(axis=1)
    length = np.maximum(lasts[pairs].min(axis=1) + 1 - start, 0)
    taken = np.minimum(length, max(_MOST_SAMPLES // max(len(pairs), 1), 10))
    pair = np.repeat(np.arange(len(pairs)), taken)
    age = expand(np.zeros_like(taken), taken) * length[pair] // taken[pair]
    frames, here = start[pair] + age, crowd.place(pairs[pair, 0], start[pair] + age)
    distance, shifted = (
        np.abs(crowd.place(pairs[pair, 1], when) - here)
        for when in (frames, start[pair] + (age + (SHIFT * length[pair]).astype(int)) % length[pair])
    )
    seen = np.bincount(pair, np.isfinite(distance) * frame_intervals(results)[frames], len(pairs))
    found = {
        "seen": seen * length / np.maximum(taken, 1),
        "distance": mean_by(pair, distance, len(pairs)) * results.units.per_pixel,
        "shifted": np.nan_to_num(
            mean_by(pair, np.where(np.isnan(shifted), np.nan, shifted <= within), len(pairs))
        ),
    }
    return {key: column[place.ravel()] for key, column in found.items()}
