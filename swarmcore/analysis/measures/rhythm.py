"""How fast and how far a body beats: wings, tails, legs. ``posture.beats`` finds the bouts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmcore.analysis.measures.base import Measure, in_units, mean_by, once_per_results, ratio, table_rows
from swarmcore.analysis.measures.kinematics import kinematics
from swarmcore.analysis.measures.posture import lines_of, postures
from swarmcore.analysis.paths import Paths, cut_by_edge, masks_in_batches
from swarmcore.analysis.shapes import ShapeChanges, shape_changes
from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.posture.beats import count_swings, find_rhythm
from swarmcore.posture.tuning import USUAL
from swarmcore.results import Results
from swarmcore.runtime.control import Control

FREQUENCY = Measure(
    "Beat frequency", "{rate}", "How often the body swings to and fro, while it does; blank if it never does."
)
AMPLITUDE = Measure(
    "Beat amplitude", "{length}",
    "Half the swing from side to side of the part that swings most, such as the tip of a tail or a wing.",
)  # fmt: skip
NO_BEAT = "Why no beat"
UNRESOLVED = f"under {USUAL.beats.resolved:g} frames to a beat: it may be faster than this, so film faster"
_DIRECTIONS = 8  # in which an outline's reach is taken
_SPIN_REACH = 16  # frames either side over which a spin must be steady
_STEADY_SPIN = 0.7  # its mean over its mean size


@dataclass(frozen=True, eq=False)
class Beats:
    """In track order and in the project's units. Frequency and amplitude are NaN outside the bouts."""

    paths: Paths
    frequency: Array
    amplitude: Array
    cycles: Array  # of the beat that pass in each frame; 0 outside the bouts
    bout: Array  # the number of each row's bout, or -1
    trace: Array  # where the part of each track that swings most is, from its usual place; NaN where unseen
    of_midline: Array  # (elements,) whether that is a point of the midline, or else the outline's reach
    swings: Array  # the shape changes by enough for a beat
    left_out: Array


@once_per_results
def beats(results: Results, control: Control, changes: ShapeChanges | None = None) -> Beats:
    """Every bout of beating. It reads every frame, and ``changes`` spares it one such pass.

    A body that is slender enough to bend is followed by how far its midline's points lie to the side. Any
    other, or one whose outline beats for far longer, by how far its mask reaches from its centre in each
    direction.
    """
    motion, count, tuning = kinematics(results), len(results.tracks.elements), USUAL.beats
    paths, length = motion.paths, postures(results, control).length
    radius = np.sqrt(paths.ordered(results.floor_tracks.area) / np.pi)
    slender = mean_by(paths.owner, length**2 / (4 * radius**2), count) >= tuning.slender
    slender |= not results.outlined
    reach, sway = _signals(results, _spin(changes or shape_changes(results, paths, control)), control)
    unseen = motion.left_out | cut_by_edge(results, paths)
    reach[unseen] = sway[unseen | ~slender[paths.owner]] = np.nan
    sway = _fastest(sway, np.ones(len(paths), bool), paths)
    stretches = [paths.stretches(np.isfinite(values), paths.owner) for values in (reach[:, 0], sway)]
    rhythms = (
        find_rhythm(
            reach, *stretches[0], np.fmax(tuning.outline_swing * radius, tuning.outline_pixels), tuning
        ),
        count_swings(
            sway, *stretches[1], np.fmax(tuning.midline_swing * length, tuning.midline_pixels), tuning
        ),
    )
    by_outline, by_midline = (np.bincount(paths.owner, np.isfinite(each.period), count) for each in rhythms)
    of_midline = slender & (tuning.midline_preference * by_midline >= by_outline)
    chosen = of_midline[paths.owner]
    period, amplitude, begins, swings = (
        np.where(chosen, getattr(rhythms[1], name), getattr(rhythms[0], name))
        for name in ("period", "amplitude", "begins", "swings")
    )
    beating, scale = np.isfinite(period), results.units.per_pixel
    return Beats(
        paths=paths,
        frequency=1 / (period * paths.smooth(motion.interval, 4)),
        amplitude=amplitude * scale,
        cycles=np.nan_to_num(1 / period),
        bout=np.where(beating, np.cumsum(begins, dtype=np.int32) - 1, -1),
        trace=np.where(chosen, sway, _fastest(reach, beating, paths)) * scale,
        of_midline=of_midline,
        swings=swings,
        left_out=motion.left_out,
    )


def _spin(changes: ShapeChanges) -> Array:
    """Radians through which each body has spun steadily, which would otherwise pass for a beat."""
    paths = changes.paths
    turn, size = (paths.smooth(values, _SPIN_REACH) for values in (changes.turn, np.abs(changes.turn)))
    return np.cumsum(np.where(np.abs(turn) > _STEADY_SPIN * size, turn, 0), dtype=float)


def _signals(results: Results, spin: Array, control: Control) -> tuple[Array, Array]:
    """Two of (rows, 8) in track order, in floor pixels: each mask's reach, and its midline's sway."""
    places = kinematics(results).paths.places
    reach, sway = np.full((2, len(places), _DIRECTIONS), np.nan, np.float32)
    for rows, frames in masks_in_batches(results, control):
        if results.outlined:
            reach[places[rows]] = _reach(frames, results.tracks.xy[rows], spin[places[rows]])
        if any(masks.midlines is not None for masks in frames):
            lines = lines_of(results, rows, frames)
            lines = lines - lines.mean(axis=1, keepdims=True)
            axis = lines @ np.linspace(1, -1, lines.shape[1])  # of the least squares, towards the head
            points = np.rint(np.linspace(0, lines.shape[1] - 1, _DIRECTIONS)).astype(int)
            sway[places[rows]] = (lines[:, points] * np.exp(-1j * np.angle(axis))[:, None]).imag
    if not results.floor.is_picture:
        reach[places] *= results.row_scales[:, None]
    return reach, sway


def _reach(frames: list[FrameMasks], centres: Array, spin: Array) -> Array:
    """The support function of each whole body: how far it extends from its centre in each direction."""
    counts = np.concatenate([np.diff(masks.whole.run_offsets) for masks in frames])
    _, row, column, length = np.concatenate([masks.whole.runs for masks in frames]).T.astype(np.float32)
    across, down = (
        column + (length - 1) / 2 - centres[:, 0].repeat(counts),
        row - centres[:, 1].repeat(counts),
    )
    reach = np.empty((len(counts), _DIRECTIONS), np.float32)
    for direction in range(_DIRECTIONS // 2):
        angle = spin + 2 * np.pi * direction / _DIRECTIONS
        cos, sin = (part(angle).astype(np.float32).repeat(counts) for part in (np.cos, np.sin))
        middle, half = across * cos + down * sin, np.abs(cos) * (length - 1) / 2
        for side, sign in ((direction, 1), (direction + _DIRECTIONS // 2, -1)):
            reach[:, side] = np.maximum.reduceat(sign * middle + half, np.cumsum(counts) - counts)
    return reach


def _fastest(signal: Array, beating: Array, paths: Paths) -> Array:
    """Each track's channel that changes fastest in its bouts, or else in all its frames, less its mean."""
    count, weights = len(paths.tracks.elements), np.where(beating, 1, 1e-6)
    changes = [mean_by(paths.owner, paths.steps(channel) ** 2 * weights, count) for channel in signal.T]
    trace = signal[np.arange(len(signal)), np.nan_to_num(changes).argmax(axis=0)[paths.owner]]
    return trace - mean_by(paths.owner, trace, count)[paths.owner].astype(np.float32)


@dataclass(frozen=True, eq=False)
class OwnerBeats:
    """For each of some sets of rows, such as tracks, bouts or groups."""

    frequency: Array  # the mean while it beats
    amplitude: Array  # likewise
    share: Array  # of its frames in which it does
    why_blank: list[str]  # empty where there is a frequency


def beats_by(found: Beats, owner: Array, count: int, least_share: float = 0.0) -> OwnerBeats:
    """The beat of the rows, in track order, that ``owner`` gives to each of ``count``.

    An owner that has only the fringe of a bout, under a beat and under half of it, does not count that bout.
    """
    starts, lengths = found.paths.stretches(found.bout >= 0, owner + np.int64(count) * (found.bout + 1))
    sums = np.append(0, np.cumsum(found.cycles, dtype=float))
    whole = np.bincount(found.bout + 1)[found.bout[starts] + 1]
    counts = (sums[starts + lengths] - sums[starts] >= 1) | (2 * lengths >= whole)
    counted = np.zeros(len(owner), bool)
    counted[found.bout >= 0] = counts.repeat(lengths)
    frames, seen = np.bincount(owner, minlength=count), np.bincount(owner, np.isfinite(found.trace), count)
    share = ratio(np.bincount(owner, counted, count), seen)
    counted &= (share >= least_share)[owner]
    frequency, amplitude = (
        mean_by(owner[counted], values[counted], count) for values in (found.frequency, found.amplitude)
    )
    shortest, swinging = USUAL.beats.shortest_bout, np.bincount(owner, found.swings, count)
    reasons = {
        "": np.isfinite(frequency),
        "it beats for too little of the time": share > 0,
        f"it lasts under {shortest} frames": frames < shortest,
        "its frames are left out": 2 * np.bincount(owner, found.left_out, count) > frames,
        "its shape is not seen: it is cut by the picture's edge, or is only a point": 2 * seen < frames,
        "its shape hardly changes": 4 * swinging < seen,
    }
    irregular = "no steady rhythm: under two even beats, or too fast for the frame rate"
    why_blank = np.select(list(reasons.values()), list(reasons), irregular).tolist()
    return OwnerBeats(frequency, amplitude, share, why_blank)


@dataclass(frozen=True, eq=False)
class BeatBouts(Table):
    """A row for each bout of beating, by id and then by frame."""

    elements: Array
    names: list[str]
    first: Array  # frame
    last: Array
    cycles: Array
    frequency: Array
    amplitude: Array
    of_midline: Array
    measures: dict[str, Measure]

    @property
    def header(self) -> list[str]:
        titles = [measure.title for measure in self.measures.values()]
        return ["Id", "Name", "First frame", "Last frame", "Beats", *titles, "Measured on", "Note"]

    @property
    def rows(self) -> list[list[Any]]:
        lives = [self.elements, self.names, self.first, self.last, self.cycles.round(1)]
        notes = np.where(self.of_midline, "midline", "outline"), np.where(self.unresolved, UNRESOLVED, "")
        return table_rows([*lives, self.frequency, self.amplitude, *notes])

    @property
    def unresolved(self) -> Array:
        return self.last - self.first + 1 < USUAL.beats.resolved * self.cycles


def beat_bouts(results: Results, control: Control | None = None) -> BeatBouts:
    """Call it from a worker."""
    found = beats(results, control or Control())
    paths, inside = found.paths, found.bout >= 0
    starts, lengths = paths.stretches(inside, found.bout)
    elements = results.tracks.elements[paths.owner[starts]]
    cycles, frequency, amplitude = (
        mean_by(found.bout[inside], values[inside], len(starts))
        for values in (found.cycles, found.frequency, found.amplitude)
    )
    return BeatBouts(
        elements, [results.name(element) for element in elements.tolist()],
        paths.frame[starts], paths.frame[starts + lengths - 1], cycles * lengths, frequency, amplitude,
        found.of_midline[paths.owner[starts]],
        in_units({"frequency": FREQUENCY, "amplitude": AMPLITUDE}, results.units),
    )  # fmt: skip


def beat_columns(results: Results, spans: Array, control: Control) -> dict[str, Any]:
    """By title, columns of the beat in each of (n, 3) spans: id, first frame, one past the last."""
    found = beats(results, control)
    owner = np.full(len(found.paths), len(spans))
    for number, (start, stop) in enumerate(zip(*found.paths.locate(spans), strict=True)):
        owner[start:stop] = number
    own = beats_by(found, owner, len(spans) + 1)
    titles = [measure.title for measure in in_units({"f": FREQUENCY, "a": AMPLITUDE}, results.units).values()]
    return dict(
        zip([*titles, NO_BEAT], (own.frequency[:-1], own.amplitude[:-1], own.why_blank[:-1]), strict=True)
    )
