"""Whether a track's long axis runs from a head to a tail, or is a walker's height or a bird's wingspan.

Travel across the axis is not enough to tell, since a fish that holds its place in a current moves mostly
sideways.
"""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.records import Array
from swarmcore.posture.tuning import BodyTuning


@dataclass(frozen=True, eq=False)
class Axes:
    """What the ellipses that match the masks show."""

    upright: Array  # by track: it is a walker seen from the side, or most of the clip's travel is by such
    winglike: bool  # the clip's elements travel far, not along their axis, and that axis keeps no length

    @classmethod
    def of(cls, owner: Array, centres: Array, axes: Array, areas: Array, tuning: BodyTuning) -> "Axes":
        """From rows in track order: the track, centre, long axis from end to end as x + iy, and area."""
        if not len(owner):
            return cls(np.zeros(0, bool), False)
        lengths, rows = np.abs(axes), np.bincount(owner)
        doubled, elongation = (axes / lengths) ** 2, lengths**2 * (np.pi / 4) / areas
        travel, along = _travel(owner, centres, lengths, doubled, tuning)
        upright = (travel >= tuning.least_travel) & (along < 0)
        upright &= np.bincount(owner, -doubled.real) >= tuning.upright * rows
        upright &= np.bincount(owner, elongation) <= tuning.tallest * rows

        lag = tuning.lags[1]
        changes = np.abs(np.log(lengths[lag:] / lengths[:-lag]))[owner[lag:] == owner[:-lag]]
        unsteady = len(changes) > 0 and np.median(changes) > tuning.unsteady
        across = along.sum() < (tuning.not_along if unsteady else tuning.across) * travel.sum()
        far = travel @ rows >= tuning.far * len(owner) and np.median(elongation) >= tuning.least_span
        return cls(upright | (2 * travel[upright].sum() > travel.sum()), bool(across and far))


def _travel(
    owner: Array, centres: Array, lengths: Array, doubled: Array, tuning: BodyTuning
) -> tuple[Array, Array]:
    """By track: body lengths travelled, and the same times the cosine of twice their angle to the axis.

    Each row is compared with one so much later that the body has really moved, and not only swung.
    """
    travel, along = np.zeros((2, len(owner)), np.float32)
    sums = np.append(0, np.cumsum(doubled, dtype=complex))
    for lag in tuning.lags:
        moves = (centres[lag:] - centres[:-lag]) / lengths[:-lag]
        moved = (owner[lag:] == owner[:-lag]) & (np.abs(moves) >= tuning.least_move)
        rows = np.flatnonzero(moved & (travel[:-lag] == 0))
        travel[rows] = np.abs(moves[rows]) / lag
        along[rows] = (np.exp(-2j * np.angle(moves[rows])) * (sums[rows + lag] - sums[rows])).real / lag
    return np.bincount(owner, travel), np.bincount(owner, travel * along)
