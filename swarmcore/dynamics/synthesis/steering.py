"""Paths from scripts. Elements align and keep clear by turning alone, so each keeps its scripted speed."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from swarmcore.core.records import Array
from swarmcore.dynamics.synthesis.bouts import Motion
from swarmcore.dynamics.synthesis.tuning import TUNING, SynthesisTuning
from swarmcore.runtime.control import Control

WALLS = np.exp(2j * np.pi * np.arange(16) / 16)  # the outward normals of the polygon that an element roams
_BISECTIONS, _TRIAL_FRAMES, _JUDGED_FRAMES = 6, 120, 40


@dataclass(frozen=True, eq=False)
class Swarm:
    """Vectors are x + iy in pixels."""

    start: Array  # (n,)
    heading: Array  # (n,) radians, at the start
    reach: Array  # (n,) from each element's centre to its farthest point
    limits: Array  # (n, walls) how far its centre may go along each of WALLS
    arena: Array  # (n,)
    speed: Array  # (frames, n)
    veer: Array  # (frames, n)
    tuning: SynthesisTuning = TUNING

    def travel(self, alignment: float, control: Control) -> tuple[Array, Array]:
        """(frames, n) places and headings, with neighbours as aligned as ``alignment``, if they can be."""
        low, high, trial = 0.0, 1.0, min(len(self.speed), _TRIAL_FRAMES)

        def too_loose(pull: float) -> bool:
            places, headings = self._run(pull, trial, control)
            frames = range(0, trial, trial // _JUDGED_FRAMES + 1)
            return (
                _mean(
                    [_alignments(places[t], headings[t], self.arena, self.tuning.neighbours) for t in frames]
                )
                < alignment
            )

        if not too_loose(0.0):
            return self._run(0.0, len(self.speed), control)
        for _ in range(_BISECTIONS):  # on the cube root, since a slight pull already aligns steady movers
            middle = (low + high) / 2
            low, high = (middle, high) if too_loose(middle**3) else (low, middle)
        return self._run(((low + high) / 2) ** 3, len(self.speed), control)

    def _run(self, pull: float, frames: int, control: Control) -> tuple[Array, Array]:
        place, way = self.start.copy(), np.exp(1j * self.heading)
        places, headings = np.empty((frames, len(place)), complex), np.empty((frames, len(place)))
        for frame, (speed, veer) in enumerate(zip(self.speed[:frames], self.veer, strict=False)):
            control.check()
            way = way * np.exp(1j * veer)
            others, near = _nearest(place, self.arena, self.tuning.neighbours)
            way = _unit((1 - pull) * way + pull * _unit(way + (way[others] * near).sum(axis=1)))
            push = self._push(place, speed * way, others, near)
            way = way * np.exp(
                1j * np.clip(np.angle((way + push) / way), -self.tuning.steering, self.tuning.steering)
            )
            # What steering could not prevent is a bounce.
            beyond = _along_walls(place + speed * way) - self.limits
            wall = WALLS[beyond.argmax(axis=1)]
            way = np.where(
                (beyond.max(axis=1) > 0) & ((way / wall).real > 0), -wall * (way / wall).conj(), way
            )
            places[frame], headings[frame] = place, np.angle(way)
            place = place + speed * way
            place -= (np.maximum(_along_walls(place) - self.limits, 0) @ WALLS) / 2
        return places, headings

    def _push(self, place: Array, step: Array, others: Array, near: Array) -> Array:
        """Away from the walls ahead, and from where the neighbours will be when they are closest."""
        ahead = _along_walls(place + self.tuning.look_ahead * step) - self.limits
        push = -np.clip(ahead / (self.tuning.look_ahead * np.abs(step)[:, None] + 1e-9), 0, 1) @ WALLS
        apart, closing = place[:, None] - place[others], step[:, None] - step[others]
        when = np.clip(
            -(apart * closing.conj()).real / (np.abs(closing) ** 2 + 1e-9), 1, self.tuning.look_ahead
        )
        miss = apart + when * closing
        overlap = np.clip(1 - np.abs(miss) / (1.2 * (self.reach[:, None] + self.reach[others])), 0, 1)
        return push + 2 * (_unit(miss) * overlap * near).sum(axis=1)


def measure_alignment(motion: Motion, rows: Array) -> float:
    """The mean cosine between the headings of near elements that move, among some rows."""
    rows = rows[motion.step[rows] != 0]
    frames = np.unique(motion.frame[rows])
    chosen = (rows[motion.frame[rows] == frame] for frame in frames[:: len(frames) // _JUDGED_FRAMES + 1])
    return _mean(
        [
            _alignments(
                motion.position[r], np.angle(motion.step[r]), motion.arena[r], motion.tuning.neighbours
            )
            for r in chosen
        ]
    )


def roaming_limits(visited: Array, reach: float, room: float, shape: tuple[int, int]) -> Array:
    """(walls,) round the places that real elements visited, at least ``room`` across, within the picture."""
    limits = np.array([(visited / wall).real.max() for wall in WALLS])
    width = limits + np.roll(limits, len(WALLS) // 2)
    limits += np.maximum(room - width, 0) / 2
    half = np.array([shape[1] - 1, shape[0] - 1]) / 2
    corners = complex(*half) + np.maximum(half - reach - 2, 1) @ [[1, 1, -1, -1], [1j, -1j, 1j, -1j]]
    frame = _along_walls(corners)
    # An element that kept to the picture's very edge gets its room further in.
    least = frame.min(axis=0) + np.minimum(room, np.ptp(frame, axis=0))
    return np.clip(limits, least, frame.max(axis=0))


def _along_walls(places: Array) -> Array:
    return (places[:, None] * WALLS.conj()).real


def _nearest(places: Array, arena: Array, count: int) -> tuple[Array, Array]:
    """(n, k) each element's nearest others, and whether each shares its arena."""
    points = np.column_stack([places.real, places.imag])
    count = min(count, len(places) - 1)
    others = KDTree(points).query(points, list(range(1, count + 2)))[1][:, 1:]
    return others, arena[others] == arena[:, None]


def _alignments(places: Array, headings: Array, arena: Array, count: int) -> Array:
    others, near = _nearest(places, arena, count)
    return np.cos(headings[:, None] - headings[others])[near]


def _mean(parts: list[Array]) -> float:
    values = np.concatenate([np.empty(0), *parts])
    return float(values.mean()) if len(values) else 0.0


def _unit(vectors: Array) -> Array:
    return np.exp(1j * np.angle(vectors))
