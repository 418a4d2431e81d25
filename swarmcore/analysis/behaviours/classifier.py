"""Telling behaviours apart from a few bouts of each, and noticing what resembles none of them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from swarmcore.analysis.behaviours.signals import NEIGHBOUR, SIGNALS
from swarmcore.analysis.behaviours.tuning import TUNING, BehaviourTuning
from swarmcore.core.behaviours import BoutSamples
from swarmcore.core.records import Array

_MOST_BACKGROUND = 4000
_PRIOR_ROUNDS = 10
_FARTHEST = 4  # standard deviations, so that a fault of tracking does not seem the most worth checking


@dataclass(frozen=True, eq=False)
class Examples:
    """The labelled bouts of one clip or many, with the columns that they have in common."""

    columns: tuple[str, ...]
    values: Array  # (n, columns) float32
    bout: Array  # (n,) from 0
    kinds: Array  # (bouts,) the place of each one's behaviour in ``names``
    names: tuple[str, ...]
    paired: Array  # (names,) whether most of its bouts were labelled on pairs
    background: Array

    @property
    def kind(self) -> Array:
        """(n,) of each sample."""
        return self.kinds[self.bout]

    @property
    def signals(self) -> list[str]:
        """The key in SIGNALS of each column."""
        return [column.split()[0] for column in self.columns]

    def only_columns(self, kept: Array) -> "Examples":
        columns = tuple(np.array(self.columns)[kept].tolist())
        return replace(
            self, columns=columns, values=self.values[:, kept], background=self.background[:, kept]
        )

    def only_samples(self, kept: Array) -> "Examples":
        return replace(self, values=self.values[kept], bout=self.bout[kept])


def pooled(clips: Sequence[BoutSamples], names: Collection[str], columns: Sequence[str]) -> Examples | None:
    """The bouts of the behaviours in ``names``, in those ``columns`` that vary and that every clip has.

    The order of the clips does not matter, so every clip of a study fits the same classifier.
    """
    clips = sorted(clips, key=lambda clip: (clip.source, clip.values.tobytes()))
    if not (clips := [clip for clip in clips if set(clip.names) & set(names)]):
        return None
    known = [dict(zip(c.columns, np.isfinite(c.background).sum(axis=0) > 0, strict=True)) for c in clips]
    columns = [column for column in columns if all(each.get(column) for each in known)]
    places = [[clip.columns.index(column) for column in columns] for clip in clips]
    values, background = (
        np.concatenate(
            [getattr(c, part)[:, own] for c, own in zip(clips, places, strict=True)], dtype=np.float32
        )
        for part in ("values", "background")
    )
    firsts = np.cumsum([0, *(len(clip.names) for clip in clips)])
    bout = np.concatenate([clip.bout + first for clip, first in zip(clips, firsts, strict=False)])
    called, paired = (np.concatenate([getattr(clip, part) for clip in clips]) for part in ("names", "paired"))
    wanted = np.isin(called, list(names))
    found, kinds = np.unique(called[wanted], return_inverse=True)
    examples = Examples(
        tuple(columns),
        values[wanted[bout]],
        (np.cumsum(wanted) - 1)[bout[wanted[bout]]],
        kinds,
        tuple(found.tolist()),
        np.bincount(kinds, paired[wanted]) > np.bincount(kinds) / 2,
        background[:: -(-len(background) // _MOST_BACKGROUND)],
    )
    varies = np.fmax.reduce(background) > np.fmin.reduce(background)
    usable = varies & np.isfinite(examples.values).any(axis=0)
    return examples.only_columns(usable) if usable.any() else None


class Classifier:
    """The mean of a shrunk linear discriminant, which needs few bouts, and extra trees, which gain from many.

    Labelled bouts say nothing of how common a behaviour is, so that is estimated from the background, by EM.
    """

    def __init__(self, examples: Examples, tuning: BehaviourTuning = TUNING) -> None:
        self.examples, self._tuning, count = examples, tuning, len(examples.names)
        background = np.concatenate([examples.background, examples.values[:: len(examples.values) // 50 + 1]])
        self._centre, self._spread = np.nanmean(background, axis=0), np.nanstd(background, axis=0)
        raw, kind = (examples.values - self._centre) / self._spread, examples.kind
        # A long bout says more than a short one, but not in proportion; and every behaviour counts alike.
        weights = 1 / np.sqrt(np.bincount(examples.bout)[examples.bout])
        weights /= np.bincount(kind, weights)[kind]
        values, members = np.nan_to_num(raw), [kind == place for place in range(count)]
        self.means = np.array([weights[own] @ values[own] for own in members])
        self._fit_bounds([raw[own] for own in members])
        self._prior, self._trust = np.ones(count), np.ones(len(examples.columns))
        if count > 1:
            self._fit_discriminant(values - self.means[kind], weights)
            self._fit_forest(values, kind, weights)
            self._fit_prior(self._unweighted(np.nan_to_num(self._standard(examples.background))))

    def probabilities(self, values: Array) -> Array:
        """(n, 1 + names) from (n, columns): first that of resembling no example, then each behaviour's."""
        standard = self._standard(values)
        found = self._unweighted(np.nan_to_num(standard)) * self._prior
        found /= found.sum(axis=1, keepdims=True)
        limit = 1 if len(self._prior) > 1 else self._tuning.alone
        odds = (self.strangeness(standard, found.argmax(axis=1)) / limit) ** 6
        strange = np.where(np.isfinite(standard[:, 0]), odds / (1 + odds), 1)[:, None]
        return np.hstack([strange, (1 - strange) * found])

    def looks(self, values: Array, firsts: Array) -> tuple[Array, Array]:
        """A point for each run of samples from ``firsts`` on, and the variance of its samples round it.

        Two points that lie close are alike in what tells.
        """
        points = np.nan_to_num(self._standard(values)).clip(-_FARTHEST, _FARTHEST) * np.sqrt(self._trust)
        counts = np.diff(firsts, append=len(values))[:, None]
        means, squares = (np.add.reduceat(powers, firsts) / counts for powers in (points, points**2))
        return means.astype(np.float32), (squares - means**2).sum(axis=1)

    def strangeness(self, standard: Array, kinds: Array) -> Array:
        """How far samples lie beyond the usual range of their ``kinds``; 1 is the tuning's limit.

        Each signal counts by the root mean square over its short windows.
        """
        found, standard = np.zeros(len(standard)), standard.take(self._brief, axis=1)
        for kind, (middle, reach, deviation, counted) in enumerate(self._bounds):
            own = np.flatnonzero(kinds == kind)
            beyond = np.fmax(np.abs(standard[own] - middle) - reach, 0) / deviation
            by_signal = np.sort(np.square(beyond, out=beyond) @ self._averaging, axis=1)
            overall = np.sqrt(by_signal.sum(axis=1) / counted) / self._tuning.strange
            second = np.sqrt(by_signal[:, -min(2, by_signal.shape[1])]) / self._tuning.strange_in_two
            found[own] = np.maximum(overall, second)
        return found

    def _standard(self, values: Array) -> Array:
        return (values.astype(np.float32) - self._centre) / self._spread

    def _unweighted(self, values: Array) -> Array:
        """As if all behaviours were equally common."""
        if len(self._prior) == 1:
            return np.ones((len(values), 1))
        scores = values @ self._slopes + self._offsets
        linear = np.exp(scores - scores.max(axis=1, keepdims=True))
        linear /= linear.sum(axis=1, keepdims=True)
        share = self._forest_share
        return (
            (1 - share) * linear + share * self._forest.predict_proba(values) + self._tuning.least_probability
        )

    def _fit_discriminant(self, residuals: Array, weights: Array) -> None:
        """The covariance is shrunk furthest for the columns that tell least by themselves."""
        tuning, covariance = self._tuning, (residuals.T * weights) @ residuals / weights.sum()
        variance = np.diag(covariance)
        self.telling = self.means.var(axis=0) / (variance + tuning.least_variance)  # Fisher's ratio
        self._trust = trust = np.sqrt(self.telling) / max(np.sqrt(self.telling).mean(), 1e-9) + 1e-3
        diagonal = (0.7 * variance + 0.3 * variance.mean() + 1e-3) / trust
        slopes = np.linalg.solve(
            (1 - tuning.shrinkage) * covariance + tuning.shrinkage * np.diag(diagonal), self.means.T
        )
        self._slopes = (slopes / tuning.temperature).astype(np.float32)
        self._offsets = -0.5 * (self.means.T * self._slopes).sum(axis=0)

    def _fit_forest(self, values: Array, kind: Array, weights: Array) -> None:
        from sklearn.ensemble import ExtraTreesClassifier

        tuning, bouts = self._tuning, len(np.unique(self.examples.bout)) / len(self.means)
        self._forest_share = bouts / (bouts + tuning.forest_bouts)
        if len(values) > tuning.most_tree_samples:
            lots = np.random.default_rng(0).exponential(1 / weights)
            kept = np.argsort(lots)[: tuning.most_tree_samples]
            values, kind = values[kept], kind[kept]
            weights = 1 / np.bincount(kind)[kind]
        self._forest = ExtraTreesClassifier(
            tuning.trees, max_features=tuning.tried_columns, min_samples_leaf=2, random_state=0
        ).fit(values, kind, weights)

    def _fit_prior(self, background: Array) -> None:
        for _ in range(_PRIOR_ROUNDS):
            sharpened = (background * self._prior) ** 2
            shares = (sharpened / sharpened.sum(axis=1, keepdims=True)).mean(axis=0)
            self._prior = (shares + self._tuning.least_probability / 2) ** self._tuning.prior_power

    def _fit_bounds(self, by_kind: list[Array]) -> None:
        """Where the neighbour is does not make a behaviour another, unless it is a pair's."""
        tuning, reaches = self._tuning, np.array([int(name.split()[-1]) for name in self.examples.columns])
        self._brief = np.flatnonzero(reaches <= tuning.strange_reach)
        signals = [SIGNALS[key] for key in np.array(self.examples.signals)[self._brief].tolist()]
        social, labels = (
            np.array([s.family == NEIGHBOUR for s in signals]),
            np.array([s.label for s in signals]),
        )
        same = labels[:, None] == np.unique(labels)
        self._averaging = (same / same.sum(axis=0)).astype(np.float32)
        self._bounds = []
        for samples, paired in zip(by_kind, self.examples.paired.tolist(), strict=True):
            ranked = np.sort(samples[:, self._brief], axis=0)  # with NaN last; a range of NaN bounds nothing
            known, columns = np.isfinite(ranked).sum(axis=0), np.arange(len(signals))
            ends = (tuning.outlying * known).astype(int)
            low, high = ranked[ends, columns], ranked[known - 1 - ends, columns]
            floor = tuning.least_deviation + tuning.unseen_deviation / len(ranked)
            deviation = np.hypot(np.where(np.isfinite(ranked), ranked, np.nan_to_num(low)).std(axis=0), floor)
            reach = np.where(social & (not paired), np.nan, (high - low) / 2).astype(np.float32)
            counted = max(len(set(labels[np.isfinite(reach)])), 1)
            self._bounds.append(((low + high) / 2, reach, deviation.astype(np.float32), counted))
