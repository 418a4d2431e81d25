"""The tunable numbers of posture, in one frozen record for each step.

*Elongation* is length over width, with the width of an ellipse of that length and area. Evidence is in nats.
"""

from dataclasses import dataclass
from typing import NamedTuple


class TracingTuning(NamedTuple):
    """A named tuple, which compiled loops can take."""

    least_elongation: float = 1.25  # noise would turn the axis of a rounder mask
    least_length: float = 5.0  # pixels
    least_fill: float = 0.8  # of its ellipse: a mask with round moments that fills less may be a bent body
    cells_across: float = 4.0  # wider bodies are traced on a coarser grid
    limb_share: float = 0.25  # of the greatest width; anything thinner is a leg, a whisker or a speck
    least_joined: float = 0.8  # share in one piece, for the other pieces to be left out
    stiffness: float = 0.25  # the spline's reach, in widths
    stubbiness: float = 2.0  # further reach, times width over length: a stubby body shows no bend
    rounds: int = 4
    least_inside: float = 0.75  # share of the midline's points that lie on the mask


@dataclass(frozen=True)
class BodyTuning:
    """Which tracks have a midline at all."""

    elongated: float = 1.7  # the elongation that a track must usually have
    elongated_among_round: float = 2.5  # the same, where most of the clip's elements are round
    least_move: float = 0.4  # body lengths; a swing on the spot moves the centre less
    lags: tuple[int, ...] = (2, 8, 32, 128)  # frames, of which the first that shows such a move is used

    # A walker.
    upright: float = 0.8  # mean cosine of twice the angle from its axis to the vertical
    tallest: float = 4.5  # elongation
    least_travel: float = 1.5  # body lengths, more across the axis than along it

    # Wings.
    far: float = 4.0  # body lengths that a track usually travels
    least_span: float = 2.5  # elongation
    across: float = -0.5  # mean cosine of twice the angle from axis to travel, at most
    not_along: float = 0.4  # the same, if the length is unsteady
    unsteady: float = 0.055  # the usual change of log length, over the second of the lags
    tapered: float = 0.15  # one half's excess width over both, which three rows in four have if it is a body


@dataclass(frozen=True)
class CoilTuning:
    slender: float = 6.0  # the elongation from which a body can fold on to itself
    shortened: float = 0.85  # of its usual length, under which a traced line has cut across a coil
    fattened: float = 1.3  # its usual width, times which it then seems to be
    curled: float = 2.0  # radians through which a body turns, in the frame next to a coil
    same_area: tuple[float, float] = (0.7, 2.5)  # of the usual; the hole of a loop may have been filled
    rounds: int = 12
    stiffness: float = 6.0  # against the pull of a node's pixels
    tautness: float = 8.0  # likewise, of the fixed distance between nodes
    worst_misfit: float = 0.25  # share of the body and of the mask that do not lie on each other


@dataclass(frozen=True)
class HeadTuning:
    continuity: float = 3.0  # on the log ratio of the squared distances to the last line, turned and not
    line_noise: float = 0.05  # body lengths
    touching: float = 0.3  # what is left of any evidence while a body touches another
    travel: float = 3.0  # for each body length moved forwards
    wave: float = 1.5  # for each body length that a bend moves towards the tail
    longest_step: float = 0.3  # body lengths a frame that count
    wave_noise: float = 0.05  # radians: a smaller change of bend along the body shows no wave
    block: int = 30  # frames over which travel must add up, as a random walk's does not
    appearance: float = 0.5  # on each frame's log odds, since frames are not independent
    most_odds: float = 4.0  # of one frame's appearance
    least_spread: tuple[float, float, float] = (0.04, 0.015, 0.1)  # of relative width, of shade, of bend
    distinct: float = 2.5  # standard deviations from symmetry, for appearance to stand without motion
    sure: float = 2.0  # log odds from which the head is known
    most_learned: int = 20_000  # rows


@dataclass(frozen=True)
class BeatTuning:
    """*Clarity* is 1 where a shape repeats exactly, 0 for noise, and below 0 for a drift."""

    shortest_period: int = 3  # frames; anything faster is flicker
    longest_period: int = 140
    lags: int = 70  # tried between 1 and that, at even ratios
    window: float = 1.25  # periods over which frames are compared with those a period later
    least_pairs: int = 10  # of such frames
    octave_margin: float = 0.15  # clarity
    least_clarity: float = 0.2  # of a frame
    bout_clarity: float = 0.4  # of a bout, on average
    chance: float = 2.8  # over the root of a bout's frames: the clarity that noise reaches
    steady: float = 0.3  # log ratio by which a frame's period may depart from those round it
    least_beats: float = 1.5
    shortest_bout: int = 10  # frames
    most_flicker: float = 0.85  # the change in one frame, over the mean change in up to a period
    outline_swing: float = 0.025  # the least root mean square of a beat, in radii
    outline_pixels: float = 0.15  # the same, in pixels
    slender: float = 3.5  # the elongation from which a midline's swings are counted
    midline_preference: float = (
        3.0  # times as long as which an outline must beat, to be followed in its place
    )
    midline_swing: float = 0.04  # the least swing from side to side, in body lengths
    midline_pixels: float = 1.5  # the same, in pixels
    uneven: float = 2.2  # the ratio of two swings' durations that ends a bout
    fastest_swing: float = 2.2  # frames to a beat
    resolved: float = 4.0  # frames to a beat, under which it may be the alias of a faster one


@dataclass(frozen=True)
class PostureTuning:
    tracing: TracingTuning = TracingTuning()  # noqa: RUF009 - a tuple
    bodies: BodyTuning = BodyTuning()
    coils: CoilTuning = CoilTuning()
    heads: HeadTuning = HeadTuning()
    beats: BeatTuning = BeatTuning()


USUAL = PostureTuning()
