"""How much some masks look like elements that move, judged on a few short excerpts and with no truth.

One measure serves both to choose among segmenters and to warn of a poor result.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Ramp:
    """A factor that rises from ``floor`` at the value ``bad`` to 1 at ``good``."""

    sign: str
    bad: float
    good: float
    floor: float

    def __call__(self, signs: dict[str, float]) -> float:
        along = (signs.get(self.sign, self.good) - self.bad) / (self.good - self.bad)
        return self.floor + (1 - self.floor) * min(max(along, 0), 1)


# The lower a floor, the less a right answer is ever seen to fail that sign.
RAMPS = (
    Ramp("continuity", 0.1, 0.95, 0.25),  # masks go on smoothly from frame to frame
    Ramp("size_spread", 1.0, 0.15, 0.3),  # they are of one size: the mean deviation of log area
    Ramp("coverage", 0.3, 0.98, 0.1),  # they cover the strong changes in the picture
    Ramp("faint_coverage", 0.2, 0.95, 0.7),  # and the faint ones
    Ramp("liveliness", 0.01, 0.06, 0.05),  # something in them moves: wells and stones are no elements
    Ramp("compactness", 0.3, 0.9, 0.3),  # they fill their ellipses
    Ramp("sharpness", 0.25, 0.75, 0.3),  # edges lie on their outlines, not inside: a colony is no cell
    Ramp("evenness", 0.3, 0.7, 0.6),  # they differ from their surroundings more than within
    Ramp("minority", 0.35, 0.1, 0.6),  # all are lighter or all darker, unlike halos and glints
    Ramp("strands", 0.3, 0.05, 0.6),  # none is far more slender than the rest, as cables and walls are
    Ramp("width", 0.7, 0.25, 0.2),  # they are small beside the picture
    Ramp("contrast", 2, 20, 0.3),  # they stand out, in levels of 255
    Ramp("log_count", 0, 2.5, 0.6),  # of two regular answers, the one that finds more is the whole one
)
# Masks that never move, or that cover everything, are scenery unless they are as alike as packed beads.
_MOVING = Ramp("liveliness", 0.05, 0.7, 0.3), Ramp("area", 0.8, 0.2, 0.6)
_ALIKE = (Ramp("size_spread", 0.38, 0.2, 0),)


def plausibility(signs: dict[str, float]) -> float:
    """From 0 to 1. A sign that was not measured counts as good."""
    if not signs:
        return 0.0
    always, moving, alike = (math.prod(ramp(signs) for ramp in ramps) for ramps in (RAMPS, _MOVING, _ALIKE))
    return always * max(moving, alike)
