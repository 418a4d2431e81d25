"""One division of motion into two behaviours, and the frames at which an element passes between them."""

from dataclasses import dataclass

import numpy as np

from swarmcore.analysis.groups.descriptors import DESCRIPTORS, PER_RADIAN, WHOLE, describe
from swarmcore.analysis.groups.motion import MotionSample
from swarmcore.core.records import Array

UNKNOWN = -1


@dataclass(frozen=True)
class Split:
    descriptor: str
    reach: int
    origin: float  # from which a heading is counted
    cut: float
    sides: tuple[float, float]  # the medians beneath and above the cut
    fine_cut: float  # the same for single frames
    fine_weight: float  # the evidence of a single frame, for each unit that it lies from that
    switch_cost: float
    words: tuple[str, str]  # what sets each side apart
    p_value: float = 1.0

    @classmethod
    def at(cls, motion: MotionSample, descriptor: str, reach: int, origin: float, cut: float) -> "Split":
        """The split that ``cut``, which has values on both sides, makes of ``motion``."""
        coarse, fine = (describe(descriptor, motion, span, origin) for span in (reach, 0))
        halves = coarse <= cut, coarse > cut
        low, high = (float(np.median(coarse[half])) for half in halves)
        (under, spread_under), (over, spread_over) = (_middle_and_spread(fine[half]) for half in halves)
        gap = max(over - under, 0)
        spread_under, spread_over = (max(spread, 0.15 * gap, 1e-3) for spread in (spread_under, spread_over))
        spread = spread_under + spread_over
        switches = (
            (halves[0][1:] & halves[1][:-1] | halves[1][1:] & halves[0][:-1]) & ~motion.begins[1:]
        ).sum()
        cost = np.clip(len(motion) / (switches + 1) / 4, min(reach, 12) + 2, motion.tuning.most_switch_cost)
        return cls(
            descriptor, reach, origin, cut, (low, high), under + gap * spread_under / spread,
            4 * gap / spread**2, float(cost), _words(descriptor, motion, reach, origin, low, high),
        )  # fmt: skip

    def divide(self, motion: MotionSample) -> Array:
        """(rows,) 0 beneath the cut, 1 above it, and ``UNKNOWN`` in a piece that shows neither.

        The average round a frame says which behaviour it is, and single frames say just where that ends.
        """
        coarse = describe(self.descriptor, motion, self.reach, self.origin)
        if self.reach == WHOLE:
            return np.where(np.isnan(coarse), UNKNOWN, coarse > self.cut)
        fine = describe(self.descriptor, motion, 0, self.origin)
        limit = motion.tuning.most_evidence
        evidence = np.nan_to_num(np.clip(self.fine_weight * (fine - self.fine_cut), -limit, limit))
        evidence += np.nan_to_num(np.clip(4 * (coarse - self.cut) / (self.sides[1] - self.sides[0]), -1, 1))
        piece = np.cumsum(motion.begins) - 1
        seen = np.bincount(piece, np.isfinite(coarse))[piece] > 0
        return np.where(seen, likeliest_states(evidence, motion.begins, self.switch_cost), UNKNOWN)


def likeliest_states(evidence: Array, begins: Array, switch_cost: float) -> Array:
    """Viterbi's path through a sticky hidden Markov model of two states, for pieces laid end to end.

    ``evidence`` is the log of the likelihood ratio for the second state, which is given as True.
    """
    leads, lead = [], 0.0
    for gain, fresh in zip(evidence.tolist(), begins.tolist(), strict=True):
        if fresh:
            lead = 0.0
        elif lead > switch_cost:
            lead = switch_cost
        elif lead < -switch_cost:
            lead = -switch_cost
        lead += gain
        leads.append(lead)
    # A frame whose lead outweighs a switch is settled, whatever follows. Any other is as the next one.
    ahead = np.array(leads)
    settled = np.flatnonzero((np.abs(ahead) > switch_cost) | np.append(begins[1:], True))
    return np.repeat(ahead[settled] > 0, np.diff(settled, prepend=-1))


def _middle_and_spread(values: Array) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    low, middle, high = np.percentile(known, (16, 50, 84)).tolist() if len(known) else (0.0, 0.0, 0.0)
    return middle, (high - low) / 2


def _words(
    name: str, motion: MotionSample, reach: int, origin: float, low: float, high: float
) -> tuple[str, str]:
    descriptor = DESCRIPTORS[name]
    if name == "heading":
        one, other = (round(float(np.degrees(side / PER_RADIAN + origin))) % 360 for side in (low, high))
        return f"heading only ({one}°)", f"heading only ({other}°)"
    if name == "circling" and low < 0 < high and min(-low, high) > (high - low) / 4:
        return "circles anticlockwise", "circles clockwise"
    if descriptor.from_nothing is None:
        return (
            ("spins anticlockwise", "spins clockwise")
            if name == "sense" and low < -0.2 < 0.2 < high
            else descriptor.words
        )
    floor = descriptor.floor(motion, reach)
    if np.exp(low) < 1.5 * floor and high - low > motion.tuning.least_gap:
        return descriptor.from_nothing
    under, over = (np.sqrt(max(np.exp(2 * side) - floor**2, 1e-12)) for side in (low, high))
    ratio = f"{over / under:.1f}×" if over < 9.95 * under else f"{min(over / under, 999):.0f}×"
    return descriptor.words[0].format(ratio), descriptor.words[1].format(ratio)
