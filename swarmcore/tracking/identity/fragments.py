"""Tracks cut into fragments that can be chained anew, and the odds that one fragment follows another."""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array
from swarmcore.tracking.appearance import AppearanceModel
from swarmcore.tracking.assignment import surprise
from swarmcore.tracking.contacts.occlusion import Placements
from swarmcore.tracking.shapes import length_of, sum_by
from swarmcore.tracking.tuning import IdentityTuning

_LAGS = 2 ** np.arange(8)
_LONGEST_WALK = 8  # fragments
_MOST_EXAMPLES = 50_000


@dataclass(frozen=True, eq=False)
class Sightings:
    """What was seen of some elements, alone, on one side of a moment."""

    frames: Array  # (n,) for how long; 0 if never, and then the rest means nothing
    look: Array  # (n, FEATURES)
    time: Array  # (n,) of the sighting nearest to the moment; see ``frame_clock``
    xy: Array  # (n, 2)
    velocity: Array  # (n, 2)

    def __getitem__(self, places: Array) -> "Sightings":
        return Sightings(*(column[places] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class MotionPersistence:
    """How long motion lasts in this footage: one entry for each of ``_LAGS``."""

    carry: Array  # the displacement over a lag, in mean velocities at its two ends
    place_noise: Array
    velocity_noise: Array

    def at(self, lag: Array) -> list[Array]:
        return [np.exp(np.interp(np.log(lag), np.log(_LAGS), np.log(row))) for row in vars(self).values()]

    def log_odds(self, before: Sightings, after: Sightings, area: float) -> Array:
        """That ``after`` is ``before`` moved on, and not anything from ``area`` square pixels around."""
        carry, place_noise, velocity_noise = self.at(np.maximum(after.time - before.time, 1))
        error = after.xy - before.xy - carry[:, None] * (before.velocity + after.velocity) / 2
        odds = np.log(area / (2 * np.pi * place_noise**2))
        odds -= surprise((length_of(error) / place_noise) ** 2, 2)
        change, any_change = length_of(after.velocity - before.velocity), self.velocity_noise.max()
        odds += surprise((change / any_change) ** 2, 2) - surprise((change / velocity_noise) ** 2, 2)
        odds += 2 * np.log(any_change / velocity_noise)
        return np.where((before.frames > 0) & (after.frames > 0), odds, 0.0)


class Fragments:
    """``following[p]`` is the one after fragment ``p``, or -1. Arrays by row follow ``placed.by_track``."""

    def __init__(
        self,
        placed: Placements,
        cut_after: Array,
        looks: Array,
        clock: Array,
        use_velocity: bool,
        tuning: IdentityTuning,
    ) -> None:
        """Cut the tracks after some rows of ``placed``. ``looks`` are by tracklet."""
        self._tuning = tuning
        order = placed.by_track
        self.frame, self.xy, self.tracklet = placed.frame[order], placed.xy[order], placed.tracklet[order]
        self._track, self._alone = placed.track[order], ~placed.shared[order]
        self.clock, self._use_velocity = clock, use_velocity
        track_ends = np.diff(self._track, append=-1) != 0
        self.last = np.flatnonzero(track_ends | np.isin(order, cut_after))
        self.first = np.append(0, self.last[:-1] + 1)
        count = len(self.last)
        self.following = np.where(track_ends[self.last], -1, np.arange(1, count + 1))
        self.dropped = np.zeros(count, bool)  # those that are of no element
        fragment = np.repeat(np.arange(count), self.last + 1 - self.first)
        self.of_row = np.empty_like(fragment)
        self.of_row[order] = fragment
        # No cut falls within a lone tracklet, so each of those lies wholly in one fragment.
        stints = np.flatnonzero(np.diff(self.tracklet, prepend=-1) | np.diff(fragment, prepend=-1))
        lengths = np.diff(stints, append=len(fragment))
        stints, lengths = stints[self._alone[stints]], lengths[self._alone[stints]]
        self._frames = np.bincount(fragment[stints], lengths, count)
        self._looks = sum_by(looks[self.tracklet[stints]] * lengths[:, None], fragment[stints], count)
        self._first_alone, self._last_alone = self.first.copy(), self.last.copy()
        self._first_alone[fragment[stints][::-1]] = stints[::-1]
        self._last_alone[fragment[stints]] = stints + lengths - 1

    def __len__(self) -> int:
        return len(self.last)

    def preceding(self) -> Array:
        before = np.full(len(self), -1)
        linked = np.flatnonzero(self.following >= 0)
        before[self.following[linked]] = linked
        return before

    def chains(self) -> Array:
        """The first fragment of the chain that each fragment is in."""
        root = np.where((before := self.preceding()) < 0, np.arange(len(self)), before)
        while (root != root[root]).any():
            root = root[root]
        return root

    def sightings(self, fragments: Array, forwards: bool, walk: bool = True) -> tuple[Sightings, Array]:
        """From ``fragments`` (-1 for none), and with ``walk`` along their chains. Also gives those read."""
        onward = self.following if forwards else self.preceding()
        nearest = self._first_alone if forwards else self._last_alone
        frames, look = np.zeros(len(fragments)), np.zeros((len(fragments), self._looks.shape[1]))
        row, read = np.zeros(len(fragments), np.intp), []
        for _ in range(_LONGEST_WALK if walk else 1):
            read.append(fragments)
            seen = np.where(fragments >= 0, self._frames[fragments], 0)
            row = np.where((frames == 0) & (fragments >= 0), nearest[fragments], row)
            weight = np.minimum(seen, self._tuning.enough_frames)
            look += self._looks[fragments] * (weight / np.maximum(seen, 1))[:, None]
            frames += weight
            fragments = np.where(
                (fragments >= 0) & (frames < self._tuning.enough_frames), onward[fragments], -1
            )
        look /= np.maximum(frames, 1)[:, None]
        found = Sightings(
            frames, look, self.clock[self.frame[row]], self.xy[row], self._velocity(row, forwards)
        )
        return found, np.column_stack(read)

    def learn_persistence(self, size: float) -> MotionPersistence:
        """From the lone stretches of the tracks, with a floor for the disturbance round a contact."""
        rows = np.flatnonzero(self._alone)
        rows = rows[:: len(rows) // _MOST_EXAMPLES + 1]
        table, latest = [], np.array([0.5, 0.3 * size, 0.1 * size])
        for lag in _LAGS:
            start = rows[rows + lag < len(self.frame)]
            end = start + lag
            usable = self._alone[end] & (self._track[start] == self._track[end])
            usable &= self._elapsed(start, end) < 1.5 * lag
            start, end = start[usable], end[usable]
            if len(start) >= 10:
                entering, leaving = self._velocity(start, False), self._velocity(end, True)
                moved, mean = self.xy[end] - self.xy[start], (entering + leaving) / 2
                carry = np.clip((moved * mean).sum() / ((mean**2).sum() + 1e-6), 1e-3, lag)
                errors = length_of(moved - carry * mean), length_of(leaving - entering)
                latest = np.array([carry, *(np.quantile(each, 0.75) / 1.6 for each in errors)])
            else:
                latest = latest * (1.6, 2, 1.2)
            table.append(latest)
        carry, place_noise, velocity_noise = np.array(table).T
        speed = length_of(self._velocity(rows, True)).mean() if len(rows) else 0.0
        place_noise = np.hypot(np.maximum.accumulate(place_noise), 0.2 * size)
        velocity_noise = np.hypot(np.maximum.accumulate(velocity_noise), 0.03 * size + 0.15 * speed)
        velocity_noise[-1] = max(velocity_noise[-1], speed)
        return MotionPersistence(carry, place_noise, velocity_noise)

    def _elapsed(self, start: Array, end: Array) -> Array:
        return self.clock[self.frame[end]] - self.clock[self.frame[start]]

    def _velocity(self, rows: Array, forwards: bool) -> Array:
        """Over the next or the last few frames, staying in the same tracklet if that has enough."""
        other = rows.copy()
        for step in range(1, self._tuning.velocity_span + 1):
            further = (rows + (step if forwards else -step)).clip(0, len(self.frame) - 1)
            usable = (self.tracklet[further] == self.tracklet[rows]) | (step <= 2)
            other = np.where(usable & (self._track[further] == self._track[rows]), further, other)
        lag = self._elapsed(rows, other)
        return (self.xy[other] - self.xy[rows]) / np.where(lag, lag, 1)[:, None] * self._use_velocity


@dataclass(frozen=True, eq=False)
class IdentityEvidence:
    """Everything that says whether two sightings are of one element."""

    persistence: MotionPersistence
    likeness: AppearanceModel

    def log_odds(self, before: Sightings, after: Sightings, area: float) -> Array:
        looks = self.likeness.log_odds(before.look, after.look, before.frames, after.frames)
        return self.persistence.log_odds(before, after, area) + looks
