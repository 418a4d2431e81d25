"""Learning what tells these individuals apart, with no labels, and how much each fragment's look says.

Looks within a fragment are of one individual, and fragments differ as individuals do. Linear discriminants
weigh the two. Every fragment is judged by discriminants that were learned without it, against individuals
whose looks leave it out, so a difference that is only noise counts for nothing.
"""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.identity import Looks
from swarmcore.core.records import Array
from swarmcore.tracking.tuning import RecognitionTuning

_FOLDS = 4
_AT_ONCE = 2**18  # numbers in a temporary array
_LEAST_NOISE = 2e-3  # of a number in a look, however clean the footage


def sums_by(group: Array, values: Array, groups: int) -> Array:
    return np.column_stack([np.bincount(group, column, groups) for column in values.T])


def group_means(group: Array, values: Array, weights: Array, groups: int) -> Array:
    return (
        sums_by(group, values * weights[:, None], groups)
        / (np.bincount(group, weights, groups) + 1e-9)[:, None]
    )


def evenly_lit(looks: Looks, kept: Array, group: Array, shape: tuple[int, int]) -> Array:
    """The ``kept`` mean looks, less what light and perspective do to each ``group`` as it moves about."""
    x, y = (looks.sightings[kept, 1:] / shape[::-1] - 0.5).T
    terms, counts, means = np.column_stack([x, y, x * x, x * y, y * y]), looks.counts[kept], looks.means[kept]
    moves = terms - group_means(group, terms, counts, group.max() + 1)[group]
    weighted = moves.T * counts
    slopes = np.linalg.solve(weighted @ moves + 3e-4 * counts.sum() * np.eye(5), weighted @ means)
    return means - (terms @ slopes).astype(np.float32)


def discriminants(
    means: Array, counts: Array, group: Array, frame_noise: Array, tuning: RecognitionTuning
) -> Array:
    """(LOOK_LENGTH, axes) the directions in which groups differ most, in units of their own variation."""
    group = np.unique(group, return_inverse=True)[1]
    centres, sizes = group_means(group, means, counts, group.max() + 1), np.bincount(group, counts)
    strays = (means - centres[group].astype(np.float32)) * np.sqrt(counts, dtype=np.float32)[:, None]
    within = frame_noise + strays.T @ strays / counts.sum()
    within += np.diag(tuning.shrinkage * within.diagonal() + _LEAST_NOISE**2)
    whiten = np.linalg.inv(np.linalg.cholesky(within)).T
    between = np.cov((centres @ whiten).T, aweights=np.minimum(sizes, tuning.enough), ddof=0)
    return whiten @ np.linalg.eigh(between)[1][:, : -tuning.axes - 1 : -1]


def frame_noise(looks: Looks) -> Array:
    return looks.scatter / max(looks.counts.sum() - len(looks.counts), 1)


@dataclass(frozen=True, eq=False)
class Likeness:
    """The fragments that were seen clear of others, each in the axes of the fold that left it out."""

    seen: Array  # (s,) their numbers
    fold: Array  # (s,)
    points: Array  # (folds, s, axes) their mean looks in every fold's axes, about the mean of all
    noise: Array  # (s, axes) the variance of each about its individual's look
    variety: Array  # (axes,) the variance between individuals
    tuning: RecognitionTuning

    @classmethod
    def learn(
        cls,
        looks: Looks,
        fragment: Array,
        individual: Array | None,
        shape: tuple[int, int],
        tuning: RecognitionTuning,
    ) -> "Likeness | None":
        """``fragment`` is by look, or -1, and ``individual`` by fragment once there is a guess.

        None if too little was seen.
        """
        kept = np.flatnonzero(fragment >= 0)
        seen, own = np.unique(fragment[kept], return_inverse=True)
        if len(seen) < _FOLDS:
            return None
        group = own if individual is None else individual[fragment[kept]]
        means, counts = evenly_lit(looks, kept, group, shape), looks.counts[kept]
        centres, frames = group_means(own, means, counts, len(seen)), np.bincount(own, counts)
        weights = np.minimum(frames, tuning.enough)
        centres -= np.average(centres, axis=0, weights=weights)
        fold = np.random.default_rng(0).permutation(len(seen)) % _FOLDS
        taught = [fold[own] != left_out for left_out in range(_FOLDS)]
        axes = [discriminants(means[t], counts[t], group[t], frame_noise(looks), tuning) for t in taught]
        points, each = centres @ np.array(axes), np.arange(len(seen))
        brief = (tuning.brief_noise / frames)[:, None]
        lasting, sorting = np.full(tuning.axes, tuning.first_noise), 1.0
        if individual is not None:
            # How far a fragment lies from the rest of its individual says how lasting the noise is.
            who = individual[seen]
            rest = np.bincount(who, weights)[who] - weights
            totals = np.array([sums_by(who, part * weights[:, None], who.max() + 1) for part in points])
            others = (totals[fold, who] - points[fold, each] * weights[:, None]) / np.maximum(rest, 1)[
                :, None
            ]
            # Choosing who is who can itself sort noise into what looks like a difference, if there are few.
            sorting += tuning.sorting / max(len(seen) - len(np.unique(who)), 1)
            usable = np.minimum(weights, rest) >= min(tuning.stretch, np.median(weights))
            if usable.sum() >= _FOLDS:
                strays = (points[fold, each] - others)[usable] ** 2 / (1 + weights / np.maximum(rest, 1))[
                    usable, None
                ]
                typical = np.minimum(strays, 9 * np.median(strays, axis=0) / 0.455).mean(axis=0)
                lasting = np.maximum(
                    typical - brief[usable].mean(), np.maximum(typical / 3, tuning.least_lasting)
                )
        noise = lasting + brief
        spread = np.average(points[fold, each] ** 2 - noise, axis=0, weights=weights**2)
        return cls(seen, fold, points, noise, np.maximum(spread - sorting * lasting, 1e-6), tuning)

    def log_ratios(self, individual: Array, candidates: Array, leave_out: bool = True) -> Array:
        """(s, c) how much likelier each fragment's look is for its (s, c) candidates than for a stranger.

        ``individual`` (s,) is whose look each fragment adds to, or -1.
        """
        count, freedom = max(individual.max(), candidates.max()) + 2, self.tuning.freedom
        precision = sums_by(individual % count, 1 / self.noise, count) + 1 / self.variety
        ratios = np.empty(candidates.shape, np.float32)

        def density(strays: Array, variance: Array) -> Array:
            squared = (strays**2 / variance).sum(axis=-1)
            return (
                -(freedom + strays.shape[-1]) / 2 * np.log1p(squared / freedom) - np.log(variance).sum(-1) / 2
            )

        for fold, points in enumerate(self.points):
            totals = sums_by(individual % count, points / self.noise, count)
            members = np.flatnonzero(self.fold == fold)
            for some in np.array_split(members, 1 + candidates[members].size * points.shape[1] // _AT_ONCE):
                point, noise = points[some, None], self.noise[some, None]
                own = ((candidates[some] == individual[some, None]) & leave_out)[..., None] / noise
                known = precision[candidates[some]] - own
                expected = (totals[candidates[some]] - own * point) / known
                ratios[some] = density(point - expected, noise + 1 / known) - density(
                    point, noise + self.variety
                )
        return ratios
