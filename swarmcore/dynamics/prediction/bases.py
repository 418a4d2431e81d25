"""The features from which a forecast is made, all in the element's own frame: ahead + i × to the right."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarmcore.core.records import Array
from swarmcore.dynamics.crowd import Surroundings
from swarmcore.dynamics.prediction.cases import Cases

_WHISKERS = np.exp(1j * np.radians([-100, -55, -20, 20, 55, 100]))  # along which an element feels for a wall
_WILD = 8  # usual sizes, at which an input is capped: more is a swapped identity
_CROWDED = 3.0  # neighbours at which a response that grows with their number is at half


def usual_travel(cases: Cases) -> float:
    """The mean distance covered in a case, in pixels. It is the unit of every velocity."""
    return float(np.abs(cases.truth[:, -1:] - cases.start).mean()) + 1e-6 if len(cases) else 1.0


def own_inputs(cases: Cases, travel: float) -> list[tuple[Array, int]]:
    """Three (n, k) sets that know nothing of the others: the own past; with the walls; and the place.

    Without the last two, neighbours would earn a gain by giving away a wall or a current.
    With each comes the number of its first inputs that need no hinges.
    """
    velocity = cases.inputs * cases.facing.conj() * (cases.length / travel)
    past = _parts(np.hstack([velocity[:, :1], np.diff(velocity)]))
    normals, gaps, place = cases.excerpt.room(cases.rows)
    gaps = (gaps / travel).astype(np.float32)
    towards = (cases.facing * normals.conj()).astype(np.complex64)
    free = [(gaps / np.maximum((towards * ray).real, 1e-3)).min(axis=1) for ray in _WHISKERS.astype("F")]
    nearness = np.exp(-3 * gaps)
    wall = (nearness @ normals) / (nearness.sum(axis=1) + 1)
    walls = [np.exp(-np.transpose(free) / 1.5), _parts(np.column_stack([wall, place]) * cases.facing.conj())]
    placed = np.hstack([past[:, 1:], past[:, :1], _parts(np.column_stack([place, cases.facing]))])
    return [(past, 0), (np.hstack([past, *walls]), 0), (placed, past.shape[1] - 1)]


class Hinges:
    """Inputs beside random hinge functions of a few of them each, so that a linear fit can bend."""

    def __init__(self, inputs: Array, count: int, straight: int) -> None:
        random, width = np.random.default_rng(0), inputs.shape[1] - straight
        self._middle, self._spread = inputs.mean(axis=0), inputs.std(axis=0) + 1e-4
        mix = random.normal(size=(width, count)) * (random.random((width, count)) < max(3 / width, 0.25))
        self._mix = np.pad(mix / (np.linalg.norm(mix, axis=0) + 1e-9), ((straight, 0), (0, 0))).astype(
            np.float32
        )
        self._bias, self._mean = random.normal(0, 0.6, count).astype(np.float32), np.zeros(1, np.float32)
        self._mean = np.append(self(inputs)[:, :-1].mean(axis=0), np.float32(0))

    def __call__(self, inputs: Array) -> Array:
        scores = ((inputs - self._middle) / self._spread).astype(np.float32)
        hinges = np.maximum(np.arcsinh(scores) @ self._mix + self._bias, 0)
        return (
            np.hstack([np.clip(scores, -_WILD, _WILD), hinges, np.ones((len(scores), 1), np.float32)])
            - self._mean
        )


@dataclass(frozen=True, eq=False)
class Reactions:
    """The ways in which an element might react to each other: a *cue*, which is a vector, times a *gate*.

    Gates are alike to left and right. Forward reactions take the cues' forward parts, and sideways ones
    their sideways parts, so a mirrored scene gets the mirrored reaction.
    """

    cases: Cases
    seen: Surroundings
    travel: float

    def past(self, weights: Array) -> Array:
        """(n, k) the weighted means over the others, from nothing later than a case's last frame."""
        return self._pooled(weights, self._past_cues)

    def meanwhile(self, weights: Array, expected: Array) -> Array:
        """The same of what they do while it is hidden, and is ``expected`` to end at (n, 1) places."""
        cases, excerpt, rows = self.cases, self.cases.excerpt, self.seen.row
        half, whole = (
            self._own(excerpt.place(excerpt.track[rows], excerpt.frame[rows] + step) - excerpt.places[rows])
            for step in ((cases.length + 1) // 2, cases.length)
        )
        cues = (
            whole - self._own(expected - cases.start),
            whole - self._velocities[1][..., 1],
            2 * half - whole,
        )
        return self._pooled(weights, np.nan_to_num(np.stack(cues, axis=-1)))

    def single(self, coefficients: Array) -> Array:
        """(n, others) the reaction to each other by itself, under (k,) coefficients of ``past``.

        Their real parts are the forward ones, and their imaginary parts the sideways ones.
        """
        cues = self._past_cues
        table = coefficients.astype(np.complex64).reshape(-1, cues.shape[2])
        table = np.vstack([table[0] + table[-1] / 2, table[1:-1]])
        strength = self._gates.transpose(0, 2, 1) @ table.view(np.float32)
        return (strength * cues.view(np.float32)).view(np.complex64).sum(axis=2)

    def shares(self, weights: Array) -> Array:
        return weights / (
            weights.sum(axis=1, keepdims=True) + np.float32(self.cases.excerpt.tuning.half_weight)
        )

    def _pooled(self, weights: Array, cues: Array) -> Array:
        used = slice(np.flatnonzero(weights.any(axis=0)).max(initial=0) + 1)
        shares = self.shares(weights[:, used])
        means = ((self._gates[..., used] * shares[:, None]) @ cues.view(np.float32)[:, used]).view(
            np.complex64
        )
        count = shares.sum(axis=1) ** 2 / ((shares**2).sum(axis=1) + np.float32(1e-12))
        crowded = means[:, 0] * (count / (count + _CROWDED))[:, None]
        return np.hstack([means.reshape(len(means), means.shape[1] * means.shape[2]), crowded])

    def _own(self, vectors: Array) -> Array:
        return (vectors * (self.cases.facing.conj() / self.travel)).astype(np.complex64)

    @cached_property
    def _velocities(self) -> tuple[Array, Array]:
        """(n, 1, 3) the element's own and (n, others, 3) theirs, over a short, a middling and a long past."""
        cases, excerpt = self.cases, self.cases.excerpt
        averages = [lag * max(cases.length // 32, 1) for lag in (1, 2, 8)]
        rows, places = np.unique(np.column_stack([cases.rows, self.seen.row]), return_inverse=True)
        found = np.nan_to_num(excerpt.velocities(excerpt.track[rows], excerpt.frame[rows], averages))
        found = found.astype(np.complex64)[places.reshape(len(cases), self.seen.row.shape[1] + 1)]
        found *= self._own(np.array(cases.length))[..., None]
        return found[:, :1], found[:, 1:]

    @cached_property
    def _past_cues(self) -> Array:
        """(n, others, cues): the way to it, its heading, its acceleration and its relative velocities."""
        (own, theirs), excerpt = self._velocities, self.cases.excerpt
        heading = self._own(excerpt.heading[self.seen.row] * self.travel)
        first = np.stack([_unit(self.seen.offset), heading, theirs[..., 1] - theirs[..., 2]], axis=-1)
        cues = np.concatenate([first, theirs - own], axis=2)
        return cues / np.maximum(np.abs(cues) / np.float32(_WILD), 1)

    @cached_property
    def _gates(self) -> Array:
        """(n, gates, others): smooth functions of its distance, bearing and heading, and of the own speed."""
        distance = np.abs(self.seen.offset) / np.float32(self.cases.excerpt.spacing)
        far, ahead, aligned = (
            (distance - 2) / (distance + 2),
            *self._past_cues[..., :2].real.transpose(2, 0, 1),
        )
        fast = np.broadcast_to(np.tanh(np.abs(self._velocities[0][..., 1]) - 1), far.shape)
        gates = (
            np.ones_like(far),
            far,
            far**2,
            np.exp(-2 * distance),
            ahead,
            ahead * far,
            ahead**2,
            aligned,
            fast,
        )
        return np.stack(gates, axis=1)


def _parts(vectors: Array) -> Array:
    return np.hstack([vectors.real, vectors.imag])


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.abs(vectors), np.float32(1e-9))
