"""Leaders and followers, by the delay at which two elements' directions correlate best (Nagy et al. 2010)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg
from scipy.stats import rankdata, spearmanr

from swarmcore.analysis.interactions.horizons import Clock
from swarmcore.analysis.measures.base import direction, once_per_results, table_rows
from swarmcore.analysis.measures.kinematics import kinematics
from swarmcore.core.errors import SwarmError
from swarmcore.core.records import Array
from swarmcore.core.tables import Table
from swarmcore.dynamics.crowd import Crowd
from swarmcore.dynamics.prediction.excerpt import SHIFT
from swarmcore.results import Results
from swarmcore.runtime.control import Control
from swarmcore.runtime.workers import one_blas_thread

_NEAREST = 8  # others with which each element is compared
_MOST_SIGHTINGS = 60_000  # of a pair in a frame
_MOST_LAGS = 48  # either way
_BLOCKS = 10  # of time, each with a ranking of its own
_FEWEST_SIGHTINGS = 5
_WEAKEST = 0.3  # correlation at the peak; under it two are not moving together
_AGREEING = 0.6  # the least rank correlation between the halves
_STEADY, _SIGNIFICANCE = 0.01, 0.05  # over the blocks, and between the halves
_FEWEST_RANKED = 5  # fewer agree between the halves by chance too often for that to be a test
_SHUFFLES = 999


@dataclass(frozen=True, eq=False)
class PairDelays(Table):
    """The network's edges, from leader to follower."""

    leaders: Array  # ids
    followers: Array
    delays: Array  # in the unit of time; never negative
    correlations: Array  # the mean cosine between their headings, at that delay
    shifted: Array  # the same with one of them at another time
    halves: Array  # (pairs, 2) the delay in each half; negative where the follower led
    time_unit: str

    @property
    def header(self) -> list[str]:
        halves = [f"Delay, {half} half ({self.time_unit})" for half in ("first", "second")]
        return ["From", "To", f"Delay ({self.time_unit})", "Correlation", "Correlation, shifted", *halves]

    @property
    def rows(self) -> list[list[Any]]:
        columns = self.leaders, self.followers, self.delays, self.correlations, self.shifted
        return table_rows([*columns, *self.halves.T])


@dataclass(frozen=True, eq=False)
class Leadership(Table):
    """Elements from the first to turn to the last. They have ranks only if the order ``holds``."""

    ids: Array
    names: list[str]
    leads: Array  # how long before the mean each turns, in the unit of time
    halves: Array  # (elements, 2) the same in each half of the recording
    agreement: float  # Spearman's correlation between the halves
    p_value: float  # the chance that equals would keep their order as well
    holds: bool
    pairs: PairDelays

    @property
    def header(self) -> list[str]:
        leads = [f"Lead{part} ({self.pairs.time_unit})" for part in ("", ", first half", ", second half")]
        return ["Id", "Name", "Rank", *leads, "Agreement of the halves", "p"]

    @property
    def rows(self) -> list[list[Any]]:
        count = len(self.ids)
        ranks = np.arange(1, count + 1) if self.holds else [""] * count
        tests = [self.agreement] * count, [self.p_value] * count
        return table_rows([self.ids, self.names, ranks, self.leads, *self.halves.T, *tests])

    @property
    def verdict(self) -> str:
        if math.isnan(self.agreement):
            return "No ranking can be tested: too few elements move together in both halves of the recording."
        test = f"Spearman's ρ between the halves {self.agreement:z.2f}; p = {self.p_value:.3f}".replace(
            "-", "−"
        )
        if not self.holds:
            return f"No ranking of leaders holds through the recording ({test})."
        first, last = self.names[0], self.names[-1]
        return f"The ranking holds in both halves ({test}): {first} turns first, and {last} last."


@once_per_results
@one_blas_thread()
def leadership(results: Results, control: Control | None = None) -> Leadership:
    """Each pair's delay while they are near, and the leads that explain those delays best. Blocks."""
    clock, count = Clock.of(results), len(results.tracks.elements)
    one, other, block, sums, lags = _correlations(results, clock, control or Control())
    lags, first_half = lags * clock.step, block < _BLOCKS // 2
    keys, pair = np.unique(one * count + other, return_inverse=True)
    one, other = np.divmod(keys, count)

    def within(chosen: Array) -> tuple[Array, Array, Array, Array]:
        """Each pair's delay, peak and shifted correlation, and each element's lead."""
        joining = sparse.csr_array((chosen * 1.0, (pair, np.arange(len(pair)))), (len(keys), len(pair)))
        total = joining @ sums
        means = total[:, :-1] / np.maximum(total[:, -1:], 1)
        delays, peaks = _peaks(means[:, :-1], lags)
        delays[total[:, -1] < _FEWEST_SIGHTINGS] = np.nan
        weights = total[:, -1] * (peaks - means[:, :-1].mean(axis=1))
        return delays, peaks, means[:, -1], _leads(one, other, delays, weights, count, clock.step)

    (delays, peaks, shifted, leads), early, late = map(within, (block >= 0, first_half, ~first_half))
    order = np.argsort(-leads, kind="stable")[: np.isfinite(leads).sum()]
    known, ids = np.isfinite(delays), results.tracks.elements
    ends, sign = np.where(delays >= 0, [one, other], [other, one]), np.where(delays >= 0, 1, -1)
    halves = np.column_stack([early[0], late[0]]) * sign[:, None]
    columns = *ids[ends], np.abs(delays), peaks, shifted, halves
    by_half = np.column_stack([early[3], late[3]])
    both = by_half[np.isfinite(by_half).all(axis=1)]
    agreement, chance = math.nan, _concordance(np.array([within(block == n)[3] for n in range(_BLOCKS)]))
    steady = chance <= _STEADY
    if len(both) > 1 and np.ptp(both, axis=0).all():
        agreement, between_halves = spearmanr(*both.T, alternative="greater")
        # Neighbouring blocks are not quite independent, and so the halves must agree beyond chance too.
        chance = max(chance, between_halves) if len(both) >= _FEWEST_RANKED else chance
    return Leadership(
        ids[order],
        [results.name(element) for element in ids[order].tolist()],
        leads[order],
        by_half[order],
        float(agreement),
        float(chance),
        bool(steady and agreement >= _AGREEING and chance <= _SIGNIFICANCE),
        PairDelays(*(column[known] for column in columns), clock.unit),  # type: ignore[call-arg, arg-type]
    )


def _correlations(
    results: Results, clock: Clock, control: Control
) -> tuple[Array, Array, Array, Array, Array]:
    """For near pairs in some frames: both tracks, the block of time, and (sightings, lags + 2) cosines.

    The last two columns are the cosine at another time, and 1. The lags, in frames, come last.
    """
    tracks, motion = results.tracks, kinematics(results)
    if tracks.counts.max(initial=0) < 2:
        raise SwarmError("There are no leaders: no element has a neighbour.")
    paths, heading = motion.paths, np.nan_to_num(direction(motion.velocity)).astype(np.complex64)
    before, after = paths.room
    # Short enough that the blocks of time share little.
    longest = max(
        min(clock.longest, int(np.median(before + after)) // 8, len(results.frames) // (3 * _BLOCKS)), 2
    )
    lags = np.arange(0, longest + 1, math.ceil(longest / _MOST_LAGS))
    lags = np.append(-lags[:0:-1], lags)
    usable = ((np.minimum(before, after) >= longest) & (heading != 0))[paths.places]
    stride = int(usable.sum()) * min(_NEAREST, tracks.counts.max() - 1) // (2 * _MOST_SIGHTINGS) + 1
    rows = np.flatnonzero(usable & (tracks.frame % stride == 0))
    seen = Crowd(results, range(len(tracks.counts))).around(rows, _NEAREST)
    own, place = np.nonzero(seen.present & usable[seen.row])
    if not len(own):
        raise SwarmError(
            f"There are no leaders: no two elements move near each other for {2 * longest} frames."
        )
    one, other = np.unique(np.sort(paths.places[[rows[own], seen.row[own, place]]], axis=0), axis=1)
    cosines = np.ones((len(one), len(lags) + 2), np.float32)
    for column, lag in enumerate(lags):
        control.check()
        # From both ends, so that the edge of a block favours neither.
        both = heading[one].conj() * heading[other + lag] + heading[other].conj() * heading[one - lag]
        cosines[:, column] = both.real / 2
    length = (before + after + 1)[other]
    elsewhen = other - before[other] + (before[other] + (SHIFT * length).astype(int)) % length
    cosines[:, -2] = (heading[one].conj() * heading[elsewhen]).real
    frames, order = np.unique(paths.frame[one], return_inverse=True)
    owners = paths.owner[[one, other]].astype(np.int64)
    return owners[0], owners[1], order * _BLOCKS // len(frames), cosines, lags


def _peaks(curves: Array, lags: Array) -> tuple[Array, Array]:
    """The lag of each curve's top by a parabola, or NaN if it is low, flat or at an end; and its height."""
    top = curves.argmax(axis=1)
    left, middle, right = (
        curves[np.arange(len(top)), np.clip(top + s, 0, len(lags) - 1)] for s in (-1, 0, 1)
    )
    between = (right - left) / (2 * np.maximum(2 * middle - left - right, 1e-12))
    clear = (top > 0) & (top < len(lags) - 1) & (middle >= _WEAKEST) & (np.ptp(curves, axis=1) > 1e-5)
    return np.where(clear, lags[top] + between * (lags[1] - lags[0]), np.nan), middle


def _leads(one: Array, other: Array, delays: Array, weights: Array, count: int, step: float) -> Array:
    """(count,) the leads whose differences miss the delays least, by reweighted least squares."""
    known, leads = np.isfinite(delays), np.zeros(count)
    one, other, delays, weights = one[known], other[known], delays[known], weights[known]
    places = np.tile(np.arange(len(one)), 2), np.append(one, other)
    ends = sparse.csr_array((np.repeat([1.0, -1.0], len(one)), places), (len(one), count))
    for _ in range(3 if len(one) else 0):
        misses = np.abs(delays - ends @ leads)
        trust = weights / (misses + np.median(misses) + 0.01 * step)
        trust /= trust.mean()
        laplacian = ends.T @ sparse.diags_array(trust) @ ends + 1e-3 * sparse.eye_array(count)
        leads = cg(laplacian, ends.T @ (trust * delays), leads, rtol=1e-4, maxiter=200)[0]
    return np.where(np.bincount(places[1], minlength=count) > 0, leads, np.nan)


def _concordance(leads: Array) -> float:
    """Friedman's test on (blocks, elements) leads, with its null from shuffling each block's ranks."""
    random = np.random.default_rng(0)
    leads = leads[:, np.isfinite(leads).sum(axis=0) > 1][:, :1000]
    sums = np.zeros((_SHUFFLES + 1, leads.shape[1]))
    for block in leads:
        present = np.flatnonzero(np.isfinite(block))
        ranks = rankdata(block[present]) / (len(present) + 1) - 0.5
        sums[0, present] += ranks
        sums[1:, present] += random.permuted(np.tile(ranks, (_SHUFFLES, 1)), axis=1)
    spreads = (sums**2).sum(axis=1)
    return float((spreads >= spreads[0] - 1e-9).mean())
