"""The shape block of the dynamics as the layout uses it: one complex gain, on the second angular harmonic."""

from dataclasses import dataclass, field

import numpy as np

from swarmcore.records import Array

_FORGETTING = 0.995
_LEAST_NOISE = 0.03


def second_harmonic(ellipses: Array) -> Array:
    """Complex: its size is elongation from 0 to 1, and its phase twice the heading."""
    xx, xy, yy = ellipses[:, 3], ellipses[:, 4], ellipses[:, 5]
    return (xx - yy + 2j * xy) / (xx + yy)


@dataclass(eq=False)
class Turning:
    """An element goes on with a learned share of its latest turn. Turns are changes of phase, in radians."""

    # Weighted sums of turn × previous turn and of previous turn², then of errors and their number.
    sums: Array = field(default_factory=lambda: np.array([0.0, 0.1, 1.0, 2.0]))

    @property
    def noise(self) -> float:
        """The scale of the error in a predicted harmonic."""
        return max(self.sums[2] / self.sums[3], _LEAST_NOISE)

    def predict(self, harmonic: Array, turn: Array) -> Array:
        return harmonic * np.exp(1j * turn * np.clip(self.sums[0] / self.sums[1], 0, 1))

    def learn(self, before: Array, turn: Array, after: Array) -> Array:
        """Take in harmonics a frame apart, and the turns that came before. Returns the new turns."""
        gain = after * before.conj()
        weight, latest = np.abs(gain), np.angle(gain)  # a round element's turn cannot be seen
        error = np.minimum(np.abs(after - self.predict(before, turn)), 4 * self.noise)
        seen = (weight * turn) @ latest, (weight * turn) @ turn + 1e-6, error.sum() + 1e-6, len(error) + 1e-6
        self.sums = _FORGETTING * self.sums + seen
        return latest
