"""Occlusion: with the flow known, follow each element through the bodies that it shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.runtime.compiling import inner
from swarmcore.tracking import shapes
from swarmcore.tracking.assignment import surprise
from swarmcore.tracking.contacts.mixture import fit_members, remember_shapes, sample_points, seed_members
from swarmcore.tracking.linking.flow import ElementFlow
from swarmcore.tracking.linking.tracklets import Tracklets
from swarmcore.tracking.shapes import AREA, CENTRE, SPREAD
from swarmcore.tracking.tuning import OcclusionTuning


@dataclass(frozen=True, eq=False)
class Placements:
    """One row per element and frame, in frame order."""

    frame: Array
    track: Array
    tracklet: Array
    xy: Array  # (rows, 2)
    area: Array  # of the whole body
    shared: Array  # (rows,) bool: the body holds other elements too
    members: Array  # (shared rows, 6) their ellipses

    @cached_property
    def by_track(self) -> Array:
        return np.argsort(self.track, kind="stable")


class OcclusionSolver:
    """Numbers the elements of a flow, and places them in one frame after another."""

    def __init__(
        self, tracklets: Tracklets, flow: ElementFlow, clock: Array, coast: bool, tuning: OcclusionTuning
    ) -> None:
        """With ``coast``, an element in a shared body is expected to keep its own velocity."""
        self._tuning = tuning
        self._tracklets, self._flow, self._clock, self._coast = tracklets, flow, clock, coast
        self._exits: dict[int, list[int]] = {}
        for earlier, later, units in np.column_stack([flow.earlier, flow.later, flow.units]).tolist():
            self._exits.setdefault(earlier, []).extend([later] * units)
        self._members: dict[int, list[int]] = {}  # the tracks in each tracklet that has not ended
        self._lone = np.zeros(len(tracklets), np.intp)  # the same, where there is just one
        tracks = int(flow.counts.sum() - flow.units.sum())
        self._ellipse, self._step = np.zeros((tracks, 6)), np.zeros((tracks, 2))
        self._seen, self._age = np.zeros(tracks, np.intp), np.zeros(tracks, np.intp)
        self._issued = 0
        self._table, self._xy, self._shared = bytearray(), bytearray(), bytearray()  # of the placements
        self._model, self._turning = self._usual_shape()

    def add(self, frame: int, masks: FrameMasks) -> None:
        """Take in the next frame's provisional masks, less the bodies that hold no element."""
        numbers, ellipses = masks.ids - 1, shapes.to_ellipses(shapes.pixel_sums(masks))
        counts = self._flow.counts[numbers]
        for slot in np.flatnonzero(self._tracklets["first"][numbers] == frame).tolist():
            self._admit(frame, masks, slot, ellipses[slot])
        for count in sorted(set(counts.tolist())):
            slots = np.flatnonzero(counts == count)
            if count == 1:
                tracks = self._lone[numbers[slots]]
                self._move_alone(frame, tracks, ellipses[slots])
            else:
                tracks = np.array([self._members[number] for number in numbers[slots]])
                points = np.array([sample_points(_runs_of(masks, slot), count) for slot in slots.tolist()])
                self._move_together(frame, tracks, points, ellipses[slots])
            placed = self._ellipse[tracks.ravel()].astype(np.float32)
            rows = np.empty((4, len(placed)), np.int32)
            rows[0], rows[1] = frame, tracks.ravel()
            rows[2], rows[3] = numbers[slots].repeat(count), ellipses[slots, AREA].repeat(count)
            self._table += rows.T.tobytes()
            self._xy += placed[:, CENTRE].tobytes()
            self._shared += placed.tobytes() if count > 1 else b""
        for number in numbers[self._tracklets["last"][numbers] == frame].tolist():
            self._release(frame, number)

    def placements(self) -> Placements:
        frame, track, tracklet, area = np.frombuffer(self._table, np.int32).reshape(-1, 4).T
        xy = np.frombuffer(self._xy, np.float32).reshape(-1, 2)
        members = np.frombuffer(self._shared, np.float32).reshape(-1, 6)
        return Placements(frame, track, tracklet, xy, area, (self._flow.counts > 1)[tracklet], members)

    def _usual_shape(self) -> tuple[Array, float]:
        """The ellipse of a usual lone element, and how freely elements turn: 0 if all point one way."""
        lone = self._flow.counts == (1 if (self._flow.counts == 1).any() else self._flow.counts.max())
        ellipses = np.vstack([self._tracklets["head"][lone], self._tracklets["tail"][lone]]).astype(float)
        weights = np.tile(self._tracklets.lengths[lone], 2)
        pointing = np.average(np.exp(2j * shapes.heading(ellipses)), weights=weights)
        axes = np.array(shapes.axis_variances(ellipses)) / ellipses[:, AREA]
        long, short = np.exp(np.average(np.log(axes), axis=1, weights=weights))
        model = np.array([1, 0, 0, *shapes.spread_of(long, short, np.angle(pointing) / 2)])
        return model, float(np.clip(1.6 * (0.9 - abs(pointing)), 0.03, 0.9))

    def _admit(self, frame: int, masks: FrameMasks, slot: int, ellipse: Array) -> None:
        """Add new tracks to a tracklet that begins, for as many of its elements as have not arrived."""
        number = int(masks.ids[slot]) - 1
        members, count = self._members.setdefault(number, []), self._flow.counts[number]
        new = np.arange(self._issued, self._issued + count - len(members))
        if count == 1:
            self._ellipse[new] = ellipse
        elif len(new):
            points = sample_points(_runs_of(masks, slot), count)
            present = self._expected(frame, np.array(members, int))
            model = self._model * ellipse[AREA] / count
            self._ellipse[new] = seed_members(points, present, len(new), model, self._turning, self._tuning)
        self._seen[new], self._issued = frame, self._issued + len(new)
        members.extend(new.tolist())
        self._lone[number] = members[0]

    def _release(self, frame: int, number: int) -> None:
        """Send the tracks of a tracklet that ends into the following ones, each where it is heading."""
        members, exits = np.array(self._members.pop(number)), np.array(self._exits.pop(number, []), int)
        if len(members) > 1 and len(exits):
            expected, heads = (
                self._expected(self._tracklets["first"][exits].min(), members)[:, None],
                self._tracklets["head"][exits],
            )
            x, y = np.moveaxis(heads[:, CENTRE] - expected[..., CENTRE], -1, 0)
            xx, xy, yy = np.moveaxis(heads[:, SPREAD] + 0.5 * expected[..., SPREAD], -1, 0)
            costs = surprise((yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy), 2)
            staying, places = linear_sum_assignment(costs)
            members, exits = members[staying], exits[places]
        for track, later in zip(members.tolist(), exits.tolist(), strict=False):
            self._members.setdefault(later, []).append(track)

    def _elapsed(self, frame: int, tracks: Array) -> Array:
        return self._clock[frame] - self._clock[self._seen[tracks]]

    def _expected(self, frame: int, tracks: Array) -> Array:
        expected = self._ellipse[tracks]
        expected[..., CENTRE] += self._step[tracks] * self._elapsed(frame, tracks)[..., None]
        return expected

    def _move_alone(self, frame: int, tracks: Array, found: Array) -> None:
        remember_shapes(found, self._ellipse[tracks], self._tuning.shape_gain)
        self._move(frame, tracks, found, self._tuning.step_gain)

    def _move_together(self, frame: int, tracks: Array, points: Array, bodies: Array) -> None:
        tuning = self._tuning
        expected = self._expected(frame, tracks)
        found = fit_members(points, expected, self._turning, tuning)
        # An element that came in half hidden drifts back to a fair share of the body.
        growth = (bodies[:, None, :1] / tracks.shape[1] / found[..., :1]).clip(1, 4) ** tuning.regrowth
        found[..., :1] *= growth
        found[..., SPREAD] *= growth
        self._move(frame, tracks.ravel(), found.reshape(-1, 6), tuning.shared_step_gain)

    def _move(self, frame: int, tracks: Array, found: Array, gain: float) -> None:
        if self._coast:
            _learn_steps(
                self._step, self._ellipse, self._age, tracks, found, self._elapsed(frame, tracks), gain
            )
        self._ellipse[tracks], self._seen[tracks] = found, frame
        self._age[tracks] += 1


@inner
def _learn_steps(
    steps: Array, ellipses: Array, ages: Array, tracks: Array, found: Array, elapsed: Array, gain: float
) -> None:
    for n, track in enumerate(tracks):
        for axis in range(2 if ages[track] else 0):
            step = (found[n, 1 + axis] - ellipses[track, 1 + axis]) / max(elapsed[n], 0.1)
            steps[track, axis] += max(gain, 1 / ages[track]) * (step - steps[track, axis])


def _runs_of(masks: FrameMasks, slot: int) -> Array:
    return masks.runs[masks.run_offsets[slot] : masks.run_offsets[slot + 1]]
