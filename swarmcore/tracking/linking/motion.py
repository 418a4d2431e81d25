"""Motion models: the next step and the next turn of an element, refitted after every frame."""

from dataclasses import dataclass, field

import numpy as np

from swarmcore.core.records import Array
from swarmcore.runtime.compiling import compiled
from swarmcore.tracking.shapes import nearest
from swarmcore.tracking.tuning import MotionTuning

MEMORY = 3  # earlier steps that predict the next
_PRIOR = np.array([0.6, 0.25, 0.15, 0.0])  # steady motion, until the footage says otherwise
_STEADY = np.column_stack([np.eye(MEMORY + 1), _PRIOR])  # the same as normal equations


@dataclass(eq=False)
class MotionModel:
    """A step is an autoregression on an element's own steps plus a share of its neighbours' latest ones.

    Row 0 of each array is for elements seen only once, which have just their neighbours to go by, and
    row 1 for the rest. Lengths are in body lengths.
    """

    tuning: MotionTuning
    normal: Array = field(default_factory=lambda: np.zeros((2, MEMORY + 1, MEMORY + 2)))  # least squares
    errors: Array = field(default_factory=lambda: np.array([[1.0, 2.0], [0.6, 2.0]]))  # sum and number

    @property
    def noise(self) -> Array:
        """(2,) the scale of the error in a predicted step."""
        return np.maximum(self.errors[:, 0] / self.errors[:, 1], self.tuning.least_noise)

    def predict(self, predictors: Array, known: Array) -> Array:
        """(n, 2) steps from ``predictors_of``; ``known`` is 1 where an element has steps of its own."""
        normal = self.normal + self.tuning.prior_weight * _STEADY
        coefficients = np.linalg.solve(normal[..., :-1], normal[..., -1:])
        return (coefficients[known] * predictors).sum(axis=1)

    def learn(self, predictors: Array, known: Array, steps: Array, predicted: Array) -> None:
        """Take in the steps that were then made. Large errors count for little."""
        products, seen = _lessons(predictors, known, steps, predicted, self.noise)
        self.normal = self.tuning.forgetting * self.normal + products
        self.errors = np.where(seen[:, 1:] > 0, self.tuning.forgetting * self.errors + seen, self.errors)


@compiled
def _lessons(
    predictors: Array, known: Array, steps: Array, predicted: Array, noise: Array
) -> tuple[Array, Array]:
    products, seen = np.zeros((2, MEMORY + 1, MEMORY + 2)), np.zeros((2, 2))
    for n in range(len(steps)):
        kind, terms = known[n], predictors[n]
        error = np.hypot(steps[n, 0] - predicted[n, 0], steps[n, 1] - predicted[n, 1])
        weight = 1 / (noise[kind] ** 2 + error**2 / 3)
        for row in range(MEMORY + 1):
            for column in range(MEMORY + 2):
                other = terms[column] if column <= MEMORY else steps[n]
                products[kind, row, column] += weight * (terms[row, 0] * other[0] + terms[row, 1] * other[1])
        # A two-dimensional normal error is 1.25 standard deviations long on average.
        seen[kind, 0] += min(error, 4 * noise[kind]) / 1.25
        seen[kind, 1] += 1
    return products, seen


def frame_clock(times: Array, tuning: MotionTuning) -> Array:
    """Each frame's time in usual intervals, so that a dropped frame counts as one that went by."""
    intervals = np.diff(times)
    intervals = intervals / np.median(intervals) if len(intervals) else intervals
    intervals = np.where(np.abs(intervals - 1) < tuning.jitter, 1, intervals)
    return np.append(0, np.cumsum(intervals.clip(tuning.jitter, tuning.longest_pause)))


def predictors_of(centres: Array, steps: Array, known: Array, size: float, tuning: MotionTuning) -> Array:
    """(n, MEMORY + 1, 2) each element's own steps, and the mean latest step of its neighbours."""
    movers = np.flatnonzero(known)
    element, neighbour = nearest(centres, centres[movers], tuning.neighbours)
    return np.concatenate(
        [steps, _mean_steps(centres, steps, element, movers[neighbour], 3.0 * size)], axis=1
    )


@compiled
def _mean_steps(centres: Array, steps: Array, element: Array, neighbour: Array, reach: float) -> Array:
    means, totals = np.zeros((len(centres), 1, 2)), np.full(len(centres), 0.01)
    for pair in range(len(element)):
        one, other = element[pair], neighbour[pair]
        squared = (centres[one, 0] - centres[other, 0]) ** 2 + (centres[one, 1] - centres[other, 1]) ** 2
        weight = (one != other) / (1 + squared / reach**2)
        totals[one] += weight
        for axis in range(2):
            means[one, 0, axis] += weight / totals[one] * (steps[other, 0, axis] - means[one, 0, axis])
    return means


def second_harmonic(ellipses: Array) -> Array:
    """Complex: its size is elongation from 0 to 1, and its phase twice the heading."""
    xx, xy, yy = ellipses[:, 3], ellipses[:, 4], ellipses[:, 5]
    return (xx - yy + 2j * xy) / (xx + yy)


@dataclass(eq=False)
class RotationModel:
    """An element goes on with a learned share of its latest turn. Turns are changes of phase, in radians."""

    tuning: MotionTuning
    # Weighted sums of turn × previous turn and of previous turn², then of errors and their number.
    sums: Array = field(default_factory=lambda: np.array([0.0, 0.1, 1.0, 2.0]))

    @property
    def noise(self) -> float:
        """The scale of the error in a predicted harmonic."""
        return max(self.sums[2] / self.sums[3], self.tuning.least_turn_noise)

    def predict(self, harmonic: Array, turn: Array) -> Array:
        return harmonic * np.exp(1j * turn * np.clip(self.sums[0] / self.sums[1], 0, 1))

    def learn(self, before: Array, turn: Array, after: Array) -> Array:
        """Take in harmonics a frame apart, and the turns that came before. Returns the new turns."""
        gain = after * before.conj()
        weight, latest = np.abs(gain), np.angle(gain)  # a round element's turn cannot be seen
        error = np.minimum(np.abs(after - self.predict(before, turn)), 4 * self.noise)
        seen = (weight * turn) @ latest, (weight * turn) @ turn + 1e-6, error.sum() + 1e-6, len(error) + 1e-6
        self.sums = self.tuning.forgetting * self.sums + seen
        return latest
