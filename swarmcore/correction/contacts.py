"""Dividing the outlines that several elements share, with the tracker's mixture of ellipses."""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.correction.tuning import CarryTuning
from swarmcore.tracking.contacts.mixture import fit_members, sample_points
from swarmcore.tracking.shapes import AREA, CENTRE, heading, length_of
from swarmcore.tracking.tuning import OcclusionTuning


@dataclass(frozen=True, eq=False)
class Members:
    """The elements of a contact, in the frame just outside it."""

    ellipses: Array  # (k, 6)
    steps: Array  # (k, 2) pixels a frame, towards the contact


def turning_freedom(ellipses: Array) -> float:
    """How freely elements turn, from a sample of them: near 0 if all point one way, as people do."""
    return float(np.clip(1.6 * (0.9 - abs(np.exp(2j * heading(ellipses)).mean())), 0.03, 0.9))


class Coasting:
    """Follows the members through one shared outline after another, each keeping its own velocity."""

    def __init__(self, members: Members, turning: float, tuning: CarryTuning) -> None:
        self._gain = tuning.step_gain
        self.ellipses, self._steps, self._turning = members.ellipses.copy(), members.steps.copy(), turning

    def expected(self) -> Array:
        expected = self.ellipses.copy()
        expected[:, CENTRE] += self._steps
        return expected

    def advance(self, outline: FrameMasks) -> Array:
        found = _fitted(outline, self.expected(), self._turning)
        self._steps += self._gain * (found[:, CENTRE] - self.ellipses[:, CENTRE] - self._steps)
        self.ellipses = found
        return found


def from_both_ends(
    outlines: list[FrameMasks], first: Members, last: Members, turning: float, tuning: CarryTuning
) -> Array:
    """(frames, k, 6) the members in each outline. Each end counts for more the nearer it is."""
    onward, back = Coasting(first, turning, tuning), Coasting(last, turning, tuning)
    forwards = np.array([onward.advance(outline) for outline in outlines])
    backwards = np.array([back.advance(outline) for outline in outlines[::-1]])[::-1]
    # A pass that went astray did so where the members were closest, so it is believed only up to there.
    overlap = np.array(
        [
            1 / (separation(one) + separation(other) + 0.1) ** 2
            for one, other in zip(forwards, backwards, strict=True)
        ]
    )
    share = ((np.cumsum(overlap) - overlap / 2) / overlap.sum())[:, None, None]
    blended = (1 - share) * forwards + share * backwards
    return np.array([_fitted(*pair, turning) for pair in zip(outlines, blended, strict=True)])


def separation(ellipses: Array) -> float:
    """The least distance between two centres, in element sizes."""
    apart = length_of(ellipses[:, None, CENTRE] - ellipses[:, CENTRE])[np.triu_indices(len(ellipses), 1)]
    return float(apart.min() / np.sqrt(ellipses[:, AREA].mean()))


def _fitted(outline: FrameMasks, expected: Array, turning: float) -> Array:
    return fit_members(
        sample_points(outline.runs, len(expected))[None], expected[None], turning, OcclusionTuning()
    )[0]
