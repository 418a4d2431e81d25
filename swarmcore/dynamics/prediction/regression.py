"""Robust ridge regression, held out in time, and the intervals of its errors. Vectors are x + iy."""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from scipy.special import stdtrit

from swarmcore.core.records import Array

_ROUNDS = 4
_MOST_BLOCKS = 20
_LEARNING_COST = (
    10  # over the number of independent stretches: a gain that is too small to be learned from them
)
_FEWEST_ELEMENTS = 5  # for a jackknife over them to say anything


def fit_paths(inputs: Array, targets: Array, pull: float) -> Array:
    """Real (k, m) coefficients that take (n, k) inputs to (n, m) targets, alike in every direction.

    They minimise the mean distance and not its square, by iteratively reweighted least squares, so that a
    swapped identity counts little.
    """
    weights, count = np.ones(len(inputs)), inputs.shape[1]
    coefficients = np.zeros((count, targets.shape[1]))
    for _ in range(_ROUNDS if len(inputs) else 0):
        weighted = inputs.conj().T * weights
        gram = (weighted @ inputs).real
        # In units of what is left unexplained, so that exact motion is fitted exactly.
        left = np.abs(targets - inputs @ coefficients).mean(axis=1)
        ridge = pull * np.mean(weights * left**2) / targets.shape[1] ** 2 + 1e-9 * gram.trace() + 1e-12
        coefficients = np.linalg.solve(gram + ridge * np.eye(count), (weighted @ targets).real)
        weights = robust_weights(targets - inputs @ coefficients)
    return coefficients


def robust_weights(misses: Array) -> Array:
    """(n,) the weights under which least squares lessens the mean length of (n, m) misses."""
    errors = np.abs(misses).mean(axis=1)
    return 1 / (errors + 0.3 * np.median(errors) + 1e-6)


class Folds:
    """Cases in frame order, cut into even runs. Each is predicted from cases that do not overlap it.

    With a ``count`` of 1 nothing is held out.
    """

    def __init__(self, frames: Array, reach: int, count: int) -> None:
        known = frames if len(frames) else np.zeros(1, int)
        self._firsts = np.unique(known[len(known) * np.arange(count) // count])
        edges = np.append(self._firsts, known[-1] + 1)
        # Every fold, and every set to learn from, is a union of these segments.
        cuts = np.unique([edges - reach, edges, edges + reach])
        self.bounds, begins = np.searchsorted(frames, cuts), cuts[:-1]
        self.tested = (begins >= edges[:-1, None]) & (begins < edges[1:, None])  # (folds, segments)
        apart = (begins < edges[:-1, None] - reach) | (begins >= edges[1:, None] + reach)
        # In a very short clip every stretch overlaps the tested ones.
        enough = 4 * (apart @ np.diff(self.bounds)) >= len(frames)
        self.learned = np.where(enough[:, None], apart, ~self.tested) | (len(self._firsts) == 1)

    def __len__(self) -> int:
        return len(self._firsts)

    def of(self, frames: Array) -> Array:
        """The fold of each frame, or else the nearest."""
        return np.maximum(np.searchsorted(self._firsts, frames, "right") - 1, 0)

    def cases_to_learn(self) -> Array:
        """(folds, cases) which cases each fold learns from."""
        return np.repeat(self.learned, np.diff(self.bounds), axis=1)

    def predict(self, inputs: Array, coefficients: Array, frames: Array) -> Array:
        """(n, m) from (n, k) inputs, each by the (folds, k, m) coefficients of its frame's fold."""
        found = np.zeros((len(inputs), coefficients.shape[2]), np.result_type(inputs, coefficients))
        fold = self.of(frames)
        for number in np.unique(fold):
            found[fold == number] = inputs[fold == number] @ coefficients[number]
        return found


def ridge(
    inputs: Array,
    targets: Array,
    weights: Array,
    folds: Folds,
    penalties: tuple[float, ...],
    reweigh: bool = False,
) -> Array:
    """(folds, k, m) coefficients for real (n, k) inputs and (n, m) targets, which may be complex.

    Each fold chooses its penalty by cross-validation among the others, so no choice sees the cases it is
    scored on. Inputs are brought to one power first. ``reweigh`` adds a round with the ``robust_weights``.
    """
    count, scale = inputs.shape[1], np.sqrt(np.einsum("nk,nk->k", inputs, inputs) / len(inputs)) + 1e-4
    parts = (targets.real, targets.imag) if np.iscomplexobj(targets) else (targets,)
    both = np.hstack([inputs / scale, *parts], dtype=np.float32)
    width = both.shape[1] - count
    unit = len(inputs) * np.eye(count)

    def solve(grams: Array, penalties: Array) -> Array:
        squares = grams[..., :count, :count] + penalties[:, None, None] * unit
        return np.linalg.solve(
            squares, np.broadcast_to(grams[..., :count, count:], (*squares.shape[:2], width))
        )

    def segment_grams(weights: Array) -> Array:
        rows = both * np.sqrt(weights / weights.mean(), dtype=np.float32)[:, None]
        return np.array([rows[low:high].T @ rows[low:high] for low, high in pairwise(folds.bounds)], float)

    def solutions(grams: Array, chosen: Array) -> Array:
        return solve(np.tensordot(folds.learned, grams, 1), chosen)

    grams = segment_grams(weights)
    tested, losses = np.tensordot(folds.tested, grams, 1), np.zeros((len(folds), len(folds), len(penalties)))
    for pair in combinations(range(len(folds)), 2) if penalties[1:] else ():
        found = solve(np.tensordot(folds.learned[list(pair)].all(axis=0), grams, 1), np.array(penalties))
        for chooser, judge in (pair, pair[::-1]):
            square, product = tested[judge, :count, :count], tested[judge, :count, count:]
            power = tested[judge, count:, count:].trace() + 1e-30
            losses[chooser, judge] = np.sum(found * (square @ found - 2 * product), axis=(1, 2)) / power
    # The median, since one odd stretch of the clip would otherwise decide for all.
    usual = np.array(
        [np.median(np.delete(one, fold, 0) if len(one) > 1 else one, 0) for fold, one in enumerate(losses)]
    )
    chosen = np.array(penalties)[::-1][usual[:, ::-1].argmin(axis=1)]  # the strongest, if nothing tells
    found = solutions(grams, chosen)
    if reweigh:
        misses = both[:, count:] - both[:, :count] @ found.mean(axis=0).astype(np.float32)
        found = solutions(segment_grams(robust_weights(np.linalg.norm(misses, axis=1)[:, None])), chosen)
    found /= scale[:, None]
    return np.tensordot([1, 1j], np.split(found, 2, axis=2), 1) if len(parts) == 2 else found


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval; NaN if unknown."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def words(self, digits: int = 2) -> str:
        value, low, high = (f"{number:z.{digits}f}" for number in (self.value, self.low, self.high))
        return f"{value} (95% interval {low} to {high})".replace("-", "−")


class Jackknife:
    """Intervals for cases that are not independent where they share an element or a time.

    The variance is that of a jackknife over blocks of time, plus that of one over elements, less what both
    count (Cameron, Gelbach and Miller's two-way clusters).
    """

    def __init__(self, frames: Array, elements: Array, horizon: int) -> None:
        starts, order = np.unique(frames, return_inverse=True)
        blocks = np.clip((starts[-1] - starts[0]) // (2 * horizon), 3, _MOST_BLOCKS)
        who = np.unique(elements, return_inverse=True)[1]
        self._unlearned = _LEARNING_COST / len(np.unique(who * 2**32 + frames // horizon))
        when = order * blocks // len(starts)
        both = np.unique(who * blocks + when, return_inverse=True)[1]
        self._clusters = [when, who, both] if who.max() + 1 >= _FEWEST_ELEMENTS else [when]

    def ratio(self, top: Array, bottom: Array, level: float = 0.95) -> Estimate:
        """The sum of ``top`` over that of ``bottom``."""
        freedoms, variances = np.maximum([cluster.max() for cluster in self._clusters], 1), []
        for cluster, count in zip(self._clusters, freedoms, strict=True):
            without = [part.sum() - np.bincount(cluster, part) for part in (top, bottom)]
            variances.append(count * np.var(without[0] / np.maximum(without[1], 1e-12)) + 1e-18)
        each, twice = np.array(variances[:2]), sum(variances[2:])
        freedom = each.sum() ** 2 / np.sum(each**2 / freedoms[:2])  # Welch and Satterthwaite
        margin = float(stdtrit(freedom, (1 + level) / 2)) * math.sqrt(max(each.sum() - twice, each.max()))
        value = float(top.sum() / bottom.sum())
        return Estimate(value, value - margin, value + margin)

    def gain(
        self, helped: Array, alone: Array, shifted: Array | None = None, level: float = 0.95
    ) -> Estimate:
        """One minus the ratio of the errors ``helped`` and ``alone``.

        The interval lies above 0 only if ``helped`` also beats the errors with ``shifted`` neighbours. It
        always reaches above 0, since finding no gain may only show what it costs to learn from a finite clip.
        """
        found = self.ratio(alone - helped, alone, level)
        low = found.low if shifted is None else min(found.low, self.ratio(shifted - helped, alone, level).low)
        return Estimate(found.value, low, min(max(found.high + max(-found.value, 0), self._unlearned), 1.0))
