"""Looking for the best way to divide some motion in two."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from swarmcore.analysis.groups.descriptors import DESCRIPTORS, WHOLE, describe
from swarmcore.analysis.groups.motion import MotionSample
from swarmcore.analysis.groups.spans import AUTO_WINDOW
from swarmcore.analysis.groups.splits import UNKNOWN, Split
from swarmcore.analysis.groups.valleys import Points, best_cut, chance_of, deepest_valley
from swarmcore.core.records import Array

_BLOCK = 32  # points along a track, which are kept or left out together when there are too many


@dataclass(frozen=True, eq=False)
class Division:
    split: Split
    sides: Array  # as ``Split.divide`` gives them
    merit: float


@dataclass(frozen=True, eq=False)
class _Trial:
    descriptor: str
    reach: int
    origin: float
    points: Points

    def split(self, motion: MotionSample, cut: float) -> Split:
        return Split.at(motion, self.descriptor, self.reach, self.origin, cut)


def tested_division(
    motion: MotionSample, descriptors: Sequence[str], windowed: bool, any_heading: bool, total: int
) -> Division | None:
    """The plainest division that one behaviour would seldom show, if there is any.

    ``motion`` is a part of ``total`` rows. With ``windowed``, each piece goes whole to one side.
    """
    tuning = motion.tuning
    significance = tuning.significance if len(motion) == total else tuning.later_significance
    candidates = []
    for reach, share in ((WHOLE, 1.0),) if windowed else tuning.reaches:
        names = [
            name for name in descriptors if name != "heading" or any_heading or reach >= tuning.heading_reach
        ]
        trials = [t for t in _trials(motion, names, reach) if np.ptp(t.points.values) >= tuning.least_gap]
        tries = len(trials) / share  # Bonferroni's correction
        for trial in trials:
            # Even one valley, fixed beforehand, would score that by chance more often: spare the surrogates.
            if (valley := deepest_valley(trial.points)) and tries * np.exp(-valley.score / 2) < significance:
                candidates.append((valley.score / len(trial.points.values), valley, trial, tries))
    # A beat rocks the centre, and so makes the path turn: then the beat is the behaviour.
    swings = any(trial.descriptor == "swing" for _, _, trial, _ in candidates)
    candidates.sort(key=lambda candidate: (swings and candidate[2].descriptor == "turning", -candidate[0]))
    for plainness, valley, trial, tries in candidates:
        split = trial.split(motion, valley.cut)
        sides = split.divide(motion)
        lesser = min((sides == side).sum() for side in (0, 1))
        if lesser >= tuning.least_share * total and _are_behaviours(motion, split, sides, any_heading):
            chance = tries * chance_of(valley.score, trial.points)
            if chance <= significance:
                return Division(
                    replace(split, p_value=max(chance, tuning.least_p)), sides, plainness * len(motion)
                )
    return None


def forced_division(motion: MotionSample, descriptors: Sequence[str], windowed: bool) -> Division | None:
    """The division that explains most, whether or not there is a valley; None if all the motion is alike."""
    best: Division | None = None
    for trial in _trials(motion, descriptors, WHOLE if windowed else motion.tuning.reaches[0][0]):
        explained, cut = best_cut(trial.points.values)
        merit = explained / len(trial.points.values) * len(motion)
        if not trial.points.values.min() < cut < trial.points.values.max() or (best and merit <= best.merit):
            continue
        split = trial.split(motion, cut)
        if not {0, 1} <= set(np.unique(sides := split.divide(motion)).tolist()):
            split = replace(split, fine_weight=0.0, switch_cost=0.0)
            sides = split.divide(motion)
        if DESCRIPTORS[trial.descriptor].signed and not _lasts(motion, sides):
            merit /= 10
        if best is None or merit > best.merit:
            best = Division(split, sides, merit)
    return best


def _trials(motion: MotionSample, descriptors: Sequence[str], reach: int) -> Iterator[_Trial]:
    rows, moment = _sampled_rows(motion, reach)
    for name in descriptors:
        values, origin = describe(name, motion, reach)[rows], 0.0
        known = np.isfinite(values)
        if known.sum() < 2:
            continue
        if name == "heading":
            origin = _emptiest(DESCRIPTORS[name].values(motion, reach)[rows[known]])
            values = describe(name, motion, reach, origin)[rows]
        points = Points(
            values[known], motion.element[rows[known]], moment[known], name == "heading", motion.tuning
        )
        yield _Trial(name, reach, origin, points.trimmed())


def _sampled_rows(motion: MotionSample, reach: int) -> tuple[Array, Array]:
    """Rows half a window apart whose window is at least half full, and the moment of each."""
    before, after = motion.room
    lengths = before + after + 1
    if reach == WHOLE:
        stride, chosen = max(int(np.median(lengths)), AUTO_WINDOW // 2), before == lengths // 2
    else:
        stride = reach + 1
        chosen = (motion.frame % stride == reach // 2) & (lengths >= min(stride, lengths.max()))
        chosen |= (before == lengths // 2) & (lengths == lengths.max()) & (lengths < stride)
    rows = np.flatnonzero(chosen)
    if len(rows) > motion.tuning.most_points:
        blocks = np.random.default_rng(0).permutation(-(-len(rows) // _BLOCK))[
            : motion.tuning.most_points // _BLOCK
        ]
        rows = rows[np.isin(np.arange(len(rows)) // _BLOCK, blocks)]
    return rows, motion.frame[rows] // stride


def _emptiest(angles: Array) -> float:
    """The direction that fewest go in, where the circle can be cut open."""
    directions = np.linspace(0, 2 * np.pi, 72, endpoint=False)
    return float(directions[np.exp(12 * np.cos(directions[:, None] - angles)).sum(axis=1).argmin()])


def _are_behaviours(motion: MotionSample, split: Split, sides: Array, any_heading: bool) -> bool:
    begins = (np.diff(sides, prepend=UNKNOWN) != 0) | motion.begins
    frames, bouts = (np.bincount(some + 1, minlength=3)[1:] for some in (sides, sides[begins]))
    share, gap = frames.min() / len(sides), split.sides[1] - split.sides[0]
    # One odd bout is an unusual mover, not a kind of motion; but a long one is a change of behaviour.
    if gap < motion.tuning.least_gap or (bouts.min() < 2 and share < 0.25):
        return False
    if split.reach != WHOLE and (frames / bouts).min() < max(motion.tuning.least_bout, split.reach):
        return False
    if split.descriptor == "circling" and frames.sum() < motion.tuning.circling_shown * len(sides):
        return False
    if split.descriptor == "heading":
        return _lasts(motion, sides) and (any_heading or _coexist(motion, sides))
    steering = split.descriptor in ("spin", "turning") and gap < motion.tuning.steering_gap
    return not (steering or DESCRIPTORS[split.descriptor].signed) or _lasts(motion, sides)


def _lasts(motion: MotionSample, sides: Array) -> bool:
    one, other = (np.bincount(motion.element, sides == side) for side in (0, 1))
    usual, whole = (
        np.array([one[one > other].sum(), other[other > one].sum()]),
        np.array([one.sum(), other.sum()]),
    )
    return bool(
        usual.sum() >= motion.tuning.lasting * whole.sum()
        and (usual >= motion.tuning.lasting_each * whole).all()
    )


def _coexist(motion: MotionSample, sides: Array) -> bool:
    one, other = (np.bincount(motion.frame, sides == side) for side in (0, 1))
    return bool(np.minimum(one, other).sum() >= motion.tuning.coexisting * min(one.sum(), other.sum()))
